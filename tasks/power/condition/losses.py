"""Lasting losses in daily energy. Arrays are by asset and day, and NaN where a day says nothing."""

import warnings
from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray
from tasks.power.tables import ratio

_FEWEST_DAYS_BEFORE = 14
_MOST_DAYS_BEFORE = 90
_FEWEST_DAYS_SINCE = 6
_BLOCK_DAYS = 10
_LEAST_DEVIATIONS = 3.5
_QUIET_DAYS = 30
_MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class Loss:
    day: int
    """Index of its first day."""
    fraction: float
    level: float
    """The index that the asset had before."""


def performance_index(actual: FloatArray, expected: FloatArray) -> FloatArray:
    """Actual over expected energy, on days with enough of it to tell."""
    enough = 0.2 * np.median(expected[expected > 0]) if (expected > 0).any() else 0
    return np.where(expected > enough, ratio(actual, expected), np.nan)


def day_medians(index: FloatArray) -> FloatArray:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Days on which no asset ran.
        return np.nanmedian(index, axis=0)


def against_peers(index: FloatArray) -> FloatArray:
    """Each asset's index over the median of the others', which takes out weather and season."""
    level = day_medians(index.T)[:, None]
    relative = ratio(index, np.broadcast_to(level, index.shape))
    if len(index) > 8:
        return ratio(index, np.broadcast_to(day_medians(relative), index.shape))
    others = [day_medians(np.delete(relative, asset, axis=0)) for asset in range(len(index))]
    return ratio(index, np.array(others))


class _Means:
    """Weighted means over ranges of the days that count."""

    def __init__(self, index: FloatArray, expected: FloatArray) -> None:
        self.days = np.flatnonzero(np.isfinite(index))
        self.values, self.weights = index[self.days], expected[self.days]
        self._sums = [
            np.append(0, np.cumsum(terms))
            for terms in (self.values * self.weights, self.weights, self.weights**2)
        ]

    def over(self, start: np.ndarray | int, end: np.ndarray | int) -> tuple[FloatArray, FloatArray]:
        """The mean, and its variance for days of unit variance."""
        start, end = (np.clip(edge, 0, len(self.days)) for edge in np.broadcast_arrays(start, end))
        total, weight, squares = (sums[end] - sums[start] for sums in self._sums)
        return ratio(total, weight), ratio(squares, weight**2)

    def noise(self) -> tuple[float, float]:
        """The deviation from day to day, and that between blocks of days, which wander more."""
        daily = _MAD_TO_DEVIATION * np.median(np.abs(np.diff(self.values))) / np.sqrt(2)
        start = np.arange(len(self.days) - 2 * _BLOCK_DAYS + 1)
        if len(start) < 4 * _BLOCK_DAYS:
            return float(daily), float(daily) / 2
        first = self.over(start, start + _BLOCK_DAYS)[0]
        second = self.over(start + _BLOCK_DAYS, start + 2 * _BLOCK_DAYS)[0]
        between = _MAD_TO_DEVIATION * np.median(np.abs(second - first))
        return float(daily), float(np.sqrt(max(between**2 - 2 * daily**2 / _BLOCK_DAYS, 0)))


def find_loss(
    index: FloatArray, expected: FloatArray, least: float, *, sudden: bool = False
) -> Loss | None:
    """The likeliest day since which the index has been lower, if the fall is beyond doubt.

    `sudden` asks for a step at that day too, since seasons alone move an index slowly.
    """
    means = _Means(index, expected)
    count = len(means.days)
    onset = np.arange(_FEWEST_DAYS_BEFORE, count)
    if not len(onset) or means.days[-1] < len(index) - _QUIET_DAYS:
        return None
    before, before_variance = means.over(onset - _MOST_DAYS_BEFORE, onset)
    since, since_variance = means.over(onset, count)
    daily, wander = means.noise()
    variance, fall = before_variance + since_variance, before - since
    best = int(np.argmax(fall / np.sqrt(variance)))
    start, level, drop = int(onset[best]), float(before[best]), float(fall[best])
    doubt = np.sqrt(daily**2 * variance[best] + wander**2)
    # The median stands against one bad day, such as one of snow.
    lately = np.median(means.values[-_FEWEST_DAYS_SINCE:])
    if level <= 0 or drop < max(least * level, _LEAST_DEVIATIONS * doubt):
        return None
    if count - start < _FEWEST_DAYS_SINCE or lately > level - drop / 2:
        return None
    step = means.over(start - _BLOCK_DAYS, start)[0] - means.over(start, start + _BLOCK_DAYS)[0]
    if sudden and step < 0.7 * drop:
        return None
    return Loss(int(means.days[start]), drop / level, level)


def fall_since(index: FloatArray, expected: FloatArray, day: int, end: int) -> float:
    """How much lower the index is from `day` to `end` than before; NaN without both."""
    means = _Means(index, expected)
    start, stop = np.searchsorted(means.days, [day, end])
    before = means.over(start - _MOST_DAYS_BEFORE, start)[0]
    return float(1 - ratio(means.over(start, stop)[0], before))
