"""Rows that say nothing about what an asset can produce."""

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.ingest.screening.runs import in_runs, stuck
from tasks.plant.calendar import DAY_S
from tasks.power.models.curves import WindCurve, wind_kw_per_kw
from tasks.power.tables import Table, column, take
from tasks.power.technology import Equipment

FREE, STOPPED, CURTAILED, UNKNOWN = range(4)
IDLE_KW_PER_KW = 0.005
_STORM_DAYS_TO_TELL = 5


def _held_down(rows: Table, ceiling: float) -> BoolArray:
    """Output stays level, below the asset's ceiling, while the resource moves."""
    power, resource = rows["power"], rows["resource"]
    level = np.abs(np.diff(power)) < 0.003
    moving = np.abs(np.diff(resource)) > 0.02 * resource[1:]
    run = np.cumsum(~level)
    steps, moves = np.bincount(run, level), np.bincount(run, level & moving)
    held = in_runs(level & ((moves >= 2) & (moves >= steps / 3))[run], 3)
    return held & (power > 0.04) & (power < 0.95 * ceiling)


def _possible(rows: Table, plant: Equipment) -> FloatArray:
    if plant.solar:
        return rows["resource"] / 1000
    return wind_kw_per_kw(rows["resource"], plant.curve)


def cut_out_seen_m_s(hours: Table, curve: WindCurve) -> float | None:
    """The speed that best parts running from standing, if many storms speak against the curve's."""
    speed = column(hours, "resource")
    windy = np.flatnonzero((speed > curve.rated_m_s) & (column(hours, "downscaled") == 0))
    if not len(windy):
        return None
    hours = take(hours, windy[np.argsort(speed[windy], kind="stable")])
    speed, running = hours["resource"], hours["power"] > 0.05
    seen_m_s = float(speed[np.cumsum(np.where(running, 1, -1)).argmax()])
    low, high = sorted((seen_m_s, curve.cut_out_m_s))
    days = np.unique(hours["time"][(speed > low + 1) & (speed <= high)] // DAY_S)
    return seen_m_s if len(days) >= _STORM_DAYS_TO_TELL and running.mean() > 0.5 else None


def flag_rows(rows: Table, plant: Equipment, ceiling: float, on_site: bool) -> IntArray:
    """Judged from each row and its neighbours alone, so no model's test is tilted by a model.

    `ceiling` is the most that the asset gives, per kW. Weather from afar (`on_site` false) must
    promise more before standing still counts as a stop.
    """
    power, resource = rows["power"], rows["resource"]
    flags = np.full(len(power), FREE)
    if len(power) < 2:
        return np.where(np.isfinite(power + resource), flags, UNKNOWN)
    possible = _possible(rows, plant)
    # The dull hours of an asset that never ran would teach that it can make nothing.
    stopped = (possible > (0.07 if on_site else 0.2)) | (ceiling < IDLE_KW_PER_KW)
    stopped &= power < IDLE_KW_PER_KW
    curtailed = _held_down(rows, ceiling)
    if not plant.solar:
        blade, rotor = column(rows, "blade_angle_deg"), column(rows, "rotor_speed_rpm")
        windy = (resource > plant.curve.cut_in_m_s + 1.5) & (possible > 0)
        stopped |= windy & (power < 0.05) & ((blade > 30) | (rotor < 0.5))
        # Blades pitch out below rated power only to shed it, or for a part of the interval.
        curtailed |= windy & (blade > 8) & (power < 0.75 * np.minimum(possible, ceiling))
    flags[curtailed] = CURTAILED
    flags[stopped] = STOPPED
    unknown = ~np.isfinite(power + resource)
    if on_site:
        dead = resource < (5 if plant.solar else 0.3 * plant.curve.cut_in_m_s)
        frozen = stuck(resource, float(np.median(rows["hours"])), least_rows=6, least_h=2)
        unknown |= (frozen & (resource > 0)) | (dead & (power > 0.1))
    flags[unknown] = UNKNOWN
    # Hours made up from daily means cannot show a stop or a stuck sensor.
    flags[(column(rows, "downscaled") > 0) & np.isfinite(power + resource)] = FREE
    return flags
