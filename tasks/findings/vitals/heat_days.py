"""Each temperature's daily mean while its asset runs, and the conditions of the same hours.

A linear model that holds hour by hour holds for these means too, so they are all that it needs.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from schemas.signals import heated_component
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.findings.survey import Survey
from tasks.findings.vitals.days import Days, Stretch, carried_days, positions
from tasks.findings.vitals.robust import median
from warehouse import vitals

POSSIBLE_C = (-60.0, 200.0)
"""No winding's insulation stands more."""
_KEPT_DAYS = 760
_RUNNING_KW_PER_KW = 0.02
_LEAST_HOURS = 4
_LEAST_COVERAGE = 0.8
_READINGS = pl.Schema(
    {
        "slot": pl.UInt32,
        "signal": pl.String,
        "mean_c": pl.Float32,
        "range_k": pl.Float32,
        "readings": pl.Int32,
        "impossible": pl.Int32,
    }
)


@dataclass(frozen=True)
class HeatDays:
    """Arrays are by asset, signal and day, or by asset and day."""

    days: Days
    assets: list[str]
    signals: list[str]
    measured_c: FloatArray
    """NaN for a day with too little running, or with too few of its readings."""
    range_k: FloatArray
    impossible_fraction: FloatArray
    """NaN for a day without any reading."""
    hours: FloatArray
    air_c: FloatArray
    drivers: FloatArray
    """By asset, day and driver. They are of the order of 1, and 0 where unknown."""


def _past(value: pl.Expr, hours: int) -> pl.Expr:
    """The mean of the last hours. One that is not on record counts as standing still."""
    return (value.fill_null(0) * pl.col("hours").clip(None, hours)).rolling_sum_by(
        "time", f"{hours}h"
    ).over("asset") / hours


def _drivers() -> dict[str, pl.Expr]:
    """Losses grow with the load and its square, and masses take hours to warm."""
    load, air = pl.col("load"), (pl.col("air_c") - 15) / 20
    return {
        "load": load,
        "load_root": load.sqrt(),
        "load_square": load**2,
        "load_3h": _past(load, 3),
        "load_square_8h": _past(load**2, 8),
        "load_root_8h": _past(load.sqrt(), 8),
        "load_root_24h": _past(load.sqrt(), 24),
        "air": air,
        "air_8h": air.fill_null(0).rolling_mean_by("time", "8h").over("asset"),
        "air_by_load": air * load,
    }


def _summarise(context: StageContext, stretch: Stretch) -> list[pl.DataFrame]:
    hours = stretch.hours(["power_kw", "air_temperature_c"])
    # The site's median, so that one bad thermometer of the air cannot make its asset look hot.
    air = hours.group_by("time").agg(site_c=pl.col("air_temperature_c").median()).sort("time")
    weather = context.records.weather().select("time", "air_temperature_c").drop_nulls()
    air = air.join_asof(weather, on="time", tolerance="24h").select(
        "time", air_c=pl.coalesce("site_c", "air_temperature_c")
    )
    ratings = {asset.id: asset.rated_kw for asset in context.all_assets}
    rated_kw = pl.col("asset").replace_strict(ratings, default=None, return_dtype=pl.Float64)
    drivers = _drivers()
    running = (
        hours.join(air, on="time", maintain_order="left")
        .with_columns(load=(pl.col("power_kw") / rated_kw).clip(0))
        .with_columns(**drivers)
        .filter(pl.col("load") > _RUNNING_KW_PER_KW, pl.col("day") >= stretch.first)
        .with_columns(slot=pl.struct("asset", "day").rle_id())
    )
    conditions = running.group_by("slot", "asset", "day").agg(
        pl.col("hours").sum(), pl.col("air_c", *drivers).mean().cast(pl.Float32)
    )
    sums = _READINGS.to_frame()
    if running.height:
        wanted = running.select("asset", "time", "slot")
        sums = vitals.temperature_sums(
            stretch.records, wanted, stretch.span(), stretch.thinned, POSSIBLE_C
        ).cast(_READINGS)
    heated = [signal for signal in sums["signal"].unique() if heated_component(signal)]
    conditions = conditions.sort("day", "asset")
    readings = (
        conditions.select("slot", "asset", "day")
        .join(sums.filter(pl.col("signal").is_in(heated)), on="slot")
        .sort("day", "slot", pl.col("signal").cast(pl.Enum(sorted(heated))))
    )
    return [readings.drop("slot"), conditions.drop("slot")]


def heat_days(survey: Survey) -> HeatDays | None:
    """None for a site without temperatures."""
    context = survey.context
    if not vitals.has_temperatures(context.records):
        return None
    tables = ["heat_readings", "heat_conditions"]
    if not (carried := carried_days(survey, tables, partial(_summarise, context), _KEPT_DAYS)):
        return None
    days, (readings, conditions) = carried
    if readings.is_empty():
        return None
    assets, signals = (sorted(readings[key].unique()) for key in ("asset", "signal"))
    at = positions(readings["asset"], assets), positions(readings["signal"], signals)

    day = days.indices(readings)

    def cube(values: pl.Expr) -> FloatArray:
        filled = np.full((len(assets), len(signals), days.count), np.nan)
        filled[*at, day] = readings.select(values).to_series().to_numpy()
        return filled

    grids = days.grids(conditions, "asset", assets)
    hours = np.where(grids["hours"] >= _LEAST_HOURS, grids["hours"], np.nan)
    per_hour = cube(pl.col("readings")) / hours[:, None]
    covered = per_hour >= _LEAST_COVERAGE * median(per_hour)[..., None]
    return HeatDays(
        days,
        assets,
        signals,
        np.where(covered, cube(pl.col("mean_c")), np.nan),
        np.where(covered, cube(pl.col("range_k")), np.nan),
        cube(pl.col("impossible") / (pl.col("readings") + pl.col("impossible"))),
        hours,
        grids["air_c"],
        np.nan_to_num(np.stack([grids[name] for name in _drivers()], -1)),
    )
