"""Simulated fleets whose true hazard is known, and small logs written out by hand."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from scipy.signal import lfilter

from schemas.plan.data import Asset
from tests.support import stage_context

START = datetime(2010, 1, 1)


def at(day):
    return START + timedelta(days=float(day))


def turbines(count, technology="wind", rated_kw=2000.0, commissioned=date(2010, 1, 1), **fields):
    return [
        Asset(
            id=f"T{n:03}",
            technology=technology,
            rated_kw=rated_kw,
            commissioned=commissioned,
            **fields,
        )
        for n in range(count)
    ]


def event(asset, day, kind="failure", component="gearbox", hours=None, source="log", **fields):
    return {
        "asset": None if asset is None else f"T{asset:03}",
        "component": component,
        "kind": kind,
        "start_time": at(day),
        "end_time": None if hours is None else at(day + hours / 24),
        "source": source,
        **fields,
    }


def log_frames(events, first_day, last_day):
    window = {"asset": [None], "start_time": [at(first_day)], "end_time": [at(last_day)]}
    frames = {"log_windows": pl.DataFrame(window, schema_overrides={"asset": pl.String})}
    if events:
        frames["incidents"] = pl.DataFrame(events, infer_schema_length=None)
    return frames


def logged_context(folder, assets, events, days, logged_from=0, **fields):
    frames = log_frames(events, logged_from, days) | fields.pop("frames", {})
    return stage_context(folder, at(days).date(), assets=assets, frames=frames, **fields)


def no_effect(wind, temperature):
    return np.zeros_like(wind)


def linear_effect(wind, temperature):
    return 0.25 * (wind - 7)


def bent_effect(wind, temperature):
    """Both heat and cold do harm, and so does wind above a threshold."""
    return 0.5 * ((temperature - 11) / 7) ** 2 + 0.3 * np.maximum(wind - 8, 0)


def daily_weather(count, days, random, shared=False):
    def drift(rows):
        return lfilter([0.6], [1, -0.8], random.normal(size=(rows, days)))

    season = np.cos(2 * np.pi * np.arange(days) / 365.25)
    own = 0.0 if shared else 1.0
    wind = 7 + season + 1.8 * drift(1) + own * (drift(count) + random.normal(0, 1, (count, 1)))
    warmth = 11 - 7 * season + 3 * drift(1) + own * random.normal(0, 2.5, (count, 1))
    return np.clip(wind, 0.5, None), warmth


def failures(multiplier, shape, scale_days, random, restoration=1.0):
    """Asset and day of each failure, by inverting the cumulative hazard as it grows day by day."""
    found = []
    for asset, daily in enumerate(multiplier):
        day, age = 0.0, 0.0
        while True:
            edges = np.append(day, np.arange(int(day) + 1, len(daily) + 1))
            steps = np.diff(((age + edges - day) / scale_days) ** shape) * daily[int(day) :]
            reach = np.append(0, np.cumsum(steps))
            if (draw := random.exponential()) >= reach[-1]:
                break
            moment = float(np.interp(draw, reach, edges))
            day, age = moment, (age + moment - day) * (1 - restoration)
            found.append((asset, day))
    return found


def simulated_fleet(
    count, years, effect, *, seed=0, shape=2.5, scale_days=900.0, renew=True, shared=False
):
    """Events, a daily SCADA frame and the true multiplier by asset and day."""
    random, days = np.random.default_rng(seed), round(years * 365.25)
    wind, temperature = daily_weather(count, days, random, shared)
    multiplier = np.exp(effect(wind, temperature))
    multiplier /= multiplier.mean()
    events = []
    for asset, day in failures(multiplier, shape, scale_days, random, float(renew)):
        events += [event(asset, day, kind) for kind in ("failure", "replacement")[: 1 + renew]]
    times = np.datetime64(START, "us") + np.arange(days) * np.timedelta64(1, "D")
    scada = pl.DataFrame(
        {
            "asset": pl.Series([asset.id for asset in turbines(count)]).gather(
                np.repeat(np.arange(count), days)
            ),
            "time": np.tile(times, count),
            "interval_s": 86_400.0,
            "wind_speed_m_s": wind.ravel(),
            "air_temperature_c": temperature.ravel(),
            "power_kw": 2000 * np.clip((wind.ravel() ** 2 - 4) / 140, 0, 1),
            "humidity_pct": random.uniform(40, 95, count * days),
        }
    )
    return events, scada, multiplier


def fleet_context(folder, count, years, effect, config=None, **options):
    events, scada, _ = simulated_fleet(count, years, effect, **options)
    days = round(years * 365.25)
    return logged_context(
        folder, turbines(count), events, days, frames={"scada": scada}, config=config
    )


def model_of(result, component="gearbox", mode="major"):
    return next(m for m in result.hazard_models if (m.component, m.mode) == (component, mode))


def risks_of(result, component="gearbox", mode="major"):
    return [r for r in result.component_risks if (r.component, r.mode) == (component, mode)]
