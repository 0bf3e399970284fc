"""Hourly dispatch: a surplus charges the battery, a deficit drains it, the rest is shortage.

The battery ends each year as it began, so no design lives off a free first charge. Charge is
counted above the floor that the depth of discharge sets.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray, map_threads
from tasks.compiled import njit

_LANES = 32
"""Designs that step through a year together, in the processor's vector registers."""
_DESIGNS_PER_TASK = 4 * _LANES
_WARM_UP_HOURS = (120, 1000)
_ROUNDING = 1e-9
"""A shortage below this share of the peak load is rounding error."""


class Battery(NamedTuple):
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    depth_of_discharge: float = 1.0
    power_kw_per_kwh: float = 1.0
    kept_per_hour: float = 1.0
    """What self-discharge leaves of the charge."""


@dataclass(frozen=True)
class Years:
    """Design years. The series have a row for each year and a column for each hour."""

    load_kw: FloatArray
    yields: FloatArray
    """Output per kW installed: the series of PV, then that of wind."""
    weights: FloatArray
    """Each year's share in the expected cost."""

    def generation_kw(self, size: FloatArray) -> FloatArray:
        return size[0] * self.yields[0] + size[1] * self.yields[1]


class Totals(NamedTuple):
    """A row for each design and a column for each year."""

    shortage_kwh: FloatArray
    deficit_kwh: FloatArray
    """The shortage that there would be without the battery."""
    shortage_hours: FloatArray


class Trace(NamedTuple):
    """One design, by year and hour."""

    charge_kwh: FloatArray
    """At the end of the hour."""
    charged_kwh: FloatArray
    discharged_kwh: FloatArray
    shortage_kwh: FloatArray
    curtailed_kwh: FloatArray


@njit(inline="always")
def _clip(value: float, low: float, high: float) -> float:
    # Unlike min and max, these compile to vector instructions.
    value = value if value > low else low
    return value if value < high else high


@njit(inline="always")
def _inflow_kwh(net_kw: float, capacity_kwh: float, battery: Battery) -> float:
    """The change of charge, were the battery neither full nor empty."""
    limit_kw = capacity_kwh * battery.power_kw_per_kwh
    flow_kw = _clip(net_kw, -limit_kw, limit_kw)
    drawn = 1 / battery.discharge_efficiency
    return flow_kw * (battery.charge_efficiency if flow_kw > 0 else drawn)


@njit(cache=True, nogil=True, error_model="numpy")
def _cyclic_charge(
    sizes: FloatArray, load: FloatArray, sun: FloatArray, wind: FloatArray, battery: Battery
) -> FloatArray:
    """The charge with which the year both starts and ends.

    A year maps a starting charge s to clip(K·s + S, low, high), where low and high are what an
    empty and a full start lead to. Mostly the two have met within the last days of the year.
    """
    pv_kw, wind_kw, capacity_kwh = sizes[0], sizes[1], sizes[2]
    for first in (load.size - _WARM_UP_HOURS[0], load.size - _WARM_UP_HOURS[1], 0):
        low, drift = np.zeros(pv_kw.size), np.zeros(pv_kw.size)
        high = capacity_kwh * battery.depth_of_discharge
        for hour in range(max(first, 0), load.size):
            demand, pv_yield, wind_yield = load[hour], sun[hour], wind[hour]
            for i in range(pv_kw.size):
                net_kw = pv_kw[i] * pv_yield + wind_kw[i] * wind_yield - demand
                inflow = _inflow_kwh(net_kw, capacity_kwh[i], battery)
                usable = capacity_kwh[i] * battery.depth_of_discharge
                low[i] = _clip(low[i] * battery.kept_per_hour + inflow, 0.0, usable)
                high[i] = _clip(high[i] * battery.kept_per_hour + inflow, 0.0, usable)
                drift[i] = drift[i] * battery.kept_per_hour + inflow
        apart = 0
        for i in range(pv_kw.size):
            apart += low[i] != high[i]
        if apart == 0:
            break
    lost = max(1 - battery.kept_per_hour**load.size, 1e-100)
    for i in range(pv_kw.size):
        low[i] = _clip(drift[i] / lost, low[i], high[i])
    return low


