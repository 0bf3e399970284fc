"""Starting laws and job costs for sites whose own records say little.

Rates and shapes are published ones, each with its source. Prices (in euros), crew hours and
downtimes are stated for a 2 MW turbine or a 653 kW PV block and scaled from there. They are
assumptions, but for the materials of a turbine's repairs.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

from scipy.optimize import brentq

from schemas.base import DAYS_PER_YEAR, Access, Technology
from schemas.plan.hazard import Job
from tasks.plant.calendar import WORKING_HOURS
from tasks.plant.failures import expected_failures
from tasks.plant.weibull import Weibull

MAJOR, MINOR, TRIP = "major", "minor", "trip"
OTHER = "other"
NOT_HAZARDS = frozenset({"soiling", "cleaning"})

IZQUIERDO = "Izquierdo et al., Table 2"
SAAD_WIND = "Sa'ad 2023, Table 3.21"
SAAD_PV = "Sa'ad 2023, Table 3.2"
CORTES = "Cortés Olivares 2022, Table 3"
WOMBAT = "NREL WOMBAT 0.13.5, 3.5MW_lbw.yaml"
_WOMBAT_GEARED = (
    "NREL WOMBAT's repository at commit dab35cd, 2.6MW_turbine.yaml (in no release), "
    "which we scale to land"
)
GUESS = "an assumption: no publication gives this law"

PREVENTIVE_PRICE_SHARE = 0.7
"""Planned parts cost 30% less than those bought after a failure (Izquierdo et al., 4.1)."""
REPAIR_RESTORATION = 0.75
"""Share of its age that imperfect maintenance removes (Izquierdo et al., 4.1)."""

REFERENCE_KW: dict[Technology, float] = {"wind": 2000.0, "pv": 653.0}
LARGEST_INVERTER_KW = 4000.0
"""A larger PV asset is taken to be a plant of several blocks."""
_RATE_SPAN_YEARS = 20.0
_PRICE_EXPONENT = 0.7
_HOURS_EXPONENT = 0.3
_CORTES_BLOCKS = 49
_STRING_KW = 5.0
_CRANE_FROM_KW = 100.0

PRINTED_LAWS: dict[str, tuple[str, dict[tuple[str, str], Weibull]]] = {
    "izquierdo": (
        IZQUIERDO,
        {
            ("blades", MAJOR): Weibull(6.27, 3259.3),
            ("blades", MINOR): Weibull(3.28, 3410.4),
            ("gearbox", MAJOR): Weibull(7.53, 3122.8),
            ("gearbox", MINOR): Weibull(5.42, 1148.4),
            ("pitch", MAJOR): Weibull(8.41, 604.4),
            ("pitch", MINOR): Weibull(4.99, 408.9),
            ("yaw", MAJOR): Weibull(8.11, 1707.6),
            ("yaw", MINOR): Weibull(5.30, 1750.8),
        },
    ),
    "saad": (
        f"{SAAD_WIND}, read in days",
        {
            ("main_bearing", MAJOR): Weibull(1.43, 6389.0),
            ("main_shaft", MAJOR): Weibull(1.09, 3835.0),
            ("gearbox", MAJOR): Weibull(2.50, 5715.0),
            ("generator", MAJOR): Weibull(1.39, 4956.0),
        },
    ),
}
"""Single fleets' laws, by name. They are too steep or too short-lived to assume for any site."""


@dataclass(frozen=True)
class Rate:
    """A mean failure rate and how it is spread over age."""

    per_year: float
    shape: float
    source: str


@lru_cache(maxsize=256)
def matched_law(per_year: float, shape: float, restoration: float) -> Weibull:
    """The law that has this mean rate over twenty years, when failures restore that share."""

    def excess(log_scales: float) -> float:
        failures = expected_failures(Weibull(shape, 1.0), restoration, 0.0, math.exp(log_scales))
        return float(failures) - per_year * _RATE_SPAN_YEARS

    return Weibull(shape, _RATE_SPAN_YEARS * DAYS_PER_YEAR / math.exp(brentq(excess, -60, 40)))


@dataclass(frozen=True)
class Entry:
    """One failure mode of one unit at the reference rating."""

    rate: Rate
    corrective: Job
    preventive: Job
    access: Access = "ground"
    in_place: Job | None = None
    """Where the corrective job fits a new unit: a major repair that keeps the old one."""
    in_place_per_year: float = 0.0
    """How often such repairs are needed. They are no part of `rate`."""


@dataclass(frozen=True)
class Component:
    major: Entry
    minor: Entry | None = None
    """None where no publication gives it."""
    standard: bool = True
    """Modelled on every site. Others are modelled once a log or `site.toml` names them."""
    smallest_kw: float = 0.0
    """Smaller assets do not have it as standard."""
    unit_kw: float | None = None
    """In a plant of several blocks, the rating that one unit serves."""
    spread: bool = False
    """Spread over the field, so that its failure rate grows with the rating."""
    impact: float = 1.0
    """Share of a unit's output that one failure takes."""


