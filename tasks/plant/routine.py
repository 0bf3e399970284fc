"""Routine visits, as the logs show them."""

from datetime import timedelta

import polars as pl

from tasks.plant.calendar import local_time
from tasks.plant.catalogue import OTHER

SERVICE_STOP_HOURS = 4.0
"""A day with less standstill for service is a call-out or a reset."""
# One service may take several days, and its last jobs follow within weeks.
_ONE_VISIT = {"status": timedelta(days=30), "log": timedelta(days=5)}
_KINDS = ("service", "inspection", "cleaning")
_LONGEST_DAY_HOURS = 12.0


def routine_visits(events: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """By `asset`, `source`, `kind` and `component`: each visit's first `day` and its `hours`.

    A controller cannot tell what was serviced, so its visits have the component `other`.
    """
    is_status = pl.col("source") == "status"
    key = ["asset", "source", "kind", "component"]
    hours = (pl.col("end_time") - pl.col("start_time")).dt.total_seconds() / 3600
    days = (
        events.with_columns(pl.col("source").fill_null("log"))
        .filter(pl.col("kind").is_in(_KINDS), pl.col("source").is_in(list(_ONE_VISIT)))
        .with_columns(
            component=pl.when(~is_status).then("component").fill_null(OTHER),
            day=local_time(pl.col("start_time"), timezone).dt.date(),
        )
        .group_by(*key, "day")
        .agg(hours=hours.sum().clip(upper_bound=_LONGEST_DAY_HOURS))
        .filter(~is_status | (pl.col("hours") >= SERVICE_STOP_HOURS))
        .sort(*key, "day")
    )
    reach = pl.col("source").replace_strict(_ONE_VISIT, return_dtype=pl.Duration("us"))
    is_new = (pl.col("day").diff() > reach).fill_null(True)
    return (
        days.with_columns(visit=is_new.cum_sum().over(key))
        .group_by(*key, "visit", maintain_order=True)
        .agg(pl.col("day").min(), pl.col("hours").sum())
        .drop("visit")
    )
