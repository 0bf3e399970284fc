"""What the site's logs hold."""

from datetime import datetime
from typing import Literal

from schemas.base import Record

WindowBasis = Literal["setting", "file", "assumed"]


class UnmappedMessage(Record):
    """Log text whose component or kind no rule or built-in word settles."""

    message: str
    code: str | None = None
    rows: int
    hours: float
    missing: Literal["component", "kind"]


class ObservationWindow(Record):
    """When a failure of these assets would have been written down."""

    assets: list[str]
    start: datetime
    end: datetime
    basis: WindowBasis


class Availability(Record):
    """One asset over its observation windows."""

    asset: str
    observed_hours: float
    stops: int
    stopped_hours: float
    time_pct: float | None = None
    """Share of the time without a stop. Null where the logs give no end times."""
    technical_time_pct: float | None = None
    """The same, leaving out stops with an external cause."""
    produced_kwh: float | None = None
    lost_kwh: float | None = None
    """In the stops for which SCADA allows an estimate."""
    energy_pct: float | None = None
    """Produced over produced plus lost, on the days when the asset has SCADA."""


class EnergyLoss(Record):
    """The stops of one kind on one component."""

    component: str
    kind: str
    stops: int
    stopped_hours: float
    lost_kwh: float | None = None


class EventsReport(Record):
    counts: dict[str, int] = {}
    """Events by kind."""
    incidents: dict[str, int] = {}
    """Incidents in operation by kind, after merging."""
    alarms: dict[str, int] = {}
    """The rows of the `alarms` view by level: `stop`, `warning` and `limit`."""
    ignored_rows: int = 0
    """Rows of all loaded logs that are no event: informational, warnings, or ignored by a rule."""
    duplicate_rows: int = 0
    before_commissioning: int = 0
    """Events left out of the incidents because the asset was not yet in operation."""
    unmapped: list[UnmappedMessage] = []
    """The most frequent first."""
    windows: list[ObservationWindow] = []
    availability: list[Availability] = []
    time_availability_pct: float | None = None
    """Of the whole site."""
    energy_availability_pct: float | None = None
    """Of the assets that have SCADA."""
    losses: list[EnergyLoss] = []
    """The largest first."""