def _job(parts_cost: float, crew_hours: float, downtime_hours: float) -> Job:
    return Job(parts_cost=parts_cost, crew_hours=crew_hours, downtime_hours=downtime_hours)


def _exchange(rate: Rate, job: Job, access: Access, in_place: Job) -> Entry:
    """A unit that is exchanged. Planned, nobody waits for parts or a crane."""
    hours = job.crew_hours
    planned = _job(PREVENTIVE_PRICE_SHARE * job.parts_cost, 0.75 * hours, 1.5 * hours)
    return Entry(rate, job, planned, access, in_place)


def _minor(technology: Technology, rate: Rate, price: float | None = None) -> Entry:
    if technology == "pv":
        return Entry(rate, _job(200, 2, 12), _job(140, 1.5, 1.5))
    price = price or 600
    return Entry(rate, _job(price, 6, 24), _job(PREVENTIVE_PRICE_SHARE * price, 4, 4), "climb")


def _wombat(name: str, exchange: Job, access: Access, shape: float = 1.0) -> Component:
    """Its replacements are our `major` mode, and its repairs of both sizes our `minor` one."""
    years, (major_years, major_usd, hours), (minor_years, minor_usd) = _WOMBAT_FAILURES[name]
    source, their_kw = (_WOMBAT_GEARED, 2600) if name in _GEARED else (WOMBAT, 3500)
    to_reference = (REFERENCE_KW["wind"] / their_kw) ** _PRICE_EXPONENT
    shaped_by = SAAD_WIND if (name, MAJOR) in PRINTED_LAWS["saad"][1] else "an assumption"
    rate = Rate(1 / years, shape, source if shape == 1 else f"rate: {source}; shape: {shaped_by}")
    in_place = _job(major_usd * to_reference, hours, hours * 24 / WORKING_HOURS)
    repairs = 1 / major_years + 1 / minor_years
    materials = (major_usd / major_years + minor_usd / minor_years) / repairs
    return Component(
        replace(_exchange(rate, exchange, access, in_place), in_place_per_year=1 / major_years),
        _minor("wind", Rate(repairs, 1.0, source), materials * to_reference),
        standard=shape > 1,  # Without a log, only parts that wear can lead to any work.
    )


def _field(per_plant_year: float, price: float, hours: float, down_hours: float) -> Entry:
    """A fault somewhere in one of 49 blocks. Its overhaul costs 2 per kW (Cortés, 4.3.2)."""
    rate = Rate(per_plant_year / _CORTES_BLOCKS, 1.0, CORTES)
    return Entry(rate, _job(price, hours, down_hours), _job(1300, 6, 4))


# WOMBAT's factors on the years between failures, from offshore to land.
_LAND, _LAND_MINOR, _LAND_MINOR_IN_WIND = 2.432, 1.217, 5.912
_GEARED = ("gearbox", "generator")
_WOMBAT_FAILURES = {
    "gearbox": (6.022 * _LAND, (24.4 * _LAND, 2825, 22), (2.348 * _LAND_MINOR, 141)),
    "generator": (9.494 * _LAND, (2.8 * _LAND, 3955, 24), (1.86 * _LAND_MINOR_IN_WIND, 181)),
    "main_bearing": (270.222, (93.54, 9680, 36), (25.593, 691)),
    "blades": (2432, (243.2, 29_807, 42), (12.965, 3457)),
    "pitch": (2432, (13.588, 1314, 38), (7.177, 346)),
    "yaw": (2432, (405.414, 2074, 40), (36.495, 346)),
    "converter": (31.592, (7.196, 4840, 28), (2.262, 691)),
    "transformer": (1216, (152, 3457, 28), (3.399, 691)),
    "controller": (2432, (45.037, 1679, 14), (3.428, 168)),
    OTHER: (2432, (57.905, 2014, 21), (1.499, 92)),
}
"""Years between replacements; a major repair's years between, dollars of materials (read as euros)
and hours; and a minor repair's years between and dollars."""
_GUESSED_MINOR = Rate(0.3, 1.0, GUESS)
_GENERIC_RATE = Rate(0.05, 1.0, GUESS)

