"""Rebuild the events, incidents, alarms and observation windows from what the logs say."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import polars as pl

from schemas.plan.data import Asset
from tasks.context import SiteRun
from tasks.digests import digest
from tasks.ingest.events.alarms import alarm_rows, kept_until, with_seen_until
from tasks.ingest.events.duplicates import (
    ORDER,
    completed_work,
    distinct_events,
    with_completed_work,
)
from tasks.ingest.events.incidents import merge_incidents
from tasks.ingest.events.logs import IS_EVENT
from tasks.ingest.events.losses import with_lost_energy, with_stopped_time
from tasks.ingest.events.meaning import IGNORE, WARNING, WHOLE_ASSET
from tasks.ingest.events.mentions import with_mentioned_assets
from tasks.ingest.events.spells import with_ends
from tasks.ingest.events.summary import History, summarise
from tasks.ingest.events.windows import Evidence, observation_windows, stated_ends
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
    return digest(parts)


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
    rows = with_mentioned_assets(store.log_rows(connection), assets, run.config)
    rows = rows.with_columns(pl.col("component").replace(WHOLE_ASSET, None))
    distinct = distinct_events(rows)
    logged = with_ends(distinct).filter(pl.col("kind") != IGNORE).sort(ORDER)
    events = logged.filter(IS_EVENT)
    store.replace_view(
        connection, "events", run.site.id, with_completed_work(events, run, commissioned)
    )

    is_past = pl.col("start_time") < run.until
    files = store.log_files(connection)
    daily = store.daily_production(connection, run.until)
    past_rows = rows.filter(is_past)
    kept = kept_until(past_rows, stated_ends(files, past_rows, run), run.until)
    logged = with_seen_until(logged.filter(is_past), past_rows, kept, daily, assets, run.until)
    # Work that was completed today must count in today's plan.
    last_moment = run.until - timedelta(seconds=1)
    past = with_completed_work(logged.filter(IS_EVENT), run, commissioned, last_moment)
    placed = _on_assets(logged.filter(IS_EVENT), assets)
    placed = with_completed_work(placed, run, commissioned, last_moment).drop_nulls("asset")
    operating = _in_operation(placed, commissioned)
    stops = with_stopped_time(_without_pv_inspections(operating, assets), run.until)
    stops = with_lost_energy(connection, stops, assets, daily)
    incidents = merge_incidents(stops, run.config.events)
    store.replace_view(connection, "incidents", run.site.id, incidents)
    warnings = _in_operation(_on_assets(logged.filter(kind=WARNING), assets), commissioned)
    alarms = alarm_rows(pl.concat([stops, warnings], how="diagonal"), run.until)
    store.replace_view(connection, "alarms", run.site.id, alarms)

    scada = (min(daily["day"]), max(daily["end_time"])) if daily.height else None
    spans = _spans_until(store.log_spans(connection), kept, run.until)
    evidence = Evidence(files, spans, past_rows.filter(IS_EVENT), commissioned, scada)
    windows = observation_windows(evidence, run)
    periods = pl.DataFrame([window[:3] for window in windows], _WINDOWS, orient="row")
    store.replace_view(connection, "log_windows", run.site.id, periods)

    history = History(
        events=past,
        stops=stops,
        incidents=incidents,
        alarms=alarms,
        windows=windows,
        daily=daily,
        files=files,
        assets=assets,
        duplicate_rows=rows.filter(IS_EVENT).height - distinct.filter(IS_EVENT).height,
        before_commissioning=placed.height - operating.height,
    )
    store.replace_summary(connection, run_digest(run), summarise(history, run).model_dump_json())


def _spans_until(spans: pl.DataFrame, kept: pl.DataFrame, until: datetime) -> pl.DataFrame:
    """A replay must not know that a log went on after its date."""
    last = pl.col("last_time")
    reached = pl.coalesce("last", "first_time")
    return (
        spans.join(kept, on="file", how="left", maintain_order="left")
        .with_columns(last_time=pl.when(last < until).then(last).otherwise(reached))
        .select(spans.columns)
    )


def _on_assets(events: pl.DataFrame, assets: Sequence[Asset]) -> pl.DataFrame:
    is_shared = pl.col("kind").is_in(_SITE_WIDE_KINDS) | (pl.col("level") == "limit")
    shared = events.filter(pl.col("asset").is_null(), is_shared)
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
