"""Weather of any resolution, as hours at the hub and on the panels."""

from functools import cache

import numpy as np
from scipy import special

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S, HOURS_PER_YEAR
from tasks.power.inputs import sun
from tasks.power.tables import (
    Table,
    align,
    between,
    coalesce,
    column,
    group_means,
    month_of,
    ratio,
    size,
)
from tasks.power.technology import Equipment

_LIGHT = ("irradiance_w_m2", "ghi_w_m2", "dni_w_m2", "dhi_w_m2", "pv_yield_kw_per_kw")
_AIR = ("air_temperature_c", "pressure_hpa", "humidity_pct")
_SIGNALS = ("wind_speed_m_s", "wind_direction_deg", "precipitation_mm", *_LIGHT, *_AIR)
# Assumptions: the Weibull shape of hourly wind within a day and within a month.
_SHAPE_IN_DAY, _SHAPE_IN_MONTH = 4.0, 2.0


@cache
def _variability(seed: int) -> FloatArray:
    """A year of uniform numbers that wander over about half a day, as the weather does."""
    noise = np.random.default_rng(seed).standard_normal(HOURS_PER_YEAR)
    memory = np.exp(-np.arange(HOURS_PER_YEAR) / 12)
    wandering = np.fft.irfft(np.fft.rfft(noise) * np.fft.rfft(memory), HOURS_PER_YEAR)
    return special.ndtr((wandering - wandering.mean()) / wandering.std())


def spread(table: Table, name: str) -> Table:
    """One row for each hour that a value covers: `time`, `value`, its `row` and its `hours`.

    `late_s` is how long after `time` an hour really starts, as in a half-hour zone.
    """
    known = np.isfinite(table[name])
    start = table["time"][known] // HOUR_S
    stated = np.maximum(np.round(coalesce(column(table, "interval_s")[known], 0) / HOUR_S), 1)
    gap = np.diff(start, append=start[-1:] + stated[-1:])
    monthly = (stated >= 28 * 24) & (stated <= 31 * 24) & (gap <= 31 * 24)
    hours = np.where(monthly, gap, np.minimum(stated, gap)).astype(np.int64)
    row = np.repeat(np.arange(len(start)), hours)
    step = np.arange(len(row)) - (np.cumsum(hours) - hours)[row]
    values = table[name][known][row]
    late_s = np.where(stated == 1, table["time"][known] % HOUR_S, 0)[row]
    time = (start[row] + step) * HOUR_S
    return {"time": time, "value": values, "row": row, "hours": hours[row], "late_s": late_s}


def _on_whole_hours(time: IntArray, values: FloatArray, late_s: IntArray) -> FloatArray:
    """An hour that starts late gives that share of itself to the next."""
    if not late_s.any():
        return values
    own = 1 - late_s / HOUR_S
    before = align({"time": time, "value": values, "share": 1 - own}, time - HOUR_S)
    share = np.where(np.isfinite(before["value"]), before["share"], 0)
    return (own * values + share * np.nan_to_num(before["value"])) / (own + share)


def shaped(flat: Table, shape: FloatArray) -> FloatArray:
    """Give spread values a course within each interval, and keep the interval's mean."""
    known = np.where(np.isfinite(shape), shape, group_means(flat["row"], shape)[flat["row"]])
    return flat["value"] * ratio(known, group_means(flat["row"], known)[flat["row"]], 1.0)


