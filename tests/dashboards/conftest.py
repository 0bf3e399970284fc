import shutil
from dataclasses import replace

import polars as pl
import pytest

from benchmarks.small_sites import FARM, FIRST_NIGHT
from schemas.workspace import Workspace
from tasks.pipeline import run_site_directly
from tests.dashboards.support import MARKUP, ODD_ASSET
from wattkeep.demo.faults import TrueFault
from wattkeep.demo.simulator import simulate, write_site, write_table
from wattkeep.workspace import create_workspace


@pytest.fixture(scope="session")
def faulty_once(tmp_path_factory):
    """Twelve turbines that are due a service. One stands still; its name and log hold markup."""
    workspace = Workspace(tmp_path_factory.mktemp("faulty"))
    create_workspace(workspace)
    site, farm = workspace.site("farm"), replace(FARM, assets=12, scada_days=60, age_days=700)
    farm = replace(farm, faults=[TrueFault("WT03", "stopped", 6)])
    write_site(site, farm, FIRST_NIGHT)
    tables = simulate(farm, FIRST_NIGHT)[1]
    renamed = pl.col("asset").replace("WT03", ODD_ASSET)
    write_table(site, "scada", tables["scada"].with_columns(renamed))
    write_table(site, "events", tables["events"].with_columns(renamed, message=pl.lit(MARKUP)))
    outcome = run_site_directly(site, FIRST_NIGHT)
    assert outcome.status == "published", outcome.message
    return workspace


@pytest.fixture
def faulty(faulty_once, tmp_path):
    return Workspace(shutil.copytree(faulty_once.root, tmp_path / "faulty"))
