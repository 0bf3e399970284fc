"""The default search: race each element's candidates apart, and spend runs on the close ones.

Elements meet only in the energy that they pass on, and two outages rarely overlap. So, once the
cleaning rule is settled, each element's best rule hardly depends on the others'. A contract does
tie them together; its penalty is then passed to the elements as a higher price of energy.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.search.problem import PvProblem, tidy
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.model import (
    ELEMENTS,
    RUN_TO_FAILURE,
    SOILING,
    Policy,
    PvPlant,
    Rule,
    wear_of,
    with_rule,
    within,
)
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW
from tasks.maintenance.policies.life_cycle.comparison import significantly_better
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tasks.plant.calendar import YEAR_DAYS

_SURVIVORS = 1 / 3
_WORTH_A_RULE = 0.003
"""The least share of an element's cost that a new rule must save."""
_PENALTY_SHARES = (0.1, 0.3, 0.6, 1.0)
"""Chances of falling short in a year, at which the penalty is tried as a price."""
_WORK = [account.INSPECTION_COST, account.PREVENTIVE_COST, account.CORRECTIVE_COST]


@dataclass
class _Track:
    """One element's race, with the rest of the policy held."""

    problem: PvProblem
    policy: Policy
    element: int
    price_per_kwh: float
    runs_used: int = 0

    def costs(self, rules: Sequence[Rule], runs: int) -> FloatArray:
        """By rule and run, on runs that this race has not used yet."""
        problem, element = self.problem, self.element
        keys = run_keys(problem.seed, Purpose.SEARCH, runs, self.runs_used)
        self.runs_used += runs
        policies = [within(with_rule(self.policy, element, rule), problem.limits) for rule in rules]
        books = simulate(problem.plant, policies, keys, problem.threads, [element]).accounts
        own = books[:, :, element]
        lost_sales = self.price_per_kwh * own[..., account.DISCOUNTED_LOST_KWH]
        return own[..., _WORK].sum(axis=-1) + lost_sales

    def race(self, candidates: Sequence[Rule], runs: int) -> Rule:
        """Successive halving: a third go on, to three times the runs."""
        rules = list(dict.fromkeys(candidates))
        totals = np.zeros(len(rules))
        while len(rules) > 1:
            totals += self.costs(rules, runs).sum(axis=1)
            best = np.argsort(totals, kind="stable")[: max(1, round(len(rules) * _SURVIVORS))]
            rules, totals, runs = [rules[place] for place in best], totals[best], 3 * runs
        return rules[0]

    def prefer(self, challenger: Rule, holder: Rule, runs: int) -> Rule:
        """The winner of a race was partly lucky, so it must win again on new runs."""
        if challenger == holder:
            return holder
        new, old = self.costs([challenger, holder], runs)
        return challenger if significantly_better(new, old, _WORTH_A_RULE) else holder


def _fresh_wear(plant: PvPlant, element: int) -> float:
    return 0.0 if element == SOILING else wear_of(plant.work.mean_restoration)


def _thresholds(plant: PvPlant, element: int, count: int) -> list[float]:
    """From soon after a restoration to far beyond any sensible one."""
    least, most = 0.03, 4.0
    if element == SOILING:
        soiling = plant.soiling[0]
        most = min(0.98 * wear_of(soiling.lowest_ratio), 1.0)
        least = float(np.clip(soiling.loss_per_day * plant.work.minimum_spacing_days, 1e-3, most))
    elif plant.elements[0, element].published_curve:
        most = 0.6
    return np.exp(-_fresh_wear(plant, element) - np.geomspace(least, most, count)).tolist()


def _spread(plant: PvPlant, element: int) -> list[Rule]:
    rules = [Rule(), *(Rule(level) for level in _thresholds(plant, element, 14))]
    if element != SOILING:
        levels = _thresholds(plant, element, 5)
        for inspect_below, restore_below in zip(levels[1:], [*levels[2:], 0.0], strict=True):
            for spacing_days in (10, 90):
                rules.append(Rule(restore_below, inspect_below, spacing_days))
                rules.append(Rule(0.0, inspect_below, spacing_days))
    return rules


