"""Whether a file, as it is being read, makes physical sense. A miss points to a wrong setting."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from schemas.signals import SIGNALS
from schemas.site import SiteConfig
from tasks.arrays import FloatArray
from tasks.ingest.screening.quality import MOST_NIGHT_SHARE, lit_in_the_dark
from tasks.plant.calendar import local_time

_SAMPLE_ROWS = 100_000
_LEAST_ROWS = 100

Misgiving = tuple[str, str]


def misgivings(rows: pl.DataFrame, rated_kw: float, config: SiteConfig) -> Iterator[Misgiving]:
    """A code and a sentence for each check that one asset's rows fail."""
    rows = (
        rows.gather_every(rows.height // _SAMPLE_ROWS * 7 + 1)
        if rows.height > _SAMPLE_ROWS
        else rows
    )
    yield from _against_rating(rows, rated_kw)
    yield from _against_weather(rows, rated_kw, config)
    yield from _against_sun(rows, rated_kw, config)


def _against_rating(rows: pl.DataFrame, rated_kw: float) -> Iterator[Misgiving]:
    if "power_kw" not in rows or not rows["power_kw"].count():
        return
    power = rows["power_kw"].drop_nulls().to_numpy()
    low, peak = np.quantile(power, [0.05, 0.98])
    a_week = len(power) * (rows["interval_s"].median() or 0) >= 7 * 86400  # type: ignore[operator]
    if low < -0.1 * rated_kw and -low > peak:
        yield (
            "negative",
            "power is mostly negative. If that is export, set the column's `scale = -1`.",
        )
    elif peak > SIGNALS["power_kw"].high * rated_kw:
        yield (
            "above_rating",
            (
                f"power reaches {peak:,.0f} kW, far above the rating of {rated_kw:,g} kW, and is "
                "quarantined there. If it is one asset's, raise `rated_kw`, of the site or under "
                "`[assets.<id>]`, or set the column's `unit`. If it is the others' total, give its "
                '[[files]] rule `kind = "ignore"`, or `totals` where they share the file.'
            ),
        )
    elif 0 < peak < 0.03 * rated_kw and (a_week or _looks_like_megawatts(power, rated_kw)):
        yield (
            "below_rating",
            (
                f"power stays below {peak:,.3g} kW, against a rating of {rated_kw:,g} kW. "
                "Check `rated_kw` and the column's `unit`."
            ),
        )


def _looks_like_megawatts(power: FloatArray, rated_kw: float) -> bool:
    """A calm or a night also stays near zero, but it draws power and takes few values."""
    peak = power.max()
    fits = 0.1 < 1000 * peak / rated_kw <= SIGNALS["power_kw"].high
    return bool(fits and power.min() > -0.1 * peak and len(np.unique(power)) >= 20)


def _against_weather(
    rows: pl.DataFrame, rated_kw: float, config: SiteConfig
) -> Iterator[Misgiving]:
    driver = {"wind": "wind_speed_m_s", "pv": "irradiance_w_m2"}.get(config.kind)
    if driver is None or driver not in rows or "power_kw" not in rows:
        return
    share = pl.col("power_kw") / rated_kw
    running = rows.select("power_kw", driver).drop_nulls().filter(share.is_between(0.05, 0.9))
    if running.height < _LEAST_ROWS:
        return
    power, weather = running.to_numpy().T
    if not weather.std():
        yield (
            "steady_driver",
            f"{driver} never changes. Check the sensor, or the column under `columns`.",
        )
    elif power.std() and np.corrcoef(power, weather)[0, 1] < 0.3:
        yield (
            "not_driven",
            f"power does not follow {driver}. Unless it is throttled, check both under `columns`.",
        )
    elif config.kind == "wind" and not 3 <= (speed := np.median(weather)) <= 14:
        yield (
            "odd_curve",
            (
                f"part load comes at a wind speed of {speed:.0f} m/s, unlike any power curve. "
                "Check the column's `unit`."
            ),
        )


def _against_sun(rows: pl.DataFrame, rated_kw: float, config: SiteConfig) -> Iterator[Misgiving]:
    for lit_signal, _, share in lit_in_the_dark(rows, rated_kw, config):
        if share > MOST_NIGHT_SHARE:
            yield (
                "lit_at_night",
                (
                    f"{share:.0%} of {lit_signal} falls in the night. Check `timezone` in its "
                    "[[files]] rule, and the site's coordinates."
                ),
            )
            return
    solar = ["irradiance_w_m2", "ghi_w_m2", *(["power_kw"] if config.kind == "pv" else [])]
    signal = next((name for name in solar if name in rows), None)
    if signal is None or config.latitude is not None:
        return
    lit = rows.filter((pl.col(signal) > 0) & (pl.col("interval_s") <= 3600))
    if lit.height < _LEAST_ROWS:
        return
    local = lit.select(local_time(pl.col("time"), config.timezone))["time"]
    angle = (local.dt.hour() + local.dt.minute() / 60).to_numpy() * np.pi / 12
    centre = np.average(np.exp(1j * angle), weights=lit[signal].to_numpy())
    hour = np.angle(centre) * 12 / np.pi % 24
    if abs(centre) > 0.5 and not 10 <= hour <= 15.5:
        yield (
            "far_from_noon",
            (
                f"{signal} peaks at about {hour:.0f}:00 site time, far from noon. "
                "Check `timezone`, of the site or in the file's rule."
            ),
        )
