"""Starting laws and job costs for sites whose own records say little.

Rates and shapes are published ones, each with its source. Prices (in euros), crew hours and
downtimes are assumptions, stated for a 2 MW turbine or a 653 kW PV block and scaled from there.
"""

from dataclasses import dataclass, replace
from typing import Literal

from schemas.base import DAYS_PER_YEAR, Technology
from schemas.plan.hazard import Job
from tasks.plant.weibull import Weibull

Access = Literal["ground", "climb", "lift"]

MAJOR, MINOR, TRIP = "major", "minor", "trip"
OTHER = "other"
NOT_HAZARDS = frozenset({"soiling", "cleaning"})

IZQUIERDO = "Izquierdo et al., Table 2"
SAAD_WIND = "Sa'ad 2023, Table 3.21"
SAAD_PV = "Sa'ad 2023, Table 3.2"
CORTES = "Cortés Olivares 2022, Table 3"
WOMBAT = "NREL WOMBAT 0.13.5 land-based library"
_WOMBAT_GEARED = "NREL WOMBAT 2.6 MW baseline after Carroll et al. 2016, scaled to land"
GUESS = "an assumption: no publication gives this law"

PREVENTIVE_PRICE_SHARE = 0.7
"""Planned parts cost 30% less than those bought after a failure (Izquierdo et al., 4.1)."""
REPAIR_RESTORATION = 0.75
"""Share of its age that imperfect maintenance removes (Izquierdo et al., 4.1)."""

REFERENCE_KW: dict[Technology, float] = {"wind": 2000.0, "pv": 653.0}
LARGEST_INVERTER_KW = 4000.0
"""A larger PV asset is taken to be a plant of several blocks."""
_RATE_SPAN_YEARS = 20.0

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

    def law(self) -> Weibull:
        """The law of this shape that has the mean rate over twenty years."""
        failures = self.per_year * _RATE_SPAN_YEARS
        return Weibull(self.shape, _RATE_SPAN_YEARS * DAYS_PER_YEAR / failures ** (1 / self.shape))


@dataclass(frozen=True)
class Entry:
    """One failure mode of one unit at the reference rating."""

    rate: Rate
    corrective: Job
    preventive: Job
    access: Access = "ground"
    renews: bool = False
    """The corrective job fits a new unit."""
    in_place_price_share: float = 1.0
    """Price of a repair that keeps the old unit, as a share of the corrective job's."""


@dataclass(frozen=True)
class Component:
    major: Entry
    minor_rate: Rate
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


def _exchange(
    rate: Rate, price: float, hours: float, down_hours: float, access: Access, share: float = 0.25
) -> Entry:
    """A unit that is exchanged. Planned, nobody waits for parts or a crane."""
    planned = _job(PREVENTIVE_PRICE_SHARE * price, 0.75 * hours, 1.5 * hours)
    return Entry(rate, _job(price, hours, down_hours), planned, access, True, share)


def _wombat(*years_between: float, shape: float = 1.0, shape_source: str = "") -> Rate:
    """WOMBAT lists major repairs and replacements apart; their rates add."""
    source = f"rate: {WOMBAT}; shape: {shape_source}" if shape_source else WOMBAT
    return Rate(sum(1 / years for years in years_between), shape, source)


def _wearing(*years_between: float) -> Rate:
    return _wombat(*years_between, shape=1.5, shape_source="an assumption")


def _geared(years_between: float, shape: float) -> Rate:
    # 2.432 is WOMBAT's own factor from offshore to land for major failures.
    source = f"rate: {_WOMBAT_GEARED}; shape: {SAAD_WIND}"
    return Rate(1 / (years_between * 2.432), shape, source)


def _field(per_plant_year: float, price: float, hours: float, down_hours: float) -> Entry:
    """A fault somewhere in one of 49 blocks. Its overhaul costs 2 per kW (Cortés, 4.3.2)."""
    rate = Rate(per_plant_year / 49, 1.0, CORTES)
    return Entry(rate, _job(price, hours, down_hours), _job(1300, 6, 4))


_GUESSED_MINOR = Rate(0.3, 1.0, GUESS)
_GENERIC_RATE = Rate(0.05, 1.0, GUESS)

