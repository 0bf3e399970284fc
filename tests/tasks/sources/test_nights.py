import shutil

from benchmarks.small_sites import FIRST_NIGHT, SECOND_NIGHT
from tasks.pipeline import run_site_directly
from tests.support import codes
from warehouse.published import published_plan
from wattkeep.reruns import reproduce


def test_a_night_fetches_survives_an_outage_and_can_be_reproduced(farm, tmp_path, cli):
    (share := tmp_path / "share").mkdir()
    (share / "load.csv").write_text("time,humidity_pct\n2025-03-01,50\n2025-03-02,60\n")
    with farm.config_file.open("a") as config:
        config.write(f'\n[[sources]]\nurl = "file://{share}/*.csv"\n')
    assert run_site_directly(farm, FIRST_NIGHT).status == "published"
    first = published_plan(farm)
    assert "inbox/share/load.csv" in first.provenance.input_hashes

    (share / "load.csv").write_text("time,humidity_pct\n2025-03-01,55\n2025-03-02,60\n")
    assert run_site_directly(farm, SECOND_NIGHT).status == "published"
    assert reproduce(farm, first, 1, print) == []

    shutil.rmtree(share)
    statuses = [run_site_directly(farm, SECOND_NIGHT).status for _ in range(2)]
    assert statuses == ["published", "up_to_date"]
    assert "fetch_failed" in codes(published_plan(farm).warning_notes)
    code, output = cli("site", "check", "farm")
    assert (code, "Source share failed" in output) == (1, True)
