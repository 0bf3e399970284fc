"""The plant's soiling, from its ledger, its rain and its logged cleanings."""

import numpy as np
import polars as pl

from schemas.base import DAYS_PER_YEAR
from schemas.plan.power import Soiling
from tasks.arrays import IntArray
from tasks.context import StageContext
from tasks.plant.calendar import DAY_S
from tasks.power.condition.soiling import fit_soiling
from tasks.power.days import LocalDays, known_median
from tasks.power.forecast.site import rounded
from tasks.power.source import PowerSource
from tasks.power.tables import align, column, start_of_hour

SOILING_ARTIFACT = "power.soiling"
"""The `loss` on each day of the PV ledger, as a share."""


def measure_soiling(source: PowerSource) -> Soiling | None:
    context, trained = source.context, source.trained
    if not source.plant.solar or (ledger := trained.ledger) is None:
        return None
    days = LocalDays.of(ledger.time, context.config.timezone)
    gauged = np.isfinite(column(trained.hours, "precipitation_mm")).any()
    rain = align(trained.hours if gauged else source.observed, ledger.time)
    rain_mm = column(rain, "precipitation_mm")
    logged = _plant_cleanings(context, len(ledger.assets))
    wet = days.sums(rain_mm) >= context.config.power.cleaning_rain_mm_per_day
    cleaned = wet | (days.sums(np.isin(ledger.time, start_of_hour(logged))) > 0)
    index = ledger.daily_performance(days, ledger.free & (ledger.downscaled <= 24))
    if (fit := fit_soiling(known_median(index), cleaned)) is None:
        return None
    rains = np.sum(wet & ~np.append(False, wet[:-1]))
    rain_years = np.count_nonzero(days.sums(np.isfinite(rain_mm))) / DAYS_PER_YEAR
    last = int(fit.cleanings[-1]) if len(fit.cleanings) else None
    source.carry_over.keep(SOILING_ARTIFACT, pl.DataFrame({"loss": fit.loss}))
    return Soiling(
        loss_pct_per_day=rounded(100 * fit.rate_per_day, 3),
        present_loss_pct=round(100 * fit.loss[-1], 2),
        rain_cleanings_per_year=round(rains / rain_years, 1) if rain_years else None,
        last_cleaned=None if last is None else days.date(last - int(cleaned[last - 1])),
        mean_loss_pct=round(100 * fit.loss.mean(), 2),
        dry_spells=fit.spells,
    )


def _plant_cleanings(context: StageContext, assets: int) -> IntArray:
    """Times of logged cleanings, on days when at least half of the plant was cleaned."""
    cleanings = context.records.incidents().filter(pl.col("kind") == "cleaning")
    time = cleanings["start_time"].dt.epoch("s").to_numpy()
    share = np.where(cleanings["asset"].is_null().to_numpy(), 1, 1 / assets)
    _, day = np.unique(time // DAY_S, return_inverse=True)
    return time[np.bincount(day, share)[day] >= 0.5]
