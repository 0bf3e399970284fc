"""What the Sokoto, Katsina and selective-wind studies share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.base import Technology
from schemas.site.maintenance import OperatingCondition
from schemas.site.sizing import SizingSettings
from schemas.study import StudyRow
from tasks.arrays import FloatArray
from tasks.plant.calendar import MONTH_OF_HOUR
from tasks.plant.parts import TECHNOLOGIES
from tasks.plant.wear import condition_multiplier
from tasks.plant.weibull import Weibull
from tasks.sizing.dispatch import Years
from tasks.sizing.offers import NAMES
from tasks.sizing.problem import Problem, Solution
from tasks.sizing.report import rule_report
from tasks.sizing.search.optimum import optimise
from tasks.sizing.wording import additions
from wattkeep.studies import cases
from wattkeep.studies.even_visits import Assembly, EvenPlan, best_even_plan, published_failures

MOST_VISITS = 12
SHORTAGE_NGN_PER_KWH = 25.0
_UNREACHED = (f"over {MOST_VISITS}", "R* is out of reach")


@dataclass(frozen=True)
class JobPrices:
    """Of each assembly's renewal, and of any failure."""

    renewal_time: tuple[float, ...]
    failure_time: float
    renewal_ngn: tuple[float, ...]
    failure_ngn: float


# Tables 3.20 and 4.18.
TURBINE_JOBS = JobPrices((0.1, 0.3, 0.5, 0.2), 10.0, (130e3, 60e3, 200e3, 150e3), 300e3)


def turbine() -> list[Assembly]:
    wear = OperatingCondition(component="gearbox", weight=cases.GEARBOX_WEAR_WEIGHT)
    return [
        Assembly(
            name,
            [Weibull(*cause) for cause in causes],
            condition_multiplier([wear] if name == wear.component else []),
        )
        for name, causes in cases.TURBINE_CAUSES.items()
    ]


def most_available(system: Sequence[Assembly], jobs: JobPrices, floor: float) -> EvenPlan | None:
    times = np.array(jobs.renewal_time)
    return best_even_plan(system, cases.HORIZON, MOST_VISITS, times, jobs.failure_time, floor)


def visits_and_availability(plan: EvenPlan | None) -> tuple[float | str, float | str]:
    return (plan.visits, round(100 * (1 - plan.total / cases.HORIZON), 3)) if plan else _UNREACHED


def pair(
    case: str,
    quantity: str,
    unit: str,
    published: Sequence[float],
    ours: Sequence[float | str],
    why: str,
) -> list[StudyRow]:
    """N* and what it achieves."""
    return [
        StudyRow(
            quantity=f"{name}, {case}",
            published=theirs,
            computed=value,
            unit=row_unit,
            note="" if theirs == value else why,
        )
        for name, row_unit, theirs, value in zip(
            ("N*", quantity), ("", unit), published, ours, strict=True
        )
    ]


def periodic_rows(
    law: Weibull,
    load_shares: FloatArray,
    renewal_ngn: float,
    published: Mapping[int, tuple[int, float]],
    why: str,
) -> list[StudyRow]:
    """By equation 2.68, for each published corrective cost, with N dividing 12."""
    rows = []
    for failure_ngn, theirs in published.items():
        cost, count = min(
            (n * renewal_ngn + failure_ngn * published_failures(law, load_shares, n), n)
            for n in (1, 2, 3, 4, 6, 12)
        )
        case = f"periodic, corrective cost {failure_ngn:,}"
        rows += pair(case, "Maintenance cost", "NGN", theirs, (count, round(cost)), why)
    return rows


def sizing_problem(
    load_kw: Sequence[float],
    technology: Technology,
    kw_per_kw: FloatArray,
    offer: Mapping[str, float],
    storage_ngn: float,
    threads: int,
) -> Problem:
    """With the published battery (Table 2.3, equation 2.16) and a flat load in each month.

    As in the publication, nothing fades.
    """
    battery = {
        "unit_kwh": 1.5,
        "capital_per_kwh": 700_000 / 1.5,
        "upkeep_per_kwh_year": 0,
        "storage_cost_per_kwh": storage_ngn,
        "charge_efficiency": 0.65,
        "discharge_efficiency": 1,
        "self_discharge_per_month": 0.25,
        "life_cycles": 2000,
        "fade_over_life": 0,
    }
    settings = SizingSettings.model_validate(
        {"service_rate": 0.8, "shortage_price_per_kwh": SHORTAGE_NGN_PER_KWH, "battery": battery}
        | {"pv": {"fade_per_year": 0}}
        | {technology: offer}
    )
    yields = {name: kw_per_kw[None] * (name == technology) for name in TECHNOLOGIES}
    years = Years(np.array(load_kw)[None, MONTH_OF_HOUR], yields, np.ones(1))
    return Problem(years, settings, discount_rate=0.05, threads=threads)


def sizing_rows(
    problem: Problem, technology: Technology, units: str, costs: Mapping[int, float], stand_in: str
) -> tuple[list[StudyRow], Solution]:
    """The monthly rule, then hourly sizing at each published θ. Also the design for θ = 80%."""
    rule, noun = rule_report(problem, technology), NAMES[technology].plural.capitalize()
    rows = [
        StudyRow(
            quantity=f"{noun} by the monthly rule",
            published=units,
            computed=rule.design.panels + rule.design.turbines,
            note=f"The thesis varies the number by month; the rule gives one. {stand_in}",
        ),
        StudyRow(
            quantity="Battery by the monthly rule",
            published=None,
            computed=round(rule.design.battery_kwh),
            unit="kWh",
            note="A month's imbalance is taken as energy, so this battery carries the seasons.",
        ),
        StudyRow(
            quantity="Hours served by the monthly rule's design",
            published=80,
            computed=round(100 * rule.service_rate, 1),
            unit="%",
            note=f"Hour by hour, at {rule.cost_per_year:,.0f} NGN a year. The published figure is "
            "the required share of months.",
        ),
    ]
    solutions = {pct: optimise(problem.repriced(service_rate=pct / 100)) for pct in costs}
    rows += [
        StudyRow(
            quantity=f"Production cost, service rate {pct}%",
            published=costs[pct],
            computed=round(solution.cost_per_year),
            unit="NGN a year",
            note=f"With {additions(problem, solution.design)}. Ours "
            "serves that share of hours, with capital spread over its life at an assumed 5%; the "
            "thesis balances monthly means, and so sees no night or lull.",
        )
        for pct, solution in solutions.items()
    ]
    return rows, solutions[80]


def integrated_rows(
    problem: Problem,
    sized: Solution,
    system: Sequence[Assembly],
    jobs: JobPrices,
    published: Mapping[int, tuple[int, float]],
    why: str,
) -> list[StudyRow]:
    """Chapter 4's objective: production, sales lost to downtime (4.3.2) and maintenance."""
    mean_kw = problem.trace(sized).production_kwh.mean()
    sales_ngn = SHORTAGE_NGN_PER_KWH * float(mean_kw)
    renewal = np.array(jobs.renewal_ngn) + sales_ngn * np.array(jobs.renewal_time)
    failure = jobs.failure_ngn + sales_ngn * jobs.failure_time
    why += " The sale price is not published: the grid's 25 NGN stands in, with time in hours."
    rows = []
    for pct, theirs in published.items():
        plan = best_even_plan(system, cases.HORIZON, MOST_VISITS, renewal, failure, pct / 100)
        ours = (plan.visits, round(sized.cost_per_year + plan.total)) if plan else _UNREACHED
        rows += pair(f"integrated, R* {pct}%", "Total cost", "NGN", theirs, ours, why)
    return rows
