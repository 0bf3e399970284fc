"""Weather years for the simulators: sampled by the hour, then reduced to days."""

from dataclasses import dataclass, fields

import numpy as np

from tasks.arrays import FloatArray
from tasks.plant.calendar import MONTH_HOURS, MONTH_STARTS, YEAR_DAYS

_MONTH_DAYS, _MONTH_STARTS = MONTH_HOURS // 24, MONTH_STARTS // 24
_LOWEST_CELL_C = 5.0
"""The published stress is proportional to °C. Frost must not heal a panel."""
# Rows of a weather year. Stresses and wind are relative to their long-run means.
STEADY, HEAT, LOAD, WIND, RAIN_CHANCE, KWH_PER_KW = range(6)
STRESS_OF = (HEAT, STEADY, LOAD, LOAD, LOAD, STEADY)
"""The row that wears each element."""


@dataclass(frozen=True)
class Hours:
    """Whole years of weather. Each array is by year, day and hour."""

    irradiance_w_m2: FloatArray
    air_temperature_c: FloatArray
    wind_speed_m_s: FloatArray


def sample_around(typical: Hours, years: int, chance: np.random.Generator) -> Hours:
    """Section 3.4.2.1: a normal law around each hour, a sixth as wide as its month's range."""
    sampled = {}
    for field in fields(typical):
        values = getattr(typical, field.name)
        low = np.minimum.reduceat(values.min(axis=0), _MONTH_STARTS).repeat(_MONTH_DAYS, axis=0)
        high = np.maximum.reduceat(values.max(axis=0), _MONTH_STARTS).repeat(_MONTH_DAYS, axis=0)
        centres = values[np.arange(years) % len(values)]
        sampled[field.name] = centres + chance.standard_normal(centres.shape) * (high - low) / 6
    for name in ("irradiance_w_m2", "wind_speed_m_s"):
        sampled[name] = np.maximum(sampled[name], 0)
    return Hours(**sampled)


def cell_temperature_c(hours: Hours) -> FloatArray:
    """Equations 3 and 4, with Sandia's constants for glass-backed panels on an open rack."""
    heating = np.exp(-3.47 - 0.0594 * hours.wind_speed_m_s) + 3 / 1000
    return hours.air_temperature_c + hours.irradiance_w_m2 * heating


def daylight_cell_temperature_c(hours: Hours) -> FloatArray:
    """The mean of each day's sunlit hours."""
    sunlit = hours.irradiance_w_m2 > 0
    total = (cell_temperature_c(hours) * sunlit).sum(axis=-1)
    return np.maximum(total / np.maximum(sunlit.sum(axis=-1), 1), _LOWEST_CELL_C)


def relative(values: FloatArray) -> FloatArray:
    mean = values.mean()
    return values / mean if mean > 0 else np.ones_like(values)


def weather_years(hours: Hours, kw_per_kw: FloatArray) -> FloatArray:
    """By year, row and day. Calibration absorbs the constants that the stresses are divided by."""
    years = np.ones((len(kw_per_kw), KWH_PER_KW + 1, YEAR_DAYS))
    years[:, KWH_PER_KW] = np.maximum(kw_per_kw, 0).sum(axis=-1)
    years[:, HEAT] = relative(daylight_cell_temperature_c(hours))
    years[:, LOAD] = relative(years[:, KWH_PER_KW])
    years[:, WIND] = relative(hours.wind_speed_m_s.mean(axis=-1))
    years[:, RAIN_CHANCE] = 0.0
    return years


def monthly_mean(daily: FloatArray) -> FloatArray:
    """Each day of a year, with its month's mean."""
    return (np.add.reduceat(daily, _MONTH_STARTS) / _MONTH_DAYS).repeat(_MONTH_DAYS)
