"""The `wattkeep` command."""

import os
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated

import typer

from schemas.errors import WattkeepError
from wattkeep.commands import orders, plans, query, running, serving, site, studies, upkeep, users
from wattkeep.commands.shared import WorkspaceOption, console, error_console


def _group(summary: str) -> typer.Typer:
    return typer.Typer(
        help=summary, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )


app = _group("Nightly maintenance and sizing plans for wind farms, PV plants and mini-grids.")


def _print_version(wanted: bool) -> None:
    if wanted:
        console.print(f"wattkeep {version('wattkeep')}")
        raise typer.Exit


@app.callback()
def _options(
    workspace: WorkspaceOption = None,
    show_version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A command's own `--workspace` falls back on this one."""


def _add_group(name: str, summary: str, **commands: Callable[..., None]) -> None:
    group = _group(summary)
    for verb, function in commands.items():
        group.command(verb)(function)
    app.add_typer(group, name=name)


for _command in (
    *(running.demo, running.run, serving.serve, serving.status, query.sql, plans.what_if),
    *(studies.study, upkeep.backup, upkeep.restore, upkeep.rebuild),
):
    app.command()(_command)
_add_group("site", "Add a site, or check how its files are read.", add=site.add, check=site.check)
_add_group(
    "plan",
    "Read, compare and reproduce published plans.",
    show=plans.show,
    list=plans.list_runs,
    diff=plans.diff,
    reproduce=plans.reproduce,
    schema=plans.schema,
)
_add_group(
    "order",
    "Decide on work orders.",
    list=orders.list_orders,
    approve=orders.approve,
    defer=orders.defer,
    reject=orders.reject,
    complete=orders.complete,
    undo=orders.undo,
    history=orders.history,
)
_add_group(
    "user",
    "Say who may sign in to the dashboard.",
    add=users.add,
    remove=users.remove,
    list=users.list_users,
)


def main() -> None:
    try:
        app(prog_name="wattkeep")
    except WattkeepError as error:
        error_console.print(str(error), style="red")
        sys.exit(error.exit_code)
    except BrokenPipeError:
        # The reader has seen enough, as `head` does. Python must not flush again on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        advice = "Check the path, its permissions and the free space."
        error_console.print(f"{place}{error.strerror or error}. {advice}", style="red")
        sys.exit(1)
