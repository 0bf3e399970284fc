"""Whole-hour errors of a PV logger's clock, such as daylight saving that its stamps deny."""

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S

WINDOW_DAYS = 15
_LEAST_JUMP_H = 0.7


def _middays(
    time: IntArray, values: FloatArray, days: IntArray, utc_offset_s: int
) -> tuple[FloatArray, FloatArray]:
    """The middle of each day's light, as a phase, and how much light there was.

    Values saturate at 5% of the peak, so that only dawn and dusk count. Those do not depend on
    clouds or on the way the panels face.
    """
    lit = np.clip(np.nan_to_num(values) / 0.05, 0, 1)
    day = (time + utc_offset_s) // DAY_S - days[0]
    inside = (day >= 0) & (day < len(days))
    angle = 2 * np.pi * (time % DAY_S) / DAY_S
    sine, cosine, total = (
        np.bincount(day[inside], (lit * part)[inside], len(days))
        for part in (np.sin(angle), np.cos(angle), 1.0)
    )
    return np.arctan2(sine, cosine), total.astype(float)


def _whole_hours(lag_hours: FloatArray) -> IntArray:
    """Seasons and shade move the lag slowly, even past the half hour. Only a clock jumps."""
    crossings = np.flatnonzero(np.diff(np.round(lag_hours))) + 1
    jumps = [
        at
        for at in crossings
        if abs(np.median(lag_hours[at:][:WINDOW_DAYS]) - np.median(lag_hours[:at][-WINDOW_DAYS:]))
        >= _LEAST_JUMP_H
    ]
    spells = np.split(lag_hours, jumps)
    return np.concatenate([np.full(len(spell), round(np.median(spell))) for spell in spells])


def clock_errors_s(
    time: IntArray,
    power_kw_per_kw: FloatArray,
    weather_time: IntArray,
    irradiance_w_m2: FloatArray,
    utc_offset_s: int,
) -> IntArray:
    """How far each row's stamp runs ahead of the weather. Times are the middles of intervals."""
    from scipy.ndimage import median_filter

    day = (time + utc_offset_s) // DAY_S
    days = np.arange(day.min(), day.max() + 1)
    logged, produced = _middays(time, power_kw_per_kw, days, utc_offset_s)
    true, shone = _middays(weather_time, irradiance_w_m2 / 1000, days, utc_offset_s)
    usable = (shone > 3) & (produced > 0.5 * np.median(produced)) & (produced > 0)
    if usable.sum() < 5:
        return np.zeros(len(time), dtype=np.int64)
    lag_hours = ((logged - true + np.pi) % (2 * np.pi) - np.pi)[usable] * 12 / np.pi
    smooth = median_filter(lag_hours, WINDOW_DAYS, mode="mirror")
    # A steady fraction of an hour comes from shade or from the stamps' convention.
    fraction = np.angle(np.exp(2j * np.pi * smooth).mean()) / (2 * np.pi)
    whole = _whole_hours(smooth - fraction)
    nearest = np.minimum(np.searchsorted(days[usable], day), len(whole) - 1)
    return whole[nearest] * HOUR_S


def clock_jumps(time: IntArray, errors_s: IntArray) -> list[tuple[int, int]]:
    """The time and size, in seconds, of each change between errors that last two weeks."""
    starts = np.flatnonzero(np.diff(errors_s, prepend=errors_s[0] - 1))
    starts = starts[np.diff(time[starts], append=time[-1]) >= (WINDOW_DAYS - 1) * DAY_S]
    jumps = zip(time[starts[1:]], np.diff(errors_s[starts]), strict=True)
    return [(int(at), int(jump)) for at, jump in jumps if jump]
