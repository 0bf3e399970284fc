"""The commands that do not start Prefect, and the Python API."""

import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

import duckdb
import pytest

import wattkeep
from benchmarks.faults import contents
from benchmarks.small_sites import FARM, FIRST_NIGHT, SECOND_NIGHT, add_new_day
from flows.schedule import missed_a_night
from schemas.operation import ScheduleSettings
from tasks.pipeline import run_site_directly
from warehouse.adhoc import select
from warehouse.published import last_outcome, latest_path, record_night, record_outcome
from wattkeep.reference import settings_page
from wattkeep.reruns import parse_variants


def test_help_loads_no_heavy_library():
    code = "import sys, wattkeep.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "polars", "duckdb", "prefect", "torch", "fastapi"} & set(loaded)


def test_the_settings_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "settings.md"
    assert page.read_text(encoding="utf-8") == settings_page(), "run `make reference`"


def test_plan_show(cli, farm):
    code, text = cli("plan", "show", "farm")
    assert code == 0
    assert "Small farm (simulated data)" in text
    assert json.loads(cli("plan", "show", "farm", "--json")[1]) == json.loads(
        latest_path(farm).read_text()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["plan", "show", "nowhere"], "no such site (known: farm, village)"),
        (["plan", "show", "../farm"], "not a valid site id"),
        (["plan", "show", "farm", "--run", "../../x"], "not a valid run id"),
        (["run", "--site", "nowhere"], "no such site"),
        (["run", "--as-of", "31/01/2021"], "Write it as 2021-01-31"),
        (["sql", "SELECT nothing FROM scada"], "The views are"),
        (["what-if", "farm", "--set", "rated_kw=1"], "changes the optimisations"),
        (["what-if", "farm", "--set", "sizing.service_rat=1"], "Did you mean `service_rate`"),
        (["what-if", "farm", "--set", "sizing.service_rate=1:2"], "FIRST:LAST:COUNT"),
        (["serve", "--host", "0.0.0.0"], "requires sign-in"),
        (["demo"], "holds sites of your own"),
        (["restore", "x.tar.gz"], "not empty"),
    ],
)
def test_a_wrong_call_exits_2_with_the_remedy(cli, monkeypatch, arguments, message):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    code, text = cli(*arguments)
    assert code == 2
    assert message in text


def test_sql_spans_sites_and_prints_csv(cli):
    code, text = cli(
        "sql", "SELECT site, count(DISTINCT asset) AS n FROM scada GROUP BY 1 ORDER BY 1"
    )
    assert (code, text) == (0, f"site,n\nfarm,{FARM.assets}\nvillage,2\n")


@pytest.mark.parametrize(
    "query",
    [
        "DELETE FROM scada",
        "SELECT 1; DROP VIEW scada",
        "COPY (SELECT 1) TO '{root}/out.csv'",
        "ATTACH '{root}/out.duckdb'",
        "SELECT * FROM read_text('{root}/wattkeep.toml')",
    ],
)
def test_sql_cannot_write_or_read_other_files(cli, workspace, query):
    assert cli("sql", query.format(root=workspace.root))[0] == 2
    assert not list(workspace.root.glob("out.*"))


def test_an_open_query_does_not_stop_a_load(farm):
    add_new_day(farm)
    with select([farm], "SELECT time FROM scada") as batches:
        assert run_site_directly(farm, SECOND_NIGHT, until="ingest").exit_code == 0
        seen = batches.read_all().num_rows
    assert contents(farm)["scada"][0][0] == seen + 24 * FARM.assets


def test_what_if_compares_without_publishing(cli, workspace):
    site = workspace.site("village")
    before = sorted(workspace.root.rglob("*"))
    code, text = cli("what-if", "village", "--set", "sizing.service_rate=0.95,0.999", "--json")
    result = json.loads(text[text.index("{") :])
    same, stricter = (variant["figures"] for variant in result["variants"])
    assert code == 0
    assert same == result["published"]
    assert stricter["Sizing cost a year"] > same["Sizing cost a year"]
    assert sorted(site.root.rglob("*")) == before


