"""Services of an installed fuel generator, which fall due by its running hours."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from schemas.base import Note
from schemas.plan.due import WHOLE_SITE, DueWork, WorkResult
from schemas.site.sizing import GeneratorOffer
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.plant.calendar import YEAR_DAYS, monthly_means, months_from, start_of_day_utc
from tasks.plant.done import newest
from tasks.sizing.meters.supply import generator_hours

_RECENT = timedelta(days=60)
"""The end of the record, whose use is taken to go on."""
_LEAST_RECORD_HOURS = 48
_LAST_SERVICE = "sizing.generator.last_service"


@dataclass(frozen=True)
class _Use:
    share_by_month: FloatArray
    """Of the time that it runs."""
    record: pl.DataFrame
    measured: bool

    def hours_by_day(self, first: date, days: int) -> FloatArray:
        return 24 * self.share_by_month[months_from(first, days)]

    def hours_since(self, day: date, context: StageContext) -> float:
        """As measured, and at the usual rate where there is no record."""
        usual = self.hours_by_day(day, max((context.as_of - day).days, 0))
        since = self.record.filter(pl.col("time") >= start_of_day_utc(day, context.config.timezone))
        recorded, running = since.select("recorded", "running").sum().row(0)
        return float(running + usual.sum() * max(1 - recorded / max(24 * len(usual), 1), 0))


def due_work(context: StageContext, so_far: Sequence[DueWork]) -> WorkResult:
    generator = context.config.sizing.generator
    if generator is None or not generator.installed_kw:
        return WorkResult()
    if (use := _use(context, generator)) is None:
        text = (
            "The generator's services are not planned, as nothing shows how long it runs. Add its "
            "output (generator_kw), or demand and weather."
        )
        return WorkResult(warnings=[Note(code="generator_use_unknown", text=text)])
    job = _service(generator, context, use)
    last = newest((generator.last_service, context.done.last(job)))
    notes = []
    if not use.measured:
        text = (
            "The generator's running hours come from the simulated dispatch of the installed "
            "plant. A demand file with its output (generator_kw) would measure them."
        )
        notes.append(Note(code="generator_hours_simulated", text=text))
    if last is None:
        text = f"The generator's service is taken to be due now; set {_LAST_SERVICE}."
        notes.append(Note(code="generator_service_unknown", setting=_LAST_SERVICE, text=text))
    run_hours = None if last is None else use.hours_since(last, context)
    hours = use.hours_by_day(context.as_of, 2 * YEAR_DAYS)
    due = list(_series(job, generator.service_every_hours, run_hours, hours))
    return WorkResult(due=due, assumptions=notes)


def _use(context: StageContext, generator: GeneratorOffer) -> _Use | None:
    record = generator_hours(context.records.supply(), generator.installed_kw)
    recent = record.filter(pl.col("time") > pl.col("time").max() - _RECENT)
    recorded, running = recent.select("recorded", "running").sum().row(0)
    if recorded >= _LEAST_RECORD_HOURS:
        return _Use(np.full(12, running / recorded), record, measured=True)
    from tasks.sizing.site import installed_problem  # Late, as it loads the compiled kernels.

    if (problem := installed_problem(context)) is None:
        return None
    runs = np.sign(problem.trace(problem.appraise({})).generator_kwh)
    return _Use(problem.weights @ monthly_means(runs), record, measured=False)


def _service(generator: GeneratorOffer, context: StageContext, use: _Use) -> DueWork:
    hours, parts_cost = generator.service_every_hours, generator.service_parts_cost
    if parts_cost is None:
        upkeep = generator.upkeep_per_kw_hour * generator.installed_kw * hours
        parts_cost = max(upkeep - generator.service_crew_hours * context.prices.per_crew_hour, 0)
    return DueWork(
        asset=WHOLE_SITE,
        component="fuel_generator",
        action="service",
        origin="service",
        due=context.as_of,
        crew_hours=generator.service_crew_hours,
        parts_cost=round(parts_cost, 2),
        output_share=0.0,
        required_by="routine",
        has_deadline=True,
        why=f"it needs a service every {hours:,g} running hours",
        evidence=f"its {'measured' if use.measured else 'simulated'} running hours",
    )


def _series(
    job: DueWork, every_hours: float, run_hours: float | None, hours_by_day: FloatArray
) -> Iterator[DueWork]:
    """Each on the last day before its hours are used up."""
    total = np.append(0, np.cumsum(hours_by_day))

    def last_day(start: int, hours: float) -> int:
        return max(int(np.searchsorted(total, total[start] + hours, side="right")) - 1, start)

    if run_hours is None:
        day, clause = 0, "no record shows when it last had one"
    else:
        day = last_day(0, every_hours - run_hours)
        clause = f"it has run {run_hours:,.0f} since the last"
    next_job = replace(job, why=f"{job.why} and {clause}", has_deadline=run_hours is not None)
    while day < YEAR_DAYS:
        after = max(last_day(day, every_hours), day + 1)
        yield replace(next_job, due=job.due + timedelta(day)).every(after - day)
        day, next_job = after, job
