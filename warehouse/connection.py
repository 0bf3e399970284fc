"""Open a site's DuckDB file.

DuckDB's writers and readers lock each other out. So nobody writes to the file in place: a load
works on a copy and swaps it in. Readers never wait, and a killed load leaves the file as it was.
"""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from schemas.errors import DataError
from warehouse.atomic import partial_path, swap_in
from warehouse.migrations import migrate, refuse_newer

Connection = duckdb.DuckDBPyConnection

STORAGE_VERSION = "v1.2.0"
"""The oldest DuckDB that can open a warehouse. DuckDB 2's own default shuts out every 1.x."""
_LAST_STORAGE_NUMBER_OF_1_X = 68


def quote_text(text: object) -> str:
    return "'" + str(text).replace("'", "''") + "'"


def in_memory() -> Connection:
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "memory_limit": "1GB"}
    )
    connection.execute("SET GLOBAL TimeZone = 'UTC'; SET enable_progress_bar = false")
    return connection


def attach(connection: Connection, path: Path, name: str, *, read_only: bool = True) -> None:
    try:
        options = " (READ_ONLY)" if read_only else ""
        if not read_only and not path.exists():
            options = f" (STORAGE_VERSION {quote_text(STORAGE_VERSION)})"
        connection.execute(f"ATTACH {quote_text(path)} AS {name}{options}")
    except duckdb.Error as error:
        raise DataError(
            f"{path}: does not open ({str(error).splitlines()[0]}). Close any program that has "
            "it open for writing; if it is damaged, run `wattkeep rebuild`."
        ) from None


def open_for_reading(path: Path) -> Connection:
    connection = in_memory()
    attach(connection, path, "store")
    connection.execute("USE store")
    refuse_newer(connection, path)
    return connection


def _has_newer_storage(path: Path) -> bool:
    """As the first release wrote it. The number follows a checksum and `DUCK`."""
    with path.open("rb") as file:
        return int.from_bytes(file.read(20)[12:], "little") > _LAST_STORAGE_NUMBER_OF_1_X


@contextmanager
def writing(path: Path) -> Iterator[Connection]:
    """A migrated copy, swapped in if the block succeeds. The caller holds the site's lock."""
    path.parent.mkdir(parents=True, exist_ok=True)
    copy = partial_path(path)
    try:
        is_convertible = path.exists() and _has_newer_storage(path)
        if path.exists() and not is_convertible:
            shutil.copyfile(path, copy)
        with in_memory() as connection:
            connection.execute(f"SET temp_directory = {quote_text(f'{copy}.spill')}")
            attach(connection, copy, "store", read_only=False)
            if is_convertible:
                attach(connection, path, "former")
                connection.execute("COPY FROM DATABASE former TO store; DETACH former")
            connection.execute("USE store")
            migrate(connection, path)
            yield connection
            connection.execute("CHECKPOINT store")
        swap_in(copy, path)
    finally:
        copy.unlink(missing_ok=True)
        Path(f"{copy}.wal").unlink(missing_ok=True)
