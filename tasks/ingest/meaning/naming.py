"""Which signal a header's ideas and unit add up to. The values have the last word elsewhere."""

import re
from collections.abc import Set
from dataclasses import dataclass

from schemas.signals import SIGNALS, string_signal, temperature_signal
from schemas.units import measure_of
from tasks.ingest.meaning.lexicon import LETTERS, Gloss

BY_UNIT, HINTED, NAMED = 1, 2, 3
"""How plainly a header names its signal."""

_QUANTITIES = (
    *("temperature", "irradiance", "charge_level", "pressure", "humidity", "rain", "rpm", "speed"),
    *("energy", "power", "direction", "angle", "current"),
)
_RULED_OUT = {"statistic", "peak", "estimate", "other", "aside"}
_SOURCES = {"pv", "production", "output", "gen"}
_FLOWS = {"load", "home", "import", "export", "grid", "own_use", "battery", "genset", "generator"}
PIECES = frozenset({"phase", "string", "tariff"})
"""Ideas that make a column one of several to be added up."""
_OF_ANY = {"total", "day", "asset", "device", "number", "meter", "reference"}
_OF_POWER = {*_SOURCES, *_FLOWS, *PIECES, "ac", "dc", "active", "counter", "inverter", "wind"}
_OF_POWER |= {"module", "limit", "charging", "discharging", "global", "per_unit"}
_COMPONENTS = (
    ("gearbox", {"gearbox"}),
    ("transformer", {"transformer"}),
    ("converter", {"converter"}),
    ("generator", {"generator", "gen", "stator", "slip_ring", "winding"}),
    ("hydraulics", {"hydraulics"}),
    ("pitch", {"pitch"}),
    ("yaw", {"yaw"}),
    ("controller", {"controller"}),
    ("inverter", {"inverter"}),
    ("bearing", {"bearing"}),
    ("hub", {"hub"}),
    ("nacelle", {"nacelle"}),
    ("inverter", {"inside", "device"}),
)
"""The first that fits counts: a gearbox's bearing is the gearbox's."""
_MACHINERY = {idea for _, ideas in _COMPONENTS for idea in ideas} - {"nacelle", "hub", "device"}
_MACHINERY |= {"oil", "water", "battery", "rotor", "shaft"}


@dataclass(frozen=True)
class Meaning:
    signal: str
    unit: str | None
    is_energy: bool = False
    is_counter: bool = False
    unexplained: tuple[str, ...] = ()
    """Words of the header that the meaning does not account for."""
    height_m: float | None = None
    plainness: int = NAMED
    ideas: frozenset[str] = frozenset()
    says_power: bool = False
    """By a word or by its letter. `Production` does not: it may be an energy."""


Named = tuple[str, Set[str]]
"""A signal, and the ideas that go with it."""


def is_ruled_out(said: Gloss, unit: str | None) -> bool:
    """A statistic other than the mean, an estimate, or a quantity that no signal holds."""
    excused = {"power": {"aside"}, "energy": {"aside", "peak"}}.get(measure_of(unit) or "", set())
    return bool(said.ideas & (_RULED_OUT - excused))


def says_nothing(said: Gloss, unit: str | None) -> bool:
    """Whether a header leaves open what is measured."""
    return not (unit or is_ruled_out(said, unit) or said.ideas & {*_QUANTITIES, "serial", "number"})


def name_signal(said: Gloss, unit: str | None, height_m: float | None) -> Meaning | None:
    if is_ruled_out(said, unit):
        return None
    ideas = frozenset("tariff" if idea == "peak" else idea for idea in said.ideas)
    quantity, plainness = _quantity(said, unit)
    if not quantity or not (named := _signal(quantity, ideas, said, unit)):
        return None
    signal, welcome = named
    odd = sorted(ideas - {*welcome, *_OF_ANY, quantity, "power", "energy", "current", "angle"})
    unexplained = (*said.unknown, *odd) if signal in SIGNALS else ()
    is_telling = ideas & (
        {*welcome} if set(said.letters) & set(LETTERS) else {"load", "production"}
    )
    if plainness == HINTED and unexplained and not (unit or is_telling):
        return None
    is_energy = quantity == "energy" or measure_of(unit) == "irradiation"
    is_counter = bool(ideas & {"counter", "meter"})
    says_power = "power" in ideas or "power" in map(LETTERS.get, said.letters)
    return Meaning(
        signal, unit, is_energy, is_counter, unexplained, height_m, plainness, ideas, says_power
    )


