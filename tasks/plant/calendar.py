"""The site's local day, its working hours, and the design year.

The design year has 8,760 hours from 1 January 00:00 UTC, without 29 February. Times without a zone
are UTC, as the warehouse keeps them.
"""

from calendar import isleap
from datetime import UTC, date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from tasks.arrays import BoolArray, FloatArray, IntArray

YEAR_DAYS = 365
HOURS_PER_YEAR = 24 * YEAR_DAYS
WORK_START_HOUR = 8
WORKING_HOURS = 8
MONTH_HOURS = 24 * np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTH_STARTS = np.cumsum(MONTH_HOURS) - MONTH_HOURS
MONTH_OF_HOUR = np.repeat(np.arange(12), MONTH_HOURS)
HOUR_S = 3600
DAY_S = 86_400
YEAR_S = YEAR_DAYS * DAY_S


def start_of_day_utc(day: date, timezone: str) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC).replace(tzinfo=None)


def local_day(moment: datetime, timezone: str) -> date:
    return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(ZoneInfo(timezone)).date()


def local_time(utc: pl.Expr, timezone: str) -> pl.Expr:
    """What the site's clocks show. Its `.dt.date()` is the local day."""
    return utc.dt.replace_time_zone("UTC").dt.convert_time_zone(timezone).dt.replace_time_zone(None)


def standard_offset_s(timezone: str, year: int = 2020) -> int:
    """From UTC, without daylight saving."""
    offsets = (ZoneInfo(timezone).utcoffset(datetime(year, month, 15)) for month in (1, 7))
    return min(int(offset.total_seconds()) if offset else 0 for offset in offsets)


def today_in(timezone: str) -> date:
    return local_day(datetime.now(UTC), timezone)


def is_working_hour(clock_hour: IntArray) -> BoolArray:
    return (clock_hour >= WORK_START_HOUR) & (clock_hour < WORK_START_HOUR + WORKING_HOURS)


def monthly_sums(hourly: FloatArray) -> FloatArray:
    return np.add.reduceat(hourly, MONTH_STARTS, axis=-1, dtype=np.float64)


def monthly_means(hourly: FloatArray) -> FloatArray:
    return monthly_sums(hourly) / MONTH_HOURS


def means_by_month(months: IntArray, values: FloatArray) -> FloatArray:
    """January, which is month 0, to December. One without a value takes the mean of all."""
    known = np.isfinite(values)
    counts = np.bincount(months[known], minlength=12)
    sums = np.bincount(months[known], values[known], minlength=12)
    return np.where(counts > 0, sums / np.maximum(counts, 1), sums.sum() / max(counts.sum(), 1))


def months_of(days: np.ndarray) -> IntArray:
    """From 0 for January. Days are dates, or are counted from 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64) % 12


def months_from(first: date, days: int) -> IntArray:
    return months_of(np.datetime64(first) + np.arange(days))


def local_hours(timezone: str) -> IntArray:
    """The clock hour of each hour of the year, by the zone's offset in mid-month."""
    middles = [datetime(2025, month, 15, tzinfo=ZoneInfo(timezone)) for month in range(1, 13)]
    offsets = np.array([round(int(f"{middle:%z}") / 100) for middle in middles])
    return (np.arange(HOURS_PER_YEAR) + offsets[MONTH_OF_HOUR]) % 24


def next_on_grid(first: int, every: int) -> int:
    """The first day of a series that is not before day 0."""
    return first if first >= 0 else first % every


def timer_day(as_of: date, commissioned: date, last: date | None, every: int) -> int:
    """From the plan's date to the next turn. Without a record, every turn so far was on time."""
    day = ((last or commissioned) - as_of).days + every
    return max(day, 0) if last else next_on_grid(day, every)


def day_of_year(day: date) -> int:
    """From 0, in a year without 29 February."""
    return day.timetuple().tm_yday - 1 - (isleap(day.year) and day.month > 2)


def year_and_hour(time: IntArray) -> tuple[IntArray, IntArray]:
    """The year and the hour of a 365-day year. 29 February takes the hours of the 28th."""
    start = time.astype("datetime64[s]").astype("datetime64[Y]")
    year = start.astype(np.int64) + 1970
    hour = (time - start.astype("datetime64[s]").astype(np.int64)) // HOUR_S
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return year, np.where(leap & (hour >= 59 * 24), hour - 24, hour)