@njit(cache=True, nogil=True, error_model="numpy")
def _year_totals(
    sizes: FloatArray,
    load: FloatArray,
    sun: FloatArray,
    wind: FloatArray,
    battery: Battery,
    rounding_kw: float,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    pv_kw, wind_kw, capacity_kwh = sizes[0], sizes[1], sizes[2]
    charge = _cyclic_charge(sizes, load, sun, wind, battery)
    shortage, deficit, hours = np.zeros(pv_kw.size), np.zeros(pv_kw.size), np.zeros(pv_kw.size)
    for hour in range(load.size):
        demand, pv_yield, wind_yield = load[hour], sun[hour], wind[hour]
        for i in range(pv_kw.size):
            net_kw = pv_kw[i] * pv_yield + wind_kw[i] * wind_yield - demand
            held = charge[i] * battery.kept_per_hour
            after = held + _inflow_kwh(net_kw, capacity_kwh[i], battery)
            after = _clip(after, 0.0, capacity_kwh[i] * battery.depth_of_discharge)
            # Negative in an hour of surplus.
            unmet = -net_kw - (held - after if after < held else 0.0) * battery.discharge_efficiency
            charge[i] = after
            shortage[i] += unmet if unmet > rounding_kw else 0.0
            hours[i] += 1.0 if unmet > rounding_kw else 0.0
            deficit[i] += -net_kw if net_kw < 0 else 0.0
    return shortage, deficit, hours


@njit(cache=True, nogil=True, error_model="numpy")
def _charges(opening_kwh: float, net_kw: FloatArray, kwh: float, battery: Battery) -> FloatArray:
    charge = np.zeros(net_kw.size + 1)
    charge[0] = opening_kwh
    for hour in range(net_kw.size):
        after = charge[hour] * battery.kept_per_hour + _inflow_kwh(net_kw[hour], kwh, battery)
        charge[hour + 1] = _clip(after, 0.0, kwh * battery.depth_of_discharge)
    return charge


def dispatch(sizes: FloatArray, years: Years, battery: Battery, threads: int = 1) -> Totals:
    """Yearly totals of designs given as rows of PV kW, wind kW and battery kWh."""
    padded = np.pad(sizes, ((0, -len(sizes) % _LANES), (0, 0)), mode="edge")
    totals = np.empty((3, len(padded), len(years.weights)))
    rounding_kw = _ROUNDING * float(years.load_kw.max())

    def fill(first: int) -> None:
        rows = slice(first, first + _DESIGNS_PER_TASK)
        block = np.ascontiguousarray(padded[rows].T, dtype=np.float64)
        for year, series in enumerate(zip(years.load_kw, *years.yields, strict=True)):
            totals[:, rows, year] = _year_totals(block, *series, battery, rounding_kw)

    blocks = range(0, len(padded), _DESIGNS_PER_TASK)
    map_threads(fill, blocks, min(threads, len(blocks)))
    return Totals(*totals[:, : len(sizes)])


def trace(size: FloatArray, years: Years, battery: Battery) -> Trace:
    net_kw = years.generation_kw(size) - years.load_kw
    column = np.array(size, dtype=np.float64).reshape(3, 1)
    openings = [
        _cyclic_charge(column, *series, battery)[0]
        for series in zip(years.load_kw, *years.yields, strict=True)
    ]
    charge = np.array(
        [_charges(*year, column[2, 0], battery) for year in zip(openings, net_kw, strict=True)]
    )
    change = charge[:, 1:] - charge[:, :-1] * battery.kept_per_hour
    charged = np.maximum(change, 0) / battery.charge_efficiency
    discharged = np.maximum(-change, 0) * battery.discharge_efficiency
    unmet = -net_kw - discharged
    shortage = np.where(unmet > _ROUNDING * years.load_kw.max(), unmet, 0.0)
    return Trace(charge[:, 1:], charged, discharged, shortage, np.maximum(net_kw - charged, 0))
