"""Lasting changes in a daily series, each with the uncertainty that the series itself shows."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.findings.vitals.robust import median, onset, spread
from tasks.plant.calendar import YEAR_DAYS

RECENT_DAYS, WITHIN_DAYS = 14, 45
LEAST_EARLY_DAYS = 28
_LEAST_DAYS = 7
_PERSISTENCE = 1.5
"""Days are not independent, which widens the error of their median by about this much."""
_SEASON_BINS = 24


@dataclass(frozen=True)
class Shift:
    size: float
    error: float
    """One standard error."""
    change: FloatArray
    """Day by day, from the level before."""

    @property
    def since(self) -> int:
        return onset(self.change, self.size)

    def clear(self, least: float, errors: float = 3.0) -> bool:
        return abs(self.size) >= max(least, errors * self.error)


def early_days(values: FloatArray) -> IntArray:
    """The known days that stand for the healthy past: the first half, and at most a year."""
    known = np.flatnonzero(np.isfinite(values))[:-RECENT_DAYS]
    return known[: min(max(LEAST_EARLY_DAYS, len(known) // 2), YEAR_DAYS)]


def recent_days(values: FloatArray) -> IntArray:
    known = np.flatnonzero(np.isfinite(values))[-RECENT_DAYS:]
    return known[known >= len(values) - WITHIN_DAYS]


def long_enough(values: FloatArray) -> bool:
    return len(early_days(values)) >= LEAST_EARLY_DAYS and len(recent_days(values)) == RECENT_DAYS


def since_the_start(values: FloatArray) -> Shift | None:
    """The last two weeks against the early days. None where either has too few."""
    if not long_enough(values):
        return None
    early, recent = values[early_days(values)], values[recent_days(values)]
    fortnights = median(early[: len(early) // RECENT_DAYS * RECENT_DAYS].reshape(-1, RECENT_DAYS))
    # From one fortnight to the next, so that a slow drift does not pass for noise.
    wander = np.sqrt(np.mean(np.diff(fortnights) ** 2) / 2)
    scatter = max(spread(early), spread(recent)) * _PERSISTENCE * 1.25 / np.sqrt(RECENT_DAYS)
    level = median(early)
    return Shift(float(median(recent) - level), float(max(wander, scatter)), values - level)


def _quantile(values: FloatArray, share: float) -> tuple[float, float]:
    """With its standard error, from the order statistics on either side."""
    reach = _PERSISTENCE * np.sqrt(share * (1 - share) / len(values))
    low, level, high = np.quantile(values, np.clip([share - reach, share, share + reach], 0, 1))
    return level, (high - low) / 2


def between(values: FloatArray, before: BoolArray, after: BoolArray, share: float) -> Shift | None:
    """The change of a quantile from some days to others."""
    known = np.isfinite(values)
    if min((known & before).sum(), (known & after).sum()) < _LEAST_DAYS:
        return None
    (was, first), (now, second) = (
        _quantile(values[known & days], share) for days in (before, after)
    )
    return Shift(float(now - was), float(np.hypot(first, second)), values - was)


def since_the_first_year(values: FloatArray, last_days: int, share: float) -> Shift | None:
    """The last days against the same season of the first year on record."""
    day, known = np.arange(len(values)), np.isfinite(values)
    first_year = known & (day < known.argmax() + YEAR_DAYS)
    after = known & (day >= len(values) - last_days)
    if after.sum() < last_days / 3 or (after & first_year).any():
        return None
    season = day % YEAR_DAYS * _SEASON_BINS / YEAR_DAYS
    bins = season.astype(int)
    held = np.flatnonzero(np.bincount(bins[first_year], minlength=_SEASON_BINS) >= 3)
    if not len(held):
        return None
    usual = [np.quantile(values[first_year & (bins == each)], share) for each in held]
    anomaly = values - np.interp(season, held + 0.5, usual, period=_SEASON_BINS)
    anomaly[~np.isin(bins, held)] = np.nan
    return between(anomaly, first_year & np.isin(bins, bins[after]), after, share)


def confirms(witness: Shift | None, suspect: Shift, leniency: float = 1.0) -> bool:
    """Whether a witness sees most of the same change, and beyond its own noise."""
    if witness is None or not witness.clear(0, 3 * leniency):
        return False
    return witness.size / suspect.size >= 0.6 * leniency


def since(values: FloatArray, start: int) -> Shift | None:
    """All days from `start` against all before. It grows surer for as long as a change lasts."""
    after = np.arange(len(values)) >= start
    shift, count = between(values, ~after, after, 0.5), np.isfinite(values[after]).sum()
    if not (shift and (fortnight := since_the_start(values))):
        return None
    # No run of days outlasts the winds of a season.
    error = fortnight.error * max(np.sqrt(RECENT_DAYS / count), 0.5)
    return Shift(shift.size, float(error), shift.change)
