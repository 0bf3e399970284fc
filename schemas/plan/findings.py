"""What is wrong at the site now, what it costs, and where the energy went."""

from datetime import date
from typing import Literal

from schemas.base import Estimate, Record, StageResult
from schemas.plan.charts import Chart
from schemas.plan.due import Action
from schemas.plan.power import Condition
from schemas.wording import asset_name, significant

WHOLE_ASSET = "general"
"""The component of what concerns no one part."""


def energy(kwh: float) -> str:
    """As a finding's sentence and the figures beside it both write it."""
    rounded = significant(round(kwh, 1))
    return f"{rounded / 1000:,.10g} MWh" if abs(rounded) >= 10_000 else f"{rounded:z,.10g} kWh"


class Remedy(Record):
    """The work that a finding calls for."""

    action: Action = "inspect"
    crew_hours: float | None = None
    """Null: `planning.underperformance_crew_hours`."""
    parts_cost: float = 0.0
    success_fraction: float | None = None
    """The chance that the work ends the loss. Null: `planning.inspection_success_fraction`."""
    needs_person: bool = False
    """It is ordered whether or not it pays."""
    urgent: bool = False
    """It comes before other work."""


class Finding(Record):
    id: str = ""
    """Stays the same from night to night, for as long as the finding stands."""
    kind: str
    """Such as `stopped`, `silent`, `trips`, `weak`, `standing_alarm`, `recurring_alarm`,
    `overheating`, `sensor`, `curtailed` or `weather`. Later releases may add kinds."""
    asset: str | None
    """Null for the whole site."""
    component: str | None = None
    subject: str = ""
    """What tells it from others of its kind on that component, such as an alarm's code."""
    since: date
    title: str
    """A few words without the asset, such as "stopped" or "gearbox runs hot"."""
    text: str
    """What is wrong, in short sentences that name the asset."""
    evidence: str
    """What shows it, as a phrase such as "its output against 11 neighbours"."""
    lost_kwh: float = 0.0
    """Since it began."""
    cost_per_year: float = 0.0
    """Expected cost of leaving it as it is for a year."""
    severity: float = 1.0
    """Its size in the detector's own measure. It rises when the fault gets worse."""
    risk_factor: float = 1.0
    """What it does to the component's hazard while it stands."""
    remedy: Remedy | None = None
    """Null where no work on the plant would help, or where it is only watched."""
    order_id: str | None = None
    """Null where no work is ordered."""
    rejected: bool = False
    """Its order was rejected. It stays quiet unless it gets worse."""
    chart: Chart | None = None

    @property
    def label(self) -> str:
        return f"{asset_name(self.asset)} ({self.title})" if self.asset else self.title


class Check(Record):
    """One thing that is looked for every night."""

    kind: str
    looks_for: str
    """Such as "components that run hot"."""
    assets: int
    """How many assets it could judge."""
    lacking: str | None = None
    """What the other assets lack, such as "component temperatures"."""


class DetectorRecord(Record):
    """How the orders of one kind of finding turned out at this site."""

    kind: str
    completed: int
    fault_found: int
    no_fault_found: int
    rejected: int


class Fix(Record):
    """A completed order of a finding, and what it gained."""

    order_id: str
    kind: str
    asset: str
    done: date
    days_measured: int
    won_back_kwh: Estimate | None
    """Null until enough days have passed."""


class MonthlyLosses(Record):
    """One asset in one local month. The potential less every loss is what it produced."""

    asset: str
    month: date
    potential_kwh: float
    own_stops_kwh: float = 0.0
    service_kwh: float = 0.0
    grid_kwh: float = 0.0
    curtailment_kwh: float = 0.0
    weather_kwh: float = 0.0
    weakness_kwh: float = 0.0
    soiling_kwh: float = 0.0
    no_data_kwh: float = 0.0
    unexplained_kwh: float = 0.0
    """The scatter of healthy running about the model. It may be negative."""
    produced_kwh: float


class AssetAvailability(Record):
    """An asset's last year on record, in the categories of IEC 61400-26-1. The hours add up."""

    asset: str
    since: date
    until: date
    source: Literal["scada", "scada_and_log", "log"]
    """From SCADA alone, a service counts as a forced outage. From the log alone, calms count as
    full performance unless they are logged."""
    full_performance_hours: float
    partial_performance_hours: float
    """Curtailed, derated, weak or iced, but producing."""
    technical_standby_hours: float
    out_of_environmental_specification_hours: float
    """Calm, night, storm, snow and ice."""
    requested_shutdown_hours: float
    out_of_electrical_specification_hours: float
    scheduled_maintenance_hours: float
    forced_outage_hours: float
    """With planned corrective work, which records seldom tell from it."""
    information_unavailable_hours: float
    operational_pct: float | None
    """The known time without a stop of any cause. Calm and night are no stops."""
    technical_pct: float | None
    """The known time outside scheduled maintenance that was not a forced outage."""
    production_pct: float | None = None
    """Produced energy over that plus all named losses but soiling. Null without SCADA."""


DAILY_ARTIFACT = "findings.daily"
"""By `asset` and local `day`: `produced_kwh` (null without data), `expected_kwh`, `peers_kwh` (what
its peers' yield would give it; null without peers) and `stopped_hours`."""
CURVES_ARTIFACT = "findings.curves"
"""By `asset` and bin of `resource` (m/s or W/m²), over recent weeks: `measured_kw`, `model_kw` and
`peers_kw`. Assets without wind speed or irradiance have no rows."""
TEMPERATURES_ARTIFACT = "findings.temperatures"
"""By `asset`, `signal`, `component` and local `day`: `measured_c` and `expected_c`."""


class FindingsResult(StageResult):
    findings: list[Finding] = []
    checks: list[Check] = []
    losses: list[MonthlyLosses] = []
    availability: list[AssetAvailability] = []
    fixes: list[Fix] = []
    condition: Condition = Condition()
