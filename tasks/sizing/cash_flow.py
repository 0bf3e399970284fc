"""What a design earns against building nothing, with each year dispatched at its own age."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray
from tasks.sizing.ageing import project_ages
from tasks.sizing.money import renewals
from tasks.sizing.problem import Problem, Solution


class CashFlow(NamedTuple):
    """By year, from year 0. Spending is negative."""

    investment: FloatArray
    savings: FloatArray
    replacements: FloatArray
    salvage: FloatArray

    @property
    def net(self) -> FloatArray:
        return np.sum(self, axis=0)


def _own_flow(problem: Problem, solution: Solution) -> tuple[CashFlow, FloatArray]:
    """Installed batteries and generators count as new in year 0, since their age is not known."""
    row, years = problem.rows(solution.design), problem.settings.project_years
    sizes, totals = problem.sizes(row), problem.totals(row, solution.rule)
    lives = {name: float(problem.life_years(name, sizes, totals)[0]) for name in problem.offers}
    flow = CashFlow(*np.zeros((len(CashFlow._fields), years + 1)))
    for name, added in problem.added(solution.design).items():
        offer = problem.offers[name]
        worth = offer.price * (added + (offer.installed if offer.life_use else 0))
        bought, left = renewals(lives[name], years)
        flow.investment[0] -= offer.price * added
        flow.replacements[:] -= worth * bought
        flow.salvage[-1] += worth * left
    ages = project_ages(problem.settings, problem.discount_rate, lives["battery"])
    yearly = replace(problem, given_ages=ages)
    totals = yearly.totals(row, solution.rule)
    running = np.sum(list(yearly.running_costs(sizes, totals).values()), axis=0)
    flow.savings[1:] = -running.reshape(years, -1) @ problem.years.weights
    return flow, yearly.served(totals).reshape(years, -1).min(axis=1)


def cash_flow(problem: Problem, solution: Solution) -> tuple[CashFlow, FloatArray]:
    """With the service rate of each year from year 1."""
    (built, served), (nothing, _) = (
        _own_flow(problem, each) for each in (solution, problem.appraise({}))
    )
    return CashFlow(*np.subtract(built, nothing)), served
