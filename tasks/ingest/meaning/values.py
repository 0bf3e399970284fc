"""What a column's numbers show, whatever its header says. The thresholds are assumptions."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tasks.arrays import BoolArray, FloatArray

HOUR_S, DAY_S = 3600.0, 86400.0
LEAST_VALUES = 12
"""Fewer show no shape."""
_DARK_SHARE, _LIT_SHARE = 0.03, 0.1
"""Of the brightest hour's mean: night is below the first, and surely not above the second."""
_LEAST_NIGHT_HOURS, _LEAST_DAY_HOURS = 5, 4


def rises_like_a_counter(values: FloatArray, joined: BoolArray | None = None) -> bool | None:
    """A counter falls when it is reset, and seldom otherwise. None where too few values move."""
    before, after = values[:-1], values[1:]
    moved = (before != after) if joined is None else (before != after) & joined
    if moved.sum() < LEAST_VALUES:
        return None
    before, after = before[moved], after[moved]
    slips = ((after < before) & (after >= 0.5 * before)).sum()
    return bool((after > before).mean() >= 0.8 and slips <= 1 + 0.03 * len(after))


@dataclass(frozen=True)
class Values:
    """A sample of a column, in order of time within each run of one asset's rows."""

    numbers: FloatArray
    seconds: FloatArray
    """Clock time as written; NaN where it cannot be read."""
    run: FloatArray

    def having(self, numbers: FloatArray) -> "Values":
        return replace(self, numbers=numbers)

    @cached_property
    def _at(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.numbers))

    @cached_property
    def known(self) -> FloatArray:
        return self.numbers[self._at]

    @cached_property
    def _joined(self) -> BoolArray:
        return np.diff(self.run[self._at]) == 0

    @property
    def coverage(self) -> float:
        return len(self.known) / max(len(self.numbers), 1)

    @cached_property
    def _quantiles(self) -> FloatArray:
        return np.quantile(self.known, [0.02, 0.5, 0.98]) if len(self.known) else np.zeros(3)

    @property
    def low(self) -> float:
        return float(self._quantiles[0])

    @property
    def middle(self) -> float:
        return float(self._quantiles[1])

    @property
    def high(self) -> float:
        return float(self._quantiles[2])

    @cached_property
    def peak(self) -> float:
        """Near the top of what is above zero, so that neither nights nor a few faults count."""
        positive = self.known[self.known > 0]
        return float(np.quantile(positive, 0.97)) if len(positive) else 0.0

    @cached_property
    def mean(self) -> float:
        return (
            float(self.known.clip(self.low, max(self.high, self.peak)).mean())
            if len(self.known)
            else 0.0
        )

    @property
    def is_dead(self) -> bool:
        return not self.known.any()

    @cached_property
    def varies(self) -> bool:
        return len(np.unique(self.known)) >= LEAST_VALUES

    @cached_property
    def step_s(self) -> float | None:
        """The usual time from one of its values to the next."""
        gaps = np.diff(self.seconds[self._at])[self._joined]
        return float(np.median(gaps[gaps > 0])) if (gaps > 0).any() else None

    @property
    def span_s(self) -> float:
        return float(np.ptp(self.seconds[self._at])) if len(self.known) else 0.0

    @cached_property
    def counts(self) -> bool:
        return bool(rises_like_a_counter(self.known, self._joined))

    @property
    def never_falls(self) -> bool:
        return len(self.known) >= LEAST_VALUES and bool(
            (np.diff(self.known)[self._joined] >= 0).all()
        )

    @cached_property
    def steps(self) -> "Values":
        """What a counter gained until its next reading."""
        gains = np.diff(self.known)
        numbers = np.full(len(self.numbers), np.nan)
        numbers[self._at[:-1]] = np.where(self._joined & (gains >= 0), gains, np.nan)
        return self.having(numbers)

    @cached_property
    def is_smooth(self) -> bool:
        """Whether each value is close to the one before, as measurements are and codes are not."""
        ranks = _ranks(self.known)
        return self.varies and _correlation(ranks[:-1][self._joined], ranks[1:][self._joined]) > 0.5

    @cached_property
    def follows_sun(self) -> bool | None:
        """Whether it rests each night, on whatever clock. None where the sample cannot tell."""
        if not (self.varies and self.peak and (self.step_s or DAY_S) <= 3 * HOUR_S):
            return None
        if not self.span_s >= 0.8 * DAY_S:
            return None
        hour = (self.seconds[self._at] % DAY_S // HOUR_S).astype(int)
        rows = np.bincount(hour, minlength=24)
        means = np.bincount(hour, self.known.clip(0, self.peak), 24) / rows.clip(1)
        # Many loggers sleep through the night, and so leave no rows.
        hours_a_row = max(1.0, (self.step_s or 0) / HOUR_S)
        lit_hours = (means > _DARK_SHARE * means.max()).sum() * hours_a_row
        if _LEAST_DAY_HOURS <= lit_hours <= 24 - _LEAST_NIGHT_HOURS:
            return True if self.low < 0.15 * self.peak else None
        awake = (means > _LIT_SHARE * means.max()).sum() * hours_a_row
        return False if awake >= 22 else None

    @property
    def has_a_base(self) -> bool:
        return self.low > 0.08 * self.peak

    @cached_property
    def never_rests(self) -> bool:
        """As a load does: it is never near zero, for weeks or in a daily round."""
        if not (self.is_smooth and self.has_a_base and self.span_s >= 2 * DAY_S):
            return False
        hour = (self.seconds[self._at] % DAY_S // HOUR_S).astype(int)
        usual = (np.bincount(hour, self.known) / np.bincount(hour).clip(1))[hour]
        is_daily = len(np.unique(hour)) >= 20 and usual.var() > 0.6 * self.known.var()
        return bool(is_daily or (self.span_s >= 28 * DAY_S and (self.step_s or DAY_S) <= HOUR_S))

    @property
    def is_net_load(self) -> bool:
        """Drawn at night and given back by day, as at a meter with panels behind it."""
        at_night = self.known[self.seconds[self._at] % DAY_S < 3 * HOUR_S]
        is_two_way = self.varies and self.low < -0.2 * self.peak and len(at_night) >= LEAST_VALUES
        return bool(is_two_way and np.median(at_night) > 0.1 * self.peak)

    def likeness(self, other: "Values") -> float:
        """The correlation of their ranks; 0 where too few rows have both."""
        both = np.isfinite(self.numbers) & np.isfinite(other.numbers)
        return _correlation(_ranks(self.numbers[both]), _ranks(other.numbers[both]))

    def ratio_to(self, other: "Values") -> float:
        """Of their sums over the rows that have both; NaN where there are none."""
        both = np.isfinite(self.numbers) & np.isfinite(other.numbers)
        total = other.numbers[both].sum()
        return float(self.numbers[both].sum() / total) if total else np.nan

    def repeats(self, other: "Values", tolerance: float) -> bool:
        """Whether the two differ, row by row, by less than this share."""
        both = np.isfinite(self.numbers) & np.isfinite(other.numbers)
        gap = np.abs(self.numbers[both] - other.numbers[both]).sum()
        return bool(both.any() and gap <= tolerance * np.abs(other.numbers[both]).sum())

    def drives(self, power: "Values") -> bool:
        """Whether this is the wind behind that power, which rises with it and far faster."""
        both = np.isfinite(self.numbers) & (power.numbers > 0.02 * power.peak)
        both &= power.numbers < 0.9 * power.peak
        wind, output = self.numbers[both], power.numbers[both]
        if len(wind) < LEAST_VALUES or wind.min() < 0 or not wind.any():
            return False
        is_steeper = output.std() / output.mean() > 1.4 * wind.std() / wind.mean()
        return bool(is_steeper and _correlation(_ranks(wind), _ranks(output)) > 0.8)


def added(columns: list[Values]) -> Values:
    stack = np.array([column.numbers for column in columns])
    return columns[0].having(np.where(np.isnan(stack).all(0), np.nan, np.nansum(stack, 0)))


def _ranks(values: FloatArray) -> FloatArray:
    _, inverse, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[inverse]


def _correlation(one: FloatArray, other: FloatArray) -> float:
    if len(one) < LEAST_VALUES or not (one.std() and other.std()):
        return 0.0
    return float(np.corrcoef(one, other)[0, 1])
