"""What to know about the schedule."""

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from schemas.base import Note
from schemas.plan.data import Asset
from schemas.plan.orders import WorkOrder
from schemas.plan.power import ForecastDay
from schemas.site.planning import PlanningSettings
from schemas.wording import counted, some
from tasks.planning.crew_calendar import CrewCalendar
from tasks.planning.prices import DayPrices
from tasks.planning.schedule import Schedule
from tasks.planning.wording import title

_STALE_LOG_DAYS = 180


def order_warnings(
    orders: Sequence[WorkOrder], plan: Schedule, calendar: CrewCalendar, prices: DayPrices
) -> Iterator[Note]:
    if overdue := [order.id for order in orders if order.overdue]:
        yield Note(
            code="overdue",
            text=f"Approved work is overdue ({some(overdue)}). Complete, defer or reject it, so "
            "that the plan knows where it stands.",
        )
    if broken := [order for order in orders if order.conflicts]:
        yield Note(
            code="limits_broken",
            text=f"Limits are broken by {counted(len(broken), 'order')} "
            f"({some(order.id for order in broken)}). The first: {broken[0].conflicts[0]}",
        )
    ordered = {order.id for order in orders}
    late = [
        each.job
        for each in plan.bookings
        if each.job.id not in ordered and calendar.date(each.days[-1]) > each.job.due
    ]
    if missed := [job for job in late + plan.left_out if job.has_deadline]:
        yield Note(
            code="deadline_missed",
            setting="planning.crews",
            text=f"There is no room to meet the deadline of {counted(len(missed), 'job')} "
            f"({some(map(title, missed))}). Add crews or working days, or raise early_days.",
        )
    if (unmet := -prices.surplus_after(plan.bookings)[: calendar.horizon].clip(max=0).sum()) >= 1:
        yield Note(
            code="stops_cut_supply",
            text=f"Planned stops lose about {unmet:,.0f} kWh that the load needs on the "
            "same day. Storage or a backup must cover it.",
        )


def stale_log_warnings(
    orders: Sequence[WorkOrder], log_windows: pl.DataFrame, as_of: date
) -> Iterator[Note]:
    """A renewal rests on the part's age, which only a log that is kept up can tell."""
    renewals = [order for order in orders if order.origin == "policy" and order.renews]
    last = max(log_windows["end_time"].dt.date(), default=as_of)
    if renewals and (as_of - last).days > _STALE_LOG_DAYS:
        yield Note(
            code="stale_log",
            text=f"The maintenance log ends on {last}, so the ages behind "
            f"{counted(len(renewals), 'order')} are presumed. Add the newer log, or check when "
            "each part was fitted, before approving.",
        )


def _names_nothing(key: str, fault: str) -> Note:
    return Note(code="unknown_name", setting=f"planning.{key}", text=f"planning.{key} {fault}")


def setting_warnings(
    settings: PlanningSettings, assets: Sequence[Asset], components: Sequence[str]
) -> Iterator[Note]:
    known = [asset.id for asset in assets]
    named = {f"services.{name}": each.assets for name, each in settings.services.items()}
    named |= {f"blackouts[{n}]": each.assets for n, each in enumerate(settings.blackouts, 1)}
    for key, names in named.items():
        if unknown := [name for name in names if name not in known]:
            fault = f"has no effect on {some(unknown)}: the site has no such asset."
            yield _names_nothing(key, f"{fault} Its assets are {some(known) or 'none'}.")
    if settings.services and not assets:
        yield _names_nothing("services", "has no effect, as the site has no assets.")
    if unknown := [name for name in settings.spares if name not in components]:
        fault = f"names {some(unknown)}, which no hazard model or service does."
        yield _names_nothing("spares", f"{fault} Use one of: {', '.join(components) or 'none'}.")


def assumptions(
    orders: Sequence[WorkOrder],
    plan: Schedule,
    calendar: CrewCalendar,
    daily: Sequence[ForecastDay],
) -> Iterator[Note]:
    settings = calendar.settings
    jobs = [each.job for each in plan.bookings] + plan.left_out
    if not jobs:
        return
    if settings.crews is None:
        days = counted(len(set(settings.working_days)), "day")
        hours = f"{settings.crew_hours_per_day:g} hours a day on {days} a week"
        clause = f"Work is planned for {counted(calendar.crews, 'crew')}, {hours}"
        yield Note.settled_by("planning.crews", "crews_assumed", clause)
    if not daily:
        yield Note(
            code="no_forecast",
            text="There is no production forecast, so stops are priced as if they lost no energy.",
        )
    if any(order.access != "ground" and order.wind_speed_m_s is None for order in orders):
        reach = f"after {calendar.date(max(calendar.wind_m_s))}" if calendar.wind_m_s else "at all"
        yield Note(
            code="no_wind_forecast",
            setting="weather.forecast",
            text=f"There is no wind forecast {reach}, so the limits for climbing and lifting "
            "could not be checked there, and those dates rest on climatology"
            + ("." if calendar.wind_m_s else "; set weather.forecast."),
        )
    if parts := [j.component for j in jobs if j.spare_units and j.component not in settings.spares]:
        clause = f"Parts are taken to be at hand ({some(parts)})"
        yield Note.settled_by("planning.spares", "parts_at_hand", clause)
    if any(job.origin == "stand_in" or job.finding_id for job in jobs):
        yield Note(
            code="inspection_success",
            setting="planning.inspection_success_fraction",
            text=f"An inspection is taken to succeed {settings.inspection_success_fraction:.0%} "
            f"of the time and to hold for {settings.inspection_valid_days} days; set "
            "planning.inspection_success_fraction and planning.inspection_valid_days.",
        )
