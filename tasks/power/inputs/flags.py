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
# Assumptions. Powers are per kW.
_RUNNING, _PRODUCING = 0.05, 0.1
_LEVEL_STEP, _MOVING_SHARE = 0.003, 0.02
_LEAST_HELD, _HELD_BELOW_CEILING, _PITCHED_BELOW_CURVE = 0.04, 0.95, 0.75
_PROMISED_ON_SITE, _PROMISED_FROM_AFAR = 0.07, 0.2
_WELL_ABOVE_CUT_IN_M_S = 1.5
_PITCHED_DEG, _FEATHERED_DEG, _STANDING_RPM = 8, 30, 0.5
_DARK_W_M2, _CALM_SHARE_OF_CUT_IN = 5, 0.3


def _held_down(rows: Table, ceiling: float) -> BoolArray:
    """Output stays level, below the asset's ceiling, while the resource moves."""
    power, resource = rows["power"], rows["resource"]
    level = np.abs(np.diff(power)) < _LEVEL_STEP
    moving = np.abs(np.diff(resource)) > _MOVING_SHARE * resource[1:]
    run = np.cumsum(~level)
    steps, moves = np.bincount(run, level), np.bincount(run, level & moving)
    held = in_runs(level & ((moves >= 2) & (moves >= steps / 3))[run], 3)
    return held & (power > _LEAST_HELD) & (power < _HELD_BELOW_CEILING * ceiling)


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
    speed, running = hours["resource"], hours["power"] > _RUNNING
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
    promised = possible > (_PROMISED_ON_SITE if on_site else _PROMISED_FROM_AFAR)
    stopped = (promised | (ceiling < IDLE_KW_PER_KW)) & (power < IDLE_KW_PER_KW)
    curtailed = _held_down(rows, ceiling)
    if not plant.solar:
        blade, rotor = column(rows, "blade_angle_deg"), column(rows, "rotor_speed_rpm")
        windy = (resource > plant.curve.cut_in_m_s + _WELL_ABOVE_CUT_IN_M_S) & (possible > 0)
        stopped |= windy & (power < _RUNNING) & ((blade > _FEATHERED_DEG) | (rotor < _STANDING_RPM))
        # Blades pitch out below rated power only to shed it, or for a part of the interval.
        short = power < _PITCHED_BELOW_CURVE * np.minimum(possible, ceiling)
        curtailed |= windy & (blade > _PITCHED_DEG) & short
    flags[curtailed] = CURTAILED
    flags[stopped] = STOPPED
    unknown = ~np.isfinite(power + resource)
    if on_site:
        dead = resource < (
            _DARK_W_M2 if plant.solar else _CALM_SHARE_OF_CUT_IN * plant.curve.cut_in_m_s
        )
        frozen = stuck(resource, float(np.median(rows["hours"])), least_rows=6, least_h=2)
        unknown |= (frozen & (resource > 0)) | (dead & (power > _PRODUCING))
    flags[unknown] = UNKNOWN
    # Hours made up from daily means cannot show a stop or a stuck sensor.
    flags[(column(rows, "downscaled") > 0) & np.isfinite(power + resource)] = FREE
    return flags
