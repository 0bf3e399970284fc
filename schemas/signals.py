"""Every measured signal, with its unit and limits. Tables, checks and docs are built from this."""

import re
from dataclasses import dataclass
from functools import partial
from typing import Literal, get_args

Table = Literal["scada", "weather", "demand"]

EventKind = Literal[
    "installed",
    "failure",
    "replacement",
    "repair",
    "inspection",
    "cleaning",
    "service",
    "external",
    "other",
]
EVENT_KINDS: tuple[str, ...] = get_args(EventKind)


@dataclass(frozen=True)
class Signal:
    name: str
    unit: str
    low: float
    high: float
    tables: tuple[Table, ...]
    meaning: str
    limits_per_rated_kw: bool = False
    """The limits are multiples of the asset's rating."""
    summed: bool = False
    """Adds up over time, where other signals average."""
    circular: bool = False
    since_format: int = 1
    """The warehouse format that brought its column."""


_SCADA: tuple[Table, ...] = ("scada",)
_WEATHER: tuple[Table, ...] = ("weather",)
_DEMAND: tuple[Table, ...] = ("demand",)
_BOTH: tuple[Table, ...] = ("scada", "weather")
_later = partial(Signal, since_format=2)

SIGNALS: dict[str, Signal] = {
    signal.name: signal
    for signal in (
        # An idle asset draws power, so slightly negative values are valid.
        Signal("power_kw", "kW", -0.1, 1.3, _SCADA, "Mean active power", limits_per_rated_kw=True),
        Signal("wind_speed_m_s", "m/s", 0, 75, _BOTH, "Mean wind speed"),
        Signal("wind_direction_deg", "°", 0, 360, _BOTH, "Wind direction", circular=True),
        Signal("blade_angle_deg", "°", -10, 120, _SCADA, "Blade pitch; flags stops"),
        Signal("rotor_speed_rpm", "rpm", -1, 1000, _SCADA, "Rotor speed; flags stops"),
        _later("heading_deg", "°", -360, 720, _SCADA, "Where the nacelle points", circular=True),
        _later(
            "setpoint_kw",
            "kW",
            0,
            2,
            _SCADA,
            "Limit on power; flags curtailment",
            limits_per_rated_kw=True,
        ),
        Signal("irradiance_w_m2", "W/m²", -20, 1800, _BOTH, "Irradiance on the panels' plane"),
        Signal("ghi_w_m2", "W/m²", -20, 1600, _BOTH, "Global horizontal irradiance"),
        Signal("dni_w_m2", "W/m²", -20, 1450, _BOTH, "Direct normal irradiance"),
        Signal("dhi_w_m2", "W/m²", -20, 1200, _BOTH, "Diffuse horizontal irradiance"),
        Signal("air_temperature_c", "°C", -70, 65, _BOTH, "Air temperature"),
        Signal("module_temperature_c", "°C", -70, 110, _SCADA, "Panel temperature"),
        Signal("pressure_hpa", "hPa", 450, 1100, _BOTH, "Air pressure at the site"),
        Signal("humidity_pct", "%", 0.1, 105, _BOTH, "Relative humidity"),
        Signal("precipitation_mm", "mm", 0, 2000, _BOTH, "Rain in the interval", summed=True),
        Signal("pv_yield_kw_per_kw", "kW/kW", 0, 1.3, _WEATHER, "PV output per kW installed"),
        Signal("load_kw", "kW", 0, 1e8, _DEMAND, "Mean demand"),
        _later("generator_kw", "kW", 0, 1e8, _DEMAND, "Output of the fuel generator"),
        _later("battery_kw", "kW", -1e8, 1e8, _DEMAND, "Battery output; negative is charging"),
        _later("battery_charge_pct", "%", 0, 105, _DEMAND, "The battery's state of charge"),
    )
}


MAIN_SIGNAL = {"scada": "power_kw", "demand": "load_kw"}
"""The metered signal, without which a table's row says little."""

SENTINELS = (-99.0, -99.9, -99.99, -999.0, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -32768.0)
"""Numbers that loggers write for "no value"."""

STUCK_HOURS = {
    "wind_speed_m_s": 3,
    "wind_direction_deg": 24,
    "irradiance_w_m2": 3,
    "ghi_w_m2": 3,
    "air_temperature_c": 24,
    "module_temperature_c": 24,
    "load_kw": 24,
}
"""A working sensor does not repeat one reading for this long. An assumption."""

SPIKE_STEPS = {
    "wind_speed_m_s": 20,
    "air_temperature_c": 20,
    "module_temperature_c": 50,
    "pressure_hpa": 40,
}
"""Nature does not jump this far and straight back within two hours. An assumption."""


def signals_of(table: Table) -> list[Signal]:
    return [signal for signal in SIGNALS.values() if table in signal.tables]


def temperature_signal(component: str, sensor: str = "") -> str:
    """The extra signal of a part's temperature, such as `generator_temperature_bearing_2_c`.

    Sensors whose names differ only in their digits are twins.
    """
    return "_".join(filter(None, [component, "temperature", sensor, "c"]))


def heated_component(signal: str) -> str | None:
    """The component whose temperature an extra signal is, if it is one."""
    named = re.fullmatch(r"(.+?)_temperature(_.+)?_c", signal)
    return named[1] if named and signal not in SIGNALS else None


def string_signal(string: str) -> str:
    """The extra signal of a PV string's DC current, such as `dc_current_2_a`."""
    return f"dc_current_{string}_a"


def string_of(signal: str) -> str | None:
    named = re.fullmatch(r"dc_current_(.+)_a", signal)
    return named[1] if named else None
