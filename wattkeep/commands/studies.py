"""`study`."""

import importlib
from pathlib import Path
from typing import Annotated, Literal

import typer
from rich.table import Table

from tasks.cores import cores
from wattkeep.commands.progress import reporting
from wattkeep.commands.shared import (
    JsonOption,
    WorkspaceOption,
    console,
    error_console,
    workspace_of,
)

StudyName = Literal["sokoto", "katsina", "selective-wind", "opportunistic-wind", "diego-de-almagro"]


def _cell(value: float | str | None) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1e5 else f"{value:,.6g}"
    return value or "–"


def study(
    name: Annotated[StudyName, typer.Argument(help="The case study.")],
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Rerun a published case study. Drawings go to the workspace's `studies` folder."""
    folder: Path = workspace_of(workspace).root / "studies"
    module = importlib.import_module(f"wattkeep.studies.{name.replace('-', '_')}")
    with reporting(f"Running {name}") as progress:
        result = module.run(cores(), progress)
    if as_json:
        print(result.model_dump_json(indent=2, exclude={"figures"}))
    else:
        table = Table("Quantity", "Published", "Computed", "Unit", "Note", title=result.title)
        for row in result.rows:
            figures = _cell(row.published), _cell(row.computed)
            table.add_row(row.quantity, *figures, row.unit, row.note)
        console.print(table, soft_wrap=False)
    for file_name, drawing in result.figures.items():
        folder.mkdir(parents=True, exist_ok=True)
        (folder / file_name).write_text(drawing, encoding="utf-8")
        error_console.print(f"Drew {folder / file_name}")
