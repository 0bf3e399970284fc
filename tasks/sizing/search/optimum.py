"""The search that suits the site."""

from dataclasses import replace

import numpy as np

from tasks.sizing.ageing import Ages
from tasks.sizing.offers import Counts
from tasks.sizing.problem import Problem, Solution
from tasks.sizing.search.convex import FULL_BITS, convex_optimum
from tasks.sizing.search.evolution import evolve
from tasks.sizing.search.proof import proved

_ROUGH_BITS = 7
_FULL_SPREAD = 1e-4
_ROUGH_SPREAD = 5e-4
_ROUGH_GRID_SPREAD = 2e-3
"""A design-year on a grid takes up to a hundred times as long."""


def optimise(problem: Problem, start: Counts | None = None, rough: bool = False) -> Solution:
    """`start` is a known design: the result is no dearer, if that one meets the service rate.

    A `rough` search is for comparisons. It takes larger steps, keeps to the start's rule of
    dispatch, and proves nothing with a generator or grid.
    """
    settings = problem.settings
    bits = _ROUGH_BITS if rough else FULL_BITS[settings.service_measure]
    if problem.convex:
        return convex_optimum(problem, bits, start)
    known = [start or {}]
    if not (rough or settings.grid):
        # So that offering a generator never makes the answer dearer.
        known.append(convex_optimum(problem.repriced(generator=None), bits).design)
    rule, spread = None, _FULL_SPREAD
    if rough:
        rule = problem.appraise(start).rule if start else None
        spread = _ROUGH_GRID_SPREAD if settings.grid else _ROUGH_SPREAD
    searched = problem
    if settings.grid and not settings.required_service_rate:
        searched = _for_cost_alone(problem, one_year=rough)
    found = problem.appraise(problem.counts(evolve(searched, problem.rows(*known), spread, rule)))
    if start and searched is not problem and (problem.rows(start) >= problem.fewest).all():
        found = min(found, problem.appraise(start), key=lambda each: each.cost_per_year)
    return replace(found, gap=None) if rough else proved(problem, found)


def _for_cost_alone(problem: Problem, one_year: bool) -> Problem:
    """Without the states that only θ needs, and perhaps with only the year of median yield."""
    ages, years = problem.ages, problem.years
    if one_year:
        made = np.sum([series.sum(axis=1) for series in years.yields.values()], axis=0)
        years = years.only(int(np.argsort(made)[len(made) // 2]))
    units: dict[str, dict[str, object]] = {
        name: {"max_units": offer.most} for name, offer in problem.offers.items()
    }
    if backup := problem.offers.get("generator"):
        units["generator"]["unit_kw"] = backup.unit_size
    typical = Ages(*(column[ages.weights > 0] for column in ages))
    return replace(problem.with_keys(**units), years=years, given_ages=typical)
