"""`plan …` and `what-if`."""

import json
from typing import TYPE_CHECKING, Annotated

import typer
from rich.table import Table

from tasks.cores import cores
from wattkeep.commands.progress import reporting
from wattkeep.commands.shared import (
    JsonOption,
    SiteArgument,
    WorkspaceOption,
    console,
    site_of,
    workspace_of,
)

if TYPE_CHECKING:
    from schemas.plan import Plan
    from schemas.workspace import SitePaths

RunOption = Annotated[
    str | None, typer.Option("--run", metavar="RUN", help="An earlier run. Default: the latest.")
]


def _plan(site: "SitePaths", run_id: str | None = None) -> "Plan":
    from warehouse.published import published_plan

    return published_plan(site, run_id)


def show(
    site: SiteArgument,
    run: RunOption = None,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """The latest plan."""
    from dashboards.summary import console_summary

    paths = workspace_of(workspace).site(site)
    plan = _plan(paths, run)
    if as_json:
        print(plan.model_dump_json(indent=2))
    else:
        for block in console_summary(plan):
            console.print(block, soft_wrap=not isinstance(block, Table))
        console.print(f"\nIn full: {paths.published / plan.run_id / 'report.html'}")


def list_runs(site: SiteArgument, workspace: WorkspaceOption = None) -> None:
    """The runs that a site has published, oldest first."""
    from warehouse.published import run_ids

    for run_id in run_ids(site_of(workspace, site)):
        console.print(run_id)


def diff(
    site: SiteArgument,
    earlier: Annotated[str, typer.Argument(help="A run, as `plan list` names it.")],
    later: Annotated[str | None, typer.Argument(help="Default: the latest.")] = None,
    workspace: WorkspaceOption = None,
) -> None:
    """The difference between two plans."""
    from dashboards.comparison import differences

    paths = workspace_of(workspace).site(site)
    before, after = _plan(paths, earlier), _plan(paths, later)
    table = Table("", before.run_id, after.run_id)
    for row in differences(before, after):
        table.add_row(row.subject, row.before, row.after)
    console.print(table if table.row_count else "The plans say the same.", soft_wrap=False)


def reproduce(site: SiteArgument, run: RunOption = None, workspace: WorkspaceOption = None) -> None:
    """Compute a plan again from its provenance. Exits 1 if it comes out differently."""
    from tasks.digests import code_hash
    from wattkeep import reruns

    paths = workspace_of(workspace).site(site)
    plan = _plan(paths, run)
    with reporting("Starting") as progress:
        different = reruns.reproduce(paths, plan, cores(), progress)
    if not different:
        console.print(f"Reproduced {site} {plan.run_id}: every figure is the same.")
        return
    console.print(f"{site} {plan.run_id} comes out differently in: {', '.join(different)}.")
    if plan.provenance.code_hash != code_hash():
        console.print(f"Other code made it: Wattkeep {plan.provenance.version}. Install that one.")
    if plan.provenance.peer_hashes:
        console.print("The sites that it pools failures with may have changed since.")
    raise typer.Exit(1)


def schema() -> None:
    """The JSON Schema of plan.json."""
    from schemas.plan import Plan

    print(json.dumps(Plan.model_json_schema(), indent=2))


def what_if(
    site: SiteArgument,
    settings: Annotated[
        list[str],
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="A key of site.toml with a value, a list (0.9,0.95) or a range "
            "(FIRST:LAST:COUNT). May be repeated.",
        ),
    ],
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Rerun a site's optimisations with other settings, beside its plan. Publishes nothing."""
    from dashboards.comparison import headline
    from dashboards.formats import figure
    from wattkeep import reruns

    paths = workspace_of(workspace).site(site)
    plan, variants = _plan(paths), reruns.parse_variants(settings)
    with reporting("Starting") as progress:
        plans = reruns.what_if(paths, plan, variants, cores(), progress)
    columns = [headline(each) for each in (plan, *plans)]
    if as_json:
        rows = [{"settings": v, "figures": c} for v, c in zip(variants, columns[1:], strict=True)]
        print(json.dumps({"published": columns[0], "variants": rows}, indent=2, default=str))
        return
    simulated = " (simulated)" if plan.simulated else ""
    console.print(f"{plan.name}{simulated}, in {plan.currency}. Nothing was published.")
    table = Table(box=None)
    table.add_column("\n".join(variants[0]), overflow="fold")
    for title in ("Published", *("\n".join(map(str, v.values())) for v in variants)):
        table.add_column(title, justify="right", no_wrap=True)
    for name in dict.fromkeys(name for column in columns for name in column):
        cells = [figure(column.get(name)) for column in columns]
        if len(set(cells)) > 1:
            table.add_row(name, *cells)
    console.print(table, soft_wrap=False)
    console.print("All other figures stay the same." if table.row_count else "No figure changes.")
