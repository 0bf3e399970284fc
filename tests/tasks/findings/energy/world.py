"""Healthy simulated plants whose physics is not the product's, and nights on them.

Wind has seasons, Jensen wakes, terrain, air density, turbulence and biased anemometers. PV has the
DISC split, Perez's sky, the ADR efficiency model, clipping, dust, shade and snow. Both have short
stops, services, grid outages and gaps in the record.
"""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pvlib
from scipy import special

from schemas.plan import Plan, Provenance
from tasks.findings import stage as findings
from tasks.plant.calendar import start_of_day_utc
from tasks.power import stage as power
from tests.tasks.power import sites
from tests.tasks.power.sites import RATED_KW, START, wandering
from warehouse.records import SiteRecords

LATITUDE, LONGITUDE, INVERTER_KW = 47.0, 8.0, 100.0
WIND = {"power": {"max_training_rows": 1000, "retrain_after_days": 90}}
PV = WIND | {
    "kind": "pv",
    "rated_kw": INVERTER_KW,
    "latitude": LATITUDE,
    "longitude": LONGITUDE,
    "pv": {"tilt_deg": 25},
}
POWER = ["asset", "time", "interval_s", "power_kw"]


def _spells(generator, hours, per_year, mean_hours):
    """The share of each hour that random spells take."""
    taken, edges = np.zeros(hours), np.arange(hours + 1)
    for start in generator.uniform(0, hours, generator.poisson(per_year * hours / 8760)):
        length = min(generator.exponential(mean_hours), 4 * mean_hours)
        taken += np.diff(np.clip(edges, start, start + length))
    return np.minimum(taken, 1)


def _recorded(generator, days, assets, trips_per_year, calm):
    """`assets` are columns by name. Unless it is `calm`, everyday mishaps are added."""
    hours, frames = days * 24, []
    grid = _spells(generator, hours, 3, 2)
    for name, columns in assets.items():
        up = (1 - grid) * (1 - _spells(generator, hours, trips_per_year, 1.5))
        up *= 1 - _spells(generator, hours, 2, 5)
        kept = _spells(generator, hours, 3, 8) == 0
        frame = sites.hours(days, asset=name, **columns)
        frames.append(frame if calm else frame.with_columns(pl.col("power_kw") * up).filter(kept))
    return pl.concat(frames)


def _air_c(generator, days, first_day, mean_c):
    hour = np.arange(days * 24)
    season = np.cos(2 * np.pi * (hour / 24 + first_day - 15) / 365)
    daily = 3 * np.sin(2 * np.pi * (hour - 9) / 24)
    return season, mean_c - 9 * season + daily + 3 * wandering(generator, len(hour), 0.99)


