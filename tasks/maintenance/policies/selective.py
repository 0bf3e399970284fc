"""The selective policy: evenly spaced visits, and the best renewals at each, under a floor."""

from dataclasses import replace

from schemas.base import Note
from schemas.plan.policy import CostPoint, SelectivePolicy
from schemas.plan.sizing import Sensitivity
from schemas.wording import money
from tasks.context import StageContext
from tasks.digests import code_hash, settings_digest
from tasks.maintenance.policies.interface import Offer, Situation
from tasks.maintenance.policies.monthly.due import visit_work
from tasks.maintenance.policies.monthly.intervals import Reliability, Visits
from tasks.maintenance.policies.monthly.ledger import Costs, Tariff
from tasks.maintenance.policies.monthly.report import (
    unreached_clause,
    visit_fields,
    visits_cost_per_year,
    visits_in_words,
)
from tasks.maintenance.policies.monthly.visits import (
    QUICK_STATES,
    VisitPlan,
    VisitSearch,
    even_visits,
)

_FLOOR = "maintenance.min_reliability"
_DEAR_FLOOR_FACTOR = 1.25
_FLOORS_TRIED = (0.8, 0.9, 0.95)
_FACTORS_TRIED = (0.5, 2.0)
_LARGEST_DRIFT = 0.005


def offer(situation: Situation) -> Offer | None:
    context, ledger, costs = situation.context, situation.ledger, situation.costs
    config = context.config
    for_availability = config.maintenance.objective == "availability"
    aim = ledger.downtime if for_availability else costs
    search = VisitSearch(Reliability(ledger), aim, config.maintenance.min_reliability)
    ranked = search.ranked()
    report = _report(search, ranked, costs, config.currency)
    sensitivities = _standing_sensitivities(context, report) or _sensitivities(
        search, situation.tariff, report.cost_per_year, config.economics.energy_price_per_mwh
    )
    return Offer(
        summary=report.summary,
        shown={"selective": report, "sensitivities": sensitivities},
        keeps_reliability=True,
        due=visit_work(search, costs, next(iter(ranked.values())), for_availability),
        warnings=[*_floor_warnings(search, costs, report, config.currency)],
    )


def _report(
    search: VisitSearch, ranked: dict[Visits, VisitPlan], costs: Costs, currency: str
) -> SelectivePolicy:
    ledger, best = search.ledger, next(iter(ranked.values()))
    unsolved = {len(visits) for visits in even_visits(ledger) if visits not in ranked}
    curve = {count: CostPoint(count=count, cost_per_year=None) for count in unsolved}
    # Of the schedules with the same number of visits, the best is written last.
    for count, schedule in {len(s.visits): s for s in reversed(ranked.values())}.items():
        renewals = search.renewals(schedule)
        curve[count] = CostPoint(
            count=count,
            cost_per_year=visits_cost_per_year(ledger, costs, schedule.visits, renewals),
            availability_pct=ledger.availability_pct(renewals),
        )
    renewals = search.renewals(best)
    cost = visits_cost_per_year(ledger, costs, best.visits, renewals)
    fields = visit_fields(search, best, renewals)
    aim = "cost" if ledger.settings.objective == "cost" else "downtime"
    gap_pct = round(100 * best.gap / max(best.value, 1e-12), 3)
    unproved = f" It is not proved optimal; up to {gap_pct:.2g}% might be saved." if gap_pct else ""
    return SelectivePolicy(
        summary=(
            f"The least {aim} comes with {visits_in_words(ledger, best, renewals)}: "
            f"{money(cost, currency)} a year, at {fields['availability_pct']:.2f}% availability"
            f"{unreached_clause(search, best)}.{unproved}"
        ),
        cost_per_year=cost,
        objective=ledger.settings.objective,
        curve=[curve[count] for count in sorted(curve)],
        gap_pct=gap_pct,
        **fields,
    )


def _floor_warnings(
    search: VisitSearch, costs: Costs, selective: SelectivePolicy, currency: str
) -> list[Note]:
    """Where R* is out of reach, or dear."""
    if not search.floor or not selective.feasible:
        limits = selective.binding_limits
        return [Note(code="reliability_out_of_reach", setting=_FLOOR, text=text) for text in limits]
    free = search.with_floor(0.0)
    best = free.best()
    cost = visits_cost_per_year(search.ledger, costs, best.visits, free.renewals(best))
    if selective.cost_per_year <= _DEAR_FLOOR_FACTOR * cost:
        return []
    text = (
        f"Keeping {_FLOOR} at {search.floor:g} raises the yearly cost from "
        f"{money(cost, currency)} to {money(selective.cost_per_year, currency)}."
    )
    return [Note(code="reliability_is_dear", setting=_FLOOR, text=text)]


def _sensitivities(
    search: VisitSearch, tariff: Tariff, base_cost: float, price_per_mwh: float
) -> list[Sensitivity]:
    """The selective policy, solved again with one setting changed at a time."""
    ledger, settings = search.ledger, search.ledger.settings
    cases = [(_FLOOR, floor, floor, tariff) for floor in _FLOORS_TRIED if floor != search.floor]
    for factor in _FACTORS_TRIED:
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
        costs = ledger.costs(prices)
        aim = costs
        if settings.objective == "availability":
            hours = ledger.downtime
            aim = replace(hours, failure=hours.failure * prices.corrective_time_factor)
        again = VisitSearch(search.reliability, aim, floor, QUICK_STATES)
        if prices is tariff:
            again = search.with_floor(floor)
        best = again.best()
        renewals = again.renewals(best)
        if best.out_of_reach and floor != search.floor:
            cost, outcome = None, "out of reach"
        else:
            cost = visits_cost_per_year(ledger, costs, best.visits, renewals)
            outcome = visits_in_words(ledger, best, renewals)
        rows.append(Sensitivity.against(base_cost, setting, value, cost, outcome))
    return rows


def _standing_sensitivities(context: StageContext, selective: SelectivePolicy) -> list[Sensitivity]:
    """Last night's, for as long as the month, the settings and the solution that they vary last."""
    previous = context.previous
    if previous is None or (before := previous.policy.selective) is None:
        return []
    rows, cost = previous.policy.sensitivities, selective.cost_per_year
    # Each row knows the cost that it was solved against, so small drifts cannot add up unseen.
    bases = [
        row.cost_per_year / (1 + row.change_pct / 100)
        for row in rows
        if row.cost_per_year and row.change_pct is not None and row.change_pct > -100
    ]
    stands = (
        previous.as_of.replace(day=1) == context.as_of.replace(day=1)
        and previous.provenance.config_hash == settings_digest(context.config)
        and previous.provenance.code_hash == code_hash()
        and [v.renewals for v in before.visits] == [v.renewals for v in selective.visits]
        and all(abs(base - cost) <= _LARGEST_DRIFT * cost for base in bases)
    )
    return rows if stands and bases else []
