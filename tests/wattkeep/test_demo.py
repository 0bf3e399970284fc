import json
from datetime import timedelta

import polars as pl
import pytest

from schemas.workspace import Workspace
from tasks.pipeline import run_site_directly
from warehouse.published import latest_plan
from wattkeep.demo import REAL_SITE, build_demo


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    workspace = Workspace(tmp_path_factory.mktemp("demo"))
    build_demo(workspace, print)
    return workspace


def test_only_the_real_site_is_not_marked_simulated(demo):
    assert len(demo.site_ids()) == 5
    assert [s for s in demo.site_ids() if not demo.site(s).load_config().simulated] == [REAL_SITE]


def test_building_again_keeps_what_is_there(demo):
    before = {path: path.stat().st_mtime_ns for path in demo.root.rglob("*")}
    build_demo(demo, print)
    assert {path: path.stat().st_mtime_ns for path in demo.root.rglob("*")} == before


def test_the_real_site_gets_scored_models_as_of_its_last_record(demo):
    site = demo.site(REAL_SITE)
    assert run_site_directly(site).status == "published"
    plan = latest_plan(site)
    assert plan.data.freshness_days < 1
    assert all(0 < model.nmae_pct < 15 for model in plan.power_models)


def test_the_wind_farm_gives_back_its_true_laws_and_its_faults(demo):
    site = demo.site("wind-farm")
    assert run_site_directly(site, until="hazard").status == "stopped_early"
    truth = json.loads((site.folder / "truth.json").read_text())
    found, hazard = (
        json.loads((site.state / "stages" / f"{stage}.json").read_text())["result"]
        for stage in ("findings", "hazard")
    )
    laws = {(law["component"], law["mode"]): law for law in hazard["hazard_models"]}
    checked = 0
    for mode in truth["modes"]:
        if (law := laws[mode["component"], mode["mode"]])["failures"] >= 100:
            assert law["shape"] == pytest.approx(mode["shape"], rel=0.15)
            checked += 1
    assert checked >= 3
    faults = {(fault["asset"], fault["kind"]) for fault in truth["faults"]}
    log = pl.read_csv(site.inbox / "simulated_events.csv", try_parse_dates=True)
    lately = log.filter(pl.col("end_time") > pl.col("start_time").max() - timedelta(1))
    in_repair = {(asset, "stopped") for asset in lately["asset"]}
    assert faults <= {(f["asset"], f["kind"]) for f in found["findings"]} <= faults | in_repair
    (hot,) = (each for each in found["findings"] if each["kind"] == "overheating")
    assert hot["remedy"]["needs_person"]
    (weak,) = found["condition"]["underperforming"]
    assert (weak["asset"], weak["loss_pct"]) == ("WT17", pytest.approx(12, abs=2))
