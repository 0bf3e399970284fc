"""Simulated PV sites with known laws, as the life-cycle stage receives them."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from schemas.plan import Plan, Provenance
from schemas.plan.data import Asset, DataResult
from schemas.plan.findings import FindingsResult
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult, Job
from schemas.plan.policy import Policy
from schemas.plan.power import YIELDS_ARTIFACT, Condition, Forecast, PowerResult
from tasks.maintenance.policies.health_state import nightly
from tasks.maintenance.sources import with_sources
from tests.support import stage_context

TODAY = date(2024, 3, 1)
BUILT = date(2019, 6, 1)
KWH_PER_KW_DAY = 5.0


def job(parts_cost, crew_hours=0.0, downtime_hours=0.0):
    return Job(parts_cost=parts_cost, crew_hours=crew_hours, downtime_hours=downtime_hours)


def law(component="inverter", shape=3.0, scale_days=1200.0, **fields):
    defaults = {
        "technology": "pv",
        "failures": 50,
        "basis": "fitted",
        "wears_out": shape > 1,
        "failure_restoration": 1.0,
        "corrective": job(10_000),
        "preventive": job(2_000),
        "inspection": job(400),
    }
    return HazardModel(component=component, shape=shape, scale_days=scale_days, **defaults | fields)


def yields(years=1, rain_every_days=None):
    hour = np.tile(np.arange(8760), years)
    sun = np.maximum(np.sin(2 * np.pi * (hour % 24 - 6) / 24), 0)
    sun *= KWH_PER_KW_DAY / 24 / sun.mean()
    rain = 10.0 * (hour % (24 * rain_every_days) == 0) if rain_every_days else None
    return pl.DataFrame(
        {"weather_year": 2020 + np.arange(years).repeat(8760), "hour": hour, "kw_per_kw": sun}
    ).with_columns(
        technology=pl.lit("pv"),
        champion=True,
        irradiance_w_m2=1000 * pl.col("kw_per_kw"),
        air_temperature_c=pl.lit(None, pl.Float64),
        wind_speed_m_s=pl.lit(None, pl.Float64),
        humidity_pct=pl.lit(None, pl.Float64),
        precipitation_mm=pl.lit(None, pl.Float64) if rain is None else pl.Series(rain),
    )


def events(*rows):
    """Each row: asset, component, kind, day and, if known, cost."""
    return pl.DataFrame(
        [
            (*row[:3], datetime(row[3].year, row[3].month, row[3].day, 12), *(row[4:] or [None]))
            for row in rows
        ],
        schema={
            "asset": pl.String,
            "component": pl.String,
            "kind": pl.String,
            "start_time": pl.Datetime,
            "cost": pl.Float64,
        },
        orient="row",
    )


def pv_site(
    folder,
    laws=(),
    *,
    as_of=TODAY,
    blocks=4,
    rated_kw=650.0,
    built=BUILT,
    renewed=None,
    settings=None,
    economics=None,
    soiling=None,
    weather=None,
    frames=None,
    after=None,
    threads=1,
):
    """`renewed` gives each block's last renewal; `after` is the result of the night before."""
    assets = [
        Asset(id=f"b{number:02}", technology="pv", rated_kw=rated_kw, commissioned=built)
        for number in range(blocks)
    ]
    unknown = {"value": 0.0, "low": 0.0, "high": 0.0}
    risks = [
        ComponentRisk(
            asset=asset.id,
            component=model.component,
            mode=model.mode,
            age_days=(as_of - (day or built)).days,
            last_renewed=day,
            **{f"failure_{days}_days": unknown for days in (30, 90, 365)},
        )
        for model in laws
        for asset, day in zip(assets, renewed or [None] * blocks, strict=True)
    ]
    config = {
        "kind": "pv",
        "rated_kw": rated_kw,
        "health_state": {"effort_factor": 0.25, **(settings or {})},
        "economics": economics or {},
    }
    context = stage_context(
        folder, as_of, config=config, assets=assets, frames=frames, threads=threads
    )
    power = PowerResult(
        power_models=[],
        forecast=Forecast(),
        condition=Condition(soiling=soiling),
        artifacts={
            YIELDS_ARTIFACT: context.store.put_frame(yields() if weather is None else weather)
        },
    )
    data = context.result(DataResult).data.model_copy(update={"freshness_days": 0.0})
    hazard = HazardResult(hazard_models=list(laws), component_risks=risks)
    previous = after and Plan.model_construct(
        as_of=as_of - timedelta(1),
        policy=Policy(governing="life_cycle", summary="", life_cycle=after.policies),
        provenance=Provenance.model_construct(artifacts=after.artifacts),
    )
    return replace(context, results=[DataResult(data=data), power, hazard], previous=previous)


def plan(context):
    """The policy, with the cleanings and the warranty work that go with it."""
    result = nightly.plan(context)
    context = replace(context, results=[*context.results, FindingsResult(), result])
    return result.model_copy(update={"due": with_sources(context, result).due})
