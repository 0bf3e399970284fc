"""Bring each column to its signal's unit. A unit that no one states is judged from the values."""

import numpy as np
import polars as pl

from schemas.errors import DataError
from schemas.signals import SIGNALS
from schemas.site.files import ColumnRule
from schemas.units import Conversion, conversion, units_of
from tasks.arrays import FloatArray
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.meaning.naming import NAMED, Meaning
from tasks.ingest.meaning.pins import Question
from tasks.ingest.meaning.values import HOUR_S, rises_like_a_counter
from tasks.ingest.meaning.vocabulary import meaning_of, split_unit, strange_unit
from tasks.ingest.screening.runs import run_lengths

_METERED = ("power_kw", "load_kw")
_LONGEST_DROPOUT_ROWS = 3
FASTEST_HALF_POWER_M_S = 20
"""A wind that seems faster at half the peak power is in km/h."""
_LEAST_PRODUCING = 0.1
_MOST_UNITS_OFFERED = 7
_SURE_CHANGES, _SURE_FALLS = 30, 0.25
"""Beyond doubt: a counter after so many changes, and none if this share of them are falls."""


def _finite(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values)]


def settle_units(
    layout: Layout,
    headers: dict[str, str],
    rows: pl.DataFrame,
    rated_kw: float,
    usual_s: float | None,
) -> None:
    """Give every column of the layout a unit, judging by one asset's rows in order of time."""
    usual = "kW"
    for signal in (name for name in SIGNALS if name in headers):
        column, header = layout.rule.columns[signal], headers[signal]
        meaning = meaning_of(column.column) or Meaning(signal, None)
        stated = [column.unit, meaning.unit, split_unit(header)[1], split_unit(column.column)[1]]
        unit = next((known for u in stated if u and (known := conversion(signal, u))), None)
        values = _finite(rows[signal].to_numpy() * column.scale)
        is_energy = unit.is_energy if unit else meaning.is_energy or bool(column.cumulative)
        sampled = layout.sampled if signal == "power_kw" and _is_idle(values) else None
        if signal in _METERED and is_energy and column.cumulative is None:
            shown = _shows_a_counter(values, signal, rated_kw, usual_s, unit)
            shown = (sampled.counts, True) if sampled else shown
            _settle_counter(layout, signal, header, *shown, is_called_one=meaning.is_counter)
        if unit is not None:
            layout.settle_column(signal, unit=unit.unit)
            usual = unit.unit.rstrip("hs") if signal == "load_kw" else usual
            continue
        if sampled and sampled.is_energy == is_energy:
            guess = sampled.unit
        elif signal in _METERED and is_energy:
            steps = np.diff(values) if layout.rule.columns[signal].cumulative else values
            guess = _power_unit(steps * HOUR_S / (usual_s or HOUR_S), signal, rated_kw) + "h"
        elif SIGNALS[signal].unit == "kW":
            guess = _power_unit(values, signal, rated_kw)
        else:
            is_fast = (
                SIGNALS[signal].unit == "m/s"
                and (half_power_wind(rows) or 0) > FASTEST_HALF_POWER_M_S
            )
            guess = "km/h" if is_fast else unit_by_range(signal, values)
        if signal == "power_kw":
            usual = guess.rstrip("h")
        elif SIGNALS[signal].tables == ("demand",) and signal not in layout.given.columns:
            # No rating tells the unit of a load, but a logger keeps to one.
            guess = guess.replace("kW", usual)
        layout.settle_column(signal, unit=guess)
        # `Production` does not say whether it is kW or kWh, which only hourly rows make the same.
        is_vague = signal == "power_kw" and not is_energy and meaning.plainness < NAMED
        is_vague |= signal == "power_kw" and not (is_energy or meaning_of(column.column))
        is_vague &= (
            (bool(meaning.ideas) or not layout.given.columns)
            and not meaning.says_power
            and usual_s != HOUR_S
        )
        # Only a turbine's power tells m/s from mph or knots.
        is_vague |= signal == "wind_speed_m_s" and layout.rule.kind != "scada"
        is_vague |= strange_unit(header) is not None
        if guess != units_of(signal)[0] or SIGNALS[signal].tables == ("demand",) or is_vague:
            _doubt_unit(layout, signal, header, guess)


