"""A site's weather years and soiling, from the power stage's results."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.base import Basis, Note
from schemas.plan.power import YIELDS_ARTIFACT, PowerResult
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.maintenance.policies.health_state.simulation.weather import (
    HEAT,
    KWH_PER_KW,
    LOAD,
    RAIN_CHANCE,
    WIND,
    Hours,
    monthly_mean,
    sample_around,
    weather_years,
)
from tasks.plant.calendar import YEAR_DAYS, day_of_year

ASSUMED_SOILING_PCT_PER_DAY = 0.05
ASSUMED_WASHES_PER_YEAR = 12.0
_ENOUGH_YEARS = 3
_SAMPLED_YEARS = 12
_YEAR_TO_YEAR_SPREAD = 0.03
"""An assumption, where too few years are on record to show it."""
_ASSUMED_KWH_PER_KW = 4.0
_KNOWN_SOILING_SPREAD = 0.15
_GUESSED_SOILING_SPREAD = 0.6
_WET_MM_PER_YEAR = 300


@dataclass(frozen=True)
class PvClimate:
    years: FloatArray
    """As `PvPlant.weather`, for clean panels."""
    steady_stresses: list[int]
    """The rows that `[maintenance]` says do not drive wear."""
    soiling_per_day: float
    soiling_basis: Basis
    soiling_spread: float
    """The standard deviation of the rate's logarithm."""
    assumptions: list[Note]


def read_climate(context: StageContext) -> PvClimate:
    settings, measured = context.config.health_state, context.result(PowerResult).condition.soiling
    rows = (
        context.frame(YIELDS_ARTIFACT)
        .filter(pl.col("technology") == "pv", pl.col("champion"))
        .sort("weather_year", "hour")
    )
    years = _assumed_year(context) if rows.is_empty() else _years(rows, context.config.seed)
    assumptions = []

    rain_chance = (
        None if rows.is_empty() else _rain_days(rows, context.config.power.cleaning_rain_mm_per_day)
    )
    washes = settings.washing_rains_per_year
    if washes is None and rain_chance is None and measured:
        washes = measured.rain_cleanings_per_year
    if washes is None and rain_chance is None:
        washes = ASSUMED_WASHES_PER_YEAR
        if measured and measured.mean_loss_pct > 0:
            # Dirt could not have built up so far under more frequent rain.
            washes = min(washes, YEAR_DAYS * measured.loss_pct_per_day / measured.mean_loss_pct)
        clause = (
            f"No rain is on record, so it is taken to wash the panels {washes:.0f} times a year"
        )
        assumptions.append(
            Note.settled_by("health_state.washing_rains_per_year", "rain_assumed", clause)
        )
    years[:, RAIN_CHANCE] = rain_chance if washes is None else washes / YEAR_DAYS

    if measured:
        years[:, KWH_PER_KW] /= 1 - min(measured.mean_loss_pct, 50) / 100
    wear = context.config.maintenance
    steady = [LOAD] * (not wear.production_wear) + [HEAT, WIND] * (not wear.weather_wear)
    years[:, steady] = 1.0
    basis: Basis = "assumed"
    pct, spread = settings.soiling_pct_per_day, _KNOWN_SOILING_SPREAD
    if pct is None and measured:
        pct, basis = max(measured.loss_pct_per_day, 0), "fitted"
    elif pct is None:
        pct, spread = ASSUMED_SOILING_PCT_PER_DAY, _GUESSED_SOILING_SPREAD
        clause = (
            f"Soiling was not measured, so dirt is taken to cost {pct}% of output on each dry day"
        )
        assumptions.append(
            Note.settled_by("health_state.soiling_pct_per_day", "soiling_assumed", clause)
        )
    return PvClimate(years, steady, pct / 100, basis, spread, assumptions)


def _by_hour(rows: pl.DataFrame, name: str, fallback: pl.Expr | float) -> FloatArray:
    values = rows.select(pl.col(name).cast(pl.Float64).fill_nan(None).fill_null(fallback))
    return values.to_series().to_numpy().reshape(-1, YEAR_DAYS, 24)


def _years(rows: pl.DataFrame, seed: int) -> FloatArray:
    """The years on record or, where they are few, years sampled around them."""
    kw_per_kw = _by_hour(rows, "kw_per_kw", 0.0)
    hours = Hours(
        irradiance_w_m2=np.maximum(
            _by_hour(rows, "irradiance_w_m2", 1000 * pl.col("kw_per_kw")), 0
        ),
        air_temperature_c=_by_hour(rows, "air_temperature_c", 20.0),
        wind_speed_m_s=_by_hour(rows, "wind_speed_m_s", 2.0),
    )
    if len(kw_per_kw) >= _ENOUGH_YEARS:
        return weather_years(hours, kw_per_kw)
    sampled = sample_around(hours, _SAMPLED_YEARS, np.random.default_rng(seed))
    source = np.arange(_SAMPLED_YEARS) % len(kw_per_kw)
    light = [one.irradiance_w_m2.sum(axis=-1, keepdims=True) + 100 for one in (sampled, hours)]
    levels = np.linspace(-1, 1, _SAMPLED_YEARS)
    levels = 1 + _YEAR_TO_YEAR_SPREAD * levels / levels.std()
    output = kw_per_kw[source] * light[0] / light[1][source] * levels[:, None, None]
    return weather_years(sampled, output * kw_per_kw.mean() / max(output.mean(), 1e-12))


def _assumed_year(context: StageContext) -> FloatArray:
    """The forecast's own assumed climate, for a site with neither weather nor SCADA."""
    years = np.ones((1, KWH_PER_KW + 1, YEAR_DAYS))
    days = [day for day in context.result(PowerResult).forecast.daily if "pv" in day.kwh_per_kw]
    yields = [day.kwh_per_kw["pv"] for day in days]
    years[0, KWH_PER_KW] = np.mean(yields) if days else _ASSUMED_KWH_PER_KW
    years[0, KWH_PER_KW, [day_of_year(day.date) for day in days]] = yields
    return years


def _rain_days(rows: pl.DataFrame, washing_mm: float) -> FloatArray | None:
    """The chance of a wash by year and day, or None where the records cannot tell."""
    hourly_mm = _by_hour(rows, "precipitation_mm", float("nan"))
    known = ~np.isnan(hourly_mm).all(axis=-1)
    if known.any(axis=0).mean() < 0.8:
        return None
    daily_mm = np.nansum(hourly_mm, axis=-1)
    washes = (daily_mm >= washing_mm).astype(np.float64)
    if not washes.any() and daily_mm[known].mean() * YEAR_DAYS > _WET_MM_PER_YEAR:
        return None  # Monthly totals, spread evenly over their days.
    seen = monthly_mean(known.mean(axis=0))
    usual = np.full(YEAR_DAYS, washes[known].mean())
    np.divide(monthly_mean(washes.mean(axis=0)), seen, out=usual, where=seen > 0)
    return np.where(known, washes, usual) if len(washes) >= _ENOUGH_YEARS else usual
