"""What a mini-grid's own meters say of its generator and battery."""

from typing import NamedTuple

import polars as pl

_RUNNING_SHARE = 0.02
"""A generator that gives less of its rating stands still, and its meter shows noise."""
_PEAK_QUANTILE = 0.999
_LEAST_CYCLES = 3


class Metered(NamedTuple):
    generator_peak_kw: float
    has_battery: bool
    battery_kwh: float | None
    """None without a few cycles of both its power and its charge."""


def generator_hours(supply: pl.DataFrame, rating_kw: float) -> pl.DataFrame:
    """`time`, and the `recorded` and `running` hours, of each row that gives its output."""
    hours, kw = pl.col("interval_s") / 3600, pl.col("generator_kw")
    running = kw > _RUNNING_SHARE * rating_kw
    return supply.filter(kw.is_finite()).select("time", recorded=hours, running=hours * running)


def metered(supply: pl.DataFrame) -> Metered:
    """The battery's capacity is the energy that passes it, over the swing of its charge."""
    power, charge = pl.col("battery_kw"), pl.col("battery_charge_pct")
    hourly = supply.group_by_dynamic("time", every="1h").agg(power.mean(), charge.mean())
    # Means of two hours differ by about what flowed in the half hours around their border.
    steps = hourly.select(
        kwh=((power + power.shift()) / 2).abs(),
        swing=charge.diff().abs() / 100,
        apart=pl.col("time").diff(),
    )
    steps = steps.filter(pl.col("apart") == pl.duration(hours=1)).drop_nulls()
    kwh, swing = steps.select("kwh", "swing").sum().row(0)
    used = supply.select((power.abs().max() > 0) | (charge.max() > 0)).item()
    output = supply["generator_kw"]
    peak_kw = output.filter(output > 0).quantile(_PEAK_QUANTILE) or 0.0
    return Metered(peak_kw, bool(used), kwh / swing if swing > 2 * _LEAST_CYCLES else None)
