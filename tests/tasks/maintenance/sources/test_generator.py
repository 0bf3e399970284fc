from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.maintenance.sources.generator import due_work
from tests.support import codes
from tests.tasks.sizing.sites import AS_OF, context, demand

START = datetime(AS_OF.year, AS_OF.month, AS_OF.day) - timedelta(100)


def work(folder, load, **generator):
    sizing = {"generator": {"installed_kw": 40, **generator}}
    return due_work(context(folder, [], kind="pv", load=load, sizing=sizing), [])


def days_ahead(result):
    return [(job.due - AS_OF).days for job in result.due]


def five_hours_a_day(days=100):
    hours = np.arange(24 * days)
    return demand(START, len(hours)).with_columns(generator_kw=np.where(hours % 24 < 5, 25, 0.1))


@pytest.mark.parametrize("recorded_days", [100, 90])
def test_services_follow_the_measured_running_hours(tmp_path, recorded_days):
    result = work(tmp_path, five_hours_a_day(recorded_days), last_service=AS_OF - timedelta(20))
    assert days_ahead(result) == [30, 80, 130, 180, 230, 280, 330]
    assert "has run 100 since" in result.due[0].why and not result.assumptions


def test_without_a_meter_they_follow_the_dispatch(tmp_path):
    result = work(tmp_path, demand(), last_service=AS_OF - timedelta(4), service_every_hours=500)
    assert days_ahead(result)[:3] == [16, 36, 56], "with nothing else installed, it never stops"
    assert result.due[0].parts_cost == 0.02 * 40 * 500 - 2 * 100
    assert codes(result.assumptions) == {"generator_hours_simulated"}


def test_an_unknown_or_overdue_service_is_due_now(tmp_path):
    unknown = work(tmp_path, five_hours_a_day())
    overdue = work(tmp_path, five_hours_a_day(), last_service=AS_OF - timedelta(400))
    assert days_ahead(unknown)[:2] == days_ahead(overdue)[:2] == [0, 50]
    assert [note.setting for note in unknown.assumptions] == ["sizing.generator.last_service"]


def test_a_generator_of_unknown_use_is_warned_of_and_one_not_installed_is_not(tmp_path):
    assert codes(work(tmp_path, None).warnings) == {"generator_use_unknown"}
    result = work(tmp_path, demand().with_columns(generator_kw=pl.lit(9.0)), installed_kw=0)
    assert not (result.due or result.warnings)
