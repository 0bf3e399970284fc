"""One asset's SCADA beside the weather that it stood in.

Rows have `time` (the middle of the interval), `hours`, `power` (per kW), `resource` (wind speed,
or irradiance on the panels) and `downscaled`, and whatever else is known of the weather.
"""

import numpy as np

from tasks.arrays import FloatArray
from tasks.plant.calendar import HOUR_S
from tasks.power.inputs import sun
from tasks.power.inputs.weather import hourly_weather, shaped, spread
from tasks.power.models import physical
from tasks.power.tables import (
    Table,
    align,
    between,
    coalesce,
    column,
    ratio,
    size,
    start_of_hour,
    take,
)
from tasks.power.technology import Equipment
from tasks.validate.clock import clock_errors_s

_FROM_WEATHER = ("air_temperature_c", "pressure_hpa")


def _interval_s(scada: Table) -> FloatArray:
    stated = column(scada, "interval_s")
    if np.isfinite(stated).all():
        return stated
    return coalesce(stated, float(np.median(np.diff(scada["time"]))) if size(scada) > 1 else HOUR_S)


def sensor_rows(scada: Table, plant: Equipment) -> Table:
    """The rows of up to an hour, with the resource as the asset's own sensor has it."""
    interval_s = _interval_s(scada)
    rows = scada | {"time": scada["time"] + (interval_s // 2).astype(np.int64)}
    rows["hours"] = interval_s / HOUR_S
    if (interval_s > HOUR_S).any():
        rows = take(rows, interval_s <= HOUR_S)
    if plant.solar:
        return rows | {"resource": sun.on_panels_w_m2(rows["time"], rows, plant)}
    return rows | {"resource": column(rows, "wind_speed_m_s")}


def _around(values: FloatArray, width: int) -> FloatArray:
    known = np.isfinite(values)
    window, middle = np.ones(width), slice(width // 2, width // 2 + len(values))
    total = np.convolve(np.where(known, values, 0), window)[middle]
    return ratio(total, np.convolve(known.astype(float), window)[middle])


def _with_turbulence(rows: Table) -> Table:
    """How the wind moved over the surrounding hour, which changes what its mean yields."""
    speed = rows["resource"]
    steps = np.abs(np.diff(speed, prepend=np.nan))
    return rows | {"lull_m_s": _around(speed, 7) - speed, "gust_m_s": _around(steps, 7)}


def fine_rows(
    scada: Table, rated_kw: float, plant: Equipment, weather: Table, sensor: Table | None
) -> Table:
    """From SCADA of up to an hour. `sensor` stands in for an asset that has none of its own.

    Where the site has no sensor at all (None), the resource is the weather's.
    """
    rows = sensor_rows(scada, plant)
    if not size(rows):
        return rows
    rows["power"] = column(rows, "power_kw") / rated_kw
    if sensor is not None and np.isnan(rows["resource"]).all():
        rows["resource"] = between(rows["time"], sensor["time"], sensor["resource"], HOUR_S / 2)
    middles = weather["time"] + HOUR_S // 2
    if plant.solar:
        rows["clock_error_s"] = clock_errors_s(
            rows["time"], rows["power"], middles, weather["resource"], plant.utc_offset_s
        )
        rows["time"] = rows["time"] - rows["clock_error_s"]
    time = rows["time"]
    wanted = ("time", "resource", "downscaled", "wind_direction_deg", *_FROM_WEATHER)
    near = align({k: weather[k] for k in wanted if k in weather}, start_of_hour(time))
    for name in (*_FROM_WEATHER, *(() if plant.solar else ("wind_direction_deg",))):
        rows[name] = coalesce(column(rows, name), column(near, name))
    if sensor is None:
        downscaled = coalesce(column(near, "downscaled"), 0)
        return rows | {"resource": column(near, "resource"), "downscaled": downscaled}
    rows["downscaled"] = np.zeros(len(time))
    if plant.solar:
        return rows
    rows["regional_m_s"] = np.where(column(near, "downscaled"), np.nan, column(near, "resource"))
    return _with_turbulence(rows) if np.median(rows["hours"]) <= 0.25 else rows


def coarse_rows(
    scada: Table, rated_kw: float, plant: Equipment, weather: Table, seed: int
) -> Table:
    """Hours from daily or monthly SCADA, shaped by the weather. They never train a model."""
    scada = scada | {"interval_s": _interval_s(scada)}
    scada = take(scada, (scada["interval_s"] > HOUR_S) & np.isfinite(column(scada, "power_kw")))
    if not size(scada):
        return scada
    flat = spread(scada, "power_kw")
    own, near = (align(t, flat["time"]) for t in (hourly_weather(scada, plant, seed), weather))
    rows = {k: coalesce(column(near, k), column(own, k)) for k in ("resource", *_FROM_WEATHER)}
    time = flat["time"] + HOUR_S // 2
    shape = physical.data_sheet(rows, plant)
    if plant.solar:
        shape = coalesce(shape, sun.typical_on_panels_w_m2(time, plant) / 1000)
    return rows | {
        "time": time,
        "hours": np.ones(len(time)),
        "power": shaped(flat, shape) / rated_kw,
        "downscaled": flat["hours"].astype(float),
    }
