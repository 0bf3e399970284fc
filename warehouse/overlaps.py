"""Decide what shows where files overlap. Only ranks count, not the order of loading."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from schemas.signals import MAIN_SIGNAL
from schemas.views import VIEWS
from warehouse.connection import Connection
from warehouse.loads import KEYS, MERGED_ID

_IN_WINDOW = "time BETWEEN $1 AND $2"
_SHOWN, _LEADS, _REPEATS, _OVERRULED = range(4)


def settle(
    connection: Connection,
    view: str,
    window: tuple[datetime, datetime],
    finer_files: Mapping[int, Sequence[int]],
) -> None:
    """Work out one view's rows in a window afresh.

    `finer_files` gives, for a file of coarse rows, the files that cover some of its time finely.
    """
    table, values = f"{view}_rows", list(window)
    connection.execute(f"DELETE FROM {table} WHERE file_id = {MERGED_ID} AND {_IN_WINDOW}", values)
    connection.execute(f"UPDATE {table} SET state = 0 WHERE state > 0 AND {_IN_WINDOW}", values)
    for coarse, finer in finer_files.items():
        _hide_coarse_rows(connection, view, window, coarse, finer)
    keys, source = ", ".join(KEYS[view]), table
    if view == "scada_extra":
        # These many rows can only repeat where their asset's own do, which are settled first.
        hidden = f"SELECT asset, time FROM scada_rows WHERE state > 0 AND {_IN_WINDOW}"
        source = f"{table} SEMI JOIN ({hidden}) USING (asset, time)"
    connection.execute(
        f"CREATE OR REPLACE TEMP TABLE repeated AS SELECT {keys} FROM {source} "
        f"WHERE state = {_SHOWN} AND {_IN_WINDOW} GROUP BY ALL HAVING count(*) > 1",
        values,
    )
    if connection.execute("SELECT 1 FROM repeated LIMIT 1").fetchall():
        _merge_repeated(connection, view)


def _hide_coarse_rows(
    connection: Connection,
    view: str,
    window: tuple[datetime, datetime],
    coarse: int,
    finer: Sequence[int],
) -> None:
    """A daily total beside the same day's 10-minute rows would count its energy twice."""
    same = "".join(f"c.{key} = f.{key} AND " for key in KEYS[view][:-1])
    has_value = f"AND {MAIN_SIGNAL[view]} IS NOT NULL" if view in MAIN_SIGNAL else ""
    connection.execute(
        f"""
        UPDATE {view}_rows SET state = {_REPEATS} WHERE rowid IN (
            SELECT c.id
            FROM (SELECT rowid AS id, * FROM {view}_rows WHERE file_id = $3 AND {_IN_WINDOW}) c
            ASOF JOIN (
                FROM {view}_rows WHERE file_id IN (SELECT unnest($4)) AND time >= $1 {has_value}
            ) f ON {same} c.time <= f.time
            WHERE f.time < c.time + to_seconds(c.interval_s))
        """,
        [*window, coarse, list(finer)],
    )


def _merge_repeated(connection: Connection, view: str) -> None:
    """Each value comes from the highest rank that has one; within a file, from its last row."""
    table, keys = f"{view}_rows", ", ".join(KEYS[view])
    described = ("site", "interval_s", "wind_height_m", *KEYS[view])
    signals = [column for column in VIEWS[view] if column not in described]
    merged = [f"arg_max({signal}, standing) AS {signal}" for signal in signals]
    if "interval_s" in VIEWS[view]:
        with_value = f"{MAIN_SIGNAL.get(view, 'time')} IS NOT NULL"
        shortest = f"min(interval_s) FILTER ({with_value}), min(interval_s)"
        merged.append(f"coalesce({shortest}) AS interval_s")
    if view == "weather":
        with_wind = "FILTER (wind_speed_m_s IS NOT NULL)"
        merged.append(f"arg_max_null(wind_height_m, standing) {with_wind} AS wind_height_m")
    differs = " OR ".join(f"abs(r.{s} - m.{s}) > 1e-4 * (1 + abs(m.{s}))" for s in signals)
    connection.execute(
        f"""
        CREATE OR REPLACE TEMP VIEW rivals AS
        SELECT t.*, (coalesce(place, 0) << 32) + row AS standing
        FROM (SELECT rowid AS id, * FROM store.{table} WHERE state = {_SHOWN}) t
        SEMI JOIN repeated USING ({keys})
        LEFT JOIN (SELECT file_id, rank() OVER (ORDER BY rank) AS place FROM store.file_parts)
            USING (file_id);

        CREATE OR REPLACE TEMP TABLE merged AS
        SELECT {keys}, arg_max(id, standing) AS leader, {", ".join(merged)}
        FROM rivals GROUP BY ALL;

        UPDATE {table} SET state = verdict.state FROM (
            SELECT id, CASE WHEN id = leader THEN {_LEADS} WHEN {differs} THEN {_OVERRULED}
                ELSE {_REPEATS} END AS state
            FROM rivals r JOIN merged m USING ({keys})
        ) verdict WHERE {table}.rowid = verdict.id;

        INSERT INTO {table} BY NAME SELECT {MERGED_ID} AS file_id, * EXCLUDE (leader) FROM merged;
        DROP VIEW rivals; DROP TABLE merged
        """
    )
