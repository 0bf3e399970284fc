"""A chosen policy, seen from the plan's date."""

import math
from dataclasses import dataclass
from functools import cached_property

from schemas.plan.life_cycle import CleaningRule
from tasks.maintenance.policies.health_state.outcomes import NO_WORK, OPTIMISED, Evaluation
from tasks.maintenance.policies.health_state.simulation.model import (
    NEVER,
    SOILING,
    Policy,
    PvPlant,
    Rule,
    wear_of,
)
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW, RAIN_CHANCE
from tasks.maintenance.policies.health_state.site.blocks import Blocks
from tasks.plant.calendar import YEAR_DAYS


def restoration_age_days(plant: PvPlant, element: int, rule: Rule) -> float:
    """When a unit that was restored to the usual health falls to the threshold."""
    gained = max(wear_of(rule.restore_below) - wear_of(plant.work.mean_restoration), 0.0)
    days = math.sqrt(2 * gained / plant.elements[0, element].wear_rate)
    return min(max(days, plant.work.minimum_spacing_days), rule.restore_every_days)


@dataclass(frozen=True)
class PvOutlook:
    layout: Blocks
    plant: PvPlant
    """Calibrated, under the best laws."""
    policy: Policy
    evaluation: Evaluation

    @property
    def days(self) -> int:
        return min(YEAR_DAYS, self.plant.days)

    @cached_property
    def worth_per_kwh(self) -> float:
        return self.evaluation.worth_per_kwh()

    def cleaning_rule(self) -> CleaningRule:
        site, soiling, dry_days = self.layout.site, self.plant.soiling[0], None
        threshold = self.policy[SOILING].restore_below
        if threshold > soiling.lowest_ratio and soiling.loss_per_day > 0:
            dry_days = math.ceil(min(wear_of(threshold) / soiling.loss_per_day, NEVER))
            dry_days = max(dry_days, self.plant.work.minimum_spacing_days)
        return CleaningRule(
            dry_days=dry_days,
            loss_per_day=soiling.loss_per_day,
            basis=site.climate.soiling_basis,
            rain_chance=site.usual_weather[RAIN_CHANCE].tolist(),
            rain_is_current=site.history.rain_is_current,
            sales_per_kw=(site.usual_weather[KWH_PER_KW] * self.worth_per_kwh).tolist(),
            panels=site.dirt,
        )

    def return_on_work(self, element: int) -> float:
        """What the element's planned work avoids for each unit of money spent on it."""
        spent = self.evaluation.planned_cost(OPTIMISED, element)
        saved = self.evaluation.element_saving(element, NO_WORK)
        return max(1 + saved / spent, 0.0) if spent > 0 else 0.0