def test_ranges_and_lists_combine():
    assert parse_variants(["a.b=0:1:3", "c.d=x,y"])[1:3] == [
        {"a.b": 0.0, "c.d": "y"},
        {"a.b": 0.5, "c.d": "x"},
    ]


def test_reproduce_names_a_changed_input(cli, farm):
    file = farm.inbox / "simulated_events.csv"
    file.write_text("".join(file.read_text().splitlines(keepends=True)[:-1]))
    code, text = cli("plan", "reproduce", "farm")
    assert code == 1
    assert f"{file}: was changed or removed" in text


def test_a_restored_backup_is_the_same_workspace(cli, workspace, tmp_path):
    order = wattkeep.load_plan("farm", workspace=workspace.root)["work_orders"][0]
    wattkeep.decide(
        "farm", order["id"], "approve", by="test", note="kept", workspace=workspace.root
    )
    archive, restored = tmp_path / "backup.tar.gz", tmp_path / "restored"
    assert cli("backup", archive)[0] == 0
    assert cli("restore", archive, "--workspace", restored)[0] == 0
    for folder in ("sites", "data", "models", "published"):
        for path in (workspace.root / folder).rglob("*"):
            copy = restored / path.relative_to(workspace.root)
            assert path.is_dir() or copy.read_bytes() == path.read_bytes()
    assert "kept" in cli("--workspace", restored, "order", "history", "farm")[1]
    archive.write_bytes(archive.read_bytes()[:-100])
    assert "is not a whole backup" in cli("restore", archive, "--workspace", tmp_path / "other")[1]
    assert not list((tmp_path / "other").iterdir())


def test_a_damaged_warehouse_is_rebuilt_from_the_inbox(cli, farm):
    before = contents(farm)
    farm.warehouse.write_bytes(b"damaged")
    assert "wattkeep rebuild" in run_site_directly(farm, FIRST_NIGHT).message
    assert cli("rebuild", "farm")[0] == 0
    assert run_site_directly(farm, FIRST_NIGHT).status == "up_to_date"
    assert contents(farm) == before


def test_a_newer_workspace_warehouse_and_plan_are_refused(cli, workspace, farm):
    with duckdb.connect(farm.warehouse) as connection:
        connection.execute("INSERT INTO format_version VALUES (999)")
    assert "newer Wattkeep" in cli("sql", "SELECT 1")[1]
    assert "newer Wattkeep" in run_site_directly(farm, SECOND_NIGHT).message
    latest_path(farm).write_text('{"schema_version": 999}')
    assert "newer Wattkeep" in cli("plan", "show", "farm")[1]
    workspace.config_file.write_text("format_version = 999\nfuture_key = 1\n")
    assert cli("status") == (2, cli("run")[1])
    assert "newer Wattkeep" in cli("status")[1]


def test_status_exits_1_for_a_failed_or_overdue_site(cli, farm):
    assert cli("status")[0] == 0
    outcome = last_outcome(farm)
    for change, health in (
        ({"status": "failed"}, "failed"),
        ({"finished_at": datetime.now(UTC) - timedelta(days=2)}, "overdue"),
    ):
        record_outcome(farm, outcome.model_copy(update=change))
        code, text = cli("status", "--json")
        assert (code, json.loads(text)["sites"][0]["health"]) == (1, health)
        assert cli("status", "--site", "village")[0] == 0


def test_a_night_is_missed_once_its_local_time_has_passed(workspace):
    schedule = ScheduleSettings(cron="0 2 * * *", timezone="Asia/Shanghai")
    record_night(workspace, datetime(2100, 1, 1, 18, 0, 5, tzinfo=UTC))
    assert not missed_a_night(workspace, schedule, datetime(2100, 1, 2, 17, 59, tzinfo=UTC))
    assert missed_a_night(workspace, schedule, datetime(2100, 1, 2, 18, 1, tzinfo=UTC))


def test_the_python_api_reads_and_raises(workspace):
    frame = wattkeep.sql("SELECT count(*) AS hours FROM demand", workspace=workspace.root)
    assert frame["hours"].item() == 8760 - 24
    with pytest.raises(wattkeep.ConfigError, match="no such site"):
        wattkeep.run(sites=["nowhere"], workspace=workspace.root)
