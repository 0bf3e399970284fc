"""Build a stage's context in memory."""

from benchmarks.records import records_of
from schemas.plan.data import DataReport, DataResult
from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import StageContext
from tasks.plant.calendar import start_of_day_utc
from warehouse.artifacts import ArtifactStore


def stage_context(folder, as_of, *, config=None, assets=(), frames=None, results=(), **fields):
    """`config` overrides a small wind site's settings; `frames` are polars frames by view name."""
    settings = SiteConfig.model_validate(
        {"kind": "wind", "rated_kw": 2000, "timezone": "UTC", **(config or {})}
    )
    site = SitePaths(folder, "site")
    until = start_of_day_utc(as_of, settings.timezone)
    return StageContext(
        site=site,
        config=settings,
        as_of=as_of,
        records=records_of(until, **(frames or {})),
        store=ArtifactStore(site.artifacts),
        results=[DataResult(data=DataReport(assets=list(assets))), *results],
        **fields,
    )


def texts(notes):
    return [note.text for note in notes]


def codes(notes):
    return {note.code for note in notes}
