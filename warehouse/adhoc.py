"""A user's own SQL over every site. It can read the warehouses and do nothing else."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import duckdb
import pyarrow

from schemas.errors import ConfigError, DataError
from schemas.views import VIEWS
from schemas.workspace import SitePaths
from warehouse.connection import Connection, attach, in_memory
from warehouse.migrations import in_present_format, refuse_newer


def _attach_sites(connection: Connection, sites: Sequence[SitePaths]) -> None:
    for number, site in enumerate(sites):
        attach(connection, site.warehouse, f"site_{number}")
        connection.execute(f"USE site_{number}")
        refuse_newer(connection, site.warehouse)
    connection.execute("USE memory")
    for view in VIEWS:
        parts = (f"({in_present_format(connection, f'site_{n}', view)})" for n in range(len(sites)))
        connection.execute(f"CREATE VIEW {view} AS {' UNION ALL BY NAME '.join(parts)}")


@contextmanager
def select(sites: Sequence[SitePaths], query: str) -> Iterator[pyarrow.RecordBatchReader]:
    """The rows of one SELECT statement, in batches."""
    loaded = [site for site in sites if site.warehouse.exists()]
    if not loaded:
        raise DataError("No records are loaded yet. Run `wattkeep run --until ingest` first.")
    with in_memory() as connection:
        _attach_sites(connection, loaded)
        connection.execute(
            "SET temp_directory = ''; SET enable_external_access = false; "
            "SET lock_configuration = true"
        )
        try:
            statements = connection.extract_statements(query)
            if [statement.type for statement in statements] != [duckdb.StatementType.SELECT]:
                raise ConfigError("`sql` is read-only, and takes one SELECT statement.")
            yield connection.sql(query).to_arrow_reader()
        except (duckdb.Error, pyarrow.ArrowException) as error:
            raise ConfigError(f"{error}\nThe views are: {', '.join(VIEWS)}.") from None
