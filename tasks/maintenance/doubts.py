"""Renewals that a policy asks for, on a failure law that cannot bear them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from schemas.plan.due import DueWork
from schemas.wording import words
from tasks.plant.model import Plant
from tasks.plant.parts import Part
from tasks.plant.work import work_on

_EXPENSIVE_INSPECTIONS = 5


def vetted(plant: Plant, due: Sequence[DueWork]) -> list[DueWork]:
    """A costly renewal on an assumed law is withheld, and an inspection stands in for it."""
    inspected = {(work.asset, work.component) for work in due if work.action == "inspect"}
    jobs = []
    for work in sorted(due, key=lambda work: work.due):
        part = plant.part_of(work)
        if part and work.renews and work.basis == "assumed":
            inspection, limit = (
                _stand_in(plant, part, work),
                plant.config.planning.expensive_parts_cost,
            )
            if limit is None:
                limit = _EXPENSIVE_INSPECTIONS * (
                    plant.prices.own_cost(inspection) + plant.prices.visit
                )
            if work.parts_cost > limit:
                work = replace(work, withheld="assumed_hazard")
                if (work.asset, work.component) not in inspected:
                    inspected.add((work.asset, work.component))
                    jobs.append(inspection)
        jobs.append(work)
    return jobs


def _stand_in(plant: Plant, part: Part, work: DueWork) -> DueWork:
    """Worth what it saves by turning a coming failure into planned work."""
    settings, stakes = plant.config.planning, plant.stakes(part)
    days, age_days = settings.inspection_valid_days, part.age_days + (work.due - plant.as_of).days
    chance = -np.expm1(-part.law.expected_failures(age_days, days))
    # Either way a crew comes once.
    gain = max(stakes.failure_cost - plant.prices.visit - stakes.job_cost, 0.0)
    avoided = float(
        settings.inspection_success_fraction * part.model.units_per_asset * chance * gain
    )
    return work_on(
        part,
        "inspect",
        work.due,
        plant.as_of,
        origin="stand_in",
        avoided_cost=avoided,
        delay_cost_per_day=avoided / days,
        basis=work.basis,
        why=f"the policy would {work.action} the {words(work.component)}, "
        "which is too costly to order unseen",
    ).every(days)
