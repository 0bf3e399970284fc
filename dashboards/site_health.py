"""Which sites need attention. The fleet page and `wattkeep status` both show this."""

import os
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Literal, get_args

from dashboards.energy import availability_pct, produced_pct
from dashboards.formats import day, finding_name
from schemas.base import Record
from schemas.errors import WattkeepError
from schemas.operation import ScheduleSettings
from schemas.orders_now import plan_now
from schemas.plan import Plan
from schemas.workspace import SitePaths, Workspace
from warehouse.decisions import read_decisions
from warehouse.published import last_outcome, latest_path, latest_plan, outcome_path, series_index

Health = Literal["failed", "overdue", "stale_data", "no_plan", "ok"]
"""The most urgent first."""

Stamp = tuple[int, int, int] | None
"""Changes whenever its file does."""

_TIME_TO_FINISH = timedelta(hours=6)


class SiteHealth(Record):
    id: str
    name: str
    health: Health
    problem: str | None = None
    timezone: str = "UTC"
    simulated: bool = False
    last_run_at: datetime | None = None
    as_of: date | None = None
    data_age_days: float | None = None
    summary: str = ""
    to_approve: int = 0
    warnings: int = 0
    currency: str = ""
    installed_kw: float = 0.0
    findings: int = 0
    at_stake_per_year: float = 0.0
    """What its open findings cost."""
    worst_finding: str | None = None
    worst_finding_id: str | None = None
    produced_pct: float | None = None
    """Of the expected energy, over its last 30 days on record."""
    availability_pct: float | None = None


def _plan_facts(site: SitePaths, plan: Plan) -> SiteHealth:
    plan = plan_now(plan, read_decisions(site))
    findings = [each for each in plan.findings if not each.rejected]
    worst = max(findings, key=lambda each: each.cost_per_year, default=None)
    index = series_index(site, plan.run_id)
    age_days = plan.data.freshness_days
    stale = f"The newest data were {age_days or 0:,.0f} days old on {day(plan.as_of)}."
    return SiteHealth(
        id=site.id,
        name=plan.name,
        health="stale_data" if plan.data.stale else "ok",
        problem=stale if plan.data.stale else None,
        timezone=plan.timezone,
        simulated=plan.simulated,
        last_run_at=plan.published_at,
        as_of=plan.as_of,
        data_age_days=age_days,
        summary=plan.summary,
        to_approve=sum(o.status == "proposed" for o in plan.work_orders),
        warnings=len(plan.warnings),
        currency=plan.currency,
        installed_kw=sum(
            a.rated_kw for a in plan.data.assets if (a.retired or date.max) > plan.as_of
        ),
        findings=len(findings),
        at_stake_per_year=round(sum(each.cost_per_year for each in findings), 2),
        worst_finding=finding_name(worst) if worst else None,
        worst_finding_id=worst.id if worst else None,
        produced_pct=produced_pct(index.recent) if index else None,
        availability_pct=availability_pct(plan),
    )


def _read_health(site: SitePaths) -> SiteHealth:
    health = SiteHealth(id=site.id, name=site.id, health="no_plan", problem="It has no plan yet.")
    try:
        if plan := latest_plan(site):
            health = _plan_facts(site, plan)
    except WattkeepError as error:
        return health.model_copy(update={"health": "failed", "problem": str(error)})
    if outcome := last_outcome(site):
        health = health.model_copy(update={"last_run_at": outcome.finished_at})
        if outcome.status == "failed":
            problem = f"The last run failed. {outcome.message}"
            return health.model_copy(update={"health": "failed", "problem": problem})
    return health


def file_stamp(path: str) -> Stamp:
    try:
        stat = os.stat(path)  # noqa: PTH116 - several times faster, and called per site and request
    except FileNotFoundError:
        return None
    return stat.st_ino, stat.st_mtime_ns, stat.st_size


@dataclass
class _Watched:
    files: list[str]
    stamps: list[Stamp]
    health: SiteHealth
    overdue_at: datetime | None


class Fleet:
    """Reads a site's plan again only when one of its files has changed."""

    def __init__(self, workspace: Workspace, schedule: ScheduleSettings) -> None:
        self._workspace, self._schedule = workspace, schedule
        self._watched: dict[str, _Watched] = {}

    def sites(self, now: datetime) -> list[SiteHealth]:
        """Failed runs and stale data first, then the most orders to approve."""
        sites = [self.site(site_id, now) for site_id in self._workspace.site_ids()]
        urgency = get_args(Health)
        return sorted(sites, key=lambda site: (urgency.index(site.health), -site.to_approve))

    def site(self, site_id: str, now: datetime) -> SiteHealth:
        watched = self._watched.get(site_id)
        if watched is None or watched.stamps != [file_stamp(path) for path in watched.files]:
            watched = self._watched[site_id] = self._watch(self._workspace.site(site_id))
        health = watched.health
        if watched.overdue_at and now > watched.overdue_at and health.health != "failed":
            problem = f"It has not run since {day(health.last_run_at)}. Is the schedule running?"
            health = watched.health = health.model_copy(
                update={"health": "overdue", "problem": problem}
            )
            watched.overdue_at = None
        return health

    def _watch(self, site: SitePaths) -> _Watched:
        files = [str(path) for path in (latest_path(site), outcome_path(site), site.decisions)]
        stamps = [file_stamp(path) for path in files]
        health = _read_health(site)
        due = health.last_run_at and self._schedule.next_after(health.last_run_at)
        return _Watched(files, stamps, health, due and due + _TIME_TO_FINISH)
