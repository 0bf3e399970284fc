"""A controller's stops, warnings and limits one by one, as they stood on the plan's date.

A row without an end may still stand, or its end may never have been written. `seen_until` says
how long the logs vouch for it. It rests on nothing from after the plan's date, so an alarm whose
end lies in a replay's future is treated like one that has none.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import polars as pl

from schemas.plan.data import Asset
from tasks.ingest.events.habits import template
from tasks.ingest.events.meaning import RUNNING
from tasks.ingest.events.spells import OWN_END

# A log is taken to go on after its last row for a few of its usual gaps between days with rows.
_SILENT_GAPS, _LONGEST_SILENCE = 3, timedelta(days=30)
_PRODUCING_KWH_PER_KW = 0.25
_SETTLING_TIME = timedelta(hours=1)
_TIME = pl.Datetime("us")


def alarm_key() -> pl.Expr:
    """What the rows of one alarm have in common."""
    return pl.coalesce("code", template(pl.col("message")), "component")


def kept_until(rows: pl.DataFrame, stated: Mapping[str, datetime], until: datetime) -> pl.DataFrame:
    """By `file`: its `last` row, its certain `reach`, and up to when it is taken to be `kept`.

    `rows` are all that began before `until`; `stated` are the ends that files or settings give.
    """
    start = pl.col("start_time")
    gap = (start.max() - start.min()) / (start.dt.date().n_unique() - 1)
    silence = pl.when(start.dt.date().n_unique() > 1).then(gap * _SILENT_GAPS)
    return (
        rows.group_by("file")
        .agg(last=start.max(), silence=pl.min_horizontal(silence, _LONGEST_SILENCE))
        .with_columns(
            stated=pl.col("file").replace_strict(stated, default=None, return_dtype=_TIME)
        )
        .select(
            "file",
            "last",
            reach=pl.coalesce("stated", "last").clip(upper_bound=until),
            kept=pl.coalesce("stated", pl.col("last") + pl.col("silence")).clip(upper_bound=until),
        )
    )


def with_seen_until(
    alarms: pl.DataFrame,
    rows: pl.DataFrame,
    kept: pl.DataFrame,
    production: pl.DataFrame,
    assets: Sequence[Asset],
    until: datetime,
) -> pl.DataFrame:
    """Adds `seen_until` to a controller's rows that had not ended; `rows` are all, with repeats."""
    start, ended = pl.col("start_time"), (pl.col("end_time") <= until).fill_null(False)
    alarms = (
        alarms.with_columns(key=alarm_key())
        .with_columns(came_again=start < start.max().over("asset", "key"))
        .join(kept, on="file", how="left", maintain_order="left")
        .join(_latest(rows, kept, production, assets), "asset", "left", maintain_order="left")
    )
    got_an_end = pl.when(ended | pl.col("came_again")).then(ended.cast(pl.Float64))
    usually_ends = pl.coalesce(got_an_end.mean().over("key"), got_an_end.mean().over("level"), 1.0)
    is_stop = pl.col("level") == "stop"
    ran_since = is_stop & (pl.col("ran") > start + _SETTLING_TIME).fill_null(False)
    stands = pl.col("ends_by").is_not_null() & (usually_ends >= 0.5) & ~pl.col("came_again")
    # Later exports vouch for an earlier one's row only if they would have brought its end.
    would_be_told = (pl.col("ends_by") != OWN_END) | _ends_come_later(rows, until)
    is_newest = (pl.col("reach") >= pl.col("asset_last")).fill_null(True)
    # A stopped asset has nothing to write, so the other assets' logs speak for it.
    newest_kept = pl.when(is_stop).then(pl.col("kept").max()).otherwise("asset_kept")
    seen = (
        pl.when(~stands | ran_since)
        .then(start)
        .when(would_be_told | is_newest)
        .then(pl.max_horizontal(newest_kept, "kept"))
        .otherwise("reach")
    )
    is_open = ~ended & (pl.col("source") == "status") & pl.col("level").is_not_null()
    return alarms.with_columns(seen_until=pl.when(is_open).then(seen)).drop(
        "key", "came_again", "last", "reach", "kept", "asset_last", "asset_kept", "ran"
    )


def _latest(
    rows: pl.DataFrame, kept: pl.DataFrame, production: pl.DataFrame, assets: Sequence[Asset]
) -> pl.DataFrame:
    """By asset: its last row, up to when its logs are kept, and when it last `ran`."""
    least_kwh = {asset.id: _PRODUCING_KWH_PER_KW * asset.rated_kw for asset in assets}
    least = pl.col("asset").replace_strict(least_kwh, default=None, return_dtype=pl.Float64)
    produced = production.filter(pl.col("produced_kwh") > least)
    status = rows.filter(source="status")
    return (
        pl.concat(
            [
                status.select("asset", "file")
                .unique()
                .join(kept, on="file")
                .select("asset", "kept"),
                status.select("asset", last="start_time"),
                status.filter(level=RUNNING).select("asset", ran="start_time"),
                produced.select("asset", ran=pl.col("day").cast(_TIME)),
            ],
            how="diagonal",
        )
        .group_by("asset")
        .agg(pl.col("ran").max(), pl.col("last", "kept").max().name.prefix("asset_"))
    )


def _ends_come_later(rows: pl.DataFrame, until: datetime) -> bool:
    """Whether any row was open in one export and had its end in another."""
    end = pl.col("end_time")
    copies = rows.drop_nulls("level").group_by("asset", "start_time", "code", "message")
    closed = copies.agg(later=end.is_null().any() & (end <= until).any())
    return bool(closed["later"].any())


def alarm_rows(rows: pl.DataFrame, until: datetime) -> pl.DataFrame:
    """The view's rows. Of what people log, only outside causes and warnings are as exact."""
    is_listed = (pl.col("source") == "status") | pl.col("kind").is_in(["external", "warning"])
    end = pl.when(pl.col("end_time") <= until).then("end_time")
    # A person's entry is taken at its word, and one without an end is a moment.
    entry_seen = pl.when(pl.col("end_time") > until).then(until).otherwise("start_time")
    return (
        rows.filter(is_listed, pl.col("level").is_not_null())
        .with_columns(
            end_time=end,
            seen_until=pl.when(end.is_null()).then(pl.coalesce("seen_until", entry_seen)),
        )
        .sort("start_time", "asset", "level", "code", "message")
    )
