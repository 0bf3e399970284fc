"""Without a generator or grid: the exact optimum, by branch and bound over boxes of designs.

Two facts bound a box from its largest design. More of anything never adds a shortage in any hour,
so if that design fails the service rate, by hours or by energy, the whole box fails. And shortage
energy is convex in the design, so its slopes just beyond the box give a plane below it. Nothing is
assumed about the share of hours but the first.
"""

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.sizing.dispatch import Totals
from tasks.sizing.money import capital_recovery
from tasks.sizing.offers import Counts
from tasks.sizing.problem import RATE_ROUNDING, Problem, Solution

FULL_BITS = {"energy": 14, "hours": 10}
"""Every count up to 2^bits is a candidate, and above that every count of so many binary digits."""
_MOST_BOXES = 4000
_TIE = 1e-9


def convex_optimum(problem: Problem, bits: int, start: Counts | None = None) -> Solution:
    largest = problem.appraise(problem.counts(problem.most))
    within_reach = min(problem.settings.service_rate, largest.service_rate)
    reachable = problem.repriced(service_rate=within_reach)
    best = reachable.appraise(largest.design if start is None else start)
    row, gap = _branch_and_bound(reachable, bits, best if best.feasible else largest)
    return problem.appraise(problem.counts(row), gap)


def _floor(counts: IntArray, bits: int) -> IntArray:
    """The candidate at or below each count. They do not depend on θ, so cost rises with it."""
    dropped = np.maximum(np.frexp(counts)[1] - bits, 0)
    return counts >> dropped << dropped


def _next(counts: IntArray, bits: int) -> IntArray:
    return _floor(counts, bits) + (np.int64(1) << np.maximum(np.frexp(counts)[1] - bits, 0))


def _branch_and_bound(problem: Problem, bits: int, known: Solution) -> tuple[IntArray, float]:
    design, cost, dropped_bound = problem.rows(known.design)[0], known.cost_per_year, np.inf
    low, high = problem.fewest[None], problem.most[None]
    while len(low):
        alive = problem.meets_service_rate(problem.totals(high))
        low, high = low[alive], high[alive]
        if not len(low):
            break
        totals = problem.totals(high)
        costs = problem.cost(high, totals)
        if costs.min() < cost * (1 - _TIE):
            design, cost = high[costs.argmin()], float(costs.min())
        if (high == low).all():
            break
        bounds = costs - _possible_saving(problem, low, high, _next(high, bits), totals)
        promising = np.flatnonzero((bounds < cost * (1 - _TIE)) & (high > low).any(axis=1))
        if len(promising) > _MOST_BOXES:
            promising = promising[np.argsort(bounds[promising], kind="stable")]
            dropped_bound = min(dropped_bound, bounds[promising[_MOST_BOXES]])
            promising = promising[:_MOST_BOXES]
        low, high = halves(problem, low[promising], high[promising], bits)
    return design, max(0.0, 1 - dropped_bound / cost) if cost > 0 else 0.0


def halves(problem: Problem, low: IntArray, high: IntArray, bits: int) -> tuple[IntArray, IntArray]:
    """Cut each box across the side that spans the most money."""
    side = np.arange(len(low)), ((high - low) * (problem.idle_cost_per_unit + 1e-12)).argmax(axis=1)
    middle = np.maximum(_floor((low[side] + high[side]) // 2, bits), low[side])
    lower_high, upper_low = high.copy(), low.copy()
    lower_high[side] = middle
    upper_low[side] = np.minimum(_next(middle, bits), high[side])
    return np.concatenate([low, upper_low]), np.concatenate([lower_high, high])


def _slopes(
    problem: Problem, low: IntArray, high: IntArray, beyond: IntArray, totals: Totals
) -> tuple[FloatArray, FloatArray]:
    """The least that one unit fewer adds to shortage and to deficit, by box, side and year."""
    box, side = np.nonzero(high > low)
    stepped = high[box]
    stepped[np.arange(len(box)), side] = beyond[box, side]
    there, step = problem.totals(stepped), (beyond - high)[box, side, None]
    shortage, deficit = np.zeros((2, *high.shape, len(problem.load_kwh)))
    shortage[box, side] = (totals.shortage_kwh[box] - there.shortage_kwh) / step
    deficit[box, side] = (totals.discharged_kwh[box] - there.discharged_kwh) / step
    return np.maximum(shortage, 0), np.maximum(deficit + shortage, 0)


def _battery_tangent(problem: Problem, life_years: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Yearly cost at the margin: per battery beyond its idle cost, and per kWh delivered.

    The battery's cost is convex in those two, so the plane never lies above it.
    """
    offer, rate = problem.offers["battery"], problem.discount_rate
    half = np.clip(np.log1p(rate) * life_years / 2, 1e-9, None)
    per_wear = (half / np.sinh(half)) ** 2 * (life_years < offer.life_years)
    if rate:
        per_wear *= rate / np.log1p(rate)
    recovery = capital_recovery(rate, life_years) - capital_recovery(rate, offer.life_years)
    return (
        offer.price * offer.unit_size * (recovery - per_wear / life_years),
        offer.price * per_wear / (offer.life_use or np.inf)
        + problem.settings.battery.storage_cost_per_kwh,
    )


def _possible_saving(
    problem: Problem, low: IntArray, high: IntArray, beyond: IntArray, totals: Totals
) -> FloatArray:
    """The most that any design of each box can save against its largest."""
    settings = problem.settings
    shortage_slope, deficit_slope = _slopes(problem, low, high, beyond, totals)
    life_years = problem.life_years("battery", problem.sizes(high), totals)
    per_battery, per_delivered = _battery_tangent(problem, life_years)
    # The battery delivers the deficit less the shortage, so a shortage spares it some wear.
    shortage_price = settings.shortage_price - per_delivered
    saving_per_unit = (
        problem.idle_cost_per_unit
        + per_battery[:, None] * problem.rows({"battery": 1})
        - per_delivered[:, None] * problem.mean(deficit_slope)
        - np.maximum(shortage_price, 0)[:, None] * problem.mean(shortage_slope)
    )
    allowed_kwh = problem.load_kwh
    if settings.service_measure == "energy":
        allowed_kwh = allowed_kwh * (1 - settings.service_rate + RATE_ROUNDING)
    saving = _knapsack(
        saving_per_unit, high - low, shortage_slope, allowed_kwh - totals.shortage_kwh
    )
    if (pays := shortage_price < 0).any():
        most_kwh = np.minimum(problem.totals(low[pays]).shortage_kwh, allowed_kwh)
        saving[pays] -= shortage_price[pays] * problem.mean(most_kwh - totals.shortage_kwh[pays])
    return saving


def _knapsack(value: FloatArray, count: IntArray, use: FloatArray, room: FloatArray) -> FloatArray:
    """The most value in fractions of the counts, within the tightest year's room, by duality."""
    value, count = value[:, :, None], count[:, :, None]
    best = (count * np.maximum(value, 0)).sum(axis=1)
    for side in range(value.shape[1]):
        price = np.maximum(value[:, side], 0) / np.maximum(use[:, side], 1e-12)
        rest = (count * np.maximum(value - price[:, None] * use, 0)).sum(axis=1)
        best = np.minimum(best, price * np.maximum(room, 0) + rest)
    return best.min(axis=1)
