"""A site's records as they stood at a moment. Every stage after ingest reads through this."""

from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Self

import polars as pl

from schemas.signals import SENTINELS, SIGNALS, Table, signals_of
from schemas.views import VIEWS
from warehouse.connection import Connection, open_for_reading
from warehouse.migrations import FORMAT_VERSION, in_present_format, stored_version

# Sums of doubles depend on the order in which threads add them; sums of decimals do not.
_EXACT = "::DECIMAL(18, 6)"
_HOUR = timedelta(hours=1)
# An hour that starts at a quarter, as whole hours do in India or Nepal, and not just a little late.
_QUARTER = "time_bucket(INTERVAL 15 MINUTE, time + INTERVAL 450 SECOND)"
_OFF_THE_HOUR = f"interval_s = 3600 AND minute({_QUARTER}) <> 0"

_WITH_EXPORTS = f"""(
    FROM demand UNION ALL BY NAME
    SELECT time, max(TRY_CAST(value AS DOUBLE)) AS load_kw
    FROM quarantine ANTI JOIN (FROM demand WHERE load_kw IS NOT NULL) USING (time)
    WHERE signal = 'load_kw' AND TRY_CAST(value AS DOUBLE) BETWEEN -1e8 AND 0
        AND TRY_CAST(value AS DOUBLE) NOT IN {SENTINELS}
    GROUP BY time
)"""
_SUPPLY = ("generator_kw", "battery_kw", "battery_charge_pct")

CALENDAR_CYCLE = timedelta(weeks=1461)
"""After 28 years, dates fall on the same weekdays."""
LEAST_PLANNED_LOAD = timedelta(days=300)


def _aggregate(name: str) -> str:
    signal = SIGNALS[name]
    if signal.circular:
        sine, cosine = (f"sum({f}(radians({name})){_EXACT})" for f in ("sin", "cos"))
        return f"(degrees(atan2({sine}, {cosine})) + 360) % 360 AS {name}"
    total = f"sum({name}{_EXACT})::DOUBLE"
    return f"{total} AS {name}" if signal.summed else f"{total} / count({name}) AS {name}"


def _in_quarters(table: Table, source: str) -> str:
    """A table with each such hour as four rows, so that the UTC hours get their shares of it."""
    shared = [f"{s.name} / 4 AS {s.name}" for s in signals_of(table) if s.summed]
    replaced = ", ".join([f"{_QUARTER} + to_minutes(15 * quarter) AS time", *shared])
    return f"""(
        FROM {source} WHERE ({_OFF_THE_HOUR}) IS NOT TRUE UNION ALL
        SELECT t.* REPLACE ({replaced}) FROM {source} t, range(4) q(quarter) WHERE {_OFF_THE_HOUR}
    )"""


