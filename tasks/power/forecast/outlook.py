"""The year ahead for one technology: the weather forecast, fading into climatology."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOURS_PER_YEAR, MONTH_OF_HOUR, year_and_hour
from tasks.power.forecast import bands
from tasks.power.forecast.climate import Climate
from tasks.power.models import curves
from tasks.power.models.physical import ASSUMED_AIR_C
from tasks.power.source import FORECAST_DAYS, PowerSource
from tasks.power.tables import coalesce, column, group_means, ratio
from tasks.power.technology import Equipment

NEAR_HOURS = FORECAST_DAYS * 24
# Assumptions. A month's energy varies by this much from year to year, which counts as two years
# of evidence; by more in a month that no year shows; and a forecast that the site has not tested
# is trusted this far.
_USUAL_SPREAD = {"wind": 0.22, "pv": 0.10}
_UNSEEN_SPREAD = 0.35
_UNTESTED_WEIGHT = 0.85


@dataclass(frozen=True)
class Outlook:
    """Per kW installed. Bands allow for the usual stops, and expected values do not."""

    expected: FloatArray
    resource: FloatArray
    forecast: BoolArray
    """The hours that the weather forecast covers."""
    near_band: FloatArray
    near_climatology: FloatArray
    calibrated: bool
    month_band: FloatArray
    """Mean power in each month of the calendar."""
    month_analytical: FloatArray


def _month_band(source: PowerSource, climate: Climate, years: FloatArray) -> FloatArray:
    months = np.array([group_means(MONTH_OF_HOUR, year) for year in years])
    mean, count = months.mean(axis=0), len(years)
    scatter = ((ratio(months, np.tile(mean, (count, 1)), 1.0) - 1) ** 2).sum() / 12
    variance = (scatter + 2 * _USUAL_SPREAD[source.plant.technology] ** 2) / (count + 1)
    # The mean of few years is itself uncertain. A typical year is the mean of many.
    variance *= 1 + (1 - climate.weather["typical"].mean()) / count
    unseen = group_means(np.tile(MONTH_OF_HOUR, count), climate.filling.replayed.astype(float))
    spread = np.sqrt(variance + (_UNSEEN_SPREAD * np.maximum(unseen, source.assumed)) ** 2)
    return np.minimum(bands.log_normal_band(mean * source.availability, spread), max(mean.max(), 1))


def _analytical_month(resource: FloatArray, air_c: FloatArray, plant: Equipment) -> float:
    if np.isnan(resource).any():
        return np.nan
    if not plant.solar:
        gross = curves.weibull_mean_kw_per_kw(*curves.fit_weibull(resource), plant.curve)
        return (1 - plant.turbines.losses_fraction) * gross
    day = resource > 0
    if not day.any():
        return 0.0
    return day.mean() * curves.beta_mean_kw_per_kw(
        curves.fit_beta(resource[day]),
        float(coalesce(air_c[day], ASSUMED_AIR_C).mean()),
        plant.panels.temperature_coefficient_per_c,
        plant.panels.losses_fraction,
    )


def look_ahead(source: PowerSource, climate: Climate, time: IntArray) -> Outlook:
    config = source.context.config
    years = climate.outputs[source.trained.standings.champion]
    hour = year_and_hour(time)[1]
    promise = source.promise(time)
    forecast = np.isfinite(promise.mean)
    lead_days = np.zeros(len(time)) if config.weather.hindcast else (time - time[0]) / DAY_S
    weight = np.where(forecast, np.exp(-((lead_days / config.power.forecast_skill_days) ** 2)), 0)
    expected = (
        weight * np.nan_to_num(promise.mean) + (1 - weight) * bands.seasonal_mean(years)[hour]
    )
    near = slice(NEAR_HOURS)
    usual_band = bands.seasonal_band(years, hour[near])
    band = bands.blend(
        np.nan_to_num(promise.band[:, near]),
        usual_band,
        weight[near] * (1 if promise.calibrated else _UNTESTED_WEIGHT),
    )
    resource, air_c = climate.weather["resource"], column(climate.weather, "air_temperature_c")
    usual_resource = bands.seasonal_mean(resource.reshape(-1, HOURS_PER_YEAR))[hour]
    month = np.tile(MONTH_OF_HOUR, len(years))
    analytical = [
        _analytical_month(resource[month == m], air_c[month == m], source.plant) for m in range(12)
    ]
    return Outlook(
        expected,
        coalesce(promise.resource, usual_resource),
        forecast,
        band,
        usual_band[1],
        promise.calibrated,
        _month_band(source, climate, years),
        np.array(analytical),
    )
