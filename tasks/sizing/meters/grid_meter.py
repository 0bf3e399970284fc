"""A meter at the grid connection, which reads the load less what the site makes itself.

Arrays are by day and hour, in kW. Thresholds are assumptions.
"""

from typing import Literal

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.sizing.meters.days import daily_means, departures, estimated, reads_nought, regression

Verdict = Literal["grid", "doubtful", "load"]

_ONE_FOR_ONE = (-1.35, -0.65)
_SURE_ERRORS, _DOUBTFUL_ERRORS = -8.0, -4.0
_LEAST_SHARE = 0.01
_LIT_KW_PER_KW = 0.03
_NEARLY_ALL, _BRIGHTER_THAN_USUAL = 0.9, 1.15
_BLURRED_SLOPE, _BLURRED_CORRELATION = -0.3, -0.5


def _falls_one_for_one(read_kw: FloatArray, made_kw: FloatArray) -> bool:
    """Also from hour to hour: heating and lighting answer to the day's weather, and a meter to
    every cloud."""
    read, made = departures(np.where(reads_nought(read_kw), np.nan, read_kw), made_kw)
    fits = regression(read, made), regression(np.diff(read), np.diff(made))
    low, high = _ONE_FOR_ONE
    return all(low < slope < high and errors < _SURE_ERRORS for slope, _, errors in fits)


def _empty_in_sunshine(read_kw: FloatArray, sun: FloatArray) -> bool:
    """Street lights are off by day too, but on dull days as on bright ones."""
    known = np.isfinite(read_kw + sun)
    empty = (reads_nought(read_kw) | (read_kw < 0)) & known
    lit = sun[empty] > _LIT_KW_PER_KW
    if empty.sum() <= _LEAST_SHARE * known.sum() or lit.mean() < _NEARLY_ALL:
        return False
    usual = np.where(known, sun, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return bool(sun[empty].sum() > _BRIGHTER_THAN_USUAL * empty.sum(axis=0) @ usual)


def judge(read_kw: FloatArray, made_kw: FloatArray, sun: FloatArray) -> Verdict:
    """`sun` is the yield per kW of panels, whether the site is known to have any or not."""
    exporting = (read_kw < 0) & ~reads_nought(read_kw)
    exports = exporting.sum() > _LEAST_SHARE * np.isfinite(read_kw).sum()
    exports_own = exports and (made_kw[exporting] > 0).mean() > _NEARLY_ALL
    if _falls_one_for_one(read_kw, made_kw) or exports_own:
        return "grid"
    # A battery behind the meter blurs the hours, but not the days.
    slope, correlation, errors = regression(*departures(daily_means(read_kw), daily_means(made_kw)))
    follows = correlation < _BLURRED_CORRELATION and errors < _DOUBTFUL_ERRORS
    by_day = follows and _ONE_FOR_ONE[0] < slope < _BLURRED_SLOPE
    return "doubtful" if by_day or exports or _empty_in_sunshine(read_kw, sun) else "load"


def whole_load(
    read_kw: FloatArray, own_kw: FloatArray, weekend: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """The load, and the hours in which a meter that counts no export hid it below `own_kw`."""
    nought, load_kw = reads_nought(read_kw), np.maximum(read_kw + own_kw, 0)
    counts_exports = ((read_kw < 0) & ~nought).sum() > (nought & (own_kw > 0)).sum()
    hidden = nought & (own_kw > 0) & ~counts_exports
    return np.fmin(estimated(load_kw, hidden, weekend), load_kw), hidden
