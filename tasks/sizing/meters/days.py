"""Arrays by local day and clock hour, in which NaN means unknown."""

import numpy as np
from scipy import ndimage

from tasks.arrays import BoolArray, FloatArray
from tasks.power.tables import ratio

_NEAREST_DAYS = 14
_AROUND_DAYS = 15
_FEWEST_DAYS_TO_PART_WEEKENDS = 56
_NOUGHT_SHARE = 0.01


def mean_around(values: FloatArray, days: int = _AROUND_DAYS) -> FloatArray:
    """At the same hour of the days around."""
    total, count = (
        ndimage.uniform_filter1d(each, days, axis=0, mode="constant")
        for each in (np.nan_to_num(values), np.isfinite(values).astype(float))
    )
    return ratio(total, np.where(count > 0.5 / days, count, 0))


def daily_means(values: FloatArray) -> FloatArray:
    """Of the days that are nearly whole."""
    known = np.isfinite(values).sum(axis=1)
    return ratio(np.nansum(values, axis=1), np.where(known >= 20, known, 0))


def departures(first: FloatArray, second: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of each from its usual value at that season and hour, where both are known."""
    first, second = (np.where(np.isfinite(first + second), v, np.nan) for v in (first, second))
    return first - mean_around(first), second - mean_around(second)


def regression(effect: FloatArray, cause: FloatArray) -> tuple[float, float, float]:
    """Slope through the origin, correlation, and the standard errors by which that is off 0."""
    both = np.isfinite(effect + cause)
    y, x = effect[both], cause[both]
    if min(x @ x, y @ y) < 1e-9:
        return 0.0, 0.0, 0.0
    correlation = x @ y / np.sqrt((x @ x) * (y @ y))
    return float(x @ y / (x @ x)), float(correlation), float(correlation * np.sqrt(len(x)))


def reads_nought(load_kw: FloatArray) -> BoolArray:
    """A dead meter may still show a trace."""
    live = load_kw[load_kw > 0]
    return np.abs(load_kw) <= (_NOUGHT_SHARE * np.median(live) if len(live) else 0)


def replay(column: FloatArray, *, wraps: bool) -> FloatArray:
    """Each gap takes the nearest values in turn. Real days keep the peaks that means lose."""
    known, missing = np.flatnonzero(np.isfinite(column)), np.flatnonzero(np.isnan(column))
    filled, days = column.copy(), len(column)
    if len(known) and len(missing):
        count = min(len(known), _NEAREST_DAYS)
        if wraps:
            apart = np.abs((missing[:, None] - known + days // 2) % days - days // 2)
            nearest = np.argsort(apart, axis=1, kind="stable")
            chosen = nearest[np.arange(len(missing)), missing % count]
        else:
            first = np.clip(np.searchsorted(known, missing) - count // 2, 0, len(known) - count)
            chosen = first + missing % count
        filled[missing] = column[known[chosen]]
    return filled


def estimated(
    load_kw: FloatArray, hidden: BoolArray, weekend: BoolArray, least_seen: float = 0.05
) -> FloatArray:
    """Hidden hours from like days nearby. One seen on a lesser share takes the base load."""
    seen_kw, recorded = np.where(hidden, np.nan, load_kw), np.isfinite(load_kw) | hidden
    parted = recorded.any(axis=1).sum() >= _FEWEST_DAYS_TO_PART_WEEKENDS
    result = np.full(load_kw.shape, np.nan)
    for days in (weekend, ~weekend) if parted else (np.ones(len(weekend), bool),):
        own = seen_kw[days]
        often = np.isfinite(own).sum(axis=0) > least_seen * recorded[days].sum(axis=0)
        if often.any():
            seen = np.column_stack([replay(hour, wraps=False) for hour in own.T[often]])
            whole = np.tile(seen[:, [seen.mean(axis=0).argmin()]], 24)
            whole[:, often] = seen
            result[days] = whole
    return np.where(hidden, result, load_kw)
