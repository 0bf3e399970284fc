"""Medians and spreads of arrays in which NaN means unknown."""

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.findings.energy.spells import start_of_excess
from tasks.power.days import MAD_TO_DEVIATION, known_median


def _at(ordered: FloatArray, index: IntArray) -> FloatArray:
    return np.take_along_axis(ordered, np.minimum(index, ordered.shape[-1] - 1), -1)


def median(values: FloatArray) -> FloatArray:
    """Along the last axis. Many times faster than `np.nanmedian` on short rows, and silent."""
    if values.ndim == 1 and len(known := np.sort(values[np.isfinite(values)])):
        return (known[(len(known) - 1) // 2] + known[len(known) // 2]) / 2
    return known_median(np.moveaxis(values, -1, 0))


def spread(values: FloatArray) -> FloatArray:
    """The standard deviation along the last axis, from the median absolute deviation."""
    return MAD_TO_DEVIATION * median(np.abs(values - median(values)[..., None]))


def median_of_others(values: FloatArray) -> FloatArray:
    """For each row, the median of the other rows. Equal values count as one sensor's copies."""
    across = np.ascontiguousarray(np.moveaxis(values, 0, -1))
    order = np.argsort(np.where(np.isnan(across), np.inf, across))
    ordered = np.take_along_axis(across, order, -1)
    new = np.diff(ordered, prepend=np.nan) != 0
    distinct = np.sort(np.where(new, ordered, np.nan))
    rank = np.empty_like(order)
    np.put_along_axis(rank, order, np.cumsum(new, -1) - 1, -1)
    count = np.isfinite(distinct).sum(-1, keepdims=True) - np.isfinite(across)
    low, high = (_at(distinct, i + (i >= rank)) for i in ((count - 1) // 2, count // 2))
    return np.moveaxis(np.where(count > 0, (low + high) / 2, np.nan), -1, 0)


def latest(values: FloatArray, count: int, within: int) -> FloatArray:
    """The last `count` known values among the last `within`; all NaN where there are fewer."""
    recent = values[..., -within:]
    known = np.isfinite(recent)
    last = np.take_along_axis(recent, np.argsort(known, kind="stable")[..., -count:], -1)
    return np.where(known.sum(-1, keepdims=True) >= count, last, np.nan)


def onset(change: FloatArray, size: float) -> int:
    """The first day of the closing run that lies nearer to `size` than to zero."""
    return start_of_excess(np.clip(change / size, -0.5, 1.5) - 0.5)


def closing_run(holds: FloatArray) -> int:
    """The first day that holds (1) after the last that does not (0)."""
    start = int(np.flatnonzero(holds == 0).max(initial=-1)) + 1
    return start + int((holds[start:] == 1).argmax())
