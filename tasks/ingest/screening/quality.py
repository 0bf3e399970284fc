"""Values that lie within their limits and still cannot be true. Thresholds are assumptions.

Stops, curtailment and clipping are true output, so they stay; the power stage leaves them out of
its training.
"""

from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import polars as pl

from schemas.signals import SIGNALS, SPIKE_STEPS, STUCK_HOURS
from schemas.site import SiteConfig
from tasks.arrays import BoolArray, FloatArray
from tasks.ingest.screening.rejects import set_aside
from tasks.ingest.screening.runs import stuck
from tasks.ingest.screening.sun import is_dark

UNIT_CHANGE = "power in another unit, 1000 times too large or too small"
SUN_AT_NIGHT = "sun at night"
MOST_NIGHT_SHARE = 0.05
"""More sun at night than this share is a wrong clock, which calls for a setting instead."""
_LEAST_STUCK_ROWS = 12
_LIGHT_W_M2 = 50
_CLOCK_MARGIN = timedelta(hours=1.5)
"""True output of a logger whose clock is an hour off must not be lost as sun at night."""
_IRRADIANCES = ("irradiance_w_m2", "ghi_w_m2", "dni_w_m2", "dhi_w_m2")

Suspicion = tuple[str, BoolArray, str]


def screen(
    rows: pl.DataFrame, rated_kw: float, config: SiteConfig
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """One asset's rows, in order of time, without the false values; and those values."""
    values = {name: rows[name].to_numpy() for name in rows.columns if name in SIGNALS}
    hours = rows["time"].dt.epoch("s").to_numpy() / 3600
    findings = [
        *_changed_unit(values, hours, rated_kw),
        *_stuck(values, hours, rated_kw),
        *_spikes(values, hours),
        *(
            (signal, dark, SUN_AT_NIGHT)
            for signal, dark, share in lit_in_the_dark(rows, rated_kw, config)
            if share <= MOST_NIGHT_SHARE
        ),
    ]
    found = []
    for signal, mask, reason in findings:
        if mask.any():
            at = (pl.Series(mask) & rows[signal].is_not_null()).arg_true()
            rows, taken = set_aside(rows, signal, at, reason)
            found.append(taken)
    return rows, found


def _runs(same_as_before: BoolArray, least_rows: int) -> Iterator[slice]:
    edges = np.flatnonzero(np.concatenate(([True], ~same_as_before, [True])))
    for run in np.flatnonzero(np.diff(edges) >= least_rows):
        yield slice(edges[run], edges[run + 1])


def _stuck(
    values: dict[str, FloatArray], hours: FloatArray, rated_kw: float
) -> Iterator[Suspicion]:
    """Calm, darkness and zero do repeat. So may a signal that hardly moves anywhere."""
    if len(hours) < _LEAST_STUCK_ROWS:
        return
    frozen = np.zeros(len(hours), bool)
    steps_h = np.diff(hours[:10_000])
    step_h = float(np.median(steps_h[steps_h > 0])) if steps_h.any() else 1.0
    for signal in sorted(values.keys() & STUCK_HOURS.keys()):
        series = values[signal]
        floor = {"W/m²": _LIGHT_W_M2, "m/s": 1}.get(SIGNALS[signal].unit, 0)
        # From the first reading to the last is one step less than the rows cover.
        mask = stuck(series, step_h, _LEAST_STUCK_ROWS, STUCK_HOURS[signal] + step_h)
        mask &= np.abs(series) > floor
        if mask.any() and _moves_freely(series[~mask]):
            frozen |= mask & (SIGNALS[signal].unit in ("W/m²", "m/s"))
            yield signal, mask, "a stuck sensor"
    if "power_kw" in values and frozen.any():
        power = np.where(frozen, values["power_kw"], np.nan)
        mask = stuck(power, step_h, _LEAST_STUCK_ROWS, 0) & (power > 0) & (power < 0.95 * rated_kw)
        yield "power_kw", mask, "a frozen logger"


def _moves_freely(series: FloatArray) -> bool:
    moving = series[np.isfinite(series) & (series != 0)]
    return len(moving) >= _LEAST_STUCK_ROWS and bool((np.diff(moving) != 0).mean() > 0.5)


def _spikes(values: dict[str, FloatArray], hours: FloatArray) -> Iterator[Suspicion]:
    steps: dict[str, float] = {s: step for s, step in SPIKE_STEPS.items() if s in values}
    if "load_kw" in values and np.isfinite(values["load_kw"]).sum() >= 100:
        steps["load_kw"] = 10 * float(np.nanquantile(values["load_kw"], 0.99)) or np.inf
    close = hours[2:] - hours[:-2] <= 2
    for signal, step in steps.items():
        series, limits = values[signal], SIGNALS[signal]
        up, down = series[1:-1] - series[:-2], series[1:-1] - series[2:]
        mask = np.zeros(len(hours), bool)
        mask[1:-1] = close & ((np.minimum(up, down) > step) | (np.maximum(up, down) < -step))
        if mask.any():
            valid = (series >= limits.low) & (series <= limits.high)
            yield signal, mask & valid & np.roll(valid, 1) & np.roll(valid, -1), "a spike"


def _changed_unit(
    values: dict[str, FloatArray], hours: FloatArray, rated_kw: float
) -> Iterator[Suspicion]:
    if "power_kw" not in values:
        return
    share = values["power_kw"] / rated_kw
    most = SIGNALS["power_kw"].high
    mask = np.zeros(len(share), bool)
    # In W, the small values of dawn and calm pass the limits, so the whole stretch is taken.
    large = np.flatnonzero((share > most) & (share <= 1000 * most))
    for run in _runs(np.diff(hours[large]) <= 48, 6):
        stretch = slice(large[run.start], large[run.stop - 1] + 1)
        producing = share[stretch][share[stretch] > 0]
        mask[stretch] = np.median(producing) > 10 * most and len(np.unique(producing)) > 3
    # In MW, power stays near zero and still follows the wind or the sun.
    for name, strong in (("wind_speed_m_s", 5), ("irradiance_w_m2", 300), ("ghi_w_m2", 300)):
        if name not in values:
            continue
        tiny = ~(np.abs(share) > most / 1000)
        for run in _runs(tiny[1:] & tiny[:-1], 24):
            driven = (values[name][run] > strong) & (share[run] > 0.05 / 1000)
            power, driver = share[run][driven], values[name][run][driven]
            if len(power) >= 18 and power.std() and driver.std() and power.max() > 0.2 / 1000:
                mask[run] |= np.corrcoef(power, driver)[0, 1] > 0.8
    yield "power_kw", mask & (share != 0), UNIT_CHANGE


def lit_in_the_dark(
    rows: pl.DataFrame, rated_kw: float, config: SiteConfig
) -> Iterator[tuple[str, BoolArray, float]]:
    """For each signal of the sun: the rows lit deep in the night, and the share lit after dusk."""
    if config.latitude is None or config.longitude is None:
        return
    floors: dict[str, float] = dict.fromkeys(_IRRADIANCES, _LIGHT_W_M2)
    if config.kind == "pv":
        floors["power_kw"] = 0.05 * rated_kw
    interval_s = rows["interval_s"].fill_null(0)
    for signal in (signal for signal in floors if signal in rows):
        lit = ((rows[signal] > floors[signal]) & (interval_s <= 3600)).arg_true()
        if lit.is_empty():
            continue
        start = rows["time"].gather(lit)
        end = start + (interval_s.gather(lit) * 1e6).cast(pl.Int64).cast(pl.Duration("us"))
        earlier, later = start - _CLOCK_MARGIN, end + _CLOCK_MARGIN
        dark = [is_dark(t, config.latitude, config.longitude) for t in (start, end, earlier, later)]
        mask = np.zeros(rows.height, bool)
        mask[lit.to_numpy()[np.all(dark, axis=0)]] = True
        yield signal, mask, float(np.all(dark[:2], axis=0).mean())
