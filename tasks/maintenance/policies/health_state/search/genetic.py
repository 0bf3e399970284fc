"""The published genetic algorithm (sections 3.4.4 and 4.4.2).

Tournaments without elitism, uniform crossover, and a mutation chance that decays to 0.01 by the
tenth generation. The thesis does not give the first mutation chance, the size of a mutation or
that of a tournament; those here are assumptions.
"""

import numpy as np

from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.search.problem import PvProblem
from tasks.maintenance.policies.health_state.simulation.model import ELEMENTS, Policy, Rule
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tasks.plant.calendar import YEAR_DAYS

POPULATION = 100
GENERATIONS = 20
_WARM_POPULATION = 30
_WARM_GENERATIONS = 6
_CROSSOVER_CHANCE = 0.5
_TOURNAMENT = 3
_MUTATION_STEP = 0.2
_GENES = 3 * len(ELEMENTS) + 1


def _policy(genes: FloatArray) -> Policy:
    triples = genes[:-1].reshape(-1, 3).tolist()
    rules = (Rule(restore, inspect, round(gap * YEAR_DAYS)) for restore, inspect, gap in triples)
    return (*rules, Rule(float(genes[-1])))


def _genes(policy: Policy) -> FloatArray:
    triples = [
        (rule.restore_below, rule.inspect_below, rule.inspection_spacing_days / YEAR_DAYS)
        for rule in policy[:-1]
    ]
    return np.append(triples, policy[-1].restore_below)


def _mutated(genes: FloatArray, mutation_chance: float, chance: np.random.Generator) -> FloatArray:
    steps = chance.uniform(-_MUTATION_STEP, _MUTATION_STEP, genes.shape)
    return np.clip(genes + steps * (chance.random(genes.shape) < mutation_chance), 0, 1)


def _offspring(genes: FloatArray, costs: FloatArray, chance: np.random.Generator) -> FloatArray:
    rivals = chance.integers(len(genes), size=(len(genes), _TOURNAMENT))
    parents = genes[rivals[np.arange(len(genes)), costs[rivals].argmin(axis=1)]]
    first, second = parents[::2], parents[1::2]
    swapped = chance.random(first.shape) < _CROSSOVER_CHANCE
    return np.vstack([np.where(swapped, second, first), np.where(swapped, first, second)])


def optimise(problem: PvProblem, standing: Policy | None = None) -> Policy:
    """The best of each generation's best, judged on new runs."""
    chance = np.random.default_rng(problem.seed)
    if standing is None:
        genes = chance.random((POPULATION, _GENES))
    else:
        genes = np.tile(_genes(standing), (_WARM_POPULATION, 1))
        genes[1:] = _mutated(genes[1:], 0.2, chance)
    generations = GENERATIONS if standing is None else _WARM_GENERATIONS
    runs = max(1, problem.runs // 4)
    leaders = []
    for generation in range(generations):
        policies = [problem.confined(_policy(row)) for row in genes]
        keys = run_keys(problem.seed, Purpose.SEARCH, runs, generation * runs)
        costs = problem.costs(policies, keys).mean(axis=1)
        leaders.append(policies[int(costs.argmin())])
        mutation_chance = 0.01 + 0.29 * np.exp(-generation / 2)
        genes = _mutated(_offspring(genes, costs, chance), mutation_chance, chance)
    leaders = list(dict.fromkeys(leaders))
    keys = run_keys(problem.seed, Purpose.SEARCH, 8 * runs, generations * runs)
    return leaders[int(problem.costs(leaders, keys).mean(axis=1).argmin())]
