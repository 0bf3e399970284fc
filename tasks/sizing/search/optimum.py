"""The search that suits the site."""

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
    if rough:
        spread = _ROUGH_GRID_SPREAD if settings.grid else _ROUGH_SPREAD
        rule = problem.appraise(start).rule if start else None
        row = evolve(problem, problem.rows(*known), spread, rule)
        return problem.appraise(problem.counts(row), None)
    if not settings.grid:
        # So that offering a generator never makes the answer dearer.
        known.append(convex_optimum(problem.repriced(generator=None), bits).design)
    row = evolve(problem, problem.rows(*known), _FULL_SPREAD)
    return proved(problem, problem.appraise(problem.counts(row)))
