"""What a kWh that panels or turbines fail to make is worth: the shortage or supply it causes."""

from typing import NamedTuple

import numpy as np

from schemas.base import Technology
from tasks.arrays import FloatArray
from tasks.plant.calendar import HOURS_PER_YEAR, MONTH_STARTS, monthly_sums
from tasks.sizing.problem import Problem, Solution

_PROBE_EVERY_DAYS = 7


class LostKwh(NamedTuple):
    """By calendar month."""

    shortage_share: FloatArray
    supply_cost: FloatArray
    """Of running the generator, importing more and exporting less."""


def _by_month(problem: Problem, solution: Solution) -> FloatArray:
    """Rows of shortage in kWh, and of what generator and grid cost."""
    hours, settings = problem.trace(solution), problem.settings
    cost, peaks = np.zeros_like(hours.shortage_kwh), np.zeros(12)
    if generator := settings.generator:
        rating_kw = problem.size(solution.design)["generator"]
        running = np.sign(hours.generator_kwh)
        wear = problem.offers["generator"].price / generator.life_hours
        cost += generator.fuel_price_per_l * problem.fuel_l(rating_kw, running, hours.generator_kwh)
        cost += (generator.upkeep_per_kw_hour + wear) * rating_kw * running
    if grid := settings.grid:
        prices = [(year.import_price, year.export_price) for year in problem.grid]
        buy, sell = np.stack(prices * len(problem.ages.load), axis=1)
        cost += buy * hours.import_kwh - sell * hours.export_kwh
        peaks_kw = np.maximum.reduceat(hours.import_kwh, MONTH_STARTS, axis=1)
        peaks = grid.demand_charge_per_kw_month * problem.weights @ peaks_kw
    shortage_kwh, supply = problem.weights @ monthly_sums(np.array([hours.shortage_kwh, cost]))
    return np.array([shortage_kwh, supply + peaks])


def lost_kwh(problem: Problem, solution: Solution, technology: Technology, kw: float) -> LostKwh:
    """Measured by stopping `kw` of plant for a day, on each day of the year in turn."""
    size, yields = problem.size(solution.design)[technology], problem.years.yields[technology]
    share = min(kw / max(size, 1e-9), 1.0)
    caused = -_PROBE_EVERY_DAYS * _by_month(problem, solution)
    for first in range(_PROBE_EVERY_DAYS):
        stopped = np.arange(HOURS_PER_YEAR) // 24 % _PROBE_EVERY_DAYS == first
        caused += _by_month(
            problem.with_yields({technology: yields * (1 - share * stopped)}), solution
        )
    lost = problem.weights @ problem.aged_yields(technology, monthly_sums(yields)) * size * share
    shortage, cost = caused / np.maximum(lost, 1e-9)
    return LostKwh(shortage.clip(0, 1), cost.clip(0))