COMPONENTS: dict[Technology, dict[str, Component]] = {
    "wind": {
        "gearbox": _wombat("gearbox", _job(280_000, 48, 720), "lift", 2.5),
        "generator": _wombat("generator", _job(110_000, 32, 480), "lift", 1.39),
        "main_bearing": _wombat("main_bearing", _job(200_000, 48, 720), "lift", 1.43),
        "blades": _wombat("blades", _job(90_000, 40, 480), "lift", 1.5),
        "pitch": _wombat("pitch", _job(8_000, 16, 96), "climb", 1.5),
        "yaw": _wombat("yaw", _job(12_000, 20, 120), "climb", 1.5),
        "converter": _wombat("converter", _job(26_000, 12, 96), "climb"),
        "transformer": _wombat("transformer", _job(45_000, 24, 480), "lift"),
        "hydraulics": Component(
            _exchange(_GENERIC_RATE, _job(4_000, 8, 48), "climb", _job(2_000, 5.7, 24)),
            standard=False,
        ),
        "controller": _wombat("controller", _job(7_400, 8, 48), "climb"),
        OTHER: _wombat(OTHER, _job(5_700, 8, 48), "climb"),
    },
    "pv": {
        "panels": Component(_field(56, 400, 2, 84), spread=True, impact=0.02),
        "structure": Component(_field(8, 800, 4, 18), spread=True, impact=0.3),
        "dc_wiring": Component(_field(13, 300, 2, 24), spread=True, impact=0.3),
        "inverter": Component(
            _exchange(
                Rate(9.51e-6 * 24 * DAYS_PER_YEAR, 1.0, SAAD_PV),
                _job(30_000, 12, 240),
                "ground",
                _job(3_000, 3.8, 24),
            ),
            _minor("pv", Rate(78 / _CORTES_BLOCKS, 1.0, CORTES)),
        ),
        "ac_wiring": Component(_field(16, 400, 2, 24), spread=True, impact=0.5),
        "transformer": Component(
            _field(12, 1_500, 6, 21), smallest_kw=250, unit_kw=1391, spread=True
        ),
    },
}

GENERIC = Component(Entry(_GENERIC_RATE, _job(2_000, 6, 24), _job(1_400, 4, 6)), standard=False)
"""Any component that the catalogue does not know."""

_TRIP = Entry(Rate(1.0, 1.0, GUESS), _job(0, 0, 0.5), _job(0, 1, 1))
_INSPECTIONS: dict[Technology, Job] = {"wind": _job(300, 4, 4), "pv": _job(0, 1, 0)}


def component(technology: Technology, name: str) -> Component:
    return COMPONENTS[technology].get(name, GENERIC)


def standard_components(technology: Technology, rated_kw: float) -> list[str]:
    known = COMPONENTS[technology].items()
    return [name for name, part in known if part.standard and rated_kw >= part.smallest_kw]


def units_per_asset(technology: Technology, name: str, rated_kw: float) -> int:
    if technology == "wind" or rated_kw <= LARGEST_INVERTER_KW or name not in COMPONENTS["pv"]:
        return 1
    return round(rated_kw / (component(technology, name).unit_kw or REFERENCE_KW["pv"]))


def output_share(technology: Technology, name: str, rated_kw: float, units: int) -> float:
    """Share of the asset's output that is lost while one unit is down."""
    if technology == "wind":
        return 1.0
    if name not in COMPONENTS["pv"]:
        return min(1.0, REFERENCE_KW["pv"] / rated_kw, 1 / units)
    part = component(technology, name)
    # On a roof, one fault takes a whole string, and that is much of the array.
    one_string = _STRING_KW / (rated_kw / units)
    return min(1.0, max(part.impact, one_string)) / units


def entry(technology: Technology, name: str, mode: str, unit_kw: float) -> Entry:
    """One mode of a unit that serves `unit_kw`."""
    part = component(technology, name)
    if mode == TRIP:
        return _TRIP
    base = part.major
    if mode != MAJOR:
        base = (mode == MINOR and part.minor) or _minor(technology, _GUESSED_MINOR)
    size = unit_kw / REFERENCE_KW[technology]
    if part is GENERIC:
        size = min(size, 2.0)
    if part.spread:
        # A larger field has more faults, not dearer ones.
        rate = replace(base.rate, per_year=base.rate.per_year * size)
        overhaul = _scaled(base.preventive, size)
        least = PREVENTIVE_PRICE_SHARE * base.corrective.parts_cost
        overhaul = overhaul.model_copy(update={"parts_cost": max(overhaul.parts_cost, least)})
        return replace(base, rate=rate, preventive=overhaul)
    return replace(
        base,
        corrective=_scaled(base.corrective, size),
        preventive=_scaled(base.preventive, size),
        in_place=base.in_place and _scaled(base.in_place, size),
        access="climb" if base.access == "lift" and unit_kw < _CRANE_FROM_KW else base.access,
    )


def inspection(technology: Technology, unit_kw: float) -> Job:
    return _scaled(_INSPECTIONS[technology], min(unit_kw / REFERENCE_KW[technology], 4.0))


def _scaled(job: Job, size: float) -> Job:
    """Prices rise less than the rating does, and hours far less. Waiting takes as long."""
    crew_hours = max(0.5, job.crew_hours * size**_HOURS_EXPONENT)
    downtime_hours = max(0.0, job.downtime_hours + crew_hours - job.crew_hours)
    if job.downtime_hours <= 2 * job.crew_hours:
        downtime_hours = job.downtime_hours * size**_HOURS_EXPONENT
    return _job(job.parts_cost * size**_PRICE_EXPONENT, crew_hours, downtime_hours)
