"""Lasting falls in one asset's daily index, which is NaN where a day says nothing."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.power.days import MAD_TO_DEVIATION, daily_noise
from tasks.power.tables import ratio

FEWEST_DAYS_SINCE = 6
_FEWEST_DAYS_BEFORE = 10
_MOST_DAYS_BEFORE = 90
_BLOCK_DAYS = 10
_LEAST_DEVIATIONS = 3.5
_QUIET_DAYS = 30
_SUDDEN_SHARE = 0.7


@dataclass(frozen=True)
class Fall:
    day: int
    fraction: float
    sudden: bool = False
    """Most of it came at once, while seasons move an index slowly."""
    step_deviations: float = 0.0
    """The size of that step, in its own standard errors."""


class Course:
    """The days that count, weighted by their energy."""

    def __init__(self, index: FloatArray, weights: FloatArray) -> None:
        self.index = index
        self.days = np.flatnonzero(np.isfinite(index) & (weights > 0))
        self.values, weights = index[self.days], weights[self.days]
        terms = self.values * weights, weights, weights**2
        self._sums = [np.append(0, np.cumsum(each)) for each in terms]

    @property
    def current(self) -> bool:
        """It has enough days to judge by, up to lately."""
        fresh = self.days >= len(self.index) - _QUIET_DAYS
        return bool(fresh.any() and len(self.days) >= FEWEST_DAYS_SINCE - 1)

    @property
    def has_past(self) -> bool:
        return self.current and len(self.days) >= _FEWEST_DAYS_BEFORE + FEWEST_DAYS_SINCE

    @property
    def lately(self) -> float:
        """A median, which stands against one odd day."""
        return float(np.median(self.values[-FEWEST_DAYS_SINCE:])) if self.current else np.nan

    def _over(self, start: IntArray | int, end: IntArray | int) -> tuple[FloatArray, FloatArray]:
        """The mean, and its variance for days of unit variance."""
        start, end = (np.clip(edge, 0, len(self.days)) for edge in np.broadcast_arrays(start, end))
        total, weight, squares = (sums[end] - sums[start] for sums in self._sums)
        return ratio(total, weight), ratio(squares, weight**2)

    def before(self, day: int) -> float:
        start = int(np.searchsorted(self.days, day))
        return float(self._over(start - _MOST_DAYS_BEFORE, start)[0])

    def since(self, day: int, end: int | None = None) -> float:
        start, stop = np.searchsorted(self.days, [day, len(self.index) if end is None else end])
        return float(self._over(int(start), int(stop))[0])

    def fall_since(self, day: int, end: int | None = None) -> float:
        """How much lower it is from `day` than before; NaN without both."""
        level = self.before(day)
        return 1 - self.since(day, end) / level if level > 0 else np.nan

    def noise(self) -> tuple[float, float]:
        """The deviation from day to day, and that between blocks of days, which wander more."""
        daily = daily_noise(self.values)
        start = np.arange(len(self.days) - 2 * _BLOCK_DAYS + 1)
        if len(start) < 4 * _BLOCK_DAYS:
            return daily, daily / 2
        first = self._over(start, start + _BLOCK_DAYS)[0]
        second = self._over(start + _BLOCK_DAYS, start + 2 * _BLOCK_DAYS)[0]
        between = MAD_TO_DEVIATION * np.median(np.abs(second - first))
        return daily, float(np.sqrt(max(between**2 - 2 * daily**2 / _BLOCK_DAYS, 0)))

    def find_fall(self, least: float) -> Fall | None:
        """The likeliest day since which it has been lower, if the fall is beyond doubt."""
        if not self.has_past:
            return None
        count = len(self.days)
        onset = np.arange(_FEWEST_DAYS_BEFORE, count)
        before, before_variance = self._over(onset - _MOST_DAYS_BEFORE, onset)
        since, since_variance = self._over(onset, count)
        variance, fall = before_variance + since_variance, before - since
        best = int(np.argmax(fall / np.sqrt(variance)))
        start, level, drop = int(onset[best]), float(before[best]), float(fall[best])
        if level <= 0 or drop < least * level or count - start < FEWEST_DAYS_SINCE:
            return None
        daily, wander = self.noise()
        doubt = np.sqrt(daily**2 * variance[best] + wander**2)
        # A few bad days among good ones are no lasting loss.
        usual = np.median(self.values[start:])
        if drop < _LEAST_DEVIATIONS * doubt or max(self.lately, usual) > level - drop / 2:
            return None
        step = self._over(start - _BLOCK_DAYS, start)[0] - self._over(start, start + _BLOCK_DAYS)[0]
        deviations = step / max(daily * np.sqrt(2 / _BLOCK_DAYS), 1e-9)
        sudden = bool(step >= _SUDDEN_SHARE * drop)
        return Fall(int(self.days[start]), drop / level, sudden, float(deviations))
