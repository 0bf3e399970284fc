"""Simulate a site from known parameters, and write the files that it would have recorded."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
import tomlkit

from schemas.base import Technology
from schemas.site import SiteConfig
from schemas.site.sizing import GeneratorOffer
from schemas.workspace import SitePaths
from tasks.arrays import FloatArray
from tasks.plant.calendar import start_of_day_utc
from tasks.power.models.curves import pv_kw_per_kw, wind_kw_per_kw
from tasks.power.technology import Equipment
from warehouse.atomic import write_atomically
from wattkeep.demo.faults import TrueFault, status_log, with_fault, with_temperatures
from wattkeep.demo.weather import TrueClimate, simulate_demand, simulate_weather

FORECAST_DAYS = 10
_DAYS_SINCE_SERVICE = 6
_EVENT_COLUMNS = ("asset", "component", "mode", "kind", "start_time", "end_time")


@dataclass(frozen=True)
class TrueMode:
    """How one unit really fails. It is replaced when it does."""

    component: str
    shape: float
    scale_days: float
    downtime_hours: float
    mode: str = "major"
    wind_effect: float = 0.0
    """The hazard is multiplied by exp(wind_effect × tanh((daily wind in m/s − 7) / 3))."""


@dataclass(frozen=True)
class SimulatedSite:
    technology: Technology
    assets: int
    settings: Mapping[str, Any]
    """For `site.toml`: the name, rating and zone, and whatever the owner would know."""
    climate: TrueClimate
    modes: Sequence[TrueMode]
    age_days: int
    scada_days: int = 400
    load_kw: Sequence[float] | None = None
    soiling_per_day: float = 0.0
    cleaning_every_days: int | None = None
    faults: Sequence[TrueFault] = ()
    seed: int = 0

    @property
    def asset_ids(self) -> list[str]:
        prefix = "WT" if self.technology == "wind" else "PV"
        return [f"{prefix}{number:02d}" for number in range(1, self.assets + 1)]


def _failure_days(
    mode: TrueMode, multiplier: FloatArray, random: np.random.Generator
) -> list[float]:
    """Each failure comes when the hazard gathered since the last reaches an exponential draw."""
    days: list[float] = []
    start = 0
    while start < len(multiplier):
        ages = np.arange(len(multiplier) - start + 1)
        gathered = np.cumsum(np.diff((ages / mode.scale_days) ** mode.shape) * multiplier[start:])
        day = start + int(np.searchsorted(gathered, random.exponential()))
        if day < len(multiplier):
            days.append(day + random.random())
        start = day + 1 + int(mode.downtime_hours / 24)
    return days


def _events(
    site: SimulatedSite, weather: pl.DataFrame, random: np.random.Generator
) -> pl.DataFrame:
    first: datetime = weather["time"][0]
    wind = weather["wind_speed_m_s"].to_numpy()[: 24 * site.age_days].reshape(-1, 24).mean(axis=1)
    rows: list[tuple[Any, ...]] = []
    for asset in site.asset_ids:
        # No crew comes by while a fault stands, or it would have been mended.
        quiet_days = max((2 * f.days for f in site.faults if f.asset == asset), default=0)
        for mode in site.modes:
            part = (asset, mode.component, mode.mode)
            rows.append((asset, mode.component, None, "installed", first, first))
            multiplier = np.exp(mode.wind_effect * np.tanh((wind - 7) / 3))
            for day in _failure_days(mode, multiplier[: site.age_days - quiet_days], random):
                start = first + timedelta(minutes=int(1440 * day))
                end = start + timedelta(hours=mode.downtime_hours)
                rows += [(*part, "failure", start, end), (*part, "replacement", end, end)]
        for day in _cleaning_days(site):
            moment = first + timedelta(day)
            rows.append((asset, "soiling", None, "cleaning", moment, moment))
    events = pl.DataFrame(rows, _EVENT_COLUMNS, orient="row", infer_schema_length=None)
    return events.unique(maintain_order=True).sort("start_time", maintain_order=True)


def _cleaning_days(site: SimulatedSite) -> range:
    every = site.cleaning_every_days or site.age_days
    return range(every, site.age_days, every)


def _clean_share(site: SimulatedSite, weather: pl.DataFrame) -> FloatArray:
    hour = np.arange(len(weather))
    cleaned = weather["precipitation_mm"].to_numpy() > 0
    cleaned[[24 * day for day in _cleaning_days(site)]] = True
    dirty_days = (hour - np.maximum.accumulate(hour * cleaned)) / 24
    return np.asarray((1 - site.soiling_per_day) ** dirty_days)


def _scada(
    site: SimulatedSite,
    config: SiteConfig,
    weather: pl.DataFrame,
    events: pl.DataFrame,
    random: np.random.Generator,
) -> pl.DataFrame:
    if site.technology == "pv":
        weather = weather.with_columns(clean=_clean_share(site, weather))
    recent = weather.tail(24 * site.scada_days)
    hours, times = len(recent), recent["time"].to_numpy()
    temperature_c = recent["air_temperature_c"].to_numpy()
    frames = []
    for asset in site.asset_ids:
        if site.technology == "wind":
            signal = "wind_speed_m_s"
            resource = recent[signal].to_numpy() * random.normal(1, 0.05, hours)
            output = wind_kw_per_kw(resource, Equipment.of(config, "wind").curve)
        else:
            signal = "irradiance_w_m2"
            resource = recent[signal].to_numpy() * random.normal(1, 0.01, hours)
            output = pv_kw_per_kw(resource, temperature_c)
            output = output * (1 - config.pv.losses_fraction) * recent["clean"].to_numpy()
        output = output * random.normal(1, 0.015, hours)
        stops = events.filter(asset=asset, kind="failure")
        for start, end in stops.select("start_time", "end_time").to_numpy():
            output[(times >= start) & (times < end)] = 0
        columns = {"power_kw": output * config.rated_kw, signal: resource}
        shared = recent.select("time", "air_temperature_c", asset=pl.lit(asset))
        frames.append(shared.with_columns(**columns))
    if any(fault.kind == "overheating" for fault in site.faults):
        frames = [with_temperatures(frame, config.rated_kw, random) for frame in frames]
    scada = pl.concat(frames).select("time", "asset", pl.exclude("time", "asset"))
    for fault in site.faults:
        scada = with_fault(scada, fault, recent["time"][-1] + timedelta(hours=1))
    return scada


def _with_generator(
    demand: pl.DataFrame, scada: pl.DataFrame, generator: GeneratorOffer
) -> pl.DataFrame:
    """Without a battery, it runs whenever the plant makes less than the load."""
    made = scada.group_by("time").agg(pl.col("power_kw").sum())
    missing, rating = pl.col("load_kw") - pl.col("power_kw"), generator.installed_kw
    output = missing.clip(generator.min_load_fraction * rating, rating) * (missing > 0)
    joined = demand.join(made, "time", how="left", maintain_order="left")
    return joined.select(*demand.columns, generator_kw=output)


def simulate(site: SimulatedSite, as_of: date) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    """The site's settings, and its tables by name. Only the weather goes on past `as_of`."""
    commissioned = as_of - timedelta(site.age_days)
    settings = {
        "kind": site.technology,
        "simulated": True,
        "latitude": site.climate.latitude,
        "longitude": site.climate.longitude,
        "commissioned": commissioned,
        **site.settings,
    }
    config = SiteConfig.model_validate(settings)
    random = np.random.default_rng(site.seed)
    end = start_of_day_utc(as_of, config.timezone)
    start = end - timedelta(site.age_days)
    last = end + timedelta(FORECAST_DAYS)
    hours = pl.datetime_range(start, last, "1h", closed="left", eager=True)
    weather = simulate_weather(site.climate, hours, random)
    past = weather.filter(pl.col("time") < end)
    events = _events(site, past, random)
    tables = {
        "weather": weather,
        "scada": _scada(site, config, past, events, random),
        "events": events.filter(pl.col("start_time") < end),
    }
    if any(fault.kind == "standing_alarm" for fault in site.faults):
        tables["status"] = status_log(site.faults, site.asset_ids, end)
    if site.load_kw:
        tables["demand"] = simulate_demand(
            site.load_kw, site.climate, past["time"].tail(8760), random
        )
    if generator := config.sizing.generator:
        tables["demand"] = _with_generator(tables["demand"], tables["scada"], generator)
        serviced = {"last_service": as_of - timedelta(_DAYS_SINCE_SERVICE)}
        sizing = settings["sizing"]
        settings["sizing"] = sizing | {"generator": sizing["generator"] | serviced}
    return settings, tables


def write_table(paths: SitePaths, name: str, table: pl.DataFrame) -> None:
    text = table.write_csv(datetime_format="%Y-%m-%dT%H:%M:%SZ", float_precision=3)
    write_atomically(paths.inbox / f"simulated_{name}.csv", text)


def write_site(paths: SitePaths, site: SimulatedSite, as_of: date) -> None:
    """The inbox, `site.toml`, and the true parameters as `truth.json`."""
    settings, tables = simulate(site, as_of)
    for name, table in tables.items():
        write_table(paths, name, table)
    truth = {name: value for name, value in asdict(site).items() if name != "settings"}
    write_atomically(paths.folder / "truth.json", json.dumps(truth, indent=2))
    header = "# A simulated site. truth.json holds the parameters that it was simulated with.\n"
    # Last, since this file is what makes it a site.
    write_atomically(paths.config_file, header + tomlkit.dumps(settings))
