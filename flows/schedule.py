"""The nightly deployment and its runner, as a child process: PARENT_PID WORKSPACE."""

import asyncio
import hashlib
import re
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from cronsim import CronSim

from flows.processes import exit_with_parent
from schemas.errors import ConfigError
from schemas.operation import ScheduleSettings, load_workspace_config
from schemas.workspace import Workspace
from warehouse.published import last_night, last_outcome


def missed_a_night(workspace: Workspace, schedule: ScheduleSettings, now: datetime) -> bool:
    """Whether the schedule should have fired since the workspace last ran."""
    outcomes = (last_outcome(workspace.site(site_id)) for site_id in workspace.site_ids())
    by_hand = min((outcome.finished_at for outcome in outcomes if outcome), default=None)
    last = max(filter(None, [last_night(workspace), by_hand]), default=None)
    return last is not None and schedule.next_after(last) <= now


def cron_for_prefect(expression: str) -> tuple[str, bool]:
    """The line with every value spelled out, and whether a day need match only one of its fields.

    We read a line as Debian's cron does. Prefect reads steps, `5L` and the two days otherwise.
    """
    cron = CronSim(expression, datetime(2000, 1, 1))
    days = {"L" if day == CronSim.LAST else day for day in cron.days}
    plain = {day % 7 for day in cron.weekdays if isinstance(day, int)}
    counted = {
        f"L{day[0] % 7}" if day[1] == CronSim.LAST else f"{day[0] % 7}#{day[1]}"
        for day in cron.weekdays
        if isinstance(day, tuple)
    }
    every_day, every_weekday = cron.days >= set(range(1, 32)), len(plain) == 7
    if not cron.day_and and (every_day or every_weekday):
        every_day = every_weekday = True
    if CronSim.LAST_WEEKDAY in cron.days or (counted and (plain or not every_day)):
        raise ConfigError(
            f"`schedule.cron` is {expression!r}, which Prefect cannot follow. It has no `LW`, and "
            "takes weekdays such as `5L` and `1#2` only with no other days beside them."
        )
    fields: list[Any] = [cron.minutes, cron.hours, "*" if every_day else days, cron.months]
    fields.append("*" if every_weekday else plain or counted)
    line = " ".join(",".join(sorted(map(str, field), key=lambda v: v.zfill(3))) for field in fields)
    # What both read alike stays as it was written, since Prefect's pages show it.
    is_simple = re.fullmatch(r"[\d*]+ [\d*]+ \* \* \*", expression)
    return expression if is_simple else line, not cron.day_and


def deployment_name(workspace: Workspace) -> str:
    """Distinct for workspaces that share a Prefect server."""
    suffix = hashlib.sha256(bytes(workspace.root)).hexdigest()[:6]
    return f"{re.sub('[^A-Za-z0-9_-]', '-', workspace.root.name)}-{suffix}"


async def _serve(workspace: Workspace) -> None:
    from prefect import get_client
    from prefect.runner import Runner
    from prefect.schedules import Cron
    from prefect.types.entrypoint import EntrypointType

    from flows.nightly import nightly

    schedule = load_workspace_config(workspace).schedule
    cron, day_or = cron_for_prefect(schedule.cron)
    # One run at a time, and none early: one due at 00:00 would otherwise plan yesterday.
    runner = Runner(name="wattkeep", limit=1, prefetch_seconds=0, query_seconds=5)
    deployment_id = await runner.aadd_deployment(
        await nightly.ato_deployment(
            name=deployment_name(workspace),
            schedule=Cron(cron, timezone=schedule.timezone, day_or=day_or),
            parameters={"workspace": str(workspace.root), "scheduled": True},
            entrypoint_type=EntrypointType.MODULE_PATH,
            paused=False,
        )
    )
    if missed_a_night(workspace, schedule, datetime.now(UTC)):
        async with get_client() as client:
            await client.create_flow_run_from_deployment(deployment_id, name="catch-up")
    await runner.start()


if __name__ == "__main__":
    exit_with_parent(int(sys.argv[1]))
    asyncio.run(_serve(Workspace(Path(sys.argv[2]))))
