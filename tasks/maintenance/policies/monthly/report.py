"""The periodic, selective and integrated policies as the plan shows them."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from schemas.plan.policy import (
    CostPoint,
    IntegratedPolicy,
    PeriodicComponent,
    PeriodicPolicy,
    Renewal,
    SelectivePolicy,
    Visit,
)
from schemas.plan.sizing import Sensitivity
from schemas.wording import counted, money, some, span, words
from tasks.arrays import BoolArray
from tasks.maintenance.policies.integrated import JointPlan
from tasks.maintenance.policies.monthly.intervals import Reliability, Visits
from tasks.maintenance.policies.monthly.ledger import Costs, Fleet, Tariff
from tasks.maintenance.policies.monthly.visits import (
    QUICK_STATES,
    Schedule,
    VisitSearch,
    even_visits,
)
from tasks.maintenance.policies.periodic import PeriodicPlan
from tasks.sizing.report import design_record
from tasks.sizing.wording import additions, percent

_CURVE_POINTS = 16
_DEAR_FLOOR_FACTOR = 1.25
_NO_WEAR = "Its hazard does not rise with age, so renewing it by age buys nothing."


def periodic_report(fleet: Fleet, plan: PeriodicPlan, currency: str) -> PeriodicPolicy:
    per_year = fleet.timeline.per_year
    cost = per_year(plan.curves.min(axis=1) @ fleet.counts)
    left_alone = per_year(float(plan.curves[:, 0] @ fleet.counts))
    modes = defaultdict(list)
    for row in np.argsort(fleet.ages_days, kind="stable").tolist():
        model = fleet.parts[row].model
        modes[model.technology, model.component, model.mode].append(row)
    components = [
        _component(fleet, plan, rows[len(rows) // 2]) for _, rows in sorted(modes.items())
    ]
    renewed = [words(fleet.parts[row].model.component) for row in np.flatnonzero(plan.best)]
    summary = (
        f"Renewing {some(renewed)} at even intervals costs {money(cost, currency)} a year with "
        f"all failures, against {money(left_alone, currency)} for repairing only what fails."
        if renewed
        else "No renewal at even intervals pays; repairing what fails costs "
        f"{money(cost, currency)} a year."
    )
    return PeriodicPolicy(
        summary=summary,
        cost_per_year=round(cost, 2),
        run_to_failure_cost_per_year=round(left_alone, 2),
        horizon_years=round(fleet.timeline.months / 12, 1),
        components=components,
    )


def _component(fleet: Fleet, plan: PeriodicPlan, row: int) -> PeriodicComponent:
    model, best, curve = fleet.parts[row].model, int(plan.best[row]), plan.curves[row]
    tried = int(np.isfinite(curve).sum())
    shown = sorted({*range(0, tried, math.ceil(tried / _CURVE_POINTS)), best})
    if row not in fleet.renewable:
        note = _NO_WEAR
    elif best:
        note = f"Renew it every {span(plan.interval_days[row])}."
        if best == 1:
            note = (
                f"Renew it once, at an age of {span(fleet.ages_days[row] + plan.first_days[row])}."
            )
    else:
        note = "It wears out, but renewals spread evenly over the life that is left would not pay."
    return PeriodicComponent(
        component=model.component,
        mode=model.mode,
        technology=model.technology,
        asset=fleet.units[fleet.unit_of[row]].name,
        basis=model.basis,
        renewals=best,
        interval_days=round(plan.interval_days[row]) if best else None,
        cost_per_year=round(fleet.timeline.per_year(curve[best]), 2),
        curve=[
            CostPoint(count=n, cost_per_year=round(fleet.timeline.per_year(curve[n]), 2))
            for n in shown
        ],
        note=note,
    )


def _cost_per_year(fleet: Fleet, costs: Costs, visits: Visits, renewals: BoolArray) -> float:
    spent = fleet.spent(costs, renewals, fleet.horizon).sum(axis=1) @ fleet.counts
    return round(fleet.timeline.per_year(spent + costs.visit[list(visits)].sum()), 2)


def _work(fleet: Fleet, schedule: Schedule, renewals: BoolArray) -> str:
    if not schedule.visits:
        return f"no preventive visit in the next {counted(fleet.horizon, 'month')}"
    jobs = counted(int(renewals[:, : fleet.horizon].sum()), "renewal")
    return (
        f"{counted(len(schedule.visits), 'visit')} with {jobs} in {counted(fleet.horizon, 'month')}"
    )


def _visit(fleet: Fleet, renewals: BoolArray, month: int) -> Visit:
    assets = defaultdict(list)
    for row in np.flatnonzero(renewals[:, month]):
        model = fleet.parts[row].model
        assets[model.component, model.mode].append(fleet.units[fleet.unit_of[row]].name)
    return Visit(
        date=max(fleet.timeline.first_day(month), fleet.timeline.as_of),
        renewals=[
            Renewal(component=component, mode=mode, assets=names)
            for (component, mode), names in sorted(assets.items())
        ],
    )


def _what_binds(reliability: Reliability, schedule: Schedule) -> list[str]:
    """The best that the weakest asset could do, and the part that holds it there."""
    if not schedule.out_of_reach:
        return []
    fleet = reliability.fleet
    visits = even_visits(fleet)[-1]
    all_new = np.tile(np.arange(len(visits) + 1), (len(fleet.renewable), 1))
    by_part = reliability.by_part(visits, all_new)
    by_unit = reliability.by_unit(by_part)
    unit, interval = divmod(int(by_unit.argmax()), by_unit.shape[1])
    row = int((by_part[:, interval] * (fleet.unit_of == unit)).argmax())
    names = some(fleet.units[index].name for index in schedule.out_of_reach)
    limits = [
        f"maintenance.min_reliability is out of reach for {names}: with "
        f"{counted(len(visits), 'visit')} that renew all that wears, {fleet.units[unit].name} gets "
        f"to {math.floor(1e4 * math.exp(-by_unit.max())) / 1e4:g}, held down most by its "
        f"{words(fleet.parts[row].model.component)}. The plan does not keep it there: only work "
        "that pays is ordered and costed."
    ]
    if len(visits) < fleet.horizon:
        limits.append(
            f"maintenance.max_visits of {fleet.settings.max_visits} rules out more visits."
        )
    return limits


def _visit_fields(search: VisitSearch, schedule: Schedule, renewals: BoolArray) -> dict[str, Any]:
    fleet, reliability = search.fleet, search.reliability
    hazard = reliability.by_unit(reliability.by_part(schedule.visits, schedule.origins))
    failures = fleet.counts @ fleet.failures(renewals)[:, : fleet.horizon].mean(axis=1)
    return {
        "feasible": not schedule.out_of_reach,
        "binding_limits": _what_binds(reliability, schedule),
        "required_reliability": search.floor,
        "reliability": round(math.exp(-hazard.max()), 6),
        "availability_pct": fleet.availability_pct(renewals),
        "failures_per_year": round(12 * failures, 3),
        "horizon_months": fleet.horizon,
        "visits": [_visit(fleet, renewals, month) for month in schedule.visits],
    }


def _unreached(search: VisitSearch, schedule: Schedule) -> str:
    if not schedule.out_of_reach:
        return ""
    assets = counted(len(schedule.out_of_reach), "asset")
    return f"; that does not buy a reliability of {search.floor:g}, out of reach for {assets}"


def selective_report(
    search: VisitSearch, ranked: dict[Visits, Schedule], costs: Costs, currency: str
) -> SelectivePolicy:
    fleet, best = search.fleet, next(iter(ranked.values()))
    unsolved = {len(visits) for visits in even_visits(fleet) if visits not in ranked}
    curve = {count: CostPoint(count=count, cost_per_year=None) for count in unsolved}
    # Of the schedules with the same number of visits, the best is written last.
    for count, schedule in {len(s.visits): s for s in reversed(ranked.values())}.items():
        renewals = search.renewals(schedule)
        curve[count] = CostPoint(
            count=count,
            cost_per_year=_cost_per_year(fleet, costs, schedule.visits, renewals),
            availability_pct=fleet.availability_pct(renewals),
        )
    renewals = search.renewals(best)
    cost, fields = (
        _cost_per_year(fleet, costs, best.visits, renewals),
        _visit_fields(search, best, renewals),
    )
    aim = "cost" if fleet.settings.objective == "cost" else "downtime"
    gap_pct = round(100 * best.gap / max(best.value, 1e-12), 3)
    unproved = f" It is not proved optimal; up to {gap_pct:.2g}% might be saved." if gap_pct else ""
    return SelectivePolicy(
        summary=(
            f"The least {aim} comes with {_work(fleet, best, renewals)}: {money(cost, currency)} a "
            f"year, at {fields['availability_pct']:.2f}% availability{_unreached(search, best)}."
            + unproved
        ),
        cost_per_year=cost,
        objective=fleet.settings.objective,
        curve=[curve[count] for count in sorted(curve)],
        gap_pct=gap_pct,
        **fields,
    )


def floor_warnings(
    search: VisitSearch, costs: Costs, selective: SelectivePolicy, currency: str
) -> list[str]:
    """Where R* is out of reach, or dear."""
    if not search.floor or not selective.feasible:
        return selective.binding_limits
    free = search.with_floor(0.0)
    best = free.best()
    cost = _cost_per_year(search.fleet, costs, best.visits, free.renewals(best))
    if selective.cost_per_year <= _DEAR_FLOOR_FACTOR * cost:
        return []
    return [
        f"Keeping maintenance.min_reliability at {search.floor:g} raises the yearly cost from "
        f"{money(cost, currency)} to {money(selective.cost_per_year, currency)}."
    ]


def integrated_report(sequential: JointPlan, best: JointPlan, currency: str) -> IntegratedPolicy:
    search, solution = best.search, best.solution
    renewals = search.renewals(best.schedule)
    fields = _visit_fields(search, best.schedule, renewals)
    saving = round(sequential.cost_per_year - best.cost_per_year, 2)
    shortfall = _unreached(search, best.schedule)
    if not solution.feasible:
        shortfall += f"; it serves only {percent(solution.service_rate)}"
        fields["feasible"] = False
        fields["binding_limits"].append(
            "sizing.service_rate is out of reach within the unit limits."
        )
    against = f"{money(saving, currency)} less than" if saving else "the same as"
    return IntegratedPolicy(
        summary=(
            f"Adding {additions(best.problem, solution.design)}, with "
            f"{_work(search.fleet, best.schedule, renewals)}, costs "
            f"{money(best.cost_per_year, currency)} a year with repairs, {against} sizing first "
            f"and maintenance after{shortfall}."
        ),
        cost_per_year=best.cost_per_year,
        design=design_record(best.problem, solution.design),
        cost_parts=best.cost_parts,
        service_rate=round(solution.service_rate, 6),
        sequential_cost_per_year=sequential.cost_per_year,
        saving_per_year=saving,
        **fields,
    )


def sensitivities(
    search: VisitSearch, tariff: Tariff, base_cost: float, price_per_mwh: float
) -> list[Sensitivity]:
    """The selective policy, solved again with one setting changed at a time."""
    fleet, settings = search.fleet, search.fleet.settings
    cases = [
        ("maintenance.min_reliability", floor, floor, tariff)
        for floor in (0.8, 0.9, 0.95)
        if floor != search.floor
    ]
    for factor in (0.5, 2.0):
        for name in ("corrective_cost_factor", "corrective_time_factor"):
            changed = replace(tariff, **{name: factor})  # type: ignore[arg-type]
            value = factor * getattr(settings, name)
            cases.append((f"maintenance.{name}", value, search.floor, changed))
        prices = replace(tariff, lost_kwh={t: factor * p for t, p in tariff.lost_kwh.items()})
        cases.append(
            ("economics.energy_price_per_mwh", factor * price_per_mwh, search.floor, prices)
        )
    rows = []
    for setting, value, floor, prices in sorted(cases, key=lambda case: case[:2]):
        costs = fleet.costs(prices)
        aim = costs
        if settings.objective == "availability":
            hours = fleet.downtime
            aim = replace(hours, failure=hours.failure * prices.corrective_time_factor)
        again = VisitSearch(search.reliability, aim, floor, QUICK_STATES)
        if prices is tariff:
            again = search.with_floor(floor)
        best = again.best()
        renewals = again.renewals(best)
        if best.out_of_reach and floor != search.floor:
            cost, outcome = None, "out of reach"
        else:
            cost = _cost_per_year(fleet, costs, best.visits, renewals)
            outcome = _work(fleet, best, renewals)
        rows.append(Sensitivity.against(base_cost, setting, value, cost, outcome))
    return rows
