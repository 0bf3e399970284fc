"""From a site's incidents to each component's own history, with every failure given a mode.

Days are counted from 1970 in UTC.
"""

from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from schemas.site.hazard import HazardSettings
from tasks.plant.catalogue import MAJOR, MINOR, NOT_HAZARDS, OTHER, TRIP
from tasks.plant.modes import LoggedRepair, plain_name

Window = tuple[float, float]

KINDS = ("failure", "repair", "replacement", "installed")
"""The kinds that bear on age, in the order in which they apply at one moment."""
EPOCH = datetime(1970, 1, 1)
_REPAIR_WITHIN_DAYS = 7.0
_LOOK_BACK_DAYS = 550.0
LONGEST_DOWN_DAYS = 180.0
_MOST_NAMES = 30
"""A log of free text may name hundreds of components; the rarest are taken together."""
_MOST_MODES = 8


@dataclass(slots=True)
class Event:
    day: float
    end_day: float
    """As `day` where the log gives no end."""
    kind: str
    mode: str | None = None
    stop: bool = False
    """A controller's stop, with nothing to show that a part broke."""
    cost: float | None = None
    remedy: "Event | None" = None
    """The replacement or repair that answered this failure."""

    @property
    def order(self) -> tuple[float, int]:
        return self.day, KINDS.index(self.kind)

    @property
    def repair(self) -> LoggedRepair:
        """Of a failure. One bill is often written on both its row and its remedy's."""
        rows = [self, self.remedy] if self.remedy else [self]
        end_day = max((row.end_day for row in rows if row.end_day > row.day), default=self.day)
        return LoggedRepair(
            self.remedy.kind if self.remedy else None,
            24 * min(end_day - self.day, LONGEST_DOWN_DAYS),
            max(row.cost or 0.0 for row in rows),
            self.stop,
        )


@dataclass
class Logbook:
    """Events by asset and component. The component is None for the whole asset."""

    events: dict[tuple[str, str | None], list[Event]] = field(default_factory=dict)
    windows: dict[str, list[Window]] = field(default_factory=dict)
    named: dict[str, set[tuple[str, str]]] = field(default_factory=dict)
    """The components and modes that each asset's log speaks of."""
    unplaced: int = 0
    """Failures that name no known asset."""

    def of(self, asset: str, component: str) -> list[Event]:
        both = self.events.get((asset, None), []) + self.events.get((asset, component), [])
        return sorted(both, key=lambda event: event.order)


def day_number(moment: datetime) -> float:
    return (moment - EPOCH) / timedelta(days=1)


def read_logbook(
    incidents: pl.DataFrame,
    windows: pl.DataFrame,
    assets: Sequence[str],
    settings: HazardSettings,
    protected: Collection[str] = (),
) -> Logbook:
    """`protected` names are kept apart however rare they are."""
    book = Logbook(windows=_merged_windows(windows, assets))
    # A routine service renews nothing, but one aimed at a named lesser mode renews that mode.
    aimed = (pl.col("kind") == "service") & (pl.col("mode").str.to_lowercase() != MAJOR)
    kind = pl.when(aimed).then(pl.lit("replacement")).otherwise("kind").alias("kind")
    rows = incidents.with_columns(kind).filter(pl.col("kind").is_in(KINDS)).to_dicts()
    for row in rows:
        for key in ("component", "mode"):
            row[key] = plain_name(row[key] or "") or None
    components = _commonest(rows, "component", _MOST_NAMES) | {None, *protected, *NOT_HAZARDS}
    modes = _commonest(rows, "mode", _MOST_MODES) | {None, MAJOR, MINOR, TRIP, *protected}
    grouped: dict[tuple[str, str | None], list[Event]] = defaultdict(list)
    logged = set()
    for row in rows:
        component = row["component"] if row["component"] in components else OTHER
        if component is None and row["kind"] != "installed":
            component = OTHER
        if component in NOT_HAZARDS:
            continue
        owners = _owners(row["asset"], row["kind"], assets)
        book.unplaced += not owners and row["kind"] == "failure"
        for asset in owners:
            day = day_number(row["start_time"])
            end_day = max(day, day_number(row["end_time"] or row["start_time"]))
            mode = row["mode"] if row["mode"] in modes else MINOR
            stop = row["source"] == "status" and row["kind"] == "failure"
            event = Event(day, end_day, row["kind"], mode, stop, row["cost"])
            grouped[asset, component].append(event)
            if row["source"] != "decision":
                logged.add((asset, component))
    for (asset, component), events in grouped.items():
        book.events[asset, component] = _classified(events, settings)
        if component is not None and (asset, component) in logged:
            named = book.named.setdefault(asset, set())
            named.update((component, event.mode or MAJOR) for event in events)
    return book


