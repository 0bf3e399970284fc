"""The technologies that a design is made of, each as one row of the same figures."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from schemas.base import Technology
from schemas.site.sizing import PanelOffer, SizingSettings, TurbineOffer, UnitLimits
from tasks.plant.calendar import YEAR_DAYS

Counts = Mapping[str, int]
"""A design: the units to add of each technology. One that is left out gets none."""

# Without a limit, the search stops at this many times the size that matches the load.
_MOST_GENERATION = 100
_MOST_STORAGE_DAYS = 90
_MOST_GENERATOR = 1.5
MOST_UNITS = 2**40
_GENERATOR_STEPS = 20


class Names(NamedTuple):
    unit: str
    singular: str
    plural: str
    """Also the key of its count in a plan."""


NAMES = {
    "pv": Names("kW", "panel", "panels"),
    "wind": Names("kW", "turbine", "turbines"),
    "battery": Names("kWh", "battery", "batteries"),
    "generator": Names("kW", "generator", "generators"),
}
"""By table of `[sizing]`."""


@dataclass(frozen=True)
class UnitOffer:
    """Sizes are in kW or kWh, and money and use are per kW or kWh."""

    unit_size: float
    installed: float
    fewest: int
    most: int
    matching_size: float
    """What would make the year's demand, store a day of it, or carry its peak."""
    price: float
    life_years: float
    upkeep_per_year: float = 0.0
    production_cost_per_kwh: float = 0.0
    repairs_per_year: float = 0.0
    life_use: float | None = None
    """The kWh delivered or hours run that wear it out. Such plant is replaced even if installed."""


class SiteFigures(NamedTuple):
    """What the offers need to know of the site."""

    load_kwh: float
    """Of a whole year."""
    peak_kw: float
    yield_kwh_per_kw: Mapping[Technology, float]
    installed_kw: Mapping[Technology, float]
    repairs_per_kw_year: Mapping[Technology, float]
    turbine_kw: float


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= value)


def offers_of(settings: SizingSettings, site: SiteFigures) -> dict[str, UnitOffer]:
    def offer(
        table: UnitLimits, unit: float, installed: float, matching: float, ample: float, **rest: Any
    ) -> UnitOffer:
        most = table.max_units
        if most is None:
            most = min(math.ceil(ample * matching / unit), MOST_UNITS)
        rest["price"] *= settings.capital_cost_factor
        there = installed * settings.keep_installed
        return UnitOffer(unit, there, table.min_units, max(most, table.min_units), matching, **rest)

    def renewable(name: Technology, table: PanelOffer | TurbineOffer) -> UnitOffer:
        kwh_per_kw = site.yield_kwh_per_kw[name]
        return offer(
            table,
            table.unit_kw or site.turbine_kw,
            site.installed_kw.get(name, 0.0),
            site.load_kwh / kwh_per_kw if kwh_per_kw > 0 else 0.0,
            _MOST_GENERATION,
            price=table.capital_per_kw,
            life_years=table.life_years,
            upkeep_per_year=table.upkeep_per_kw_year,
            production_cost_per_kwh=table.production_cost_per_kwh,
            repairs_per_year=site.repairs_per_kw_year.get(name, 0.0),
        )

    battery = settings.battery
    offers = {
        "pv": renewable("pv", settings.pv),
        "wind": renewable("wind", settings.wind),
        "battery": offer(
            battery,
            battery.unit_kwh,
            battery.installed_kwh,
            site.load_kwh / YEAR_DAYS,
            _MOST_STORAGE_DAYS,
            price=battery.capital_per_kwh,
            life_years=battery.life_years,
            upkeep_per_year=battery.upkeep_per_kwh_year,
            life_use=battery.life_cycles
            * battery.depth_of_discharge
            * battery.discharge_efficiency,
        ),
    }
    if generator := settings.generator:
        offers["generator"] = offer(
            generator,
            generator.unit_kw or _round_down(site.peak_kw / _GENERATOR_STEPS),
            generator.installed_kw,
            site.peak_kw,
            _MOST_GENERATOR,
            price=generator.capital_per_kw,
            life_years=generator.life_years,
            life_use=generator.life_hours,
        )
    return offers
