"""A schedule of visits as the plan shows it."""

import math
from collections import defaultdict
from typing import Any

import numpy as np

from schemas.plan.policy import Renewal, Visit
from schemas.wording import counted, some, words
from tasks.arrays import BoolArray
from tasks.maintenance.policies.monthly.intervals import Reliability, Visits
from tasks.maintenance.policies.monthly.ledger import Costs, PartLedger
from tasks.maintenance.policies.monthly.visits import VisitPlan, VisitSearch, even_visits


def visits_cost_per_year(
    ledger: PartLedger, costs: Costs, visits: Visits, renewals: BoolArray
) -> float:
    spent = ledger.spent(costs, renewals, ledger.horizon).sum(axis=1) @ ledger.counts
    return round(ledger.timeline.per_year(spent + costs.visit[list(visits)].sum()), 2)


def visits_in_words(ledger: PartLedger, schedule: VisitPlan, renewals: BoolArray) -> str:
    if not schedule.visits:
        return f"no preventive visit in the next {counted(ledger.horizon, 'month')}"
    jobs = counted(int(renewals[:, : ledger.horizon].sum()), "renewal")
    visits = counted(len(schedule.visits), "visit")
    return f"{visits} with {jobs} in {counted(ledger.horizon, 'month')}"


def _visit(ledger: PartLedger, renewals: BoolArray, month: int) -> Visit:
    assets = defaultdict(list)
    for row in np.flatnonzero(renewals[:, month]):
        model = ledger.parts[row].model
        assets[model.component, model.mode].append(ledger.parts[row].asset)
    return Visit(
        date=max(ledger.timeline.first_day(month), ledger.timeline.as_of),
        renewals=[
            Renewal(component=component, mode=mode, assets=names)
            for (component, mode), names in sorted(assets.items())
        ],
    )


def _what_binds(reliability: Reliability, schedule: VisitPlan) -> list[str]:
    """The best that the weakest asset could do, and the part that holds it there."""
    if not schedule.out_of_reach:
        return []
    ledger = reliability.ledger
    visits = even_visits(ledger)[-1]
    all_new = np.tile(np.arange(len(visits) + 1), (len(ledger.renewable), 1))
    by_part = reliability.by_part(visits, all_new)
    by_unit = reliability.by_unit(by_part)
    unit, interval = divmod(int(by_unit.argmax()), by_unit.shape[1])
    row = int((by_part[:, interval] * (ledger.unit_of == unit)).argmax())
    names = some(ledger.units[index].name for index in schedule.out_of_reach)
    limits = [
        f"maintenance.min_reliability is out of reach for {names}: with "
        f"{counted(len(visits), 'visit')} that renew all that wears, {ledger.units[unit].name} "
        f"gets to {math.floor(1e4 * math.exp(-by_unit.max())) / 1e4:g}, held down most by its "
        f"{words(ledger.parts[row].model.component)}. The plan does not keep it there: only work "
        "that pays is ordered and costed."
    ]
    if len(visits) < ledger.horizon:
        limits.append(
            f"maintenance.max_visits of {ledger.settings.max_visits} rules out more visits."
        )
    return limits


def visit_fields(search: VisitSearch, schedule: VisitPlan, renewals: BoolArray) -> dict[str, Any]:
    ledger, reliability = search.ledger, search.reliability
    hazard = reliability.by_unit(reliability.by_part(schedule.visits, schedule.origins))
    failures = ledger.counts @ ledger.failures(renewals)[:, : ledger.horizon].mean(axis=1)
    return {
        "feasible": not schedule.out_of_reach,
        "binding_limits": _what_binds(reliability, schedule),
        "required_reliability": search.floor,
        "reliability": round(math.exp(-hazard.max()), 6),
        "availability_pct": ledger.availability_pct(renewals),
        "failures_per_year": round(12 * failures, 3),
        "horizon_months": ledger.horizon,
        "visits": [_visit(ledger, renewals, month) for month in schedule.visits],
    }


def unreached_clause(search: VisitSearch, schedule: VisitPlan) -> str:
    if not schedule.out_of_reach:
        return ""
    assets = counted(len(schedule.out_of_reach), "asset")
    return f"; that does not buy a reliability of {search.floor:g}, out of reach for {assets}"
