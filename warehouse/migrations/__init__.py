"""The warehouse's format version, and the steps that lead to it.

Step n is the file `NNN_name.sql` here. A released step never changes: add the next one.
"""

from pathlib import Path

from duckdb import DuckDBPyConnection

from schemas.errors import ConfigError
from schemas.views import VIEWS

STEPS = sorted(Path(__file__).parent.glob("[0-9][0-9][0-9]_*.sql"))
FORMAT_VERSION = len(STEPS)


def stored_version(connection: DuckDBPyConnection) -> int:
    tables = connection.execute(
        "SELECT 1 FROM duckdb_tables() "
        "WHERE database_name = current_database() AND table_name = 'format_version'"
    ).fetchall()
    if not tables:
        return 0
    return int(connection.execute("SELECT max(version) FROM format_version").fetchall()[0][0])


def refuse_newer(connection: DuckDBPyConnection, path: Path) -> None:
    if (version := stored_version(connection)) > FORMAT_VERSION:
        raise ConfigError(
            f"{path}: has format {version}, from a newer Wattkeep; this one reads up to "
            f"{FORMAT_VERSION}. Upgrade Wattkeep."
        )


def migrate(connection: DuckDBPyConnection, path: Path) -> None:
    refuse_newer(connection, path)
    done = stored_version(connection)
    connection.execute("CREATE TABLE IF NOT EXISTS format_version (version INTEGER NOT NULL)")
    for version, step in enumerate(STEPS[done:], start=done + 1):
        connection.execute(step.read_text(encoding="utf-8"))
        connection.execute("INSERT INTO format_version VALUES (?)", [version])


def in_present_format(connection: DuckDBPyConnection, database: str, view: str) -> str:
    """A query for a view of a warehouse that may not be migrated yet. What it lacks is null."""
    stored = connection.execute(
        "SELECT column_name FROM duckdb_columns() WHERE database_name = ? AND table_name = ?",
        [database, view],
    ).fetchall()
    lacking = [
        f'NULL::{kind} AS "{name}"' for name, kind in VIEWS[view].items() if (name,) not in stored
    ]
    if not stored:
        return f"SELECT {', '.join(lacking)} WHERE false"
    return f"SELECT {', '.join(['*', *lacking])} FROM {database}.main.{view}"
