"""Simulated farms and arrays, hour by hour, whose physics is not the detectors' model."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl
from scipy import signal, special

from schemas.plan import Plan, Provenance
from schemas.plan.power import Condition, Forecast, ForecastDay, PowerResult
from tasks.findings.identity import identified
from tasks.findings.survey import Survey
from tasks.plant.calendar import start_of_day_utc
from tests.tasks.power import sites
from tests.tasks.power.sites import RATED_KW, day, hours, true_curve, wandering
from warehouse.records import SiteRecords

# The rise at full load in K, and the time constant in hours.
PARTS = {
    "gearbox_temperature_oil_c": (35, 3),
    "gearbox_temperature_bearing_c": (45, 1.5),
    "generator_temperature_phase_1_c": (80, 1),
    "generator_temperature_phase_2_c": (82, 1),
    "generator_temperature_phase_3_c": (78, 1),
    "transformer_temperature_c": (50, 6),
}
GOLDEN = {"kind": "pv", "rated_kw": 100.0, "latitude": 39.7, "longitude": 0.0}


def season(days):
    return np.cos(2 * np.pi * np.arange(days * 24) / 8760)


def farm(days, turbines=4, seed=0):
    """SCADA with its temperatures as columns, and a weather model's wind."""
    generator, count = np.random.default_rng(seed), days * 24
    wind = 8 * np.sqrt(-np.log1p(-special.ndtr(wandering(generator, count, 0.96))))
    wind *= 1 + 0.15 * season(days)
    direction = 230 + 80 * wandering(generator, count, 0.98)
    air = 11 - 9 * season(days) + 4 * wandering(generator, count, 0.99)
    frames = []
    for number in range(turbines):
        wake = np.exp(-(((direction - 200 - 70 * number + 180) % 360 - 180) ** 2) / 300)
        own = wind * (1 - 0.2 * wake) * (1 + 0.04 * wandering(generator, count, 0.7))
        load = true_curve(own * (288 / (273 + air)) ** (1 / 3))
        load *= wandering(generator, count, 0.98) < 2.1
        heat = {}
        for name, (rise_k, lag_hours) in PARTS.items():
            # A fan takes a part of the heat above a certain load.
            loss = 0.25 * (load > 0) + 0.75 * load**1.7 - 0.15 * np.maximum(load - 0.5, 0)
            keep = np.exp(-1 / lag_hours)
            warm_k = signal.lfilter([1 - keep], [1, -keep], rise_k * loss)
            noise_k = generator.normal(0, 2) + 0.8 * wandering(generator, count, 0.995)
            heat[name] = np.round(15 + 0.8 * air + warm_k + noise_k)
        heading = direction + generator.normal(0, 4) + 4 * wandering(generator, count, 0.5)
        frames.append(
            hours(
                days,
                asset=f"T{number}",
                power_kw=RATED_KW * load,
                wind_speed_m_s=own * generator.normal(1, 0.015, count),
                heading_deg=heading % 360,
                wind_direction_deg=(heading + generator.normal(0, 2, count)) % 360,
                air_temperature_c=air,
                **heat,
            )
        )
    model = hours(
        days,
        wind_speed_m_s=wind * np.exp(0.15 * wandering(generator, count, 0.9)),
        wind_direction_deg=(direction + 15 * wandering(generator, count, 0.9)) % 360,
    )
    return pl.concat(frames), model


def arrays(days, count=1, pct_per_year=-0.5, seed=0):
    """SCADA of tilted arrays with a pyranometer each, and a satellite's horizontal irradiance."""
    generator, hour = np.random.default_rng(seed), np.arange(days * 24) + 0.5
    declination = np.radians(-23.4) * np.cos(2 * np.pi * (hour / 24 + 10) / 365)

    def height(latitude_deg):
        latitude, angle = np.radians(latitude_deg), np.radians(15 * (hour % 24 - 12))
        sine = np.sin(latitude) * np.sin(declination)
        return np.maximum(sine + np.cos(latitude) * np.cos(declination) * np.cos(angle), 0)

    clear = np.clip(0.9 + 0.35 * wandering(generator, len(hour), 0.96), 0.15, 1)
    ghi = 1050 * height(39.7) ** 1.15 * clear
    light = 0.2 * ghi + 850 * height(0) * height(39.7) ** 0.2 * clear**2
    air = 12 - 11 * season(days) + 4 * wandering(generator, len(hour), 0.99)
    # Dust gathers, and is washed off every seven weeks.
    health = (1 + pct_per_year / 100 * hour / 8760) * (1 - 0.03 * (hour / 24 % 49) / 49)
    power = 0.09 * light * (1 - 0.0043 * (air + 0.027 * light - 25)) * health
    frames = [
        hours(
            days,
            asset=f"A{number}",
            power_kw=np.minimum(power * generator.normal(1, 0.02, len(hour)), 82),
            irradiance_w_m2=light * generator.normal(1, 0.01, len(hour)),
            air_temperature_c=air,
        )
        for number in range(count)
    ]
    satellite = ghi * np.exp(0.08 * wandering(generator, len(hour), 0.9))
    return pl.concat(frames), hours(days, ghi_w_m2=satellite)


def age(since):
    """Days since that day of the record."""
    return (pl.col("time") - sites.START).dt.total_hours() / 24 - since


def altered(scada, asset, since, until=10**6, **columns):
    """`asset` is a pattern."""
    inside = pl.col("asset").str.contains(asset) & age(since).is_between(0, until - since, "left")
    return scada.with_columns(
        pl.when(inside).then(value).otherwise(name).alias(name) for name, value in columns.items()
    )


def site(folder, scada, config=None, **frames):
    extras = [name for name in scada.columns if "_temperature" in name and name[:4] != "air_"]
    if extras:
        long = scada.unpivot(extras, index=["asset", "time"], variable_name="signal")
        frames["scada_extra"] = long.drop_nulls()
    last = scada["time"].max().date() + timedelta(1)
    context = sites.site(folder, last, config or {}, scada=scada.drop(extras), **frames)
    year = [
        ForecastDay(
            date=day(n), source="climatology", kwh_per_kw={"pv": 4.5}, working_hours_kwh_per_kw={}
        )
        for n in range(365)
    ]
    power = PowerResult(power_models=[], forecast=Forecast(daily=year))
    return replace(context, results=[*context.results, power])


def night(context, *detectors, as_of=None, after=None):
    """The survey of these detectors alone, carrying on from an earlier one."""
    as_of = as_of or context.as_of
    earlier = after.findings if after else []
    kept = after and Provenance.model_construct(artifacts=after.carry_over.artifacts)
    until = start_of_day_utc(as_of, context.config.timezone)
    context = replace(
        context,
        as_of=as_of,
        records=SiteRecords(context.records.connection, until),
        previous=kept
        and Plan.model_construct(provenance=kept, findings=earlier, as_of=after.context.as_of),
    )
    survey = Survey(context, context.carry_over(), Condition())
    for detector in detectors:
        detector.detect(survey)
    survey.findings = identified(survey.findings, context.previous)
    return survey


def causes(survey):
    return sorted((f.kind, f.asset or "", f.component, f.subject) for f in survey.findings)
