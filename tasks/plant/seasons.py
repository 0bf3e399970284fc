"""What each calendar month is usually like at the site."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from schemas.base import Technology
from schemas.plan.power import ForecastDay
from tasks.arrays import FloatArray
from tasks.plant.calendar import (
    MONTH_HOURS,
    MONTH_OF_HOUR,
    WORKING_HOURS,
    is_working_hour,
    local_hours,
    means_by_month,
)
from tasks.plant.prices import planned_stop_kwh

WEATHER_SIGNALS = ("air_temperature_c", "irradiance_w_m2", "humidity_pct")
_WIND_CLASS_LIMITS_M_S = (6, 8)


@dataclass(frozen=True)
class Seasons:
    """One technology's calendar months at a site."""

    kw_per_kw: FloatArray
    working_hours_kw_per_kw: FloatArray
    weather: Mapping[str, FloatArray] = field(default_factory=dict)
    """Monthly means of the signals that are known."""
    wind_classes: FloatArray | None = None
    """Each month's share of hours up to 6, up to 8 and above 8 m/s."""

    def stop_kwh_per_kw(self, hours: float, *, planned: bool) -> FloatArray:
        """By month. A failure comes at any time of day, and planned work starts in the morning."""
        if not planned:
            return hours * self.kw_per_kw
        working_kwh = WORKING_HOURS * self.working_hours_kw_per_kw
        return planned_stop_kwh(24 * self.kw_per_kw, working_kwh, hours)


def yearly_mean(by_month: FloatArray) -> float:
    return float(np.average(by_month, weights=MONTH_HOURS))


def forecast_seasons(days: Sequence[ForecastDay], technology: Technology) -> Seasons:
    """From climatology where there is any, so that a windy week moves nothing."""
    days = [day for day in days if day.source == "climatology"] or days
    months = np.array([day.date.month - 1 for day in days], dtype=np.int64)
    whole = np.array([day.kwh_per_kw.get(technology, np.nan) for day in days])
    working = np.array([day.working_hours_kwh_per_kw.get(technology, np.nan) for day in days])
    return Seasons(
        means_by_month(months, whole.clip(0)) / 24,
        means_by_month(months, working.clip(0)) / WORKING_HOURS,
    )


def weather_seasons(yields: pl.DataFrame, timezone: str) -> Seasons:
    """From one technology's rows of the power stage's yields."""

    def signal(name: str) -> FloatArray:
        return yields[name].cast(pl.Float64).to_numpy()

    hours = yields["hour"].to_numpy()
    months, working = MONTH_OF_HOUR[hours], is_working_hour(local_hours(timezone)[hours])
    output, wind = np.maximum(signal("kw_per_kw"), 0), signal("wind_speed_m_s")
    classes = None
    if (known := np.isfinite(wind)).any():
        grade = np.searchsorted(_WIND_CLASS_LIMITS_M_S, wind[known])
        classes = np.transpose(
            [means_by_month(months[known], 1.0 * (grade == k)) for k in range(3)]
        )
    weather = {
        s: means_by_month(months, signal(s))
        for s in WEATHER_SIGNALS
        if np.isfinite(signal(s)).any()
    }
    return Seasons(
        means_by_month(months, output),
        means_by_month(months[working], output[working]),
        weather,
        classes,
    )
