"""The sun as a check on clocks."""

from datetime import date

import numpy as np

_DAYS_EACH_SIDE = 14
_LEAST_SHIFT_H = 0.7


def clock_shifts(days: list[date], midday_h: list[float]) -> list[tuple[date, float]]:
    """Days on which the middle of the daylight jumps, and by how many hours.

    The sun moves it by under 10 minutes in four weeks; a clock change moves it by an hour at once.
    """
    if len(days) < 2 * _DAYS_EACH_SIDE:
        return []
    windows = np.lib.stride_tricks.sliding_window_view(np.array(midday_h), _DAYS_EACH_SIDE)
    middle, mean = np.median(windows, axis=1), windows.mean(axis=1)
    jump = middle[_DAYS_EACH_SIDE:] - middle[:-_DAYS_EACH_SIDE]
    sharpness = np.abs(mean[_DAYS_EACH_SIDE:] - mean[:-_DAYS_EACH_SIDE])
    shifts = []
    while (candidates := np.flatnonzero(np.abs(jump) >= _LEAST_SHIFT_H)).size:
        at = int(candidates[sharpness[candidates].argmax()])
        shifts.append((days[at + _DAYS_EACH_SIDE], float(jump[at])))
        jump[max(at - _DAYS_EACH_SIDE, 0) : at + _DAYS_EACH_SIDE] = 0
    return sorted(shifts)
