"""A chosen policy, seen from the plan's date."""

import math
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property

from schemas.plan.data import Asset
from schemas.plan.due import Action
from schemas.plan.hazard import HazardModel
from tasks.maintenance.policies.health_state.outcomes import NO_WORK, OPTIMISED, Evaluation
from tasks.maintenance.policies.health_state.simulation.model import (
    NEVER,
    YEAR_DAYS,
    Plant,
    Policy,
    Rule,
    wear_of,
)
from tasks.maintenance.policies.health_state.site.layout import Layout


def action_of(model: HazardModel) -> Action:
    """A part that is exchanged when it fails is also exchanged beforehand."""
    return "replace" if model.mode == "major" and model.failure_restoration >= 0.5 else "repair"


def restoration_age_days(plant: Plant, element: int, rule: Rule) -> float:
    """When a unit that was restored to the usual health falls to the threshold."""
    gained = max(wear_of(rule.restore_below) - wear_of(plant.work.mean_restoration), 0.0)
    days = math.sqrt(2 * gained / plant.elements[0, element].wear_rate)
    return min(max(days, plant.work.minimum_spacing_days), rule.restore_every_days)


def next_on_grid(first: int, every: int) -> int:
    """The first day of the series that is not in the past."""
    return first if first >= 0 else first % every


@dataclass(frozen=True)
class Outlook:
    """Days are counted from the plan's date."""

    layout: Layout
    plant: Plant
    """Calibrated, under the best laws."""
    policy: Policy
    evaluation: Evaluation

    @property
    def days(self) -> int:
        return min(YEAR_DAYS, self.plant.days)

    @cached_property
    def worth_per_kwh(self) -> float:
        return self.evaluation.worth_per_kwh()

    def day_of(self, day: date) -> int:
        return (day - self.layout.site.context.as_of).days

    def date_of(self, day: int) -> date:
        return self.layout.site.context.as_of + timedelta(day)

    def timer_start(self, asset: Asset, last: date | None, every: int) -> int:
        """Without a record, the work is taken to have been done on time since commissioning."""
        if last is None and every < NEVER:
            return next_on_grid(self.day_of(asset.commissioned) + every, every)
        return max(self.day_of(last or asset.commissioned) + every, 0)

    def return_on_work(self, element: int) -> float:
        """What the element's planned work avoids for each unit of money spent on it."""
        spent = self.evaluation.planned_cost(OPTIMISED, element)
        saved = self.evaluation.element_saving(element, NO_WORK)
        return max(1 + saved / spent, 0.0) if spent > 0 else 0.0
