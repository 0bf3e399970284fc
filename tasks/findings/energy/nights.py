"""Turbines that are stopped or held down by night alone, as permits for noise and bats demand."""

import numpy as np
from scipy import ndimage

from tasks.arrays import BoolArray
from tasks.power.days import LocalDays

_EVENING_HOUR, _MORNING_HOUR = 18, 8
_WINDOW_DAYS = 31
_FEWEST_NIGHTS, _FEWEST_HOURS_A_NIGHT = 6, 4
_MOST_BY_DAY = 0.15
"""Of the hours in which it was held back. Faults would put 40% there."""


def is_night(days: LocalDays) -> BoolArray:
    return (days.clock_hour >= _EVENING_HOUR) | (days.clock_hour < _MORNING_HOUR)


def held_by_night(held_back: BoolArray, days: LocalDays) -> BoolArray:
    """Those of these hours that came night after night, in weeks when next to none came by day."""
    night = is_night(days)
    by_night, by_day = days.sums(held_back & night), days.sums(held_back & ~night)
    nights, by_night, by_day = (
        ndimage.convolve1d(each.astype(float), np.ones(_WINDOW_DAYS), mode="constant")
        for each in (by_night >= _FEWEST_HOURS_A_NIGHT, by_night, by_day)
    )
    ruled = (nights >= _FEWEST_NIGHTS) & (by_day <= _MOST_BY_DAY * (by_day + by_night))
    return ruled[:, days.of_hour] & night & held_back
