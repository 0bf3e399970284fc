"""What the temperature and sensor detectors ask of the records.

Where `thinned`, only the first ten minutes of every second hour are read. Sums are of whole
numbers, which add up the same in any order.
"""

from collections.abc import Sequence
from datetime import datetime

import duckdb
import polars as pl

from schemas.signals import SIGNALS
from warehouse.loads import source_records
from warehouse.records import SiteRecords

THINNED_S, _THINNED_HOURS = 600, 2
_HOUR = "epoch_us(time) // 3600000000"


def _between(thinned: bool) -> str:
    sample = f" AND epoch_us(time) % {_THINNED_HOURS * 3600 * 10**6} < {THINNED_S * 10**6}"
    return "time >= $1 AND time < $2" + sample * thinned


def scada_span(records: SiteRecords) -> tuple[datetime, datetime, float] | None:
    """The first and the last time with power, and the longest interval in seconds."""
    first, last, longest_s = records.connection.execute(
        "SELECT min(time), max(time), coalesce(max(interval_s), 3600) FROM scada "
        "WHERE time < ? AND power_kw IS NOT NULL",
        [records.until],
    ).fetchall()[0]
    return first and (first, last, longest_s)


def file_records(records: SiteRecords) -> list[str] | None:
    """What is noted of each loaded file. None for records that came from no files."""
    try:
        return source_records(records.connection)
    except duckdb.CatalogException:
        return None


def has_temperatures(records: SiteRecords) -> bool:
    query = "SELECT 1 FROM scada_extra WHERE contains(signal, '_temperature') LIMIT 1"
    return bool(records.connection.execute(query).fetchall())


def hourly_scada(
    records: SiteRecords, signals: Sequence[str], span: tuple[datetime, datetime], thinned: bool
) -> pl.DataFrame:
    """In no order: `asset`, `time`, the `hours` covered, and means. A direction is the first."""
    means = [
        f"arg_min({name}, time) AS {name}"
        if SIGNALS[name].circular
        else f"sum(({name} * 1e6)::BIGINT) / count({name}) / 1e6 AS {name}"
        for name in signals
    ]
    hours = records.connection.sql(
        f"SELECT asset, {_HOUR} AS hour, "
        f"greatest({_THINNED_HOURS if thinned else 1}, max(interval_s) / 3600) AS hours, "
        f"{', '.join(means)} FROM scada WHERE {_between(thinned)} GROUP BY ALL",
        params=[span[0], min(span[1], records.until)],
    ).pl()
    time = (pl.col("hour") * 3_600_000_000).cast(pl.Datetime("us"))
    return hours.with_columns(time=time).drop("hour")


def temperature_sums(
    records: SiteRecords,
    hours: pl.DataFrame,
    span: tuple[datetime, datetime],
    thinned: bool,
    possible_c: tuple[float, float],
) -> pl.DataFrame:
    """Extra signals in the given hours, which have `asset`, `time` and the `slot` they add to.

    By `slot` and `signal`: `mean_c`, `range_k` and the count of `readings` that are possible, and
    the count of `impossible` ones.
    """
    connection = records.connection
    wanted = hours.select("asset", "slot", hour=pl.col("time").dt.epoch("s") // 3600)
    connection.register("wanted_hours", wanted.to_arrow())
    # Left to itself, DuckDB groups the readings by hour before the join, at five times the cost.
    connection.execute("SET disabled_optimizers = 'join_order,build_side_probe_side'")
    try:
        return connection.sql(
            f"""
            SELECT slot, signal, (sum(mk) / count(mk) / 1000)::FLOAT AS mean_c,
                ((max(mk) - min(mk)) / 1000)::FLOAT AS range_k,
                count(mk)::INTEGER AS readings, (count(*) - count(mk))::INTEGER AS impossible
            FROM (
                SELECT asset, signal, {_HOUR} AS hour,
                    CASE WHEN value BETWEEN $3 AND $4 THEN (value * 1000)::INTEGER END AS mk
                FROM scada_extra WHERE {_between(thinned)}
            ) JOIN wanted_hours USING (asset, hour)
            GROUP BY ALL
            """,
            params=[span[0], min(span[1], records.until), *possible_c],
        ).pl()
    finally:
        connection.execute("RESET disabled_optimizers")
        connection.unregister("wanted_hours")
