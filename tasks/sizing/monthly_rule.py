"""Sa'ad's sizing rule on monthly means (2.4.1, 2.4.2), for comparison with hourly sizing."""

import math
from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray
from tasks.plant.calendar import MONTH_HOURS
from tasks.sizing.kernels.battery import Battery


@dataclass(frozen=True)
class RulePlan:
    units: int
    battery_kwh: float
    production_kwh: FloatArray
    stored_kwh: FloatArray
    """Usable charge at each month's end."""
    discharged_kwh: FloatArray
    shortage_kwh: FloatArray
    curtailed_kwh: FloatArray


def monthly_rule(
    load_kwh: FloatArray,
    unit_kwh: FloatArray,
    battery: Battery,
    installed_kwh: FloatArray | float = 0.0,
) -> RulePlan:
    """Enough units to generate the year's demand, and a battery for the seasons' imbalance.

    Equations 2.11 and 2.40 are printed upside down. The arrays hold each month's energy.
    """
    units = max(0, math.ceil((load_kwh - installed_kwh).sum() / unit_kwh.sum() - 1e-9))
    production_kwh = installed_kwh + units * unit_kwh
    balance_kwh = production_kwh - load_kwh
    # The rule has the year balance, so a surplus from whole or installed units needs no battery.
    even_kwh = production_kwh * load_kwh.sum() / production_kwh.sum() - load_kwh
    usable_kwh = max(np.ptp(np.cumsum([0, *even_kwh])), np.abs(even_kwh).max())
    # The second pass starts from the charge that the first one ends with.
    months = _charge_by_month(balance_kwh, usable_kwh, usable_kwh, battery)
    months = _charge_by_month(balance_kwh, months[0, -1], usable_kwh, battery)
    return RulePlan(units, float(usable_kwh) / battery.depth_of_discharge, production_kwh, *months)


def _charge_by_month(
    balance_kwh: FloatArray, charge_kwh: float, usable_kwh: float, battery: Battery
) -> FloatArray:
    """Equations 2.16 and 2.17: rows of charge, discharge, shortage and curtailment."""
    rows = []
    for balance, hours in zip(balance_kwh, MONTH_HOURS, strict=True):
        held = charge_kwh * battery.kept_per_hour**hours
        taken = min(max(balance, 0), (usable_kwh - held) / battery.charge_efficiency)
        given = min(max(-balance, 0), held * battery.discharge_efficiency)
        charge_kwh = held + taken * battery.charge_efficiency - given / battery.discharge_efficiency
        rows.append((charge_kwh, given, max(-balance, 0) - given, max(balance, 0) - taken))
    return np.maximum(np.array(rows).T, 0)
