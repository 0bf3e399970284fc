"""Small simulated sites whose truth is known, and contexts for the power stage."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from scipy import signal, special

from schemas.plan import Plan, Provenance
from schemas.plan.data import Asset
from schemas.plan.power import YIELDS_ARTIFACT
from tasks.plant.calendar import start_of_day_utc
from tests.support import stage_context
from warehouse.records import SiteRecords

START = datetime(2021, 1, 1)
RATED_KW = 2050.0
PV = {"kind": "pv", "rated_kw": 100.0}


def day(number):
    return (START + timedelta(number)).date()


def site(folder, as_of, config, **frames):
    """Its assets are those in its SCADA."""
    config = {"kind": "wind", "rated_kw": RATED_KW, **config}
    names = frames["scada"]["asset"].unique().sort() if "scada" in frames else []
    technology = "pv" if config["kind"] == "pv" else "wind"
    assets = [
        Asset(
            id=name,
            technology=technology,
            rated_kw=config["rated_kw"],
            commissioned=date(2016, 4, 15),
        )
        for name in names
    ]
    return stage_context(folder, as_of, config=config, assets=assets, frames=frames)


def add_scada(context, frame):
    context.records.connection.register("given", frame)
    context.records.connection.execute("INSERT INTO scada BY NAME SELECT * FROM given")


def later(context, as_of, result):
    """The same records on another night, carrying on from a result."""
    provenance = result and Provenance.model_construct(artifacts=result.artifacts)
    until = start_of_day_utc(as_of, context.config.timezone)
    return replace(
        context,
        as_of=as_of,
        records=SiteRecords(context.records.connection, until),
        previous=provenance and Plan.model_construct(provenance=provenance),
    )


def yields(context, result):
    return context.store.get_frame(result.artifacts[YIELDS_ARTIFACT])


def champion(result):
    return next(model for model in result.power_models if model.champion)


def wandering(generator, count, memory):
    """Standard normal noise that remembers its last value."""
    noise = generator.standard_normal(count) * np.sqrt(1 - memory**2)
    return signal.lfilter([1], [1, -memory], noise)


def hours(days, **columns):
    time = np.datetime64(START, "us") + np.arange(days * 24) * np.timedelta64(1, "h")
    return pl.DataFrame({"time": time, "interval_s": 3600.0, **columns})


def wind_weather(days, seed=0):
    generator = np.random.default_rng(seed)
    chance = special.ndtr(wandering(generator, days * 24, 0.9))
    return hours(
        days,
        wind_speed_m_s=8.5 * np.sqrt(-np.log1p(-chance)),
        wind_direction_deg=generator.uniform(0, 360, days * 24),
    )


def true_curve(speed):
    return np.clip(1.06 * special.expit((speed - 8) / 1.4) - 0.04, 0, 1)


def wind_scada(weather, turbines=1, wake=0.0):
    """The site has 0.85 of the model's wind, give or take. `wake` is unseen by the anemometer."""
    generator, count = np.random.default_rng(1), len(weather)
    local = 0.85 * weather["wind_speed_m_s"].to_numpy() * generator.lognormal(0, 0.12, count)
    felt = 1 + wake * np.sin(np.radians(weather["wind_direction_deg"].to_numpy()))
    frames = []
    for number in range(turbines):
        speed = local * generator.lognormal(0, 0.02, count)
        power = true_curve(speed * felt + generator.normal(0, 0.1, count))
        frames.append(
            weather.with_columns(
                asset=pl.lit(f"T{number}"), wind_speed_m_s=speed, power_kw=RATED_KW * power
            )
        )
    return pl.concat(frames)


def sun_weather(days, seed=0):
    hour = np.arange(days * 24) % 24 + 0.5
    clearness = np.repeat(np.random.default_rng(seed).uniform(0.5, 1, days), 24)
    light = 950 * clearness * np.maximum(np.sin(np.pi * (hour - 6) / 12), 0)
    return hours(days, irradiance_w_m2=light, air_temperature_c=np.full(days * 24, 20.0))


def pv_scada(weather, daily_factor=1.0, name="array"):
    light = weather["irradiance_w_m2"].to_numpy()
    factor = np.repeat(np.broadcast_to(daily_factor, len(light) // 24), 24)
    noise = np.random.default_rng(2).normal(1, 0.02, len(light))
    power = 0.09 * light * (1 - 0.004 * (0.031 * light - 5)) * factor * noise
    return weather.with_columns(asset=pl.lit(name), power_kw=power)


def coarsened(frame, every, interval_s):
    means = frame.group_by_dynamic("time", every=every).agg(pl.col(pl.Float64).mean())
    means = means.with_columns(interval_s=float(interval_s))
    return means.with_columns(asset=pl.lit(frame["asset"][0])) if "asset" in frame else means
