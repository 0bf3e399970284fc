"""The failures that the coming year is expected to bring, in spite of the planned work."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.plan.due import DueWork
from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import YEAR_DAYS, months_from
from tasks.plant.failures import expected_failures, raised_failures, seasonal_failures
from tasks.plant.model import Plant
from tasks.plant.parts import Part

Dated = tuple[int, DueWork]
"""Work, and its day from the plan's date."""


@dataclass(frozen=True)
class FailureOutlook:
    cost: FloatArray
    """By day."""
    spares: dict[str, FloatArray]
    """Failures that take a spare, by component and day."""


def expect_failures(plant: Plant, planned: Iterable[Dated]) -> FailureOutlook:
    renewals: dict[tuple[str, str], list[Dated]] = defaultdict(list)
    for day, work in planned:
        if work.renews and day < YEAR_DAYS:
            renewals[work.asset, work.component].append((max(day, 0), work))
    months = months_from(plant.as_of, YEAR_DAYS)
    cost, spares = np.zeros(YEAR_DAYS), dict[str, FloatArray]()
    for (asset, component, mode), part in plant.parts.items():
        failures = _daily_failures(part, renewals[asset, component], months)
        cost += failures * plant.failure_cost(part)
        if mode == "major":
            spares[component] = spares.get(component, 0.0) + failures
    return FailureOutlook(cost, spares)


def _daily_failures(part: Part, renewals: Sequence[Dated], months: IntArray) -> FloatArray:
    """Of all its units. Each planned job takes its share off the age, and the count starts anew."""
    model, season = part.model, part.season[months]
    first, age_days = 0, max(part.age_days, 0.0)
    failures = seasonal_failures(part.law, model.failure_restoration, age_days, season)
    if part.risk and (factor := part.risk.finding_factor) != 1:
        terms = (part.law, model.failure_restoration, age_days, np.arange(YEAR_DAYS + 1.0))
        added = np.diff(raised_failures(*terms, factor) - expected_failures(*terms))
        failures = np.maximum(failures + added, 0.0)
    for day, work in renewals:
        if work.mode == model.mode or (work.action, work.mode) == ("replace", "major"):
            share = work.restoration or (model.repair_restoration if work.action == "repair" else 1)
            first, age_days = day, (1 - share) * (age_days + day - first)
            failures[day:] = seasonal_failures(
                part.law, model.failure_restoration, age_days, season[day:]
            )
    return failures * model.units_per_asset
