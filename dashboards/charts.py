"""The charts that are drawn from a plan alone."""

import calendar
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dashboards.formats import in_zone, part
from dashboards.plots import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PALE_BLUE,
    PURPLE,
    RED,
    Plot,
    Trace,
    plot_of,
)
from schemas.plan import Plan
from schemas.plan.charts import Chart, stamp
from schemas.plan.life_cycle import LifeCyclePolicy
from schemas.plan.power import Band
from schemas.plan.sizing import Sizing

POLICY_NAMES = {
    "optimised": "This policy",
    "calendar": "Calendar",
    "run_to_failure": "Run to failure",
}
_FLOW_COLOURS = {
    "Panels and turbines": PALE_BLUE,
    "From the battery": "#6bb395",
    "Generator": "#e3a574",
    "From the grid": "#b29fd0",
    "Shortage": RED,
}


def _bands(name: str, bands: Sequence[Band | None], colour: str) -> list[Trace]:
    low, middle, high = ([getattr(b, key, None) for b in bands] for key in ("p10", "p50", "p90"))
    traces = [Trace(name, middle, "line", colour), Trace("P10 to P90", high, "band", colour, low)]
    return traces if any(bands) else []


def _budget(plan: Plan) -> Iterator[Plot]:
    planned = [month.planned_cost for month in plan.budget]
    failures = [month.expected_failure_cost for month in plan.budget]
    if any(planned) or any(failures):
        yield Plot(
            title="Cost by month",
            x=[f"{month.month:%b}" for month in plan.budget],
            axis="names",
            unit=plan.currency,
            traces=[
                Trace("Planned work", planned, "bars"),
                Trace("Expected failures", failures, "bars", "#b4bec8", planned),
            ],
        )


def _forecast(plan: Plan) -> Iterator[Plot]:
    if hours := plan.forecast.hourly:
        yield Plot(
            title="The coming days, from the weather forecast",
            x=[stamp(in_zone(hour.time, plan.timezone)) for hour in hours],
            unit="kW",
            traces=_bands("Production", [hour.power_kw for hour in hours], BLUE)
            + _bands("Demand", [hour.load_kw for hour in hours], ORANGE),
        )
    if months := plan.forecast.monthly:
        yield Plot(
            title="The coming year, from climatology",
            x=[f"{month.month:%b}" for month in months],
            axis="names",
            unit="MWh",
            traces=_bands("Production", [month.energy_mwh for month in months], BLUE)
            + _bands("Demand", [month.load_mwh for month in months], ORANGE),
        )


def _against(title: str, x_unit: str, unit: str, *curves: tuple[Trace, Sequence[float]]) -> Plot:
    """Curves that each have an x of their own."""
    x = sorted({value for _, own in curves for value in own})
    traces = [
        replace(trace, values=list(map(dict(zip(own, trace.values, strict=True)).get, x)))
        for trace, own in curves
    ]
    return Plot(title=title, x=x, axis="number", x_unit=x_unit, unit=unit, traces=traces)


def _front(policy: LifeCyclePolicy, currency: str) -> Iterator[Plot]:
    chosen = [point for point in policy.front if point.chosen]
    best = Trace("Best trade-offs", [p.maintenance_cost for p in policy.front], "line", GREY)
    curves = [
        (best, [p.lost_energy_mwh for p in policy.front]),
        (
            Trace("Chosen", [p.maintenance_cost for p in chosen], "dots"),
            [p.lost_energy_mwh for p in chosen],
        ),
    ]
    if len(policy.front) > 1:
        yield _against("Maintenance against lost energy", "MWh lost", currency, *curves)


def _periodic(plan: Plan) -> Iterator[Plot]:
    components = plan.policy.periodic.components if plan.policy.periodic else []
    curved = [c for c in components if len(c.curve) > 1]
    costliest = sorted(curved, key=lambda component: -component.cost_per_year)[:3]
    curves = [
        (
            Trace(part(c.component, c.mode), [p.cost_per_year for p in c.curve], "line", colour),
            [point.count for point in c.curve],
        )
        for c, colour in zip(costliest, (BLUE, ORANGE, GREEN), strict=False)
    ]
    if curves:
        title, unit = "Periodic renewal of the costliest parts", f"{plan.currency} a year"
        yield _against(title, "renewals in the remaining life", unit, *curves)


def _dispatch(week: Chart) -> Plot:
    """Sources stacked under the demand, with what they take in below zero."""
    plot = plot_of(week)
    above, below = np.zeros(len(week.x)), np.zeros(len(week.x))
    traces = []
    for trace in plot.traces:
        if trace.style == "dashed":
            traces.append(replace(trace, style="line"))
            continue
        kw = np.nan_to_num(np.array(trace.values, float))
        base = np.where(kw < 0, below, above).round(2).tolist()
        colour = _FLOW_COLOURS.get(trace.name, trace.colour)
        traces.append(replace(trace, style="bars", colour=colour, base=base))
        above, below = above + kw.clip(min=0), below + kw.clip(max=0)
    caption = "Below zero is charging or export. Bars above the demand are stored, sold or spilt."
    return replace(plot, traces=traces, caption=caption)


def _cash_flow(sizing: Sizing, currency: str) -> Iterator[Plot]:
    if any(year.net for year in sizing.cash_flow):
        yield Plot(
            title="Cash flow against building nothing",
            caption="Undiscounted. Year 0 is the purchase, and the last year includes salvage.",
            x=[f"Year {year.year}" for year in sizing.cash_flow],
            axis="names",
            unit=currency,
            traces=[
                Trace("In the year", [year.net for year in sizing.cash_flow], "bars", PALE_BLUE),
                Trace("So far", [year.cumulative for year in sizing.cash_flow], "line", INK),
            ],
        )


def _sizing(sizing: Sizing, currency: str) -> Iterator[Plot]:
    if len({point.cost_per_year for point in sizing.curve}) > 1:
        costs = [point.cost_per_year for point in sizing.curve]
        rates = [100 * point.service_rate for point in sizing.curve]
        yield _against(
            "Cost against service rate",
            "% served",
            f"{currency} a year",
            (Trace("Cheapest designs", costs, "line", GREY), rates),
            (Trace("Chosen", [sizing.cost_per_year], "dots"), [100 * sizing.service_rate]),
        )
    traces = [
        Trace(name, values, "bars" if name == "Production" else "line", colour)
        for name, key, colour in (
            ("Production", "production_kwh", PALE_BLUE),
            ("Demand", "load_kwh", INK),
            ("From the battery", "discharged_kwh", GREEN),
            ("Generator", "generator_kwh", ORANGE),
            ("From the grid", "import_kwh", PURPLE),
            ("Shortage", "shortage_kwh", RED),
        )
        if any(values := [getattr(month, key) for month in sizing.months])
    ]
    if traces:
        months = [calendar.month_abbr[month.month] for month in sizing.months]
        yield Plot(title="Energy by month", x=months, axis="names", unit="kWh", traces=traces)


def plan_charts(plan: Plan) -> dict[str, list[Plot]]:
    """By the section that shows them."""
    sizing, currency = plan.sizing, plan.currency
    return {
        "budget": list(_budget(plan)),
        "forecast": list(_forecast(plan)),
        "periodic": list(_periodic(plan)),
        "week": [_dispatch(sizing.week)] if sizing and sizing.week else [],
        "cash_flow": list(_cash_flow(sizing, currency)) if sizing else [],
        "sizing": list(_sizing(sizing, currency)) if sizing else [],
        **{life.kind: list(_front(life, currency)) for life in plan.policy.life_cycle},
    }
