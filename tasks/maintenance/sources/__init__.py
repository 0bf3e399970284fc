"""Sources of work. All of them always run, whichever policy governs renewals.

Each is `due_work(context, so_far) -> WorkResult`, where `so_far` is the work that is already due.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from operator import attrgetter

from schemas.base import Note
from schemas.plan.due import DueWork, WorkResult
from tasks.context import StageContext
from tasks.maintenance.sources import cleaning, findings, generator, services, warranty

SOURCES: tuple[Callable[[StageContext, Sequence[DueWork]], WorkResult], ...] = (
    findings.due_work,
    services.due_work,
    generator.due_work,
    warranty.due_work,
    cleaning.due_work,
)
_MOST_JOBS_OF_A_KIND = 800
_RANK = attrgetter("due", "asset", "component", "mode", "action")


def with_sources(context: StageContext, renewals: WorkResult) -> WorkResult:
    results = [renewals]
    for source in SOURCES:
        results.append(source(context, [work for result in results for work in result.due]))
    assumptions = [note for result in results for note in result.assumptions]
    most, seen = max(2, _MOST_JOBS_OF_A_KIND // max(len(context.assets), 1)), Counter[object]()
    due = []
    for work in sorted((work for result in results for work in result.due), key=_RANK):
        seen[key := (work.asset, work.component, work.mode, work.action, work.finding_id)] += 1
        if seen[key] <= most or work.origin == "service":
            due.append(work)
    if len(due) < seen.total():
        text = f"Only the next {most} of each repeating job are listed and budgeted."
        assumptions.append(Note(code="repeats_cut", text=text))
    warnings = [note for result in results for note in result.warnings]
    return WorkResult(due=due, warnings=warnings, assumptions=assumptions)
