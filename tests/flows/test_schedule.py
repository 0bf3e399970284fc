import asyncio
from datetime import UTC, datetime

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from flows.schedule import cron_for_prefect
from schemas.errors import ConfigError
from schemas.operation import ScheduleSettings

FIELDS = (
    ["0", "5/20", "*/25", "10-12"],
    ["2", "*/7", "1,13", "23/1"],
    ["*", "*/2", "1-31", "15", "L", "1,L", "3/10"],
    ["*", "*/5", "jan-mar"],
    ["*", "1-5", "*/2", "0-7", "7", "5-7", "sat,sun", "1/3"],
)


@settings(max_examples=150)
@given(st.tuples(*map(st.sampled_from, FIELDS)).map(" ".join))
@example("0 2 * * 5L")
@example("0 2 */2 * 1-5")
@example("0 2 * * 7#1,3L")
def test_prefect_fires_when_we_say_it_will(line):
    from prefect.server.schemas.schedules import CronSchedule

    cron, day_or = cron_for_prefect(line)
    ours, moments = ScheduleSettings(cron=line), [datetime(2026, 1, 1, 0, 0, 30, tzinfo=UTC)]
    for _ in range(40):
        moments.append(ours.next_after(moments[-1]))
    theirs = CronSchedule(cron=cron, day_or=day_or, timezone="UTC")
    assert asyncio.run(theirs.get_dates(n=40, start=moments[0])) == moments[1:]


@pytest.mark.parametrize("line", ["0 2 LW * *", "0 2 * * 1#2,3", "0 2 1 * 5L"])
def test_a_line_that_prefect_cannot_follow_is_refused(line):
    with pytest.raises(ConfigError, match="Prefect cannot follow"):
        cron_for_prefect(line)
