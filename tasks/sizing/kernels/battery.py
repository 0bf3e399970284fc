"""A site on its own: a surplus charges the battery, a deficit drains it, the rest is shortage.

The battery ends each year as it began, so no design lives off a free first charge. Charge is
counted above the floor that the depth of discharge sets.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray
from tasks.compiled import njit

MOST_PLANTS = 128
"""In one call of a kernel."""
_WARM_UP_HOURS = (120, 1000)


class Battery(NamedTuple):
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    depth_of_discharge: float = 1.0
    power_kw_per_kwh: float = 1.0
    kept_per_hour: float = 1.0
    """What self-discharge leaves of the charge."""


class Plants(NamedTuple):
    """Each array has a value for each plant."""

    pv_kw: FloatArray
    wind_kw: FloatArray
    battery_kwh: FloatArray
    generator_kw: FloatArray
    load_factor: FloatArray


class Year(NamedTuple):
    """Each array has a value for each hour."""

    load_kw: FloatArray
    pv_yield: FloatArray
    wind_yield: FloatArray
    rounding_kw: float
    """A shortage below this is rounding error."""


class Log(NamedTuple):
    """For a kernel to fill, by hour and plant. Without rows, nothing is logged."""

    charge_kwh: FloatArray
    """The opening charge, then that at each hour's end."""
    generator_kw: FloatArray


@njit(inline="always")
def above(value: float, low: float) -> float:
    # Unlike min and max, these compile to vector instructions.
    return value if value > low else low


@njit(inline="always")
def below(value: float, high: float) -> float:
    return value if value < high else high


@njit(inline="always")
def clip(value: float, low: float, high: float) -> float:
    return below(above(value, low), high)


@njit(inline="always")
def inflow_kwh(net_kw: float, capacity_kwh: float, battery: Battery) -> float:
    """The change of charge, were the battery neither full nor empty."""
    limit_kw = capacity_kwh * battery.power_kw_per_kwh
    flow_kw = clip(net_kw, -limit_kw, limit_kw)
    drawn = 1 / battery.discharge_efficiency
    return flow_kw * (battery.charge_efficiency if flow_kw > 0 else drawn)


@njit(cache=True, nogil=True, error_model="numpy")
def cyclic_charge(plants: Plants, year: Year, battery: Battery) -> FloatArray:
    """The charge with which the year both starts and ends.

    A year maps a starting charge s to clip(K·s + S, low, high), where low and high are what an
    empty and a full start lead to. Mostly the two have met within the last days of the year.
    """
    pv_kw, wind_kw, capacity_kwh, _, factor = plants
    load, sun, wind, _ = year
    for first in (load.size - _WARM_UP_HOURS[0], load.size - _WARM_UP_HOURS[1], 0):
        low, drift = np.zeros(pv_kw.size), np.zeros(pv_kw.size)
        high = capacity_kwh * battery.depth_of_discharge
        for hour in range(max(first, 0), load.size):
            demand, pv_yield, wind_yield = load[hour], sun[hour], wind[hour]
            for i in range(pv_kw.size):
                net_kw = pv_kw[i] * pv_yield + wind_kw[i] * wind_yield - factor[i] * demand
                inflow = inflow_kwh(net_kw, capacity_kwh[i], battery)
                usable = capacity_kwh[i] * battery.depth_of_discharge
                low[i] = clip(low[i] * battery.kept_per_hour + inflow, 0.0, usable)
                high[i] = clip(high[i] * battery.kept_per_hour + inflow, 0.0, usable)
                drift[i] = drift[i] * battery.kept_per_hour + inflow
        apart = 0
        for i in range(pv_kw.size):
            apart += low[i] != high[i]
        if apart == 0:
            break
    lost = max(1 - battery.kept_per_hour**load.size, 1e-100)
    for i in range(pv_kw.size):
        low[i] = clip(drift[i] / lost, low[i], high[i])
    return low


@njit(cache=True, nogil=True, error_model="numpy")
def battery_year(plants: Plants, year: Year, battery: Battery, log: Log) -> tuple[FloatArray, ...]:
    """Shortage in kWh and in hours, and the kWh that the battery delivers."""
    pv_kw, wind_kw, capacity_kwh, _, factor = plants
    load, sun, wind, rounding_kw = year
    charge = cyclic_charge(plants, year, battery)
    shortage, hours, discharged = np.zeros(pv_kw.size), np.zeros(pv_kw.size), np.zeros(pv_kw.size)
    charges = log.charge_kwh
    for hour in range(load.size):
        demand, pv_yield, wind_yield = load[hour], sun[hour], wind[hour]
        for i in range(pv_kw.size if len(charges) else 0):
            charges[hour, i] = charge[i]
        for i in range(pv_kw.size):
            net_kw = pv_kw[i] * pv_yield + wind_kw[i] * wind_yield - factor[i] * demand
            held = charge[i] * battery.kept_per_hour
            after = held + inflow_kwh(net_kw, capacity_kwh[i], battery)
            after = clip(after, 0.0, capacity_kwh[i] * battery.depth_of_discharge)
            given = above(held - after, 0.0) * battery.discharge_efficiency
            unmet = -net_kw - given
            charge[i] = after
            shortage[i] += unmet if unmet > rounding_kw else 0.0
            hours[i] += 1.0 if unmet > rounding_kw else 0.0
            discharged[i] += given
    for i in range(pv_kw.size if len(charges) else 0):
        charges[-1, i] = charge[i]
    return shortage, hours, discharged
