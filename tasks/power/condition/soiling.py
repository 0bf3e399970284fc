"""How fast panels soil, from the slope of daily performance between cleanings."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from tasks.arrays import BoolArray, FloatArray, IntArray

_SIDE_DAYS = 5
_FEWEST_SPELL_DAYS = 10
_FEWEST_SPELLS = 3
_LEAST_DEVIATIONS = 3.0
_LEAST_RATE_PER_DAY = 1e-4


@dataclass(frozen=True)
class SoilingFit:
    rate_per_day: float
    spells: int
    cleanings: IntArray
    """The first clean days."""
    loss: FloatArray
    """For each day."""


def recoveries(index: FloatArray) -> IntArray:
    """Days on which performance steps up by more than noise: cleanings that no log shows."""
    days = np.flatnonzero(np.isfinite(index))
    if len(days) < 2 * _SIDE_DAYS + 1:
        return days[:0]
    values = index[days]
    noise = 1.05 * np.median(np.abs(np.diff(values)))
    windows = sliding_window_view(values, _SIDE_DAYS)
    medians, means = np.median(windows, axis=1), windows.mean(axis=1)
    rise, sharp = (level[_SIDE_DAYS:] - level[:-_SIDE_DAYS] for level in (medians, means))
    peak = sliding_window_view(np.pad(sharp, _SIDE_DAYS, mode="edge"), 2 * _SIDE_DAYS + 1)
    found = (rise > max(3 * noise, 0.01)) & (sharp >= peak.max(axis=1))
    return days[np.flatnonzero(found) + _SIDE_DAYS]


def _slope(days: IntArray, values: FloatArray) -> float:
    """Theil and Sen's, of the logarithm: each day's dust takes a share of what is left."""
    return float(stats.theilslopes(np.log(values), days).slope)


def fit_soiling(index: FloatArray, cleaned: BoolArray) -> SoilingFit | None:
    """`cleaned` marks days of rain or of logged cleaning. None unless the decline is consistent."""
    # Cleaning may come at any hour, so its own day belongs to neither spell.
    known = np.flatnonzero(cleaned) + 1
    seen = [day for day in recoveries(index) if not (np.abs(known - day) <= 2).any()]
    cleanings = np.union1d(known, np.array(seen, dtype=np.int64))
    day = np.arange(len(index))
    spell = np.searchsorted(cleanings, day, side="right")
    usable = (index > 0) & ~cleaned
    spells = [day[usable & (spell == number)] for number in range(len(cleanings) + 1)]
    spells = [days for days in spells if len(days) >= _FEWEST_SPELL_DAYS]
    if len(spells) < _FEWEST_SPELLS:
        return None
    rates = -np.array([_slope(days, index[days]) for days in spells])
    weights = np.array([len(days) for days in spells], dtype=float)
    weights /= weights.sum()
    rate = float(np.sum(weights * rates))
    doubt = np.sqrt(np.sum(weights**2 * (rates - rate) ** 2) * len(rates) / (len(rates) - 1))
    # With few spells the doubt is itself doubtful, as in Student's t.
    if rate < max(_LEAST_DEVIATIONS * (1 + 3 / len(rates)) * doubt, _LEAST_RATE_PER_DAY):
        return None
    dry_days = np.where(cleaned, 0, day - np.append(0, cleanings)[spell])
    loss = -np.expm1(-rate * dry_days)
    # Dust saturates. No loss is claimed beyond what performance has shown.
    high, low = np.nanquantile(index, [0.95, 0.01])
    return SoilingFit(rate, len(spells), cleanings, np.minimum(loss, min(1 - low / high, 0.9)))
