"""A lasting step up in what an asset can give, as when it is enlarged."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.stats import linregress

from schemas.base import Record
from tasks.arrays import FloatArray, IntArray
from tasks.power.days import daily_noise

_LEAST_FACTOR, _MOST_FACTOR = 1.15, 5.0
_LEAST_PEAK_FACTOR = 1.25
_SIDE_DAYS = 7
_FEWEST_DAYS_BEFORE = 14
_FEWEST_PEAK_DAYS_BEFORE = 45
_LEVEL_DAYS = 30
_LEAST_DEVIATIONS = 5.0
_MOST_WASHING_FACTOR, _DRY_SEASON_DAYS = 1.5, 240


class Growth(Record):
    asset: int
    time_s: int
    factor: float


def _sharpest_rise(values: FloatArray, fewest_before: int) -> int | None:
    if len(values) < fewest_before + _SIDE_DAYS:
        return None
    total, at = np.cumsum(values), np.arange(fewest_before, len(values) - _SIDE_DAYS + 1)
    excess = at * total[-1] / len(values) - total[at - 1]
    return int(at[np.argmax(excess / np.sqrt(at * (len(values) - at)))])


def _known(values: FloatArray) -> tuple[IntArray, FloatArray]:
    days = np.flatnonzero(values > 0)
    return days, values[days]


def _began_dirty(values: FloatArray) -> bool:
    """A record that has only fallen may never have seen the panels clean."""
    if len(values) > _DRY_SEASON_DAYS:
        return False
    trend = linregress(np.arange(len(values)), np.log(values))
    return bool(trend.slope < -_LEAST_DEVIATIONS * trend.stderr)


def _in_index(index: FloatArray, peaks: FloatArray, solar: bool) -> tuple[int, float] | None:
    days, values = _known(index)
    if (at := _sharpest_rise(np.log(values), _FEWEST_DAYS_BEFORE)) is None:
        return None
    before, after = values[:at][-_LEVEL_DAYS:], values[at:][:_LEVEL_DAYS]
    factor = float(np.median(after) / np.median(before))
    doubt = daily_noise(np.log(values)) * np.sqrt(1 / len(before) + 1 / len(after))
    if not _LEAST_FACTOR <= factor <= _MOST_FACTOR or np.log(factor) < _LEAST_DEVIATIONS * doubt:
        return None
    if solar and factor < _MOST_WASHING_FACTOR and _began_dirty(values[:at]):
        return None
    # A cleaning or a repair only brings back a level that the asset had before.
    best_before = np.median(sliding_window_view(values[:at], _FEWEST_DAYS_BEFORE), axis=1).max()
    lasting = min(np.median(after[:_SIDE_DAYS]), np.median(values[-_SIDE_DAYS:]))
    sudden = np.median(after[:_SIDE_DAYS]) / np.median(before[-_SIDE_DAYS:]) > factor**0.7
    # A sensor that starts to read low raises the index too, but not the peaks of power.
    earlier, later = peaks[days[:at]], peaks[days[at:]]
    if solar:
        earlier, later = earlier[-_LEVEL_DAYS:], later[:_LEVEL_DAYS]
    higher = np.quantile(later, 0.9) > np.quantile(earlier, 0.9 if solar else 0.98) * factor**0.5
    found = sudden and higher and lasting > best_before * factor**0.5
    return (int(days[at]), factor) if found else None


def _in_peaks(peaks: FloatArray) -> tuple[int, float] | None:
    """With no resource, the day from which power has stood far above all that came before."""
    days, values = _known(peaks)
    record = np.maximum.accumulate(values)
    for at in np.flatnonzero(values[1:] > _LEAST_PEAK_FACTOR * record[:-1]) + 1:
        after = values[at:][:_LEVEL_DAYS]
        if at < _FEWEST_PEAK_DAYS_BEFORE or len(after) < _SIDE_DAYS:
            continue
        high = np.quantile(after, 0.8)
        factor = float(high / np.quantile(values[:at][-_LEVEL_DAYS:], 0.8))
        if high > _LEAST_PEAK_FACTOR * record[at - 1] and factor <= _MOST_FACTOR:
            return int(days[at]), min(factor, float(after.max() / values[:at][-_LEVEL_DAYS:].max()))
    return None


def find_step_up(index: FloatArray, peaks: FloatArray, solar: bool) -> tuple[int, float] | None:
    """Its first day and its factor, from the daily performance and the daily peaks of power."""
    return _in_index(index, peaks, solar) if np.isfinite(index).any() else _in_peaks(peaks)
