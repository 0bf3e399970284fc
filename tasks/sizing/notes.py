"""What a sizing assumes, and what it warns of."""

from collections.abc import Iterator

from schemas.base import Note, Settings
from schemas.plan.sizing import Sizing
from schemas.wording import listed, money, words
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.meters.supply import Metered
from tasks.sizing.offers import NAMES
from tasks.sizing.problem import Problem
from tasks.sizing.site import SiteProblem
from tasks.sizing.wording import percent

_ENOUGH_RECORDED = 0.9
_MOSTLY = 0.5
_FAR_RATIO = 1.5
"""A setting and a meter that are this far apart cannot both be right."""


def _is_default(table: Settings, key: str) -> bool:
    return key not in table.model_fields_set


def _default_prices(problem: Problem, currency: str) -> Iterator[Note]:
    settings, prices = problem.settings, {}
    for name, offer in problem.offers.items():
        table, names = getattr(settings, name), NAMES[name]
        key = f"capital_per_{names.unit.lower()}"
        if (offer.most or (offer.installed and offer.life_use)) and _is_default(table, key):
            price = money(getattr(table, key), currency)
            prices[f"sizing.{name}.{key}"] = f"{price} per {names.unit} of {names.plural}"
    for name, key, unit in (
        ("generator", "fuel_price_per_l", "litre of fuel"),
        ("generator", "upkeep_per_kw_hour", "kW and running hour of the generator"),
        ("grid", "price_per_kwh", "kWh from the grid"),
    ):
        if (table := getattr(settings, name)) and _is_default(table, key):
            prices[f"sizing.{name}.{key}"] = f"{money(getattr(table, key), currency)} per {unit}"
    if _is_default(settings, "shortage_price_per_kwh") and not problem.firm:
        price = money(settings.shortage_price, currency)
        prices["sizing.shortage_price_per_kwh"] = f"{price} per kWh of shortage"
    if prices:
        text = f"Sizing assumes {listed(f'{price} ({key})' for key, price in prices.items())}."
        yield Note(code="default_sizing_prices", setting=next(iter(prices)), text=text)


def _default_fade(problem: Problem) -> Iterator[Note]:
    pv, battery = problem.settings.pv, problem.settings.battery
    fades = {
        f"sizing.{name}.{key}": text
        for name, key, text in (
            ("pv", "fade_per_year", f"panels lose {pv.fade_per_year:.1%} of their output a year"),
            ("battery", "fade_over_life", f"batteries lose {battery.fade_over_life:.0%} in a life"),
        )
        if _is_default(getattr(problem.settings, name), key)
        and (problem.offers[name].most or problem.offers[name].installed)
    }
    if fades:
        text = f"Sizing assumes that {listed(f'{fade} ({key})' for key, fade in fades.items())}."
        yield Note(code="default_fade", setting=next(iter(fades)), text=text)


def _supply_assumptions(problem: Problem, sizing: Sizing) -> Iterator[Note]:
    settings = problem.settings
    generator, grid = settings.generator, settings.grid
    if settings.shortage_covered_by != settings.shortage_source:
        yield Note(
            code="shortage_source_replaced",
            setting="sizing.shortage_source",
            text=f"[sizing.{settings.shortage_source}] takes the place of sizing.shortage_source, "
            "so a shortage is what goes unserved in spite of it.",
        )
    if generator and _is_default(generator, "fuel_l_per_kwh"):
        yield Note(
            code="default_fuel_curve",
            setting="sizing.generator.fuel_l_per_kwh",
            text=f"The generator runs as one machine, at {generator.min_load_fraction:.0%} of its "
            f"rating or more, and burns {generator.fuel_l_per_rated_kw_hour:g} L an hour per kW of "
            f"rating and {generator.fuel_l_per_kwh:g} L per kWh (sizing.generator.fuel_l_per_kwh).",
        )
    if grid:
        yield Note(
            code="dispatch_foresight",
            text="The battery is dispatched with perfect foresight of prices, demand, weather and "
            "scheduled outages, so a real controller will save somewhat less.",
        )
    if grid and grid.demand_charge_per_kw_month:
        yield Note(
            code="hourly_peaks",
            setting="sizing.grid.demand_charge_per_kw_month",
            text="The demand charge is paid on hourly means. A meter that bills shorter peaks "
            "charges more (sizing.grid.demand_charge_per_kw_month).",
        )
    if grid and generator:
        yield Note(
            code="generator_as_backup",
            text="The generator runs only when grid and battery cannot carry the load, never to "
            "undercut the tariff.",
        )
    if problem.firm:
        yield Note(
            code="firm_grid",
            setting="sizing.grid.outages",
            text="The grid never fails, as neither sizing.grid.outages nor a log says otherwise.",
        )
    if sizing.grid and problem.years.grid_failed is not None:
        yield Note(
            code="logged_grid_outages",
            setting="sizing.grid.logged_outages",
            text="The grid goes on failing as logs or meter record, without warning: "
            f"{sizing.grid.outage_hours_per_year:,.0f} hours a year in all "
            "(sizing.grid.logged_outages).",
        )
    if (generator or grid) and sizing.gap_pct != 0:
        bound = f"; none can be over {sizing.gap_pct:.2g}% cheaper" if sizing.gap_pct else ""
        text = f"The design is the best that a search found, and is not proved the cheapest{bound}."
        yield Note(code="design_not_proved", text=text)


