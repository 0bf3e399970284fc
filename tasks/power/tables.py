"""Columns of equal length. `time` is in seconds since 1970, UTC, and NaN means unknown."""

import hashlib
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from safetensors import SafetensorError
from safetensors.numpy import load, save

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S, local_time, months_of

Table = dict[str, NDArray[Any]]

_EPOCH = datetime(1970, 1, 1)


def seconds(moment: datetime) -> int:
    return int((moment - _EPOCH).total_seconds())


def moment(time_s: float) -> datetime:
    return _EPOCH + timedelta(seconds=int(time_s))


def start_of_hour(time: IntArray) -> IntArray:
    return time // HOUR_S * HOUR_S


def day_date(day: int) -> date:
    return moment(day * DAY_S).date()


def no_rows() -> Table:
    return {"time": np.zeros(0, dtype=np.int64)}


def from_frame(frame: pl.DataFrame) -> Table:
    """The time and the numeric columns that hold any value."""
    table = {"time": frame["time"].dt.epoch("s").to_numpy()}
    for series in frame:
        if series.dtype.is_float() and series.null_count() < len(series):
            table[series.name] = series.to_numpy()
    return table


def size(table: Table) -> int:
    return len(next(iter(table.values())))


def column(table: Table, name: str) -> FloatArray:
    return table[name] if name in table else np.full(size(table), np.nan)


def take(table: Table, rows: NDArray[Any]) -> Table:
    index = np.flatnonzero(rows) if rows.dtype == bool else rows
    return {name: values[index] for name, values in table.items()}


def concat(tables: Sequence[Table]) -> Table:
    filled = [table for table in tables if size(table)] or tables[:1]
    names = sorted({name for table in filled for name in table})
    return {name: np.concatenate([column(table, name) for table in filled]) for name in names}


def coalesce(first: FloatArray, *others: FloatArray | float) -> FloatArray:
    for other in others:
        first = np.where(np.isnan(first), other, first)
    return first


def align(table: Table, time: IntArray) -> Table:
    """A table in time order, at exactly these times."""
    if not size(table):
        return {"time": time}
    index = np.minimum(np.searchsorted(table["time"], time), size(table) - 1)
    found = table["time"][index] == time
    aligned = {name: np.where(found, values[index], np.nan) for name, values in table.items()}
    return aligned | {"time": time}


def between(time: IntArray, known: IntArray, values: FloatArray, reach_s: float) -> FloatArray:
    """Interpolate, but no further than `reach_s` from a known value."""
    finite = np.isfinite(values)
    known, values = known[finite], values[finite]
    if not len(known):
        return np.full(len(time), np.nan)
    after = np.searchsorted(known, time)
    distance = np.minimum(
        np.abs(known[np.minimum(after, len(known) - 1)] - time),
        np.abs(known[np.maximum(after - 1, 0)] - time),
    )
    return np.where(distance <= reach_s, np.interp(time, known, values), np.nan)


def ratio(above: ArrayLike, below: NDArray[Any], otherwise: float = np.nan) -> FloatArray:
    return np.divide(above, below, out=np.full(np.shape(above), otherwise), where=below > 0)


def known_mean(values: FloatArray, axis: int | None = None) -> FloatArray:
    """NaN where nothing is known, without numpy's warning."""
    return ratio(np.nansum(values, axis=axis), np.isfinite(values).sum(axis=axis))


def group_means(groups: IntArray, values: FloatArray, count: int = 0) -> FloatArray:
    """The mean of the known values of each group, NaN where it has none."""
    known = np.isfinite(values)
    totals = np.bincount(groups, np.where(known, values, 0), count)
    return ratio(totals, np.bincount(groups, known, count))


def month_of(time: IntArray) -> IntArray:
    """0 for January."""
    return months_of(time // DAY_S)


def local_seconds(time: IntArray, timezone: str) -> IntArray:
    """What the site's clocks show."""
    local = local_time(pl.from_epoch(pl.lit(pl.Series(time)), "s"), timezone)
    return pl.select(local.dt.epoch("s")).to_series().to_numpy()


def to_bytes(table: Table) -> bytes:
    return save({name: np.ascontiguousarray(values) for name, values in table.items()})


def table_digest(table: Table) -> str:
    return hashlib.sha256(to_bytes(table)).hexdigest()


def from_bytes(content: bytes) -> Table:
    try:
        return dict(sorted(load(content).items()))
    except SafetensorError as error:
        raise ValueError(error) from error
