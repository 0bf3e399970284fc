"""Reads the SCADA of one technology's assets from the site's records."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np
import polars as pl

from schemas.plan.data import Asset
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S, start_of_day_utc
from tasks.power.condition.growth import Growth
from tasks.power.inputs import limits
from tasks.power.inputs.flags import IDLE_KW_PER_KW
from tasks.power.inputs.rows import coarse_rows, fine_rows, sensor_rows
from tasks.power.inputs.summary import ScadaSummary, Summariser
from tasks.power.inputs.throttling import Throttling, find_throttling
from tasks.power.tables import (
    Table,
    column,
    concat,
    from_frame,
    moment,
    no_rows,
    seconds,
    size,
    start_of_hour,
    take,
)
from tasks.power.technology import Equipment
from warehouse.records import SiteRecords

_SENSORS = {"wind": ["wind_speed_m_s"], "pv": ["irradiance_w_m2", "ghi_w_m2"]}
_OTHER_SIGNALS = {
    "wind": ["wind_direction_deg", "blade_angle_deg", "rotor_speed_rpm", "pressure_hpa"],
    "pv": ["precipitation_mm"],
}
_FINEST_S = 600
_ASSET_DAYS_PER_READ = 4000
_MARGIN_DAYS = {"wind": 1, "pv": 16}
"""Read before a span, for the neighbours of its first rows and for finding clock errors."""


@dataclass(frozen=True)
class Scada:
    records: SiteRecords
    plant: Equipment
    candidates: Sequence[Asset]
    weather: Table
    seed: int
    timezone: str
    since: datetime
    """Nothing earlier is looked at."""

    @cached_property
    def daily(self) -> pl.DataFrame:
        """Daily means: enough to tell what there is, and whether it has changed."""
        signals = ["power_kw", "air_temperature_c", *_SENSORS[self.plant.technology]]
        return self.records.scada(signals, every=timedelta(days=1), since=self.since)

    @cached_property
    def _producing(self) -> pl.DataFrame:
        ours = pl.col("asset").is_in([asset.id for asset in self.candidates])
        return self.daily.filter(ours & pl.col("power_kw").is_not_null())

    @cached_property
    def assets(self) -> list[Asset]:
        names = set(self._producing["asset"])
        return sorted((asset for asset in self.candidates if asset.id in names), key=lambda a: a.id)

    @cached_property
    def days(self) -> IntArray:
        """The UTC days on which power is on record."""
        return np.unique(self._producing["time"].dt.epoch("d").to_numpy()).astype(np.int64)

    @cached_property
    def _sensing(self) -> pl.DataFrame:
        sensors = pl.col(_SENSORS[self.plant.technology])
        return self.daily.filter(pl.any_horizontal(sensors.is_not_null()))

    @cached_property
    def on_site(self) -> bool:
        """Whether the resource is taken from the site's own sensors, and not from the weather."""
        forecastable = self.weather["time"][np.isfinite(self.weather["resource"])] // DAY_S
        sensed = np.isin(self.days, self._sensing["time"].dt.epoch("d").to_numpy()).sum()
        return bool(sensed > 0.3 * np.isin(self.days, forecastable).sum())

    @cached_property
    def _curtailments(self) -> pl.DataFrame:
        spans = limits.logged_spans(self.records.alarms())
        return spans.filter(cause="curtailment").select("asset", "start_s", "end_s")

    @cached_property
    def throttling(self) -> Throttling:
        return find_throttling(self.records, self.assets, self.plant, self.weather, self.since)

    def _throttled(self, rows: Table) -> BoolArray:
        """An asset that gives nothing all day has stopped, whatever the battery holds."""
        if not len(self.throttling.hours_s):
            return np.zeros(size(rows), bool)
        stamped = rows["time"] + np.nan_to_num(column(rows, "clock_error_s")).astype(np.int64)
        day = (rows["time"] + self.plant.utc_offset_s) // DAY_S
        alive = np.isin(day, day[column(rows, "power") > IDLE_KW_PER_KW])
        return alive & np.isin(start_of_hour(stamped), self.throttling.hours_s)

    def _sizes(self, index: int, time: IntArray, growths: Sequence[Growth]) -> FloatArray:
        """The asset at these times over the asset now. NaN for what stood there before it."""
        sizes, asset = np.ones(len(time)), self.assets[index]
        for growth in (each for each in growths if each.asset == index):
            sizes[time < growth.time_s] /= growth.factor
        born_s = seconds(datetime.combine(asset.commissioned, datetime.min.time()))
        if not asset.commissioned_assumed and born_s <= self.days[-1] * DAY_S:
            sizes[time < born_s - self.plant.utc_offset_s] = np.nan
        return sizes

    def digest(self, start_s: int, end_s: int, with_log: bool) -> str:
        span = self.daily.filter(pl.col("time").is_between(moment(start_s), moment(end_s), "left"))
        content = hashlib.sha256(span["asset"].str.join("\n").item().encode())
        content.update(span.drop("asset").cast(pl.Float64).fill_null(-1e9).to_numpy().tobytes())
        ends = pl.col("end_s").clip(upper_bound=end_s)
        curtailments = self._curtailments.filter(pl.col("start_s") < end_s).with_columns(ends)
        if curtailments.height and with_log:
            content.update(curtailments.write_csv().encode())
        return content.hexdigest()

    @cached_property
    def _every(self) -> timedelta | None:
        if not self.on_site:
            return timedelta(hours=1)
        newest = self.records.scada([], since=moment(self.days[-1] * DAY_S))["interval_s"]
        return timedelta(seconds=_FINEST_S) if (newest < _FINEST_S).any() else None

    def _read(self, since_s: int, asset: str | None) -> pl.DataFrame:
        technology = self.plant.technology
        signals = ["power_kw", "air_temperature_c", "humidity_pct", *_SENSORS[technology]]
        signals += [*_OTHER_SIGNALS[technology], "setpoint_kw"]
        return self.records.scada(
            signals, every=self._every, since=moment(since_s), asset=asset, with_power_s=True
        )

    def _tables(self, since_s: int) -> Iterator[Table]:
        asset_days = (self.days[-1] - since_s // DAY_S) * len(self.assets)
        if asset_days > _ASSET_DAYS_PER_READ:
            yield from (from_frame(self._read(since_s, asset.id)) for asset in self.assets)
            return
        parts = self._read(since_s, None).partition_by("asset", as_dict=True)
        for asset in self.assets:
            yield from_frame(parts[asset.id,]) if (asset.id,) in parts else no_rows()

    def _shared_sensor(self, since_s: int) -> Table | None:
        """The fullest sensor, such as a mast's, for assets that have none of their own."""
        if not self.on_site:
            return None
        counts = dict(self._sensing["asset"].value_counts().iter_rows())
        if all(asset.id in counts for asset in self.assets):
            return no_rows() | {"resource": np.zeros(0)}
        fullest = max(sorted(counts), key=counts.__getitem__)
        return sensor_rows(from_frame(self._read(since_s, fullest)), self.plant)

    def month_start_s(self, time_s: int) -> int:
        """The whole hour at which the local month begins, so that losses are of whole months."""
        first = start_of_day_utc(moment(time_s).date().replace(day=1), self.timezone)
        return min((seconds(first) + HOUR_S // 2 - 1) // HOUR_S * HOUR_S, time_s)

    def summarise(
        self, start_s: int, end_s: int | None, reference: Table | None, growths: Sequence[Growth]
    ) -> ScadaSummary:
        """Of whole hours from `start_s`, up to `end_s` or to the newest record.

        With no `reference` one is fitted, and the ledger reaches back to the month's start.
        """
        booked_s = start_s if reference else self.month_start_s(start_s)
        longest_s = int(np.nanmax(self._producing["interval_s"].to_numpy()))
        newest_s = (self.days[-1] + 1) * DAY_S + longest_s + 12 * HOUR_S
        last_s = int(min(newest_s, seconds(self.records.until), end_s or newest_s))
        since_s = booked_s - _MARGIN_DAYS[self.plant.technology] * DAY_S - longest_s
        span_s, assets = (booked_s, start_s, last_s), self.assets
        summariser = Summariser(self.plant, span_s, len(assets), self.on_site, self.seed, reference)
        sensor = self._shared_sensor(since_s)
        for index, (asset, table) in enumerate(zip(assets, self._tables(since_s), strict=True)):
            if not size(table):
                continue
            rows = fine_rows(table, asset.rated_kw, self.plant, self.weather, sensor)
            coarse = coarse_rows(table, asset.rated_kw, self.plant, self.weather, self.seed)
            if size(coarse):
                rows = concat([take(coarse, ~np.isin(coarse["time"], rows["time"])), rows])
            rows["size"] = self._sizes(index, rows["time"], growths)
            logged = limits.of_asset(self._curtailments, asset.id)
            rows["logged"] = limits.within(rows["time"], logged)
            rows["throttled"] = self._throttled(rows)
            summariser.add(index, asset.rated_kw, rows)
        return summariser.finish()
