"""What differs from the previous plan, and why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from schemas.decisions import PAST_TENSE, Decision
from schemas.plan import Plan
from schemas.plan.hazard import HazardModel
from schemas.plan.orders import Change, WorkOrder
from schemas.plan.policy import Policy
from schemas.plan.power import PowerModel
from schemas.plan.sizing import Design, Sizing
from schemas.wording import counted, money, sentence, some, words
from tasks.planning.done import DoneWork
from tasks.planning.jobs import Job
from tasks.planning.orders import Writer
from tasks.planning.schedule import Schedule
from tasks.planning.wording import title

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
    writer: Writer,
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
        if old is None or (old.tentative and not order.tentative):
            items.append(_added(order, jobs[order.id], previous))
        elif _has_moved(old, order):
            together, why = _why_moved(old, order, jobs[order.id], writer)
            text = f"the {title(order)} moved from {old.date} to {order.date}: {why}"
            items.append(_Item("moved", order, text, f"moved {together}"))
    gone = [old for old in before.values() if old.id not in now and old.id not in decided]
    items += [_gone(old, plan, done, writer) for old in gone]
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


def _added(order: WorkOrder, job: Job, previous: Plan) -> _Item:
    waiting = {(each.asset, each.component, each.action) for each in previous.unscheduled}
    waited = (order.asset, order.component, order.action) in waiting
    text = f"new: {title(order)} on {order.date}, because {job.why}"
    return _Item(
        "added", order, text, f"are new, as {'room was found' if waited else 'they fall due'}"
    )


def _why_moved(old: WorkOrder, order: WorkOrder, job: Job, writer: Writer) -> tuple[str, str]:
    """In words for many orders, and for this one."""
    diary = writer.diary
    day = diary.day(old.date)
    if day < 0:
        return "because their dates passed", "its date passed without a record of the work"
    if obstacle := diary.obstacle(job, day):
        return "for wind or closed days", obstacle
    if diary.lead_days(job) > day and order.date > old.date:
        return "for spares", "its spare cannot be had sooner"
    if order.due != old.due and order.due and order.due > diary.as_of:
        return "with their due dates", f"it now falls due on {order.due}"
    gain = old.cost_parts.lost_energy - order.cost_parts.lost_energy
    if gain > writer.prices.move_gain(job) / 2:
        return "to lose less energy", f"it loses {money(gain, writer.currency)} less energy there"
    if order.date < old.date:
        return "to share visits or be done sooner", "it can be done sooner or in a shared visit"
    return "to share visits or make room", "the plan as a whole costs less that way"


def _gone(old: WorkOrder, plan: Schedule, done: DoneWork, writer: Writer) -> _Item:
    if done.fulfils(old) or old.status == "approved":
        text = f"the {title(old)} is closed: the records show it done on {done.last(old)}"
        return _Item("done", old, text, "are closed, as the records show them done")
    start = f"the {title(old)} of {old.date} is withdrawn"
    if later := next((each for each in plan.bookings if each.job.id == old.id), None):
        if writer.diary.day(later.job.due) < writer.diary.settings.horizon_days:
            why = writer.why_left_out(later.job)[1]
        else:
            why = f"it now falls due on {later.job.due}"
        month = writer.diary.date(later.start)
        return _Item(
            "removed", old, f"{start} until later, in {month:%B %Y}: {why}", "moved to later months"
        )
    if job := next((each for each in plan.left_out if each.id == old.id), None):
        text = f"{start}: {writer.why_left_out(job)[1]}"
        return _Item("removed", old, text, "are withdrawn, as they no longer pay or fit")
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


def model_changes(
    previous: Plan,
    *,
    power_models: Sequence[PowerModel],
    hazard_models: Sequence[HazardModel],
    policy: Policy,
    sizing: Sizing | None,
) -> list[Change]:
    texts = {
        "policy": _policy_changes(previous.policy, policy),
        "hazard": _hazard_changes(previous.hazard_models, hazard_models),
        "champion": _champion_changes(previous.power_models, power_models),
        "sizing": _sizing_changes(previous.sizing, sizing),
    }
    return [Change(kind=kind, text=text) for kind, each in texts.items() for text in each]


def _policy_changes(old: Policy, new: Policy) -> Iterator[str]:
    if old.governing != new.governing:
        yield (
            f"Orders now follow the {words(new.governing)} policy, not the {words(old.governing)} "
            "one, after a change of settings or of the site's records."
        )
    standing = {each.kind: each.variables for each in old.life_cycle}
    for each in new.life_cycle:
        if standing.get(each.kind, each.variables) != each.variables:
            yield f"The {words(each.kind)} policy was searched again and has new thresholds."


def _hazard_changes(old: Sequence[HazardModel], new: Sequence[HazardModel]) -> Iterator[str]:
    before = {(each.technology, each.component, each.mode): each for each in old}
    changed: dict[str, list[str]] = defaultdict(list)
    for model in new:
        if (was := before.get((model.technology, model.component, model.mode))) is None:
            continue
        name = f"{words(model.component)} ({model.mode}, {counted(model.failures, 'failure')})"
        if was.basis != model.basis:
            changed[f"went from {was.basis} to {model.basis}"].append(name)
        elif was.wears_out != model.wears_out:
            changed[f"{'now shows' if model.wears_out else 'no longer shows'} wear"].append(name)
        elif was.failures < model.failures and model.mode == "major":
            changed["was updated for new failures"].append(name)
    for what, names in changed.items():
        yield f"The failure law of {some(names)} {what}."


def _champion_changes(old: Sequence[PowerModel], new: Sequence[PowerModel]) -> Iterator[str]:
    before = {each.technology: each.name for each in old if each.champion}
    for model in new:
        if model.champion and (was := before.get(model.technology, model.name)) != model.name:
            error = "" if model.nmae_pct is None else f", with an error of {model.nmae_pct:.2f}%"
            text = f"The {model.technology} power model is now {model.name}, not {was}{error}."
            yield f"{text} {model.note}".strip()


def _sizing_changes(old: Sizing | None, new: Sizing | None) -> Iterator[str]:
    if old and new and old.design != new.design:
        yield (
            f"With tonight's demand, weather and prices the design is {_design(new.design)}, "
            f"not {_design(old.design)}."
        )
    elif new and not old:
        yield f"The site now has a sizing: {_design(new.design)}."
    elif old and not new:
        yield "The site no longer has a sizing."


def _design(design: Design) -> str:
    sizes = (
        (design.pv_kw, "kW of PV"),
        (design.wind_kw, "kW of wind"),
        (design.battery_kwh, "kWh of battery"),
    )
    return " + ".join(f"{round(size, 1):,.10g} {unit}" for size, unit in sizes if size) or "empty"
