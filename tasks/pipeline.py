"""One site's night: load, compute, publish. A flow supplies the way that each step is executed."""

import errno
import time
import traceback
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import partial
from typing import Any, TypeVar

from schemas.decisions import in_force
from schemas.errors import DataError, TransientError, WattkeepError
from schemas.plan import Plan
from schemas.status import SiteOutcome, Status
from schemas.workspace import SitePaths
from tasks.computation import Computation
from tasks.context import SiteRun
from tasks.ingest.weather.services import fetch
from tasks.plant.calendar import today_in
from tasks.publish.news import new_findings
from tasks.publish.series import series_files
from tasks.publish.stage import finish_publishing, publish
from tasks.publish.tidying import apply_retention, remove_partial_files
from tasks.secrets import BlockReader, Secrets, no_blocks
from tasks.sources.fetching import fetch_source
from tasks.stages import STAGES
from tasks.validate import stage as ingest
from warehouse.decisions import read_decisions
from warehouse.lock import SiteBusyError, site_lock
from warehouse.published import (
    next_run_id,
    plan_of_run,
    record_outcome,
    record_progress,
    run_ids_until,
)

Value = TypeVar("Value")
Executor = Callable[[str, Callable[[], Any]], Any]
"""Runs a titled step and returns its value."""

# A limit by the minute lifts while we wait. One by the hour or the day is left to the next night.
_LONGEST_WAIT_S, _MOST_WAITS = 120.0, 5


def _execute_directly(title: str, step: Callable[[], Value]) -> Value:
    return step()


def run_site_directly(
    site: SitePaths, as_of: date | None = None, until: str = "publish", threads: int = 1
) -> SiteOutcome:
    """The night without Prefect, for tests and benchmarks."""
    return SiteNight(site, as_of, until, threads).run()


