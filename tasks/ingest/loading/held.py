"""Loggers that write only when a value has moved. Their rows become means over even steps."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from schemas.signals import SIGNALS
from tasks.arrays import BoolArray, FloatArray, IntArray

_STEP_S, _HOUR_S, _DAY_S = 600, 3600, 86_400
_LEAST_GAPS = 30


def seconds_of(rows: pl.DataFrame) -> FloatArray:
    return rows["time"].dt.epoch("us").to_numpy() / 1e6


def uneven_share(seconds: FloatArray) -> float:
    """Of the gaps between rows, those that are not the usual one."""
    gaps = np.diff(seconds)
    gaps = gaps[gaps > 0]
    if not len(gaps):
        return 0.0
    return float((np.abs(gaps / np.quantile(gaps, 0.5, method="lower") - 1) > 0.11).mean())


def has_deadband(seconds: FloatArray, values: FloatArray) -> bool:
    """Whether every row differs from the last by about as much as those that were long in coming.

    Where rows were merely lost, small changes are common, and long gaps bring large ones.
    """
    known = np.isfinite(values)
    gaps, changes = np.diff(seconds[known]), np.abs(np.diff(values[known]))
    if len(gaps) < _LEAST_GAPS:
        return False
    # Most such loggers also write after a set time, changed or not.
    by_change = (gaps > 0) & (gaps < 0.9 * np.quantile(gaps, 0.99))
    slow = by_change & (gaps > 1.5 * np.quantile(gaps, 0.1))
    if slow.sum() < max(_LEAST_GAPS, 0.1 * len(gaps)):
        return False
    least = np.quantile(changes[by_change], 0.05)
    return bool(least > 0 and least >= 0.4 * np.median(changes[slow]))


def even_step_s(usual_s: float | None) -> int:
    return _STEP_S if (usual_s or 0) < _HOUR_S else _HOUR_S


def resample(
    rows: pl.DataFrame,
    step_s: int,
    rated_kw: float,
    stops: Mapping[str, BoolArray],
    counters: list[str],
) -> pl.DataFrame:
    """`row`, `time`, `interval_s` and signals, in order of time. A null is no news.

    `stops` marks, by signal, the rows that say that there is no value. Power from `counters`
    lasts for its row's interval.
    """
    seconds = seconds_of(rows)
    edges = np.arange(seconds[0] // step_s, seconds[-1] // step_s + 2) * step_s
    means = {}
    for signal in rows.columns[3:]:
        values = rows[signal].to_numpy()
        news = np.flatnonzero(np.isfinite(values) | stops.get(signal, False))
        start, values = seconds[news], values[news]
        if not len(news):
            means[signal] = np.full(len(edges) - 1, np.nan)
        elif signal in counters:
            end = start + rows["interval_s"].to_numpy()[news]
            total, covered = _integrals(start, end, values, edges)
            means[signal] = np.where(covered > 0, total / step_s, np.nan)
        else:
            means[signal] = _held_means(signal, start, values, edges, rated_kw)
    source = np.maximum(np.searchsorted(seconds, edges[:-1], "right") - 1, 0)
    even = pl.DataFrame(
        [
            rows["row"].gather(source),
            pl.Series("time", edges[:-1] * 1e6).cast(pl.Int64).cast(pl.Datetime("us")),
            pl.Series("interval_s", np.full(len(source), float(step_s))),
            *(pl.Series(name, mean.round(6), nan_to_null=True) for name, mean in means.items()),
        ]
    )
    filled = even.filter(pl.any_horizontal(pl.col(list(means)).is_not_null())) if means else even
    return filled if filled.height else even.head(1)


def _held_means(
    signal: str, start: FloatArray, values: FloatArray, edges: FloatArray, rated_kw: float
) -> FloatArray:
    step_s, known = edges[1] - edges[0], SIGNALS.get(signal)
    step: IntArray = ((start - edges[0]) // step_s).astype(np.int64)
    if known and known.summed:
        sums = np.bincount(step, np.nan_to_num(values), len(edges) - 1)
        return np.where(np.bincount(step, np.isfinite(values), len(sums)) > 0, sums, np.nan)
    end = np.minimum(np.append(start[1:], edges[-1]), start + _longest_hold_s(start, values))

    def mean(of: FloatArray) -> FloatArray:
        total, covered = _integrals(start, end, of, edges)
        return np.where(covered >= step_s / 2, total / np.maximum(covered, 1), np.nan)

    if known is None:
        return mean(values)
    scale = rated_kw if known.limits_per_rated_kw else 1
    impossible = (values < known.low * scale) | (values > known.high * scale)
    sound = np.where(impossible, np.nan, values)
    if known.circular:
        sine, cosine = (mean(part(np.radians(sound))) for part in (np.sin, np.cos))
        means = np.degrees(np.arctan2(sine, cosine)) % 360
    else:
        means = mean(sound)
    # An impossible reading must reach the quarantine, not hide in a mean.
    means[step[impossible]] = values[impossible]
    return means


def _longest_hold_s(start: FloatArray, values: FloatArray) -> FloatArray:
    """Silence far longer than the logger's habit is a gap. Zero may last through a night."""
    gaps = np.diff(start)[values[:-1] != 0]
    habit_s = 1.5 * np.quantile(gaps, 0.99) if len(gaps) else _DAY_S
    return np.where(values == 0, _DAY_S, np.clip(habit_s, 1.5 * _HOUR_S, _DAY_S))


def _integrals(
    start: FloatArray, end: FloatArray, values: FloatArray, edges: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each step, the integral of the known values, and the time that they cover."""
    known = np.isfinite(values)
    moments = np.column_stack([start, end]).ravel()
    lengths = np.where(known, end - start, 0)
    total, covered = (
        np.diff(np.interp(edges, moments, np.append(0, np.cumsum(part)).repeat(2)[1:-1]))
        for part in (np.where(known, values, 0) * lengths, lengths)
    )
    return total, covered
