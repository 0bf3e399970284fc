"""Store event logs, and what is derived from them."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from schemas.views import VIEWS
from warehouse.connection import Connection
from warehouse.loads import LOG_TABLES, insert

_TABLE_OF_VIEW = {
    "events": "event_history",
    "incidents": "incident_history",
    "alarms": "alarm_history",
    "log_windows": "observation_windows",
}


@dataclass(frozen=True)
class ClassifiedLog:
    """One file. Each of its rows is an event, ignored, or rejected with a null `signal`."""

    file: str
    source: str
    events: pl.DataFrame
    """With the warnings, and those ignored rows that end another or show the log's reach."""
    ignored: int
    """The rows that are no event."""
    rejected: pl.DataFrame
    """`row`, `reason`, `signal` and `value`, for quarantine."""
    spans: pl.DataFrame
    """`first_time` and `last_time` of each `asset`, ignored rows included; `commissioned`."""
    declared: tuple[datetime, datetime] | None
    """The period that the file says it covers."""
    notes: list[str]


def forget_log(connection: Connection, file: str) -> None:
    for table in LOG_TABLES:
        connection.execute(f"DELETE FROM {table} WHERE file = ?", [file])
    connection.execute("DELETE FROM event_summary")


def store_log(connection: Connection, log: ClassifiedLog, rank: str) -> None:
    """Replaces the file's rows. Where files overlap, the greater `rank` wins."""
    forget_log(connection, log.file)
    connection.execute(
        "INSERT INTO log_files VALUES (?, ?, ?, ?, ?, ?)",
        [log.file, rank, log.source, *(log.declared or (None, None)), log.ignored],
    )
    insert(connection, "log_spans", log.spans.with_columns(file=pl.lit(log.file)))
    insert(connection, "log_rows", log.events.with_columns(file=pl.lit(log.file)))


def log_files(connection: Connection) -> pl.DataFrame:
    return connection.sql("SELECT * FROM log_files ORDER BY file").pl()


def log_spans(connection: Connection) -> pl.DataFrame:
    return connection.sql("SELECT * FROM log_spans ORDER BY ALL").pl()


def log_rows(connection: Connection) -> pl.DataFrame:
    return connection.sql(
        "SELECT log_rows.*, rank FROM log_rows JOIN log_files USING (file) ORDER BY rank, file, row"
    ).pl()


def replace_view(connection: Connection, view: str, site: str, rows: pl.DataFrame) -> None:
    table = _TABLE_OF_VIEW[view]
    connection.execute(f"DELETE FROM {table}")
    insert(connection, table, rows.with_columns(site=pl.lit(site)).select(list(VIEWS[view])))


def daily_production(connection: Connection, until: datetime) -> pl.DataFrame:
    """By `asset` and `day`: `produced_kwh`, `interval_s`, `end_time` and a `checksum`."""
    return connection.sql(
        f"""
        SELECT asset, date_trunc('day', time) AS day,
            {_exact_sum("greatest(power_kw, 0) * interval_s / 3600")} AS produced_kwh,
            max(interval_s) AS interval_s,
            max(time) + to_seconds(max(interval_s)) AS end_time,
            bit_xor(hash(time, power_kw, wind_speed_m_s, irradiance_w_m2, ghi_w_m2)) AS checksum
        FROM scada WHERE time < ? AND power_kw IS NOT NULL GROUP BY ALL ORDER BY asset, day
        """,
        params=[until],
    ).pl()


def first_scada_time(connection: Connection, start: datetime) -> datetime | None:
    query = "SELECT min(time) FROM scada WHERE time >= ? AND power_kw IS NOT NULL"
    first: datetime | None = connection.execute(query, [start]).fetchall()[0][0]
    return first


def scada_slots(
    connection: Connection, origin: datetime, end: datetime, step_s: int
) -> pl.DataFrame:
    """Mean `power_kw`, `wind` and `sun` by `asset` and `slot`, the steps since `origin`."""

    def mean(value: str) -> str:
        return f"{_exact_sum(value)} / count({value})"

    return connection.sql(
        f"""
        SELECT asset, date_diff('second', $1, time) // $3 AS slot,
            {mean("power_kw")} AS power_kw, {mean("wind_speed_m_s")} AS wind,
            {mean("coalesce(irradiance_w_m2, ghi_w_m2)")} AS sun
        FROM scada WHERE time >= $1 AND time < $2 GROUP BY ALL
        """,
        params=[origin, end, step_s],
    ).pl()


def stored_losses(connection: Connection) -> dict[str, list[float | None]]:
    query = "SELECT digest, list(lost_kwh ORDER BY position) FROM stop_losses GROUP BY digest"
    return dict(connection.execute(query).fetchall())


def replace_losses(connection: Connection, losses: dict[str, list[float | None]]) -> None:
    rows = [(digest, *loss) for digest, values in losses.items() for loss in enumerate(values)]
    schema = pl.Schema({"digest": pl.String, "position": pl.Int64, "lost_kwh": pl.Float64})
    connection.execute("DELETE FROM stop_losses")
    insert(connection, "stop_losses", pl.DataFrame(rows, schema, orient="row"))


def stored_summary(connection: Connection, digest: str) -> str | None:
    """The summary as JSON, if it was made under this digest and no log has changed since."""
    query = "SELECT summary FROM event_summary WHERE digest = ?"
    return next((row[0] for row in connection.execute(query, [digest]).fetchall()), None)


def replace_summary(connection: Connection, digest: str, summary: str) -> None:
    connection.execute("DELETE FROM event_summary")
    connection.execute("INSERT INTO event_summary VALUES (?, ?)", [digest, summary])


def is_empty(connection: Connection) -> bool:
    """No log is loaded, and nothing is left that was derived from one or from a decision."""
    tables = ["log_files", *_TABLE_OF_VIEW.values()]
    query = " UNION ALL ".join(f"(SELECT 1 FROM {table} LIMIT 1)" for table in tables)
    return not connection.execute(query).fetchall()


def _exact_sum(value: str) -> str:
    """Whole numbers in doubles add up the same in any order, and faster than decimals."""
    return f"sum(floor(({value}) * 65536 + 0.5)) / 65536"
