"""Options and output that the commands have in common."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import Console

if TYPE_CHECKING:
    from schemas.workspace import SitePaths, Workspace

# Text from files and people is never read as markup, and paths are never folded.
console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
error_console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)


def _here_or_before(context: typer.Context, folder: Path | None) -> Path | None:
    """`--workspace` is accepted both before and after the command's name."""
    return folder or context.find_root().params.get("workspace")


WorkspaceOption = Annotated[
    Path | None,
    typer.Option(
        "--workspace",
        metavar="DIR",
        callback=_here_or_before,
        help="The workspace. Default: WATTKEEP_WORKSPACE, else the current folder.",
    ),
]
SiteArgument = Annotated[str, typer.Argument(metavar="ID", help="The site's id.")]
SitesOption = Annotated[
    list[str] | None, typer.Option("--site", metavar="ID", help="Only this site. May be repeated.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def workspace_of(folder: Path | None) -> "Workspace":
    from wattkeep.workspace import open_workspace  # Late, so that `--help` starts fast.

    return open_workspace(folder)


def site_of(folder: Path | None, site_id: str) -> "SitePaths":
    site = workspace_of(folder).site(site_id)
    site.require()
    return site
