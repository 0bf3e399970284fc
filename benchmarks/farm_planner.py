"""The product's own stages, run in memory on what an operator could observe of a simulated farm."""

from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime, time
from pathlib import Path
from time import process_time
from typing import Any

import polars as pl

from benchmarks import farm_world as truth
from benchmarks.farm_world import Request, Work, World, date_of, day_of
from benchmarks.records import records_of
from schemas.base import StageResult
from schemas.decisions import Decision, Verdict
from schemas.plan import Plan, Provenance
from schemas.plan.data import Asset, DataReport, DataResult
from schemas.plan.findings import FindingsResult
from schemas.plan.orders import WorkOrder
from schemas.plan.power import Forecast, ForecastDay, PowerResult
from schemas.plan.sizing import SizingResult
from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import SiteRun, StageContext
from tasks.digests import code_hash, settings_digest
from tasks.publish.assembly import assemble
from tasks.stages import STAGES
from warehouse.artifacts import ArtifactStore
from warehouse.records import SiteRecords

_STAGES = [each for each in STAGES if each.name not in ("power", "findings", "sizing")]


def farm_config(world: World, life_years: float, **tables: dict[str, Any]) -> SiteConfig:
    """The site's prices and crews are given. Its failure laws are not."""
    components: dict[str, Any] = {
        name: {
            "corrective": asdict(part.corrective),
            "preventive": asdict(part.preventive),
            "access": part.access,
        }
        for name, part in world.parts.items()
    }
    return SiteConfig.model_validate(
        {
            **tables,
            "kind": "wind",
            "rated_kw": truth.RATED_KW,
            "timezone": "UTC",
            "simulated": True,
            "commissioned": truth.COMMISSIONED,
            "components": {"main_bearing": {"enabled": False}} | components,
            "hazard": {"failures_renew": True},
            "planning": {"crews": world.crews, **tables.get("planning", {})},
            "economics": {
                "energy_price_per_mwh": truth.PRICE_PER_KWH * 1000,
                "crew_cost_per_hour": truth.CREW_COST_PER_HOUR,
                "visit_cost": truth.VISIT_COST,
                "discount_rate_per_year": 0.0,
                "life_years": life_years,
            },
        }
    )


def asset_id(turbine: int) -> str:
    return f"T{turbine:02}"


def request_of(order: WorkOrder, today: int) -> Request:
    work = Work(order.cost_parts.parts, order.crew_hours, order.downtime_hours)
    turbine, day = int(order.asset[1:]), day_of(order.date)
    return Request(day, turbine, order.component, order.action, work, order.access, today, order.id)


def plan_of(run: SiteRun, results: Sequence[StageResult]) -> Plan:
    """A plan with as much provenance as the next night reads."""
    provenance = Provenance.model_construct(
        config_hash=settings_digest(run.config),
        code_hash=code_hash(),
        last_decision=len(run.decisions),
        artifacts={name: key for result in results for name, key in result.artifacts.items()},
    )
    return assemble(run, str(run.as_of), provenance, results)


def decision_on(
    order: WorkOrder, verdict: Verdict, day: date | None, earlier: Sequence[Decision]
) -> Decision:
    return Decision(
        sequence=len(earlier) + 1,
        verdict=verdict,
        order=order,
        run_id=str(order.planned_on),
        day=day,
        by="the simulated operator",
        at=datetime.now(UTC),
    )


@dataclass
class Planner:
    world: World
    config: SiteConfig
    folder: Path
    plan: Plan | None = None
    decisions: list[Decision] = field(default_factory=list)
    cpu_s: Counter[str] = field(default_factory=Counter)

    def replan(self) -> Plan:
        site = SitePaths(self.folder, "farm")
        run = SiteRun(site, self.config, date_of(self.world.today), self.decisions)
        results: list[StageResult] = [
            self._data(),
            self._power(),
            FindingsResult(),
            SizingResult(sizing=None),
        ]
        with closing(self._records(run.until)) as records:
            for stage in _STAGES:
                context = StageContext(
                    **vars(run),
                    records=records,
                    store=ArtifactStore(site.artifacts),
                    results=list(results),
                    previous=self.plan,
                )
                started = process_time()
                results.append(stage.compute(context))
                self.cpu_s.update({stage.name: process_time() - started})
        self.plan = plan_of(run, results)
        return self.plan

    def decide(self, order: WorkOrder, verdict: Verdict, day: date | None = None) -> None:
        self.decisions.append(decision_on(order, verdict, day, self.decisions))

    def _data(self) -> DataResult:
        same = {"technology": "wind", "rated_kw": truth.RATED_KW, "commissioned": date_of(0)}
        ids = map(asset_id, range(self.world.turbines))
        assets = [Asset.model_validate({"id": each, "has_scada": False, **same}) for each in ids]
        return DataResult(data=DataReport(assets=assets))

    def _power(self) -> PowerResult:
        weather, today, daily = self.world.weather, self.world.today, []
        for day in range(today, today + 365):
            wind_m_s, factor = weather.usual_wind_m_s[day], weather.usual_capacity_factor[day]
            if foreseen := day < today + truth.FORECAST_DAYS:
                wind_m_s = weather.forecast_m_s(today, day)
                factor = truth.capacity_factor(wind_m_s)
            daily.append(
                ForecastDay(
                    date=date_of(day),
                    source="weather" if foreseen else "climatology",
                    kwh_per_kw={"wind": 24 * factor},
                    working_hours_kwh_per_kw={"wind": 8 * factor},
                    wind_speed_m_s=wind_m_s,
                )
            )
        return PowerResult(power_models=[], forecast=Forecast(daily=daily))

    def _records(self, until: datetime) -> SiteRecords:
        rows = [
            (asset_id(turbine), component, kind, datetime.combine(date_of(day), time(9)), "log")
            for day, turbine, component, kind in self.world.log
        ]
        columns = ["asset", "component", "kind", "start_time", "source"]
        window = {"start_time": [datetime.combine(date_of(0), time())], "end_time": [until]}
        return records_of(
            until,
            incidents=pl.DataFrame(rows, columns, orient="row"),
            log_windows=pl.DataFrame(window),
        )
