"""`wattkeep order`: list work orders, decide on them, and see what was decided."""

import getpass
import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from zoneinfo import ZoneInfo

import typer

from wattkeep.commands.shared import JsonOption, SiteArgument, WorkspaceOption, console, site_of

if TYPE_CHECKING:
    from schemas.decisions import Decision, Verdict

OrderArgument = Annotated[
    list[str], typer.Argument(metavar="ORDER...", help="The ids of one or more work orders.")
]
NoteOption = Annotated[str, typer.Option("--note", help="Kept with the decision.")]
ByOption = Annotated[str | None, typer.Option("--by", help="Who decides. Default: your login.")]
RunOption = Annotated[
    str | None,
    typer.Option("--run", help="The plan that you saw. Refuses an order that has changed since."),
]


def _day_option(name: str, text: str) -> typer.models.OptionInfo:
    return typer.Option(name, formats=["%Y-%m-%d"], metavar="DATE", help=text)


def list_orders(
    site_id: SiteArgument, as_json: JsonOption = False, workspace: WorkspaceOption = None
) -> None:
    """List the latest plan's work orders, with the decisions made since."""
    from schemas.errors import DataError
    from schemas.orders_now import orders_now
    from warehouse.decisions import read_decisions
    from warehouse.published import latest_plan

    site = site_of(workspace, site_id)
    if (plan := latest_plan(site)) is None:
        raise DataError(f"{site.published}: holds no plan yet. Make one with `wattkeep run`.")
    orders = orders_now(plan, read_decisions(site))
    if as_json:
        published = {order.id: order for order in plan.work_orders}
        rows = [
            published.get(each.order.id, each.order).model_dump(mode="json")
            | {"decided_since": each.status if each.pending and each.decision else None}
            for each in orders
        ]
        console.print(json.dumps(rows, indent=2))
        return
    simulated = " (simulated data)" if plan.simulated else ""
    console.print(f"{plan.name}{simulated}, plan {plan.run_id}: {plan.summary}")
    for each in orders:
        order, flags = each.order, [each.status + (" since this plan" if each.pending else "")]
        flags += [name for name in ("overdue", "tentative") if getattr(order, name)]
        days = f"{order.date} to {order.end_date}" if order.end_date else order.date
        console.print(f"\n{order.id}  {days}  {', '.join(flags)}")
        for line in (order.reason, *order.conflicts):
            console.print(f"  {line}")


def approve(
    site_id: SiteArgument,
    order_ids: OrderArgument,
    on: Annotated[datetime | None, _day_option("--on", "Another day than the proposed.")] = None,
    note: NoteOption = "",
    by: ByOption = None,
    run: RunOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Approve an order. Later plans keep it on its date."""
    _record(workspace, site_id, order_ids, "approve", by, on, note=note, run_id=run)


def defer(
    site_id: SiteArgument,
    order_ids: OrderArgument,
    until: Annotated[
        datetime | None, _day_option("--until", "Its first possible day. Default: a week later.")
    ] = None,
    note: NoteOption = "",
    by: ByOption = None,
    run: RunOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Put an order off. The next plan finds it a new date."""
    _record(workspace, site_id, order_ids, "defer", by, until, note=note, run_id=run)


def reject(
    site_id: SiteArgument,
    order_ids: OrderArgument,
    note: NoteOption = "",
    by: ByOption = None,
    run: RunOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Close an order without doing it."""
    _record(workspace, site_id, order_ids, "reject", by, note=note, run_id=run)


def complete(
    site_id: SiteArgument,
    order_ids: OrderArgument,
    on: Annotated[datetime | None, _day_option("--on", "The day of work. Default: today.")] = None,
    fault_found: Annotated[
        bool | None,
        typer.Option("--fault-found/--no-fault-found", help="What the crew found, if known."),
    ] = None,
    note: NoteOption = "",
    by: ByOption = None,
    run: RunOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Record an order as done. It becomes an event."""
    _record(
        workspace,
        site_id,
        order_ids,
        "complete",
        by,
        on,
        note=note,
        run_id=run,
        fault_found=fault_found,
    )


def undo(
    site_id: SiteArgument,
    order_ids: OrderArgument,
    note: NoteOption = "",
    by: ByOption = None,
    workspace: WorkspaceOption = None,
) -> None:
    """Take back an order's newest decision. The history keeps both."""
    _record(workspace, site_id, order_ids, "undo", by, note=note)


def history(
    site_id: SiteArgument,
    order_id: Annotated[
        str | None, typer.Argument(metavar="[ORDER]", help="Only this one.")
    ] = None,
    as_json: JsonOption = False,
    workspace: WorkspaceOption = None,
) -> None:
    """Show who decided what and when, oldest first."""
    from warehouse.decisions import read_decisions

    site = site_of(workspace, site_id)
    decisions = [
        each for each in read_decisions(site) if not order_id or each.order.id == order_id.upper()
    ]
    if as_json:
        console.print(json.dumps([each.model_dump(mode="json") for each in decisions], indent=2))
        return
    zone = ZoneInfo(site.load_config().timezone)
    for each in decisions:
        note = f": {' '.join(each.note.split())}" if each.note else ""
        console.print(f"{each.at.astimezone(zone):%Y-%m-%d %H:%M %Z}  {_describe(each)}{note}")
    if not decisions:
        console.print(f"No decisions on {order_id or site_id} yet.")


def _record(
    workspace: Path | None,
    site_id: str,
    order_ids: list[str],
    verdict: "Verdict",
    by: str | None,
    day: datetime | None = None,
    **details: Any,
) -> None:
    from warehouse.decisions import Ruling, decide_each, refusal

    site = site_of(workspace, site_id)
    ruling = Ruling(
        verdict, _login() if by is None else by, day=day.date() if day else None, **details
    )
    made, refused = decide_each(site, [each.upper() for each in order_ids], ruling)
    for decision in made:
        console.print(f"{_describe(decision)}. The next run honours it.")
    if refused:
        raise refusal(made, refused)


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        return ""  # `decide` then asks for a name.


def _describe(decision: "Decision") -> str:
    from schemas.decisions import PAST_TENSE

    order = decision.order
    word = {"approve": "for", "defer": "until"}.get(decision.verdict, "on")
    when = f" {word} {decision.day}" if decision.day else ""
    verb = "had its last decision undone" if decision.undoes else PAST_TENSE[decision.verdict]
    found = {True: ", fault found", False: ", no fault found", None: ""}[decision.fault_found]
    return (
        f"{order.id} ({order.action} {order.component}, {order.asset}) "
        f"{verb}{when} by {decision.by}{found}"
    )
