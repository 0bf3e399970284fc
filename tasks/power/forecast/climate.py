"""Weather years at the site, and what each power model makes of them."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray
from tasks.plant.calendar import DAY_S, HOUR_S, HOURS_PER_YEAR, YEAR_S, year_and_hour
from tasks.power.forecast.years import Filling, fill_years
from tasks.power.inputs import sun
from tasks.power.models.interface import Model
from tasks.power.tables import (
    Table,
    align,
    coalesce,
    column,
    concat,
    group_means,
    month_of,
    ratio,
    size,
    take,
)
from tasks.power.technology import Equipment

YEAR_TIME = YEAR_S + HOUR_S * np.arange(HOURS_PER_YEAR)
"""The hours of 1971, a year without 29 February."""
_AIR = ("air_temperature_c", "pressure_hpa", "humidity_pct", "precipitation_mm")
_FEWEST_CALIBRATION_HOURS = 120
_FEWEST_HOURS_TO_SCALE = 60 * 24


def with_nights(hours: Table, plant: Equipment) -> Table:
    """Many PV loggers sleep at night. Hours that are dark all month are put back as zeros."""
    if not plant.solar or not size(hours):
        return hours
    days = np.unique((hours["time"] + plant.utc_offset_s) // DAY_S)
    time = (days[:, None] * DAY_S + HOUR_S * np.arange(24)).ravel()
    time = np.union1d(time - plant.utc_offset_s // HOUR_S * HOUR_S, hours["time"])
    full = align(hours, time[time <= hours["time"][-1]])
    group = month_of(full["time"]) * 24 + full["time"] // HOUR_S % 24
    dark = np.isnan(full["power"]) & ~(group_means(group, full["power"])[group] > 0.02)
    for name in ("power", "healthy", "downscaled", "resource"):
        if name in full:
            full[name] = np.where(dark, 0.0, full[name])
    return take(full, np.isfinite(full["power"]))


def site_record(weather: Table, site: Table) -> Table:
    """The site's own sensors where it has them, and else the weather. `healthy` is its output."""
    time = np.union1d(weather["time"], site["time"])
    record, own = align(weather, time), align(site, time)
    measured = (column(own, "downscaled") == 0) | np.isnan(column(record, "resource"))
    measured &= np.isfinite(column(own, "resource"))
    for name in ("resource", "downscaled"):
        record[name] = np.where(measured, column(own, name), column(record, name))
    for name in _AIR:
        record[name] = coalesce(column(own, name), column(record, name))
    record["healthy"] = column(own, "healthy")
    record["downscaled"] = coalesce(record["downscaled"], column(own, "downscaled"), 0)
    return take(record, np.isfinite(coalesce(record["resource"], record["healthy"])))


def with_typical(record: Table, typical: Table, *, scaled: bool) -> Table:
    """Append a typical year, scaled to the record's level where models were trained on that."""
    typical = take(typical, np.isfinite(typical["resource"]))
    if scaled and size(typical):
        usual = group_means(year_and_hour(typical["time"])[1], typical["resource"], HOURS_PER_YEAR)
        usual = usual[year_and_hour(record["time"])[1]]
        both = np.isfinite(usual + record["resource"])
        if both.sum() >= _FEWEST_HOURS_TO_SCALE and usual[both].sum() > 0:
            level = record["resource"][both].sum() / usual[both].sum()
            typical = typical | {"resource": typical["resource"] * level}
    parts = ((record, 0.0), (typical, 1.0))
    return concat([table | {"typical": np.full(size(table), flag)} for table, flag in parts])


def _scaled(power: FloatArray, gain: float) -> FloatArray:
    return np.minimum(power * gain, np.maximum(power, 1))


def energy_gain(model: Model, record: Table, plant: Equipment) -> float:
    """What makes the model's energy that of the running assets. A median falls short of a mean."""
    both = take(record, np.isfinite(record["resource"] + record["healthy"]))
    if size(both) < _FEWEST_CALIBRATION_HOURS:
        return 1.0
    modelled, measured = model.fleet_kw_per_kw(both, plant), np.maximum(both["healthy"], 0).sum()
    if modelled.sum() <= 0 or measured <= 0:
        return 1.0
    gain = 1.0
    for _ in range(5):
        gain = float(np.clip(gain * measured / _scaled(modelled, gain).sum(), 0.1, 5))
    return gain


def output(model: Model, gain: float, hours: Table, plant: Equipment) -> FloatArray:
    """Per kW: as the weather states it, or as modelled, or without any weather as measured."""
    modelled = _scaled(model.fleet_kw_per_kw(hours, plant), gain)
    return coalesce(column(hours, "given"), modelled, np.maximum(column(hours, "healthy"), 0))


@dataclass(frozen=True)
class Climate:
    weather: Table
    """Whole years, one after the other."""
    outputs: dict[str, FloatArray]
    """By model, shaped (years, 8760)."""
    filling: Filling


def _season_change(filling: Filling, time: np.ndarray, plant: Equipment) -> FloatArray:
    """Sunlight that is replayed in another season is scaled to that season's."""
    if not plant.solar or plant.latitude is None or not filling.replayed.any():
        return np.ones(len(time))
    daily = sun.typical_on_panels_w_m2(YEAR_TIME + HOUR_S // 2, plant).reshape(-1, 24).sum(axis=1)
    wanted = daily[np.arange(len(time)) % HOURS_PER_YEAR // 24]
    change = np.minimum(ratio(wanted, daily[year_and_hour(time)[1] // 24], 1.0), 4)
    return np.where(filling.replayed, change, 1)


def build_climate(
    record: Table,
    years: list[int],
    models: list[tuple[Model, float]],
    plant: Equipment,
    known: Table,
) -> Climate:
    """`models` come with their gains. `known` has outputs that need not be computed again."""
    filling = fill_years(record["time"], record["typical"] == 1, years)
    weather = take(record, filling.rows)
    change = _season_change(filling, weather["time"], plant)

    def yearly(model: Model, gain: float) -> FloatArray:
        power = output(model, gain, weather, plant)
        return np.minimum(power * change, np.maximum(power, 0.9)).reshape(-1, HOURS_PER_YEAR)

    outputs = {m.name: known[m.name] if known else yearly(m, gain) for m, gain in models}
    resource = weather["resource"]
    weather["resource"] = np.where(change == 1, resource, np.minimum(resource * change, 1100))
    return Climate(weather, outputs, filling)
