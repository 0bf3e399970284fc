"""The periodic policy: each part is renewed at the even interval that costs least."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from schemas.base import Note
from schemas.plan.policy import CostPoint, PeriodicComponent, PeriodicPolicy
from schemas.wording import money, some, span, words
from tasks.maintenance.policies.interface import Offer, Situation
from tasks.maintenance.policies.monthly.due import periodic_work
from tasks.maintenance.policies.monthly.ledger import PartLedger
from tasks.maintenance.policies.monthly.spacing import PeriodicPlan, plan_periodic

_CURVE_POINTS = 16
_NO_WEAR = "Its hazard does not rise with age, so renewing it by age buys nothing."


def offer(situation: Situation) -> Offer | None:
    ledger, costs = situation.ledger, situation.costs
    plan = plan_periodic(ledger, costs)
    report = _report(ledger, plan, situation.context.config.currency)
    return Offer(
        summary=report.summary,
        shown={"periodic": report},
        due=periodic_work(ledger, costs, plan),
        assumptions=list(_assumptions(ledger)),
    )


def _assumptions(ledger: PartLedger) -> Iterator[Note]:
    setting = "economics.life_years"
    text = f"Periodic and selective costs count to {ledger.timeline.end:%B %Y} ({setting})."
    yield Note(code="cost_horizon", setting=setting, text=text)
    majors = {row for row, part in enumerate(ledger.parts) if part.model.mode == "major"}
    if constant := sorted(majors - set(ledger.renewable.tolist())):
        names = some(words(ledger.parts[row].model.component) for row in constant)
        text = f"Where the hazard does not rise with age, renewing by age buys nothing: {names}."
        yield Note(code="no_wear", text=text)


def _report(ledger: PartLedger, plan: PeriodicPlan, currency: str) -> PeriodicPolicy:
    per_year = ledger.timeline.per_year
    cost = per_year(plan.curves.min(axis=1) @ ledger.counts)
    left_alone = per_year(float(plan.curves[:, 0] @ ledger.counts))
    modes = defaultdict(list)
    for row in np.argsort(ledger.ages_days, kind="stable").tolist():
        model = ledger.parts[row].model
        modes[model.technology, model.component, model.mode].append(row)
    components = [
        _component(ledger, plan, rows[len(rows) // 2]) for _, rows in sorted(modes.items())
    ]
    renewed = [words(ledger.parts[row].model.component) for row in np.flatnonzero(plan.best)]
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
        horizon_years=round(ledger.timeline.months / 12, 1),
        components=components,
    )


def _component(ledger: PartLedger, plan: PeriodicPlan, row: int) -> PeriodicComponent:
    model, best, curve = ledger.parts[row].model, int(plan.best[row]), plan.curves[row]
    tried = int(np.isfinite(curve).sum())
    shown = sorted({*range(0, tried, math.ceil(tried / _CURVE_POINTS)), best})
    if row not in ledger.renewable:
        note = _NO_WEAR
    elif best == 1:
        note = f"Renew it once, at an age of {span(ledger.ages_days[row] + plan.first_days[row])}."
    elif best:
        note = f"Renew it every {span(plan.interval_days[row])}."
    else:
        note = "It wears out, but renewals spread evenly over the life that is left would not pay."
    return PeriodicComponent(
        component=model.component,
        mode=model.mode,
        technology=model.technology,
        asset=ledger.parts[row].asset,
        basis=model.basis,
        renewals=best,
        interval_days=round(plan.interval_days[row]) if best else None,
        cost_per_year=round(ledger.timeline.per_year(curve[best]), 2),
        curve=[
            CostPoint(count=n, cost_per_year=round(ledger.timeline.per_year(curve[n]), 2))
            for n in shown
        ],
        note=note,
    )
