"""The plan in a sentence, and what to know about it."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from schemas.plan.data import Asset
from schemas.plan.orders import BudgetMonth, UnscheduledWork, WorkOrder
from schemas.plan.power import ForecastDay
from schemas.plan.sizing import Sizing
from schemas.site.planning import PlanningSettings
from schemas.wording import counted, money, some
from tasks.planning.crew_calendar import Diary
from tasks.planning.jobs import renews
from tasks.planning.prices import Prices
from tasks.planning.schedule import Schedule
from tasks.planning.wording import title

_STALE_LOG_DAYS = 180


def summary(
    orders: Sequence[WorkOrder],
    unscheduled: Sequence[UnscheduledWork],
    budget: Sequence[BudgetMonth],
    horizon_days: int,
    currency: str,
    sizing: Sizing | None,
) -> str:
    no_room = sum(each.cause == "no_room" for each in unscheduled)
    later = [(month.month, work.jobs) for month in budget for work in month.later_work]
    if orders:
        text = f"{counted(len(orders), 'work order')} from {orders[0].date}"
        text += f", costing {money(sum(order.cost for order in orders), currency)}"
        # Statutory and warranty work is not ordered for a saving, and none is priced.
        priced = [order.expected_saving for order in orders if order.origin != "service"]
        if priced:
            which = "" if len(priced) == len(orders) else ", statutory and warranty work aside"
            text += f", expected to {'save' if sum(priced) >= 0 else 'lose'} "
            text += f"{money(abs(sum(priced)), currency)} after costs{which}"
        waiting = sum(order.status != "approved" for order in orders)
        text += f"; {waiting} to approve." if waiting else "; all approved."
    elif no_room:
        text = f"No work can be scheduled in the next {horizon_days} days."
    else:
        when = f"{horizon_days} days" if later else "12 months"
        text = f"{'No maintenance' if sizing else 'Nothing'} is worth doing in the next {when}."
    if no_room:
        text += f" There is no room yet for {counted(no_room, 'job')}."
    if later:
        text += f" Later in the year: {counted(sum(jobs for _, jobs in later), 'job')},"
        text += f" from {later[0][0]:%B %Y}."
    return f"{sizing.summary} {text}" if sizing else text


def order_warnings(
    orders: Sequence[WorkOrder], plan: Schedule, diary: Diary, prices: Prices
) -> Iterator[str]:
    if overdue := [order.id for order in orders if order.overdue]:
        yield (
            f"Approved work is overdue ({some(overdue)}). Complete, defer or reject it, so "
            "that the plan knows where it stands."
        )
    if broken := [order for order in orders if order.conflicts]:
        yield (
            f"Limits are broken by {counted(len(broken), 'order')} "
            f"({some(order.id for order in broken)}). The first: {broken[0].conflicts[0]}"
        )
    ordered = {order.id for order in orders}
    late = [
        each.job
        for each in plan.bookings
        if each.job.id not in ordered and diary.date(each.days[-1]) > each.job.due
    ]
    if missed := [job for job in late + plan.left_out if job.has_deadline]:
        yield (
            f"There is no room to meet the deadline of {counted(len(missed), 'job')} "
            f"({some(map(title, missed))}). Add crews or working days, or raise early_days."
        )
    if prices.surplus_kwh is not None:
        lost = dict.fromkeys(range(diary.settings.horizon_days), 0.0)
        for each in plan.bookings:
            for day, kwh in zip(
                each.days.tolist(), prices.lost_kwh(each.job, each.days), strict=True
            ):
                if day in lost:
                    lost[day] += kwh
        unmet = sum(max(kwh - prices.surplus_kwh[day], 0.0) for day, kwh in lost.items())
        if unmet >= 1:
            yield (
                f"Planned stops lose about {unmet:,.0f} kWh that the load needs on the same day. "
                "Storage or a backup must cover it."
            )


def stale_log_warnings(
    orders: Sequence[WorkOrder], log_windows: pl.DataFrame, as_of: date
) -> Iterator[str]:
    """A renewal rests on the part's age, which only a log that is kept up can tell."""
    renewals = [order for order in orders if order.origin == "policy" and renews(order)]
    last = max(log_windows["end_time"].dt.date(), default=as_of)
    if renewals and (as_of - last).days > _STALE_LOG_DAYS:
        yield (
            f"The maintenance log ends on {last}, so the ages behind "
            f"{counted(len(renewals), 'order')} are presumed. Add the newer log, or check when "
            "each part was fitted, before approving."
        )


def setting_warnings(
    settings: PlanningSettings, assets: Sequence[Asset], components: Sequence[str]
) -> Iterator[str]:
    known = [asset.id for asset in assets]
    named = {f"services.{name}": each.assets for name, each in settings.services.items()}
    named |= {f"blackouts[{n}]": each.assets for n, each in enumerate(settings.blackouts, 1)}
    for key, names in named.items():
        if unknown := [name for name in names if name not in known]:
            yield (
                f"planning.{key} has no effect on {some(unknown)}: the site has no such asset. "
                f"Its assets are {some(known) or 'none'}."
            )
    if settings.services and not assets:
        yield "planning.services has no effect, as the site has no assets."
    if unknown := [name for name in settings.spares if name not in components]:
        yield (
            f"planning.spares names {some(unknown)}, which no hazard model or service does. "
            f"Use one of: {', '.join(components) or 'none'}."
        )


def assumptions(
    orders: Sequence[WorkOrder], plan: Schedule, diary: Diary, daily: Sequence[ForecastDay]
) -> Iterator[str]:
    settings = diary.settings
    jobs = [each.job for each in plan.bookings] + plan.left_out
    if not jobs:
        return
    if settings.crews is None:
        yield (
            f"Work is planned for {counted(diary.crews, 'crew')}, {settings.crew_hours_per_day:g} "
            f"hours a day on {counted(len(set(settings.working_days)), 'day')} a week; "
            "set planning.crews."
        )
    if not daily:
        yield "There is no production forecast, so stops are priced as if they lost no energy."
    if any(order.access != "ground" and order.wind_speed_m_s is None for order in orders):
        reach = f"after {diary.date(max(diary.wind_m_s))}" if diary.wind_m_s else "at all"
        yield (
            f"There is no wind forecast {reach}, so the limits for climbing and lifting could not "
            "be checked there, and those dates rest on climatology"
            + ("." if diary.wind_m_s else "; set weather.forecast.")
        )
    if parts := [j.component for j in jobs if j.spare_units and j.component not in settings.spares]:
        yield f"Parts are taken to be at hand ({some(parts)}); set planning.spares."
    if any(job.origin in ("stand_in", "underperformance") for job in jobs):
        yield (
            f"An inspection is taken to succeed {settings.inspection_success_fraction:.0%} of the "
            f"time and to hold for {settings.inspection_valid_days} days; set "
            "planning.inspection_success_fraction and planning.inspection_valid_days."
        )
