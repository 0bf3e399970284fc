"""Whole years of 8,760 hours out of a record with gaps. Each hour names the row that fills it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, IntArray
from tasks.plant.calendar import DAY_S, HOURS_PER_YEAR, YEAR_DAYS, year_and_hour

_WHOLE_SHARE = 0.9
_REPLAYED_DAYS = 30


def whole_years(time: IntArray) -> list[int]:
    years, hours = np.unique(year_and_hour(time)[0], return_counts=True)
    return [int(year) for year in years[hours >= _WHOLE_SHARE * HOURS_PER_YEAR]]


def shared_years(times: Sequence[IntArray], most: int) -> list[int]:
    """The newest years that are whole in every record that has any whole year."""
    candidates = [years for time in times if (years := whole_years(time))]
    if not candidates:
        return []
    common = sorted(set(candidates[0]).intersection(*candidates[1:]))
    return (common or candidates[0])[-most:]


@dataclass(frozen=True)
class Filling:
    rows: IntArray
    """For each hour of each year, a row of the record."""
    borrowed: BoolArray
    """The row is the same hour of another year."""
    replayed: BoolArray
    """The row is from another day of the year, because no year has this one."""


def _by_hour(hour: IntArray, rows: IntArray) -> IntArray:
    """The last of the rows at each hour of the year, or −1."""
    found = np.full(HOURS_PER_YEAR, -1)
    np.maximum.at(found, hour[rows], rows)
    return found


def _replay(found: IntArray) -> IntArray:
    """Fill each hour from the same hour of the nearest days, played in turn so that days vary."""
    days = found.reshape(YEAR_DAYS, 24).copy()
    filled_hours = np.flatnonzero((days >= 0).any(axis=0))
    for hour in filled_hours:
        known, missing = np.flatnonzero(days[:, hour] >= 0), np.flatnonzero(days[:, hour] < 0)
        distance = np.abs(missing[:, None] - known)
        distance = np.minimum(distance, YEAR_DAYS - distance)
        turn = (distance.min(axis=1) - 1) % min(_REPLAYED_DAYS, len(known))
        nearest = np.argsort(distance, axis=1, kind="stable")[np.arange(len(missing)), turn]
        days[missing, hour] = days[known[nearest], hour]
    apart = np.abs(np.arange(24)[:, None] - filled_hours)
    return days[:, filled_hours[np.minimum(apart, 24 - apart).argmin(axis=1)]].ravel()


def fill_years(time: IntArray, typical: BoolArray, years: Sequence[int]) -> Filling:
    """With no `years`, one: the typical year, or else the newest row at each hour of the year.

    Observed rows must be in time order.
    """
    year, hour = year_and_hour(time)
    # 29 February shares the hours of the 28th, and gives way to it.
    leap_day = year_and_hour(time - DAY_S)[1] == hour
    usable = ~leap_day if (~leap_day).any() else leap_day
    usual = _by_hour(hour, np.flatnonzero(usable & typical))
    usual = np.where(usual >= 0, usual, _by_hour(hour, np.flatnonzero(usable & ~typical)))
    own = [_by_hour(hour, np.flatnonzero(usable & ~typical & (year == y))) for y in years]
    found = np.concatenate(own or [usual])
    count = len(found) // HOURS_PER_YEAR
    replayed = (found < 0) & np.tile(usual < 0, count)
    rows = np.where(found >= 0, found, np.tile(_replay(usual), count))
    return Filling(rows, (found < 0) & ~replayed, replayed)