@dataclass
class SiteNight:
    site: SitePaths
    as_of: date | None = None
    until: str = "publish"
    threads: int = 1
    keep_plans: int | None = None
    execute: Executor = _execute_directly
    read_block: BlockReader = no_blocks
    _unfetched: list[str] = field(default_factory=list)
    _stage_seconds: dict[str, float] = field(default_factory=dict)

    def run(self) -> SiteOutcome:
        """Never raises: a site fails alone, and keeps its last plan."""
        try:
            with site_lock(self.site):
                outcome = self._attempt()
                # A load alone must not hide that the last full run failed.
                if outcome.status != "stopped_early":
                    with suppress(OSError):
                        record_outcome(self.site, outcome)
                record_progress(self.site, None)
                return outcome
        except SiteBusyError as error:
            return self._outcome("busy", str(error), exit_code=1)
        except OSError as error:
            return self._failure(error)

    def _attempt(self) -> SiteOutcome:
        try:
            return self._run_locked()
        except Exception as error:
            return self._failure(error)

    def _run_locked(self) -> SiteOutcome:
        site, config = self.site, self.site.load_config()
        config_text = site.config_file.read_text(encoding="utf-8-sig")
        self.as_of = as_of = self.as_of or config.as_of or today_in(config.timezone)
        latest = finish_publishing(site)
        remove_partial_files(site)
        progress = partial(record_progress, site)
        history = read_decisions(site)
        last_decision = history[-1].sequence if history else 0
        run = SiteRun(site, config, as_of, in_force(history), self.threads, progress, last_decision)

        self._fetch(run)
        data = self._step("ingest", "Load and validate files", partial(ingest.run, run))
        if self.until == "ingest":
            set_aside = sum(count.values for count in data.data.quarantined)
            message = f"The warehouse holds {len(data.inputs)} files; {set_aside:,} values are in"
            warnings = [note.text for note in data.warnings]
            return self._outcome("stopped_early", f"{message} quarantine.", warnings=warnings)
        ingest.check_plannable(data, config)

        previous = latest if latest and latest.as_of <= as_of else _newest_plan_until(site, as_of)
        with closing(Computation(run, data, lambda _: previous)) as computation:
            if latest and self._says_the_same(latest, computation.fingerprint):
                message = "No new files, settings or decisions, so nothing changed."
                return self._outcome("up_to_date", message, run_id=latest.run_id)
            for stage in STAGES:
                if not self._step(stage.name, stage.title, partial(computation.advance, stage)):
                    del self._stage_seconds[stage.name]
                if stage.name == self.until:
                    return self._outcome("stopped_early", f"Stopped after {stage.name}, as asked.")
            plan = computation.plan(next_run_id(site, as_of), self._unfetched)
            series = series_files(plan, computation.records, computation.cache.store)
        self._step("publish", "Publish the plan", partial(publish, site, plan, config_text, series))
        if self.keep_plans:
            apply_retention(site, self.keep_plans)
        details = {"warnings": plan.warnings, "new_findings": new_findings(plan, previous)}
        return self._outcome("published", plan.summary, run_id=plan.run_id, **details)

    def _says_the_same(self, latest: Plan, fingerprint: str) -> bool:
        """A source that has gone down, or come back, is news too."""
        was = latest.provenance
        return was.fingerprint == fingerprint and len(was.service_warnings) == len(self._unfetched)

    def _fetch(self, run: SiteRun) -> None:
        """What cannot be fetched becomes a warning, and the night goes on."""
        for source in run.config.sources:
            step = partial(fetch_source, run.site, source, Secrets(self.read_block), run.progress)
            try:
                self._unfetched += self._step("fetch", f"Fetch {source.folder}", step)
            except WattkeepError as error:
                self._unfetched.append(f"{error} The plan rests on what had been fetched before.")
        if run.config.weather.history or run.config.weather.forecast:
            self._fetch_weather(run)

    def _fetch_weather(self, run: SiteRun, waits_left: int = _MOST_WAITS) -> None:
        try:
            self._step("fetch", "Fetch weather", partial(fetch, run))
        except (TransientError, DataError) as error:
            wait_s = error.wait_s if isinstance(error, TransientError) else None
            if wait_s is None or wait_s > _LONGEST_WAIT_S or not waits_left:
                instead = "The plan uses the weather on file, and climatology beyond it."
                self._unfetched.append(f"{error} {instead}")
                return
            run.progress(f"Waiting {wait_s:.0f} s for a weather service's rate limit")
            time.sleep(wait_s)
            self._fetch_weather(run, waits_left - 1)

    def _step(self, name: str, title: str, step: Callable[[], Value]) -> Value:
        record_progress(self.site, title)
        started = time.perf_counter()
        value: Value = self.execute(title, step)
        spent_s = self._stage_seconds.get(name, 0) + time.perf_counter() - started
        self._stage_seconds[name] = round(spent_s, 2)
        return value

    def _failure(self, error: Exception) -> SiteOutcome:
        if isinstance(error, WattkeepError):
            return self._outcome("failed", str(error), exit_code=error.exit_code)
        return self._outcome("failed", _explain(self.site, error), exit_code=1)

    def _outcome(self, status: Status, message: str, **details: Any) -> SiteOutcome:
        now = datetime.now(UTC)
        details["warnings"] = list(dict.fromkeys([*self._unfetched, *details.get("warnings", [])]))
        return SiteOutcome(
            site=self.site.id,
            status=status,
            message=message,
            as_of=self.as_of or now.date(),
            finished_at=now,
            stage_seconds=self._stage_seconds,
            **details,
        )


def _newest_plan_until(site: SitePaths, as_of: date) -> Plan | None:
    """A replay must not learn from a plan that saw later data."""
    for run_id in reversed(run_ids_until(site, as_of)):
        with suppress(DataError):
            return plan_of_run(site, run_id)
    return None


def _explain(site: SitePaths, error: Exception) -> str:
    # DuckDB and SQLite report a full disk in errors of their own.
    full = ("No space left on device", "disk is full", "File too large", "quota exceeded")
    if getattr(error, "errno", None) == errno.ENOSPC or any(text in str(error) for text in full):
        return f"{site.root}: the disk is full. Nothing was lost; free some space and run again."
    if isinstance(error, TimeoutError):
        return "A stage ran out of time. Raise `runner.stage_timeout_minutes` in wattkeep.toml."
    if isinstance(error, PermissionError):
        return f"{error.filename}: permission denied. Give this user access, and run again."
    log = site.state / "error.log"
    with suppress(OSError):
        log.write_text("".join(traceback.format_exception(error)), encoding="utf-8")
    return f"A fault in Wattkeep ({type(error).__name__}: {error}). Please report it, with {log}."
