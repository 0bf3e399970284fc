"""`wattkeep site add` and `wattkeep site check`."""

import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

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

if TYPE_CHECKING:
    from tasks.ingest.meaning.pins import Question

_MOST_LISTED = 20


def add(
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
    mapped: Annotated[
        list[str] | None,
        typer.Option(
            "--map",
            metavar="SIGNAL=COLUMN",
            help="Settle a column: power_kw=P, power_kw=P:W, 'load_kw=L1 + L2', time=Date, "
            "asset=Unit, or load_kw= for none. May be repeated.",
        ),
    ] = None,
    ask: Annotated[
        bool | None,
        typer.Option("--ask/--no-ask", help="Ask about doubts. Default: on a terminal."),
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Create a site, copy its files to the inbox, and draft its site.toml from them."""
    from tasks.ingest.drafting.describing import headline
    from wattkeep.sites import add_site

    place = workspace_of(workspace)
    settings: dict[str, Any] = {"kind": kind, "rated_kw": rated_kw, "timezone": timezone}
    settings |= {"latitude": latitude, "longitude": longitude}
    settings["columns"] = [_pair(text) for text in mapped or []]
    may_ask = sys.stdin.isatty() and sys.stdout.isatty() if ask is None else ask
    with error_console.status("Copying files") as status:
        settings["ask"] = partial(_answer, status) if may_ask else None
        draft = add_site(place, site_id, files or [], progress=_shown_on(status), **settings)
    _print_some([headline(finding) for finding in draft.findings])
    if draft.verdicts:
        console.print("\nVerdict")
    for verdict in draft.verdicts:
        console.print(f"  {verdict}")
        _print_some([f"    CHECK: {doubt}" for doubt in verdict.doubts])
    _print_some([f"  CHECK: {doubt}" for doubt in draft.site_doubts])
    site = place.site(site_id)
    step = "Read it" if draft.findings else f"Put the site's files in {site.inbox}"
    console.print(f"Drafted {site.config_file}. {step}, then: wattkeep run --site {site_id}")


def _pair(text: str) -> tuple[str, str]:
    signal, equals, column = text.partition("=")
    if not equals:
        raise typer.BadParameter(
            f"{text!r} is not SIGNAL=COLUMN, such as power_kw=P.", param_hint="--map"
        )
    return signal.strip(), column


def _print_some(lines: list[str]) -> None:
    for line in lines[:_MOST_LISTED]:
        console.print(line)
    if len(lines) > _MOST_LISTED:
        console.print(f"… and {len(lines) - _MOST_LISTED:,} more.")


def _answer(status: Status, files: str, question: "Question") -> int | None:
    from tasks.ingest.loading.account import reading_of

    status.stop()
    console.print(f"\n{files}: {question.doubt}\nWhich is {question.signal}?")
    for number, option in enumerate(question.options, start=1):
        console.print(f"  {number}  {reading_of(option)}")
    console.print("  0  none of these")
    choices = [str(number) for number in range(len(question.options) + 1)]
    while (answer := typer.prompt("Number", default="1").strip()) not in choices:
        console.print(f"Type a number from 0 to {choices[-1]}.")
    status.start()
    return int(answer) - 1 if int(answer) else None


def check(site_id: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """Show how each file and column would be read, and try each source. Nothing is loaded."""
    from tasks.ingest.drafting.describing import details, headline
    from wattkeep.commands.sources import check_sources
    from wattkeep.sites import check_site

    site = workspace_of(workspace).site(site_id)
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
