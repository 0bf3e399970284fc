"""How a site's run ended."""

from datetime import date, datetime
from typing import Literal

from schemas.base import Record

Status = Literal["published", "up_to_date", "stopped_early", "failed", "busy"]


class SiteOutcome(Record):
    site: str
    status: Status
    message: str
    """The plan's summary, or why there is no new plan."""
    as_of: date
    finished_at: datetime
    run_id: str | None = None
    warnings: list[str] = []
    new_findings: list[str] = []
    """Ids of the plan's findings that the plan before did not raise."""
    exit_code: int = 0
    stage_seconds: dict[str, float] = {}
    """Stages that were skipped as unchanged are left out."""
