"""Hours in which a full battery, or a ban on export, holds the panels down to the site's load.

Thresholds are assumptions.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
import polars as pl

from schemas.plan.data import Asset
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S
from tasks.power.inputs import sun
from tasks.power.inputs.flags import IDLE_KW_PER_KW
from tasks.power.models import physical
from tasks.power.tables import Table, align, coalesce, column, from_frame, group_means, ratio
from tasks.power.technology import Equipment
from warehouse.records import SiteRecords

_LIT_W_M2, _BRIGHT_W_M2 = 100, 300
_SHORT, _FAR_SHORT = 0.88, 0.7
_BAND = 0.1
_OVERHEADS = np.linspace(1, 1.4, 9)
"""What production may exceed the load by, for the converters' losses and their own use."""
_FULL_PCT = 95
_FEWEST_HOURS, _LEAST_SHARE = 12, 0.02
_TAPER_HOURS = 3
_NO_HOURS = np.zeros(0, np.int64)


class Throttling(NamedTuple):
    hours_s: IntArray = _NO_HOURS
    """The starts of the hours."""
    without_light: bool = False
    """It shows, but neither a sensor nor the weather says what the panels could have made."""


def _within(mask: BoolArray, time: IntArray, hours: int) -> BoolArray:
    return np.isin(time, time[mask][:, None] + HOUR_S * np.arange(-hours, hours + 1))


def _performance(hours: Table, plant: Equipment) -> FloatArray:
    """Output over that of lossless panels, in the hours that are lit."""
    asset = np.zeros(len(hours["time"]), np.int64)
    dc = physical.drive(physical.unfitted(plant)[None], asset, hours, plant)
    return ratio(hours["power"], np.where(hours["resource"] > _LIT_W_M2, dc, 0))


def _fallen(performance: FloatArray, hours: Table, plant: Equipment, share: float) -> BoolArray:
    """Below that share of the day's best so far. A lasting fault is as low in the morning."""
    day = (hours["time"] + plant.utc_offset_s) // DAY_S
    best = np.maximum.accumulate(2 * day + np.clip(np.nan_to_num(performance), 0, 1)) - 2 * day
    return performance < share * best


def _following(supplied: FloatArray, short: BoolArray, least_hours: float) -> BoolArray | None:
    """Production over load gathers at one value, and hardly ever lies just below it."""
    near = np.abs(supplied / _OVERHEADS[:, None] - 1) < _BAND
    best = int(near[:, short].sum(axis=1).argmax())
    below = np.abs(supplied[short] / _OVERHEADS[best] - 1 + 2 * _BAND) < _BAND
    enough = max(least_hours, 0.3 * short.sum(), 3 * below.sum())
    return near[best] if near[best, short].sum() >= enough else None


def throttled_hours(hours: Table, plant: Equipment) -> BoolArray:
    """`hours` has the panels' `power` per kW and their `resource`, and where known the site's
    production over its load (`supplied`) and `battery_charge_pct`."""
    time, power, performance = hours["time"], hours["power"], _performance(hours, plant)
    running = (performance > 0) & (power > IDLE_KW_PER_KW)
    if running.sum() < _FEWEST_HOURS:
        return np.zeros(len(time), bool)
    sound = min(float(np.quantile(performance[running], 0.95)), 1.0)
    bright = running & (hours["resource"] > _BRIGHT_W_M2)
    # An inverter at its limit is short too.
    short = bright & (performance < _FAR_SHORT * sound) & (power < 0.9 * np.nanmax(power))
    least_hours = max(_FEWEST_HOURS, _LEAST_SHARE * bright.sum())
    supplied, full = column(hours, "supplied"), column(hours, "battery_charge_pct") >= _FULL_PCT
    held, explained = np.zeros(len(time), bool), np.zeros(len(time), bool)
    if (following := _following(supplied, short, least_hours)) is not None:
        held, explained = following, np.isfinite(supplied)
    if (short & full).sum() >= max(least_hours, 0.5 * (bright & full).sum()):
        held, explained = held | full, explained | np.isfinite(column(hours, "battery_charge_pct"))
    held = held & (performance < _SHORT * sound)
    if held.any() or plant.panels.throttled:
        held |= ~explained & _fallen(performance, hours, plant, _FAR_SHORT)
    # The charge tapers off before the battery is full, which is seldom on the hour.
    tapering = _within(held, time, _TAPER_HOURS) & _fallen(performance, hours, plant, _SHORT)
    return (_within(held, time, 1) | tapering) & (hours["resource"] > 0)


def looks_throttled(hours: Table, plant: Equipment) -> bool:
    """With no load to compare: on most bright hours, output has fallen far below the morning's."""
    performance = _performance(hours, plant)
    bright = (hours["resource"] > 2 * _BRIGHT_W_M2) & (hours["power"] > IDLE_KW_PER_KW)
    fallen = _fallen(performance, hours, plant, 0.5)[bright]
    return bool(fallen.sum() > max(5 * _FEWEST_HOURS, 0.3 * len(fallen)))


def find_throttling(
    records: SiteRecords, panels: Sequence[Asset], plant: Equipment, weather: Table, since: datetime
) -> Throttling:
    stated = plant.panels.throttled
    if not plant.solar or stated is False:
        return Throttling()
    demand = records.demand_as_metered().filter(pl.col("interval_s") <= HOUR_S)
    if demand.is_empty() and not stated:
        return Throttling()
    signals = ["power_kw", "irradiance_w_m2", "ghi_w_m2", "air_temperature_c"]
    frame = records.scada(signals, every=timedelta(hours=1), since=since)
    frame = frame.filter(pl.col("interval_s") <= HOUR_S)
    if frame.is_empty():
        return Throttling()
    rows, ratings = from_frame(frame), {asset.id: asset.rated_kw for asset in panels}
    time, hour = np.unique(rows["time"], return_inverse=True)
    kw = column(rows, "power_kw")
    rated_kw = frame["asset"].replace_strict(ratings, default=0.0, return_dtype=pl.Float64)
    counted_kw = np.where(np.isfinite(kw), rated_kw.to_numpy(), 0)
    sensed = {"time": time} | {name: group_means(hour, column(rows, name)) for name in signals[1:]}
    near, load, middle = align(weather, time), align(from_frame(demand), time), time + HOUR_S // 2
    made_kw = np.bincount(hour, np.nan_to_num(kw)) + coalesce(column(load, "generator_kw"), 0)
    light = coalesce(sun.on_panels_w_m2(middle, sensed, plant), column(near, "resource"))
    if dark := np.isnan(light).mean() > 0.5:
        light = sun.typical_on_panels_w_m2(middle, plant)
    hours = {
        "time": time,
        "power": ratio(
            np.bincount(hour, np.where(counted_kw, kw, 0)), np.bincount(hour, counted_kw)
        ),
        "resource": light,
        "air_temperature_c": coalesce(sensed[signals[-1]], column(near, signals[-1])),
        "supplied": ratio(made_kw, column(load, "load_kw")),
        "battery_charge_pct": column(load, "battery_charge_pct"),
    }
    throttled = throttled_hours(hours, plant)
    return Throttling(time[throttled], bool(dark and throttled.any()))
