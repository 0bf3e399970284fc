import json
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
import typer
from typer.testing import CliRunner

from schemas.decisions import (
    ClosedOrderError,
    DecisionError,
    SupersededOrderError,
    UnknownOrderError,
)
from schemas.errors import ConfigError, DataError
from schemas.workspace import SitePaths
from tests.tasks.planning.farm import Farm, day, work
from warehouse.atomic import write_atomically
from warehouse.decisions import decide, read_decisions
from warehouse.published import latest_path, run_folder
from wattkeep.commands import orders as commands


class Desk:
    def __init__(self, root):
        self.site = SitePaths(root, "site")
        write_atomically(self.site.config_file, 'kind = "wind"\nrated_kw = 1\ntimezone = "UTC"')
        self.farm = Farm(due=[work(), work("T2")])
        self.first = self.publish(0)
        self.one, self.two = (order.id for order in self.first.work_orders)

    def publish(self, today, *, reading=True):
        if reading:
            self.farm.decisions = read_decisions(self.site)
        plan = self.farm.plan(today)
        for path in (latest_path(self.site), run_folder(self.site, plan.run_id) / "plan.json"):
            write_atomically(path, plan.model_dump_json())
        return plan


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_decisions_are_kept_and_bind_the_next_plan(desk):
    assert read_decisions(desk.site) == []
    approval = decide(desk.site, desk.one, "approve", by="Ana", note="'; DROP TABLE decisions;--")
    deferral = decide(desk.site, desk.two, "defer", by="Ana")
    assert decide(desk.site, desk.two, "defer", by="Ana") == deferral
    assert read_decisions(desk.site) == [approval, deferral]
    kept, moved = desk.publish(1).work_orders
    assert (kept.id, kept.status, kept.date, kept.note) == (
        desk.one,
        "approved",
        day(7),
        approval.note,
    )
    assert (moved.id, moved.status) == (desk.two, "deferred") and moved.date >= day(14)


def test_unknown_closed_and_superseded_orders_are_refused(desk):
    with pytest.raises(UnknownOrderError):
        decide(desk.site, "WO-NOTHING", "approve", by="Ana")
    decide(desk.site, desk.one, "reject", by="Ana")
    with pytest.raises(ClosedOrderError, match="Ana rejected"):
        decide(desk.site, desk.one, "complete", by="Bo")
    desk.farm.wind = {7: 20}
    desk.publish(1)
    with pytest.raises(SupersededOrderError, match="has moved"):
        decide(desk.site, desk.two, "approve", by="Bo", run_id=desk.first.run_id)
    desk.farm.due = []
    desk.publish(2)
    with pytest.raises(SupersededOrderError, match="no longer has it"):
        decide(desk.site, desk.two, "approve", by="Bo")
    assert len(read_decisions(desk.site)) == 1


def test_an_older_page_may_decide_on_an_order_that_has_not_changed(desk):
    desk.farm.due[1] = work("T2", parts_cost=3000)
    desk.publish(1)
    ids = {order.asset: order.id for order in desk.first.work_orders}
    decide(desk.site, ids["T1"], "approve", by="Ana", run_id=desk.first.run_id)
    with pytest.raises(SupersededOrderError, match="its cost"):
        decide(desk.site, ids["T2"], "approve", by="Ana", run_id=desk.first.run_id)


def test_an_approval_during_a_run_binds_the_run_after(desk):
    decide(desk.site, desk.one, "approve", by="Ana")
    desk.farm.due = []
    assert not desk.publish(1, reading=False).work_orders
    assert [(each.id, each.date) for each in desk.publish(2).work_orders] == [(desk.one, day(7))]


@pytest.mark.parametrize(
    "call",
    [
        {"verdict": "defer", "day": day(0)},
        {"verdict": "approve", "day": day(-3)},
        {"verdict": "complete", "day": day(3600)},
        {"verdict": "defer", "day": day(10**6)},
        {"verdict": "reject", "day": day(9)},
        {"verdict": "approve", "by": " "},
        {"verdict": "approve", "note": "x" * 5000},
        {"verdict": "maybe"},
    ],
)
def test_a_wrong_call_records_nothing(desk, call):
    with pytest.raises(DecisionError):
        decide(desk.site, desk.one, **{"by": "Ana", **call})
    assert read_decisions(desk.site) == []


