"""Hours gathered into local days, and daily performance. The last axis is time."""

from dataclasses import dataclass
from datetime import date
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S
from tasks.power.tables import day_date, local_seconds, ratio

MAD_TO_DEVIATION = 1.4826


@dataclass(frozen=True)
class LocalDays:
    first: int
    """Days since 1970."""
    of_hour: IntArray
    """Counted from the first."""
    clock_hour: IntArray

    @classmethod
    def of(cls, time: IntArray, timezone: str) -> Self:
        """`time` has every hour."""
        local = local_seconds(time + HOUR_S // 2, timezone)
        day = np.maximum.accumulate(local // DAY_S)
        return cls(int(day[0]), day - day[0], local // HOUR_S % 24)

    def __len__(self) -> int:
        return int(self.of_hour[-1]) + 1

    @property
    def starts(self) -> IntArray:
        """The first hour of each day."""
        return np.searchsorted(self.of_hour, np.arange(len(self)))

    @property
    def dates(self) -> NDArray[np.datetime64]:
        return (self.first + np.arange(len(self))).astype("datetime64[D]")

    def number(self, day: date) -> int:
        return (day - day_date(self.first)).days

    def date(self, day: int) -> date:
        return day_date(self.first + int(day))

    def sums(self, hourly: NDArray[Any]) -> FloatArray:
        """NaN counts as nothing."""
        known = np.where(np.isnan(hourly), 0, hourly) if hourly.dtype.kind == "f" else hourly
        return np.add.reduceat(known, self.starts, axis=-1, dtype=float)

    def means(self, hourly: FloatArray) -> FloatArray:
        return ratio(self.sums(hourly), self.sums(np.isfinite(hourly)))

    def peaks(self, hourly: FloatArray) -> FloatArray:
        return np.fmax.reduceat(hourly, self.starts, axis=-1)


def performance_index(actual: FloatArray, expected: FloatArray) -> FloatArray:
    """Actual over expected energy, on days with enough of it to tell."""
    enough = 0.2 * np.median(expected[expected > 0]) if (expected > 0).any() else 0
    return np.where(expected > enough, ratio(actual, expected), np.nan)


def known_median(values: FloatArray) -> FloatArray:
    """Along the first axis, NaN where nothing is known. Many times faster than numpy's."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    ordered, count = np.sort(values, axis=0), np.sum(np.isfinite(values), axis=0, keepdims=True)
    low, high = (np.take_along_axis(ordered, k, 0) for k in ((count - 1) // 2, count // 2))
    return (low + high)[0] / 2


def daily_noise(values: FloatArray) -> float:
    """The deviation of one day, which neither a step nor a few odd days inflate."""
    return float(MAD_TO_DEVIATION * np.median(np.abs(np.diff(values))) / np.sqrt(2))
