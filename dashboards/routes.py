"""The dashboard's pages, files and JSON. Every route here needs a visitor."""

from datetime import UTC, date, datetime
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, HTTPException, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from dashboards.access import Visitor, require_operator
from dashboards.charts import site_charts
from dashboards.comparison import differences
from dashboards.drawing import Chart
from dashboards.exports import EXPORTS
from dashboards.pages import render, render_site
from dashboards.site_health import Fleet, SiteHealth
from schemas.decisions import DecisionError, Verdict
from schemas.errors import ConfigError
from schemas.orders_now import orders_now
from schemas.plan import Plan
from schemas.workspace import SitePaths
from warehouse.decisions import decide, read_decisions
from warehouse.published import published_plan, read_plan, run_folder, run_ids

_RUNS_PER_PAGE = 20


def _visitor(request: Request) -> Visitor:
    visitor: Visitor = request.app.state.gate.visitor(request)
    return visitor


def _site(request: Request, site_id: str) -> SitePaths:
    if site_id not in request.app.state.workspace.site_ids():
        raise HTTPException(404, "There is no such site.")
    site: SitePaths = request.app.state.workspace.site(site_id)
    return site


Who = Annotated[Visitor, Depends(_visitor)]
Site = Annotated[SitePaths, Depends(_site)]
router = APIRouter(dependencies=[Depends(_visitor)])


def _plan(site: SitePaths, run_id: str | None) -> Plan:
    runs = run_ids(site)
    if not runs or (run_id and run_id not in runs):
        raise HTTPException(404, "There is no such plan.")
    return published_plan(site, run_id)


@lru_cache(maxsize=32)
def _charts(plan_file: Path, published_at: datetime) -> dict[str, list[Chart]]:
    """A published plan never changes, so it is drawn once."""
    return site_charts(read_plan(plan_file))


@router.get("/", response_class=HTMLResponse)
def fleet_page(request: Request, visitor: Who) -> str:
    sites = request.app.state.fleet.sites(datetime.now(UTC))
    shown, page = request.app.state.fleet_page
    if shown != (visitor, sites):
        page = render("fleet.html", visitor=visitor, sites=sites)
        request.app.state.fleet_page = (visitor, sites), page
    return str(page)


@router.get("/sites/{site_id}", response_class=HTMLResponse)
def site_page(request: Request, visitor: Who, site: Site, run: str | None = None) -> str:
    fleet: Fleet = request.app.state.fleet
    health, runs = fleet.site(site.id, datetime.now(UTC)), run_ids(site)
    if not runs and not run:
        return render("message.html", visitor=visitor, title=site.id, message=health.problem)
    plan = _plan(site, run)
    superseded = run is not None and run != runs[-1]
    return render_site(
        plan,
        _charts(run_folder(site, plan.run_id) / "plan.json", plan.published_at),
        visitor=visitor,
        decided={}
        if superseded
        else {
            n.order.id: n.decision
            for n in orders_now(plan, read_decisions(site))
            if n.pending and n.decision
        },
        problem=health.problem if health.health in ("failed", "overdue") else None,
        superseded=superseded,
    )


@router.post("/sites/{site_id}/decisions")
def decide_orders(
    visitor: Who,
    site: Site,
    order: Annotated[list[str], Form(min_length=1)],
    verdict: Annotated[Verdict, Form()],
    run_id: Annotated[str, Form()],
    token: Annotated[str, Form()] = "",
    note: Annotated[str, Form()] = "",
    day: Annotated[str, Form()] = "",
) -> Response:
    require_operator(visitor, token)
    try:
        chosen = date.fromisoformat(day) if day and verdict != "reject" else None
    except ValueError:
        raise ConfigError(f"{day!r} is not a date. Write it as 2021-01-31.") from None
    refused = []
    for order_id in order:
        try:
            decide(site, order_id, verdict, by=visitor.name, note=note, day=chosen, run_id=run_id)
        except DecisionError as error:
            refused.append(str(error))
    if refused:
        others = len(order) - len(refused)
        outcome = f"The other {others} were recorded." if others else "Nothing was recorded."
        raise DecisionError("\n".join([*refused, outcome]))
    return RedirectResponse(f"/sites/{site.id}#{order[0]}", 303)


@router.get("/sites/{site_id}/history", response_class=HTMLResponse)
def history_page(visitor: Who, site: Site, before: str = "~") -> str:
    runs = run_ids(site)[::-1]
    older = [run_id for run_id in runs if run_id < before]
    return render(
        "history.html",
        visitor=visitor,
        plan=_plan(site, None),
        runs=runs,
        plans=[published_plan(site, run_id) for run_id in older[:_RUNS_PER_PAGE]],
        more=len(older) > _RUNS_PER_PAGE,
        decisions=read_decisions(site)[::-1],
    )


@router.get("/sites/{site_id}/diff", response_class=HTMLResponse)
def diff_page(visitor: Who, site: Site, earlier: str, later: str | None = None) -> str:
    before, after = _plan(site, earlier), _plan(site, later)
    rows = differences(before, after)
    return render("diff.html", visitor=visitor, before=before, plan=after, rows=rows)


@router.get("/sites/{site_id}/files/{name}")
def download(site: Site, name: str, run: str | None = None) -> Response:
    media_types = {"report.html": "text/html", **{n: e.media_type for n, e in EXPORTS.items()}}
    if name not in media_types:
        raise HTTPException(404, f"There is no such file. Try one of: {', '.join(media_types)}.")
    content = (run_folder(site, _plan(site, run).run_id) / name).read_bytes()
    headers = {"Content-Disposition": f'attachment; filename="{site.id}-{name}"'}
    return Response(content, media_type=media_types[name], headers=headers)


@router.get("/api/sites")
def list_sites(request: Request) -> list[SiteHealth]:
    return list(request.app.state.fleet.sites(datetime.now(UTC)))


@router.get("/api/sites/{site_id}/runs")
def list_runs(site: Site) -> list[str]:
    return run_ids(site)


@router.get("/api/sites/{site_id}/plan")
def plan_json(site: Site, run: str | None = None) -> Plan:
    return _plan(site, run)


@router.get("/api/plan.schema.json")
def plan_schema() -> dict[str, Any]:
    return Plan.model_json_schema()
