"""What the pages and the served exports say."""

import csv
import io
import json
import re
import shutil
import tarfile
from datetime import date, timedelta
from pathlib import Path
from urllib.parse import quote

import icalendar
import numpy as np
import polars as pl
import pytest

from benchmarks.small_sites import FIRST_NIGHT
from dashboards.energy import waterfall
from dashboards.formats import with_code
from schemas.plan.findings import MonthlyLosses
from schemas.workspace import Workspace
from tasks.pipeline import run_site_directly
from tests.dashboards.support import ODD_ASSET, approve, client_of, every_page
from warehouse.decisions import decide, read_decisions
from warehouse.published import latest_plan, run_folder
from warehouse.series import pack_table
from wattkeep import reruns, sql


def pictures(page):
    found = map(json.loads, re.findall(r'<script type="application/json">(.+?)</script>', page))
    return {each["title"]: each for each in found}


def test_every_page_opens_without_the_warehouse_and_keeps_text_as_text(faulty):
    shutil.rmtree(faulty.root / "data")
    shutil.rmtree(faulty.root / "models")
    pages = every_page(client_of(faulty))
    assert f"/sites/farm/assets/{quote(ODD_ASSET, safe='')}" in pages
    assert any(r"\u003cb id=made" in page for page in pages.values())
    for address, page in pages.items():
        assert not re.search("<[bi] id=made|&lt;code", page), address
        assert not page or "simulated data" in page, address


def test_the_chart_of_an_asset_adds_up_to_its_file(faulty_once):
    scada = pl.read_csv(faulty_once.site("farm").inbox / "simulated_scada.csv")
    kwh = scada.filter(asset="WT01")["power_kw"].clip(0).sum()  # Its rows are hourly.
    chart = pictures(client_of(faulty_once).get("/sites/farm/assets/WT01").text)["Daily energy"]
    assert chart["unit"] == "MWh a day"
    assert 1000 * sum(filter(None, chart["traces"][0]["values"])) == pytest.approx(kwh, rel=0.01)


def test_plans_of_the_first_release_open_and_say_what_is_missing(tmp_path):
    archive = Path(__file__).parents[1] / "formats" / "workspace1-warehouse1-plan1.tar.gz"
    with tarfile.open(archive) as packed:
        packed.extractall(tmp_path)
    workspace = Workspace(tmp_path)
    pages, farm = every_page(client_of(workspace)), workspace.site("farm")
    assert "did not look for faults" in pages["/sites/farm"]
    assert "without the series" in pages["/sites/farm/data"]
    assert "no cash flow" in pages["/sites/village/sizing"]
    before = read_decisions(farm)
    undo = decide(farm, before[0].order.id, "undo", by="Ana")
    assert read_decisions(farm) == [*before, undo]


def exported(client):
    def file(name):
        return client.get(f"/sites/farm/files/{name}").content

    rows = csv.DictReader(io.StringIO(file("work_orders.csv").decode()))
    orders = {row["id"]: (row["status"], row["date"]) for row in rows}
    sheet = pl.read_excel(file("plan.xlsx"), sheet_name="Work orders", raise_if_empty=False)
    assert {key: (s, str(d)) for key, s, d in sheet.select("id", "status", "date").rows()} == orders
    calendar = icalendar.Calendar.from_ical(file("work_orders.ics"))
    assert calendar.subcomponents
    events = {event["uid"].partition(".")[0]: event for event in calendar.walk("VEVENT")}
    assert {key: str(e["dtstart"].dt) for key, e in events.items()} == {
        key: day for key, (_, day) in orders.items()
    }
    return orders, events


def test_a_decision_and_its_undo_show_at_once_in_every_export(faulty):
    client, farm = client_of(faulty), faulty.site("farm")
    published, events = exported(client)
    one, two, three = list(published)[:3]
    decide(farm, one, "approve", by="Ana", day=date(2025, 3, 20))
    decide(farm, two, "reject", by="Ana")
    decide(farm, three, "defer", by="Ana", day=date(2025, 5, 2))
    orders, later = exported(client)
    assert (orders[one], orders[three]) == (("approved", "2025-03-20"), ("deferred", "2025-05-02"))
    assert two not in orders
    assert later[one]["status"] == "CONFIRMED" and later[one]["sequence"] > events[one]["sequence"]

    for order in (one, two, three):
        decide(farm, order, "undo", by="Bo")
    assert exported(client)[0] == published
    approve(client, farm, order=list(published), verdict="reject")
    assert exported(client) == ({}, {})


