"""Rebuild the events, incidents and observation windows from what the logs say."""

import hashlib
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import polars as pl

from schemas.plan.data import Asset
from tasks.context import SiteRun
from tasks.ingest.events.duplicates import (
    ORDER,
    completed_work,
    distinct_events,
    with_completed_work,
)
from tasks.ingest.events.incidents import merge_incidents
from tasks.ingest.events.losses import with_lost_energy, with_stopped_time
from tasks.ingest.events.summary import History, summarise
from tasks.ingest.events.windows import Evidence, observation_windows
from tasks.plant.calendar import start_of_day_utc
from warehouse import events as store
from warehouse.connection import Connection

# Logged without an asset, these apply to every asset. A failure cannot be shared out so.
_SITE_WIDE_KINDS = ["installed", "inspection", "cleaning", "service", "external"]
_WINDOWS = pl.Schema(
    {"asset": pl.String(), "start_time": pl.Datetime("us"), "end_time": pl.Datetime("us")}
)


def run_digest(run: SiteRun) -> str:
    """Of all that the history depends on beside the loaded files."""
    settings = {"kind", "rated_kw", "timezone", "commissioned", "assets", "events"}
    parts = [run.site.id, str(run.as_of), run.config.model_dump_json(include=settings)]
    parts += [decision.model_dump_json() for _, decision in completed_work(run)]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def is_current(connection: Connection, run: SiteRun) -> bool:
    """Whether `refresh` would change nothing, given that no file has changed."""
    if store.is_empty(connection):
        return not completed_work(run)
    return store.stored_summary(connection, run_digest(run)) is not None


def refresh(connection: Connection, run: SiteRun, assets: Sequence[Asset]) -> None:
    """`events` gets all that is logged; the rest is as it stood on the plan's date."""
    if store.is_empty(connection) and not completed_work(run):
        return
    assets = sorted(assets, key=lambda asset: asset.id)
    commissioned = {
        asset.id: None
        if asset.commissioned_assumed
        else start_of_day_utc(asset.commissioned, run.config.timezone)
        for asset in assets
    }
    rows = store.log_rows(connection)
    if len(assets) == 1:
        rows = rows.with_columns(pl.col("asset").fill_null(assets[0].id))
    logged = distinct_events(rows)
    store.replace_view(connection, "events", run.site.id, with_completed_work(logged, run))

    is_past = pl.col("start_time") < run.until
    # Work that was completed today must count in today's plan.
    last_moment = run.until - timedelta(seconds=1)
    past = with_completed_work(logged.filter(is_past), run, last_moment)
    placed = with_completed_work(_on_assets(logged.filter(is_past), assets), run, last_moment)
    operating = _in_operation(placed, commissioned)
    daily = store.daily_production(connection, run.until)
    stops = with_stopped_time(_without_pv_inspections(operating, assets), run.until)
    stops = with_lost_energy(connection, stops, assets, daily)
    incidents = merge_incidents(stops, run.config.events)
    store.replace_view(connection, "incidents", run.site.id, incidents)

    files = store.log_files(connection)
    scada = (min(daily["day"]), max(daily["end_time"])) if daily.height else None
    spans = store.log_spans(connection)
    evidence = Evidence(files, spans, rows.filter(is_past), commissioned, scada)
    windows = observation_windows(evidence, run)
    periods = pl.DataFrame([window[:3] for window in windows], _WINDOWS, orient="row")
    store.replace_view(connection, "log_windows", run.site.id, periods)

    history = History(
        events=past,
        stops=stops,
        incidents=incidents,
        windows=windows,
        daily=daily,
        files=files,
        assets=assets,
        duplicate_rows=rows.height - logged.height,
        before_commissioning=placed.height - operating.height,
    )
    store.replace_summary(connection, run_digest(run), summarise(history, run).model_dump_json())


def _on_assets(events: pl.DataFrame, assets: Sequence[Asset]) -> pl.DataFrame:
    shared = events.filter(pl.col("asset").is_null(), pl.col("kind").is_in(_SITE_WIDE_KINDS))
    copies = [
        shared.with_columns(asset=pl.lit(asset.id), cost=pl.col("cost") / len(assets))
        for asset in (assets if shared.height else [])
    ]
    return pl.concat([events.drop_nulls("asset"), *copies]).sort(ORDER)


def _in_operation(
    events: pl.DataFrame, commissioned: Mapping[str, datetime | None]
) -> pl.DataFrame:
    known = {asset: day for asset, day in commissioned.items() if day}
    since = pl.col("asset").replace_strict(known, default=None, return_dtype=pl.Datetime("us"))
    too_early = (pl.col("start_time") < since).fill_null(False)
    return events.filter(~too_early | (pl.col("kind") == "installed"))


def _without_pv_inspections(events: pl.DataFrame, assets: Sequence[Asset]) -> pl.DataFrame:
    """A turbine is stopped to be climbed, while an array keeps running."""
    arrays = [asset.id for asset in assets if asset.technology == "pv"]
    runs_on = pl.col("asset").is_in(arrays) & (pl.col("kind") == "inspection")
    return events.with_columns(stopped=pl.col("stopped") & ~runs_on)
