"""The nightly flow: every site of a workspace, side by side."""

from contextlib import suppress
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any

from prefect import flow, get_run_logger
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.runtime import flow_run
from prefect.task_runners import TaskRunner

from flows.runners import dask_runner, local_workers, process_pool, threads_per_site
from flows.site import announce, outcome_of, plan_site
from schemas.errors import WattkeepError
from schemas.operation import WorkspaceConfig, load_workspace_config
from schemas.status import SiteOutcome
from schemas.workspace import SitePaths, Workspace
from warehouse.published import last_night, record_night, record_outcome


class SitesFailedError(WattkeepError):
    """Marks the flow run as failed, once every site has had its turn."""

    def __init__(self, outcomes: list[SiteOutcome]) -> None:
        super().__init__(outcomes)
        self.outcomes = outcomes

    def __str__(self) -> str:
        return "\n".join(f"{o.site}: {o.message}" for o in self.outcomes if o.exit_code)


@flow(name="wattkeep-nightly", persist_result=False)
def nightly(
    workspace: str,
    sites: list[str] | None = None,
    as_of: date | None = None,
    until: str = "publish",
    scheduled: bool = False,
) -> list[SiteOutcome]:
    """Load, validate, train, optimise and publish. A site that fails does not stop the others."""
    space = Workspace(Path(workspace))
    config = load_workspace_config(space)
    started = max(datetime.now(UTC), flow_run.scheduled_start_time)
    # After days asleep several nights are due at once, and the first run covers them all.
    if scheduled and (last := last_night(space)) and last >= flow_run.scheduled_start_time:
        get_run_logger().info("Skipped: a later run has covered this night.")
        return []
    site_ids = sites or space.site_ids()
    # Loaded first, so that no plan depends on which site happens to finish first.
    if pooled := _pooled_sites(space, site_ids):
        _run_sites(space, config, pooled, as_of, "ingest")
    outcomes = _run_sites(space, config, site_ids, as_of, until)
    outcomes = [announce(space.root, outcome, config) for outcome in outcomes]
    if scheduled:
        record_night(space, started)
    if any(outcome.exit_code for outcome in outcomes):
        raise SitesFailedError(outcomes)
    return outcomes


def run_once(
    workspace: Workspace, site_ids: list[str], as_of: date | None, until: str
) -> list[SiteOutcome]:
    """Every site's outcome, failed or not, with the run's record sent to the server."""
    try:
        outcomes: list[SiteOutcome] = nightly(str(workspace.root), site_ids, as_of, until)
    except SitesFailedError as error:
        outcomes = error.outcomes
    # The server may be stopped as soon as we return.
    APILogWorker.drain_all(timeout=10)
    EventsWorker.drain_all(timeout=10)
    return outcomes


def _pooled_sites(workspace: Workspace, site_ids: list[str]) -> list[str]:
    named: set[str] = set()
    for site_id in site_ids:
        with suppress(WattkeepError):  # The site's own run reports it.
            named.update(workspace.site(site_id).load_config().hazard.pool_with)
    return sorted(named.intersection(workspace.site_ids()))


def _run_sites(
    workspace: Workspace,
    config: WorkspaceConfig,
    site_ids: list[str],
    as_of: date | None,
    until: str,
) -> list[SiteOutcome]:
    address = config.runner.dask_address
    workers = local_workers(config.runner, len(site_ids))
    threads = 1 if address else threads_per_site(workers)
    job = {
        "root": workspace.root,
        "as_of": as_of,
        "until": until,
        "threads": threads,
        "config": config,
    }
    if workers == 1 and not address:
        return [outcome_of(partial(plan_site, site_id=site_id, **job)) for site_id in site_ids]

    ended: dict[str, SiteOutcome | Exception] = {}

    def attempt(chosen: list[str], size: int) -> None:
        if left := [name for name in chosen if not isinstance(ended.get(name), SiteOutcome)]:
            runner = dask_runner(address) if address else process_pool(size)
            ended.update(_gather(runner, left, job))

    # One lost worker breaks a whole pool. What is left runs again and, if that breaks too, each
    # site runs alone, so that the site that kills its worker cannot take others with it.
    attempt(site_ids, workers)
    attempt(site_ids, workers)
    for site_id in site_ids:
        attempt([site_id], 1)
    return [
        end if isinstance(end, SiteOutcome) else _lost(workspace.site(site_id), as_of, end)
        for site_id, end in ended.items()
    ]


def _gather(
    runner: TaskRunner[Any], site_ids: list[str], job: dict[str, Any]
) -> dict[str, SiteOutcome | Exception]:
    ended: dict[str, SiteOutcome | Exception] = {}
    with runner:
        futures = {name: runner.submit(plan_site, {"site_id": name, **job}) for name in site_ids}
        for site_id, future in futures.items():
            try:
                ended[site_id] = outcome_of(future.result)
            except Exception as error:
                get_run_logger().warning("%s: lost its worker: %r", site_id, error)
                ended[site_id] = error
    return ended


def _lost(site: SitePaths, as_of: date | None, error: Exception) -> SiteOutcome:
    now = datetime.now(UTC)
    outcome = SiteOutcome(
        site=site.id,
        status="failed",
        message=f"Its worker was lost three times ({error!r}). If memory ran out, lower "
        "`runner.workers` in wattkeep.toml; on Dask, check that workers have this Wattkeep.",
        as_of=as_of or now.date(),
        finished_at=now,
        exit_code=1,
    )
    record_outcome(site, outcome)
    return outcome
