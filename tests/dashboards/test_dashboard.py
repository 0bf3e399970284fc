"""Pages, exports and guards."""

import csv
import io
import re
import zipfile

import icalendar
import jsonschema
import pytest

from dashboards.exports import EXPORTS
from dashboards.pages import render_report
from dashboards.summary import markdown_summary
from tests.dashboards.support import approve, client_of
from warehouse.decisions import read_decisions
from warehouse.published import last_outcome, latest_plan, record_outcome
from warehouse.users import remove_user, save_user

PASSWORD = "a test password"


def test_the_fleet_page_puts_a_failed_site_first(workspace):
    client, village = client_of(workspace), workspace.site("village")
    assert "A reason" not in client.get("/").text
    failure = {"status": "failed", "message": "A reason"}
    record_outcome(village, last_outcome(village).model_copy(update=failure))
    page = client.get("/").text
    assert page.index("A reason") < page.index("Small farm")
    assert "A reason" in client.get("/sites/village").text


def test_plans_match_the_published_schema(planned):
    client = client_of(planned)
    schema = client.get("/api/plan.schema.json").json()
    for site in client.get("/api/sites").json():
        jsonschema.validate(client.get(f"/api/sites/{site['id']}/plan").json(), schema)


def test_the_report_is_one_file_without_scripts_or_forms(planned):
    page = client_of(planned).get("/sites/village/files/report.html").text
    assert page.count("<svg") >= 3
    assert "simulated data" in page
    assert not re.search(r'<script|<form|(src|href)="(?!#|data:)|url\((?!#)|@import', page)


def test_text_stays_text_everywhere(planned):
    plan = latest_plan(planned.site("farm"))
    text = '=1+1 <script>x</script> $\\a$ "q",\r\nEND:VEVENT'
    order = plan.work_orders[0].model_copy(update={"asset": text, "note": "{=1+1}", "reason": text})
    plan = plan.model_copy(update={"name": text, "work_orders": [order], "warnings": [text]})
    files = {name: export.write(plan, ()) for name, export in EXPORTS.items()}

    assert "<script" not in render_report(plan)
    assert "<script" not in markdown_summary(plan).replace("\\<", "")
    (row,) = csv.DictReader(io.StringIO(files["work_orders.csv"].decode(), newline=""))
    assert (row["asset"], row["data"]) == (f"'{text}", "simulated")
    book = zipfile.ZipFile(io.BytesIO(files["plan.xlsx"]))
    assert not [name for name in book.namelist() if re.search(rb"<f[ >]", book.read(name))]
    (event,) = icalendar.Calendar.from_ical(files["work_orders.ics"]).walk("VEVENT")
    assert (event["uid"], event["dtstart"].dt) == (f"{order.id}.farm@wattkeep", order.date)


@pytest.mark.parametrize(
    "path",
    [
        "/sites/..%2Ffarm",
        "/sites/farm?run=../village/000001-2025-03-03",
        "/sites/farm/files/site.toml",
        "/api/sites/%2E%2E/plan",
    ],
)
def test_paths_do_not_leave_the_published_plans(planned, path):
    assert client_of(planned).get(path).status_code == 404


def test_foreign_hosts_and_cross_site_requests_are_refused(workspace, farm):
    client = client_of(workspace)
    assert client.get("/", headers={"host": "other.example"}).status_code == 400
    assert approve(client, farm, {"origin": "http://other.example"}).status_code == 403
    assert approve(client, farm, {"origin": "null"}).status_code == 403
    assert approve(client, farm, {"sec-fetch-site": "same-site"}).status_code == 403
    assert approve(client, farm, token="wrong").status_code == 403
    assert approve(client, farm, day="soon").status_code == 400
    assert read_decisions(farm) == []
    assert (
        approve(client, farm, {"origin": "http://localhost"}, verdict="reject").status_code == 200
    )
    assert approve(client, farm).status_code == 409


def test_a_batch_records_what_it_can_and_names_the_rest(workspace, farm):
    orders = [order.id for order in latest_plan(farm).work_orders[:2]]
    reply = approve(client_of(workspace), farm, order=[orders[0], "WO-GONE", orders[1]])
    assert reply.status_code == 409
    assert "WO-GONE" in reply.text
    assert [decision.order.id for decision in read_decisions(farm)] == orders


def test_beyond_loopback_people_sign_in_and_only_operators_decide(workspace, farm):
    for role in ("viewer", "operator"):
        save_user(workspace, role, role, PASSWORD)
    assert PASSWORD not in workspace.users_file.read_text()
    client = client_of(workspace, host="0.0.0.0")
    assert client.get("/healthz").status_code == 200
    assert client.get("/sites/farm").url.path == "/sign-in"
    assert client.get("/api/sites").status_code == 401
    assert client.get("/api/sites", auth=("viewer", PASSWORD)).status_code == 200
    assert client.post("/sign-in", data={"name": "viewer", "password": "wrong"}).status_code == 403

    client.post("/sign-in", data={"name": "viewer", "password": PASSWORD})
    assert approve(client, farm).status_code == 403
    client.post("/sign-in", data={"name": "operator", "password": PASSWORD})
    assert approve(client, farm).status_code == 200
    assert [decision.by for decision in read_decisions(farm)] == ["operator"]
    remove_user(workspace, "operator")
    assert client.get("/api/sites").status_code == 401
