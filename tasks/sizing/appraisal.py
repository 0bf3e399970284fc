"""One design as the plan shows it: its costs, its supply, its money and its hours."""

from datetime import UTC
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.plan.charts import Chart, Series, stamp
from schemas.plan.sizing import CashFlowYear, Design, GeneratorUse, GridUse, ProductionMonth
from tasks.arrays import FloatArray
from tasks.plant.calendar import monthly_means, monthly_sums
from tasks.sizing import money
from tasks.sizing.cash_flow import cash_flow
from tasks.sizing.dispatch import Flows, Totals
from tasks.sizing.offers import NAMES, Counts
from tasks.sizing.problem import Problem, Solution
from tasks.sizing.site import SiteProblem

_WEEK_DAYS = 7
Fields = dict[str, Any]


def design_record(problem: Problem, design: Counts) -> Design:
    fields: Fields = {}
    for name, size in problem.size(design).items():
        fields[NAMES[name].plural] = design.get(name, 0)
        fields[f"{name}_{NAMES[name].unit.lower()}"] = round(size, 3)
    return Design.model_validate(fields)


def counts_of(problem: Problem, design: Design) -> Counts:
    return {name: getattr(design, NAMES[name].plural) for name in problem.offers}


def costed(problem: Problem, solution: Solution) -> Fields:
    return {
        "design": design_record(problem, solution.design),
        "cost_per_year": round(solution.cost_per_year, 2),
        "service_rate": round(solution.service_rate, 6),
    }


def cost_parts(problem: Problem, solution: Solution) -> dict[str, float]:
    row = problem.rows(solution.design)
    parts = problem.cost_parts(row, problem.totals(row, solution.rule))
    return {name: round(float(cost[0]), 2) + 0.0 for name, cost in parts.items()}


def design_fields(site: SiteProblem, solution: Solution) -> Fields:
    """The fields of `Sizing` that follow from the design alone."""
    problem, settings = site.problem, site.problem.settings
    row = problem.rows(solution.design)
    sizes, totals = problem.sizes(row), problem.totals(row, solution.rule)
    load_kwh, hours = float(problem.mean(problem.load_kwh)), problem.trace(solution)
    annuity = 1 / float(money.capital_recovery(problem.discount_rate, settings.project_years))
    battery_life = problem.life_years("battery", sizes, totals)[0]
    return {
        **costed(problem, solution),
        **_supply(problem, solution, totals),
        **_returns(problem, solution),
        "feasible": solution.feasible,
        "cost_parts": cost_parts(problem, solution),
        "net_present_cost": round(solution.cost_per_year * annuity, 2),
        "cost_per_kwh": round(solution.cost_per_year / load_kwh, 4),
        "hours_served_share": round(problem.service_rate(totals, "hours")[0], 6),
        "energy_served_share": round(problem.service_rate(totals, "energy")[0], 6),
        "load_kwh_per_year": round(load_kwh, 1),
        "shortage_kwh_per_year": round(problem.mean(totals.shortage_kwh)[0], 1),
        "battery_life_years": round(battery_life, 1) if sizes["battery"][0] else None,
        "months": _production_months(problem, hours),
        "week": _telling_week(site, hours),
    }


def _supply(problem: Problem, solution: Solution, totals: Totals) -> Fields:
    generator, grid = problem.settings.generator, problem.settings.grid
    mean = Totals(*(problem.mean(each)[0] for each in totals))
    served_kwh = float(problem.mean(problem.load_kwh) - mean.shortage_kwh)
    supplied_kwh, fields = float(mean.generator_kwh + mean.import_kwh), Fields()
    fields["renewable_share"] = None
    if served_kwh > 1e-6 * mean.shortage_kwh:
        fields["renewable_share"] = round(max(1 - supplied_kwh / served_kwh, 0), 4)
    emitted_kg = []
    if generator:
        sizes = problem.sizes(problem.rows(solution.design))
        litres = problem.fuel_l(sizes["generator"][0], mean.generator_hours, mean.generator_kwh)
        emitted_kg.append(float(litres) * generator.co2_kg_per_l)
        if sizes["generator"][0]:
            fields["generator"] = GeneratorUse(
                fuel_l_per_year=round(float(litres), 1),
                hours_per_year=round(float(mean.generator_hours), 1),
                starts_per_year=round(float(mean.generator_starts), 1),
                kwh_per_year=round(float(mean.generator_kwh), 1),
                dispatch="cycle_charging" if solution.rule.cycle_charging else "load_following",
                life_years=round(problem.life_years("generator", sizes, totals)[0], 1),
            )
    if grid:
        emitted_kg.append(float(mean.import_kwh) * grid.co2_kg_per_kwh)
        out_hours = [(1 - year.up).sum() for year in problem.grid] @ problem.years.weights
        fields["grid"] = GridUse(
            import_kwh_per_year=round(float(mean.import_kwh), 1),
            export_kwh_per_year=round(float(mean.export_kwh), 1),
            peak_import_kw=round(float(mean.peaks_kw) / 12, 2),
            outage_hours_per_year=round(float(out_hours), 1),
            backup_reserve_fraction=solution.rule.trading.reserve_fraction,
        )
    return fields | {"co2_kg_per_year": round(sum(emitted_kg), 1) if emitted_kg else None}