def test_only_one_of_many_can_close_an_order(desk):
    def close(name):
        try:
            return decide(desk.site, desk.one, "complete", by=name)
        except ClosedOrderError:
            return None

    with ThreadPoolExecutor(6) as pool:
        made = [each for each in pool.map(close, "abcdef") if each]
    assert len(made) == 1 and read_decisions(desk.site) == made


def test_processes_write_in_turn_without_duckdb(desk):
    script = (
        "import sys, pathlib, schemas.workspace as w, warehouse.decisions as d\n"
        "site = w.SitePaths(pathlib.Path(sys.argv[1]), 'site')\n"
        "for n in range(10): d.decide(site, sys.argv[2], 'approve', by='Ana', note=str(n))\n"
        "assert 'duckdb' not in sys.modules"
    )
    calls = [[sys.executable, "-c", script, desk.site.root, each] for each in (desk.one, desk.two)]
    assert [each.wait() for each in [subprocess.Popen(call) for call in calls]] == [0, 0]
    assert [each.sequence for each in read_decisions(desk.site)] == list(range(1, 21))


def test_the_store_refuses_edits_newer_formats_and_damage(desk):
    decide(desk.site, desk.one, "approve", by="Ana")
    with closing(sqlite3.connect(desk.site.decisions)) as connection:
        with pytest.raises(sqlite3.IntegrityError, match="append-only"):
            connection.execute("DELETE FROM decisions")
        connection.rollback()
        connection.execute("PRAGMA user_version = 99")
    with pytest.raises(ConfigError, match="Upgrade"):
        read_decisions(desk.site)
    with pytest.raises(ConfigError, match="Upgrade"):
        decide(desk.site, desk.two, "approve", by="Ana")
    desk.site.decisions.write_bytes(b"not a database" * 100)
    with pytest.raises(DataError, match="damaged"):
        read_decisions(desk.site)


def test_the_commands(desk):
    app = typer.Typer()
    for name in ("list_orders", "approve", "defer", "reject", "complete", "undo", "history"):
        app.command(name)(getattr(commands, name))

    def call(command, *words):
        where = ["--workspace", str(desk.site.root)]
        result = CliRunner().invoke(app, [command, "site", *words, *where], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.output

    assert "approved for 2024-01-08" in call("approve", desk.one.lower(), "--by", "Ana")
    assert "deferred until 2024-02-01" in call(
        "defer", desk.two, "--until", "2024-02-01", "--by", "Bo"
    )
    assert "approved since this plan" in call("list_orders")
    call("reject", desk.two, "--note", "[b]too dear", "--by", "Bo")
    assert "completed on 2024-01-01" in call("complete", desk.one, "--by", "Ana")
    assert "rejected by Bo: [b]too dear" in call("history", desk.two)
    assert len(json.loads(call("history", "--json"))) == 4
    assert json.loads(call("list_orders", "--json"))[0]["decided_since"] == "completed"

    assert call("undo", desk.one, desk.two, "--by", "Cy").count("undone by Cy") == 2
    rows = json.loads(call("list_orders", "--json"))
    assert [row["decided_since"] for row in rows] == ["approved", "deferred"]
    assert "no fault found" in call("complete", desk.one, "--no-fault-found", "--by", "Ana")
    assert len(json.loads(call("history", "--json"))) == 7


def test_an_order_whose_rejection_is_undone_can_be_decided_before_the_next_run(desk):
    with pytest.raises(DecisionError, match="no decision to undo"):
        decide(desk.site, desk.one, "undo", by="Ana")
    decide(desk.site, desk.one, "reject", by="Ana")
    assert desk.one not in [order.id for order in desk.publish(1).work_orders]
    decide(desk.site, desk.one, "undo", by="Ana")
    assert decide(desk.site, desk.one, "approve", by="Ana").order == desk.first.work_orders[0]
