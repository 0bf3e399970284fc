"""A failure that people have logged, and that is not known to be mended."""

from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from schemas.plan.data import Asset
from schemas.plan.findings import WHOLE_ASSET
from schemas.wording import words
from tasks.context import StageContext
from tasks.plant.calendar import local_day, start_of_day_utc
from tasks.plant.catalogue import MAJOR, OTHER
from tasks.plant.modes import FailureMode

_LOGGED_WITHIN_DAYS = 2


@dataclass(frozen=True)
class OpenFailure:
    component: str | None
    sentence: str
    repair_hours: float | None
    """Its usual downtime, for as long as the stop has not outlasted that."""


def open_failure(context: StageContext, asset: Asset, since: date) -> OpenFailure | None:
    config = context.config
    earliest = start_of_day_utc(since - timedelta(_LOGGED_WITHIN_DAYS), config.timezone)
    failures = context.records.incidents().filter(
        pl.col("start_time") >= earliest,
        pl.col("source") != "status",
        pl.col("end_time").is_null(),
        asset=asset.id,
        kind="failure",
    )
    if failures.is_empty():
        return None
    row = failures.row(0, named=True)
    part = None if row["component"] in (WHOLE_ASSET, OTHER) else row["component"]
    what = f"a failure of the {words(part)}" if part else "a failure"
    said = f': "{row["message"]}"' if row["message"] else ""
    sentence = f"The work log has {what} on {local_day(row['start_time'], config.timezone)}{said}."
    if part is None:
        return OpenFailure(None, sentence, None)
    mode = FailureMode(config, asset.technology, part, row["mode"] or MAJOR, asset.rated_kw)
    hours = mode.jobs().corrective.downtime_hours
    is_in_time = context.until - row["start_time"] <= timedelta(hours=hours)
    return OpenFailure(part, sentence, hours if is_in_time else None)
