"""Sizing in sentences: the result, what limits it and what it assumes."""

from schemas.site.sizing import BatteryOffer, PanelOffer, SizingSettings, TurbineOffer
from schemas.wording import listed, money, words
from tasks.arrays import IntArray
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.problem import OFFERS, Problem
from tasks.sizing.search import Solution, appraise
from tasks.sizing.site import SiteProblem

_NOUNS = (("panel", "panels"), ("turbine", "turbines"), ("battery", "batteries"))
_UNITS = ("kW", "kW", "kWh")


def percent(share: float) -> str:
    """Rounded down, so that a near miss never reads as a hit."""
    return f"{int(share * 10_000 + 1e-6) / 100:g}%"


def additions(problem: Problem, design: IntArray) -> str:
    items = [
        f"{count:,} {nouns[int(count != 1)]} ({round(count * size, 1):,.10g} {unit})"
        for count, size, nouns, unit in zip(design, problem.unit, _NOUNS, _UNITS, strict=True)
        if count
    ]
    return listed(items) or "nothing"


def binding_limits(problem: Problem, best: Solution) -> list[str]:
    """The unit limits that hold the design back."""
    limits = []
    for side, table in enumerate(OFFERS):
        offer = getattr(problem.settings, table)
        if offer.max_units is None:
            continue
        unlimited = problem.repriced(**{table: offer.model_copy(update={"max_units": None})})
        if best.feasible:
            binds = 0 < offer.max_units == best.design[side] < unlimited.most[side]
        else:
            binds = appraise(unlimited, unlimited.most).service_rate > best.service_rate
        if binds:
            limits.append(f"sizing.{table}.max_units")
    if best.feasible or limits:
        return limits
    # No single limit is to blame: either several are together, or the weather is.
    capped = [table for table in OFFERS if getattr(problem.settings, table).max_units is not None]
    return [f"sizing.{table}.max_units" for table in capped] or ["sizing.service_rate"]


def summary(problem: Problem, best: Solution, limits: list[str], currency: str) -> str:
    measure = "hours" if problem.settings.service_measure == "hours" else "demand"
    added, cost = additions(problem, best.design), money(best.cost_per_year, currency)
    if not best.feasible:
        return (
            f"No design serves {percent(problem.settings.service_rate)} of {measure}, because of "
            f"{listed(limits)}: the most within reach is {percent(best.service_rate)}, with "
            f"{added} added, at {cost} a year."
        )
    per_kwh = best.cost_per_year / problem.mean(problem.load_kwh)
    served = percent(best.service_rate)
    outcome = f"{served} of {measure} at {cost} a year, or {per_kwh:,.3f} per kWh"
    if best.design.any():
        return f"{'Add' if problem.installed.any() else 'Build'} {added} to serve {outcome}."
    if problem.installed.any():
        return f"Add nothing: what is installed serves {outcome}."
    return f"Build nothing: bearing the whole shortage is cheapest, at {cost} a year."


def assumptions(site: SiteProblem, currency: str) -> list[str]:
    problem, settings = site.problem, site.problem.settings
    defaults = {"pv": PanelOffer(), "wind": TurbineOffer(), "battery": BatteryOffer()}
    prices = []
    for side, (table, default) in enumerate(defaults.items()):
        key = f"capital_per_{_UNITS[side].lower()}"
        if problem.most[side] and getattr(getattr(settings, table), key) == getattr(default, key):
            price = money(getattr(default, key), currency)
            prices.append(f"{price} per {_UNITS[side]} of {_NOUNS[side][1]} (sizing.{table}.{key})")
    if settings.shortage_price_per_kwh is None:
        price = f"{settings.shortage_price:.2f} {currency}"
        prices.append(f"{price} per kWh of shortage (sizing.shortage_price_per_kwh)")
    notes = []
    if prices:
        euros = "" if currency == "EUR" else " These are figures for euros, not converted."
        notes.append(f"Sizing assumes {listed(prices)}.{euros}")
    if settings.service_rate == SizingSettings().service_rate:
        notes.append(
            f"The site must serve {percent(settings.service_rate)} of its "
            f"{settings.service_measure} in every design year (sizing.service_rate)."
        )
    if site.weather_years == 1:
        notes.append("Sizing rests on one year of weather; a worse year would serve less.")
    if problem.installed[:2].any() and not settings.battery.installed_kwh:
        notes.append("No battery is taken to be installed (sizing.battery.installed_kwh).")
    return notes


def warnings(site: SiteProblem, kind: str) -> list[str]:
    notes, demand = [], site.demand
    if demand.recorded_share < 0.9:
        notes.append(
            f"Sizing rests on demand for {max(1, round(365 * demand.recorded_share))} of the "
            "year's 365 days, repeats the nearest days for the rest, and may miss a seasonal peak."
        )
    if demand.coarse_share > 0.5 and site.problem.settings.daily_load_shape is None:
        notes.append(
            "Demand is recorded by day or month, so sizing takes it as flat; an evening peak needs "
            "more battery. Set sizing.daily_load_shape, or add hourly demand."
        )
    for technology in TECHNOLOGIES:
        if technology in site.outages:
            continue
        offer = getattr(site.problem.settings, technology)
        if kind == "hybrid":
            notes.append(f"There is no weather for {words(technology)}, so sizing leaves it out.")
        elif offer != type(offer)() and offer.max_units != 0:
            notes.append(f'Sizing leaves out sizing.{technology}; set kind = "hybrid" to use it.')
    return notes
