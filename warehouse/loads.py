"""Put files' rows into the warehouse, and take them out again."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import polars as pl

from schemas.signals import Table
from warehouse.connection import Connection, open_for_reading
from warehouse.migrations import FORMAT_VERSION, stored_version

KEYS = {
    "scada": ("asset", "time"),
    "scada_extra": ("asset", "signal", "time"),
    "weather": ("series", "time"),
    "demand": ("time",),
}
"""What identifies a row of each view of measurements."""
MERGED_ID = 0
BRIDGE_ID = -1
"""Stands for a file in the rows that join one file's last counter reading to the next's first."""
LOG_TABLES = ("log_files", "log_spans", "log_rows")


def open_if_current(path: Path) -> Connection | None:
    """None if the warehouse must first be created or migrated."""
    if not path.exists():
        return None
    connection = open_for_reading(path)
    if stored_version(connection) == FORMAT_VERSION:
        return connection
    connection.close()
    return None


def limit_memory(connection: Connection) -> None:
    """Leaves room for the file that is being read; DuckDB spills to disk past it."""
    connection.execute("SET memory_limit = '640MB'")


def insert_rows(connection: Connection, view: str, rows: pl.DataFrame) -> None:
    insert(connection, f"{view}_rows", rows)


def delete_rows(connection: Connection, file_ids: Sequence[int]) -> None:
    for view in (*KEYS, "quarantine") if file_ids else ():
        listed = ", ".join(map(str, file_ids))
        connection.execute(f"DELETE FROM {view}_rows WHERE file_id IN ({listed})")


def delete_replaced_rows(
    connection: Connection, view: str, old_id: int, new_ids: list[int]
) -> None:
    """The rows of an earlier version of a file that a later version holds again."""
    keys = ", ".join(KEYS[view])
    connection.execute(
        f"DELETE FROM {view}_rows WHERE file_id = $1 AND ({keys}) IN "
        f"(SELECT ({keys}) FROM {view}_rows WHERE file_id IN (SELECT unnest($2)))",
        [old_id, new_ids],
    )


def keep_remaining_rows(connection: Connection, file_id: int) -> int:
    """Counts a file's rows that are still there, and drops the quarantine of the others."""
    rows = " UNION ".join(
        f"SELECT DISTINCT row FROM {view}_rows WHERE file_id = $1" for view in KEYS
    )
    connection.execute(
        f"DELETE FROM quarantine_rows WHERE file_id = $1 AND row NOT IN ({rows})", [file_id]
    )
    return int(connection.execute(f"SELECT count(*) FROM ({rows})", [file_id]).fetchall()[0][0])


def rename_assets(
    connection: Connection, file_id: int, file: str, names: Mapping[str, str]
) -> None:
    renamed = "coalesce($2[list_position($1, asset)], asset)"
    values = [list(names), list(names.values())]
    for table in ("scada_rows", "scada_extra_rows"):
        query = f"UPDATE {table} SET asset = {renamed} WHERE file_id = $3"
        connection.execute(query, [*values, file_id])
    for table in LOG_TABLES[1:]:
        connection.execute(f"UPDATE {table} SET asset = {renamed} WHERE file = $3", [*values, file])


def rename_log(connection: Connection, file: str, new_name: str, rank: str) -> None:
    connection.execute("UPDATE log_files SET rank = ? WHERE file = ?", [rank, file])
    for table in LOG_TABLES:
        connection.execute(f"UPDATE {table} SET file = ? WHERE file = ?", [new_name, file])


def bridge_rows(connection: Connection, view: str, signal: str) -> pl.DataFrame:
    columns = ", ".join([*KEYS[view], signal, "interval_s"])
    return connection.sql(f"SELECT {columns} FROM {view}_rows WHERE file_id = {BRIDGE_ID}").pl()


def source_records(connection: Connection) -> list[str]:
    rows = connection.execute("SELECT record FROM source_files ORDER BY path").fetchall()
    return [record for (record,) in rows]


def replace_ledger(
    connection: Connection, records: Mapping[str, str], parts: Sequence[tuple[int, str, str, str]]
) -> None:
    """`parts` are file_id, path, file and rank."""
    connection.execute("DELETE FROM source_files; DELETE FROM file_parts")
    sources = pl.DataFrame({"path": list(records), "record": list(records.values())})
    insert(connection, "source_files", sources)
    columns = ["file_id", "path", "file", "rank"]
    insert(connection, "file_parts", pl.DataFrame(parts, columns, orient="row"))


def stored_site(connection: Connection) -> str | None:
    site: str | None = connection.execute("SELECT site FROM site_info").fetchall()[0][0]
    return site


def describe_site(connection: Connection, site: str, intervals_s: Mapping[Table, float]) -> None:
    connection.execute(
        "UPDATE site_info SET site = ?, scada_interval_s = ?, weather_interval_s = ?, "
        "demand_interval_s = ?",
        [site, intervals_s["scada"], intervals_s["weather"], intervals_s["demand"]],
    )


def insert(connection: Connection, table: str, rows: pl.DataFrame) -> None:
    if rows.height:
        connection.register("given", rows.to_arrow())
        connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM given")
        connection.unregister("given")
