"""What the temperature and sensor detectors ask of the records."""

from datetime import datetime

import duckdb
import polars as pl

from warehouse.loads import source_records
from warehouse.records import SiteRecords

_TEMPERATURES = "contains(signal, '_temperature')"


def scada_span(records: SiteRecords) -> tuple[datetime, datetime] | None:
    """The first and the last time with power."""
    first, last = records.connection.execute(
        "SELECT min(time), max(time) FROM scada WHERE time < ? AND power_kw IS NOT NULL",
        [records.until],
    ).fetchall()[0]
    return first and (first, last)


def file_records(records: SiteRecords) -> list[str] | None:
    """What is noted of each loaded file. None for records that came from no files."""
    try:
        return source_records(records.connection)
    except duckdb.CatalogException:
        return None


def has_temperatures(records: SiteRecords) -> bool:
    query = f"SELECT 1 FROM scada_extra WHERE {_TEMPERATURES} LIMIT 1"
    return bool(records.connection.execute(query).fetchall())


def temperature_sums(
    records: SiteRecords, hours: pl.DataFrame, possible_c: tuple[float, float]
) -> pl.DataFrame:
    """Readings in the given hours, which have `asset`, `time` and the `slot` that they add to.

    By `slot` and `signal`: `mean_c`, `range_k` and the count of `readings` that are possible, and
    the count of `impossible` ones.
    """
    connection = records.connection
    connection.register(
        "wanted_hours", hours.with_columns(hour=pl.col("time").dt.epoch("s") // 3600)
    )
    try:
        # Whole numbers add up the same in any order.
        return connection.sql(
            f"""
            SELECT slot, signal, (sum(mk) / count(mk) / 1000)::FLOAT AS mean_c,
                ((max(mk) - min(mk)) / 1000)::FLOAT AS range_k,
                count(mk)::INTEGER AS readings, (count(*) - count(mk))::INTEGER AS impossible
            FROM (
                SELECT asset, signal, epoch_us(time) // 3600000000 AS hour,
                    CASE WHEN value BETWEEN $3 AND $4 THEN (value * 1000)::INTEGER END AS mk
                FROM scada_extra
                WHERE time >= $1 AND time < least($2 + INTERVAL 1 HOUR, $5) AND {_TEMPERATURES}
            ) JOIN wanted_hours USING (asset, hour)
            GROUP BY ALL
            """,
            params=[hours["time"].min(), hours["time"].max(), *possible_c, records.until],
        ).pl()
    finally:
        connection.unregister("wanted_hours")
