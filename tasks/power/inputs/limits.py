"""Rows in which an asset was told to hold back: by its set-point, or as its log says."""

import numpy as np
import polars as pl

from tasks.arrays import BoolArray, FloatArray, IntArray

_OBEYED_WITHIN = 0.02
_NO_LIMIT = 0.98
_FOLLOWING_SHARE = 0.9
_PARTIAL_LOAD = (0.05, 0.9)


def at_setpoint(power: FloatArray, setpoint: FloatArray) -> BoolArray:
    """Both per kW."""
    return (setpoint < _NO_LIMIT) & (power >= setpoint - _OBEYED_WITHIN)


def only_follows(power: FloatArray, setpoint: FloatArray) -> bool:
    """Some controllers write their own target, which follows the weather, as the set-point."""
    partial = (power > _PARTIAL_LOAD[0]) & (power < _PARTIAL_LOAD[1]) & np.isfinite(setpoint)
    return bool(partial.any() and at_setpoint(power, setpoint)[partial].mean() > _FOLLOWING_SHARE)


def logged_spans(alarms: pl.DataFrame) -> pl.DataFrame:
    """Stops and limits with their `start_s` and `end_s`, as far as the log vouches for them."""
    return (
        alarms.filter(pl.col("level") != "warning")
        .with_columns(
            start_s=pl.col("start_time").dt.epoch("s"),
            end_s=pl.coalesce("end_time", "seen_until").dt.epoch("s"),
        )
        .filter(pl.col("end_s") > pl.col("start_s"))
    )


def of_asset(spans: pl.DataFrame, asset: str) -> pl.DataFrame:
    """An entry without an asset is about all of them."""
    return spans.filter(pl.col("asset").is_null() | (pl.col("asset") == asset))


def within(time: IntArray, spans: pl.DataFrame) -> BoolArray:
    begun, ended = (
        np.searchsorted(np.sort(spans[name].to_numpy()), time, side="right")
        for name in ("start_s", "end_s")
    )
    return begun > ended
