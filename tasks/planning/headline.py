"""The plan in a few sentences: what is wrong and what it costs, then the work."""

from collections.abc import Sequence

from schemas.plan.findings import Check, Finding
from schemas.plan.orders import BudgetMonth, UnscheduledWork, WorkOrder
from schemas.wording import counted, listed, money, sentence, some


def what_is_wrong(findings: Sequence[Finding], checks: Sequence[Check], currency: str) -> str:
    """Where nothing is, what was checked and what could not be."""
    standing = [each for each in findings if not each.rejected]
    if standing:
        text = f"{counted(len(standing), 'finding')}"
        if cost := sum(each.cost_per_year for each in standing):
            text += f", costing about {money(cost, currency)} a year if left"
        return f"{text}: {some(each.label for each in standing)}."
    clauses = []
    if checked := [check.looks_for for check in checks if check.assets]:
        rejected = f", but for {counted(len(findings), 'rejected finding')}," * bool(findings)
        clauses.append(f"nothing was found{rejected} in a search for {listed(checked)}")
    lacking: dict[str, list[str]] = {}
    for check in checks:
        if not check.assets and check.lacking:
            lacking.setdefault(check.lacking, []).append(check.looks_for)
    if lacking:
        gaps = (f"{listed(names)}, for want of {want}" for want, names in lacking.items())
        clauses.append(f"not checked: {'; '.join(gaps)}")
    return " ".join(map(sentence, clauses))


def what_to_do(
    orders: Sequence[WorkOrder],
    unscheduled: Sequence[UnscheduledWork],
    budget: Sequence[BudgetMonth],
    horizon_days: int,
    currency: str,
) -> str:
    no_room = sum(each.cause == "no_room" for each in unscheduled)
    later = [(month.month, work.jobs) for month in budget for work in month.later_work]
    if orders:
        text = f"{counted(len(orders), 'work order')} from {orders[0].date}"
        text += f", costing {money(sum(order.cost for order in orders), currency)}"
        # Required work is not ordered for a saving.
        priced = [order.expected_saving for order in orders if not order.required_by]
        if priced:
            which = "" if len(priced) == len(orders) else ", required work aside"
            text += f", expected to {'save' if sum(priced) >= 0 else 'lose'} "
            text += f"{money(abs(sum(priced)), currency)} after costs{which}"
        waiting = sum(order.status != "approved" for order in orders)
        text += f"; {waiting} to approve." if waiting else "; all approved."
    elif no_room:
        text = f"No work can be scheduled in the next {horizon_days} days."
    else:
        when = f"{horizon_days} days" if later else "12 months"
        text = f"No maintenance is worth doing in the next {when}."
    if no_room:
        text += f" There is no room yet for {counted(no_room, 'job')}."
    if later:
        text += f" Later in the year: {counted(sum(jobs for _, jobs in later), 'job')},"
        text += f" from {later[0][0]:%B %Y}."
    return text
