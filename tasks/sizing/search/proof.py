"""What a design found by evolution leaves open: try all that could be cheaper, or bound them.

Without a grid, generator and shortage together must supply at least the shortage that the design
would have without a generator, and no kWh is cheaper than at full load. That shortage never rises
with more plant, so the largest design of a box bounds the whole box.
"""

from dataclasses import replace

import numpy as np

from schemas.site.sizing import GeneratorOffer
from tasks.arrays import FloatArray, IntArray
from tasks.sizing.money import capital_recovery
from tasks.sizing.problem import Problem, Solution
from tasks.sizing.search.convex import convex_optimum, halves
from tasks.sizing.search.evolution import Candidates

_MOST_BOXES = 8192
_MOST_GRID_DESIGNS = 1024
_HOPELESS_BOXES = 512
_HOPELESS_DESIGNS = 50 * _MOST_BOXES
"""With this many designs left in that many boxes, the bound is as good as it is worth making."""
_EVERY_COUNT = 62
_BOUND_BITS = 10


def _allowed_shortage_kwh(problem: Problem) -> FloatArray:
    """The most that θ lets go unserved in each design year."""
    spare, load_kw = 1 - problem.settings.required_service_rate + 1e-9, problem.years.load_kw
    if problem.settings.service_measure == "energy":
        return spare * problem.load_kwh
    heaviest = np.sort(load_kw)[:, ::-1][:, : int(spare * load_kw.shape[1])]
    return np.outer(problem.ages.load, heaviest.sum(axis=1)).ravel()


def _full_load_costs(problem: Problem) -> list[tuple[float, float]]:
    """Two floors under the generator's cost: per kWh, and what comes off its idle cost per kW.

    Its capital is at least that of a life by age, and at least its wear with half the interest.
    """
    offer, rate = problem.offers["generator"], problem.discount_rate
    generator = problem.settings.generator or GeneratorOffer()
    per_kwh = generator.full_load_cost_per_kwh
    by_age = float(capital_recovery(rate, offer.life_years) - np.log1p(rate) / 2)
    return [(per_kwh, 0.0), (per_kwh + offer.price / generator.life_hours, offer.price * by_age)]


def lowest_costs(problem: Problem, low: IntArray, high: IntArray) -> FloatArray:
    """No design of a box that meets θ is cheaper."""
    alone = problem.repriced(generator=None)
    columns = [list(problem.offers).index(name) for name in alone.offers]
    missing_kwh = alone.totals(high[:, columns]).shortage_kwh
    needed_kwh = np.maximum(missing_kwh - _allowed_shortage_kwh(problem), 0)
    floors = []
    for per_kwh, off_per_kw in _full_load_costs(problem):
        cheaper = min(per_kwh, problem.settings.shortage_price)
        supply = problem.mean(cheaper * missing_kwh + (per_kwh - cheaper) * needed_kwh)
        floors.append(supply - off_per_kw * problem.sizes(low)["generator"])
    return problem.idle_cost(low) + np.max(floors, axis=0)


def _lowest_cost(problem: Problem) -> float:
    """The same bound over all designs at once: the optimum with a flat price for all shortage."""
    per_kwh, _ = _full_load_costs(problem)[-1]
    relaxed = problem.with_keys(
        battery={"life_cycles": np.inf, "storage_cost_per_kwh": 0}
    ).repriced(
        generator=None,
        service_rate=0.0,
        shortage_price_per_kwh=min(per_kwh, problem.settings.shortage_price),
    )
    return convex_optimum(relaxed, _BOUND_BITS).cost_per_year


def proved(problem: Problem, found: Solution) -> Solution:
    """The optimum where few enough designs could beat `found`; else `found`, with its gap."""
    bounded = found.feasible and not problem.grid
    low, high = problem.fewest[None], problem.most[None]
    most = _MOST_GRID_DESIGNS // len(problem.rules) if problem.grid else _MOST_BOXES
    if not bounded and np.prod(high - low + 1.0) > most:
        return replace(found, gap=None)
    while True:
        if bounded:
            bounds = lowest_costs(problem, low, high)
            if not (alive := bounds < found.cost_per_year).any():
                return found
            low, high = low[alive], high[alive]
            designs = np.prod(high - low + 1.0, axis=1).sum()
            if len(low) > (_HOPELESS_BOXES if designs > _HOPELESS_DESIGNS else most):
                lowest = max(float(bounds.min()), _lowest_cost(problem))
                return replace(found, gap=max(1 - lowest / found.cost_per_year, 0.0))
        if not (wide := (high > low).any(axis=1)).any():
            break
        cut = halves(problem, low[wide], high[wide], _EVERY_COUNT)
        low, high = (np.vstack([low[~wide], part]) for part in cut)
    left = np.vstack([problem.rows(found.design), low])
    tried = (Candidates.of(problem, rule, left).fittest(1) for rule in problem.rules)
    return problem.appraise(problem.counts(min(tried, key=lambda each: each.score).best))
