"""`sql`."""

import csv
import itertools
import sys
from typing import Annotated

import typer
from rich.table import Table

from wattkeep.commands.shared import SitesOption, WorkspaceOption, console, workspace_of

_ROWS_ON_SCREEN = 100


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT statement.")],
    site: SitesOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Read-only SQL over scada, weather, demand, events and quarantine. CSV when piped."""
    from warehouse.adhoc import select
    from wattkeep.workspace import chosen_sites

    with select(chosen_sites(workspace_of(workspace), site), query) as batches:
        rows = (
            row
            for batch in batches
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True)
        )
        if not sys.stdout.isatty():
            csv.writer(sys.stdout, lineterminator="\n").writerows(
                itertools.chain([batches.schema.names], rows)
            )
            return
        table = Table(*batches.schema.names)
        for row in itertools.islice(rows, _ROWS_ON_SCREEN):
            table.add_row(*("" if value is None else str(value) for value in row))
        if next(rows, None):
            table.caption = f"The first {_ROWS_ON_SCREEN} rows. Pipe the output to get them all."
        console.print(table, soft_wrap=False)
