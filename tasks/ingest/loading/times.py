"""What a table's times show about themselves: their stamps, their clock and their year."""

import math
from datetime import UTC, datetime, time, timedelta

import polars as pl

from schemas.site import SiteConfig
from tasks.ingest.forms.clock import fixed_offset_s, is_at_last_second, zone_to_utc
from tasks.ingest.forms.stated import stated_stamps
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.loading import parsing
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.weather.reading import NOMINAL_YEAR
from tasks.plant.calendar import standard_offset_s
from warehouse.records import CALENDAR_CYCLE, LEAST_PLANNED_LOAD

_HOUR, _DAY = timedelta(hours=1), timedelta(days=1)
_LATEST_PAST_YEAR = 2012


def settle_stated(table: RawTable, layout: Layout) -> None:
    """What the form of a table shows counts, unless its rule says otherwise."""
    stated = dict(table.stated)
    if layout.rule.kind != "events" and (stamps := stated_stamps(table.preamble)):
        stated.setdefault("stamps", stamps)
    layout.settle(**{key: v for key, v in stated.items() if getattr(layout.given, key) is None})


def settle_by_times(
    table: RawTable, layout: Layout, frames: list[pl.DataFrame], config: SiteConfig
) -> None:
    """`frames` are the parsed rows of one asset."""
    order = layout.rule.date_order or "day_first"
    written = pl.concat(parsing.stamps_of(frame)[order] for frame in frames).drop_nulls()
    clock = written.unique().sort()
    if len(clock) < 2:
        return
    step: timedelta = clock.diff().drop_nulls().head(1000).mode().min()  # type: ignore[assignment]
    if layout.rule.stamps is None:
        # In UTC, the whole hours of a half-hour zone also stand at half past.
        is_local = layout.zone != "UTC" and "*offset_s" not in frames[0]
        is_plain = is_local or standard_offset_s(config.timezone) % 3600 == 0
        _settle_stamps(table, layout, clock, step, is_plain and layout.rule.kind == "weather")
    if layout.rule.series is None and layout.rule.kind in ("weather", "demand"):
        _settle_typical(layout, clock, step)


def _settle_stamps(
    table: RawTable, layout: Layout, clock: pl.Series, step: timedelta, may_be_middles: bool
) -> None:
    first, last = clock[0], clock[-1]
    starts_a_step_late = (first - step).time() == time() != first.time()
    # A logger whose first row happens to be missing does not also end on the stroke of midnight.
    if starts_a_step_late and last.time() == time():
        layout.settle(stamps="end")
        layout.doubts.append(
            "Its days run from one step past midnight to the next midnight, so times are taken "
            "to mark the end. `stamps` settles it."
        )
    elif is_at_last_second(clock, step.total_seconds()):
        layout.settle(stamps="end")
        layout.doubts.append(
            "Its times are each interval's last second, so they are taken to mark the end. "
            "`stamps` settles it."
        )
    elif (
        parsing.written_time(table.sample, as_list(layout.rule.time))
        .str.contains(r"[ T]24(:00|$)")
        .any()
    ):
        layout.doubts.append(
            "It has 24:00; times are taken to mark the start. `stamps` settles it."
        )
    elif may_be_middles and step == _HOUR and (clock.dt.minute() == 30).all():
        layout.settle(stamps="middle")
        layout.doubts.append(
            "Its hours are stamped at half past, which is taken to be their middle. "
            "`stamps` settles it."
        )


def _settle_typical(layout: Layout, clock: pl.Series, step: timedelta) -> None:
    if _is_of_mixed_years(clock, step):
        layout.settle(series="typical")
        layout.doubts.append(
            "Each month is from another year, so it is read as a typical year; `series` settles it."
        )
    elif (
        layout.rule.kind == "demand"
        and is_ahead(clock[-1])
        and clock[-1] - clock[0] >= LEAST_PLANNED_LOAD
    ):
        layout.settle(series="typical")
        layout.doubts.append(
            "It runs into the future, so it is read as a planned load; `series` settles it."
        )


def is_ahead(moment: datetime) -> bool:
    """Of the day on which the file is read, not of a plan's date: no meter can have measured it."""
    return moment > datetime.now(UTC).replace(tzinfo=None) + 2 * _DAY


def _is_of_mixed_years(clock: pl.Series, step: timedelta) -> bool:
    """Twelve whole months, each once, that do not follow each other."""
    if step > _DAY or clock[-1] - clock[0] <= 367 * _DAY or len(clock) * step > 367 * _DAY:
        return False
    months = clock.dt.truncate("1mo").alias("month").value_counts()
    whole = months.filter(pl.col("count") >= 25 * _DAY / step)["month"]
    return sorted(whole.dt.month()) == list(range(1, 13)) and whole.dt.year().n_unique() > 2


def in_a_past_year(rows: pl.DataFrame, timezone: str) -> pl.DataFrame:
    """Typical demand, under dates that lie before any plan's and have the same weekdays."""
    first, last = rows["time"][0], rows["time"][-1]
    if abs(first.year - NOMINAL_YEAR) <= 1 and last - first <= 367 * _DAY:
        return rows
    offset_s = standard_offset_s(timezone, last.year)
    local = pl.col("time") + timedelta(seconds=offset_s)
    step = timedelta(seconds=rows["interval_s"].fill_null(3600).median())  # type: ignore[arg-type]
    if _is_of_mixed_years(rows.select(local)["time"], step):
        rows = rows.filter((local.dt.month() != 2) | (local.dt.day() != 29))
        year, local = NOMINAL_YEAR, local.dt.replace(year=NOMINAL_YEAR)
    else:
        shift = CALENDAR_CYCLE * max(1, math.ceil((first.year - _LATEST_PAST_YEAR) / 28))
        year, local = (last - shift).year, local - shift
    return rows.with_columns(local - timedelta(seconds=standard_offset_s(timezone, year))).sort(
        "time"
    )


def keeps_daylight_saving(clock: pl.Series, skipped: pl.Series, zone: str, step_s: float) -> bool:
    """Whether rows in the hour that spring skips are strays, rather than a clock's habit.

    `skipped` are those of them that have a value.
    """
    if skipped.is_empty() or fixed_offset_s(zone) is not None:
        return True
    fullest = skipped.unique().dt.date().unique_counts().max()
    if step_s < 3600:
        return bool(fullest * step_s <= 1800)  # type: ignore[operator]
    # An hourly row fills the hour, so autumn must tell: a clock that changes repeats an hour.
    in_autumn = zone_to_utc(clock, zone) != zone_to_utc(clock, zone, "latest")
    repeats = clock.is_duplicated()
    return bool((repeats & in_autumn).any() and repeats.sum() < 0.1 * len(clock))
