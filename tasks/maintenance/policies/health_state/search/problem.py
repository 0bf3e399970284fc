"""What is searched, and the 19 variables that describe a policy."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.simulation.ledger import Contract, total_cost
from tasks.maintenance.policies.health_state.simulation.model import (
    ELEMENTS,
    NAMES,
    RUN_TO_FAILURE,
    Policy,
    PvPlant,
    Rule,
    within,
)
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.life_cycle.streams import KeyArray
from tasks.plant.calendar import YEAR_DAYS


@dataclass(frozen=True)
class PvProblem:
    plant: PvPlant
    terms: Contract
    runs: int
    """What a candidate gets on its first trial. The whole search scales with it."""
    seed: int = 0
    threads: int = 1
    limits: Policy = RUN_TO_FAILURE
    """Intervals that every policy keeps to."""
    open_elements: tuple[int, ...] = tuple(range(len(NAMES)))
    """The others get no work beyond `limits`."""

    def costs(self, policies: Sequence[Policy], keys: KeyArray) -> FloatArray:
        """The whole plant's total cost, by policy and run."""
        allowed = [within(policy, self.limits) for policy in policies]
        return total_cost(simulate(self.plant, allowed, keys, self.threads), self.plant, self.terms)

    def confined(self, policy: Policy) -> Policy:
        return tuple(
            tidy(rule, self.plant.work.minimum_spacing_days)
            if element in self.open_elements
            else Rule()
            for element, rule in enumerate(policy)
        )


def tidy(rule: Rule, minimum_spacing_days: int) -> Rule:
    """Thresholds as they are published. Inspections that restoration pre-empts are dropped."""
    restore_below, inspect_below = round(rule.restore_below, 4), round(rule.inspect_below, 4)
    if inspect_below <= restore_below:
        return Rule(restore_below)
    spacing_days = max(min(rule.inspection_spacing_days, YEAR_DAYS), minimum_spacing_days)
    return Rule(restore_below, inspect_below, spacing_days)


def to_variables(policy: Policy) -> dict[str, float]:
    """A threshold of 0 means never."""
    variables = {}
    for name, rule in zip(ELEMENTS, policy, strict=False):
        variables[f"{name}.restore_below"] = rule.restore_below
        variables[f"{name}.inspect_below"] = rule.inspect_below
        variables[f"{name}.inspection_spacing_days"] = float(rule.inspection_spacing_days)
    return variables | {"soiling.clean_below": policy[-1].restore_below}


def from_variables(variables: Mapping[str, float]) -> Policy | None:
    """None where they do not describe a policy."""
    if set(variables) != set(to_variables(RUN_TO_FAILURE)):
        return None
    rules = (
        Rule(
            variables[f"{name}.restore_below"],
            variables[f"{name}.inspect_below"],
            round(variables[f"{name}.inspection_spacing_days"]),
        )
        for name in ELEMENTS
    )
    return (*rules, Rule(variables["soiling.clean_below"]))
