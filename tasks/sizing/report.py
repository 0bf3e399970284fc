"""A solved sizing problem as the plan shows it, with its comparisons."""

import math
from dataclasses import replace

import numpy as np

from schemas.plan.sizing import (
    Design,
    ModelChoice,
    MonthlyRule,
    ProductionMonth,
    Sensitivity,
    ServicePoint,
    Sizing,
)
from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import monthly_means, monthly_sums
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.dispatch import trace
from tasks.sizing.monthly_rule import monthly_rule
from tasks.sizing.problem import Problem, capital_recovery
from tasks.sizing.search import COARSE_BITS, Solution, appraise, optimise
from tasks.sizing.site import SiteProblem
from tasks.sizing.wording import additions, binding_limits, summary

_CURVE_RATES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999)


def design_record(problem: Problem, design: IntArray) -> Design:
    panels, turbines, batteries = design.tolist()
    pv_kw, wind_kw, battery_kwh = problem.sizes(design).round(3).tolist()
    return Design(
        panels=panels,
        turbines=turbines,
        batteries=batteries,
        pv_kw=pv_kw,
        wind_kw=wind_kw,
        battery_kwh=battery_kwh,
    )


def _costed(problem: Problem, solution: Solution) -> dict[str, object]:
    return {
        "design": design_record(problem, solution.design),
        "cost_per_year": round(solution.cost_per_year, 2),
        "service_rate": round(solution.service_rate, 6),
    }


def cost_parts(problem: Problem, design: IntArray) -> dict[str, float]:
    parts = problem.cost_parts(design[None], problem.totals(design[None]))
    return {name: round(float(cost[0]), 2) for name, cost in parts.items()}


def sizing_report(site: SiteProblem, best: Solution, currency: str) -> Sizing:
    problem, settings = site.problem, site.problem.settings
    design = best.design[None]
    totals = problem.totals(design)
    load_kwh = float(problem.mean(problem.load_kwh))
    annuity = 1 / float(capital_recovery(problem.discount_rate, settings.project_years))
    has_battery = problem.sizes(best.design)[2] > 0
    limits = binding_limits(problem, best)
    curve = service_curve(problem, best)
    running = problem.yield_kwh_per_kw / np.maximum(site.without_outages.yield_kwh_per_kw, 1e-12)
    return Sizing.model_validate(
        {
            **_costed(problem, best),
            "summary": summary(problem, best, limits, currency),
            "feasible": best.feasible,
            "binding_limits": limits,
            "cost_parts": cost_parts(problem, best.design),
            "upfront_cost": round(float((best.design * problem.unit) @ problem.purchase_price), 2),
            "net_present_cost": round(best.cost_per_year * annuity, 2),
            "cost_per_kwh": round(best.cost_per_year / load_kwh, 4),
            "service_measure": settings.service_measure,
            "required_service_rate": settings.service_rate,
            "hours_served_share": round(problem.service_rate(totals, "hours")[0], 6),
            "energy_served_share": round(problem.service_rate(totals, "energy")[0], 6),
            "load_kwh_per_year": round(load_kwh, 1),
            "shortage_kwh_per_year": round(problem.mean(totals.shortage_kwh)[0], 1),
            "shortage_source": settings.shortage_source,
            "battery_life_years": (
                round(problem.battery_life_years(design, totals)[0], 1) if has_battery else None
            ),
            "outage_loss_pct": {
                technology: round(100 * (1 - share), 2)
                for technology, share in zip(TECHNOLOGIES, running, strict=True)
                if technology in site.outages
            },
            "design_years": len(problem.load_kwh),
            "gap_pct": round(100 * best.gap, 3),
            "curve": [
                ServicePoint.model_validate({**_costed(problem, solution), "required": rate})
                for rate, solution in curve.items()
            ],
            "months": production_months(problem, best.design),
            "by_power_model": _model_choices(site, best),
            "monthly_rule": [
                rule_report(problem, side) for side in range(2) if problem.yield_kwh_per_kw[side]
            ],
            "sensitivities": _sensitivities(problem, best, curve),
        }
    )


def service_curve(problem: Problem, best: Solution) -> dict[float, Solution]:
    """The cheapest design found for each service rate that is within reach."""
    reach = appraise(problem, problem.most).service_rate
    rates = sorted(r for r in {*_CURVE_RATES, problem.settings.service_rate} if r <= reach + 1e-12)
    found, last = [best], None
    for rate in rates:
        if rate != problem.settings.service_rate and (last is None or last.service_rate < rate):
            last = optimise(problem.repriced(service_rate=rate), COARSE_BITS, best.design)
            found.append(last)
    curve = {}
    for rate in rates:
        enough = [solution for solution in found if solution.service_rate >= rate - 1e-12]
        curve[rate] = min(enough, key=lambda solution: solution.cost_per_year)
    return curve


