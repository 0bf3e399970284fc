"""NSGA-II for the front of cost against lost energy, and a local search for one point on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import FloatArray, IntArray
from tasks.maintenance.policies.life_cycle.streams import KeyArray
from tasks.maintenance.policies.opportunistic.ledger import LOST_MWH, total_cost
from tasks.maintenance.policies.opportunistic.model import Farm, WindPolicy
from tasks.maintenance.policies.opportunistic.simulator import evaluate
from tasks.maintenance.policies.opportunistic.space import AGE, GAP, MIX, NEVER_FROM, Space


@dataclass(frozen=True)
class Trial:
    """The worlds and the luck that every policy meets alike."""

    worlds: Sequence[Farm]
    keys: KeyArray
    threads: int = 1
    premium_per_mwh: float = 0.0

    def tallies(self, policies: Sequence[WindPolicy]) -> FloatArray:
        return evaluate(self.worlds, policies, self.keys, self.threads)

    def score(self, tallies: FloatArray) -> FloatArray:
        """What the site wants least of."""
        return total_cost(tallies) + self.premium_per_mwh * tallies[..., LOST_MWH]

    def mean_scores(self, policies: Iterable[WindPolicy]) -> FloatArray:
        return self.score(self.tallies(list(policies))).mean(axis=(1, 2))

    def best(self, space: Space, candidates: Sequence[FloatArray] | FloatArray) -> FloatArray:
        return candidates[int(self.mean_scores(map(space.policy, candidates)).argmin())]


def objectives(tallies: FloatArray) -> FloatArray:
    """By policy: expected total cost (5) and lost energy (6)."""
    means = tallies.mean(axis=(1, 2))
    return np.column_stack([total_cost(means), means[:, LOST_MWH]])


def non_dominated(points: FloatArray) -> IntArray:
    """Indices of the front, cheapest first, without repeats."""
    order = np.lexsort((points[:, 1], points[:, 0]))
    least_so_far = np.minimum.accumulate(np.concatenate([[np.inf], points[order, 1]]))
    return order[points[order, 1] < least_so_far[:-1]]


def thinned(front: NDArray[Any], most: int) -> NDArray[Any]:
    """Evenly spaced rows, with both ends."""
    return front[np.unique(np.linspace(0, len(front) - 1, most).round().astype(int))]


def find_front(
    space: Space, trial: Trial, starts: FloatArray, population: int, generations: int, seed: int
) -> FloatArray:
    """The genes of the front, cheapest first. The first generation is scattered around `starts`."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    class Thresholds(Problem):
        def _evaluate(self, x: FloatArray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = objectives(trial.tallies([space.policy(genes) for genes in x]))

    first = starts[np.arange(max(population, len(starts))) % len(starts)]
    scatter = np.random.default_rng(seed).normal(
        size=(len(first) - len(starts), len(space.axes), 3)
    )
    first[len(starts) :] += (scatter * (0.05, 0.2, 0.15)).reshape(len(scatter), first.shape[1])
    result = minimize(
        Thresholds(n_var=first.shape[1], n_obj=2, xl=0.0, xu=1.0),
        NSGA2(pop_size=population, sampling=np.clip(first, 0, 1)),
        ("n_gen", generations),
        seed=seed,
    )
    return result.pop.get("X")[non_dominated(result.pop.get("F"))]


def polish(space: Space, trial: Trial, genes: FloatArray, steps: Sequence[float]) -> FloatArray:
    """Lower the score by moving each mode on its own, once for each step size.

    Modes meet only in visits and crews, so the best moves of all can usually be made together.
    """
    current = genes.reshape(-1, 3)
    score = trial.mean_scores([space.policy(current)])[0]
    for step in steps:
        together, single, single_score = current.copy(), current, score
        for index in range(len(current)):
            moves = _moves(space, current, index, step)
            scores = trial.mean_scores(map(space.policy, moves))
            if scores.min() < score:
                together[index] = moves[scores.argmin()][index]
            if scores.min() < single_score:
                single, single_score = moves[scores.argmin()], scores.min()
        joint_score = trial.mean_scores([space.policy(together)])[0]
        current = together if joint_score < single_score else single
        score = min(joint_score, single_score)
    return current.ravel()


def _moves(space: Space, genes: FloatArray, index: int, step: float) -> list[FloatArray]:
    age, gap, mix = genes[index]
    if age > NEVER_FROM:
        changes = [(AGE, 0.5), (AGE, 0.7)]
    else:
        changes = [(AGE, age - step), (AGE, age + step), (AGE, 1.0)]
        if not space.campaign_days:
            changes += [(GAP, gap - 3 * step), (GAP, gap + 3 * step)]
        if space.axes[index].imperfect:
            changes.append((MIX, (mix + 0.5) % 1))
    moves = [genes.copy() for _ in changes]
    for move, (gene, value) in zip(moves, changes, strict=True):
        move[index, gene] = min(max(value, 0.0), 1.0)
    return moves
