"""Turn the policy's due work into a plan."""

from collections.abc import Mapping, Sequence
from datetime import date

from schemas.decisions import Decision, standing_decisions
from schemas.plan.hazard import HazardResult
from schemas.plan.orders import Change, PlanningResult, UnscheduledWork, WorkOrder
from schemas.plan.policy import MaintenanceResult
from schemas.plan.power import PowerResult
from schemas.plan.sizing import SizingResult
from tasks.context import StageContext
from tasks.planning import changes, notes, sources
from tasks.planning.continuity import Continuity
from tasks.planning.crew_calendar import Diary
from tasks.planning.done import DoneWork
from tasks.planning.jobs import Job
from tasks.planning.orders import Writer
from tasks.planning.outlook import Outlook, parts_to_order_soon
from tasks.planning.prices import Prices
from tasks.planning.schedule import Schedule, schedule
from tasks.planning.services import service_jobs
from tasks.plant.factors import with_factors


def run(context: StageContext) -> PlanningResult:
    config, settings = context.config, context.config.planning
    daily = context.result(PowerResult).forecast.daily
    prices = Prices(
        config,
        context.as_of,
        context.assets,
        daily,
        visit_cost=context.prices.visit,
        shortage_per_kwh=config.sizing.shortage_price,
    )
    found = context.result(HazardResult)
    models = [with_factors(model, config.maintenance) for model in found.hazard_models]
    hazards = sources.Hazards(models, found.component_risks, prices)
    decisions = standing_decisions(context.decisions)
    done = DoneWork(
        context.records.incidents(),
        (each for each in decisions.values() if each.verdict == "complete"),
        timezone=config.timezone,
        same_job_days=config.events.same_job_days,
        many_units={model.component for model in models if model.units_per_asset > 1},
    )
    jobs, withheld = _wanted(context, hazards, done)
    previous_orders = context.previous.work_orders if context.previous else []
    continuity = Continuity(context.as_of, settings, previous_orders, decisions, done)
    diary = Diary(
        settings,
        context.as_of,
        daily,
        crews=prices.crews,
        crews_at_once=prices.crews_at_once,
        in_stock=_in_stock(context, hazards, done),
    )
    plan = schedule(continuity.link(jobs), diary, prices)

    writer = Writer(diary, prices, config.currency)
    orders = _orders(plan, writer)
    unscheduled = _unscheduled(plan, orders, withheld, continuity.rejected, writer)
    outlook = Outlook(plan, writer, hazards)
    budget = outlook.budget({order.id for order in orders})
    sizing = context.result(SizingResult).sizing
    components = {model.component for model in models} | {job.component for job in jobs}
    return PlanningResult(
        summary=notes.summary(
            orders, unscheduled, budget, settings.horizon_days, config.currency, sizing
        ),
        work_orders=orders,
        unscheduled=unscheduled,
        budget=budget,
        spares=outlook.spares(),
        changes=_changes(context, orders, plan, decisions, done, writer),
        warnings=[
            *notes.order_warnings(orders, plan, diary, prices),
            *notes.stale_log_warnings(orders, context.records.log_windows(), context.as_of),
            *notes.setting_warnings(settings, context.assets, sorted(components)),
        ],
        assumptions=list(notes.assumptions(orders, plan, diary, daily)),
    )


def _wanted(
    context: StageContext, hazards: sources.Hazards, done: DoneWork
) -> tuple[list[Job], list[Job]]:
    """All that is wanted, and the renewals that inspections stand in for."""
    settings, as_of = context.config.planning, context.as_of
    due = sources.policy_jobs(context.result(MaintenanceResult).due, hazards, as_of)
    jobs, withheld = sources.stand_in_inspections(due, hazards, settings, as_of)
    for found in context.result(PowerResult).condition.underperforming:
        jobs.append(sources.underperformance_job(found, hazards.prices, settings, as_of))
    for name, service in settings.services.items():
        for asset in context.assets:
            if not service.assets or asset.id in service.assets:
                jobs += service_jobs(name, service, asset, as_of, done)
    return jobs, withheld


def _in_stock(context: StageContext, hazards: sources.Hazards, done: DoneWork) -> dict[str, int]:
    """As counted, less what was fitted since. Negative where a delivery has been drawn on."""
    units = {model.component: model.units_per_asset for model in hazards.models}
    return {
        name: spare.in_stock
        - done.units_fitted(name, spare.counted_on or date.max, units.get(name, 1))
        for name, spare in context.config.planning.spares.items()
    }


def _orders(plan: Schedule, writer: Writer) -> list[WorkOrder]:
    """The day-by-day weeks, and later work that has been decided on or needs a part ordered."""
    urgent = parts_to_order_soon(plan, writer.diary)
    return [
        writer.order(each, plan.visit_shares[each.job.id])
        for each in plan.bookings
        if each.start < writer.diary.settings.horizon_days
        or each.job.decision
        or each.job.id in urgent
    ]


def _unscheduled(
    plan: Schedule,
    orders: Sequence[WorkOrder],
    withheld: Sequence[Job],
    rejected: Sequence[tuple[Job, Decision]],
    writer: Writer,
) -> list[UnscheduledWork]:
    """Work that is due within the day-by-day weeks and has no order."""
    end = writer.diary.date(writer.diary.settings.horizon_days)
    ordered = {order.id for order in orders}
    inspections = [order for order in orders if order.action == "inspect"]
    later = [each for each in plan.bookings if each.job.id not in ordered]
    listed = [writer.unscheduled(each.job, each) for each in later if each.job.due < end]
    listed += [writer.unscheduled(job, None) for job in plan.left_out if job.due < end]
    listed += [writer.withheld(job, inspections) for job in withheld if job.due < end]
    listed += [writer.rejected(job, decision) for job, decision in rejected if job.due < end]
    return sorted(listed, key=lambda each: (each.due, each.asset, each.component, each.mode))


def _changes(
    context: StageContext,
    orders: Sequence[WorkOrder],
    plan: Schedule,
    decisions: Mapping[str, Decision],
    done: DoneWork,
    writer: Writer,
) -> list[Change]:
    if context.previous is None:
        return [Change(kind="first", text="This is the first plan; there is none to compare with.")]
    return changes.model_changes(
        context.previous,
        power_models=context.result(PowerResult).power_models,
        hazard_models=context.result(HazardResult).hazard_models,
        policy=context.result(MaintenanceResult).policy,
        sizing=context.result(SizingResult).sizing,
    ) + changes.order_changes(
        context.previous, orders, plan, decisions=decisions, done=done, writer=writer
    )