def _near(plant: PvPlant, element: int, rule: Rule, width: float) -> list[Rule]:
    """Rules whose wear beyond a fresh unit's differs by up to a factor of e^width."""
    if rule == Rule():
        return [rule, *(Rule(level) for level in _thresholds(plant, element, 14)[2::2])]
    fresh = _fresh_wear(plant, element)

    def moved(level: float, step: float) -> float:
        return math.exp(-fresh - max(wear_of(level) - fresh, 1e-3) * math.exp(step * width))

    steps = (0, -1, -0.6, -0.3, 0.3, 0.6, 1)
    rules = [replace(rule, restore_below=moved(rule.restore_below, step)) for step in steps]
    if rule.inspect_below > 0:
        rules.append(Rule(rule.restore_below))
        for step in (-1, 1):
            spacing_days = round(rule.inspection_spacing_days * math.exp(2 * step * width))
            rules.append(replace(rule, inspect_below=moved(rule.inspect_below, step)))
            rules.append(replace(rule, inspection_spacing_days=spacing_days))
    elif element != SOILING:
        rules += [Rule(rule.restore_below, moved(rule.restore_below, -1), days) for days in (7, 60)]
    return rules


def _best_thresholds(track: _Track, standing: Rule | None) -> Rule:
    plant, runs = track.problem.plant, track.problem.runs

    def race(rules: list[Rule], first_runs: int) -> Rule:
        return track.race(
            [tidy(rule, plant.work.minimum_spacing_days) for rule in rules], first_runs
        )

    if standing is not None:
        best = race([Rule(), *_near(plant, track.element, standing, 0.4)], runs)
        return track.prefer(best, standing, 4 * runs)
    best = race(_spread(plant, track.element), runs)
    for width in (0.5, 0.2) if best != Rule() else ():
        best = race(_near(plant, track.element, best, width), 4 * runs)
    return track.prefer(best, Rule(), 12 * runs)


def _best_interval(track: _Track, standing: Rule | None) -> Rule:
    plant, runs = track.problem.plant, track.problem.runs
    shortest = plant.work.minimum_spacing_days

    def race(intervals: FloatArray, first_runs: int) -> Rule:
        rules = [Rule(restore_every_days=max(round(days), shortest)) for days in intervals]
        return track.race([Rule(), *rules], first_runs)

    longest = plant.days + int(plant.units["days_since_restored"].max())
    if track.element == SOILING:
        best = race(np.geomspace(shortest, 3 * YEAR_DAYS, 17), runs)
    else:
        best = race(np.geomspace(30, max(longest, 60), 17), runs)
    if best != Rule():
        best = race(best.restore_every_days * np.geomspace(0.8, 1.25, 7), 4 * runs)
    return track.prefer(best, Rule(), 12 * runs)


_Chooser = Callable[[_Track, Rule | None], Rule]


def _by_element(
    problem: PvProblem, choose: _Chooser, standing: Policy | None, share: float
) -> Policy:
    """Each element's best rule when that share of the penalties counts as lost sales."""
    plant, terms = problem.plant, problem.terms
    yearly_kwh = plant.weather[:, KWH_PER_KW].mean() * YEAR_DAYS * plant.block_kw.sum()
    soiling_price = terms.price_per_kwh + share * terms.penalty_per_kwh
    outage_price = soiling_price + share * terms.penalty_per_availability / max(yearly_kwh, 1e-9)
    policy = RUN_TO_FAILURE
    for element in (SOILING, *range(len(ELEMENTS))):
        if element in problem.open_elements:
            price = soiling_price if element == SOILING else outage_price
            track = _Track(problem, policy, element, price)
            rule = choose(track, standing[element] if standing else None)
            policy = with_rule(policy, element, rule)
    return policy


def _search(problem: PvProblem, choose: _Chooser, standing: Policy | None) -> Policy:
    plain = _by_element(problem, choose, standing, 0.0)
    if not problem.terms.has_contract:
        return plain
    keys = run_keys(problem.seed, Purpose.SEARCH, (4 if standing else 24) * problem.runs)
    ledger = simulate(problem.plant, [within(plain, problem.limits)], keys, problem.threads)
    if not account.penalties(ledger, problem.plant, problem.terms).any():
        return plain
    found = [plain, *(_by_element(problem, choose, standing, share) for share in _PENALTY_SHARES)]
    policies = list(dict.fromkeys(found))
    return policies[int(problem.costs(policies, keys).mean(axis=1).argmin())]


def optimise(problem: PvProblem, standing: Policy | None = None) -> Policy:
    """The best thresholds: over their whole range or, far sooner, around a standing policy."""
    return _search(problem, _best_thresholds, standing)


def best_calendar(problem: PvProblem) -> Policy:
    """The best fixed intervals: the hardest calendar for thresholds to beat."""
    return _search(problem, _best_interval, None)