def wind_farm(turbines, days, seed=0, *, calm=False, mean_c=11):
    generator, hours = np.random.default_rng(seed), days * 24
    season, air_c = _air_c(generator, days, 0, mean_c)
    chance = special.ndtr(wandering(generator, hours, 0.96))
    free = (8.2 + 1.3 * season) * (-np.log1p(-chance)) ** (1 / 2.1)
    direction = (240 + 40 * season + 80 * wandering(generator, hours, 0.985)) % 360
    turbulence = 0.11 - 0.03 * season + 0.02 * wandering(generator, hours, 0.99)
    # In rotor diameters.
    place = np.array([(k % 4 * 4, k // 4 * 6) for k in range(turbines)], dtype=float)
    place += generator.normal(0, 0.6, place.shape)
    assets = {}
    for k, here in enumerate(place):
        deficit = np.zeros(hours)
        for east, north in np.delete(place, k, axis=0) - here:
            apart, bearing = np.hypot(east, north), np.degrees(np.arctan2(east, north))
            off = (direction - bearing + 180) % 360 - 180
            deficit += (0.55 / (1 + 0.15 * apart) ** 2 * np.exp(-((off / 12) ** 2))) ** 2
        waked = np.sqrt(deficit) * (free < 13)
        terrain = generator.normal(1, 0.015) + 0.02 * np.sin(np.radians(direction) + 2 * k)
        speed = free * terrain * (1 - waked) * generator.lognormal(0, 0.04, hours)
        gusts = 1 + (turbulence + waked / 3) * np.array([[-1.22], [0], [1.22]])
        cubic = (speed * gusts / 11.3) ** 3 * 288 / (273 + air_c) * generator.normal(1, 0.01)
        level = np.where(speed * gusts > 3.2, np.minimum(cubic, 1), -0.002).mean(axis=0)
        misread = generator.normal(1, 0.01) + 0.005 * wandering(generator, hours, 0.998)
        assets[f"T{k}"] = {
            "power_kw": RATED_KW * level * (speed < 25),
            "wind_speed_m_s": speed * misread * generator.lognormal(0, 0.02, hours),
            "air_temperature_c": air_c + generator.normal(0, 0.3, hours),
        }
    return _recorded(generator, days, assets, 25, calm)


def solar_plant(planes, days, seed=0, *, calm=False, mean_c=14, shaded=()):
    """`planes` are tilts and azimuths, or a number of like inverters."""
    planes = [(25, 180)] * planes if isinstance(planes, int) else planes
    generator, hours = np.random.default_rng(seed), days * 24
    time = pd.date_range(START + timedelta(minutes=30), periods=hours, freq="h", tz="UTC")
    sun = pvlib.solarposition.ephemeris(time, LATITUDE, LONGITUDE)
    zenith, azimuth = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy()
    season, air_c = _air_c(generator, days, 0, mean_c)
    cloud = special.expit(1.8 * wandering(generator, hours, 0.96) + 0.9 - 0.6 * season)
    ghi = pvlib.clearsky.simplified_solis(np.maximum(90 - zenith, 0))["ghi"] * (0.1 + 0.9 * cloud)
    dni = np.nan_to_num(pvlib.irradiance.disc(ghi, zenith, time)["dni"].to_numpy())
    dhi = np.maximum(ghi - dni * np.cos(np.radians(zenith)), 0)

    def light(tilt, facing, beam=1.0):
        return np.nan_to_num(
            pvlib.irradiance.get_total_irradiance(
                *(tilt, facing, zenith, azimuth, dni * beam, ghi, dhi),
                dni_extra=1361,
                airmass=pvlib.atmosphere.get_relative_airmass(zenith),
                model="perez",
            )["poa_global"]
        )

    sensor = light(25, 180) * generator.normal(1, 0.015, hours)
    wet = pd.Series((cloud < 0.2) * generator.exponential(0.8, hours), time)
    dust = pvlib.soiling.kimber(wet, soiling_loss_rate=0.001, grace_period=3).to_numpy()
    assets = {}
    for k, (tilt, facing) in enumerate(planes):
        beam = np.where((zenith > 70) & (k in shaded), 0.2, 1)
        poa = light(tilt, facing + generator.normal(0, 2), beam)
        poa *= 1 + 0.15 * cloud * (1 - cloud) * generator.normal(size=hours)
        snow = pvlib.snow.coverage_nrel(
            wet * 2 * (air_c < 0), pd.Series(poa, time), pd.Series(air_c, time), tilt - k % 3 * 5
        ).to_numpy()
        cell_c = pvlib.temperature.sapm_cell(poa, air_c, 2, -3.47, -0.0594, 3)
        efficiency = pvlib.pvarray.pvefficiency_adr(poa, cell_c, 0.999, -5.5, 0.02, 0.07, 0.26)
        dc = 1.15 * generator.normal(1, 0.015) * poa / 1000 * efficiency
        dc *= (1 - dust * generator.uniform(0.7, 1.3)) * (1 - snow)
        assets[f"P{k}"] = {
            "power_kw": INVERTER_KW * pvlib.inverter.pvwatts(dc, 1 / 0.96),
            "irradiance_w_m2": sensor,
            "air_temperature_c": air_c,
        }
    return _recorded(generator, days, assets, 6, calm)


def daily(scada):
    """As a portal gives it: each asset's energy by day, and nothing else."""
    means = scada.group_by("asset", pl.col("time").dt.truncate("1d")).agg(pl.mean("power_kw"))
    return means.with_columns(interval_s=86_400.0).sort("asset", "time")


def hit(asset, first_day, end_day=9999):
    """The rows of an asset, or of all, on these days."""
    days = pl.col("time").is_between(sites.day(first_day), sites.day(end_day), "left")
    return days & (pl.col("asset") == asset) if asset else days


def scaled(scada, rows, factor, column="power_kw"):
    return scada.with_columns(pl.col(column) * pl.when(rows).then(factor).otherwise(1))


def night(context, day, after=None, **fields):
    """The power and findings stages on that day, as a plan that a later night can carry on from."""
    as_of = sites.day(day)
    records = SiteRecords(context.records.connection, start_of_day_utc(as_of, "UTC"))
    context = replace(context, as_of=as_of, records=records, previous=after, **fields)
    modelled = power.run(context)
    found = findings.run(replace(context, results=[*context.results, modelled]))
    provenance = Provenance.model_construct(artifacts=modelled.artifacts | found.artifacts)
    return Plan.model_construct(**dict(found), as_of=as_of, provenance=provenance)