class SiteRecords:
    """Frames are sorted, and their times are UTC without a zone. Nothing from `until` on shows."""

    def __init__(self, connection: Connection, until: datetime) -> None:
        self.connection = connection
        self.until = until
        self._weather_frames: dict[str, pl.DataFrame] = {}

    @classmethod
    def open(cls, path: Path, until: datetime) -> Self:
        connection = open_for_reading(path)
        if stored_version(connection) < FORMAT_VERSION:
            for view in VIEWS:
                query = in_present_format(connection, "store", view)
                connection.execute(f"CREATE TEMP VIEW {view} AS {query}")
        return cls(connection, until)

    def close(self) -> None:
        self.connection.close()

    def scada(
        self,
        signals: Sequence[str],
        *,
        every: timedelta | None = None,
        since: datetime = datetime.min,
        asset: str | None = None,
        with_power_s: bool = False,
    ) -> pl.DataFrame:
        """`asset`, `time`, `interval_s` and the signals: as recorded, or averaged to `every`.

        An average may come with `power_s`, the seconds of it for which power is on record.
        """
        where = "time >= ? AND time < ?" + ("" if asset is None else " AND asset = ?")
        values = [since, self.until] + ([] if asset is None else [asset])
        powered = ["sum(interval_s) FILTER (power_kw IS NOT NULL) AS power_s"] * with_power_s
        return self._series("scada", ["asset"], signals, every, where, values, powered)

    def daily_extra_signals(self, wanted: Callable[[str], bool] = bool) -> pl.DataFrame:
        """`asset`, `time`, `signal` and the daily mean `value` of each signal the site adds."""
        names = self._frame("SELECT DISTINCT signal FROM scada_extra", [])["signal"]
        return self._frame(
            "SELECT asset, date_trunc('day', time) AS time, signal, "
            "sum(value::DECIMAL(38, 6))::DOUBLE / count(value) AS value FROM scada_extra "
            "WHERE time < ? AND signal IN (SELECT unnest(?::VARCHAR[])) GROUP BY ALL ORDER BY ALL",
            [self.until, list(filter(wanted, names))],
        )

    def weather(self, series: str = "observed") -> pl.DataFrame:
        """Hourly or coarser rows of `observed` weather, or of a `typical` year of any date.

        Hours that start at half past keep their time, since the sun's position depends on it.
        """
        if series not in self._weather_frames:  # Three stages ask for the same years.
            until = self.until if series == "observed" else datetime.max
            where = "coalesce(series, 'observed') = ? AND time < ?"
            self._weather_frames[series] = self._weather(where, [series, until])
        return self._weather_frames[series]

    def weather_ahead(self, days: int, *, hindcast: bool = False) -> pl.DataFrame:
        """The forecast from `until` on or, in a hindcast, what was observed."""
        return self._weather(
            "coalesce(series, 'observed') = ? AND time >= ? AND time < ?",
            ["observed" if hindcast else "forecast", self.until, self.until + timedelta(days)],
        )

    def demand(self) -> pl.DataFrame:
        """Hourly or coarser `time`, `interval_s` and `load_kw`. A planned load is moved back."""
        planned = self.planned_load_from() is not None
        until = datetime.max if planned else self.until
        rows = self._series("demand", [], ["load_kw"], _HOUR, "time < ?", [until])
        return rows.with_columns(pl.col("time") - CALENDAR_CYCLE) if planned else rows

    def demand_as_metered(self) -> pl.DataFrame:
        """Like `demand`, with the `supply`, and with the negative load that a net meter writes."""
        dated = "time" in self.connection.sql("FROM quarantine").columns
        source, signals = _WITH_EXPORTS if dated else "", ["load_kw", *_SUPPLY]
        return self._series("demand", [], signals, _HOUR, "time < ?", [self.until], source=source)

    def planned_load_from(self) -> datetime | None:
        """A site with a year's demand ahead, and nothing measured, is yet to be built."""
        first, last, is_built = self.connection.execute(
            "SELECT min(time), max(time), "
            "EXISTS (FROM scada WHERE time < ? AND power_kw IS NOT NULL) "
            "FROM demand WHERE load_kw IS NOT NULL",
            [self.until],
        ).fetchall()[0]
        is_planned = first and first >= self.until and last - first >= LEAST_PLANNED_LOAD
        return first if is_planned and not is_built else None

    def supply(self) -> pl.DataFrame:
        """`time`, `interval_s` and a mini-grid's generator and battery signals, as recorded."""
        where = f"time < ? AND coalesce({', '.join(_SUPPLY)}) IS NOT NULL"
        return self._series("demand", [], _SUPPLY, None, where, [self.until])

    def incidents(self) -> pl.DataFrame:
        """One that was still going on at `until` has no end yet."""
        return self._frame(
            "SELECT * EXCLUDE (site) "
            "REPLACE (CASE WHEN end_time <= $1 THEN end_time END AS end_time) "
            "FROM incidents WHERE start_time < $1 ORDER BY start_time, asset, component, kind",
            [self.until],
        )

    def site_wide_stops(self) -> pl.DataFrame:
        """`start_time`, `end_time` and `message` of what stopped no one asset, from outside."""
        return self._frame(
            "SELECT start_time, end_time, message FROM events "
            "WHERE asset IS NULL AND kind = 'external' AND end_time <= ? ORDER BY ALL",
            [self.until],
        )

    def alarms(self) -> pl.DataFrame:
        """One that had not ended by `until` has `seen_until` in place of an end."""
        return self._frame(
            "SELECT * EXCLUDE (site) "
            "REPLACE (CASE WHEN end_time <= $1 THEN end_time END AS end_time, "
            "CASE WHEN end_time <= $1 THEN NULL ELSE least(seen_until, $1) END AS seen_until) "
            "FROM alarms WHERE start_time < $1 ORDER BY start_time, asset, level, code, message",
            [self.until],
        )

    def log_windows(self) -> pl.DataFrame:
        return self._frame(
            "SELECT asset, start_time, least(end_time, $1) AS end_time "
            "FROM log_windows WHERE start_time < $1 ORDER BY ALL",
            [self.until],
        )

    def _weather(self, where: str, values: list[Any]) -> pl.DataFrame:
        signals = [signal.name for signal in signals_of("weather")]
        height = ["max(wind_height_m) AS wind_height_m"]
        return self._series("weather", [], signals, timedelta(hours=1), where, values, height)

    def _series(
        self,
        table: Table,
        keys: list[str],
        signals: Sequence[str],
        every: timedelta | None,
        where: str,
        values: list[Any],
        aggregates: Sequence[str] = (),
        source: str = "",
    ) -> pl.DataFrame:
        source = source or table
        if every is None:
            columns = ["time", "interval_s", *(SIGNALS[name].name for name in signals)]
        else:
            seconds = int(every.total_seconds())
            start = f"time_bucket(INTERVAL {seconds} SECOND, time)"
            if table == "weather":
                start = f"CASE WHEN {_OFF_THE_HOUR} THEN {_QUARTER} ELSE {start} END"
            elif every == _HOUR and self._has_hours_off_the_hour(table):
                source = _in_quarters(table, source)
            columns = [
                f"{start} AS time",
                f"greatest({seconds}, max(interval_s))::DOUBLE AS interval_s",
                *map(_aggregate, signals),
                *aggregates,
            ]
        return self._frame(
            f"SELECT {', '.join([*keys, *columns])} FROM {source} WHERE {where} "
            f"{'' if every is None else 'GROUP BY ALL'} ORDER BY {', '.join([*keys, 'time'])}",
            values,
        )

    def _has_hours_off_the_hour(self, table: Table) -> bool:
        query = f"SELECT 1 FROM {table} WHERE {_OFF_THE_HOUR} LIMIT 1"
        return bool(self.connection.execute(query).fetchall())

    def _frame(self, query: str, values: list[Any]) -> pl.DataFrame:
        return self.connection.sql(query, params=values).pl()
