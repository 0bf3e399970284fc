"""One site from night to night, and what faults leave behind."""

import errno
import re
import shutil
from pathlib import Path

import pytest

from benchmarks.faults import contents
from benchmarks.small_sites import FARM, FIRST_NIGHT, SECOND_NIGHT, add_new_day, plan_content
from schemas.workspace import SitePaths
from tasks.pipeline import SiteNight, run_site_directly
from tasks.stages import STAGES
from warehouse.decisions import decide
from warehouse.lock import site_lock
from warehouse.published import last_outcome, latest_path, latest_plan, run_folder, run_ids
from wattkeep.reruns import reproduce


def lasting_files(site):
    folders = (site.published, site.warehouse.parent, site.artifacts)
    return {p: p.read_bytes() for folder in folders for p in folder.rglob("*") if p.is_file()}


@pytest.fixture(scope="module")
def second_night(planned, tmp_path_factory):
    """The farm after an undisturbed second night."""
    site = SitePaths(shutil.copytree(planned.root, tmp_path_factory.mktemp("calm") / "w"), "farm")
    add_new_day(site)
    assert run_site_directly(site, SECOND_NIGHT, threads=2).status == "published"
    return site


def test_the_plan_recovers_the_simulated_truth(planned):
    plan = latest_plan(planned.site("farm"))
    (truth,) = FARM.modes
    law = next(law for law in plan.hazard_models if law.component == truth.component)
    assert law.basis != "assumed"
    assert law.shape_interval[0] < truth.shape < law.shape_interval[1]
    assert law.scale_days == pytest.approx(truth.scale_days, rel=0.15)
    assert {"physical", "ann", "svr"} <= {model.name for model in plan.power_models}
    (champion,) = (model for model in plan.power_models if model.champion)
    assert champion.nmae_pct < 1  # The simulated meter's noise is 1.5% of the output.
    assert 90 < plan.data.events.energy_availability_pct < 100
    assert plan.simulated
    assert plan.sizing is None
    assert latest_plan(planned.site("village")).sizing.feasible


def test_a_second_run_changes_nothing(farm):
    before = lasting_files(farm)
    outcome = run_site_directly(farm, FIRST_NIGHT)
    assert (outcome.status, outcome.exit_code) == ("up_to_date", 0)
    assert lasting_files(farm) == before


def test_a_new_day_gives_a_new_plan_with_the_same_orders(planned, second_night):
    first, second = latest_plan(planned.site("farm")), latest_plan(second_night)
    assert run_ids(second_night) == [first.run_id, second.run_id]
    assert second.as_of == SECOND_NIGHT
    assert {order.id for order in first.work_orders} <= {order.id for order in second.work_orders}


def test_a_decision_reruns_only_the_schedule(farm):
    decide(farm, latest_plan(farm).work_orders[0].id, "approve", by="test")
    outcome = run_site_directly(farm, FIRST_NIGHT)
    assert {stage.name for stage in STAGES} & set(outcome.stage_seconds) == {"planning"}


@pytest.mark.parametrize("stage", STAGES, ids=lambda stage: stage.name)
def test_a_stage_does_not_read_the_settings_that_its_cache_ignores(stage):
    folders = [stage.package]
    if stage.name == "life_cycle":
        folders += [f"tasks.maintenance.policies.{n}" for n in ("opportunistic", "health_state")]
    root = Path(__file__).parents[2]
    files = [path for name in folders for path in (root / name.replace(".", "/")).rglob("*.py")]
    read = {name for path in files for name in re.findall(r"config\.(\w+)", path.read_text())}
    assert files
    assert not read & stage.unread_settings


def test_a_replay_does_not_carry_on_from_a_later_plan(second_night, tmp_path):
    site = SitePaths(shutil.copytree(second_night.root, tmp_path / "w"), "farm")
    run_site_directly(site, FIRST_NIGHT)
    assert set(latest_plan(site).provenance.started_from.values()) == {run_ids(site)[0]}


def test_a_later_plan_can_be_reproduced_on_another_number_of_threads(second_night):
    assert reproduce(second_night, latest_plan(second_night), 1, print) == []


def test_the_latest_plan_can_be_reproduced_after_its_files_were_archived(farm):
    (farm.inbox / "simulated_weather.csv").unlink()
    add_new_day(farm)
    assert run_site_directly(farm, SECOND_NIGHT).status == "published"
    assert reproduce(farm, latest_plan(farm), 1, print) == []


def test_a_wrong_config_keeps_the_last_plan(farm):
    before = lasting_files(farm)
    farm.config_file.write_text(farm.config_file.read_text().replace("rated_kw", "rated_kv"))
    outcome = run_site_directly(farm, SECOND_NIGHT)
    assert (outcome.status, outcome.exit_code) == ("failed", 2)
    assert (
        outcome.message == f"{farm.config_file}: unknown key `rated_kv`. Did you mean `rated_kw`?"
    )
    assert last_outcome(farm) == outcome
    assert lasting_files(farm) == before


def test_a_second_run_of_a_busy_site_declines(farm, monkeypatch):
    monkeypatch.setattr("tasks.pipeline.site_lock", lambda site: site_lock(site, wait_s=0))
    with site_lock(farm):
        outcome = run_site_directly(farm, SECOND_NIGHT)
    assert (outcome.status, outcome.exit_code) == ("busy", 1)
    assert last_outcome(farm).status == "published"


@pytest.mark.parametrize("full_at", ["farm.duckdb", "report.html", "latest.json"])
def test_a_full_disk_loses_nothing(farm, second_night, monkeypatch, full_at):
    from warehouse.atomic import flush

    def fill_up(path):
        if full_at in path.name:
            raise OSError(errno.ENOSPC, "No space left on device")
        flush(path)

    add_new_day(farm)
    before = latest_path(farm).read_bytes()
    with monkeypatch.context() as patch:
        patch.setattr("warehouse.atomic.flush", fill_up)
        patch.setattr("tasks.publish.stage.flush", fill_up)
        outcome = run_site_directly(farm, SECOND_NIGHT)
    assert "the disk is full" in outcome.message
    assert latest_path(farm).read_bytes() == before
    assert run_site_directly(farm, SECOND_NIGHT).exit_code == 0
    assert contents(farm) == contents(second_night)
    assert plan_content(latest_path(farm)) == plan_content(latest_path(second_night))
    assert not list(farm.root.rglob("*.partial*"))


def test_damaged_models_and_a_damaged_latest_plan_are_made_again(farm):
    first = latest_plan(farm)
    for path in [*farm.artifacts.iterdir(), latest_path(farm), *farm.state.glob("stages/*")]:
        path.write_bytes(b"damaged")
    add_new_day(farm)
    assert run_site_directly(farm, SECOND_NIGHT).status == "published"
    plan = latest_plan(farm)
    assert plan.provenance.started_from["planning"] == first.run_id
    assert any("damaged" in warning for warning in plan.warnings)


def test_retention_keeps_what_the_newest_plan_needs(second_night, tmp_path):
    site = SitePaths(shutil.copytree(second_night.root, tmp_path / "w"), "farm")
    first, second = run_ids(site)
    (site.artifacts / "unused").write_bytes(b"")
    outcome = SiteNight(site, SECOND_NIGHT + (SECOND_NIGHT - FIRST_NIGHT), keep_plans=1).run()
    assert run_ids(site) == [second, outcome.run_id]
    assert not run_folder(site, first).exists()
    stored = {path.name for path in site.artifacts.iterdir()}
    assert "unused" not in stored
    assert set(latest_plan(site).provenance.artifacts.values()) <= stored