def test_an_undo_from_a_stale_page_takes_back_nothing_later(faulty):
    client, farm = client_of(faulty), faulty.site("farm")
    approve(client, farm)
    approve(client, farm, verdict="defer")
    assert approve(client, farm, verdict="undo", last_seen=1).status_code == 409
    replies = [approve(client, farm, verdict="undo", last_seen=2).status_code for _ in range(2)]
    assert replies == [200, 409]
    assert [each.undoes for each in read_decisions(farm)] == [None, None, 2]
    assert "No order was ticked" in approve(client, farm, order=[]).text


def test_the_next_run_honours_an_undo_and_the_plan_before_still_reproduces(faulty):
    farm, query = faulty.site("farm"), "SELECT asset FROM events WHERE source = 'decision'"
    first = latest_plan(farm)
    done, approved = [order for order in first.work_orders if order.origin == "service"][:2]
    decide(farm, done.id, "complete", by="Ana")
    decide(farm, approved.id, "approve", by="Ana")
    assert run_site_directly(farm, FIRST_NIGHT).status == "published"
    second = latest_plan(farm)
    assert sql(query, workspace=faulty.root)["asset"].to_list() == [done.asset]

    for order in (done, approved):
        decide(farm, order.id, "undo", by="Bo")
    assert done.id in exported(client_of(faulty))[0]
    assert run_site_directly(farm, FIRST_NIGHT).status == "published"
    third = latest_plan(farm)
    assert sql(query, workspace=faulty.root).is_empty()
    assert third.provenance.last_decision == 4
    assert {o.id: o.status for o in third.work_orders} == {
        o.id: "proposed" for o in first.work_orders
    }
    assert any("undone" in change.text for change in third.changes)
    assert reruns.reproduce(farm, second, 1, lambda _: None) == []

    for verdict in ("reject", "undo"):
        decide(farm, done.id, verdict, by="Ana")
    assert run_site_directly(farm, FIRST_NIGHT).status == "published"


def test_the_workbook_keeps_its_sheets_and_adds_the_money(planned):
    site = planned.site("village")
    plan = latest_plan(site)
    sheets = pl.read_excel(
        run_folder(site, plan.run_id) / "plan.xlsx", sheet_id=0, raise_if_empty=False
    )
    assert list(sheets)[1::4] == ["Work orders", "Hazard models", "Cash flow"]
    assert sheets["Cash flow"]["net"].to_list() == [year.net for year in plan.sizing.cash_flow]
    assert dict(sheets["Investment"].rows())["Net present value"] == plan.sizing.net_present_value
    assert sheets["Losses"].height == len(plan.losses)
    drawn = pictures(client_of(planned).get("/sites/village/sizing").text)
    assert len(drawn[plan.sizing.week.title]["x"]) == 7 * 24


def test_open_meteo_is_credited_only_where_its_data_are_used(faulty):
    farm = faulty.site("farm")
    assert "Open-Meteo.com" not in client_of(faulty).get("/sites/farm/models").text
    (farm.inbox / "download.csv").write_text(
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "42.7,-2.5,600,0,GMT,GMT\n\ntime,temperature_2m (°C)\n"
        "2020-01-01T00:00,4.5\n2020-01-01T01:00,4.1\n"
    )
    assert run_site_directly(farm, FIRST_NIGHT).status == "published"
    for path in ("", "/models", "/files/report.html"):
        assert "Open-Meteo.com" in client_of(faulty).get(f"/sites/farm{path}").text


def test_the_waterfall_steps_from_potential_to_produced():
    figures = {
        "potential_kwh": 100,
        "own_stops_kwh": 30,
        "unexplained_kwh": -10,
        "produced_kwh": 80,
    }
    months = [date(2020 + n // 12, n % 12 + 1, 1) for n in range(15)]
    losses = waterfall([MonthlyLosses(asset="T1", month=month, **figures) for month in months])
    assert [step.amount for step in losses.steps] == [1200, -360, 120, 960]
    _, stops, gain, produced = losses.steps
    assert stops.left_pct + stops.width_pct == pytest.approx(100)
    assert gain.left_pct == pytest.approx(stops.left_pct)
    assert gain.left_pct + gain.width_pct == pytest.approx(produced.width_pct)


def test_a_series_that_is_too_large_loses_its_oldest_days():
    days = [FIRST_NIGHT - timedelta(n // 20) for n in range(20_000)]
    frame = pl.DataFrame({"day": days, "kwh": np.random.default_rng(0).random(len(days))})
    content = pack_table(frame, 20_000, "day")
    kept = pl.read_parquet(content)["day"]
    assert 15_000 < len(content) <= 20_000
    assert kept.to_list() == days[: len(kept)] and len(kept) % 20 == 0


def test_a_setting_is_set_as_code_and_the_rest_escaped():
    assert with_code("<b> `a.<i>`") == "&lt;b&gt; <code>a.&lt;i&gt;</code>"
