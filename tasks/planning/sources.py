"""Turn what the other stages found into jobs."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

from schemas.plan.due import DueWork
from schemas.plan.hazard import ComponentRisk, HazardModel
from schemas.plan.hazard import Job as UnitJob
from schemas.plan.orders import Access
from schemas.plan.power import Underperformance
from schemas.site.planning import PlanningSettings
from schemas.wording import counted, words
from tasks.planning.jobs import YEAR_DAYS, Job, renews
from tasks.planning.prices import Prices
from tasks.plant.weibull import Weibull

WHOLE_ASSET = "general"
_LONGEST_EARLY_DAYS = 14
_EXPENSIVE_INSPECTIONS = 5


@dataclass(frozen=True)
class Hazards:
    """The hazard stage's result, looked up by asset."""

    models: Sequence[HazardModel]
    risks: Sequence[ComponentRisk]
    prices: Prices

    @cached_property
    def _models(self) -> dict[tuple[str, str, str], HazardModel]:
        return {(m.technology, m.component, m.mode): m for m in self.models}

    @cached_property
    def _risks(self) -> dict[tuple[str, str, str], ComponentRisk]:
        return {(r.asset, r.component, r.mode): r for r in self.risks}

    def model(self, work: Job | DueWork | ComponentRisk) -> HazardModel | None:
        return self._models.get((self.prices.technology(work.asset), work.component, work.mode))

    def risk(self, work: Job | DueWork) -> ComponentRisk | None:
        return self._risks.get((work.asset, work.component, work.mode))

    def unit_cost(self, asset: str, model: HazardModel, job: UnitJob) -> float:
        """Parts, labour and lost energy of a job on one unit, at a time of average output."""
        stop = job.downtime_hours * model.output_share_per_unit
        labour = job.crew_hours * self.prices.per_crew_hour
        return job.parts_cost + labour + stop * self.prices.stop_cost_per_hour(asset)


def policy_jobs(due: Sequence[DueWork], hazards: Hazards, as_of: date) -> list[Job]:
    return [_policy_job(work, hazards, as_of) for work in due]


