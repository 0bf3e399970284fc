"""The units that files may use for each signal."""

import html
import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from schemas.signals import SIGNALS, heated_component, string_of


@dataclass(frozen=True)
class Conversion:
    """value × factor + offset is in the signal's unit or, for an energy, in that unit × hours."""

    unit: str
    factor: float = 1.0
    offset: float = 0.0
    is_energy: bool = False


def _rates(factors: dict[str, float]) -> list[Conversion]:
    return [Conversion(unit, factor) for unit, factor in factors.items()]


def _energies(factors: dict[str, float]) -> list[Conversion]:
    return [Conversion(unit, factor, is_energy=True) for unit, factor in factors.items()]


_BY_UNIT = {
    "kW": _rates({"kW": 1, "W": 1e-3, "MW": 1e3, "GW": 1e6})
    + _energies({"kWh": 1, "Wh": 1e-3, "MWh": 1e3, "GWh": 1e6, "Ws": 1 / 3.6e6}),
    "m/s": _rates({"m/s": 1, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 1852 / 3600}),
    "°": _rates({"deg": 1, "rad": 57.29577951308232}),
    "rpm": _rates({"rpm": 1, "rad/s": 9.549296585513721}),
    "W/m²": _rates({"W/m2": 1, "kW/m2": 1e3})
    + _energies(
        {"Wh/m2": 1, "kWh/m2": 1e3, "MJ/m2": 1e6 / 3600, "kJ/m2": 1 / 3.6, "J/m2": 1 / 3600}
    )
    + _energies({"J/cm2": 1e4 / 3600}),
    "°C": [Conversion("degC"), Conversion("K", 1, -273.15), Conversion("degF", 5 / 9, -160 / 9)],
    "hPa": _rates({"hPa": 1, "Pa": 0.01, "kPa": 10, "bar": 1e3, "inHg": 33.8639, "mmHg": 1.33322})
    + _rates({"atm": 1013.25}),
    "%": _rates({"%": 1, "fraction": 100}),
    "mm": _rates({"mm": 1, "cm": 10, "m": 1e3, "inch": 25.4}),
    "kW/kW": _rates({"kW/kW": 1, "W/kW": 1e-3}),
    "A": _rates({"A": 1, "mA": 1e-3}),
    # No signal has these. They are known so that such a column is not taken for one.
    "": _rates(dict.fromkeys(("V", "kV", "Hz", "kvar", "kvarh", "kVA", "VA", "Nm", "kWh/kWp"), 1)),
}
_MEASURES = {
    "kW": ("power", "energy"),
    "W/m²": ("irradiance", "irradiation"),
    "m/s": ("speed",),
    "°": ("angle",),
    "rpm": ("rpm",),
    "°C": ("temperature",),
    "hPa": ("pressure",),
    "%": ("share",),
    "mm": ("length",),
    "kW/kW": ("yield",),
    "A": ("current",),
    "": ("other",),
}

_SPELLINGS = {
    "m/s": "mps ms m_s ms-1 м/с 米/秒",
    "km/h": "kmh kph km_h kmph",
    "mph": "mi/h",
    "kn": "kt kts knot knots",
    "deg": "° grad",
    "rpm": "1/min r/min u/min tr/min min-1",
    "W/m2": "wm2 w_m2 wpm2 wm-2 w/mq вт/м2",
    "kW/m2": "kwm2 kw_m2",
    "Wh/m2": "whm2 wh_m2",
    "kWh/m2": "kwhm2 kwh_m2 kwh/m2/day",
    "MJ/m2": "mjm2 mj_m2 mj/m2/day",
    "J/m2": "jm-2 j_m2",
    "degC": "c °c oc deg_c grad_c gradc",
    "degF": "f °f deg_f",
    "inch": "in inches",
    "K": "kelvin °k",
    "hPa": "mbar mb millibar millibars",
    "%": "pct percent %rh",
    "kW": "kwac kwdc квт 千瓦",
    "kWh": "квтч 千瓦时",
    "A": "amp amps ampere",
    "V": "volt volts vdc",
    "kvar": "var mvar",
    "W": "wac wdc вт",
    "MW": "mwac мвт 兆瓦",
    "kW/kW": "kw/kwp kw_per_kw",
    "W/kW": "w/kwp",
}
_NAMES = {known.unit.lower(): known.unit for units in _BY_UNIT.values() for known in units} | {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()
}

_IN_SYMBOLS = {
    r"\bper\b": "/",
    r"sq(?:uare|\.)? ?m(?:et(?:er|re)s?)?": "m2",
    "kilo": "k",
    "mega": "m",
    "watts?": "w",
    "met(?:er|re)s?": "m",
    "miles?": "mi",
    "-?(?:hours?|hrs?)": "h",
    "sec(?:ond)?s?": "s",
    "deg(?:ree)?s?": "deg",
    "cel[sc]ius": "c",
    "fahrenheit": "f",
}
"""For units that are written out, as in `miles per hour`."""


@lru_cache(maxsize=16384)
def unit_named(text: str) -> str | None:
    """The usual spelling of a unit, or None if the text is not one."""
    plain = html.unescape(unquote(text)).replace("º", "°").replace("−", "-")
    written = plain = unicodedata.normalize("NFKC", plain).lower()
    for word, symbol in _IN_SYMBOLS.items():
        plain = re.sub(word, symbol, plain)
    unit = _NAMES.get(re.sub(r"[\s^*·()\[\]]", "", plain))
    # `WS` is a wind speed, and `Meter` what counts the energy.
    is_a_word = (unit == "Ws" and "Ws" not in text) or (unit == "m" and "met" in written)
    return None if is_a_word else unit


def measure_of(unit: str | None) -> str | None:
    """What a unit, in its usual spelling, measures: power, energy, temperature and so on."""
    found = (
        _MEASURES[own][known.is_energy]
        for own, units in _BY_UNIT.items()
        for known in units
        if known.unit == unit
    )
    return next(found, None)


def _conversions(signal: str) -> list[Conversion]:
    if signal in SIGNALS:
        return _BY_UNIT[SIGNALS[signal].unit]
    return _BY_UNIT["°C"] if heated_component(signal) else _BY_UNIT["A"] * bool(string_of(signal))


def units_of(signal: str) -> list[str]:
    """The signal's own unit comes first. Of extra signals, temperatures and currents have any."""
    return [known.unit for known in _conversions(signal)]


def conversion(signal: str, unit: str) -> Conversion | None:
    name = unit_named(unit)
    return next((known for known in _conversions(signal) if known.unit == name), None)
