"""How the orders differ from the previous plan's, and why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from schemas.decisions import PAST_TENSE, Decision
from schemas.plan import Plan
from schemas.plan.orders import Change, WorkOrder
from schemas.wording import money, sentence, some
from tasks.planning.jobs import DueJob
from tasks.planning.orders import OrderWriter
from tasks.planning.schedule import Schedule
from tasks.planning.wording import title
from tasks.plant.done import DoneWork

_LISTED_AT_MOST = 4
_KINDS = ("decision", "done", "overdue", "added", "moved", "removed")


@dataclass(frozen=True)
class _Item:
    kind: str
    order: WorkOrder
    text: str
    """For this order alone."""
    together: str
    """For many: what follows "12 orders"."""


def order_changes(
    previous: Plan,
    orders: Sequence[WorkOrder],
    plan: Schedule,
    *,
    decisions: Mapping[str, Decision],
    done: DoneWork,
    writer: OrderWriter,
) -> list[Change]:
    before = {order.id: order for order in previous.work_orders}
    now = {order.id: order for order in orders}
    jobs = {each.job.id: each.job for each in plan.bookings}
    new = [d for d in decisions.values() if d.sequence > previous.provenance.last_decision]
    items = [_decided(decision, now.get(decision.order.id)) for decision in new]
    decided = {decision.order.id for decision in new}
    for order in orders:
        old = before.get(order.id)
        if order.overdue and not (old and old.overdue):
            text = f"the approved {title(order)} of {order.date} is overdue: complete or defer it"
            items.append(_Item("overdue", order, text, "are approved and now overdue"))
        if order.id in decided:
            continue
        if old and old.status not in ("proposed", order.status):
            text = f"a decision on the {title(order)} was undone, so it is {order.status} again"
            items.append(_Item("decision", order, text, "had a decision undone"))
        elif old is None or (old.tentative and not order.tentative):
            items.append(_added(order, jobs[order.id], previous))
        elif _has_moved(old, order):
            together, why = _why_moved(old, order, jobs[order.id], writer)
            text = f"the {title(order)} moved from {old.date} to {order.date}: {why}"
            items.append(_Item("moved", order, text, f"moved {together}"))
    gone = [old for old in before.values() if old.id not in now and old.id not in decided]
    items += [_gone(old, old.id in decisions, plan, done, writer) for old in gone]
    return list(_summed_up(items))


def _has_moved(old: WorkOrder, order: WorkOrder) -> bool:
    if old.tentative and order.tentative:
        return old.date.replace(day=1) != order.date.replace(day=1)
    return old.date != order.date


def _decided(decision: Decision, order: WorkOrder | None) -> _Item:
    verb = PAST_TENSE[decision.verdict]
    text = f"the {title(decision.order)} was {verb} by {decision.by}"
    if order and decision.verdict == "approve":
        text += f" and stays on {order.date}"
    elif decision.verdict == "defer":
        text += f" and is now on {order.date}" if order else f" until {decision.day}"
    elif decision.verdict == "complete":
        text += f" on {decision.day}"
    return _Item("decision", decision.order, text, f"were {verb}")


def _added(order: WorkOrder, job: DueJob, previous: Plan) -> _Item:
    waiting = {(each.asset, each.component, each.action) for each in previous.unscheduled}
    waited = (order.asset, order.component, order.action) in waiting
    text = f"new: {title(order)} on {order.date}, because {job.why}"
    reason = "room was found" if waited else "they fall due"
    return _Item("added", order, text, f"are new, as {reason}")


def _why_moved(
    old: WorkOrder, order: WorkOrder, job: DueJob, writer: OrderWriter
) -> tuple[str, str]:
    """In words for many orders, and for this one."""
    calendar = writer.calendar
    day = calendar.day(old.date)
    if day < 0:
        return "because their dates passed", "its date passed without a record of the work"
    if obstacle := calendar.obstacle(job, day):
        return "for wind or closed days", obstacle
    if calendar.lead_days(job) > day and order.date > old.date:
        return "for spares", "its spare cannot be had sooner"
    if order.due != old.due and order.due and order.due > calendar.as_of:
        return "with their due dates", f"it now falls due on {order.due}"
    gain = old.cost_parts.lost_energy - order.cost_parts.lost_energy
    if gain > writer.prices.move_gain(job) / 2:
        return "to lose less energy", f"it loses {money(gain, writer.currency)} less energy there"
    if order.date < old.date:
        return "to share visits or be done sooner", "it can be done sooner or in a shared visit"
    return "to share visits or make room", "the plan as a whole costs less that way"


def _gone(
    old: WorkOrder, is_decided: bool, plan: Schedule, done: DoneWork, writer: OrderWriter
) -> _Item:
    if done.fulfils(old) or (is_decided and old.status == "approved"):
        text = f"the {title(old)} is closed: the records show it done on {done.last(old)}"
        return _Item("done", old, text, "are closed, as the records show them done")
    start = f"the {title(old)} of {old.date} is withdrawn"
    if later := next((each for each in plan.bookings if each.job.id == old.id), None):
        if writer.calendar.day(later.job.due) < writer.calendar.horizon:
            why = writer.why_left_out(later.job)[1]
        else:
            why = f"it now falls due on {later.job.due}"
        text = f"{start} until later, in {writer.calendar.date(later.start):%B %Y}: {why}"
        return _Item("removed", old, text, "moved to later months")
    if job := next((each for each in plan.left_out if each.id == old.id), None):
        text = f"{start}: {writer.why_left_out(job)[1]}"
        return _Item("removed", old, text, "are withdrawn, as they no longer pay or fit")
    if old.finding_id:
        text = f"{start}: its finding has closed"
        return _Item("removed", old, text, "are withdrawn, as their findings have closed")
    text = f"{start}: tonight's models and settings no longer ask for it"
    return _Item("removed", old, text, "are withdrawn, as they are no longer asked for")


def _summed_up(items: Sequence[_Item]) -> Iterator[Change]:
    groups: dict[tuple[str, str], list[_Item]] = defaultdict(list)
    for item in sorted(items, key=lambda item: _KINDS.index(item.kind)):
        groups[item.kind, item.together].append(item)
    for (kind, together), group in groups.items():
        if len(group) > 1 and sum(item.kind == kind for item in items) > _LISTED_AT_MOST:
            text = f"{len(group)} orders {together}: {some(title(e.order) for e in group)}."
            yield Change(kind=kind, text=text, order_ids=[each.order.id for each in group])
            continue
        for item in group:
            ids = [item.order.id]
            yield Change(kind=kind, text=sentence(item.text), order_id=ids[0], order_ids=ids)
