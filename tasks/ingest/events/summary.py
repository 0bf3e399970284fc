"""What an operator is told about the logs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum

import polars as pl

from schemas.base import StageResult
from schemas.plan.data import Asset
from schemas.plan.events import EnergyLoss, EventsReport, ObservationWindow, UnmappedMessage
from tasks.context import SiteRun
from tasks.ingest.assets.names import asset_key
from tasks.ingest.events.availability import availability
from tasks.ingest.events.logs import file_matches
from tasks.ingest.events.windows import Window, named_asset

_MOST_MESSAGES = 15


class Summary(StageResult):
    report: EventsReport


@dataclass(frozen=True)
class History:
    """The logs as they stood on the plan's date."""

    events: pl.DataFrame
    stops: pl.DataFrame
    """The events in operation, with the time and energy that each one lost."""
    incidents: pl.DataFrame
    windows: Sequence[Window]
    daily: pl.DataFrame
    files: pl.DataFrame
    assets: Sequence[Asset]
    duplicate_rows: int
    before_commissioning: int


def summarise(history: History, run: SiteRun) -> Summary:
    assets, time_pct, energy_pct = availability(
        history.stops, history.incidents, history.windows, history.daily
    )
    report = EventsReport(
        counts=dict(sorted(history.events["kind"].value_counts().rows())),
        incidents=dict(sorted(history.incidents["kind"].value_counts().rows())),
        ignored_rows=int(history.files["ignored"].sum()),
        duplicate_rows=history.duplicate_rows,
        before_commissioning=history.before_commissioning,
        unmapped=unmapped_messages(history.events),
        windows=_shared_windows(history.windows),
        availability=[a for a in assets if a.time_pct is not None or a.stops],
        time_availability_pct=time_pct,
        energy_availability_pct=energy_pct,
        losses=_losses(history.incidents),
    )
    return Summary(
        report=report, warnings=_warnings(history, run), assumptions=_assumptions(history)
    )


def unmapped_messages(events: pl.DataFrame) -> list[UnmappedMessage]:
    seconds = (pl.col("end_time") - pl.col("start_time")).dt.total_seconds()
    messages = (
        events.drop_nulls("unmapped")
        .group_by(pl.col("message").fill_null("").str.head(200), "code", missing="unmapped")
        .agg(rows=pl.len(), hours=(seconds.sum() / 3600).round(1))
        .sort(-pl.col("rows").cast(pl.Int64), "message", "code", "missing")
    )
    return [UnmappedMessage(**row) for row in messages.head(_MOST_MESSAGES).to_dicts()]


def _shared_windows(windows: Sequence[Window]) -> list[ObservationWindow]:
    assets = defaultdict(list)
    for window in windows:
        assets[window[1:]].append(window.asset)
    return [
        ObservationWindow(assets=names, start=start, end=end, basis=basis)
        for (start, end, basis), names in sorted(assets.items())
    ]


def _losses(incidents: pl.DataFrame) -> list[EnergyLoss]:
    losses = []
    for _, stops in incidents.filter(pl.col("stopped_hours") > 0).group_by("component", "kind"):
        lost_kwh = stops["lost_kwh"].drop_nulls()
        losses.append(
            EnergyLoss(
                component=stops["component"][0],
                kind=stops["kind"][0],
                stops=stops.height,
                stopped_hours=round(fsum(stops["stopped_hours"]), 1),
                lost_kwh=round(fsum(lost_kwh), 1) if len(lost_kwh) else None,
            )
        )
    return sorted(losses, key=lambda x: (-(x.lost_kwh or 0), -x.stopped_hours, x.component, x.kind))


def _warnings(history: History, run: SiteRun) -> list[str]:
    warnings = []
    entries = history.events.filter(source="log")
    if count := entries.filter(unmapped="kind", kind="other").height:
        warnings.append(
            f"Log entries of an unknown kind count as neither failures nor work ({count:,}). "
            "Map the unmapped messages with `[[events.rules]]`."
        )
    is_fault = pl.col("kind").is_in(["failure", "replacement", "repair"])
    if count := history.events.filter(pl.col("asset").is_null(), is_fault).height:
        warnings.append(
            f"Failures and repairs that name no asset are left out of the models ({count:,}). "
            "Add the asset to those rows."
        )
    known = {asset_key(asset.id) for asset in history.assets}
    for number, window in enumerate(run.config.events.windows, start=1):
        if not any(file_matches(file, window.files) for file in history.files["file"]):
            warnings.append(f"`events.windows[{number}]` matches no log. Check its `files`.")
        if unknown := [
            name for name in window.assets if named_asset(name, run.config) not in known
        ]:
            warnings.append(
                f"`events.windows[{number}]` names unknown assets: {', '.join(unknown)}."
            )
    return warnings


def _assumptions(history: History) -> list[str]:
    assumptions = []
    if assumed := [window for window in history.windows if window.basis == "assumed"]:
        start, end = min(w.start for w in assumed), max(w.end for w in assumed)
        assumptions.append(
            f"Logs that do not state their period are taken as complete from {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}; set it in `[[events.windows]]`."
        )
    if count := history.events.filter(unmapped="kind", kind="failure").height:
        assumptions.append(
            f"Log entries that do not say what happened count as failures ({count:,}); "
            "`[[events.rules]]` can say otherwise."
        )
    if count := history.events.filter("corrective").height:
        assumptions.append(
            f"Logged replacements and repairs not marked as planned are taken to follow a failure "
            f"({count:,}); a rule in `[[events.rules]]` that sets their kind makes them planned."
        )
    return assumptions
