"""Records held in memory, for simulated worlds. The tests use these too."""

from datetime import datetime

import polars as pl

from schemas.views import VIEWS
from warehouse.connection import in_memory
from warehouse.loads import insert
from warehouse.records import SiteRecords


def records_of(until: datetime, **frames: pl.DataFrame) -> SiteRecords:
    """Frames are given by view name. Columns left out are null."""
    connection = in_memory()
    for view, columns in VIEWS.items():
        definitions = ", ".join(f'"{name}" {kind}' for name, kind in columns.items())
        connection.execute(f"CREATE TABLE {view} ({definitions})")
    for view, frame in frames.items():
        insert(connection, view, frame)
    return SiteRecords(connection, until)
