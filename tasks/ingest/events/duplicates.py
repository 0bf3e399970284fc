"""Count each event once, though it stands in two files, or in a log and in a decision."""

from collections.abc import Collection
from datetime import date, datetime, timedelta

import polars as pl

from schemas.decisions import Decision
from schemas.plan.due import WHOLE_SITE
from tasks.context import SiteRun
from tasks.plant.calendar import local_day, start_of_day_utc

KIND_OF_ACTION = {
    "replace": "replacement",
    "repair": "repair",
    "inspect": "inspection",
    "clean": "cleaning",
    "service": "service",
}
ORDER = ("start_time", "asset", "component", "kind", "source", "code", "message", "mode")


def distinct_events(rows: pl.DataFrame) -> pl.DataFrame:
    """Drops repeats within a file, and takes from the newest file what several hold.

    One file may tell two events apart by their text alone. Between files the text may have been
    corrected, so there the n-th event of a moment is matched with the n-th.
    """
    moment = [pl.col(name) for name in ("asset", "start_time", "kind", "code")]
    moment.append(pl.col("component").str.to_lowercase())
    wording = [pl.col(name).str.to_lowercase() for name in ("message", "mode")]
    rows = rows.sort("rank", "file", "end_time", "row").filter(
        pl.struct("file", *moment, *wording).is_last_distinct()
    )
    rows = rows.sort("rank", "file", *wording).with_columns(
        nth=pl.int_range(pl.len()).over("file", *moment)
    )
    # An export made during a stop has no end for it, whenever it is loaded.
    known = pl.col("end_time", "mode", "message", "cost").forward_fill().over("nth", *moment)
    rows = rows.with_columns(known).filter(pl.struct("nth", *moment).is_last_distinct())
    return rows.drop("nth", "rank").sort(ORDER)


def completed_work(run: SiteRun) -> list[tuple[date, Decision]]:
    """Each job that was done by the plan's date. Completing it again corrects its day."""
    jobs: list[tuple[date, Decision]] = []
    for decision in sorted(run.decisions, key=lambda decision: decision.sequence):
        if decision.verdict == "complete":
            jobs = [job for job in jobs if job[1].order.id != decision.order.id]
            jobs.append((decision.day or local_day(decision.at, run.config.timezone), decision))
    return [job for job in jobs if job[0] <= run.as_of]


def with_completed_work(
    events: pl.DataFrame, run: SiteRun, assets: Collection[str], latest: datetime = datetime.max
) -> pl.DataFrame:
    """Adds the completed orders that no logged job stands for, none later than `latest`.

    Work on the whole site names no asset, as in a log.
    """
    nobody = None if WHOLE_SITE in assets else WHOLE_SITE
    jobs = [
        {
            "asset": None if decision.order.asset == nobody else decision.order.asset,
            "component": decision.order.component,
            "kind": KIND_OF_ACTION[decision.order.action],
            "start_time": start_of_day_utc(day, run.config.timezone) + timedelta(hours=12),
            "mode": decision.order.mode,
            "source": "decision",
            "message": f"Order {decision.order.id} completed. {decision.note}".strip(),
            "stopped": False,
            "corrective": False,
        }
        for day, decision in completed_work(run)
    ]
    if not jobs:
        return events
    done = pl.DataFrame(jobs, events.schema)
    matches = _same_jobs(done, events, run.config.events.same_job_days)
    # The log seldom names the mode, and without it a minor job would renew the whole component.
    modes = {event: jobs[job]["mode"] for job, event in matches.items()}
    position = pl.int_range(pl.len())
    ordered_mode = position.replace_strict(modes, default=None, return_dtype=pl.String)
    events = events.with_columns(
        mode=pl.coalesce("mode", ordered_mode),
        corrective=pl.col("corrective") & ordered_mode.is_null(),
    )
    done = done.filter(~position.is_in(list(matches)))
    done = done.with_columns(pl.col("start_time").clip(upper_bound=latest))
    return pl.concat([events, done]).sort(ORDER)


def _same_jobs(done: pl.DataFrame, events: pl.DataFrame, within_days: float) -> dict[int, int]:
    """Pairs completed orders with logged jobs, one to one and the closest first."""

    def keyed(frame: pl.DataFrame, index: str) -> pl.DataFrame:
        return frame.with_row_index(index).with_columns(pl.col("component").str.to_lowercase())

    logged = keyed(events, "event").filter(pl.col("source") == "log")
    day, start = pl.col("start_time"), pl.col("start_time_right")
    end = pl.coalesce("end_time_right", start)
    pairs = (
        keyed(done, "job")
        .join(logged, on=["asset", "component", "kind"], nulls_equal=True)
        .with_columns(
            apart=pl.max_horizontal(start - day, day - end, timedelta(0)),
            other_mode=(pl.col("mode") != pl.col("mode_right")).fill_null(False),
        )
        .filter(pl.col("apart") <= timedelta(days=within_days + 0.5))
        .sort("other_mode", "apart", "job", "event")
    )
    matches: dict[int, int] = {}
    taken = set()
    for job, event in pairs.select("job", "event").iter_rows():
        if job not in matches and event not in taken:
            matches[job] = event
            taken.add(event)
    return matches
