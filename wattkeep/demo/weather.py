"""Simulated hourly weather and demand around monthly means."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import signal, special

from tasks.arrays import FloatArray


@dataclass(frozen=True)
class TrueClimate:
    """Monthly values run from January to December."""

    latitude: float
    longitude: float
    wind_m_s: Sequence[float]
    temperature_c: Sequence[float]
    irradiance_w_m2: Sequence[float] | None = None
    """On the panels, as a mean over day and night."""
    rain_days_per_year: float = 0.0


def persistent_noise(random: np.random.Generator, size: int, memory_hours: float) -> FloatArray:
    """Standard normal, with a correlation that fades over the given time."""
    keep = np.exp(-1 / memory_hours)
    shocks = np.sqrt(1 - keep**2) * random.standard_normal(size)
    return np.asarray(signal.lfilter([1], [1, -keep], shocks))


def _monthly(values: Sequence[float], time: pl.Series) -> FloatArray:
    return np.asarray(values, dtype=np.float64)[time.dt.month().to_numpy() - 1]


def _solar_hour(climate: TrueClimate, time: pl.Series) -> FloatArray:
    return np.asarray((time.dt.hour().to_numpy() + 0.5 + climate.longitude / 15) % 24)


def _sunshine(climate: TrueClimate, time: pl.Series, random: np.random.Generator) -> FloatArray:
    """A day's arc under passing haze, with a mean of 1."""
    year_angle = 2 * np.pi * (time.dt.ordinal_day().to_numpy() + 10) / 365
    declination, latitude = np.radians(-23.45 * np.cos(year_angle)), np.radians(climate.latitude)
    hour_angle = np.radians(15 * (_solar_hour(climate, time) - 12))
    sunset_angle = np.arccos(-np.tan(latitude) * np.tan(declination))
    arc = np.maximum(0, np.cos(hour_angle) - np.cos(sunset_angle))
    mean_arc = (np.sin(sunset_angle) - sunset_angle * np.cos(sunset_angle)) / np.pi
    haze = special.ndtr(persistent_noise(random, len(time), 24)) ** 3
    return np.asarray(arc / mean_arc * (1 - 0.4 * haze) / 0.9)


def simulate_weather(
    climate: TrueClimate, time: pl.Series, random: np.random.Generator
) -> pl.DataFrame:
    size = len(time)
    # Rayleigh wind: a Weibull law of shape 2.
    gusts = np.sqrt(-4 / np.pi * special.log_ndtr(persistent_noise(random, size, 20)))
    afternoon = np.cos(2 * np.pi * (_solar_hour(climate, time) - 15) / 24)
    warmth = 5 * afternoon + 2 * persistent_noise(random, size, 60)
    columns = {
        "time": time,
        "wind_speed_m_s": _monthly(climate.wind_m_s, time) * gusts,
        "air_temperature_c": _monthly(climate.temperature_c, time) + warmth,
    }
    if climate.irradiance_w_m2:
        sunshine = _sunshine(climate, time, random)
        columns["irradiance_w_m2"] = _monthly(climate.irradiance_w_m2, time) * sunshine
        columns["precipitation_mm"] = 12.0 * (
            random.random(size) < climate.rain_days_per_year / 8760
        )
    return pl.DataFrame(columns)


def simulate_demand(
    monthly_kw: Sequence[float], climate: TrueClimate, time: pl.Series, random: np.random.Generator
) -> pl.DataFrame:
    """A village's day, with an assumed evening peak."""
    angle = 2 * np.pi * (_solar_hour(climate, time) - 19.5) / 24
    shape = 1 + 0.25 * np.cos(angle + 0.5) + 0.2 * np.cos(2 * angle)
    noise = 1 + 0.06 * persistent_noise(random, len(time), 4)
    return pl.DataFrame({"time": time, "load_kw": _monthly(monthly_kw, time) * shape * noise})
