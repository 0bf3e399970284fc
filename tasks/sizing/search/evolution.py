"""With a generator or grid: differential evolution, for each rule of dispatch.

A minimum load, a latch or a demand charge make the cost rugged, so that more plant can burn more
fuel. Steps are differences between good designs, and so follow a narrow valley or the edge of θ.
The seed is fixed: the same problem gives the same design.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.sizing.problem import Problem, Solution, Strategy

_MEMBERS_PER_SIDE = 16
_SAMPLES_PER_MEMBER = 4
_SAMPLED_SIZES = (0.03, 4.0)
"""Times the size that matches the load."""
_SAMPLED_WITHOUT = 0.2
_LEADING_SHARE = 0.25
_STEP_FACTORS = (0.4, 1.0)
_MOST_GENERATIONS = 80
_MOST_POLISHES = 8
_SCOUTING_SPREAD = 0.01
_CONTENDING = 0.02
"""A rule is given up if its scouted design is this much dearer than another's."""


@dataclass(frozen=True)
class Candidates:
    problem: Problem
    rule: Strategy
    members: FloatArray
    """Fractional counts, which are rounded to be tried."""
    shortfall: FloatArray
    cost: FloatArray

    @classmethod
    def of(cls, problem: Problem, rule: Strategy, members: FloatArray | IntArray) -> Self:
        inside = np.clip(members, problem.fewest, problem.most).astype(np.float64)
        designs = np.rint(inside).astype(np.int64)
        totals = problem.totals(designs, rule)
        return cls(problem, rule, inside, problem.shortfall(totals), problem.cost(designs, totals))

    def fittest(self, count: int) -> Self:
        """The closest to θ first, and of those the cheapest."""
        rows = np.lexsort((self.cost, self.shortfall))[:count]
        return replace(
            self, members=self.members[rows], shortfall=self.shortfall[rows], cost=self.cost[rows]
        )

    @property
    def score(self) -> tuple[float, float]:
        """Of the first member."""
        return float(self.shortfall[0]), float(self.cost[0])

    @property
    def best(self) -> IntArray:
        return np.rint(self.members[0]).astype(np.int64)

    def evolved(self, spread: float, random: np.random.Generator) -> Self:
        """Until the better half costs the same, to within that share."""
        now, count = self, len(self.cost)
        for _ in range(_MOST_GENERATIONS):
            half = count // 2
            settled = now.cost[half] - now.cost[0] <= spread * abs(now.cost[0])
            if settled and now.shortfall[half] == now.shortfall[0]:
                break
            leader = now.members[random.integers(int(_LEADING_SHARE * count), size=count)]
            one, other = now.members[random.integers(count, size=(2, count))]
            step = random.uniform(*_STEP_FACTORS, (count, 1)) * (leader - now.members + one - other)
            trial = self.of(self.problem, self.rule, now.members + step)
            cheaper = (trial.shortfall == now.shortfall) & (trial.cost <= now.cost)
            better = (trial.shortfall < now.shortfall) | cheaper
            now = replace(
                now,
                members=np.where(better[:, None], trial.members, now.members),
                shortfall=np.where(better, trial.shortfall, now.shortfall),
                cost=np.where(better, trial.cost, now.cost),
            ).fittest(count)
        return now

    def polished(self, most_moves: int) -> Self:
        """The best member, moved to a neighbour, or rid of a technology, while that pays."""
        problem, now = self.problem, self.fittest(1)
        moves = [(0, -1, 1) if free else (0,) for free in problem.most > problem.fewest]
        steps = np.array(list(itertools.product(*moves)))
        for _ in range(most_moves):
            without = now.best * (1 - np.eye(len(moves)))
            near = self.of(problem, self.rule, np.vstack([now.best + steps, without])).fittest(1)
            if near.score >= now.score:
                break
            now = near
        return now


def _samples(problem: Problem, count: int, random: np.random.Generator) -> FloatArray:
    matching = np.array([o.matching_size / o.unit_size for o in problem.offers.values()])
    span = problem.most - problem.fewest
    low, high = (np.minimum(factor * matching, span) for factor in _SAMPLED_SIZES)
    low = np.minimum(low, high * _SAMPLED_SIZES[0])
    # Squared, so that small sizes are tried as closely as large ones.
    added = low + (high - low) * random.random((count, len(span))) ** 2
    return problem.fewest + added * (random.random(added.shape) > _SAMPLED_WITHOUT)


def _scouting_rules(problem: Problem) -> list[Strategy]:
    """On a grid, only the reserve changes much what is best to build. The rest is settled after."""
    if not problem.grid:
        return problem.rules
    first = problem.rules[0]
    most = max(rule.trading.reserve_fraction for rule in problem.rules)
    return sorted({first, first._replace(trading=first.trading._replace(reserve_fraction=most))})


def evolve(
    problem: Problem, known: IntArray, spread: float, rule: Strategy | None = None
) -> IntArray:
    """The best design found. It is no worse than any of the `known`.

    With a `rule` the search keeps to it, and on a grid is a short one.
    """
    random = np.random.default_rng(0)
    count = _MEMBERS_PER_SIDE * max(int((problem.most > problem.fewest).sum()), 2)
    samples, polishes = _SAMPLES_PER_MEMBER * count, _MOST_POLISHES
    if rule and problem.grid:
        count, samples, polishes = count // 2, samples // 4, 1
    first = np.vstack([problem.fewest, problem.most, *known])
    first = np.vstack([first, _samples(problem, samples - len(first), random)])
    scouted = [
        Candidates.of(problem, each, first).fittest(count).evolved(_SCOUTING_SPREAD, random)
        for each in ([rule] if rule else _scouting_rules(problem))
    ]
    shortfall, cost = min(each.score for each in scouted)
    contenders = [e for e in scouted if e.score <= (shortfall, cost + _CONTENDING * abs(cost))]
    if problem.grid and not rule:
        settled = min((problem.appraise(problem.counts(e.best)) for e in contenders), key=_rank)
        members = np.vstack([each.members for each in contenders])
        contenders = [Candidates.of(problem, settled.rule, members).fittest(count)]
    finished = [each.evolved(spread, random).polished(polishes) for each in contenders]
    return min(finished, key=lambda each: each.score).best


def _rank(solution: Solution) -> tuple[float, float]:
    return 0.0 if solution.feasible else 1 - solution.service_rate, solution.cost_per_year
