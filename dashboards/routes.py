"""The fleet page, decisions, files and JSON. Every route here needs a visitor."""

from datetime import UTC, date, datetime
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import BaseModel

from dashboards.access import require_operator
from dashboards.exports import EXPORTS
from dashboards.opened import Opened, Site, Who, current_visitor, published_run
from dashboards.pages import render
from dashboards.site_health import SiteHealth
from schemas.decisions import Verdict
from schemas.errors import ConfigError
from schemas.plan import Plan
from warehouse.decisions import Ruling, decide_each, refusal
from warehouse.published import run_ids

router = APIRouter(dependencies=[Depends(current_visitor)])


@router.get("/", response_class=HTMLResponse)
def fleet_page(request: Request, visitor: Who) -> str:
    sites = request.app.state.fleet.sites(datetime.now(UTC))
    shown, page = request.app.state.fleet_page
    if shown != (visitor, sites):
        ranked = sorted(sites, key=lambda site: (-site.at_stake_per_year, -site.to_approve))
        page = render("fleet.html", visitor=visitor, sites=ranked)
        request.app.state.fleet_page = (visitor, sites), page
    return str(page)


class DecisionForm(BaseModel):
    order: list[str] = []
    verdict: Verdict
    run_id: str
    token: str = ""
    note: str = ""
    day: str = ""
    fault_found: Literal["", "yes", "no"] = ""
    last_seen: int | None = None
    back: str = ""
    """The site's page that sent it."""

    def ruling(self, by: str) -> Ruling:
        """Fields that do not go with the button that was pressed are left out."""
        dated = self.day and self.verdict not in ("reject", "undo")
        try:
            day = date.fromisoformat(self.day) if dated else None
        except ValueError:
            raise ConfigError(f"{self.day!r} is not a date. Write it as 2021-01-31.") from None
        found = {"yes": True, "no": False}.get(self.fault_found * (self.verdict == "complete"))
        return Ruling(self.verdict, by, self.note, day, found, self.run_id, self.last_seen)


@router.post("/sites/{site_id}/decisions")
def decide_orders(
    request: Request, visitor: Who, site: Site, form: Annotated[DecisionForm, Form()]
) -> Response:
    home = f"/sites/{site.id}"
    back = form.back.partition("?")[0] if form.back.startswith(f"{home}/") else home
    request.state.back = back
    require_operator(visitor, form.token)
    if not form.order:
        raise ConfigError("No order was ticked. Tick one or more, and then decide.")
    made, refused = decide_each(site, form.order, form.ruling(visitor.name))
    if refused:
        raise refusal(made, refused)
    # What a form repeats is not recorded again, so only the last unbroken run is new.
    numbers = {each.sequence for each in made}
    first = max(number for number in numbers if number - 1 not in numbers)
    row = f"#{quote(form.order[0])}" if len(made) == 1 and back.endswith("/orders") else ""
    return RedirectResponse(f"{back}?first={first}&last={max(numbers)}{row}", 303)


@router.get("/sites/{site_id}/files/{name}")
def download(now: Opened, name: str) -> Response:
    """The latest plan's exports show the decisions made since. Earlier ones are as published."""
    media_types = {"report.html": "text/html", **{n: e.media_type for n, e in EXPORTS.items()}}
    if name not in media_types:
        raise HTTPException(404, f"There is no such file. Try one of: {', '.join(media_types)}.")
    since = now.history[now.run.plan.provenance.last_decision :]
    # The first release's calendar is not valid without orders.
    if name in EXPORTS and (since or not now.plan.work_orders):
        content = EXPORTS[name].write(now.plan, since)
    else:
        content = (now.run.folder / name).read_bytes()
    headers = {"Content-Disposition": f'attachment; filename="{now.plan.site}-{name}"'}
    return Response(content, media_type=media_types[name], headers=headers)


@router.get("/api/sites")
def list_sites(request: Request) -> list[SiteHealth]:
    return list(request.app.state.fleet.sites(datetime.now(UTC)))


@router.get("/api/sites/{site_id}/runs")
def list_runs(site: Site) -> list[str]:
    return run_ids(site)


@router.get("/api/sites/{site_id}/plan")
def plan_json(site: Site, run: str | None = None) -> Plan:
    return published_run(site, run).plan


@router.get("/api/plan.schema.json")
def plan_schema() -> dict[str, Any]:
    return Plan.model_json_schema()
