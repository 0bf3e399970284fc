"""A small made-up site on which the planning stage runs alone."""

from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl

from schemas.base import Estimate
from schemas.decisions import Decision
from schemas.plan import Plan, Provenance
from schemas.plan.data import Asset, DataReport
from schemas.plan.due import DueWork, WorkResult
from schemas.plan.findings import Finding, FindingsResult, Remedy
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult, Job
from schemas.plan.life_cycle import LifeCycleResult
from schemas.plan.policy import MaintenanceResult, Policy
from schemas.plan.power import Condition, Forecast, ForecastDay, PowerResult
from schemas.plan.sizing import SizingResult
from tasks.maintenance.doubts import vetted
from tasks.maintenance.sources import with_sources
from tasks.planning import stage
from tests.support import stage_context, texts

MONDAY = date(2024, 1, 1)
GEARBOX = HazardModel(
    component="gearbox",
    technology="wind",
    failures=12,
    shape=3,
    scale_days=3000,
    basis="fitted",
    wears_out=True,
    corrective=Job(parts_cost=200_000, crew_hours=40, downtime_hours=240),
    preventive=Job(parts_cost=100_000, crew_hours=16, downtime_hours=16),
    inspection=Job(parts_cost=0, crew_hours=2, downtime_hours=2),
    access="lift",
)


def day(offset):
    return MONDAY + timedelta(offset)


def work(asset="T1", due=7, **fields):
    usual = {
        "component": "pitch",
        "action": "replace",
        "parts_cost": 1000,
        "crew_hours": 4,
        "downtime_hours": 4,
        "avoided_cost": 10_000,
        "delay_cost_per_day": 10,
        "basis": "fitted",
        "why": "it is worn",
    }
    fields = usual | fields
    implied = {
        "evidence": "its record",
        "access": "lift" if fields["component"] == "gearbox" else "climb",
        "spare_units": int(fields["action"] == "replace"),
    }
    return DueWork(asset=asset, due=day(due), **(implied | fields)).every(max(365 - due, due))


def finding(asset="T2", **fields):
    usual = {
        "id": f"F-{asset}",
        "kind": "weak",
        "since": day(-20),
        "title": "9% weak",
        "text": "It is weak.",
        "evidence": "its output against 2 neighbours",
        "cost_per_year": 25_000,
        "remedy": Remedy(),
    }
    return Finding(asset=asset, **usual | fields)


def risk(asset="T1", age_days=2500):
    chance = Estimate(value=0.02, low=0.01, high=0.03)
    chances = {f"failure_{days}_days": chance for days in (30, 90, 365)}
    return ComponentRisk(asset=asset, component="gearbox", age_days=age_days, **chances)


@dataclass
class Farm:
    """Days are offsets from `MONDAY`. Each call of `plan` follows on from the one before."""

    due: list = field(default_factory=list)
    planning: dict = field(default_factory=dict)
    economics: dict = field(default_factory=dict)
    turbines: int = 3
    plant: dict = field(default_factory=lambda: {"technology": "wind", "rated_kw": 2000})
    wind: dict = field(default_factory=dict)
    yields: dict = field(default_factory=dict)
    loads: dict | None = None
    forecast_days: int = 14
    models: list = field(default_factory=list)
    risks: list = field(default_factory=list)
    findings: list = field(default_factory=list)
    power_models: list = field(default_factory=list)
    events: list = field(default_factory=list)
    decisions: list = field(default_factory=list)
    previous: Plan | None = None

    def context(self, today=0):
        daily = [
            ForecastDay(
                date=day(each),
                source="weather" if each < today + self.forecast_days else "climatology",
                kwh_per_kw={"wind": 3 * self.yields.get(each, 2.0)},
                working_hours_kwh_per_kw={"wind": self.yields.get(each, 2.0)},
                wind_speed_m_s=self.wind.get(each, 6.0),
                load_kwh=None if self.loads is None else self.loads.get(each, 35_000),
            )
            for each in range(today, today + 365)
        ]
        assets = [
            Asset(id=f"T{n + 1}", commissioned=date(2015, 1, 1), **self.plant)
            for n in range(self.turbines)
        ]
        rows = [(*what, datetime(*day(when).timetuple()[:3], 9)) for *what, when in self.events]
        columns = ["asset", "component", "kind", "start_time"]
        context = stage_context(
            Path("unused"),
            day(today),
            config={"planning": self.planning, "economics": {"visit_cost": 800, **self.economics}},
            assets=assets,
            frames={"incidents": pl.DataFrame(rows, columns, orient="row")} if rows else None,
            results=[
                PowerResult(
                    power_models=self.power_models,
                    forecast=Forecast(daily=daily),
                ),
                HazardResult(hazard_models=self.models, component_risks=self.risks),
                SizingResult(sizing=None),
                FindingsResult(findings=self.findings),
                LifeCycleResult(),
            ],
            previous=self.previous,
            decisions=self.decisions,
        )
        due = [replace(work, due=max(work.due, day(today))) for work in self.due]
        due = with_sources(context, WorkResult(due=vetted(context.plant, due))).due
        wanted = MaintenanceResult(policy=Policy(governing="periodic", summary=""), due=due)
        return replace(context, results=[*context.results, wanted])

    def plan(self, today=0):
        result = stage.run(self.context(today))
        fields = {name: value for name, value in result if name in Plan.model_fields}
        fields |= {name: texts(fields[name]) for name in ("warnings", "assumptions")}
        self.previous = Plan(
            **fields,
            site="site",
            name="Site",
            kind="wind",
            timezone="UTC",
            currency="EUR",
            simulated=True,
            run_id=f"{today + 1:06}-{day(today)}",
            as_of=day(today),
            published_at=datetime.now(UTC),
            provenance=Provenance(
                input_hashes={},
                config_hash="",
                code_hash="",
                seed=0,
                version="",
                fingerprint="",
                last_decision=len(self.decisions),
            ),
            policy=Policy(governing="periodic", summary=""),
            sizing=None,
            hazard_models=self.models,
            component_risks=self.risks,
            power_models=self.power_models,
            condition=Condition(),
            forecast=Forecast(),
            data=DataReport(),
        )
        return self.previous

    def decide(self, order, verdict, when=None, **fields):
        self.decisions.append(
            Decision(
                sequence=len(self.decisions) + 1,
                verdict=verdict,
                order=order,
                run_id="",
                day=None if when is None else day(when),
                by="operator",
                **fields,
                at=datetime.now(UTC),
            )
        )
