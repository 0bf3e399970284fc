"""Hourly dispatch of many designs, over every record year in every state of age.

A design year is one record year in one state. Results have one for each pair, state by state.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from schemas.base import Technology
from tasks.arrays import BoolArray, FloatArray, map_threads
from tasks.sizing.ageing import Ages
from tasks.sizing.connection import Clock
from tasks.sizing.kernels.battery import MOST_PLANTS, Battery, Log, Plants, Year, battery_year
from tasks.sizing.kernels.generator import Generator, generator_year
from tasks.sizing.kernels.grid import GridYear, Trading, grid_year

_LANES = 32
"""Plants that step through a year together, in the processor's vector registers."""
_FEWEST_LANES = 8
_ROUNDING = 1e-9
"""A shortage below this share of the peak load is rounding error."""
_NO_LOG = Log(np.empty((0, 0)), np.empty((0, 0)))

Sizes = Mapping[str, FloatArray]
"""For each technology, the kW or kWh of each design. One that is left out has none."""


@dataclass(frozen=True)
class Years:
    """Record years. The series have a row for each year and a column for each hour."""

    load_kw: FloatArray
    yields: Mapping[Technology, FloatArray]
    """Output per kW installed."""
    weights: FloatArray
    """Each year's share in the expected cost."""
    clock: Clock | None = None
    """Needed with a grid."""
    grid_failed: BoolArray | None = None
    """Outages that come unannounced."""

    def only(self, row: int) -> "Years":
        one = slice(row, row + 1)
        return Years(
            self.load_kw[one],
            {technology: series[one] for technology, series in self.yields.items()},
            np.ones(1),
            self.clock and Clock._make(column[one] for column in self.clock),
            None if self.grid_failed is None else self.grid_failed[one],
        )


@dataclass(frozen=True)
class Operation:
    """All that a dispatch depends on, but for the sizes."""

    years: Years
    battery: Battery
    ages: Ages = field(default_factory=Ages)
    generator: Generator | None = None
    grid: Sequence[GridYear] = ()
    trading: Trading = field(default_factory=Trading)


class Totals(NamedTuple):
    """A row for each design and a column for each design year."""

    shortage_kwh: FloatArray
    shortage_hours: FloatArray
    discharged_kwh: FloatArray
    generator_kwh: FloatArray
    generator_hours: FloatArray
    generator_starts: FloatArray
    import_kwh: FloatArray
    export_kwh: FloatArray
    import_cost: FloatArray
    export_income: FloatArray
    peaks_kw: FloatArray
    """The sum of the months' highest imports."""

    @classmethod
    def of(cls, leading: FloatArray) -> "Totals":
        """From the first fields. The rest are 0."""
        return cls(*leading, *[np.zeros_like(leading[0])] * (len(cls._fields) - len(leading)))


class Flows(NamedTuple):
    """One design, by design year and hour."""

    load_kwh: FloatArray
    production_kwh: FloatArray
    """What panels and turbines can make."""
    charge_kwh: FloatArray
    """At the end of the hour."""
    charged_kwh: FloatArray
    discharged_kwh: FloatArray
    generator_kwh: FloatArray
    import_kwh: FloatArray
    export_kwh: FloatArray
    shortage_kwh: FloatArray
    curtailed_kwh: FloatArray


def _plants(sizes: Sizes, ages: Ages) -> FloatArray:
    """The rows of `Plants`, with a column for each design in each state."""
    none = np.zeros_like(next(iter(sizes.values())), dtype=np.float64)
    unchanged = np.ones_like(ages.load)
    plants = Plants(
        pv_kw=np.outer(sizes.get("pv", none), ages.pv),
        wind_kw=np.outer(sizes.get("wind", none), unchanged),
        battery_kwh=np.outer(sizes.get("battery", none), ages.battery),
        generator_kw=np.outer(sizes.get("generator", none), unchanged),
        load_factor=np.outer(none + 1, ages.load),
    )
    return np.array(plants).reshape(len(plants), -1)


def _record_years(years: Years) -> list[Year]:
    rounding_kw = _ROUNDING * float(years.load_kw.max())
    series = zip(years.load_kw, years.yields["pv"], years.yields["wind"], strict=True)
    return [Year(*hours, rounding_kw) for hours in series]


def _run(plants: Plants, year: Year, row: int, operation: Operation, log: Log) -> FloatArray:
    battery, generator = operation.battery, operation.generator
    if operation.grid:
        backup = generator or Generator()
        return grid_year(plants, year, battery, backup, operation.grid[row], operation.trading, log)
    if generator:
        return generator_year(plants, year, battery, generator, log)
    return np.array(battery_year(plants, year, battery, log))


def dispatch(sizes: Sizes, operation: Operation, threads: int = 1) -> FloatArray:
    """By field of `Totals`, design and design year. Fields that must be 0 are left off the end."""
    plants, years = _plants(sizes, operation.ages), _record_years(operation.years)
    count = plants.shape[1]
    per_task, lanes = (_LANES, _FEWEST_LANES) if operation.grid else (MOST_PLANTS, _LANES)
    padded = np.pad(plants, ((0, 0), (0, -count % lanes)), mode="edge")

    def totals(task: tuple[int, int]) -> FloatArray:
        row, first = task
        block = Plants(*np.ascontiguousarray(padded[:, first : first + per_task]))
        return _run(block, years[row], row, operation, _NO_LOG)

    tasks = list(itertools.product(range(len(years)), range(0, padded.shape[1], per_task)))
    found = np.concatenate(map_threads(totals, tasks, min(threads, len(tasks))), axis=1)
    found = found.reshape(len(found), len(years), -1).transpose(0, 2, 1)
    return found[:, :count].reshape(len(found), -1, len(operation.ages.load) * len(years))


def trace(size: Mapping[str, float], operation: Operation) -> Flows:
    sizes = {name: np.array([value]) for name, value in size.items()}
    plants, battery = Plants(*_plants(sizes, operation.ages)), operation.battery
    states, traces = len(plants.pv_kw), []
    for row, year in enumerate(_record_years(operation.years)):
        hours = len(year.load_kw)
        log = Log(np.zeros((hours + 1, states)), np.zeros((hours, states)))
        _run(plants, year, row, operation, log)
        charge, generator = log.charge_kwh.T, log.generator_kw.T
        load = np.outer(plants.load_factor, year.load_kw)
        made = np.outer(plants.pv_kw, year.pv_yield) + np.outer(plants.wind_kw, year.wind_yield)
        change = charge[:, 1:] - charge[:, :-1] * battery.kept_per_hour
        charged = np.maximum(change, 0) / battery.charge_efficiency
        discharged = np.maximum(-change, 0) * battery.discharge_efficiency
        drawn, traded = load - made - generator + charged - discharged, np.zeros_like(load)
        if operation.grid:
            grid = operation.grid[row]
            traded = grid.up * np.clip(drawn, -grid.max_export_kw, grid.max_import_kw)
        traces.append(
            Flows(
                load_kwh=load,
                production_kwh=made,
                charge_kwh=charge[:, 1:],
                charged_kwh=charged,
                discharged_kwh=discharged,
                generator_kwh=generator,
                import_kwh=np.maximum(traded, 0),
                export_kwh=np.maximum(-traded, 0),
                shortage_kwh=np.where(drawn - traded > year.rounding_kw, drawn - traded, 0.0),
                curtailed_kwh=np.maximum(traded - drawn, 0),
            )
        )
    return Flows(*np.stack(traces, axis=2).reshape(len(Flows._fields), -1, hours))
