"""A plan's orders as they stand now, with the decisions that were made since it was published."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from schemas.decisions import PAST_TENSE, Decision, in_force
from schemas.plan import Plan
from schemas.plan.orders import WorkOrder


@dataclass(frozen=True)
class OrderNow:
    order: WorkOrder
    """With the status, day and note that its decision gives it."""
    decision: Decision | None = None
    """The newest that is in force."""
    pending: Decision | None = None
    """The newest decision or undo, if the plan does not honour it yet."""

    @property
    def closed(self) -> bool:
        return self.decision is not None and self.decision.closes

    @property
    def status(self) -> str:
        if self.decision and self.closed:
            return PAST_TENSE[self.decision.verdict]
        return self.order.status


def _as_decided(order: WorkOrder, decision: Decision | None) -> WorkOrder:
    if decision is None:
        return order.model_copy(update={"status": "proposed", "note": "", "overdue": False})
    if decision.closes:
        return order.model_copy(update={"note": decision.note, "overdue": False})
    approved, shift = decision.verdict == "approve", (decision.day or order.date) - order.date
    shift = shift if approved else max(shift, timedelta())
    changes = {
        "status": PAST_TENSE[decision.verdict],
        "note": decision.note,
        "date": order.date + shift,
        "end_date": order.end_date and order.end_date + shift,
        "work_days": [day + shift for day in order.work_days],
        "tentative": order.tentative and not approved,
    }
    if shift:
        changes |= {"overdue": False, "wind_speed_m_s": None, "conflicts": []}
    return order.model_copy(update=changes)


def order_now(order: WorkOrder | None, history: Sequence[Decision], plan: Plan) -> OrderNow | None:
    """From its own history and, if the plan has it, the order. None where it is not listed."""
    last = plan.provenance.last_decision
    standing = next(reversed(in_force(history)), None)
    if not history or history[-1].sequence <= last:
        return OrderNow(order, standing) if order else None
    if order is None:
        # Closed before the plan and opened since, or approved while a run was dropping it.
        honoured = in_force(each for each in history if each.sequence <= last)
        was_closed = bool(honoured) and honoured[-1].closes
        if not (was_closed or (standing and standing.verdict == "approve")):
            return None
        order = history[-1].order
    return OrderNow(_as_decided(order, standing), standing, history[-1])


def orders_now(plan: Plan, history: Sequence[Decision]) -> list[OrderNow]:
    """By date. Orders that were closed since the plan are among them."""
    entries: dict[str, list[Decision]] = defaultdict(list)
    for each in history:
        entries[each.order.id].append(each)
    planned = {order.id: order for order in plan.work_orders}
    found = (order_now(planned.get(key), entries[key], plan) for key in [*planned | entries])
    return sorted(filter(None, found), key=lambda each: each.order.date)


def plan_now(plan: Plan, history: Sequence[Decision]) -> Plan:
    """The plan with only its open orders. Its sentences and its budget wait for the next run."""
    if not history or history[-1].sequence <= plan.provenance.last_decision:
        return plan
    orders = orders_now(plan, history)
    decided = {each.order.finding_id: each for each in orders if each.pending}
    findings = [
        finding.model_copy(update={"rejected": now.status == "rejected", "order_id": now.order.id})
        if (now := decided.get(finding.id))
        else finding
        for finding in plan.findings
    ]
    provenance = plan.provenance.model_copy(update={"last_decision": history[-1].sequence})
    open_orders = [each.order for each in orders if not each.closed]
    return plan.model_copy(
        update={"work_orders": open_orders, "findings": findings, "provenance": provenance}
    )
