"""What the site's records say about cleaning and the weather."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import polars as pl

from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.maintenance.policies.health_state.simulation.weather import HEAT, LOAD
from tasks.plant.calendar import local_time, means_by_month, months_of

_WHOLE_DAY_S = 20 * 3600
CURRENT_DAYS = 14
"""Records that end no longer ago than this show the present."""
_CELL_C_PER_MEAN_W_M2 = 0.06
"""Sunlit cells over the air, for each W/m² of the mean over day and night."""


@dataclass(frozen=True)
class SiteHistory:
    cleaning_cost_per_kw: float | None
    last_washing_rain: date | None
    rain_is_current: bool
    """Rain is on record up to the last few days."""
    stress_anomalies: FloatArray
    """By stress and day, backwards from yesterday: the day against its calendar month's mean."""


def read_history(context: StageContext, rated_kw: dict[str, float], past_days: int) -> SiteHistory:
    priced = context.records.incidents().filter(
        pl.col("asset").is_in(list(rated_kw)), pl.col("kind") == "cleaning", pl.col("cost") > 0
    )
    costs = [cost / rated_kw[asset] for asset, cost in priced.select("asset", "cost").iter_rows()]

    days = _daily_weather(context, min(rated_kw))
    rain = days.drop_nulls("rain_mm")
    washing = rain.filter(pl.col("rain_mm") >= context.config.power.cleaning_rain_mm_per_day)
    return SiteHistory(
        cleaning_cost_per_kw=float(np.median(costs)) if costs else None,
        last_washing_rain=washing["day"][-1] if len(washing) else None,
        rain_is_current=len(rain) > 0 and (context.as_of - rain["day"][-1]).days <= CURRENT_DAYS,
        stress_anomalies=_anomalies(days, context.as_of, past_days),
    )


def _daily_weather(context: StageContext, asset: str) -> pl.DataFrame:
    """From the weather records or, without any, from one asset's sensors."""
    rows = context.records.weather()
    if rows.is_empty():
        signals = ["irradiance_w_m2", "ghi_w_m2", "air_temperature_c"]
        rows = context.records.scada(signals, every=timedelta(hours=1), asset=asset)
        rows = rows.with_columns(precipitation_mm=pl.lit(None, pl.Float64))
    # A month's rain is not a day's.
    rows = rows.filter(pl.col("interval_s") <= 86400)
    light = max(("irradiance_w_m2", "ghi_w_m2"), key=lambda name: rows[name].count())
    rain, lit = pl.col("precipitation_mm"), pl.col(light).is_not_null()
    return (
        rows.group_by(day=local_time(pl.col("time"), context.config.timezone).dt.date())
        .agg(
            light=pl.when(pl.col("interval_s").filter(lit).sum() >= _WHOLE_DAY_S).then(
                pl.col(light).mean().round(1)
            ),
            air_c=pl.col("air_temperature_c").mean().round(2),
            rain_mm=pl.when(rain.count() > 0).then(rain.sum().round(3)),
        )
        .sort("day")
    )


def _anomalies(days: pl.DataFrame, as_of: date, past_days: int) -> FloatArray:
    anomalies = np.ones((LOAD + 1, past_days))
    cell_c = pl.col("air_c") + _CELL_C_PER_MEAN_W_M2 * pl.col("light")
    for row, stress in ((HEAT, cell_c.clip(5)), (LOAD, pl.col("light").clip(1))):
        known = days.select("day", stress=stress).drop_nulls()
        values, months = known["stress"].to_numpy(), months_of(known["day"].to_numpy())
        ago = (np.datetime64(as_of) - known["day"].to_numpy()).astype(np.int64) - 1
        wanted = (ago >= 0) & (ago < past_days)
        anomalies[row, ago[wanted]] = (values / means_by_month(months, values)[months])[wanted]
    return anomalies
