"""Simulated wind sites for the nightly policy."""

from datetime import date, timedelta
from types import SimpleNamespace

from schemas.base import Estimate
from schemas.plan.data import Asset
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult, Job
from schemas.plan.power import Forecast, ForecastDay, PowerResult
from tests.support import stage_context

TODAY = date(2024, 3, 10)
SEASONS = [1.6, 1.4, 1.2, 1.0, 0.8, 0.6, 0.5, 0.6, 0.8, 1.0, 1.2, 1.3]


def job(parts_cost, crew_hours=4.0, downtime_hours=4.0):
    return Job(parts_cost=parts_cost, crew_hours=crew_hours, downtime_hours=downtime_hours)


def model(component, shape, scale_days, parts_cost, **fields):
    defaults = {
        "technology": "wind",
        "failures": 30,
        "basis": "fitted",
        "wears_out": shape > 1,
        "failure_restoration": 1.0,
        "corrective": job(parts_cost, 16, 200),
        "preventive": job(0.7 * parts_cost, 8, 8),
        "inspection": job(100),
    }
    return HazardModel(component=component, shape=shape, scale_days=scale_days, **defaults | fields)


MODELS = [
    model("gearbox", 5.0, 2500, 60_000),
    model("pitch", 6.0, 500, 4_000),
    model("converter", 1.0, 900, 2_000, mode="minor", failure_restoration=0.0),
    model("controller", 1.0, 20, 0, mode="trip", corrective=job(0, 0, 0.5)),
]


def night(folder, *, days_on=0, turbines=4, models=MODELS, previous=None, threads=1, **config):
    """The same farm `days_on` days later, with no work done. `previous` is a stage result."""
    as_of, chance = TODAY + timedelta(days_on), Estimate(value=0, low=0, high=0)
    assets = [
        Asset(id=f"T{n}", technology="wind", rated_kw=2000 + n, commissioned=date(2014, 1, 1))
        for n in range(turbines)
    ]
    risks = [
        ComponentRisk(
            asset=asset.id,
            component=law.component,
            mode=law.mode,
            age_days=round(min(law.scale_days, 5000) * (0.1 + 0.55 * n / turbines)) + days_on,
            monthly_multiplier=[value * (0.6 + 0.8 * n / turbines) for value in SEASONS],
            failure_30_days=chance,
            failure_90_days=chance,
            failure_365_days=chance,
        )
        for n, asset in enumerate(assets)
        for law in models
    ]
    daily = [
        ForecastDay(
            date=(day := as_of + timedelta(ahead)),
            source="climatology",
            kwh_per_kw={"wind": 8 * SEASONS[day.month - 1]},
            working_hours_kwh_per_kw={"wind": 3},
        )
        for ahead in range(365)
    ]
    results = [
        HazardResult(hazard_models=models, component_risks=risks),
        PowerResult(power_models=[], forecast=Forecast(daily=daily)),
    ]
    plan = previous and SimpleNamespace(
        policy=SimpleNamespace(life_cycle=previous.policies),
        provenance=SimpleNamespace(artifacts=previous.artifacts),
    )
    return stage_context(
        folder, as_of, config=config, assets=assets, results=results, previous=plan, threads=threads
    )