def _is_idle(values: FloatArray) -> bool:
    return (
        not len(values) or values.min() == values.max() or (values > 0).mean() <= _LEAST_PRODUCING
    )


def _doubt_unit(layout: Layout, signal: str, header: str, guess: str) -> None:
    if layout.table_of(signal) is None or guess == "%":
        return
    column = layout.rule.columns[signal]
    units = [unit for unit in units_of(signal)[:_MOST_UNITS_OFFERED] if unit[0] != "G"]
    units = [unit for unit in units if unit[-1] == "h" or not column.cumulative]
    options = [column.model_copy(update={"unit": unit}) for unit in dict.fromkeys([guess, *units])]
    doubt = f"{header!r} states no unit and is read as {guess}; `unit` settles it."
    if strange := strange_unit(header):
        doubt = (
            f"{header!r} is read as {guess}, since {strange!r} is no known unit; "
            "`unit` and `scale` settle it."
        )
    layout.ask(Question(doubt, signal, options))


def _settle_counter(
    layout: Layout, signal: str, header: str, counts: bool, is_sure: bool, *, is_called_one: bool
) -> None:
    counts = counts if is_sure else counts or is_called_one
    layout.settle_column(signal, cumulative=counts)
    if not (is_sure or is_called_one):
        column = layout.rule.columns[signal]
        how = "a running counter" if counts else "energy per interval"
        doubt = f"{header!r} is read as {how}; `cumulative` settles it."
        other = column.model_copy(update={"cumulative": not counts})
        layout.ask(Question(doubt, signal, [column, other]))


def _shows_a_counter(
    values: FloatArray, signal: str, rated_kw: float, usual_s: float | None, unit: Conversion | None
) -> tuple[bool, bool]:
    """Whether it is one, and whether that is beyond doubt."""
    if not len(values):
        return False, False
    changes = np.diff(values)
    changes = changes[changes != 0]
    most_kwh = SIGNALS[signal].high * rated_kw * (usual_s or HOUR_S) / HOUR_S
    fits = signal == "power_kw" and values.max() * (unit.factor if unit else 1) <= most_kwh
    rises = rises_like_a_counter(values)
    if rises is None:
        return bool(signal == "power_kw" and not fits and (changes > 0).all()), False
    # Daily yields rise through a clear spring, but a counter that small has just left zero.
    if rises and unit is not None and fits and values.min() > 0.3 * values.max():
        return False, False
    is_sure = len(changes) >= _SURE_CHANGES if rises else (changes < 0).mean() >= _SURE_FALLS
    return rises, bool(is_sure)


def _power_unit(values: FloatArray, signal: str, rated_kw: float) -> str:
    if not SIGNALS[signal].limits_per_rated_kw or not (values > 0).any():
        return "kW"
    peak = np.quantile(values[values > 0], 0.95) / rated_kw
    most = SIGNALS[signal].high
    fitting = (unit for unit, factor in (("W", 1e-3), ("MW", 1e3)) if 0.02 <= peak * factor <= most)
    # An idle night also peaks near zero, but it does not rise and fall like output.
    return next(fitting, "kW") if (values > 0).mean() > _LEAST_PRODUCING else "kW"


