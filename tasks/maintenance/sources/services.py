"""Statutory, warranty and routine work, from `[planning.services]`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta

from schemas.plan.data import Asset
from schemas.plan.due import DueWork, WorkResult
from schemas.site.planning import ServiceSettings
from tasks.context import StageContext
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.done import DoneWork, newest

_LONGEST_DEFAULT_EARLY_DAYS = 30


def due_work(context: StageContext, so_far: Sequence[DueWork]) -> WorkResult:
    return WorkResult(
        due=[
            job
            for name, service in context.config.planning.services.items()
            for asset in context.assets
            if not service.assets or asset.id in service.assets
            for job in _series(name, service, asset, context.as_of, context.done)
        ]
    )


def _series(
    name: str, service: ServiceSettings, asset: Asset, as_of: date, done: DoneWork
) -> Iterator[DueWork]:
    """Every occurrence that could fall within the year, even if each is done at its earliest."""
    interval = timedelta(service.interval_days)
    early_days = service.early_days
    if early_days is None:
        early_days = min(service.interval_days // 4, _LONGEST_DEFAULT_EARLY_DAYS)
    early_days = min(early_days, service.interval_days // 2)
    downtime_hours = service.downtime_hours
    job = DueWork(
        asset=asset.id,
        component=service.component or name,
        action=service.action,
        origin="service",
        due=as_of,
        crew_hours=service.crew_hours,
        parts_cost=service.parts_cost,
        downtime_hours=service.crew_hours if downtime_hours is None else downtime_hours,
        access=service.access or ("climb" if asset.technology == "wind" else "ground"),
        required_by=service.kind,
        has_deadline=True,
        early_days=early_days,
        interval_days=service.interval_days,
        spare_units=int(service.action == "replace"),
        wanted_until=service.until,
        why=f"the {service.kind} interval is {service.interval_days} days",
        evidence=f"the setting planning.services.{name}",
    )
    last = newest((service.last_done, done.last(job)))
    if not last and not asset.commissioned_assumed and asset.commissioned + interval >= as_of:
        last = asset.commissioned
    due = last + interval if last else as_of
    # A habit sets no deadline that could have been missed.
    is_late_routine = service.kind == "routine" and due < as_of
    due = as_of if is_late_routine else due
    if max(due, as_of) > (service.until or date.max):
        return
    if last and not is_late_routine:
        yield replace(job, due=due)
    else:
        clause = (
            f"the last on record was on {last}" if last else "no record shows when it was last done"
        )
        yield replace(job, has_deadline=False, why=f"{job.why} and {clause}")
    for turn in range(1, 1 + YEAR_DAYS // (service.interval_days - early_days)):
        yield replace(job, due=due + turn * interval)
