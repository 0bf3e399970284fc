"""`run` and `demo`."""

import atexit
import gc
import importlib
import json
import os
import signal
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from schemas.errors import ConfigError
from wattkeep.commands.progress import reporting, watching
from wattkeep.commands.shared import JsonOption, SitesOption, WorkspaceOption, console, workspace_of

if TYPE_CHECKING:
    from schemas.status import SiteOutcome
    from schemas.workspace import SitePaths, Workspace

StageName = Literal[
    "ingest",
    "power",
    "findings",
    "hazard",
    "sizing",
    "life_cycle",
    "maintenance",
    "planning",
    "publish",
]
_WARNINGS_SHOWN = 3
_OBJECTS_PER_COLLECTION = 100_000


def run(
    site: SitesOption = None,
    as_of: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Plan from this day, ignoring later data. Default: today."
        ),
    ] = None,
    until: Annotated[
        StageName, typer.Option(help="Stop after this stage. `ingest` loads and validates.")
    ] = "publish",
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Run the nightly flow once: load, validate, train, optimise and publish."""
    space = workspace_of(workspace)
    outcomes = _run_flow(space, site, _parse_day(as_of), until)
    if as_json:
        print(json.dumps([outcome.model_dump(mode="json") for outcome in outcomes], indent=2))
    else:
        _print_outcomes(space, outcomes)
    raise typer.Exit(max(outcome.exit_code for outcome in outcomes))


def demo(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="Default: the workspace if named, else ./demo"),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Build a workspace of example sites, run it, and say where the plans are."""
    from wattkeep.demo import build_demo

    named = workspace or os.environ.get("WATTKEEP_WORKSPACE")
    space = workspace_of(folder or Path(named or "demo"))
    with reporting("Writing the example sites") as progress:
        site_ids = build_demo(space, progress)
    outcomes = _run_flow(space, site_ids, None, "publish")
    _print_outcomes(space, outcomes)
    console.print(f"\nThe plans are in {space.root / 'published'}.")
    console.print(f"To review them in a browser: wattkeep serve --workspace {space.root}")
    raise typer.Exit(max(outcome.exit_code for outcome in outcomes))


def _parse_day(text: str | None) -> date | None:
    try:
        day = None if text is None else date.fromisoformat(text)
    except ValueError:
        raise ConfigError(f"--as-of {text!r} is not a date. Write it as 2021-01-31.") from None
    if day and not 1950 <= day.year <= 2150:
        raise ConfigError(f"--as-of {day} is out of range. Use a year from 1950 to 2150.")
    return day


def _activity(sites: "list[SitePaths]") -> str:
    from warehouse.published import read_progress

    busy = [f"{site.id}: {text}" for site in sites if (text := read_progress(site))]
    return " · ".join(busy) or "Waiting for Prefect"


def _run_flow(
    workspace: "Workspace", site_ids: list[str] | None, as_of: date | None, until: str
) -> "list[SiteOutcome]":
    from flows.server import prefect_server
    from schemas.operation import load_workspace_config
    from wattkeep.workspace import chosen_sites

    sites = chosen_sites(workspace, site_ids)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    config = load_workspace_config(workspace)
    # Imports make millions of lasting objects, and looking them over again and again takes seconds.
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)

    def preload() -> None:
        for module in ["flows.nightly"] + ["tasks.pipeline"] * (len(sites) == 1):
            importlib.import_module(module)

    with watching(lambda: _activity(sites)), prefect_server(workspace, config, "run", preload):
        from flows.nightly import run_once

        return run_once(workspace, [site.id for site in sites], as_of, until)


def _print_outcomes(workspace: "Workspace", outcomes: "list[SiteOutcome]") -> None:
    for outcome in outcomes:
        site, status = workspace.site(outcome.site), outcome.status.replace("_", " ")
        style = "bold red" if outcome.exit_code else "bold green"
        console.print(f"{outcome.site}: {status}", style=style)
        console.print("  " + outcome.message.replace("\n", "\n  "))
        shown = outcome.warnings[: _WARNINGS_SHOWN if outcome.run_id else None]
        for warning in shown:
            console.print(f"  Warning: {warning}", style="yellow")
        if more := len(outcome.warnings) - len(shown):
            console.print(f"  The plan has {more} more.", style="yellow")
        if outcome.run_id:
            console.print(f"  {site.published / outcome.run_id / 'report.html'}")
        elif outcome.exit_code and (site.published / "latest.json").exists():
            console.print("  Its last plan stays in place.")
