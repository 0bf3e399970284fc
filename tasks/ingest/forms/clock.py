"""From clock time to UTC, and from the spacing of rows to the time that each covers."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import polars as pl

from tasks.arrays import FloatArray
from tasks.ingest.screening.runs import run_lengths

Pass = Literal["earliest", "latest"]
"""Which pass of an hour that the clocks repeat."""

_DAY_S = 86400
_RUN_OF_A_NEW_STEP = 12
_LEAST_CLOSED_STEP_S = 300


def fixed_offset_s(zone: str) -> int | None:
    if zone == "UTC":
        return 0
    if zone[0] not in "+-":
        return None
    return int(f"{zone[0]}1") * (int(zone[1:3]) * 3600 + int(zone[4:6]) * 60)


def offset_name(offset_s: int) -> str:
    minutes = abs(offset_s) // 60
    return (
        f"{'-' if offset_s < 0 else '+'}{minutes // 60:02}:{minutes % 60:02}" if minutes else "UTC"
    )


def zone_to_utc(clock: pl.Series, zone: str, ambiguous: Pass = "earliest") -> pl.Series:
    """Null for a time that the zone skips."""
    if (offset := fixed_offset_s(zone)) is not None:
        return clock.dt.offset_by(f"{-offset}s") if offset else clock
    zoned = clock.dt.replace_time_zone(zone, ambiguous=ambiguous, non_existent="null")
    return zoned.dt.convert_time_zone("UTC").dt.replace_time_zone(None)


def to_utc(clock: pl.Series, offset_s: pl.Series, zone: str, *, at_end: bool = False) -> pl.Series:
    """One asset's times, in the file's order, which tells the two passes of a repeated hour."""
    written = pl.select(clock - pl.duration(seconds=pl.lit(offset_s))).to_series()
    if not offset_s.null_count():
        return written
    utc = _in_order(clock, zone)
    if at_end:
        # Some loggers stamp an interval's end by the clock that ran during the interval.
        other = _in_order(clock.dt.offset_by("-1us"), zone).dt.offset_by("1us")
        utc = max(utc, other, key=lambda times: times.drop_nulls().n_unique())
    return written.fill_null(utc)


def _in_order(clock: pl.Series, zone: str) -> pl.Series:
    early = zone_to_utc(clock, zone)
    if fixed_offset_s(zone) is not None:
        return early
    if early.has_nulls() and clock.equals(clock.dt.truncate("1d")):
        # A plain date still names a day where the clocks skip its midnight.
        return early.fill_null(zone_to_utc(clock.dt.offset_by("1h"), zone))
    late = zone_to_utc(clock, zone, "latest")
    twice = (early != late).arg_true()
    if twice.is_empty():
        return early
    steps = clock.diff().to_physical()
    if (steps < 0).sum() > 0.9 * int((steps != 0).sum()):
        twice = twice.reverse()
    time = pl.col("time")
    turned_back = (time < time.cum_max()).cum_max()
    second_pass = pl.when(turned_back.any()).then(turned_back).otherwise(~time.is_first_distinct())
    repeated = clock.gather(twice).to_frame("time")
    later = twice.filter(repeated.select(second_pass.over(time.dt.date())).to_series()).sort()
    return early.scatter(later, late.gather(later))


def is_at_last_second(time: pl.Series, step_s: float) -> bool:
    """Whether every stamp is the last second of its interval, as 00:14:59 is."""
    is_last = (time.dt.epoch("ms") + 1000) % (1000 * _LEAST_CLOSED_STEP_S) == 0
    return step_s >= _LEAST_CLOSED_STEP_S and is_last.all()


@dataclass(frozen=True)
class Spacing:
    interval_s: FloatArray
    """For each row; NaN where there is a single moment."""
    usual_s: float | None
    sure: bool
    """False for a few scattered rows, such as corrections, whose gaps are not their length."""


def find_spacing(time: pl.Series, *, at_end: bool = False) -> Spacing:
    """`time` is sorted. A row lasts until the next, unless rows are missing in between."""
    seconds = time.dt.epoch("us").to_numpy()
    is_new = np.diff(seconds, prepend=seconds[:1] - 1) > 0
    gaps = np.diff(seconds[is_new]) / 1e6
    if not len(gaps):
        return Spacing(np.full(len(time), np.nan), None, False)
    usual = float(np.quantile(gaps, 0.5, method="lower"))
    is_usual = np.abs(gaps - usual) <= 0.11 * usual
    regular = is_usual.mean() >= 0.5
    shortest = float(gaps.min())
    if (gaps == shortest).mean() >= 0.3 and (gaps % shortest == 0).all():
        usual, regular = shortest, True
    if regular:
        runs = run_lengths(gaps)
        steps = np.unique(gaps[(runs >= _RUN_OF_A_NEW_STEP) & (gaps > usual)])
        covered = (gaps < 1.5 * usual) | (np.isin(gaps, steps) & (runs > 1))
    else:
        covered = gaps <= 10 * usual
    # A row before a gap lasts as long as the last row that was not.
    source = np.maximum.accumulate(np.where(covered, np.arange(len(gaps)), -1))
    lengths = np.where(source < 0, usual, gaps[source])
    if regular and usual < _DAY_S:
        lengths = np.where(~covered & (lengths < 1.5 * usual), usual, lengths)
    lengths = np.append(lengths[0], lengths) if at_end else np.append(lengths, lengths[-1])
    if 28 * _DAY_S - 3600 <= usual <= 31 * _DAY_S + 3600:
        edge = 0 if at_end else -1
        middle = time.gather([edge]).dt.offset_by("-15d" if at_end else "15d")
        lengths[edge] = middle.dt.month_end().dt.day()[0] * _DAY_S
    sure = len(gaps) >= (3 if regular else 20)
    return Spacing(lengths[np.cumsum(is_new) - 1], usual, bool(sure))
