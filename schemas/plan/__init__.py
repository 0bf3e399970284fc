"""`plan.json`. Later releases add fields with defaults, so that earlier plans keep opening."""

from datetime import date, datetime

from schemas.base import Note, Record
from schemas.plan.data import DataReport
from schemas.plan.findings import (
    AssetAvailability,
    Check,
    DetectorRecord,
    Finding,
    Fix,
    MonthlyLosses,
)
from schemas.plan.hazard import ComponentRisk, HazardModel
from schemas.plan.orders import BudgetMonth, Change, SpareNeed, UnscheduledWork, WorkOrder
from schemas.plan.policy import Policy
from schemas.plan.power import Condition, Forecast, PowerModel
from schemas.plan.sizing import Sizing

SCHEMA_VERSION = 1


class Provenance(Record):
    """All that is needed to compute the plan again."""

    input_hashes: dict[str, str]
    config_hash: str
    seed: int
    version: str
    code_hash: str
    """Digest of the code that computed it."""
    fingerprint: str
    """Digest of all inputs. A run with the same one has nothing to do."""
    last_decision: int = 0
    """Sequence number of the newest decision that the plan honours."""
    started_from: dict[str, str] = {}
    """For each stage, the earlier run whose models, policy or orders it carried on."""
    peer_hashes: dict[str, str] = {}
    """Digest of the records of each site that failures were pooled with."""
    service_warnings: list[str] = []
    """What weather services failed to give on the night."""
    artifacts: dict[str, str] = {}


class Plan(Record):
    schema_version: int = SCHEMA_VERSION
    site: str
    name: str
    kind: str
    timezone: str
    currency: str
    simulated: bool
    run_id: str
    as_of: date
    published_at: datetime
    provenance: Provenance
    summary: str
    changes: list[Change]
    warnings: list[str]
    assumptions: list[str]
    warning_notes: list[Note] = []
    """The warnings again, each with its code and the setting that settles it."""
    assumption_notes: list[Note] = []
    findings: list[Finding] = []
    """What is wrong now, the costliest first."""
    checks: list[Check] = []
    """What was looked for, and what could not be."""
    detector_records: list[DetectorRecord] = []
    fixes: list[Fix] = []
    losses: list[MonthlyLosses] = []
    availability: list[AssetAvailability] = []
    work_orders: list[WorkOrder]
    unscheduled: list[UnscheduledWork]
    budget: list[BudgetMonth]
    spares: list[SpareNeed]
    policy: Policy
    sizing: Sizing | None
    hazard_models: list[HazardModel]
    component_risks: list[ComponentRisk]
    power_models: list[PowerModel]
    condition: Condition
    forecast: Forecast
    data: DataReport
