"""Dated work, and how it differs from the previous plan's."""

import datetime
from datetime import date
from typing import Literal

from schemas.base import Access, Basis, Record, StageResult
from schemas.plan.due import Action, Origin, Requirement, Withheld, renews
from schemas.plan.findings import DetectorRecord, Finding


class CostParts(Record):
    parts: float = 0.0
    labour: float = 0.0
    lost_energy: float = 0.0
    visit: float = 0.0


class WorkOrder(Record):
    id: str
    """Stays the same from night to night. The next occurrence of the job gets another."""
    asset: str
    component: str
    mode: str = "major"
    action: Action
    date: date
    """The day on which it starts."""
    crew_hours: float
    cost: float
    """Parts, labour, lost energy and its share of the visit."""
    expected_saving: float
    """What it is expected to avoid, less its cost."""
    waiting_month_cost: float
    """Expected cost of waiting a month."""
    waiting_month_failure_chance: float | None = None
    basis: Basis
    evidence: str
    reason: str
    status: Literal["proposed", "approved", "deferred"]

    end_date: datetime.date | None = None
    """Its last day of work, where it takes more than one."""
    work_days: list[datetime.date] = []
    """The days on which a crew works on it: closed and windy days in between are left out."""
    due: datetime.date | None = None
    """When the policy asks for it or, for statutory and warranty work, its deadline."""
    tentative: bool = False
    """It lies beyond the day-by-day weeks. It is listed because it was deferred, or because its
    part must be ordered soon."""
    overdue: bool = False
    """It was approved, its date has passed, and it is not recorded as done."""
    conflicts: list[str] = []
    """Limits that it breaks, a sentence each. Only a decision or a missed deadline causes one."""
    required_by: Requirement | None = None
    """Why it is ordered whether or not it pays."""
    origin: Origin = "policy"
    """`stand_in` is an inspection in place of a costly renewal that rests on an assumed hazard."""
    urgent: bool = False
    """It was given its day before all other work."""
    finding_id: str | None = None
    finding_kind: str | None = None
    finding_severity: float | None = None
    """The finding that it answers, as it stood."""
    access: Access = "ground"
    wind_speed_m_s: float | None = None
    """The highest forecast wind on its days. Null where no forecast reaches them."""
    cost_parts: CostParts = CostParts()
    downtime_hours: float = 0.0
    output_share: float = 1.0
    """Share of the asset's output that is lost during the downtime."""
    lost_kwh: float = 0.0
    spare_units: int = 0
    note: str = ""
    """The note of the newest decision on it."""

    planned_on: datetime.date | None = None
    """The date of the plan that these figures come from."""
    last_done: datetime.date | None = None
    """When this job was last done, as far as that plan knew."""
    occurrence: int = 1
    """1 for the next time that the job is done, 2 for the time after."""
    interval_days: float = 365.0
    """The usual time from one occurrence to the next."""

    @property
    def renews(self) -> bool:
        return renews(self.action, self.origin)


class UnscheduledWork(Record):
    asset: str
    component: str
    action: Action
    due: date
    reason: str
    mode: str = "major"
    cause: Literal["no_room", "not_worth_it", "rejected"] | Withheld = "no_room"
    expected_month: date | None = None
    """The month in which there is room for it. The budget counts it there."""


class LaterWork(Record):
    """Jobs of one kind in one month that are not work orders yet."""

    component: str
    action: Action
    assets: list[str]
    jobs: int
    crew_hours: float
    cost: float
    expected_saving: float
    basis: Basis
    required_by: Requirement | None = None


class BudgetMonth(Record):
    month: date
    jobs: int
    """Work orders and later work together, as are the hours and the planned cost."""
    crew_hours: float
    planned_cost: float
    expected_failure_cost: float
    """Repairs and lost energy of the failures that are expected in spite of the planned work."""
    cost_parts: CostParts = CostParts()
    """Of the planned cost. Lost energy is income forgone, not money spent."""
    later_work: list[LaterWork] = []


class SpareNeed(Record):
    """Units of one component over the coming year."""

    component: str
    planned: int
    expected_failures: float
    in_stock: int | None = None
    """Null where `site.toml` does not say."""
    to_order: int
    """Planned units and the nearest whole number of failures, less stock and deliveries."""
    order_by: date | None = None
    arriving: int = 0
    lead_time_days: int | None = None


class Change(Record):
    kind: str
    """`first`, `decision`, `done`, `added`, `moved`, `removed`, `overdue`, `finding`, `champion`,
    `policy`, `hazard` or `sizing`. A plan in which nothing changed has no entries."""
    order_id: str | None = None
    text: str
    """What changed and why."""
    order_ids: list[str] = []
    """Every order that it speaks of, where one entry sums up several."""


class PlanningResult(StageResult):
    summary: str
    """The plan in a sentence or two."""
    work_orders: list[WorkOrder]
    unscheduled: list[UnscheduledWork] = []
    budget: list[BudgetMonth] = []
    spares: list[SpareNeed] = []
    changes: list[Change] = []
    findings: list[Finding] = []
    """With their orders."""
    detector_records: list[DetectorRecord] = []