def _downscaled(flat: Table, name: str, plant: Equipment, seed: int | None) -> FloatArray:
    time, hours = flat["time"], flat["hours"]
    if hours.max() == 1:
        return flat["value"]
    if name == "precipitation_mm":
        # Spread thin over a month, rain would never wash a panel. Let it fall once a week.
        wet = (hours < 7 * 24) | (time // DAY_S % 7 == 0)
        return shaped(flat, wet.astype(float)) / hours
    if name in _LIGHT:
        return shaped(flat, sun.above_atmosphere_w_m2(time + HOUR_S // 2, plant))
    if name == "wind_speed_m_s" and seed is not None:
        shape = np.interp(hours, [1, 23, 30 * 24], [20, _SHAPE_IN_DAY, _SHAPE_IN_MONTH])
        chance = _variability(seed)[time // HOUR_S % HOURS_PER_YEAR]
        return shaped(flat, (-np.log1p(-chance)) ** (1 / shape))
    return flat["value"]


def usual_height_m(*tables: Table) -> float | None:
    """The commonest height of the wind in the first table that states any."""
    for table in tables:
        heights = column(table, "wind_height_m")
        values, counts = np.unique(heights[heights > 0], return_counts=True)
        if len(values):
            return float(values[counts.argmax()])
    return None


def at_height(table: Table, height_m: float | None, shear_exponent: float) -> Table:
    """Wind whose height is not stated stays as it is."""
    if height_m is None or "wind_speed_m_s" not in table:
        return table
    rise = ratio(np.full(size(table), height_m), column(table, "wind_height_m"), 1.0)
    return table | {"wind_speed_m_s": table["wind_speed_m_s"] * rise**shear_exponent}


def hourly_weather(table: Table, plant: Equipment, seed: int | None) -> Table:
    """`downscaled` is the length in hours of the interval that the resource came from, or 0.

    Without a seed, wind stays level within an interval: a forecast must not invent gusts.
    `given` is the PV output that the weather itself states, and `absorbed` the share of the light
    on the panels that reaches their cells.
    """
    names = [
        name
        for name in _SIGNALS
        if (plant.solar or name not in _LIGHT) and np.isfinite(column(table, name)).any()
    ]
    flats = {name: spread(table, name) for name in names}
    time = np.unique(np.concatenate([table["time"][:0], *(f["time"] for f in flats.values())]))
    hours: Table = {"time": time, "downscaled": np.zeros(len(time))}
    late_s = np.zeros(len(time), np.int64)
    for name, flat in flats.items():
        aligned = align(flat | {"value": _downscaled(flat, name, plant, seed)}, time)
        hours[name] = aligned["value"]
        if name in _LIGHT:
            late_s = np.maximum(late_s, coalesce(aligned["late_s"], 0).astype(np.int64))
        if name in _AIR:
            hours[name] = between(time, time, hours[name], 3 * HOUR_S)
        if name in (_LIGHT if plant.solar else ("wind_speed_m_s",)):
            longer = np.where(aligned["hours"] > 1, aligned["hours"], 0)
            hours["downscaled"] = np.maximum(hours["downscaled"], longer)
    if plant.solar:
        on_panels = sun.on_panels_w_m2(time + late_s + HOUR_S // 2, hours, plant)
        in_cells = sun.in_cells_w_m2(time + late_s + HOUR_S // 2, hours, plant)
        hours["irradiance_w_m2"] = _on_whole_hours(time, on_panels, late_s)
        hours["absorbed"] = ratio(_on_whole_hours(time, in_cells, late_s), hours["irradiance_w_m2"])
        hours["given"] = _on_whole_hours(time, column(hours, "pv_yield_kw_per_kw"), late_s)
    hours["resource"] = coalesce(column(hours, plant.resource), 1000 * column(hours, "given"))
    return {name: values for name, values in hours.items() if name not in _LIGHT[1:]}


def assumed_weather(time: IntArray, plant: Equipment, seed: int) -> Table:
    """A stand-in for a site with no record at all: a mean wind of 6.5 m/s, or a half-clear sky."""
    if plant.solar:
        return {"time": time, "resource": sun.typical_on_panels_w_m2(time + HOUR_S // 2, plant)}
    speed = np.sqrt(-np.log1p(-_variability(seed)[time // HOUR_S % HOURS_PER_YEAR]))
    month = month_of(time)
    return {"time": time, "resource": 6.5 * speed / group_means(month, speed)[month]}
