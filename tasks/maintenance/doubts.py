"""Renewals that a policy asks for, on a failure law that cannot bear them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from schemas.base import Note, Technology
from schemas.plan.due import DueWork
from schemas.plan.life_cycle import LifeCyclePolicy
from schemas.wording import words
from tasks.plant.model import Plant
from tasks.plant.parts import Part
from tasks.plant.record import logged_per_year_if_far
from tasks.plant.work import work_on

_EXPENSIVE_INSPECTIONS = 5


def vetted(plant: Plant, due: Sequence[DueWork]) -> list[DueWork]:
    """Nothing is ordered on a law that the site's record denies.

    A costly renewal on an assumed law is withheld too, and an inspection stands in for it.
    """
    inspected = {(work.asset, work.component) for work in due if work.action == "inspect"}
    jobs = []
    for work in sorted(due, key=lambda work: work.due):
        part = plant.part_of(work)
        if part and part.model.contradicts_record:
            work = replace(work, withheld="doubtful_hazard")
        elif part and work.renews and work.basis == "assumed":
            inspection = _stand_in(plant, part, work)
            if (limit := plant.config.planning.expensive_parts_cost) is None:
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


def record_warnings(plant: Plant, policies: Sequence[LifeCyclePolicy]) -> Iterator[Note]:
    """Planned work lowers the failures, so the record must lie beyond every simulated plan."""
    for policy in policies:
        technology: Technology = "wind" if policy.kind == "opportunistic" else "pv"
        models = [
            model
            for model in plant.models.values()
            if model.technology == technology and (technology == "pv" or model.mode != "trip")
        ]
        rates = [outcome.failures_per_year for outcome in policy.outcomes]
        logged, also = (logged_per_year_if_far(models, rate) for rate in (min(rates), max(rates)))
        if logged is not None and also is not None and not min(rates) < logged < max(rates):
            nearest = min(rates, key=lambda rate: abs(rate - logged))
            text = (
                f"Over the site's remaining life the {words(technology)} policy expects "
                f"{nearest:.3g} failures a year, where {logged:.3g} are logged, so its costs and "
                "savings are doubtful. Check the laws under [components]."
            )
            yield Note(code="policy_far_from_record", setting="components", text=text)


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
