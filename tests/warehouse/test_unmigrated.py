"""A warehouse of the first format can be read before it is migrated."""

from contextlib import closing
from datetime import datetime
from pathlib import Path

from schemas.views import VIEWS
from schemas.workspace import Workspace
from warehouse.adhoc import select
from warehouse.backup import restore_backup
from warehouse.records import SiteRecords

FIRST_FORMAT = Path(__file__).parents[1] / "formats" / "workspace1-warehouse1-plan1.tar.gz"


def test_what_the_first_format_lacks_reads_as_empty(tmp_path):
    workspace = Workspace(tmp_path)
    restore_backup(FIRST_FORMAT, workspace)
    sites = [workspace.site(name) for name in workspace.site_ids()]
    for view in ("alarms", "scada", "demand"):
        with select(sites, f"FROM {view}") as rows:
            assert rows.schema.names == list(VIEWS[view])
    with closing(SiteRecords.open(sites[0].warehouse, datetime(2030, 1, 1))) as records:
        assert records.alarms().is_empty()
        setpoints = records.scada(["setpoint_kw"])["setpoint_kw"]
        assert 0 < setpoints.null_count() == len(setpoints)