def with_interval(job: Job, interval_days: float) -> Job:
    """Work may be brought forward by a quarter of its interval, up to two weeks."""
    early_days = min(int(interval_days // 4), _LONGEST_EARLY_DAYS)
    return replace(job, interval_days=max(round(interval_days), 1), early_days=early_days)


def _policy_job(work: DueWork, hazards: Hazards, as_of: date) -> Job:
    model, risk = hazards.model(work), hazards.risk(work)
    due = max(work.due, as_of)
    days_ahead = (due - as_of).days
    job = Job(
        asset=work.asset,
        component=work.component,
        mode=work.mode,
        action=work.action,
        due=due,
        crew_hours=work.crew_hours,
        parts_cost=work.parts_cost,
        downtime_hours=work.downtime_hours,
        output_share=work.output_share,
        avoided_cost=work.avoided_cost,
        delay_cost_per_day=max(work.delay_cost_per_day, 0.0),
        failure_chance=risk.failure_30_days.value if risk and work.action != "clean" else None,
        restoration=work.restoration,
        basis=work.basis,
        why=work.why.rstrip("."),
        evidence=_evidence(work, model),
        access=_access(work, model, hazards.prices.technology(work.asset)),
        required_by=work.required_by,
        spare_units=(model.units_per_asset if model else 1) if work.action == "replace" else 0,
    )
    # Where the year holds one occurrence only, the next is at least the rest of the year away.
    age_days = risk.age_days + days_ahead if risk and renews(work) else 0.0
    return with_interval(job, max(age_days, YEAR_DAYS - days_ahead, days_ahead))


def _access(work: DueWork, model: HazardModel | None, technology: str) -> Access:
    needed = model.access if model else ("climb" if technology == "wind" else "ground")
    return "climb" if needed == "lift" and not renews(work) else needed


def _evidence(work: DueWork, model: HazardModel | None) -> str:
    if work.action == "clean":
        return "an assumed soiling rate" if work.basis == "assumed" else "the measured soiling rate"
    failures = counted(model.failures, "recorded failure") if model else "the site's records"
    return {
        "fitted": f"a failure law fitted to {failures}",
        "blended": f"a starting failure law updated with {failures}",
        "assumed": "an assumed failure law that the site's records do not yet test",
    }[work.basis]


def stand_in_inspections(
    jobs: Iterable[Job], hazards: Hazards, settings: PlanningSettings, as_of: date
) -> tuple[list[Job], list[Job]]:
    """The jobs with an inspection for each costly renewal on an assumed law, and those renewals."""
    jobs = sorted(jobs, key=lambda job: job.due)
    kept, withheld = [], []
    inspected = {(job.asset, job.component) for job in jobs if job.action == "inspect"}
    for job in jobs:
        if not renews(job) or job.basis != "assumed" or job.required_by == "warranty":
            kept.append(job)
            continue
        inspection = _stand_in(job, hazards, settings, as_of)
        limit = settings.expensive_parts_cost
        if limit is None:
            prices = hazards.prices
            limit = _EXPENSIVE_INSPECTIONS * (prices.own_cost(inspection) + prices.visit)
        if job.parts_cost <= limit:
            kept.append(job)
            continue
        withheld.append(job)
        if (job.asset, job.component) not in inspected:
            inspected.add((job.asset, job.component))
            kept.append(inspection)
    return kept, withheld


def _stand_in(job: Job, hazards: Hazards, settings: PlanningSettings, as_of: date) -> Job:
    """Worth what it saves by turning a coming failure into planned work."""
    model, risk, days = hazards.model(job), hazards.risk(job), settings.inspection_valid_days
    if model and risk:
        law, units, work = (
            Weibull(model.shape, model.scale_days),
            model.units_per_asset,
            model.inspection,
        )
        failures = float(law.expected_failures(risk.age_days + (job.due - as_of).days, days))
        chance = -math.expm1(-failures * sum(risk.monthly_multiplier) / 12)
        gain = hazards.unit_cost(job.asset, model, model.corrective)
        gain -= hazards.unit_cost(job.asset, model, model.preventive)
        at_stake = units * chance * gain
    else:
        units, at_stake = 1, job.avoided_cost - hazards.prices.own_cost(job)
        hours = settings.underperformance_crew_hours
        work = UnitJob(parts_cost=0.0, crew_hours=hours, downtime_hours=hours)
    avoided_cost = settings.inspection_success_fraction * max(at_stake, 0.0)
    inspection = replace(
        job,
        action="inspect",
        origin="stand_in",
        parts_cost=work.parts_cost * units,
        crew_hours=work.crew_hours * units,
        downtime_hours=work.downtime_hours * units,
        output_share=model.output_share_per_unit if model else job.output_share,
        avoided_cost=avoided_cost,
        delay_cost_per_day=avoided_cost / days,
        restoration=None,
        access="climb" if job.access == "lift" else job.access,
        required_by=None,
        spare_units=0,
        why=f"the policy would {job.action} the {words(job.component)}, "
        "which is too costly to order unseen",
    )
    return with_interval(inspection, days)


def underperformance_job(
    found: Underperformance, prices: Prices, settings: PlanningSettings, as_of: date
) -> Job:
    per_day = found.loss_kwh_per_day * prices.per_kwh * settings.inspection_success_fraction
    climbs = prices.technology(found.asset) == "wind"
    return Job(
        asset=found.asset,
        component=WHOLE_ASSET,
        action="inspect",
        origin="underperformance",
        due=as_of,
        crew_hours=settings.underperformance_crew_hours,
        downtime_hours=settings.underperformance_crew_hours if climbs else 0.0,
        avoided_cost=per_day * settings.inspection_valid_days,
        delay_cost_per_day=per_day,
        basis="fitted",
        why=f"it has produced {found.loss_pct:.0f}% too little since {found.since}, "
        f"losing {found.loss_kwh_per_day:,.0f} kWh a day",
        evidence=f"its measured output against {found.compared_with}",
        access="climb" if climbs else "ground",
        interval_days=settings.inspection_valid_days,
        wanted_until=as_of + timedelta(settings.horizon_days - 1),
    )
