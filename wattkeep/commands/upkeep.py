"""`backup`, `restore` and `rebuild`."""

from pathlib import Path
from typing import Annotated

import typer

from wattkeep.commands.progress import reporting
from wattkeep.commands.shared import SiteArgument, WorkspaceOption, console, workspace_of

ArchiveArgument = Annotated[Path, typer.Argument(metavar="FILE", help="A .tar.gz archive.")]


def backup(file: ArchiveArgument, workspace: WorkspaceOption = None) -> None:
    """Write the whole workspace to one archive. Safe while sites run."""
    from warehouse.backup import write_backup
    from wattkeep.workspace import chosen_sites

    space = workspace_of(workspace)
    sites = chosen_sites(space)
    with reporting("Backing up") as progress:
        write_backup(space, file, progress)
    console.print(f"Backed up {', '.join(site.id for site in sites)} to {file}.")


def restore(file: ArchiveArgument, workspace: WorkspaceOption = None) -> None:
    """Unpack a backup into a new or empty workspace folder."""
    from warehouse.backup import restore_backup

    space = workspace_of(workspace)
    with reporting("Restoring"):
        restore_backup(file, space)
    console.print(f"Restored {', '.join(space.site_ids())} to {space.root}.")


def rebuild(site: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Load a site's warehouse anew. Rows of files that have left the inbox are dropped."""
    from wattkeep.rebuilding import rebuild_warehouse

    paths = workspace_of(workspace).site(site)
    with reporting("Loading the inbox") as progress:
        files = rebuild_warehouse(paths, progress)
    console.print(f"Rebuilt {paths.warehouse} from {files} files.")