def _quantity(said: Gloss, unit: str | None) -> tuple[str | None, int]:
    """What is measured: the unit says it best, then a word, a letter, and what it is taken on."""
    named = [quantity for quantity in _QUANTITIES if quantity in said.ideas]
    named = [name for name in named if name != "charge_level" or "battery" in said.ideas]
    lettered = [LETTERS[letter] for letter in said.letters if letter in LETTERS]
    if unit:
        allowed = {
            "power": ["power", "energy"],
            "energy": ["energy", "power"],
            "irradiance": ["irradiance", "power"],
            "irradiation": ["irradiance", "energy"],
            "rpm": ["rpm", "speed"],
            "angle": ["direction", "angle"],
            "share": ["humidity", "charge_level", "power"],
            "length": ["rain"],
        }.get(measure := measure_of(unit) or "", [measure])
        agreed = [quantity for quantity in allowed if quantity in named]
        if measure == "share" and not agreed:
            return ("charge_level" if "battery" in said.ideas else None), HINTED
        if named and not agreed and named != ["current"]:
            return None, 0
        if measure in ("share", "length", "angle"):
            return next(iter(agreed), "angle" if measure == "angle" else None), NAMED
        return allowed[0], NAMED if agreed or said.ideas or allowed[0] in lettered else BY_UNIT
    if named:
        return ("power" if {"power", "energy"} <= set(named) else named[0]), NAMED
    if said.ideas & {"number", "serial"}:
        return None, 0
    if lettered:
        return ("speed" if "v" in said.letters and said.ideas <= {"wind"} else lettered[0]), HINTED
    if said.ideas - {"inverter"} == {"ac"} and not said.letters:
        return "power", HINTED
    implied = (
        ("power", {*_SOURCES, *_FLOWS, "charging", "discharging"} - {"export"}),
        ("energy", {"export", "counter", "meter"}),
        ("speed", {"wind"}),
        ("rpm", {"rotor"}),
        ("angle", {"pitch", "yaw"}),
        ("irradiance", {"diffuse", "sun"}),
    )
    return next((quantity for quantity, ideas in implied if ideas & said.ideas), None), HINTED


def _signal(quantity: str, ideas: frozenset[str], said: Gloss, unit: str | None) -> Named | None:
    if quantity in ("power", "energy"):
        return _electric(
            ideas, is_share=measure_of(unit) == "share", is_energy=quantity == "energy"
        )
    # A reference sensor measures; a reference of anything else is a setpoint.
    is_reference = quantity == "speed" and {"wind", "reference"} <= ideas
    if "limit" in ideas and quantity != "irradiance" and not is_reference:
        return None
    if quantity == "temperature":
        return _temperature(ideas, said)
    if quantity == "current":
        numbers = [str(int(term)) for term in said.terms if term.isdecimal()]
        is_string = ideas & {"dc", "pv", "string"} and not ideas & {"ac", "battery", "total"}
        # The 2 of `inv2_dc_current` numbers an inverter, and no string.
        is_string = is_string and len(numbers) > bool(ideas & {"inverter", "asset"})
        return (string_signal("_".join(numbers)), ideas) if is_string else None
    if quantity in ("direction", "angle"):
        return _angle(quantity, ideas)
    if quantity in ("speed", "rpm") and ideas & _MACHINERY == {"rotor"}:
        return "rotor_speed_rpm", {"rotor", "speed"}
    if quantity == "charge_level":
        return ("battery_charge_pct", {"battery", "charging"}) if "battery" in ideas else None
    return None if ideas & _MACHINERY else _of_the_weather(quantity, ideas)


