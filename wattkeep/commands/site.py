"""`wattkeep site add` and `wattkeep site check`."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from rich.status import Status
from rich.text import Text

from wattkeep.commands.shared import (
    SiteArgument,
    WorkspaceOption,
    console,
    error_console,
    workspace_of,
)

_MOST_LISTED = 20


def add(
    context: typer.Context,
    site_id: SiteArgument,
    kind: Annotated[
        str, typer.Option(metavar="wind|pv|hybrid", help="What the site generates with.")
    ],
    rated_kw: Annotated[float, typer.Option(metavar="KW", help="The rating of one asset.")],
    timezone: Annotated[
        str, typer.Option(metavar="TZ", help="Such as Europe/London; for times without an offset.")
    ],
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Files or folders to copy in.")
    ] = None,
    latitude: Annotated[float | None, typer.Option(metavar="DEG", help="Degrees north.")] = None,
    longitude: Annotated[float | None, typer.Option(metavar="DEG", help="Degrees east.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Create a site, copy its files to the inbox, and draft its site.toml from them."""
    from tasks.ingest.drafting.describing import headline
    from wattkeep.sites import add_site

    place = workspace_of(context, workspace)
    settings = {"kind": kind, "rated_kw": rated_kw, "timezone": timezone}
    settings |= {"latitude": latitude, "longitude": longitude}
    with error_console.status("Copying files") as status:
        draft = add_site(place, site_id, files or [], progress=_shown_on(status), **settings)
    for lines in ([headline(f) for f in draft.findings], [f"CHECK: {d}" for d in draft.doubts]):
        for line in lines[:_MOST_LISTED]:
            console.print(line)
        if len(lines) > _MOST_LISTED:
            console.print(f"… and {len(lines) - _MOST_LISTED:,} more.")
    site = place.site(site_id)
    step = "Read it" if draft.findings else f"Put the site's files in {site.inbox}"
    console.print(f"Drafted {site.config_file}. {step}, then: wattkeep run --site {site_id}")


def check(context: typer.Context, site_id: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Show how each file and column would be read, and try each source. Nothing is loaded."""
    from tasks.ingest.drafting.describing import details, headline
    from wattkeep.commands.sources import check_sources
    from wattkeep.sites import check_site

    site = workspace_of(context, workspace).site(site_id)
    with error_console.status("Reading files") as status:
        findings = check_site(site, _shown_on(status))
    for finding in findings:
        console.print("\n  ".join([headline(finding), *details(finding)]))
    sources_work = check_sources(site)
    if unreadable := sum(bool(finding.part.problem) for finding in findings):
        error_console.print(f"{unreadable} of {len(findings)} files cannot be read.")
    if unreadable or not sources_work:
        raise typer.Exit(1)


def _shown_on(status: Status) -> Callable[[str], None]:
    return lambda message: status.update(Text(message))
