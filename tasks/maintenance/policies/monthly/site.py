"""What the maintenance policies take from a site: its seasons, remaining life and prices."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.base import DAYS_PER_YEAR, Technology
from schemas.errors import ConfigError
from schemas.plan.hazard import HazardResult
from schemas.plan.power import YIELDS_ARTIFACT, ForecastDay, PowerResult
from tasks.arrays import FloatArray, IntArray
from tasks.context import StageContext
from tasks.maintenance.policies.life_cycle.horizon import EXTENSION_YEARS
from tasks.maintenance.policies.monthly.ledger import Tariff, Timeline
from tasks.plant.calendar import MONTH_OF_HOUR, local_hours
from tasks.plant.parts import TECHNOLOGIES
from tasks.plant.wear import WEATHER_SIGNALS, Seasons

_WIND_CLASS_LIMITS_M_S = (6, 8)


def site_timeline(context: StageContext) -> Timeline:
    """To the end of life. A site past it runs some years more, to a New Year's Day."""
    economics, as_of, assets = context.config.economics, context.as_of, context.assets
    start = as_of.replace(day=1)
    if assets:
        days = [asset.commissioned.toordinal() for asset in assets]
        start = date.fromordinal(round(np.average(days, weights=[a.rated_kw for a in assets])))
    end = start + timedelta(round(economics.life_years * DAYS_PER_YEAR))
    if end <= as_of:
        end = date(as_of.year + 1 + EXTENSION_YEARS, 1, 1)
    return Timeline(as_of, end, economics.discount_rate_per_year)


def site_tariff(context: StageContext) -> Tariff:
    economics = context.config.economics
    per_kwh = np.full(12, economics.energy_price_per_mwh / 1000)
    return Tariff(
        dict.fromkeys(TECHNOLOGIES, per_kwh), economics.crew_cost_per_hour, context.prices.visit
    )


def site_seasons(context: StageContext) -> dict[Technology, Seasons]:
    """From whole weather years where there are any: unlike the forecast, they stay the same."""
    power = context.result(PowerResult)
    seasons = {t: _forecast_seasons(power.forecast.daily, t) for t in TECHNOLOGIES}
    if YIELDS_ARTIFACT in power.artifacts and len(frame := context.frame(YIELDS_ARTIFACT)):
        for technology in TECHNOLOGIES:
            if len(rows := frame.filter(pl.col("champion") & (pl.col("technology") == technology))):
                seasons[technology] = _weather_seasons(rows, context.config.timezone)
    return seasons


def _means(months: IntArray, values: FloatArray) -> FloatArray:
    """By calendar month. One without a value takes the mean of all."""
    known = np.isfinite(values)
    counts = np.bincount(months[known], minlength=12)
    sums = np.bincount(months[known], values[known], minlength=12)
    return np.where(counts > 0, sums / np.maximum(counts, 1), sums.sum() / max(counts.sum(), 1))


def _forecast_seasons(days: Sequence[ForecastDay], technology: Technology) -> Seasons:
    months = np.array([day.date.month - 1 for day in days], dtype=np.int64)
    whole = np.array([day.kwh_per_kw.get(technology, np.nan) for day in days])
    working = np.array([day.working_hours_kwh_per_kw.get(technology, np.nan) for day in days])
    return Seasons(_means(months, whole) / 24, _means(months, working) / 8)


def _weather_seasons(rows: pl.DataFrame, timezone: str) -> Seasons:
    def signal(name: str) -> FloatArray:
        return rows[name].cast(pl.Float64).to_numpy()

    hours = rows["hour"].to_numpy()
    months, clock = MONTH_OF_HOUR[hours], local_hours(timezone)[hours]
    working = (clock >= 8) & (clock < 16)
    output, wind = np.maximum(signal("kw_per_kw"), 0), signal("wind_speed_m_s")
    classes = None
    if (known := np.isfinite(wind)).any():
        grade = np.searchsorted(_WIND_CLASS_LIMITS_M_S, wind[known])
        classes = np.transpose([_means(months[known], 1.0 * (grade == k)) for k in range(3)])
    weather = {
        s: _means(months, signal(s)) for s in WEATHER_SIGNALS if np.isfinite(signal(s)).any()
    }
    return Seasons(
        _means(months, output), _means(months[working], output[working]), weather, classes
    )


def check_conditions(context: StageContext) -> None:
    """A condition that names nothing would be ignored in silence."""
    components = sorted({m.component for m in context.result(HazardResult).hazard_models})
    assets = [asset.id for asset in context.assets]
    for number, condition in enumerate(context.config.maintenance.conditions, 1):
        for names, known in (([condition.component], components), (condition.assets, assets)):
            if unknown := [name for name in names if name not in known]:
                raise ConfigError(
                    f"{context.site.config_file}: maintenance.conditions, entry {number}: there is "
                    f"no {unknown[0]!r}. Use one of: {', '.join(known[:20]) or 'none yet'}."
                )
