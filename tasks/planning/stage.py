"""Turn due work into dated orders."""

from collections.abc import Sequence
from datetime import date

from schemas.decisions import Decision, standing_decisions
from schemas.plan.findings import FindingsResult
from schemas.plan.orders import Change, PlanningResult, UnscheduledWork, WorkOrder
from schemas.plan.policy import MaintenanceResult
from tasks.context import StageContext
from tasks.planning import headline, notes, outcomes
from tasks.planning.budget import BudgetYear, parts_to_order_soon
from tasks.planning.changes import order_changes
from tasks.planning.continuity import Continuity
from tasks.planning.crew_calendar import CrewCalendar
from tasks.planning.jobs import DueJob
from tasks.planning.orders import OrderWriter
from tasks.planning.prices import DayPrices
from tasks.planning.schedule import Schedule, schedule


def run(context: StageContext) -> PlanningResult:
    plant, previous, done = context.plant, context.previous, context.done
    settings, currency = context.config.planning, context.config.currency
    prices, decisions = DayPrices(plant), standing_decisions(context.decisions)
    jobs = [DueJob(**vars(work)) for work in context.result(MaintenanceResult).due]
    continuity = Continuity(
        context.as_of, settings, previous.work_orders if previous else [], decisions, done
    )
    calendar = CrewCalendar(
        settings,
        context.as_of,
        plant.forecast,
        crews=prices.crews,
        crews_at_once=prices.crews_at_once,
        in_stock=_in_stock(context),
    )
    plan = schedule(continuity.link(job for job in jobs if not job.withheld), calendar, prices)

    writer = OrderWriter(calendar, prices, currency)
    orders = _orders(plan, writer)
    withheld = [job for job in jobs if job.withheld]
    unscheduled = _unscheduled(plan, orders, withheld, continuity.rejected, writer)
    year = BudgetYear(plan, writer, plant)
    budget = year.budget({order.id for order in orders})
    found, sizing = context.result(FindingsResult), context.result(MaintenanceResult).sizing
    rejected = {job.finding_id for job, _ in continuity.rejected}
    findings = outcomes.with_orders(found.findings, orders, rejected)
    summary = [
        headline.what_is_wrong(findings, found.checks if context.assets else [], currency),
        sizing.summary if sizing else "",
        headline.what_to_do(orders, unscheduled, budget, settings.horizon_days, currency),
    ]
    changes = [Change(kind="first", text="This is the first plan; there is none to compare with.")]
    if previous:
        changes = order_changes(
            previous, orders, plan, decisions=decisions, done=done, writer=writer
        )
    components = {key[1] for key in plant.models} | {job.component for job in jobs}
    return PlanningResult(
        summary=" ".join(filter(None, summary)),
        findings=findings,
        detector_records=outcomes.detector_records(decisions.values()),
        work_orders=orders,
        unscheduled=unscheduled,
        budget=budget,
        spares=year.spares(),
        changes=changes,
        warnings=[
            *notes.order_warnings(orders, plan, calendar, prices),
            *notes.stale_log_warnings(orders, context.records.log_windows(), context.as_of),
            *notes.setting_warnings(settings, context.all_assets, sorted(components)),
        ],
        assumptions=list(notes.assumptions(orders, plan, calendar, plant.forecast)),
    )


def _in_stock(context: StageContext) -> dict[str, int]:
    """As counted, less what was fitted since. Negative where a delivery has been drawn on."""
    units = {model.component: model.units_per_asset for model in context.plant.models.values()}
    return {
        name: spare.in_stock
        - context.done.units_fitted(name, spare.counted_on or date.max, units.get(name, 1))
        for name, spare in context.config.planning.spares.items()
    }


def _orders(plan: Schedule, writer: OrderWriter) -> list[WorkOrder]:
    """The day-by-day weeks, and later work that has been decided on or needs a part ordered."""
    urgent = parts_to_order_soon(plan, writer.calendar)
    return [
        writer.order(each, plan.visit_shares[each.job.id])
        for each in plan.bookings
        if each.start < writer.calendar.horizon or each.job.decision or each.job.id in urgent
    ]


def _unscheduled(
    plan: Schedule,
    orders: Sequence[WorkOrder],
    withheld: Sequence[DueJob],
    rejected: Sequence[tuple[DueJob, Decision]],
    writer: OrderWriter,
) -> list[UnscheduledWork]:
    """Work that is due within the day-by-day weeks and has no order."""
    end = writer.calendar.date(writer.calendar.horizon)
    ordered = {order.id for order in orders}
    inspections = [order for order in orders if order.action == "inspect"]
    later = [each for each in plan.bookings if each.job.id not in ordered]
    listed = [writer.unscheduled(each.job, each) for each in later if each.job.due < end]
    listed += [writer.unscheduled(job) for job in plan.left_out if job.due < end]
    listed += [writer.withheld(job, inspections) for job in withheld if job.due < end]
    listed += [writer.rejected(job, decision) for job, decision in rejected if job.due < end]
    return sorted(listed, key=lambda each: (each.due, each.asset, each.component, each.mode))
