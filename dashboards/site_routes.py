"""A site's pages."""

from dataclasses import dataclass
from datetime import UTC, date, datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, HTTPException, Request
from fastapi.responses import HTMLResponse

from dashboards import layouts
from dashboards.comparison import differences
from dashboards.energy import waterfall
from dashboards.opened import Opened, Site, Who, current_visitor, open_run, published_run
from dashboards.pages import render, render_site
from dashboards.series_charts import AssetSeries
from dashboards.site_health import SiteHealth
from schemas.decisions import in_force, standing_decisions
from warehouse.published import latest_path, published_plan, run_ids

_RUNS_PER_PAGE = 20
_DECISIONS_PER_PAGE = 200
_PLAIN_PAGES = ("findings", "orders", "schedule", "assets", "policy", "sizing", "models", "data")

router = APIRouter(
    prefix="/sites/{site_id}",
    dependencies=[Depends(current_visitor)],
    default_response_class=HTMLResponse,
)


def _health(request: Request, site: Site) -> SiteHealth:
    health: SiteHealth = request.app.state.fleet.site(site.id, datetime.now(UTC))
    return health


@dataclass(frozen=True)
class _Renderer:
    request: Request
    visitor: Who
    site: Site
    now: Opened
    first: int = 1
    last: int = 0
    """The sequence numbers of the decisions that were just made."""

    def __call__(self, page: str, **values: Any) -> str:
        health = _health(self.request, self.site)
        return render_site(
            f"{page}.html",
            self.now,
            self.visitor,
            problem=health.problem if health.health in ("failed", "overdue") else None,
            just_made=self.now.history[max(self.first - 1, 0) : max(self.last, 0)],
            **values,
        )


Page = Annotated[_Renderer, Depends()]


@router.get("")
def site_page(
    request: Request, who: Who, site: Site, run: str | None = None, first: int = 1, last: int = 0
) -> str:
    if not run and not latest_path(site).exists():
        message = _health(request, site).problem
        return render("message.html", visitor=who, title=site.id, message=message)
    return _Renderer(request, who, site, open_run(site, run), first, last)("site")


@router.get("/findings/{finding_id}")
def finding_page(page: Page, finding_id: str) -> str:
    for finding in page.now.plan.findings:
        if finding.id == finding_id:
            return page("finding", finding=finding)
    raise HTTPException(404, "This plan has no such finding. It may have closed since.")


@router.get("/assets/{asset:path}")
def asset_page(page: Page, asset: str, signal: str = "") -> str:
    now, plan = page.now, page.now.plan
    if asset not in now.asset_rows:
        raise HTTPException(404, "This plan has no such asset.")
    orders = [each for each in now.orders if each.order.asset == asset]
    planned = [each.order for each in orders if not each.closed]
    series = AssetSeries(now.run.folder, now.run.assets[asset], planned)
    thermometers = series.thermometers()
    signals = [each.signal for each in thermometers]
    signal = signal if signal in signals else next(iter(signals), "")
    return page(
        "asset",
        row=now.asset_rows[asset],
        orders=orders,
        series=series,
        thermometers=thermometers,
        signal=signal,
        losses=waterfall([each for each in plan.losses if each.asset == asset]),
        risks=[each for each in plan.component_risks if each.asset == asset],
    )


@router.get("/orders/sheet")
def crew_sheet(page: Page, day: date | None = None) -> str:
    days, as_of = layouts.orders_by_day(page.now.plan), page.now.plan.as_of
    day = day or next((each for each in days if each >= as_of), as_of)
    return page("sheet", days=days, chosen=day)


@router.get("/history")
def history_page(page: Page, before: str = "~", skip: int = 0) -> str:
    runs, history, skip = run_ids(page.site)[::-1], page.now.history, max(skip, 0)
    older = [run_id for run_id in runs if run_id < before]
    standing = in_force(history)
    return page(
        "history",
        runs=runs,
        plans=[published_plan(page.site, run_id) for run_id in older[:_RUNS_PER_PAGE]],
        more=len(older) > _RUNS_PER_PAGE,
        decisions=history[::-1][skip : skip + _DECISIONS_PER_PAGE],
        skip_next=skip + _DECISIONS_PER_PAGE if len(history) > skip + _DECISIONS_PER_PAGE else 0,
        in_force={each.sequence for each in standing},
        undoable={each.sequence for each in standing_decisions(standing).values()},
    )


@router.get("/diff")
def diff_page(page: Page, earlier: str, later: str | None = None) -> str:
    before, after = (published_run(page.site, run).plan for run in (earlier, later))
    return page("diff", before=before, after=after, rows=differences(before, after))


@router.get("/{name}")
def plain_page(page: Page, name: str) -> str:
    if name not in _PLAIN_PAGES:
        raise HTTPException(404, "There is no such page.")
    return page(name)
