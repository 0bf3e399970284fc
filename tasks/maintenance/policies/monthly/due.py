"""A policy's renewals as the work that falls due within a year."""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from schemas.plan.due import DueWork
from schemas.wording import span
from tasks.arrays import BoolArray
from tasks.maintenance.policies.monthly.ledger import MONTH_DAYS, Costs, PartLedger
from tasks.maintenance.policies.monthly.spacing import PeriodicPlan, nearest_month
from tasks.maintenance.policies.monthly.visits import VisitPlan, VisitSearch
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.work import work_on

_YEAR = timedelta(YEAR_DAYS)
_ROUNDING_GUARD_DAYS = 0.317
"""Ages come rounded, which must not tip a date to and fro."""


def _renewal(
    ledger: PartLedger, costs: Costs, renewals: BoolArray, row: int, month: int, day: date, why: str
) -> DueWork:
    """It avoids the failures that the old unit would add until the renewal after."""
    model, planned = ledger.parts[row].model, np.flatnonzero(renewals[row])
    earlier, later = planned[planned < month], planned[planned > month]
    months = np.arange(month, later[0] if len(later) else ledger.timeline.months)
    old = ledger.fresh[row, months - earlier[-1]] if len(earlier) else ledger.aged[row, months]
    avoided = (old - ledger.fresh[row, months - month]) * ledger.season[row, months]
    avoided *= costs.failure[row, months] / ledger.timeline.discount[month]
    waiting = max(avoided[0], 0) / MONTH_DAYS
    if model.units_per_asset == 1:
        # What a failure in the meantime restores, it spares the job.
        spared = model.failure_restoration * costs.renewal[row, month]
        waiting *= max(1 - spared / max(costs.failure[row, month], 1e-9), 0)
    return work_on(
        ledger.parts[row],
        "replace",
        day,
        ledger.timeline.as_of,
        avoided_cost=round(max(float(avoided.sum()), 0), 2),
        delay_cost_per_day=round(float(waiting), 2),
        why=why,
    )


def periodic_work(ledger: PartLedger, costs: Costs, plan: PeriodicPlan) -> list[DueWork]:
    timeline, work = ledger.timeline, []
    for row in np.flatnonzero(plan.best * ledger.installed).tolist():
        days = plan.first_days[row] + plan.interval_days[row] * np.arange(plan.best[row])
        why = f"renewing it every {span(plan.interval_days[row])} costs least"
        if plan.best[row] == 1:
            age = span(ledger.ages_days[row] + plan.first_days[row])
            why = f"one renewal, at an age of {age}, costs least"
        for offset, month in zip(days, nearest_month(days, timeline.months), strict=True):
            day = timeline.first_day(0) + timedelta(int(offset + _ROUNDING_GUARD_DAYS))
            if day < timeline.as_of + _YEAR:
                work.append(_renewal(ledger, costs, plan.renewals, row, month, day, why))
    return work


def visit_work(
    search: VisitSearch, costs: Costs, schedule: VisitPlan, for_availability: bool = False
) -> list[DueWork]:
    ledger, renewals = search.ledger, search.renewals(schedule)
    installed = ledger.installed
    hazard = search.reliability.by_part(schedule.visits, schedule.origins)
    work = []
    for turn, month in enumerate(schedule.visits, 1):
        if (day := ledger.timeline.first_day(month)) >= ledger.timeline.as_of + _YEAR:
            break
        rows = np.flatnonzero(renewals[:, month] & installed).tolist()
        for row in rows:
            forced = ledger.unit_of[row] in schedule.forced
            why = f"renewing it at the visit of {day:%B %Y} " + (
                f"is part of the best way to keep reliability at {search.floor:g}"
                if forced
                else "gives the highest availability"
                if for_availability
                else "costs least"
            )
            job = _renewal(ledger, costs, renewals, row, month, day, why)
            required = forced or for_availability
            work.append(replace(job, required_by="reliability") if required else job)
        if not rows and installed.any() and search.floor and day >= ledger.timeline.as_of:
            weakest = int(np.where(installed, hazard[:, turn], -1).argmax())
            work.append(_inspection(ledger, weakest, day, search.floor))
    return work


def _inspection(ledger: PartLedger, row: int, day: date, floor: float) -> DueWork:
    """A visit without renewals looks at the part that is likeliest to fail."""
    why = f"a reliability of {floor:g} from visit to visit needs a visit in {day:%B %Y}"
    part, as_of = ledger.parts[row], ledger.timeline.as_of
    job = part.model.inspection.model_dump()
    return work_on(part, "inspect", day, as_of, why=why, required_by="reliability", **job)
