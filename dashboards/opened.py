"""Open a site's run for a request. Files are read again only when they have changed."""

from functools import lru_cache
from typing import Annotated

from fastapi import Depends, HTTPException, Request

from dashboards.access import Visitor
from dashboards.site_health import Stamp, file_stamp
from dashboards.views import Run, Standing
from schemas.workspace import SitePaths
from warehouse.decisions import read_decisions
from warehouse.published import latest_path, published_plan, run_folder, run_ids, series_index

_RUNS_KEPT = 12


def current_visitor(request: Request) -> Visitor:
    visitor: Visitor = request.app.state.gate.visitor(request)
    return visitor


def _site(request: Request, site_id: str) -> SitePaths:
    if site_id not in request.app.state.workspace.site_ids():
        raise HTTPException(404, "There is no such site.")
    site: SitePaths = request.app.state.workspace.site(site_id)
    return site


Who = Annotated[Visitor, Depends(current_visitor)]
Site = Annotated[SitePaths, Depends(_site)]


@lru_cache(maxsize=_RUNS_KEPT)
def _run(site: SitePaths, earlier: str | None, version: Stamp) -> Run:
    plan = published_plan(site, earlier)
    folder = run_folder(site, plan.run_id)
    return Run(plan, series_index(site, plan.run_id), folder, is_latest=earlier is None)


@lru_cache(maxsize=_RUNS_KEPT)
def _standing(site: SitePaths, run: Run, version: Stamp) -> Standing:
    history, last = read_decisions(site), run.plan.provenance.last_decision
    return Standing(run, [each for each in history if run.is_latest or each.sequence <= last])


def published_run(site: Site, run: str | None = None) -> Run:
    runs = run_ids(site) if run else []
    earlier = None if run in runs[-1:] else run or None
    if earlier and earlier not in runs:
        raise HTTPException(404, "There is no such plan.")
    file = run_folder(site, earlier) / "plan.json" if earlier else latest_path(site)
    if (version := file_stamp(str(file))) is None:
        raise HTTPException(404, "There is no such plan.")
    return _run(site, earlier, version)


def open_run(site: Site, run: str | None = None) -> Standing:
    """The latest run with the decisions since, or an earlier one as it stood."""
    return _standing(site, published_run(site, run), file_stamp(str(site.decisions)))


Opened = Annotated[Standing, Depends(open_run)]
