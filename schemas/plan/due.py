"""Work that is wanted, before crews and calendars are considered."""

from dataclasses import dataclass, replace
from datetime import date
from typing import Literal, Self

from schemas.base import Access, Basis, StageResult

Action = Literal["replace", "repair", "inspect", "clean", "service"]
Requirement = Literal["statutory", "warranty", "routine", "reliability", "finding"]
Origin = Literal["policy", "stand_in", "underperformance", "service", "finding"]
Withheld = Literal["assumed_hazard", "doubtful_hazard"]

WHOLE_SITE = "site"
"""The asset of work that concerns no one asset."""
_MOST_EARLY_DAYS = 14


def renews(action: Action, origin: Origin) -> bool:
    """Whether work takes age off a part. A policy's `service` does; a statutory one does not."""
    return action in ("replace", "repair") or (action, origin) == ("service", "policy")


@dataclass(frozen=True, kw_only=True)
class DueWork:
    """One job that falls due within a year. It holds all that the scheduler needs to know."""

    asset: str
    component: str
    mode: str = "major"
    action: Action
    origin: Origin = "policy"
    due: date
    crew_hours: float
    parts_cost: float = 0.0
    downtime_hours: float = 0.0
    output_share: float = 1.0
    """Share of the asset's output that is lost during the downtime."""
    access: Access = "ground"
    spare_units: int = 0
    restoration: float | None = None
    """Share of its age that a repair removes. None: as the hazard model has it."""

    avoided_cost: float = 0.0
    """Failure costs and lost energy that the job is expected to avoid, before its own cost."""
    delay_cost_per_day: float = 0.0
    failure_chance: float | None = None
    """Within a month."""
    basis: Basis = "assumed"
    why: str = ""
    """A clause for the order's reason, such as "its reliability falls below 0.80 in May"."""
    evidence: str = ""
    required_by: Requirement | None = None
    """What demands it whether or not it pays. Aims for availability or energy are `reliability`."""
    withheld: Withheld | None = None
    """Why it must not be ordered, though a policy asks for it."""

    urgent: bool = False
    """It is given its day before all other work."""
    has_deadline: bool = False
    """It must be finished by `due`."""
    early_days: int = 0
    interval_days: float = 365
    wanted_until: date | None = None
    """An occurrence that falls due after this day is not needed."""

    finding_id: str | None = None
    finding_kind: str | None = None
    finding_severity: float | None = None

    @property
    def renews(self) -> bool:
        return renews(self.action, self.origin)

    def every(self, interval_days: float) -> Self:
        """Recurring work may be brought forward by a quarter of its interval, up to two weeks."""
        early_days = min(int(interval_days // 4), _MOST_EARLY_DAYS)
        return replace(self, interval_days=max(round(interval_days), 1), early_days=early_days)


class WorkResult(StageResult):
    """What a policy or a source of work asks for."""

    due: list[DueWork] = []
