"""What the logs say of each hour: why an asset stood still or was held back, and for how long."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Self

import numpy as np
import polars as pl

from tasks.arrays import FloatArray, IntArray
from tasks.power.inputs.limits import logged_spans, of_asset
from tasks.power.tables import DAY_S, HOUR_S
from warehouse.records import SiteRecords


class Cause(IntEnum):
    NONE = 0
    FAULT = 1
    STANDBY = 2
    SERVICE = 3
    REQUESTED = 4
    GRID = 5
    CURTAILMENT = 6
    WEATHER = 7
    SNOW = 8
    ICING = 9
    DERATED = 10


OWN_STOPS = (Cause.FAULT, Cause.STANDBY)
WEATHERS = (Cause.WEATHER, Cause.SNOW, Cause.ICING)

_OF_STOP = {cause.name.lower(): int(cause) for cause in Cause}
_OF_LIMIT = {"fault": int(Cause.DERATED), "weather": int(Cause.WEATHER)}
_WORK = ("service", "inspection", "repair", "replacement", "cleaning")
_SPAN = ("asset", "start_s", "end_s", "why")


def _shares(time: IntArray, spans: pl.DataFrame) -> FloatArray:
    """The part of each hour that lies in the spans."""
    edges, elapsed = np.append(time, time[-1] + HOUR_S), []
    for name in ("start_s", "end_s"):
        moments = np.sort(spans[name].to_numpy())
        passed = np.searchsorted(moments, edges)
        elapsed.append(passed * edges - np.append(0, np.cumsum(moments))[passed])
    return np.minimum(np.diff(elapsed[0] - elapsed[1]) / HOUR_S, 1)


@dataclass(frozen=True)
class Marks:
    """By asset and hour."""

    share: FloatArray
    cause: IntArray
    """That which took most of the hour."""

    @classmethod
    def of(cls, spans: pl.DataFrame, assets: Sequence[str], time: IntArray) -> Self:
        shape = len(assets), len(time)
        marks = cls(np.zeros(shape), np.zeros(shape, np.int8))
        for row, asset in enumerate(assets if spans.height else []):
            own = of_asset(spans, asset)
            if own.is_empty():
                continue
            causes = np.unique(own["why"].to_numpy())
            shares = np.array([_shares(time, own.filter(why=int(cause))) for cause in causes])
            # A fault that is logged beside an outer cause, such as the grid, follows from it.
            leading = len(causes) - 1 - shares[::-1].argmax(axis=0)
            marks.share[row] = np.minimum(shares.sum(axis=0), 1)
            marks.cause[row] = np.where(marks.share[row] > 0, causes[leading], Cause.NONE)
        return marks


@dataclass(frozen=True)
class Logs:
    stops: pl.DataFrame
    limits: pl.DataFrame
    work: pl.DataFrame
    """It explains a stop that SCADA shows, and does not say that there was one."""

    @classmethod
    def read(cls, records: SiteRecords) -> Self:
        spans, start_s = logged_spans(records.alarms()), pl.col("start_time").dt.epoch("s")

        def named(level: str, causes: dict[str, int], otherwise: Cause) -> pl.DataFrame:
            why = pl.col("cause").replace_strict(causes, default=int(otherwise))
            return spans.filter(level=level).with_columns(why=why).select(_SPAN)

        work = records.incidents().filter(pl.col("kind").is_in(_WORK), pl.col("source") != "status")
        work = work.with_columns(
            start_s=start_s,
            end_s=pl.coalesce(pl.col("end_time").dt.epoch("s"), start_s + DAY_S),
            why=int(Cause.SERVICE),
        )
        return cls(
            named("stop", _OF_STOP, Cause.FAULT),
            named("limit", _OF_LIMIT, Cause.CURTAILMENT),
            work.select(_SPAN),
        )
