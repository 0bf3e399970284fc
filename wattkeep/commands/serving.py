"""`serve` and `status`."""

import json
from datetime import UTC, datetime
from typing import Annotated

import typer
from rich.table import Table

from wattkeep.commands.shared import JsonOption, SitesOption, WorkspaceOption, console, workspace_of


def serve(
    port: Annotated[
        int | None, typer.Option(min=1, max=65535, help="The dashboard's port.")
    ] = None,
    host: Annotated[
        str | None, typer.Option(help="The dashboard's address. Any but loopback needs sign-in.")
    ] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Start the Prefect server, the nightly schedule and the dashboard. Ctrl-C stops them all."""
    from flows.service import serve_workspace

    serve_workspace(workspace_of(workspace), host, port, console.print)


def status(
    site_ids: SitesOption = None, as_json: JsonOption = False, workspace: WorkspaceOption = None
) -> None:
    """Each site's last run, freshness and next run. Exits 1 if any site is not healthy."""
    from dashboards.formats import local_time
    from dashboards.site_health import Fleet
    from schemas.operation import load_workspace_config
    from warehouse.lock import is_served
    from wattkeep.workspace import chosen_sites

    space, now = workspace_of(workspace), datetime.now(UTC)
    chosen = {site.id for site in chosen_sites(space, site_ids)}
    schedule = load_workspace_config(space).schedule
    sites = [site for site in Fleet(space, schedule).sites(now) if site.id in chosen]
    next_run, served = schedule.next_after(now), is_served(space)
    if as_json:
        rows = [site.model_dump(mode="json") for site in sites]
        report = {"next_run": next_run.isoformat(), "serving": served, "sites": rows}
        print(json.dumps(report, indent=2))
    else:
        table = Table("Site", "Health", "Last run", "Plan of", "Data age", "To approve", box=None)
        for site in sites:
            table.add_row(
                site.id,
                site.health.replace("_", " "),
                local_time(site.last_run_at, schedule.timezone),
                str(site.as_of or "–"),
                "–" if site.data_age_days is None else f"{site.data_age_days:.0f} days",
                str(site.to_approve),
            )
        console.print(table, soft_wrap=False)
        for site in sites:
            if site.problem:
                console.print(f"{site.id}: {site.problem}", style="red")
        condition = "" if served else ", if `wattkeep serve` is running by then"
        console.print(f"Next run: {local_time(next_run, schedule.timezone)}{condition}.")
    raise typer.Exit(int(any(site.health != "ok" for site in sites)))