def _months(*columns: FloatArray) -> list[ProductionMonth]:
    names = list(ProductionMonth.model_fields)[1 : len(columns) + 1]
    rounded = [column.round(1) for column in columns[:-1]] + [columns[-1].round(4)]
    return [
        ProductionMonth.model_validate({"month": month, **dict(zip(names, row, strict=True))})
        for month, row in enumerate(zip(*rounded, strict=True), 1)
    ]


def production_months(problem: Problem, design: IntArray) -> list[ProductionMonth]:
    years, size = problem.years, problem.sizes(design)
    hours = trace(size, years, problem.battery)
    load, production, discharged, shortage, curtailed = (
        years.weights @ monthly_sums(series)
        for series in (
            years.load_kw,
            years.generation_kw(size),
            hours.discharged_kwh,
            hours.shortage_kwh,
            hours.curtailed_kwh,
        )
    )
    if problem.settings.service_measure == "hours":
        short = years.weights @ monthly_means(np.sign(hours.shortage_kwh))
    else:
        short = shortage / np.maximum(load, 1e-12)
    stored = years.weights @ monthly_means(hours.charge_kwh)
    return _months(load, production, discharged, stored, shortage, curtailed, 1 - short)


def rule_report(problem: Problem, side: int) -> MonthlyRule:
    """The published rule for one technology, and what its design does hour by hour."""
    weights = problem.years.weights
    load_kwh = weights @ monthly_sums(problem.years.load_kw)
    kwh_per_kw = weights @ monthly_sums(problem.years.yields)
    plan = monthly_rule(
        load_kwh,
        kwh_per_kw[side] * problem.unit[side],
        problem.battery,
        problem.installed[:2] @ kwh_per_kw,
    )
    design = np.zeros(3, dtype=np.int64)
    design[side] = min(plan.units, 2**40)
    design[2] = max(0, math.ceil((plan.battery_kwh - problem.installed[2]) / problem.unit[2]))
    served = 1 - plan.shortage_kwh / np.maximum(load_kwh, 1e-12)
    flows = (plan.discharged_kwh, plan.stored_kwh, plan.shortage_kwh, plan.curtailed_kwh)
    return MonthlyRule.model_validate(
        {
            **_costed(problem, appraise(problem, design)),
            "technology": TECHNOLOGIES[side],
            "claimed_service_rate": round(float(np.mean(served > 1 - 1e-9)), 4),
            "months": _months(load_kwh, plan.production_kwh, *flows, served),
        }
    )


def _model_choices(site: SiteProblem, best: Solution) -> list[ModelChoice]:
    choices = []
    for name, problem in site.by_model.items():
        chosen = best if problem is site.problem else optimise(problem, COARSE_BITS, best.design)
        record = {
            **_costed(problem, chosen),
            "model": name,
            "champion": name in site.champions,
            "feasible": chosen.feasible,
            "service_rate_by_champion": round(
                appraise(site.problem, chosen.design).service_rate, 6
            ),
        }
        choices.append(ModelChoice.model_validate(record))
    return choices


def _sensitivities(
    problem: Problem, best: Solution, curve: dict[float, Solution]
) -> list[Sensitivity]:
    settings = problem.settings
    cases = [
        ("service_rate", rate, curve.get(rate) or replace(best, feasible=False))
        for rate in (0.9, 0.95, 0.99)
        if rate != settings.service_rate
    ]
    for name, value, factors in (
        ("capital_cost_factor", settings.capital_cost_factor, (0.8, 1.2)),
        ("shortage_price_per_kwh", settings.shortage_price, (0.5, 2.0)),
    ):
        for changed in (round(value * factor, 6) for factor in factors if value):
            solution = optimise(problem.repriced(**{name: changed}), COARSE_BITS, best.design)
            cases.append((name, changed, solution))
    return [
        Sensitivity.against(
            best.cost_per_year,
            f"sizing.{name}",
            value,
            solution.cost_per_year if solution.feasible else None,
            f"add {additions(problem, solution.design)}" if solution.feasible else "out of reach",
        )
        for name, value, solution in cases
    ]
