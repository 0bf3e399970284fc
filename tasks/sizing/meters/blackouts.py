"""Hours in which the meter read nought because the supply had failed, and not the demand.

Arrays are by day and hour. Thresholds are assumptions.
"""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from tasks.arrays import BoolArray, FloatArray
from tasks.sizing.meters.days import (
    daily_means,
    departures,
    estimated,
    mean_around,
    reads_nought,
    regression,
)

_LONGEST_HOURS = 14 * 24
"""A longer rest is a closed season."""
_HABIT_SHARE = 0.8
_HABIT_WEEKS = 7
_SCHEDULED_SHARE = 0.25
_RARE_SHARE, _MOST_SHARE = 0.1, 0.6
_STEADY_SPREAD = 0.4
_RAGGED_HOURS = 0.6
_DULL_CORRELATION, _DULL_ERRORS = -0.3, -3.5
_LEAST_SEEN_SHARE = 0.15
"""An hour of the day that is lit more seldom is lit only in part, as the supply flickers."""


class Zeros(NamedTuple):
    dark: BoolArray
    """Blackouts."""
    idle: BoolArray
    """Taken as real."""
    doubtful: bool
    """The idle hours keep no clear timetable."""


def _runs_with(mask: BoolArray, marked: BoolArray) -> BoolArray:
    """The whole runs of `mask` that hold a marked hour."""
    labels = ndimage.label(mask.ravel())[0].reshape(mask.shape)
    return mask & np.isin(labels, labels[marked & mask])


def _habit(nought: FloatArray) -> FloatArray:
    """The share of noughts at that hour, on the days around or on that weekday."""
    weekly = np.empty_like(nought)
    for weekday in range(min(7, len(nought))):
        own = nought[weekday::7]
        enough = np.isfinite(own).sum(axis=0) >= 2
        weekly[weekday::7] = np.where(enough, mean_around(own, _HABIT_WEEKS), np.nan)
    return np.fmax(mean_around(nought), weekly)


def _follows_dull_days(nought: FloatArray, supply: FloatArray) -> bool:
    """A battery runs out sooner after a dull day. The night is counted from noon to noon."""
    nights = np.roll(nought.ravel(), -12).reshape(nought.shape)
    _, correlation, errors = regression(*departures(daily_means(nights), daily_means(supply)))
    return correlation < _DULL_CORRELATION and errors < _DULL_ERRORS


def _is_steady(live_kw: FloatArray) -> bool:
    """A feeder's load is much the same from day to day. That of a charger or a machine is not."""
    usual_kw = mean_around(live_kw)
    return bool(np.nanmean(np.abs(live_kw - usual_kw)) < _STEADY_SPREAD * np.nanmean(live_kw))


def sort_zeros(load_kw: FloatArray, supply: FloatArray) -> Zeros:
    """`supply` is the site's own production, in any unit."""
    known, zero = np.isfinite(load_kw), reads_nought(load_kw)
    labels = ndimage.label(zero.ravel())[0].reshape(zero.shape)
    short = zero & (np.bincount(labels.ravel())[labels] <= _LONGEST_HOURS)
    counted = known & (short | ~zero)
    if not short.any() or zero.sum() == known.sum():
        return Zeros(np.zeros_like(zero), zero, doubtful=False)
    nought = np.where(counted, short, np.nan)
    if _follows_dull_days(nought, supply):
        return Zeros(short, zero & ~short, doubtful=False)
    habit = _habit(nought)
    scheduled = short & (habit >= _HABIT_SHARE)
    dark, ragged = short, False
    if scheduled.sum() > _SCHEDULED_SHARE * short.sum():
        # A holiday joins the nights around it.
        idle = _runs_with(short, scheduled)
        dark = short & ~idle
        open_days = (known & ~zero).any(axis=1, keepdims=True)
        off_time = open_days & counted & (idle != (habit > 0.5))
        ragged = off_time.sum() > _RAGGED_HOURS * len(np.unique(labels[idle]))
    share = dark.sum() / counted.sum()
    steady = _is_steady(np.where(zero, np.nan, load_kw))
    if share > _MOST_SHARE or (share > _RARE_SHARE and not steady) or ragged:
        return Zeros(np.zeros_like(zero), zero, doubtful=True)
    return Zeros(dark, zero & ~dark, doubtful=False)


def without_blackouts(load_kw: FloatArray, dark: BoolArray, weekend: BoolArray) -> FloatArray:
    """The hours in which one begins and ends are partly dark."""
    hidden = ndimage.binary_dilation(dark.ravel()).reshape(dark.shape) & np.isfinite(load_kw)
    return np.fmax(estimated(load_kw, hidden, weekend, _LEAST_SEEN_SHARE), load_kw)
