"""What an operator decided about a work order."""

from collections.abc import Iterable
from datetime import date, datetime
from typing import Literal

from schemas.base import Record
from schemas.errors import ConfigError
from schemas.plan.orders import WorkOrder

Verdict = Literal["approve", "defer", "reject", "complete", "undo"]

PAST_TENSE: dict[Verdict, str] = {
    "approve": "approved",
    "defer": "deferred",
    "reject": "rejected",
    "complete": "completed",
    "undo": "undone",
}


class Decision(Record):
    sequence: int
    """Rises with every decision at a site."""
    verdict: Verdict
    order: WorkOrder
    """The order as the operator saw it."""
    run_id: str
    day: date | None = None
    """Approved: the day it is fixed on. Deferred: the first day it may be done.
    Completed: the day it was done."""
    note: str = ""
    fault_found: bool | None = None
    """Completed: whether the crew found a fault. Null where they did not say."""
    undoes: int | None = None
    """An undo: the sequence number of the decision that it takes back."""
    by: str
    at: datetime

    @property
    def closes(self) -> bool:
        return self.verdict in ("reject", "complete")


def in_force(history: Iterable[Decision]) -> list[Decision]:
    """The history without undos and what they took back. Stages see only this."""
    entries = list(history)
    undone = {each.undoes for each in entries}
    return [each for each in entries if each.verdict != "undo" and each.sequence not in undone]


def standing_decisions(decisions: Iterable[Decision]) -> dict[str, Decision]:
    """The newest decision on each order, by the order's id."""
    return {each.order.id: each for each in sorted(decisions, key=lambda each: each.sequence)}


class DecisionError(ConfigError):
    """A decision that was refused. Nothing was recorded."""


class UnknownOrderError(DecisionError):
    """No recent plan has the order."""


class ClosedOrderError(DecisionError):
    """The order was already rejected or completed."""


class SupersededOrderError(DecisionError):
    """A newer plan dropped the order, or changed it since the operator saw it."""