def _returns(problem: Problem, solution: Solution) -> Fields:
    flow, served = cash_flow(problem, solution)
    rate = money.internal_rate_of_return(flow.net)
    payback = money.payback_years(flow.net - flow.salvage)
    columns = {**flow._asdict(), "net": flow.net, "cumulative": np.cumsum(flow.net)}
    return {
        "upfront_cost": round(-flow.investment[0], 2) + 0.0,
        "baseline_cost_per_year": round(problem.appraise({}).cost_per_year, 2),
        "net_present_value": round(money.net_present_value(flow.net, problem.discount_rate), 2),
        "internal_rate_of_return_pct": None if rate is None else round(100 * rate, 3),
        "payback_years": None if payback is None else round(payback, 3),
        "cash_flow": [
            CashFlowYear(
                year=year,
                service_rate=round(served[year - 1], 6) if year else None,
                **{name: round(column[year], 2) + 0.0 for name, column in columns.items()},
            )
            for year in range(len(flow.net))
        ],
    }


def month_records(service_rate: FloatArray, **kwh: FloatArray) -> list[ProductionMonth]:
    return [
        ProductionMonth(
            month=month + 1,
            service_rate=round(service_rate[month], 4),
            **{name: round(column[month], 1) for name, column in kwh.items()},
        )
        for month in range(12)
    ]


def _production_months(problem: Problem, hours: Flows) -> list[ProductionMonth]:
    kwh = {
        name: problem.weights @ monthly_sums(series)
        for name, series in hours._asdict().items()
        if name in ProductionMonth.model_fields
    }
    if problem.settings.service_measure == "hours":
        short = problem.weights @ monthly_means(np.sign(hours.shortage_kwh))
    else:
        short = kwh["shortage_kwh"] / np.maximum(kwh["load_kwh"], 1e-12)
    stored_kwh = problem.weights @ monthly_means(hours.charge_kwh)
    return month_records(1 - short, stored_kwh=stored_kwh, **kwh)


def _telling_week(site: SiteProblem, trace: Flows) -> Chart:
    """Of the latest record year. Where nothing is ever missing, the week of the lowest charge."""
    hours = Flows(*(series[0] for series in trace))
    missing = hours.generator_kwh + hours.import_kwh + hours.shortage_kwh
    daily = (missing if missing.any() else -hours.charge_kwh).reshape(-1, 24).sum(axis=1)
    times = site.demand.times[0]
    # The year is stitched together where its records begin and end.
    days = sliding_window_view(times[::24], _WEEK_DAYS)
    unbroken = np.abs(days[:, -1] - days[:, 0]) <= np.timedelta64(_WEEK_DAYS, "D")
    unbroken[:-1] &= unbroken[1:]
    need = np.where(unbroken, sliding_window_view(daily, _WEEK_DAYS).sum(axis=1), -np.inf)
    week = slice(24 * int(need.argmax()), 24 * (int(need.argmax()) + _WEEK_DAYS))
    flows = {
        "Demand": hours.load_kwh,
        "Panels and turbines": hours.production_kwh,
        "From the battery": hours.discharged_kwh - hours.charged_kwh,
        "Generator": hours.generator_kwh,
        "From the grid": hours.import_kwh - hours.export_kwh,
        "Shortage": hours.shortage_kwh,
    }
    zone = ZoneInfo(site.timezone)
    return Chart(
        title="The hardest week, as simulated",
        x=[stamp(time.replace(tzinfo=UTC).astimezone(zone)) for time in times[week].tolist()],
        unit="kW",
        series=[
            Series(
                name=name,
                style="dashed" if name == "Demand" else "line",
                values=(kw[week].round(2) + 0.0).tolist(),
            )
            for name, kw in flows.items()
            if kw[week].round(2).any()
        ],
    )