def assumptions(site: SiteProblem, sizing: Sizing, currency: str) -> Iterator[Note]:
    problem, settings = site.problem, site.problem.settings
    yield from _default_prices(problem, currency)
    if _is_default(settings, "service_rate") and not settings.grid:
        yield Note(
            code="default_service_rate",
            setting="sizing.service_rate",
            text=f"The site must serve {percent(settings.service_rate)} of its "
            f"{settings.service_measure} even in its worst year (sizing.service_rate).",
        )
    yield from _default_fade(problem)
    yield from _supply_assumptions(problem, sizing)
    if site.weather_years == 1:
        text = "Sizing rests on one year of weather; a worse year would serve less."
        yield Note(code="one_weather_year", text=text)
    generates = any(problem.offers[technology].installed for technology in TECHNOLOGIES)
    if generates and _is_default(settings.battery, "installed_kwh"):
        yield Note(
            code="no_battery_installed",
            setting="sizing.battery.installed_kwh",
            text="No battery is taken to be installed (sizing.battery.installed_kwh).",
        )
    shortage = "" if problem.firm else ", and counts the shortage that is avoided as a saving"
    yield Note(
        code="cash_flow_basis",
        setting="sizing.project_years",
        text=f"The cash flow runs for {settings.project_years} years (sizing.project_years) at "
        f"today's prices{shortage}. It leaves out tax, loans and the repairs of panels and "
        "turbines.",
    )


def _design_warnings(problem: Problem, sizing: Sizing, currency: str) -> Iterator[Note]:
    settings, baseline = problem.settings, sizing.baseline_cost_per_year or 0.0
    if not sizing.feasible:
        limit = sizing.binding_limits[0]
        yield Note(code="service_rate_out_of_reach", setting=limit, text=sizing.summary)
    source = settings.shortage_covered_by
    if source != "unserved" and baseline < sizing.cost_per_year and not problem.fewest.any():
        yield Note(
            code="building_nothing_is_cheaper",
            setting="sizing.service_rate",
            text=f"Building nothing costs only {money(baseline, currency)} a year. The design is "
            f"dearer because it must serve {percent(settings.required_service_rate)} without the "
            f"{source}; if it need not, set sizing.service_rate = 0, or add [sizing.{source}].",
        )
    for name in TECHNOLOGIES:
        offer, count = problem.offers[name], getattr(sizing.design, NAMES[name].plural)
        unlimited = getattr(settings, name).max_units is None
        if unlimited and sizing.grid and count == offer.most > offer.fewest:
            yield Note(
                code="unlimited_export",
                setting="sizing.grid.max_export_kw",
                text=f"Exports pay for any number of {NAMES[name].plural}, so the design stops at "
                f"an arbitrary size. Set sizing.grid.max_export_kw or sizing.{name}.max_units.",
            )


def warnings(site: SiteProblem, sizing: Sizing, kind: str, currency: str) -> Iterator[Note]:
    demand, settings = site.demand, site.problem.settings
    yield from _design_warnings(site.problem, sizing, currency)
    if demand.recorded_share < _ENOUGH_RECORDED:
        days = max(1, round(YEAR_DAYS * demand.recorded_share))
        yield Note(
            code="short_demand_record",
            text=f"Sizing rests on demand for {days} of the year's {YEAR_DAYS} days, repeats the "
            "nearest days for the rest, and may miss a seasonal peak.",
        )
    if demand.coarse_share > _MOSTLY and settings.daily_load_shape is None:
        yield Note(
            code="flat_demand",
            setting="sizing.daily_load_shape",
            text="Demand is not given by the hour, so sizing takes it as flat; an evening peak "
            "needs more battery. Set sizing.daily_load_shape, or add hourly demand.",
        )
    for technology in TECHNOLOGIES:
        if technology in site.outages:
            continue
        offer = getattr(settings, technology)
        if kind == "hybrid":
            text = f"There is no weather for {words(technology)}, so sizing leaves it out."
            yield Note(code="no_weather_for_technology", text=text)
        elif offer.model_dump(exclude_unset=True, exclude_defaults=True) and offer.max_units != 0:
            text = f'Sizing leaves out sizing.{technology}; set kind = "hybrid" to use it.'
            yield Note(code="offer_left_out", setting="kind", text=text)


def metered_warnings(problem: Problem, metered: Metered) -> Iterator[Note]:
    """Where the files show a generator or battery that the settings do not."""
    settings = problem.settings
    if not settings.keep_installed:
        return
    installed_kw = settings.generator.installed_kw if settings.generator else 0.0
    if metered.generator_peak_kw > _FAR_RATIO * installed_kw:
        yield Note(
            code="generator_not_described",
            setting="sizing.generator.installed_kw",
            text=f"The files show a generator that gives up to {metered.generator_peak_kw:,.0f} "
            f"kW, but sizing counts on {installed_kw:,g} kW. Set sizing.generator.installed_kw.",
        )
    installed_kwh, kwh = settings.battery.installed_kwh, metered.battery_kwh
    far = kwh is not None and not kwh / _FAR_RATIO <= installed_kwh <= kwh * _FAR_RATIO
    if far or (metered.has_battery and not installed_kwh):
        size = f" of about {kwh:,.0f} kWh" if kwh else ""
        yield Note(
            code="battery_not_described",
            setting="sizing.battery.installed_kwh",
            text=f"The files show a battery{size}, but sizing counts on {installed_kwh:,g} kWh. "
            "Check sizing.battery.installed_kwh.",
        )
