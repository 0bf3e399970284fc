"""Read published plans, and how each site's last run ended."""

import json
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path

from pydantic import ValidationError

from schemas.errors import ConfigError, DataError
from schemas.plan import SCHEMA_VERSION, Plan
from schemas.series import SeriesIndex
from schemas.status import SiteOutcome
from schemas.workspace import SitePaths, Workspace, safe_name
from warehouse.atomic import write_atomically

SERIES_INDEX = "series.json"


def read_plan(path: Path) -> Plan:
    try:
        values = json.loads(path.read_bytes())
        if values["schema_version"] > SCHEMA_VERSION:
            raise ConfigError(f"{path}: was written by a newer Wattkeep. Upgrade Wattkeep.")
        return Plan.model_validate(values)
    except (ValueError, KeyError, TypeError):
        raise DataError(f"{path}: is damaged. Restore it from a backup, or delete it.") from None


def latest_path(site: SitePaths) -> Path:
    return site.published / "latest.json"


def latest_plan(site: SitePaths) -> Plan | None:
    return read_plan(latest_path(site)) if latest_path(site).exists() else None


def run_folder(site: SitePaths, run_id: str) -> Path:
    return site.published / safe_name(run_id, "run id")


def run_ids(site: SitePaths) -> list[str]:
    """Oldest first. An id is a serial number and the plan's date, such as `000012-2021-01-01`."""
    return sorted(path.parent.name for path in site.published.glob("[0-9]*/plan.json"))


def run_serial(run_id: str) -> int:
    return int(run_id.partition("-")[0])


def run_ids_until(site: SitePaths, as_of: date) -> list[str]:
    return [run_id for run_id in run_ids(site) if run_id.partition("-")[2] <= str(as_of)]


def next_run_id(site: SitePaths, as_of: date) -> str:
    return f"{max(map(run_serial, run_ids(site)), default=0) + 1:06d}-{as_of}"


def plan_of_run(site: SitePaths, run_id: str) -> Plan:
    path = run_folder(site, run_id) / "plan.json"
    if not path.exists():
        raise ConfigError(f"{site.published}: has no run {run_id}. Its folders name the runs.")
    return read_plan(path)


def published_plan(site: SitePaths, run_id: str | None = None) -> Plan:
    """The plan of a run, or the latest. It is an error to have none."""
    plan = plan_of_run(site, run_id) if run_id else latest_plan(site)
    if plan is None:
        site.require()
        raise DataError(f"{site.id} has no plan yet. Run `wattkeep run --site {site.id}`.")
    return plan


def series_index(site: SitePaths, run_id: str) -> SeriesIndex | None:
    """None for a run that published no series, as those of the first release."""
    try:
        content = (run_folder(site, run_id) / SERIES_INDEX).read_bytes()
        return SeriesIndex.model_validate_json(content)
    except (FileNotFoundError, ValidationError):
        return None


def outcome_path(site: SitePaths) -> Path:
    return site.state / "outcome.json"


def last_outcome(site: SitePaths) -> SiteOutcome | None:
    try:
        return SiteOutcome.model_validate_json(outcome_path(site).read_bytes())
    except (FileNotFoundError, ValidationError):
        return None


def record_outcome(site: SitePaths, outcome: SiteOutcome) -> None:
    write_atomically(outcome_path(site), outcome.model_dump_json())


def record_progress(site: SitePaths, activity: str | None) -> None:
    """A file, so that it can be watched from any process or machine. Never worth failing for."""
    with suppress(OSError):
        (site.state / "progress").write_text(activity or "", encoding="utf-8")


def read_progress(site: SitePaths) -> str:
    try:
        return (site.state / "progress").read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def last_night(workspace: Workspace) -> datetime | None:
    """When the last scheduled run that came to its end had started."""
    try:
        return datetime.fromisoformat((workspace.state / "last_night").read_text())
    except (FileNotFoundError, ValueError):
        return None


def record_night(workspace: Workspace, started: datetime) -> None:
    write_atomically(workspace.state / "last_night", started.isoformat())
