"""Work that a log shows coming back at a steady interval."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from tasks.plant.routine import routine_visits

_LEAST_GAPS = 3
# It is steady if most gaps lie near their median. Of gaps left to chance, only 3 in 10 do.
_NEAR_FRACTION, _LEAST_NEAR_SHARE = 0.4, 0.55
_CHANCE_SHARE, _LEAST_SIGMAS = 0.3, 2.0
_SHORTEST_DAYS, _LONGEST_DAYS = 14, 1_900
_LAPSED_INTERVALS = 2


@dataclass(frozen=True)
class Rhythm:
    kind: str
    component: str
    interval_days: int
    hours: float
    """Of a usual visit; zero where the log gives no ends."""
    visits: int
    last: date
    assets: list[str]
    """Empty for entries that name none."""


def find_rhythms(events: pl.DataFrame, timezone: str) -> list[Rhythm]:
    """Where people and the controller both log a rhythm of services, the people's counts."""
    if events.is_empty():
        return []
    log_end = max(events["start_time"]).date()
    visits = routine_visits(events, timezone)
    rhythms: list[Rhythm] = []
    for (source, *_), own in visits.sort(
        "source", "kind", "component", maintain_order=True
    ).group_by("source", "kind", "component", maintain_order=True):
        is_told = source == "status" and any(each.kind == "service" for each in rhythms)
        rhythm = None if is_told else _rhythm(own)
        if rhythm and (log_end - rhythm.last).days <= _LAPSED_INTERVALS * rhythm.interval_days:
            rhythms.append(rhythm)
    return rhythms


def _rhythm(visits: pl.DataFrame) -> Rhythm | None:
    gap = pl.col("day").diff().over("asset").dt.total_days()
    gaps = visits.select(gap).to_series().drop_nulls().to_numpy()
    if len(gaps) < _LEAST_GAPS:
        return None
    usual = float(np.median(gaps))
    near_share = np.mean(np.abs(gaps - usual) <= _NEAR_FRACTION * usual)
    by_chance = _CHANCE_SHARE + _LEAST_SIGMAS * np.sqrt(
        _CHANCE_SHARE * (1 - _CHANCE_SHARE) / len(gaps)
    )
    if (
        near_share < max(_LEAST_NEAR_SHARE, by_chance)
        or not _SHORTEST_DAYS <= usual <= _LONGEST_DAYS
    ):
        return None
    return Rhythm(
        kind=visits["kind"][0],
        component=visits["component"][0],
        interval_days=round(usual),
        hours=round(float(np.median(visits["hours"].to_numpy())), 1),
        visits=visits.height,
        last=max(visits["day"]),
        assets=sorted(visits["asset"].drop_nulls().unique()),
    )
