"""A policy's renewals as the work that falls due within a year."""

from collections.abc import Callable
from datetime import date, timedelta

import numpy as np

from schemas.plan.due import DueWork
from schemas.wording import span
from tasks.arrays import BoolArray
from tasks.maintenance.policies.monthly.ledger import MONTH_DAYS, Costs, Fleet
from tasks.maintenance.policies.monthly.visits import Schedule, VisitSearch
from tasks.maintenance.policies.periodic import PeriodicPlan, nearest_month

_YEAR = timedelta(365)


def _renewal_writer(
    fleet: Fleet, costs: Costs, renewals: BoolArray
) -> Callable[[int, int, date, str], DueWork]:
    def renewal(row: int, month: int, day: date, why: str) -> DueWork:
        """It avoids the failures that the old unit would add until the renewal after."""
        model, planned = fleet.parts[row].model, np.flatnonzero(renewals[row])
        earlier, later = planned[planned < month], planned[planned > month]
        months = np.arange(month, later[0] if len(later) else fleet.timeline.months)
        old = fleet.fresh[row, months - earlier[-1]] if len(earlier) else fleet.aged[row, months]
        avoided = (old - fleet.fresh[row, months - month]) * fleet.season[row, months]
        avoided *= costs.failure[row, months] / fleet.timeline.discount[month]
        job, units = model.preventive, model.units_per_asset
        waiting = max(avoided[0], 0) / MONTH_DAYS
        if units == 1 and model.failure_restoration >= 0.5:
            # A failure in the meantime would renew the unit, and so spare the job.
            waiting *= max(1 - costs.renewal[row, month] / max(costs.failure[row, month], 1e-9), 0)
        return DueWork(
            asset=fleet.units[fleet.unit_of[row]].name,
            component=model.component,
            mode=model.mode,
            action="replace",
            due=max(day, fleet.timeline.as_of),
            parts_cost=round(job.parts_cost * units, 2),
            crew_hours=round(job.crew_hours * units, 2),
            downtime_hours=round(job.downtime_hours * units, 2),
            output_share=model.output_share_per_unit,
            avoided_cost=round(max(avoided.sum(), 0), 2),
            delay_cost_per_day=round(waiting, 2),
            basis=model.basis,
            why=why,
        )

    return renewal


def _in_order(work: list[DueWork]) -> list[DueWork]:
    return sorted(work, key=lambda job: (job.due, job.asset, job.component, job.mode))


def periodic_work(fleet: Fleet, costs: Costs, plan: PeriodicPlan) -> list[DueWork]:
    timeline, renewal = fleet.timeline, _renewal_writer(fleet, costs, plan.renewals)
    work = []
    for row in np.flatnonzero(plan.best).tolist():
        if not fleet.units[fleet.unit_of[row]].installed:
            continue
        days = plan.first_days[row] + plan.interval_days[row] * np.arange(plan.best[row])
        why = f"renewing it every {span(plan.interval_days[row])} costs least"
        if plan.best[row] == 1:
            age = span(fleet.ages_days[row] + plan.first_days[row])
            why = f"one renewal, at an age of {age}, costs least"
        for offset, month in zip(days, nearest_month(days, timeline.months), strict=True):
            # Ages come rounded, which must not tip a date to and fro.
            day = timeline.first_day(0) + timedelta(int(offset + 0.317))
            if day < timeline.as_of + _YEAR:
                work.append(renewal(row, month, day, why))
    return _in_order(work)


def visit_work(
    search: VisitSearch, costs: Costs, schedule: Schedule, for_availability: bool = False
) -> list[DueWork]:
    fleet, renewals = search.fleet, search.renewals(schedule)
    renewal = _renewal_writer(fleet, costs, renewals)
    installed = np.array([unit.installed for unit in fleet.units])[fleet.unit_of]
    hazard = search.reliability.by_part(schedule.visits, schedule.origins)
    work = []
    for turn, month in enumerate(schedule.visits, 1):
        if (day := fleet.timeline.first_day(month)) >= fleet.timeline.as_of + _YEAR:
            break
        rows = np.flatnonzero(renewals[:, month] & installed).tolist()
        for row in rows:
            forced = fleet.unit_of[row] in schedule.forced
            why = f"renewing it at the visit of {day:%B %Y} " + (
                f"is part of the best way to keep reliability at {search.floor:g}"
                if forced
                else "gives the highest availability"
                if for_availability
                else "costs least"
            )
            job = renewal(row, month, day, why)
            required_by = "reliability" if forced or for_availability else None
            work.append(job.model_copy(update={"required_by": required_by}))
        if not rows and installed.any() and search.floor and day >= fleet.timeline.as_of:
            weakest = int(np.where(installed, hazard[:, turn], -1).argmax())
            work.append(_inspection(fleet, weakest, day, search.floor))
    return _in_order(work)


def _inspection(fleet: Fleet, row: int, day: date, floor: float) -> DueWork:
    """A visit without renewals looks at the part that is likeliest to fail."""
    model = fleet.parts[row].model
    return DueWork(
        asset=fleet.units[fleet.unit_of[row]].name,
        component=model.component,
        mode=model.mode,
        action="inspect",
        due=day,
        **model.inspection.model_dump(),
        output_share=model.output_share_per_unit,
        avoided_cost=0.0,
        basis=model.basis,
        why=f"a reliability of {floor:g} from visit to visit needs a visit in {day:%B %Y}",
        required_by="reliability",
    )
