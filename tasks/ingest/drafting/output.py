"""The energy of one asset or load in one file, in a form in which files can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.signals import SIGNALS
from tasks.arrays import FloatArray
from tasks.ingest.meaning.values import DAY_S, HOUR_S

_LEAST_LIT_HOURS = 300


@dataclass(frozen=True)
class Output:
    """By the hour, or by the row where rows are longer."""

    start_s: FloatArray
    kwh: FloatArray
    valid_kwh: FloatArray
    """Without the values that a load would quarantine for the rating."""
    step_s: float

    @classmethod
    def of(cls, rows: pl.DataFrame, signal: str, usual_s: float, rated_kw: float) -> "Output":
        limits, kw = SIGNALS[signal], pl.col(signal)
        scale = rated_kw if limits.limits_per_rated_kw else 1
        kwh = kw * pl.col("interval_s").fill_null(usual_s) / HOUR_S
        start = pl.col("time").dt.truncate("1h") if usual_s < HOUR_S else pl.col("time")
        sums = (
            rows.select("time", "interval_s", signal)
            .drop_nulls(signal)
            .unique("time", keep="last")
            .group_by(start.dt.epoch("s"))
            .agg(
                kwh=kwh.sum(),
                valid=kwh.filter(kw.is_between(limits.low * scale, limits.high * scale)).sum(),
            )
            .sort("time")
        )
        start_s, all_kwh, valid_kwh = (column.to_numpy().astype(float) for column in sums)
        return cls(start_s, all_kwh, valid_kwh, max(usual_s, HOUR_S))

    @property
    def hours(self) -> float:
        """In whole days, since a PV logger may sleep at night. A long gap is left out."""
        gaps = np.diff(self.start_s)
        is_long = gaps > max(DAY_S, 1.2 * self.step_s)
        seconds = np.where(is_long, self.step_s, gaps).sum() + self.step_s
        return (
            float(seconds if seconds < DAY_S else np.ceil(seconds / DAY_S - 0.1) * DAY_S) / HOUR_S
        )

    def during(self, other: "Output") -> FloatArray:
        """Its energy in each of the other's steps, which are no shorter; NaN where it has none."""
        at = np.searchsorted(other.start_s, self.start_s, side="right") - 1
        inside = (at >= 0) & (self.start_s < other.start_s[at] + other.step_s)
        steps = len(other.start_s)
        kwh = np.bincount(at[inside], self.kwh[inside], steps)
        return np.where(np.bincount(at[inside], minlength=steps) > 0, kwh, np.nan)

    def keeps_noon_in(self, zone: str) -> bool:
        """Whether it follows the sun, and peaks at one time of the UTC day in summer and winter.

        A clock that is wrongly taken to follow the zone's daylight saving moves that by an hour.
        """
        time = pl.from_epoch(pl.Series(self.start_s.astype(int))).dt.replace_time_zone("UTC")
        is_summer = (
            time.dt.convert_time_zone(zone).dt.dst_offset().dt.total_seconds() != 0
        ).to_numpy()
        weighed = self.valid_kwh.clip(0) * np.exp(2j * np.pi * self.start_s / DAY_S)
        seasons = [weighed[is_summer], weighed[~is_summer]]
        if not all(
            np.count_nonzero(own) >= _LEAST_LIT_HOURS and abs(own.sum()) > 0.5 * np.abs(own).sum()
            for own in seasons
        ):
            return False
        shift_h = np.angle(seasons[0].sum() / seasons[1].sum()) * 12 / np.pi
        return bool(self.step_s == HOUR_S and abs(shift_h) < 0.4)


def side_by_side(outputs: Sequence[Output], over: Output) -> FloatArray:
    """A row for each output, over the steps of the coarsest, or else of `over`."""
    grid = max([over, *outputs], key=lambda output: output.step_s)
    return np.array([output.during(grid) for output in outputs])


def joined(outputs: Sequence[Output]) -> Output:
    """One asset's files as one. Where they overlap, the finest and then the last counts."""
    step_s = min(output.step_s for output in outputs)
    fine = [output for output in reversed(outputs) if output.step_s < 2 * step_s]
    parts = [(output.start_s, output.kwh, output.valid_kwh) for output in fine]
    for coarse in (output for output in outputs if output.step_s >= 2 * step_s):
        is_new = np.isnan([output.during(coarse) for output in fine]).all(axis=0)
        parts.append((coarse.start_s[is_new], coarse.kwh[is_new], coarse.valid_kwh[is_new]))
    start_s, kwh, valid_kwh = (np.concatenate(column) for column in zip(*parts, strict=True))
    # An hour that two files share between them is in both, in part; the fuller one is nearer.
    order = np.lexsort((-np.abs(kwh), start_s))
    first = order[np.diff(start_s[order], prepend=-np.inf) > 0]
    return Output(start_s[first], kwh[first], valid_kwh[first], step_s)