COMPONENTS: dict[Technology, dict[str, Component]] = {
    "wind": {
        "gearbox": Component(
            _exchange(_geared(6.022, 2.5), 280_000, 48, 720, "lift"),
            Rate(1 / (2.348 * 1.217), 1.0, _WOMBAT_GEARED),
        ),
        "generator": Component(
            _exchange(_geared(9.494, 1.39), 110_000, 32, 480, "lift"), _wombat(10.831)
        ),
        "main_bearing": Component(
            _exchange(
                _wombat(93.54, 270.222, shape=1.43, shape_source=SAAD_WIND),
                200_000,
                48,
                720,
                "lift",
            ),
            _wombat(25.593),
        ),
        "blades": Component(
            _exchange(_wearing(243.2, 2432), 90_000, 40, 480, "lift"), _wombat(12.965)
        ),
        "pitch": Component(
            _exchange(_wearing(13.588, 2432), 8_000, 16, 96, "climb", 0.5), _wombat(7.177)
        ),
        "yaw": Component(
            _exchange(_wearing(405.414, 2432), 12_000, 20, 120, "climb", 0.5), _wombat(36.495)
        ),
        "converter": Component(
            _exchange(_wombat(7.196, 31.592), 11_000, 12, 96, "climb", 0.5),
            _wombat(2.262),
            standard=False,
        ),
        "transformer": Component(
            _exchange(_wombat(152, 1216), 45_000, 24, 480, "lift", 0.1),
            _wombat(3.399),
            standard=False,
        ),
        "hydraulics": Component(
            _exchange(_GENERIC_RATE, 4_000, 8, 48, "climb", 0.5), _GUESSED_MINOR, standard=False
        ),
        "controller": Component(
            _exchange(_wombat(45.037, 2432), 3_000, 8, 48, "climb", 0.5),
            _wombat(3.428),
            standard=False,
        ),
        OTHER: Component(
            Entry(_wombat(57.905, 2432), _job(2_500, 8, 48), _job(1_750, 6, 8), "climb"),
            _wombat(1.499),
            standard=False,
        ),
    },
    "pv": {
        "panels": Component(_field(56, 400, 2, 84), _GUESSED_MINOR, spread=True, impact=0.02),
        "structure": Component(_field(8, 800, 4, 18), _GUESSED_MINOR, spread=True, impact=0.3),
        "dc_wiring": Component(_field(13, 300, 2, 24), _GUESSED_MINOR, spread=True, impact=0.3),
        "inverter": Component(
            _exchange(Rate(9.51e-6 * 8766, 1.0, SAAD_PV), 30_000, 12, 240, "ground", 0.1),
            Rate(78 / 49, 1.0, CORTES),
        ),
        "ac_wiring": Component(_field(16, 400, 2, 24), _GUESSED_MINOR, spread=True, impact=0.5),
        "transformer": Component(
            _field(12, 1_500, 6, 21), _GUESSED_MINOR, smallest_kw=250, unit_kw=1391, spread=True
        ),
    },
}

GENERIC = Component(
    Entry(_GENERIC_RATE, _job(2_000, 6, 24), _job(1_400, 4, 6)), _GUESSED_MINOR, standard=False
)
"""Any component that the catalogue does not know."""

_MINOR_JOBS: dict[Technology, tuple[Job, Job]] = {
    "wind": (_job(600, 6, 24), _job(420, 4, 4)),
    "pv": (_job(200, 2, 12), _job(140, 1.5, 1.5)),
}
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
    one_string = 5.0 / (rated_kw / units)
    return min(1.0, max(part.impact, one_string)) / units


def entry(technology: Technology, name: str, mode: str, unit_kw: float) -> Entry:
    """One mode of a unit that serves `unit_kw`."""
    part = component(technology, name)
    if mode == TRIP:
        return _TRIP
    base = part.major
    if mode != MAJOR:
        rate = part.minor_rate if mode == MINOR else _GUESSED_MINOR
        base = Entry(rate, *_MINOR_JOBS[technology], "climb" if technology == "wind" else "ground")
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
        access="climb" if base.access == "lift" and unit_kw < 100 else base.access,
    )


def inspection(technology: Technology, unit_kw: float) -> Job:
    return _scaled(_INSPECTIONS[technology], min(unit_kw / REFERENCE_KW[technology], 4.0))


def _scaled(job: Job, size: float) -> Job:
    """Prices rise less than the rating does, and hours far less. Waiting takes as long."""
    crew_hours = max(0.5, job.crew_hours * size**0.3)
    downtime_hours = max(0.0, job.downtime_hours + crew_hours - job.crew_hours)
    if job.downtime_hours <= 2 * job.crew_hours:
        downtime_hours = job.downtime_hours * size**0.3
    return _job(job.parts_cost * size**0.7, crew_hours, downtime_hours)