def _of_the_weather(quantity: str, ideas: frozenset[str]) -> Named | None:
    outdoors = {"air", "nacelle", "hub", "relative", "horizontal", "wind"}
    if quantity == "irradiance":
        planes = (
            ("diffuse", None if "tilted" in ideas else "dhi_w_m2"),
            ("direct", None if ideas & {"tilted", "horizontal"} else "dni_w_m2"),
            ("tilted", "irradiance_w_m2"),
            ("module", "irradiance_w_m2"),
            ("horizontal", "ghi_w_m2"),
            ("global", "ghi_w_m2"),
        )
        signal = next((signal for idea, signal in planes if idea in ideas), "irradiance_w_m2")
        welcome = {"pv", "sun", "air", *(idea for idea, _ in planes)}
        return (signal, welcome) if signal and not ideas & {"rear", "counter"} else None
    signal = {
        "speed": "wind_speed_m_s",
        "rpm": None if ideas - {*_OF_ANY, *_QUANTITIES} else "rotor_speed_rpm",
        "pressure": "pressure_hpa",
        "humidity": "humidity_pct",
        "rain": None if "counter" in ideas else "precipitation_mm",
        "yield": "pv_yield_kw_per_kw",
    }.get(quantity)
    return (signal, outdoors) if signal else None


def _electric(ideas: frozenset[str], *, is_share: bool, is_energy: bool) -> Named | None:
    if ideas & (_MACHINERY - _OF_POWER):
        return None
    if "limit" in ideas:
        is_own = not (is_energy or ideas & _FLOWS - {"grid", "generator"})
        return ("setpoint_kw", _OF_POWER) if is_own else None
    if is_share and ideas & {*_FLOWS, "charging", "discharging"}:
        return None
    # A source may be named after its house; and alone, "charge" is French for load.
    is_source = bool(ideas & _SOURCES)
    is_measured = bool(ideas & {"power", "energy"})
    owners = (
        ({"battery", "discharging"}, "battery_kw"),
        ({"genset"}, "generator_kw"),
        ({"charging"} if is_measured and not is_source else set(), "battery_kw"),
        ({"load", "import", "own_use"}, "load_kw"),
        (set() if is_source else {"charging", "home"}, "load_kw"),
        (set() if ideas & {"pv", "wind"} else {"generator"}, "generator_kw"),
    )
    return next((signal for said, signal in owners if said & ideas), "power_kw"), _OF_POWER


def _angle(quantity: str, ideas: frozenset[str]) -> Named | None:
    if ideas & {"relative", "sun", "pv", "phase", "rotor", "tilted"}:
        return None
    if "pitch" in ideas:
        return "blade_angle_deg", {"pitch"}
    if ideas & {"wind", "vane"}:
        return "wind_direction_deg", {"wind", "air", "horizontal", "hub", "nacelle"}
    if ideas & {"nacelle", "yaw"}:
        return "heading_deg", {"nacelle", "yaw"}
    return ("wind_direction_deg", {"air"}) if quantity == "direction" else None


def _temperature(ideas: frozenset[str], said: Gloss) -> Named | None:
    if "battery" in ideas:
        return None
    if ideas & {"module", "pv"} and not ideas & (_MACHINERY - {"inverter"} | {"air"}):
        return "module_temperature_c", {"module", "pv", "rear"}
    if "air" in ideas and not ideas & _MACHINERY:
        return "air_temperature_c", {"air", "nacelle"}
    component = next((name for name, own in _COMPONENTS if own & ideas), None)
    if component is None:
        return None if ideas & {*_MACHINERY, "irradiance"} else ("air_temperature_c", set())
    unsaid = {component, "temperature", "gen", "asset", "device", "inside", "number"}
    if component == "bearing" and ideas & {"main", "rotor", "shaft"}:
        component, unsaid = "main_bearing", unsaid | {"main", "rotor"}
    place = [term for term in said.terms if term not in unsaid and re.fullmatch(r"[a-z\d_]+", term)]
    if "t" in place and "temperature" not in ideas:
        place.remove("t")
    return temperature_signal(component, "_".join(dict.fromkeys(place))), ideas
