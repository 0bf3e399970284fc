"""The logs' part of the plan."""

from schemas.base import Note
from schemas.plan.events import EventsReport
from tasks.context import SiteRun
from tasks.ingest.events.history import run_digest
from tasks.ingest.events.summary import Summary
from warehouse import events as store
from warehouse.connection import Connection


def events_report(
    connection: Connection, run: SiteRun
) -> tuple[EventsReport | None, list[Note], list[Note]]:
    """The report, warnings and assumptions that `history.refresh` left for this run."""
    if store.is_empty(connection):
        return None, [], []
    stored = store.stored_summary(connection, run_digest(run))
    if stored is None:
        raise LookupError("the event history was not refreshed for this run")
    summary = Summary.model_validate_json(stored)
    return summary.report, summary.warnings, summary.assumptions