def unit_by_range(signal: str, values: FloatArray) -> str:
    """The unit in which a sensor's values are plausible."""
    own = units_of(signal)[0]
    if not len(values):
        return own
    middle, warm, high = np.quantile(values, [0.5, 0.9, 0.99])
    kind = SIGNALS[signal].unit
    signs = (
        (kind == "°C" and middle > 200, "K"),
        (signal == "air_temperature_c" and (middle > 45 or warm > 60), "degF"),
        (signal == "module_temperature_c" and middle > 45 and warm > 90, "degF"),
        (kind == "hPa" and middle > 20_000, "Pa"),
        (kind == "hPa" and 45 < middle < 110, "kPa"),
        (kind == "hPa" and 20 < middle < 32, "inHg"),
        (kind == "hPa" and 0.45 < middle < 1.1, "bar"),
        (kind == "%" and 0 < high <= 1.05, "fraction"),
        (kind == "kW/kW" and high > 2, "W/kW"),
        (kind == "W/m²" and 0.1 < high < 1.6 and len(values) >= 24, "kW/m2"),
    )
    return next((unit for holds, unit in signs if holds), own)


def has_energy(columns: dict[str, ColumnRule]) -> bool:
    units = (conversion(s, columns[s].unit or "") for s in _METERED if s in columns)
    return any(unit and unit.is_energy for unit in units)


def half_power_wind(rows: pl.DataFrame) -> float | None:
    """The wind speed at half the peak power. For any turbine it lies near 6 to 11 m/s."""
    if not {"power_kw", "wind_speed_m_s"} <= set(rows.columns):
        return None
    power = pl.col("power_kw")
    halfway = rows.filter((power / power.quantile(0.99)).is_between(0.4, 0.6))["wind_speed_m_s"]
    return float(np.median(halfway.drop_nulls().to_numpy())) if halfway.count() >= 5 else None


def in_own_unit(signal: str, column: ColumnRule, rows: pl.DataFrame, name: str) -> FloatArray:
    """A counter comes back in kWh; everything else in the signal's unit."""
    raw = rows[signal].to_numpy() * column.scale
    if signal not in SIGNALS and not column.unit:
        return raw

    def converted(unit: str | None) -> FloatArray:
        known = conversion(signal, unit or "") or Conversion("")
        values = raw * known.factor + known.offset if known.offset else raw * known.factor
        if column.cumulative and not known.is_energy:
            raise DataError(
                f"{name}, column {column.column!r}: a counter cannot be in {known.unit}. "
                'Set its `unit` to an energy, such as "kWh".'
            )
        if not known.is_energy or column.cumulative:
            return values
        if rows["interval_s"].is_nan().any():
            raise DataError(
                f"{name}, column {column.column!r}: one row does not show the time that its "
                "energy covers. Set `interval_s` in its [[files]] rule."
            )
        return values * 3600 / rows["interval_s"].to_numpy()

    values = converted(column.unit)
    for change in sorted(column.unit_changes, key=lambda change: change.since):
        values = np.where((rows["time"] >= change.since).to_numpy(), converted(change.unit), values)
    return values


def counter_steps(seconds: FloatArray, counter_kwh: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Mean power from each reading to the next, and that time. NaN where there is no next one.

    After a reset the count runs from zero. A few zeros between higher readings are a dropout, and a
    small step back is a correction; neither is a reset.
    """
    power_kw, interval_s = np.full((2, len(seconds)), np.nan)
    at = np.flatnonzero(np.isfinite(counter_kwh))
    at = at[np.diff(seconds[at], append=np.inf) > 0]
    readings = counter_kwh[at]
    short_zeros = (readings == 0) & (run_lengths(readings) <= _LONGEST_DROPOUT_ROWS)
    kept = np.flatnonzero(~short_zeros)
    if len(kept):
        after = np.searchsorted(kept, np.arange(len(at))).clip(max=len(kept) - 1)
        before = (after - 1).clip(min=0)
        goes_on = (readings[kept[after]] >= readings[kept[before]]) & (readings[kept[before]] > 0)
        at = at[~(short_zeros & goes_on & (after > before) & (np.arange(len(at)) < kept[-1]))]
    readings = counter_kwh[at]
    energy = np.where(readings[1:] < 0.5 * readings[:-1], readings[1:], np.diff(readings))
    interval_s[at[:-1]] = np.diff(seconds[at])
    power_kw[at[:-1]] = energy * 3600 / interval_s[at[:-1]]
    return power_kw, interval_s
