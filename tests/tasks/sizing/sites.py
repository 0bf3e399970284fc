"""Simulated weather, demand and hazard results for the sizing and maintenance stages."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from schemas.base import Estimate
from schemas.plan.data import Asset
from schemas.plan.findings import FindingsResult
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult, Job
from schemas.plan.life_cycle import LifeCycleResult
from schemas.plan.power import YIELDS_ARTIFACT, Forecast, PowerResult
from tasks.maintenance import stage as maintenance
from tasks.sizing import stage as sizing
from tests.support import stage_context

AS_OF = date(2024, 3, 10)
HOURS = np.arange(8760)
ANY_CHANCE = Estimate(value=0.1, low=0.1, high=0.1)


def series(seed, hours=8760):
    """Load, PV yield and wind yield, with an evening peak, dull days and a windy January."""
    random, hour = np.random.default_rng(seed), np.arange(hours)
    daily = random.uniform(0.2, 1, (2, hours // 24 + 1))[:, hour // 24]
    load = 10 + 6 * np.cos((hour - 20) * np.pi / 12) + random.uniform(0, 3, hours)
    sun = 0.8 * np.maximum(np.sin((hour - 6) * np.pi / 12), 0) * daily[0]
    season = 0.7 + 0.3 * np.cos(hour * 2 * np.pi / 8760)
    return load, sun, daily[1] ** 2 * random.uniform(0.5, 1, hours) * season


def demand(start=datetime(2023, 1, 1), hours=8760):
    times = pl.datetime_range(start, start + timedelta(hours=hours - 1), "1h", eager=True)
    return pl.DataFrame({"time": times, "interval_s": 3600.0, "load_kw": series(1, hours)[0]})


def yields(technologies, years=1):
    """The champion `physical`, and an `analytical` model that is 20% more hopeful."""
    return pl.concat(
        pl.DataFrame(
            {
                "weather_year": 2020 + year,
                "hour": HOURS,
                "technology": technology,
                "model": model,
                "champion": model == "physical",
                "kw_per_kw": factor * series(year)[1 if technology == "pv" else 2],
                "wind_speed_m_s": 3 + 9 * series(year)[2] ** 0.5,
                "irradiance_w_m2": 1200 * series(year)[1],
                "air_temperature_c": 12 - 9 * np.cos(HOURS * 2 * np.pi / 8760),
                "humidity_pct": None,
            }
        )
        for technology in technologies
        for year in range(years)
        for model, factor in (("physical", 1.0), ("analytical", 1.2))
    )


def model(component="gearbox", shape=3.0, scale_days=2000.0, price=1000.0, **fields):
    return HazardModel(
        **{
            "component": component,
            "technology": "wind",
            "failures": 0,
            "shape": shape,
            "scale_days": scale_days,
            "basis": "fitted",
            "wears_out": shape > 1,
            "corrective": Job(parts_cost=4 * price, crew_hours=10, downtime_hours=120),
            "preventive": Job(parts_cost=price, crew_hours=4, downtime_hours=8),
            "inspection": Job(parts_cost=0, crew_hours=1, downtime_hours=0),
            **fields,
        }
    )


def context(folder, models, *, born=(), as_of=AS_OF, load=None, weather=None, **settings):
    """One asset for each date in `born`, with every part as old as the asset."""
    config = {"kind": "wind", "rated_kw": 20, **settings}
    technology = "pv" if config["kind"] == "pv" else "wind"
    assets = [
        Asset(id=f"A{n}", technology=technology, rated_kw=config["rated_kw"], commissioned=day)
        for n, day in enumerate(born, 1)
    ]
    risks = [
        ComponentRisk(
            asset=asset.id,
            component=law.component,
            mode=law.mode,
            age_days=(as_of - asset.commissioned).days,
            **{f"failure_{days}_days": ANY_CHANCE for days in (30, 90, 365)},
        )
        for asset in assets
        for law in models
        if law.technology == technology
    ]
    frames = None if load is None else {"demand": load}
    bare = stage_context(folder, as_of, config=config, assets=assets, frames=frames)
    if weather is None:
        weather = yields(["pv", "wind"] if config["kind"] == "hybrid" else [technology])
    artifacts = {YIELDS_ARTIFACT: bare.store.put_frame(weather)}
    power = PowerResult(power_models=[], forecast=Forecast(), artifacts=artifacts)
    hazard = HazardResult(hazard_models=models, component_risks=risks)
    return replace(bare, results=[*bare.results, power, hazard])


def maintain(site, life_cycle=None):
    results = [*site.results, sizing.run(site), FindingsResult(), life_cycle or LifeCycleResult()]
    return maintenance.run(replace(site, results=results))
