"""What an operator is told about the logs."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from math import fsum

import polars as pl

from schemas.base import Note, StageResult
from schemas.plan.data import Asset
from schemas.plan.events import EnergyLoss, EventsReport, ObservationWindow, UnmappedMessage
from tasks.context import SiteRun
from tasks.ingest.assets.names import asset_key
from tasks.ingest.events.availability import availability
from tasks.ingest.events.habits import template
from tasks.ingest.events.logs import file_matches
from tasks.ingest.events.windows import Window, named_asset

_MOST_MESSAGES = 15
_LONGEST_MESSAGE = 200


class Summary(StageResult):
    report: EventsReport


@dataclass(frozen=True)
class History:
    """The logs as they stood on the plan's date."""

    events: pl.DataFrame
    stops: pl.DataFrame
    """The events in operation, with the time and energy that each one lost."""
    incidents: pl.DataFrame
    alarms: pl.DataFrame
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
    known_end = pl.when(pl.col("end_time") <= run.until).then("end_time")
    report = EventsReport(
        counts=dict(sorted(history.events["kind"].value_counts().rows())),
        incidents=dict(sorted(history.incidents["kind"].value_counts().rows())),
        alarms=dict(sorted(history.alarms["level"].value_counts().rows())),
        ignored_rows=int(history.files["ignored"].sum()),
        duplicate_rows=history.duplicate_rows,
        before_commissioning=history.before_commissioning,
        unmapped=unmapped_messages(history.events.with_columns(known_end)),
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
    """Messages that differ only in their readings are one, shown by an example."""
    seconds = (pl.col("end_time") - pl.col("start_time")).dt.total_seconds()
    message = pl.col("message").fill_null("").str.head(_LONGEST_MESSAGE)
    messages = (
        events.drop_nulls("unmapped")
        .group_by("code", alike=template(message), missing="unmapped")
        .agg(message.min(), rows=pl.len(), hours=(seconds.sum() / 3600).round(1))
        .drop("alike")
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


def stray_faults(events: pl.DataFrame) -> str | None:
    is_fault = pl.col("kind").is_in(["failure", "replacement", "repair"])
    if not (count := events.filter(pl.col("asset").is_null(), is_fault).height):
        return None
    return (
        f"Failures and repairs that name no asset are left out of the models ({count:,}). "
        "Add the asset to those rows, or the name in their messages to its `aliases`. If the log "
        "is one asset's, set `asset` in its [[files]] rule."
    )


def _warnings(history: History, run: SiteRun) -> list[Note]:
    warnings = []
    unclassified = history.events.filter(unmapped="kind", kind="other")
    # A stop of unknown cause still counts as a stop.
    if count := unclassified.filter(~pl.col("stopped")).height:
        text = (
            f"Log entries of an unknown kind count as neither failures nor work ({count:,}). "
            "Map the unmapped messages with `[[events.rules]]`."
        )
        warnings.append(Note(code="log_rows_unclassified", text=text, setting="events.rules"))
    if stray := stray_faults(history.events):
        warnings.append(Note(code="failures_without_asset", text=stray, setting="assets"))
    settings = run.config.events
    tables = {
        "windows": [w.files for w in settings.windows],
        "logs": [g.files for g in settings.logs],
    }
    for table, patterns in tables.items():
        for number, pattern in enumerate(patterns, start=1):
            if not any(file_matches(file, pattern) for file in history.files["file"]):
                text = f"`events.{table}[{number}]` matches no log. Check its `files`."
                warnings.append(Note(code="no_log_matches", text=text, setting=f"events.{table}"))
    known = {asset_key(asset.id) for asset in history.assets}
    for number, window in enumerate(settings.windows, start=1):
        if unknown := [
            name for name in window.assets if named_asset(name, run.config) not in known
        ]:
            text = f"`events.windows[{number}]` names unknown assets: {', '.join(unknown)}."
            warnings.append(Note(code="window_asset_unknown", text=text, setting="events.windows"))
    return warnings


def _assumptions(history: History) -> list[Note]:
    assumptions = []
    if assumed := [window for window in history.windows if window.basis == "assumed"]:
        start, end = min(w.start for w in assumed), max(w.end for w in assumed)
        text = (
            f"Logs that do not state their period are taken as complete from {start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}; set it in `[[events.windows]]`."
        )
        assumptions.append(Note(code="log_window_assumed", text=text, setting="events.windows"))
    if count := history.events.filter(unmapped="kind", kind="failure").height:
        text = (
            f"In a list of failures, entries that name at most a component count as failures "
            f"({count:,}); `[[events.rules]]` can say otherwise."
        )
        assumptions.append(Note(code="listed_as_failures", text=text, setting="events.rules"))
    if count := history.events.filter("corrective").height:
        text = (
            f"Logged replacements and repairs not marked as planned are taken to follow a failure "
            f"({count:,}); a rule in `[[events.rules]]` that sets their kind makes them planned."
        )
        assumptions.append(Note(code="work_taken_as_corrective", text=text, setting="events.rules"))
    return assumptions