def _commonest(rows: list[dict[str, Any]], key: str, most: int) -> set[str | None]:
    counts = Counter(row[key] for row in rows if row[key])
    return set(sorted(counts, key=lambda name: (-counts[name], name))[:most])


def _owners(asset: str | None, kind: str, assets: Sequence[str]) -> Sequence[str]:
    if asset is None:
        return assets if kind == "installed" or len(assets) == 1 else []
    return [asset] if asset in assets else []


def _merged_windows(windows: pl.DataFrame, assets: Sequence[str]) -> dict[str, list[Window]]:
    spans = defaultdict(list)
    for asset, start, end in windows.drop_nulls(["start_time", "end_time"]).iter_rows():
        for owner in assets if asset is None else [asset]:
            spans[owner].append((day_number(start), day_number(end)))
    merged: dict[str, list[Window]] = {}
    for asset in assets:
        joined = merged[asset] = []
        for start, end in sorted(spans[asset]):
            if joined and start <= joined[-1][1]:
                joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
            else:
                joined.append((start, end))
    return merged


def _classified(events: list[Event], settings: HazardSettings) -> list[Event]:
    """Link each piece of corrective work to its failure, then settle the modes."""
    events.sort(key=lambda event: event.order)
    failures = [event for event in events if event.kind == "failure"]
    days = [failure.day for failure in failures]
    for kind in ("replacement", "repair"):
        for work in (event for event in events if event.kind == kind):
            near = failures[bisect(days, work.day - _LOOK_BACK_DAYS) : bisect(days, work.day + 1)]
            if failure := _cause(work, near, settings):
                failure.remedy = work
                work.day = max(work.day, failure.day)
                work.end_day = max(work.end_day, work.day)
    for failure in failures:
        if failure.stop and failure.remedy and failure.remedy.kind == "replacement":
            failure.stop = False
        if failure.mode is None and failure.stop:
            failure.mode = MINOR if _is_long(failure, settings) else TRIP
        elif failure.mode is None:
            failure.mode = (failure.remedy.mode if failure.remedy else None) or MAJOR
    return sorted(events, key=lambda event: event.order)


def _is_long(stop: Event, settings: HazardSettings) -> bool:
    return (stop.end_day - stop.day) * 24 >= settings.long_stop_hours - 1e-6


def _cause(work: Event, failures: list[Event], settings: HazardSettings) -> Event | None:
    """The failure that this work answered: the last one logged, or else the longest stop."""
    soon_days = min(_REPAIR_WITHIN_DAYS, settings.replacement_within_days)
    within_days = settings.replacement_within_days if work.kind == "replacement" else soon_days
    # Work that is dated but not timed may answer a failure later on its day.
    latest_day = work.day + (1 - 1e-6 if work.day % 1 == 0 else 0)
    causes = [
        failure
        for failure in failures
        if failure.day <= latest_day
        and work.day - failure.end_day <= (soon_days if failure.stop else within_days)
        and failure.remedy is None
        and failure.mode != TRIP
        and (work.mode is None or failure.mode in (None, work.mode))
        and (not failure.stop or _is_long(failure, settings))
    ]
    return max(
        causes,
        key=lambda failure: (
            not failure.stop,
            failure.mode in (None, MAJOR),
            failure.end_day - failure.day if failure.stop else failure.day,
        ),
        default=None,
    )
