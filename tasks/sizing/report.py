"""A solved sizing problem as the plan shows it, with its comparisons."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from schemas.base import Technology
from schemas.plan.sizing import (
    Comparison,
    ModelChoice,
    MonthlyRule,
    Sensitivity,
    ServicePoint,
    Sizing,
)
from tasks.plant.calendar import monthly_sums
from tasks.sizing import wording
from tasks.sizing.appraisal import Fields, costed, design_fields, month_records
from tasks.sizing.monthly_rule import monthly_rule
from tasks.sizing.offers import MOST_UNITS
from tasks.sizing.problem import RATE_ROUNDING, Problem, Solution
from tasks.sizing.search.optimum import optimise
from tasks.sizing.site import SiteProblem

_CURVE_RATES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.999)
_OTHER_RATES = (0.9, 0.95, 0.99)
_CAPITAL_FACTORS = (0.8, 1.2)
_SHORTAGE_FACTORS = (0.5, 2.0)
_ENERGY_FACTORS = (0.75, 1.5)


def sizing_report(site: SiteProblem, best: Solution, currency: str) -> Sizing:
    problem, settings = site.problem, site.problem.settings
    curve = service_curve(problem, best)
    # Where the search is not exact, that for another rate may have come upon a cheaper design.
    if cheapest := curve.get(settings.required_service_rate):
        best = problem.appraise(cheapest.design, best.gap)
    made, clean = (p.yield_kwh_per_kw for p in (problem, site.without_outages))
    return Sizing(
        **_recommending(site, best, currency),
        service_measure=settings.service_measure,
        required_service_rate=settings.required_service_rate,
        shortage_source=settings.shortage_covered_by,
        outage_loss_pct={
            name: np.round(100 * (1 - problem.mean(made[name]) / problem.mean(clean[name])), 2)
            for name in site.outages
        },
        design_years=len(problem.load_kwh),
        gap_pct=None if best.gap is None else round(100 * best.gap, 3),
        curve=[ServicePoint(**costed(problem, each), required=r) for r, each in curve.items()],
        by_power_model=[_model_choice(site, name, best) for name in site.by_model],
        monthly_rule=[rule_report(problem, name) for name in site.outages],
        sensitivities=_sensitivities(problem, best, curve),
        comparisons=[
            *_building_nothing(problem, best, currency),
            *_generator_alone(problem, best, currency),
        ],
    )


def _recommending(site: SiteProblem, solution: Solution, currency: str) -> Fields:
    fields, limits = design_fields(site, solution), binding_limits(site.problem, solution)
    payback = fields["payback_years"]
    summary = wording.summary(site.problem, solution, limits, payback, currency)
    return fields | {"binding_limits": limits, "summary": summary}


def recommending(sizing: Sizing, site: SiteProblem, solution: Solution, currency: str) -> Sizing:
    """The report with another design in the place of its own."""
    nothing = _building_nothing(site.problem, solution, currency)
    others = [each for each in sizing.comparisons if each.kind != "nothing"]
    kept = {name: value for name, value in sizing if name != "generator"}
    changed = _recommending(site, solution, currency) | {"comparisons": [*nothing, *others]}
    return Sizing.model_validate(kept | changed)


def comparison(problem: Problem, solution: Solution, kind: str, text: str) -> Comparison:
    return Comparison(**costed(problem, solution), kind=kind, feasible=solution.feasible, text=text)


def _building_nothing(problem: Problem, best: Solution, currency: str) -> Iterator[Comparison]:
    if any(best.design.values()):
        nothing = problem.appraise({})
        text = wording.alternative("Building nothing", problem, nothing, currency)
        yield comparison(problem, nothing, "nothing", text)


def _generator_alone(problem: Problem, best: Solution, currency: str) -> Iterator[Comparison]:
    others = {name: {"min_units": 0, "max_units": 0} for name in problem.offers}
    if others.pop("generator", None) and any(best.design[name] for name in others):
        found = optimise(problem.with_keys(**others), rough=True)
        if found.design["generator"]:
            what = f"Adding only {wording.additions(problem, found.design)}"
            text = wording.alternative(what, problem, found, currency)
            yield comparison(problem, found, "generator_alone", text)


def binding_limits(problem: Problem, best: Solution) -> list[str]:
    """The unit limits that hold the design back."""
    limits = []
    capped = [n for n in problem.offers if getattr(problem.settings, n).max_units is not None]
    for name in capped:
        unlimited = problem.with_keys(**{name: {"max_units": None}})
        if best.feasible:
            binds = 0 < problem.offers[name].most == best.design[name] < unlimited.offers[name].most
        else:
            largest = unlimited.appraise(unlimited.counts(unlimited.most))
            binds = largest.service_rate > best.service_rate
        if binds:
            limits.append(f"sizing.{name}.max_units")
    if best.feasible or limits:
        return limits
    # No single limit is to blame: either several are together, or the weather is.
    return [f"sizing.{name}.max_units" for name in capped] or ["sizing.service_rate"]


def service_curve(problem: Problem, best: Solution) -> dict[float, Solution]:
    """The cheapest design found for each service rate that is within reach."""
    required = problem.settings.required_service_rate
    reach = max(problem.appraise(problem.counts(problem.most)).service_rate, best.service_rate)
    others = () if problem.firm else _CURVE_RATES
    rates = sorted(rate for rate in {*others, required} if rate <= reach + RATE_ROUNDING)
    found, last = [best], None
    for rate in rates:
        if rate == required:
            last = best
        elif last is None or last.service_rate < rate:
            last = optimise(problem.repriced(service_rate=rate), best.design, rough=True)
            found.append(last)
    curve = {}
    for rate in rates:
        if enough := [each for each in found if each.service_rate >= rate - RATE_ROUNDING]:
            curve[rate] = min(enough, key=lambda solution: solution.cost_per_year)
    return curve


def rule_report(problem: Problem, technology: Technology) -> MonthlyRule:
    """The published rule for one technology, and what its design does hour by hour."""
    offers, years = problem.offers, problem.years
    load_kwh = (
        problem.ages.load @ problem.ages.weights * years.weights @ monthly_sums(years.load_kw)
    )
    kwh_per_kw = {
        name: problem.weights @ problem.aged_yields(name, monthly_sums(series))
        for name, series in years.yields.items()
    }
    plan = monthly_rule(
        load_kwh,
        kwh_per_kw[technology] * offers[technology].unit_size,
        problem.battery,
        sum(offers[name].installed * kwh for name, kwh in kwh_per_kw.items()),
    )
    batteries = (plan.battery_kwh - offers["battery"].installed) / offers["battery"].unit_size
    design = {technology: min(plan.units, MOST_UNITS), "battery": max(0, math.ceil(batteries))}
    served = 1 - plan.shortage_kwh / np.maximum(load_kwh, 1e-12)
    flows = {name: kwh for name, kwh in vars(plan).items() if isinstance(kwh, np.ndarray)}
    return MonthlyRule(
        **costed(problem, problem.appraise(design)),
        technology=technology,
        claimed_service_rate=round(float(np.mean(served > 1 - 1e-9)), 4),
        months=month_records(served, load_kwh=load_kwh, **flows),
    )


def _model_choice(site: SiteProblem, name: str, best: Solution) -> ModelChoice:
    problem = site.by_model[name]
    chosen = best if problem is site.problem else optimise(problem, best.design, rough=True)
    return ModelChoice(
        **costed(problem, chosen),
        model=name,
        champion=name in site.champions,
        feasible=chosen.feasible,
        service_rate_by_champion=round(site.problem.appraise(chosen.design).service_rate, 6),
    )


def _other_prices(problem: Problem) -> Iterator[tuple[str, float, Problem]]:
    settings = problem.settings
    prices = [("capital_cost_factor", settings.capital_cost_factor, _CAPITAL_FACTORS)]
    if not problem.firm:
        prices.append(("shortage_price_per_kwh", settings.shortage_price, _SHORTAGE_FACTORS))
    if settings.generator and not problem.firm:
        fuel = settings.generator.fuel_price_per_l
        prices.append(("generator.fuel_price_per_l", fuel, _ENERGY_FACTORS))
    if settings.grid:
        prices.append(("grid.price_per_kwh", settings.grid.price_per_kwh, _ENERGY_FACTORS))
    for setting, value, factors in prices:
        table, _, key = setting.rpartition(".")
        for changed in (round(value * factor, 6) for factor in factors if value):
            keys = {key: changed}
            other = problem.with_keys(**{table: keys}) if table else problem.repriced(**keys)
            yield setting, changed, other


def _sensitivities(
    problem: Problem, best: Solution, curve: dict[float, Solution]
) -> list[Sensitivity]:
    cases = [
        ("service_rate", rate, curve.get(rate) or replace(best, feasible=False))
        for rate in _OTHER_RATES
        if rate != problem.settings.required_service_rate and not problem.firm
    ]
    cases += [
        (setting, value, optimise(other, best.design, rough=True))
        for setting, value, other in _other_prices(problem)
    ]
    return [
        Sensitivity.against(
            best.cost_per_year,
            f"sizing.{setting}",
            value,
            found.cost_per_year if found.feasible else None,
            f"add {wording.additions(problem, found.design)}" if found.feasible else "out of reach",
        )
        for setting, value, found in cases
    ]
