"""Real logs, unedited, through the ingest stage."""

import shutil
from datetime import date

import polars as pl
import pytest

from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.validate import stage
from tests.tasks.ingest.events.support import site_config
from warehouse.connection import open_for_reading


@pytest.fixture
def ingest(real_data, tmp_path):
    def run(pattern, **settings):
        site = SitePaths(tmp_path, "site")
        site.inbox.mkdir(parents=True, exist_ok=True)
        for path in real_data.glob(pattern):
            shutil.copy2(path, site.inbox)
        result = stage.run(SiteRun(site, site_config(**settings), date(2022, 1, 1)))
        with open_for_reading(site.warehouse) as connection:
            return connection.sql("SELECT * FROM events").pl(), result.data.events

    return run


def test_kelmarsh_failures_are_its_forced_outages(ingest):
    for pattern, total in (("kelmarsh/Status_*", 130), ("kelmarsh/KELMARSH_STATUS*", 641)):
        events, report = ingest(pattern)
        failures = events.filter(pl.col("start_time").dt.year() == 2020, kind="failure")
        counts = failures["asset"].value_counts().sort("asset")["count"]
        assert counts.to_list() == [21, 25, 14, 30, 16, 24]
        assert report.counts["failure"] == total
        assert [len(window.assets) for window in report.windows] == [6]


def test_edp_has_28_entries_in_three_overlapping_files(ingest):
    events, report = ingest("edp_failures/*")
    assert (events.height, report.duplicate_rows) == (28, 23)
    assert set(events["component"]) == {"gearbox", "generator", "hydraulics", "transformer"}


@pytest.mark.parametrize(("pattern", "rows"), [("*om_data2*", 14), ("*survival*", 51_933 - 7_784)])
def test_pvops_tickets(ingest, pattern, rows):
    events, _ = ingest(f"pvops_tickets/{pattern}", kind="pv")
    assert events.height == rows
    assert "inverter" in events["component"]
