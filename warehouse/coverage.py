"""What the loaded measurements amount to."""

from datetime import date, datetime, time

import polars as pl

from schemas.signals import MAIN_SIGNAL, Table, signals_of
from warehouse.connection import Connection


def _by_day(table: Table, where: str) -> str:
    value = MAIN_SIGNAL.get(table) or f"coalesce({', '.join(s.name for s in signals_of(table))})"
    observed = "AND series = 'observed'" if table == "weather" else ""
    # Whole numbers add up the same in any order.
    return f"""
        SELECT {"asset" if table == "scada" else "NULL::VARCHAR AS asset"}, time::DATE AS day,
            count(*) AS rows, min(time) AS first, max(time) AS last, max(interval_s) AS interval_s,
            sum((interval_s * 1e3)::BIGINT) / 1e3 AS seconds,
            sum(({MAIN_SIGNAL.get(table, "0")} * interval_s)::BIGINT) / 3600 AS kwh
        FROM {table} WHERE {where} AND {value} IS NOT NULL {observed} GROUP BY ALL
        """


def update_coverage(connection: Connection, table: Table, first: date, last: date) -> None:
    connection.execute(
        "DELETE FROM daily_coverage WHERE of_view = ? AND day BETWEEN ? AND ?", [table, first, last]
    )
    days = _by_day(table, "time >= $2::TIMESTAMP AND time < ($3 + 1)::TIMESTAMP")
    connection.execute(
        f"INSERT INTO daily_coverage SELECT $1, * FROM ({days})", [table, first, last]
    )


def daily_coverage(connection: Connection, table: Table, until: datetime) -> pl.DataFrame:
    """By `asset` and `day`, of the rows with a value: `rows`, `first`, `last`, `seconds`, `kwh`."""
    last_hours = _by_day(table, "time >= $2 AND time < $3")
    return connection.sql(
        "SELECT * EXCLUDE (of_view) FROM daily_coverage WHERE of_view = $1 AND day < $2 "
        f"UNION ALL ({last_hours}) ORDER BY asset, day",
        params=[table, datetime.combine(until, time()), until],
    ).pl()


def quarantine_counts(
    connection: Connection, until: datetime, signal: str | None = None
) -> list[tuple[str, str, int]]:
    """File, reason and number of values, of one signal or of all; the most frequent first."""
    where = "signal = $2 AND time < $1" if signal else "time IS NULL OR time < $1"
    return connection.execute(
        f"SELECT file, reason, count(*) FROM quarantine WHERE {where} "
        "GROUP BY ALL ORDER BY 3 DESC, 1, 2",
        [until, signal] if signal else [until],
    ).fetchall()


def rows_above_zero(connection: Connection, table: str, until: datetime) -> int:
    query = f"SELECT count(*) FROM {table} WHERE {MAIN_SIGNAL[table]} > 0 AND time < ?"
    return int(connection.execute(query, [until]).fetchall()[0][0])


def quarantine_sample(connection: Connection, until: datetime, each: int) -> pl.DataFrame:
    return connection.sql(
        f"""
        SELECT file, row, signal, value, reason FROM quarantine WHERE time IS NULL OR time < ?
        QUALIFY row_number() OVER (PARTITION BY reason ORDER BY file, row, signal, value) <= {each}
        ORDER BY reason, file, row, signal, value
        """,
        params=[until],
    ).pl()


def hidden_rows(connection: Connection) -> pl.DataFrame:
    """By `file_id`: how many `rows` have that many hidden `records`, and were `overruled`."""
    hidden = " UNION ALL ".join(
        f"SELECT file_id, row, state FROM {view}_rows WHERE state > 1"
        for view in ("scada", "weather", "demand")
    )
    return connection.sql(
        f"""
        SELECT file_id, records, count(*) AS rows, count(*) FILTER (state = 3) AS overruled
        FROM (SELECT file_id, count(*) AS records, max(state) AS state FROM ({hidden})
              GROUP BY file_id, row)
        GROUP BY ALL ORDER BY ALL
        """
    ).pl()


def repeated_log_rows(connection: Connection) -> dict[str, int]:
    """By file, the events that a higher-ranked row states again."""
    return dict(
        connection.execute(
            """
            SELECT file, count(*) FROM (
                SELECT file FROM log_rows JOIN log_files USING (file)
                QUALIFY row_number() OVER (
                    PARTITION BY asset, start_time, kind, component, code, message
                    ORDER BY rank DESC, row DESC) > 1)
            GROUP BY ALL
            """
        ).fetchall()
    )
