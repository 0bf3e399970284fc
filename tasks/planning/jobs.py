"""A job: due work, tied to the orders and decisions that came before."""

from dataclasses import dataclass
from datetime import date

from schemas.decisions import Decision
from schemas.plan.due import DueWork
from schemas.plan.orders import WorkOrder
from tasks.arrays import IntArray

WAITING_DAYS = 30
"""The month for which an order prices waiting."""
SHARED_FIELDS = (
    *("id", "asset", "component", "mode", "action", "origin", "access", "urgent", "spare_units"),
    *("crew_hours", "downtime_hours", "output_share", "interval_days", "basis", "evidence"),
    *("finding_id", "finding_kind", "finding_severity"),
)
"""What an order takes from its job as it is."""
Series = tuple[str, str, str, str, str]


@dataclass(frozen=True, kw_only=True)
class DueJob(DueWork):
    id: str = ""
    occurrence: int = 1
    last_done: date | None = None
    gap_days: int = 0
    """From the occurrence before it."""
    previous_date: date | None = None
    """Its day in the previous plan."""
    decision: Decision | None = None
    """The approval or deferral that binds it."""

    @property
    def fixed_on(self) -> date | None:
        if self.decision and self.decision.verdict == "approve":
            return self.decision.day or self.decision.order.date
        return None

    @property
    def not_before(self) -> date | None:
        return self.decision.day if self.decision and self.decision.verdict == "defer" else None

    @property
    def optional(self) -> bool:
        """It is done only if it pays."""
        return self.required_by is None and self.fixed_on is None


def series_of(work: DueJob | WorkOrder) -> Series:
    """What the occurrences of a job have in common. A repair and a replacement are rivals."""
    action = "renew" if work.renews else work.action
    mode = "" if work.origin == "stand_in" else work.mode
    if work.origin == "finding":
        mode = work.finding_id or ""
    return work.asset, work.component, mode, action, work.origin


@dataclass(frozen=True)
class Booking:
    job: DueJob
    days: IntArray
    """Its days of work, the first of which is its date."""
    conflicts: tuple[str, ...] = ()

    @property
    def start(self) -> int:
        return int(self.days[0])
