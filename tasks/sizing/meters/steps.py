"""A lasting change in the level of a load, apart from its seasons. Thresholds are assumptions."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.plant.calendar import YEAR_DAYS
from tasks.power.tables import coalesce, group_means
from tasks.sizing.meters.days import daily_means, mean_around

SIDE_DAYS = 21
FEWEST_DAYS = 7
LEAST_FACTOR = 1.3
LEAST_ROUGH_FACTOR = 1.6
"""Where whole months differ, or the two ends of one year."""
_MOST_FACTOR = 10.0
_SHARP_SHARE = 0.7
_LEAST_DEVIATIONS, _LEAST_LONE_DEVIATIONS = 4.0, 10.0
"""The second is for want of an earlier year: the first cold spell can add half to a heated load."""
_SEASON_SHIFT_DAYS = 28
_LONGEST_HOLIDAY_DAYS = 100
_LEAST_FALL_DAYS = 42
_FLOOR_SHARE = 0.02


class LoadStep(NamedTuple):
    day: int
    factor: float
    proven: bool
    """The same season of another year shows that it is no season."""


def _log_levels(load_kw: FloatArray, days: int) -> FloatArray:
    """Of the mean over the days around each day, if most of them are known."""
    daily = daily_means(load_kw)
    floor = _FLOOR_SHARE * np.nanmean(daily) if (daily > 0).any() else np.nan
    enough = mean_around(np.isfinite(daily).astype(float), days) > 0.6
    return np.where(enough, np.log(np.maximum(mean_around(daily, days), floor)), np.nan)


def _rises(levels: FloatArray, days: int) -> FloatArray:
    """By day: the mean over the days from it on, against that over the days before."""
    half = days // 2
    padded = np.pad(levels, half + 1, constant_values=np.nan)
    return padded[days : days + len(levels)] - padded[: len(levels)]


def _beyond_last_year(levels: FloatArray, day: int, sign: float) -> float:
    """How far a day's level lies beyond all that was seen in that season a year before."""
    middle = day - YEAR_DAYS
    season = levels[max(middle - _SEASON_SHIFT_DAYS, 0) : max(middle + _SEASON_SHIFT_DAYS + 1, 0)]
    season = season[np.isfinite(season)]
    return float(np.min(sign * (levels[day] - season))) if len(season) else np.nan


def _span(levels: FloatArray) -> tuple[int, int]:
    known = np.flatnonzero(np.isfinite(levels))
    return int(known[0]), int(known[-1])


def _judged(levels: FloatArray, day: int, rise: float, scatter: float) -> LoadStep | None:
    sign, size, half = np.sign(rise), abs(rise), SIDE_DAYS // 2
    first, end = _span(levels)
    last = min(end, day + YEAR_DAYS - 2 * _SEASON_SHIFT_DAYS)
    if last - day < (_LEAST_FALL_DAYS if sign < 0 else FEWEST_DAYS * 2):
        return None
    before, after = sign * levels[: day - half], sign * levels[day + half : last + 1]
    if np.nanmedian(after[:_LONGEST_HOLIDAY_DAYS]) - before[-1] < size / 2:
        return None
    factor = float(np.exp(rise))
    if last - first >= YEAR_DAYS + SIDE_DAYS:
        beyond = [_beyond_last_year(levels, each, sign) for each in range(last, day + half, -7)]
        if known := [each for each in beyond if np.isfinite(each)]:
            return (
                LoadStep(day, factor, True) if min(known[0], np.median(known)) > size / 2 else None
            )
    if size < min(_LEAST_LONE_DEVIATIONS * scatter, np.log(LEAST_ROUGH_FACTOR)):
        return None
    if abs(last - first - YEAR_DAYS) < SIDE_DAYS:
        # A year's seasons end where they began. A fall may still be a long holiday.
        proven = bool(sign > 0 or last - day > _LONGEST_HOLIDAY_DAYS)
        return LoadStep(day, factor, proven) if after[-1] - before[first] > size / 2 else None
    return LoadStep(day, factor, False) if np.nanmin(after) - np.nanmax(before) > size / 2 else None


def find_step(load_kw: FloatArray, least_factor: float = LEAST_FACTOR) -> LoadStep | None:
    """The largest that is sharp, stands out of the weeks' scatter, and has lasted."""
    levels, weeks = _log_levels(load_kw, SIDE_DAYS), _log_levels(load_kw, FEWEST_DAYS)
    rises, sharp = _rises(levels, SIDE_DAYS), _rises(weeks, FEWEST_DAYS)
    if not np.isfinite(rises + sharp).any():
        return None
    scatter = 1.48 * np.nanmedian(np.abs(sharp)) * np.sqrt(FEWEST_DAYS / SIDE_DAYS)
    size = np.abs(rises)
    fitting = size > max(np.log(least_factor), _LEAST_DEVIATIONS * scatter)
    fitting &= np.sign(rises) * sharp > _SHARP_SHARE * size
    fitting[:SIDE_DAYS] = False
    while fitting.any():
        day = int(np.argmax(np.where(fitting, size + np.abs(sharp), 0)))
        if step := _judged(levels, day, float(rises[day]), scatter):
            return step
        fitting[max(day - SIDE_DAYS, 0) : day + SIDE_DAYS] = False
    return None


def drift_factor(load_kw: FloatArray) -> float | None:
    """The newest level over that of a year before, where it lies far outside that season."""
    overlaps = np.isfinite(daily_means(load_kw)).sum() >= YEAR_DAYS + 3 * SIDE_DAYS
    if np.isnan(levels := _log_levels(load_kw, 3 * SIDE_DAYS if overlaps else SIDE_DAYS)).all():
        return None
    rise, fall = (_beyond_last_year(levels, _span(levels)[1], sign) for sign in (1, -1))
    if rise > np.log(LEAST_FACTOR if overlaps else LEAST_ROUGH_FACTOR):
        return float(np.exp(rise))
    return float(np.exp(-fall)) if overlaps and fall > np.log(LEAST_FACTOR) else None


def at_new_level(load_kw: FloatArray, day: int, weekend: BoolArray) -> tuple[FloatArray, float]:
    """Earlier days keep their seasons, and take the new level and the new course of the day."""
    known = np.flatnonzero(np.isfinite(load_kw).any(axis=1))
    sides = known[known < day][-SIDE_DAYS:], known[known >= day][:SIDE_DAYS]
    group = 24 * weekend[:, None] + np.arange(24)
    before, after = (group_means(group[s].ravel(), load_kw[s].ravel(), 48) for s in sides)
    old_kw, new_kw = (float(np.nanmean(load_kw[side])) for side in sides)
    factor = new_kw / old_kw if old_kw else np.inf
    scale = factor if factor < _MOST_FACTOR else 1.0
    raised = np.maximum(scale * load_kw + coalesce(after - scale * before, 0)[group], 0)
    return np.where(np.arange(len(load_kw))[:, None] < day, raised, load_kw), factor
