"""A site on its own with a generator, which starts when the battery cannot carry an hour.

The year opens with the charge that it would have without the generator, and so ends with no less.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray
from tasks.compiled import njit
from tasks.sizing.kernels.battery import (
    MOST_PLANTS,
    Battery,
    Log,
    Plants,
    Year,
    above,
    below,
    clip,
    cyclic_charge,
)

# Rows of the loop's one table. With separate arrays it does not compile to vector instructions.
_SHORTAGE, _HOURS, _DISCHARGED, _MADE, _RUNNING, _STARTS, _CHARGE, _OUTPUT = range(8)
_PV, _WIND, _LIMIT, _USABLE, _RATING, _LOAD = range(8, 14)


class Generator(NamedTuple):
    min_load_fraction: float = 0.0
    cycle_charging: bool = False
    charge_to_fraction: float = 0.0


@njit(inline="always")
def battery_range_kw(
    held_kwh: float, usable_kwh: float, limit_kw: float, battery: Battery
) -> tuple[float, float]:
    """The most that the battery can give in an hour, and the most that it can take."""
    room_kw = (usable_kwh - held_kwh) * (1 / battery.charge_efficiency)
    return below(held_kwh * battery.discharge_efficiency, limit_kw), below(room_kw, limit_kw)


@njit(inline="always")
def output_kw(
    least_kw: float,
    most_kw: float,
    rating_kw: float,
    last_kw: float,
    lacking_kwh: float,
    rounding_kw: float,
    generator: Generator,
) -> float:
    """Load following makes the least that avoids a shortage; cycle charging, the most that fits.

    The latter goes on from the last hour's output while the battery lacks charge to its mark.
    """
    # `below` is "and" and `above` is "or": joined comparisons compile to much slower vector code.
    charging = below(below(last_kw, lacking_kwh), most_kw) * (1.0 * generator.cycle_charging)
    runs = above(least_kw - rounding_kw, charging) > 0
    wanted_kw = most_kw if generator.cycle_charging else least_kw
    running_kw = clip(wanted_kw, generator.min_load_fraction * rating_kw, rating_kw)
    return running_kw if runs else 0.0


@njit(cache=True, nogil=True, error_model="numpy")
def generator_year(
    plants: Plants, year: Year, battery: Battery, generator: Generator, log: Log
) -> FloatArray:
    """What `battery_year` gives, then the generator's kWh, hours and starts."""
    load, sun, wind, rounding_kw = year
    count, (charges, outputs) = min(plants.pv_kw.size, MOST_PLANTS), log
    opening, at = cyclic_charge(plants, year, battery), np.zeros((_LOAD + 1, MOST_PLANTS))
    for i in range(count):
        at[_PV, i], at[_WIND, i] = plants.pv_kw[i], plants.wind_kw[i]
        at[_RATING, i], at[_LOAD, i] = plants.generator_kw[i], plants.load_factor[i]
        at[_LIMIT, i] = plants.battery_kwh[i] * battery.power_kw_per_kwh
        at[_USABLE, i] = plants.battery_kwh[i] * battery.depth_of_discharge
        at[_CHARGE, i] = opening[i]
    drawn = 1 / battery.discharge_efficiency
    for hour in range(load.size):
        demand, pv_yield, wind_yield = load[hour], sun[hour], wind[hour]
        for i in range(count):
            need = at[_LOAD, i] * demand - (at[_PV, i] * pv_yield + at[_WIND, i] * wind_yield)
            held, usable = at[_CHARGE, i] * battery.kept_per_hour, at[_USABLE, i]
            gives, takes = battery_range_kw(held, usable, at[_LIMIT, i], battery)
            last, lacking = at[_OUTPUT, i], generator.charge_to_fraction * usable - held
            output = output_kw(
                need - gives, need + takes, at[_RATING, i], last, lacking, rounding_kw, generator
            )
            flow, unmet = clip(need - output, -takes, gives), need - output - gives
            at[_CHARGE, i] = held - flow * (drawn if flow > 0 else battery.charge_efficiency)
            at[_OUTPUT, i] = output
            at[_SHORTAGE, i] += unmet if unmet > rounding_kw else 0.0
            at[_HOURS, i] += 1.0 if unmet > rounding_kw else 0.0
            at[_DISCHARGED, i] += above(flow, 0.0)
            at[_MADE, i] += output
            at[_RUNNING, i] += 1.0 if output > 0 else 0.0
            at[_STARTS, i] += 1.0 if (output > 0) > (last > 0) else 0.0
        for i in range(count if len(charges) else 0):
            charges[0, i], charges[hour + 1, i] = opening[i], at[_CHARGE, i]
            outputs[hour, i] = at[_OUTPUT, i]
    return at[:_CHARGE, :count]
