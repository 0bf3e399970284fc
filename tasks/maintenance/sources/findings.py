"""The work that findings call for."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, timedelta

from schemas.base import DAYS_PER_YEAR
from schemas.decisions import standing_decisions
from schemas.plan.data import DataResult
from schemas.plan.due import WHOLE_SITE, DueWork, WorkResult
from schemas.plan.findings import WHOLE_ASSET, Finding, FindingsResult, Remedy
from tasks.context import StageContext

_DAYS_TO_RECOVER = 14
"""Of records after a visit that mended something, before the finding asks for another."""


def due_work(context: StageContext, so_far: Sequence[DueWork]) -> WorkResult:
    due = []
    for finding in context.result(FindingsResult).findings:
        if finding.remedy:
            work = _work(context, finding, finding.remedy)
            due.append(replace(work, due=max(work.due, _quiet_until(context, finding, work))))
    return WorkResult(due=due)


def _work(context: StageContext, finding: Finding, remedy: Remedy) -> DueWork:
    """It is worth a year of the loss, if it succeeds."""
    settings, component = context.config.planning, finding.component or WHOLE_ASSET
    climbs = any(each.id == finding.asset for each in context.plant.assets_of("wind"))
    hours = remedy.crew_hours or settings.underperformance_crew_hours
    chance = remedy.success_fraction
    avoided = finding.cost_per_year * (
        settings.inspection_success_fraction if chance is None else chance
    )
    is_weak_asset = (finding.kind, component, finding.subject) == ("weak", WHOLE_ASSET, "")
    return DueWork(
        asset=finding.asset or WHOLE_SITE,
        component=component,
        action=remedy.action,
        origin="underperformance" if is_weak_asset else "finding",
        due=context.as_of,
        crew_hours=hours,
        parts_cost=remedy.parts_cost,
        downtime_hours=hours if climbs and finding.kind != "stopped" else 0.0,
        access="climb" if climbs else "ground",
        avoided_cost=avoided,
        delay_cost_per_day=avoided / DAYS_PER_YEAR,
        # Where no energy is lost yet, the cost is that of an assumed risk.
        basis="fitted" if finding.lost_kwh else "assumed",
        why=f'of the finding "{finding.title}", open since {finding.since}',
        evidence=finding.evidence,
        required_by="finding" if remedy.needs_person else None,
        urgent=remedy.urgent,
        interval_days=settings.inspection_valid_days,
        wanted_until=context.as_of,
        finding_id=finding.id,
        finding_kind=finding.kind,
        finding_severity=finding.severity,
    )


def _quiet_until(context: StageContext, finding: Finding, work: DueWork) -> date:
    """After a visit, the records must have had time to show whether it helped."""
    last = context.done.last(work)
    if last is None or last < finding.since:
        return date.min
    decisions = standing_decisions(context.decisions).values()
    visits = [d for d in decisions if d.verdict == "complete" and d.order.finding_id == finding.id]
    found = max(visits, key=lambda visit: visit.sequence).fault_found if visits else None
    soon = found or (found is None and work.urgent)
    behind_days = round(context.result(DataResult).data.freshness_days or 0)
    return last + timedelta((_DAYS_TO_RECOVER if soon else work.interval_days) + behind_days)
