"""The year ahead for one technology: the weather forecast, fading into climatology."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.power.forecast import bands
from tasks.power.forecast.climate import YEAR_TIME, Climate
from tasks.power.models import curves
from tasks.power.models.physical import ASSUMED_AIR_C
from tasks.power.source import FORECAST_DAYS, Source
from tasks.power.tables import (
    DAY_S,
    YEAR_HOURS,
    calendar,
    coalesce,
    column,
    group_means,
    month_of,
    ratio,
)
from tasks.power.technology import Plant

NEAR_HOURS = FORECAST_DAYS * 24
_MONTH = month_of(YEAR_TIME)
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


def _month_band(source: Source, climate: Climate, years: FloatArray) -> FloatArray:
    months = np.array([group_means(_MONTH, year) for year in years])
    mean, count = months.mean(axis=0), len(years)
    scatter = ((ratio(months, np.tile(mean, (count, 1)), 1.0) - 1) ** 2).sum() / 12
    variance = (scatter + 2 * _USUAL_SPREAD[source.plant.technology] ** 2) / (count + 1)
    # The mean of few years is itself uncertain. A typical year is the mean of many.
    variance *= 1 + (1 - climate.weather["typical"].mean()) / count
    unseen = group_means(np.tile(_MONTH, count), climate.filling.replayed.astype(float))
    spread = np.sqrt(variance + (_UNSEEN_SPREAD * np.maximum(unseen, source.assumed)) ** 2)
    return np.minimum(bands.log_normal_band(mean * source.availability, spread), max(mean.max(), 1))


def _analytical_month(resource: FloatArray, air_c: FloatArray, plant: Plant) -> float:
    if np.isnan(resource).any():
        return np.nan
    if not plant.solar:
        return curves.weibull_mean_kw_per_kw(*curves.fit_weibull(resource), plant.curve)
    day = resource > 0
    if not day.any():
        return 0.0
    return day.mean() * curves.beta_mean_kw_per_kw(
        curves.fit_beta(resource[day]),
        float(coalesce(air_c[day], ASSUMED_AIR_C).mean()),
        plant.panels.temperature_coefficient_per_c,
        plant.panels.losses_fraction,
    )


def look_ahead(source: Source, climate: Climate, time: IntArray) -> Outlook:
    config = source.context.config
    years = climate.outputs[source.fleet.standings.champion]
    hour = calendar(time)[1]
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
    usual_resource = bands.seasonal_mean(resource.reshape(-1, YEAR_HOURS))[hour]
    month = np.tile(_MONTH, len(years))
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
