"""The time and energy lost in each stop.

SCADA is read a period at a time, and only for periods in which something changed.
"""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from schemas.plan.data import Asset
from tasks.arrays import FloatArray
from tasks.digests import digest
from tasks.ingest.events.potential import LOOKBACK_DAYS, OutputGrid, Stop, lost_output
from warehouse import events as store
from warehouse.connection import Connection

_PERIOD = "90d"
_FINEST_STEP_S, _DAY_S = 600, 86_400
# IEC 61400-12 bins wind by 0.5 m/s.
_RESOURCE = {"wind": ("wind", 0.5), "pv": ("sun", 25.0)}


def with_stopped_time(events: pl.DataFrame, until: datetime) -> pl.DataFrame:
    """Adds `stop_start`, `stop_end` and `stopped_hours`, which count no moment twice.

    Where stops overlap, the time belongs to the one that began first.
    """
    seen = pl.col("seen_until")
    vouched = pl.when(seen > pl.col("start_time")).then(seen)
    known_end = pl.when(seen.is_null()).then(pl.col("end_time").clip(upper_bound=until))
    end = pl.when("stopped").then(pl.coalesce(vouched, known_end))
    taken_until = end.cum_max().forward_fill().shift().over("asset")
    events = events.with_columns(
        stop_start=pl.max_horizontal("start_time", taken_until), stop_end=end
    )
    seconds = (pl.col("stop_end") - pl.col("stop_start")).dt.total_seconds()
    return events.with_columns(stopped_hours=seconds.clip(lower_bound=0) / 3600)


def with_lost_energy(
    connection: Connection, events: pl.DataFrame, assets: Sequence[Asset], daily: pl.DataFrame
) -> pl.DataFrame:
    """Adds `lost_kwh`, null where there is no stop or SCADA allows no estimate."""
    stops = events.with_row_index().filter(pl.col("stopped_hours") > 0)
    stops = stops.select("index", "asset", "stop_start", "stop_end")
    stored = store.stored_losses(connection)
    current = {}
    lost_kwh: list[float | None] = [None] * events.height
    for _, wanted in stops.group_by(pl.col("stop_start").dt.truncate(_PERIOD), maintain_order=True):
        since = min(wanted["stop_start"].dt.truncate("1d")) - timedelta(days=LOOKBACK_DAYS + 1)
        until = max(wanted["stop_end"])
        days = daily.filter(pl.col("day").is_between(since, until), pl.col("interval_s") <= _DAY_S)
        if days.is_empty():
            continue
        near = stops.filter(pl.col("stop_end") > since, pl.col("stop_start") < until)
        key = _digest(assets, days, near.drop("index"), wanted.drop("index"))
        current[key] = stored.get(key) or _estimate(connection, assets, days, near, wanted)
        for index, loss in zip(wanted["index"], current[key], strict=True):
            lost_kwh[index] = loss
    store.replace_losses(connection, current)
    return events.with_columns(lost_kwh=pl.Series(lost_kwh, dtype=pl.Float64))


def _digest(assets: Sequence[Asset], *frames: pl.DataFrame) -> str:
    ratings = [(asset.id, asset.technology, asset.rated_kw) for asset in assets]
    return digest(ratings, [frame.write_csv() for frame in frames])


def _estimate(
    connection: Connection,
    assets: Sequence[Asset],
    days: pl.DataFrame,
    near: pl.DataFrame,
    wanted: pl.DataFrame,
) -> list[float | None]:
    usual = days.group_by("asset").agg(pl.col("interval_s").median())["interval_s"]
    step_s = max(_FINEST_STEP_S, round(max(usual)))
    origin = min(days["day"])
    if min(usual) >= _FINEST_STEP_S:
        # Hourly and daily rows need not start on UTC's hours and days.
        origin = store.first_scada_time(connection, origin) or origin
    end = min(max(days["end_time"]), max(wanted["stop_end"]) + timedelta(seconds=step_s))
    slots = store.scada_slots(connection, origin, end, step_s)
    length = max(slots["slot"].to_numpy().max(initial=0) + 1, 1)
    by_asset = {key[0]: rows for key, rows in slots.partition_by("asset", as_dict=True).items()}
    losses: dict[int, float | None] = {}
    for technology, (resource, bin_width) in _RESOURCE.items():
        members = [asset for asset in assets if asset.technology == technology]
        own = wanted.filter(pl.col("asset").is_in([asset.id for asset in members]))
        if own.is_empty():
            continue
        rated_kw = np.array([asset.rated_kw for asset in members])
        frames = [by_asset.get(asset.id) for asset in members]
        grid = OutputGrid(
            output=_grid(frames, "power_kw", length).clip(0) / rated_kw[:, None],
            resource_bin=_grid(frames, resource, length) / bin_width,
            slots_per_day=max(round(_DAY_S / step_s), 1),
        )
        known, asked = (_in_slots(stops, members, origin, step_s) for stops in (near, own))
        for index, stop, loss in zip(
            own["index"], asked, lost_output(grid, known, asked), strict=True
        ):
            slot_kwh = float(rated_kw[stop.asset]) * step_s / 3600
            losses[index] = None if loss is None else round(loss * slot_kwh, 3)
    return [losses.get(index) for index in wanted["index"]]


def _grid(frames: Sequence[pl.DataFrame | None], column: str, length: int) -> FloatArray:
    grid = np.full((len(frames), length), np.nan)
    for values, frame in zip(grid, frames, strict=True):
        if frame is not None:
            values[frame["slot"].to_numpy()] = frame[column].to_numpy()
    return grid


def _in_slots(
    stops: pl.DataFrame, members: Sequence[Asset], origin: datetime, step_s: int
) -> list[Stop]:
    position = {asset.id: index for index, asset in enumerate(members)}
    step = timedelta(seconds=step_s)
    return [
        Stop(position[asset], (start - origin) / step, (end - origin) / step)
        for asset, start, end in stops.select("asset", "stop_start", "stop_end").iter_rows()
        if asset in position
    ]
