"""What the site's records hold."""

from datetime import date, datetime

from schemas.base import Record, StageResult, Technology
from schemas.plan.events import EventsReport
from schemas.plan.expectations import ExpectationResult


class Asset(Record):
    """A turbine, inverter or array known from SCADA, a log or `site.toml`."""

    id: str
    technology: Technology
    rated_kw: float
    commissioned: date
    commissioned_assumed: bool = False
    """No date was given, so the first day on record stands in."""
    has_scada: bool = True
    retired: date | None = None

    def in_service(self, day: date) -> bool:
        return self.retired is None or self.retired > day


class Coverage(Record):
    """One table's records before the plan's date, for one asset where the table has assets."""

    table: str
    asset: str | None = None
    rows: int
    first: datetime
    last: datetime
    complete_pct: float
    """The share of the time from first to last that has a value."""
    longest_gap_days: int = 0
    """The longest run of whole days without one."""
    energy_mwh: float | None = None
    """Produced or, for demand, consumed."""


class FileReport(Record):
    """What became of a file's rows: `rows` is `loaded` + `duplicates` + `quarantined`."""

    file: str
    kind: str | None = None
    rows: int = 0
    loaded: int = 0
    duplicates: int = 0
    quarantined: int = 0
    """Rows set aside whole. A row that only lost a value counts as loaded."""
    problem: str | None = None
    """Why the file could not be read, and the remedy."""


class QuarantineCount(Record):
    file: str
    reason: str
    values: int


class QuarantinedValue(Record):
    file: str
    row: int
    signal: str | None = None
    value: str | None = None
    reason: str


class DataReport(Record):
    assets: list[Asset] = []
    coverage: list[Coverage] = []
    freshness_days: float | None = None
    """Days from the newest measurement to the plan's date."""
    stale: bool = False
    quarantined: list[QuarantineCount] = []
    quarantine_sample: list[QuarantinedValue] = []
    """The first few of each reason. The `quarantine` view has them all."""
    expectations: list[ExpectationResult] = []
    """The site's own, then the limits of each signal that it has."""
    events: EventsReport | None = None
    files: list[FileReport] = []
    """Unreadable files first, then those with the newest data; at most 100."""
    file_totals: FileReport | None = None
    """The sums over every file."""

    @property
    def installed_kw(self) -> float:
        return sum(asset.rated_kw for asset in self.assets)


class DataResult(StageResult):
    data: DataReport
    inputs: dict[str, str] = {}
    """SHA-256 of every file in the warehouse, by its path below the site's folder."""
    obstacle: str | None = None
    """Why the records cannot support a plan, and the remedy."""
