"""One site's night as Prefect tasks: a task for the site, and one inside it for each step."""

import re
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import httpx
from prefect import get_run_logger, task
from prefect.artifacts import create_markdown_artifact, create_table_artifact
from prefect.cache_policies import NO_CACHE

from dashboards.summary import markdown_summary
from flows.blocks import read_block
from schemas.errors import TransientError, WattkeepError
from schemas.operation import WorkspaceConfig
from schemas.plan import Plan
from schemas.status import SiteOutcome
from schemas.workspace import SitePaths
from tasks.publish import mail, webhook
from tasks.publish.news import news_of
from tasks.secrets import Secrets
from warehouse.published import published_plan


class SiteFailedError(WattkeepError):
    """Marks a site's task as failed, and carries its outcome back from any worker."""

    def __init__(self, outcome: SiteOutcome) -> None:
        super().__init__(outcome)
        self.outcome = outcome

    def __str__(self) -> str:
        return self.outcome.message


def outcome_of(call: Callable[[], SiteOutcome]) -> SiteOutcome:
    try:
        return call()
    except SiteFailedError as error:
        return error.outcome


def _fault_may_pass(_task: Any, _task_run: Any, state: Any) -> bool:
    """Where a service has named a wait, the night itself sees to it."""
    error = state.result(raise_on_failure=False)
    return isinstance(error, TransientError) and error.wait_s is None


@task(
    cache_policy=NO_CACHE,
    persist_result=False,
    retries=2,
    retry_delay_seconds=[2, 6],
    retry_condition_fn=_fault_may_pass,
    task_run_name="{site_id}: {title}",
)
def run_step(site_id: str, title: str, step: Callable[[], Any]) -> Any:
    return step()


def _execute(site_id: str, config: WorkspaceConfig, title: str, step: Callable[[], Any]) -> Any:
    timeout_s = 60 * config.runner.stage_timeout_minutes
    return run_step.with_options(name=title, timeout_seconds=timeout_s)(site_id, title, step)


@task(name="Plan a site", task_run_name="{site_id}", cache_policy=NO_CACHE, persist_result=False)
def plan_site(
    root: Path, site_id: str, as_of: date | None, until: str, threads: int, config: WorkspaceConfig
) -> SiteOutcome:
    # Imported here, since the process that only hands sites to workers needs none of it.
    from tasks.pipeline import SiteNight

    site, execute = SitePaths(root, site_id), partial(_execute, site_id, config)
    keep_plans = config.retention.keep_plans
    outcome = SiteNight(site, as_of, until, threads, keep_plans, execute, read_block).run()
    if outcome.exit_code:
        raise SiteFailedError(outcome)
    get_run_logger().info("%s: %s", outcome.status, outcome.message)
    if plan := _new_plan(root, outcome):
        key = re.sub("[^a-z0-9]", "-", site_id.lower())
        results = [result.model_dump(mode="json") for result in plan.data.expectations]
        try:
            create_markdown_artifact(markdown_summary(plan), f"plan-{key}", f"Plan {plan.run_id}")
            create_table_artifact(results, f"expectations-{key}", f"Expectations of {plan.run_id}")
        except httpx.HTTPError as error:  # The plan is out, whatever the server makes of it.
            get_run_logger().warning("The summary was not stored: %r", error)
    return outcome


def _new_plan(root: Path, outcome: SiteOutcome) -> Plan | None:
    published = outcome.status == "published"
    return published_plan(SitePaths(root, outcome.site), outcome.run_id) if published else None


def announce(root: Path, outcome: SiteOutcome, config: WorkspaceConfig) -> SiteOutcome:
    """Call the webhook and send e-mail. If either fails, the outcome's message says so."""
    hook, site, secrets = config.webhook, SitePaths(root, outcome.site), Secrets(read_block)
    if not (hook.url or hook.secret_url or config.email):
        return outcome
    news = news_of(outcome, _new_plan(root, outcome))
    steps: dict[str, Callable[[], None]] = {}
    problems = []
    if (hook.url or hook.secret_url) and (news.failed or news.changes or news.findings):
        steps["Call the webhook"] = partial(webhook.post, hook, news, secrets)
    if config.email:
        try:
            mail.queue(site, news)
        except OSError as error:
            problems.append(f"The e-mail could not be written ({error.strerror}).")
        if mail.waiting(site):
            steps["Send e-mail"] = partial(mail.send_waiting, site, config.email, secrets)
    for title, step in steps.items():
        try:
            _execute(outcome.site, config, title, step)
        except WattkeepError as error:
            problems.append(str(error))
    return outcome.model_copy(update={"message": " ".join([outcome.message, *problems])})
