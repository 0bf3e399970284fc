"""The dashboard as an operator uses it, in Chromium."""

import shutil

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from flows.server import free_port
from flows.service import dashboard
from schemas.decisions import in_force
from schemas.operation import ServerSettings, WorkspaceConfig
from tests.dashboards.support import MARKUP, ODD_ASSET
from warehouse.decisions import read_decisions

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("chromium is not on PATH")
    # Chromium looks up its maker's hosts at every start.
    offline = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=offline)


@pytest.fixture
def url(faulty):
    with dashboard(faulty, WorkspaceConfig(server=ServerSettings(port=free_port()))) as address:
        yield address


def assert_sound(page):
    found = Axe().run(page).response["violations"]
    serious = [each for each in found if each["impact"] in ("serious", "critical")]
    assert [(each["id"], each["nodes"][0]["html"]) for each in serious] == []
    assert page.locator("#made").count() == 0


def hover(page, chart, across, down=0.5):
    """What the tooltip says at a place given in shares of the plot."""
    area = chart.locator(".u-over")
    box = area.bounding_box()
    area.hover(position={"x": across * box["width"], "y": down * box["height"]})
    return page.locator(".tip")


def test_from_the_fleet_to_a_finding_then_ten_approvals_and_an_undo(browser, url, faulty):
    page, requests, errors = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error.message))
    page.goto(url)
    assert_sound(page)

    page.get_by_role("link", name=f"{ODD_ASSET} · Stopped").click()
    chart = page.locator("figure")
    tip = hover(page, chart, 0.99)
    expect(tip).to_contain_text("Produced: 0 ")
    before = tip.inner_text(), hover(page, chart, 0.02).inner_text()
    chart.get_by_role("button", name="Zoom in").click()
    assert hover(page, chart, 0.02).inner_text() not in before
    painted = """canvas => {
        const all = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return new Uint32Array(all.data.buffer).filter(pixel => pixel === 0xff1e26b3).length;
    }"""
    assert chart.locator("canvas").evaluate(painted) > 100  # The red line at its start.
    assert_sound(page)

    page.get_by_role("link", name="More on this asset").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(ODD_ASSET)
    assert_sound(page)
    page.get_by_role("link", name="Overview").click()
    expect(hover(page, page.locator("figure").last, 0.99, 0.02)).to_contain_text(ODD_ASSET)
    assert_sound(page)

    page.get_by_role("navigation").get_by_role("link", name="Orders").click()
    page.get_by_label("Search").fill("hoist")
    page.locator("table.orders").get_by_role("button", name="Asset", exact=True).click()
    rows = page.locator("table.orders tbody tr:visible")
    expect(rows).to_have_count(12)
    page.get_by_label("Tick all").check()
    for last in (10, 11):
        rows.nth(last).get_by_role("checkbox").uncheck()
    expect(page.locator(".deciding")).to_contain_text("10 ticked")
    page.get_by_label("Note").fill(MARKUP)
    page.get_by_label("Note").press("Enter")
    page.get_by_role("button", name="Approve", exact=True).click()
    expect(page.locator(".done")).to_contain_text("Approved: 10 orders")
    expect(page.locator("tbody .tag.approved")).to_have_count(10)
    expect(rows).to_have_count(12)  # The filter stays.
    page.get_by_role("button", name="Undo: Service hoist, WT01").click()
    expect(page.locator("tbody .tag.approved")).to_have_count(9)
    assert_sound(page)

    history = read_decisions(faulty.site("farm"))
    assert [each.verdict for each in history] == ["approve"] * 10 + ["undo"]
    assert {each.note for each in in_force(history)} == {MARKUP}
    page.set_viewport_size({"width": 360, "height": 740})
    for path in ("", "/orders", "/assets/WT01", "/data", "/history"):
        page.goto(f"{url}/sites/farm{path}")
        assert page.locator("html").evaluate("html => html.scrollWidth") <= 360, path
    assert_sound(page)
    assert [request for request in requests if not request.startswith(url)] == []
    assert errors == []


def test_deciding_needs_no_scripts(browser, url, faulty):
    page = browser.new_context(java_script_enabled=False).new_page()
    page.goto(f"{url}/sites/farm/orders")
    for row in (0, 1):
        page.get_by_role("checkbox").nth(row).check()
    page.get_by_label("Fault found").select_option("No")
    page.get_by_role("button", name="Complete").click()
    page.get_by_role("button", name="Undo all").click()
    expect(page.locator(".done")).to_contain_text("Undone: 2 orders")
    history = read_decisions(faulty.site("farm"))
    assert [each.fault_found for each in history] == [False, False, None, None]
    assert in_force(history) == []
