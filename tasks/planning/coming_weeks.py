"""The day-by-day weeks: state the jobs' options as a program, and book what it chooses."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.planning.crew_calendar import CrewCalendar
from tasks.planning.jobs import DueJob
from tasks.planning.milp import LEFT_OUT, Program, solve
from tasks.planning.prices import DayPrices

# Breaks ties towards the due date, and then towards the earlier day.
_NUDGE = 1e-4
_BACKLOG_FACTOR = 1.5


@dataclass(frozen=True)
class Options:
    """The ways to do one job."""

    job: DueJob
    spans: IntArray
    cost: FloatArray
    margin: FloatArray
    stays: BoolArray
    late: BoolArray
    skip_cost: float
    later_cost: float


def first_day(job: DueJob, calendar: CrewCalendar, after: int) -> int:
    """The earliest new date. `after` is the last day of the occurrence before it."""
    due = calendar.day(job.due)
    notice = calendar.settings.notice_days
    if job.has_deadline and due >= 0:
        # A deadline on a closed day must be met on the last open day before it.
        starts = calendar.spans(job, 0, due)
        in_time = starts[starts[:, -1] <= due]
        notice = min(notice, int(in_time[-1, 0])) if len(in_time) else notice
    return max(notice, due - job.early_days, after + 1)


def allowed_spans(job: DueJob, calendar: CrewCalendar, after: int, last: int) -> IntArray:
    """Free spans from its first day on, and its previous one unless that is now far too early."""
    first = first_day(job, calendar, after)
    previous = calendar.day(job.previous_date) if job.previous_date else first
    leeway = job.early_days if job.origin == "service" else 2 * job.early_days
    if not max(0, after + 1, calendar.day(job.due) - leeway) <= previous < first:
        previous = first
    spans = calendar.free_spans(job, previous, last)
    return spans[(spans[:, 0] >= first) | (spans[:, 0] == previous)]


def timing_cost(job: DueJob, due: int, starts: IntArray, prices: DayPrices) -> FloatArray:
    """Early work gives up a share of its interval; late work runs the risk of delay."""
    wear_per_day = prices.own_cost(job) / job.interval_days
    delay_per_day = job.delay_cost_per_day
    if job.required_by:
        delay_per_day = max(delay_per_day, prices.visit / 7)
    early, late = np.maximum(due - starts, 0), np.maximum(starts - due, 0)
    return early * (wear_per_day + _NUDGE) + late * (delay_per_day + 2 * _NUDGE)


def options_of(
    job: DueJob, calendar: CrewCalendar, prices: DayPrices, after: int
) -> Options | None:
    horizon = calendar.horizon
    spans = allowed_spans(job, calendar, after, horizon - 1)
    margin = prices.margin(job, spans)
    if job.optional:
        spans, margin = spans[margin > 0], margin[margin > 0]
    else:
        margin = np.full(len(spans), prices.visit)
    if not len(spans):
        return None
    due, starts = calendar.day(job.due), spans[:, 0]
    stays = starts == (calendar.day(job.previous_date) if job.previous_date else -1)
    lost_kwh = prices.lost_kwh(job, spans).sum(axis=1)
    lost_sales = lost_kwh * prices.per_kwh
    cost = lost_sales + timing_cost(job, max(due, 0), starts, prices)
    later_cost = float(lost_sales.mean()) + prices.visit / 2
    later_cost += float(timing_cost(job, max(due, 0), np.array([horizon]), prices)[0])
    # A new day close to the wind limit is likely to be given up again as the forecast firms.
    cost += prices.move_gain(job) * ~stays * (stays.any() + calendar.wind_risk(job, starts))
    # Leaving out is dearer than any day, so what fits and pays is done and nothing is put off
    # for ever. Where not all fits, what loses most by waiting goes first.
    worst_shortage = prices.shortage_premium_per_kwh * lost_kwh.max()
    waiting = float(timing_cost(job, 0, np.array([horizon]), prices)[0])
    skip_cost = float(cost.max() + worst_shortage) + prices.visit + waiting + 1.0
    if job.previous_date and calendar.day(job.previous_date) < horizon:
        skip_cost += prices.move_gain(job)
    if stays.any() or not job.optional:
        later_cost = skip_cost
    late = (spans[:, -1] > due) & job.has_deadline
    return Options(job, spans, cost, margin, stays, late, skip_cost, later_cost)


def build_program(options: Sequence[Options], calendar: CrewCalendar, prices: DayPrices) -> Program:
    horizon = calendar.horizon
    days = max(horizon, 1 + max(int(each.spans.max()) for each in options))
    scarce = sorted({each.job.component for each in options if calendar.lead_days(each.job)})
    edges = np.cumsum([0, *(len(each.spans) for each in options)])
    usage = np.zeros((days + horizon * len(scarce), edges[-1]))
    has_load = prices.surplus_kwh is not None and prices.shortage_premium_per_kwh > 0
    lost_kwh = np.zeros((days if has_load else 0, edges[-1]))
    for each, first in zip(options, edges, strict=False):
        columns = first + np.arange(len(each.spans))
        usage[each.spans, columns[:, None]] = calendar.daily_hours(each.job)
        if has_load:
            lost_kwh[each.spans, columns[:, None]] = prices.lost_kwh(each.job, each.spans)
        if lead_days := calendar.lead_days(each.job):
            # One row per day before a new unit could arrive: what has started by then.
            waiting = np.arange(min(lead_days, horizon))[:, None]
            rows = days + horizon * scarce.index(each.job.component) + waiting
            usage[rows, columns] = each.job.spare_units * (each.spans[:, 0] <= waiting)
    limits = [calendar.free_hours[:days], *(_free_units(name, calendar) for name in scarce)]
    duty = _duty_costs(options, calendar)
    return Program(
        job=np.repeat(np.arange(len(options)), np.diff(edges)),
        day=np.concatenate([each.spans[:, 0] for each in options]),
        cost=np.concatenate([e.cost + e.late * d for e, d in zip(options, duty, strict=True)]),
        margin=np.concatenate([each.margin for each in options]),
        stays=np.concatenate([each.stays for each in options]),
        usage=usage,
        limit=np.concatenate(limits).clip(0.0),
        skip_cost=np.array([each.skip_cost for each in options]) + 2 * duty,
        later_cost=np.array([each.later_cost for each in options]) + 2 * duty,
        move_cost=np.array([prices.move_gain(each.job) for each in options]),
        visit_cost=np.where(calendar.visited[:horizon], 0.0, prices.visit),
        lost_kwh=lost_kwh,
        surplus_kwh=prices.surplus_after(calendar.bookings.values())[: len(lost_kwh)].clip(0.0),
        shortage_premium_per_kwh=prices.shortage_premium_per_kwh,
    )


def book_near(
    jobs: Sequence[tuple[DueJob, int]], calendar: CrewCalendar, prices: DayPrices
) -> None:
    """`jobs` come with the last day of the occurrence before each."""
    found = [each for job, after in jobs if (each := options_of(job, calendar, prices, after))]
    while found:
        options, found = _most_pressing(found, calendar)
        program = build_program(options, calendar, prices)
        choice = solve(program)
        for each, option in zip(options, choice, strict=True):
            if option != LEFT_OUT:
                calendar.book(each.job, each.spans[each.spans[:, 0] == program.day[option]][0])
        afters = {job.id: after for job, after in jobs}
        left = (options_of(each.job, calendar, prices, afters[each.job.id]) for each in found)
        found = [each for each in left if each]


def _most_pressing(
    options: list[Options], calendar: CrewCalendar
) -> tuple[list[Options], list[Options]]:
    """Split off a backlog far beyond the crews' hours: it would only slow the search."""
    ranked = sorted(
        options,
        key=lambda each: (
            not each.stays.any(),
            each.job.optional,
            each.job.due if each.job.has_deadline else calendar.as_of,
            -each.skip_cost / max(each.job.crew_hours, 0.1),
        ),
    )
    days = np.unique(np.concatenate([each.spans.ravel() for each in options]))
    hours = np.cumsum([each.job.crew_hours for each in ranked])
    count = max(20, int(np.sum(hours <= _BACKLOG_FACTOR * calendar.free_hours[days].sum())))
    return ranked[:count], ranked[count:]


def _duty_costs(options: Sequence[Options], calendar: CrewCalendar) -> FloatArray:
    """For required work, more than all that it could push out of the plan."""
    shift = calendar.settings.crew_hours_per_day
    skips = np.sort([each.skip_cost for each in options if each.job.optional])[::-1]
    shortest = min(max(each.job.crew_hours, 0.1) for each in options)
    costs = np.zeros(len(options))
    for index, each in enumerate(options):
        if not each.job.optional:
            displaced = int(max(each.job.crew_hours, shift) / shortest) + 1
            costs[index] = (skips[:displaced].sum() + each.skip_cost) * (1 + each.job.has_deadline)
    return costs


def _free_units(component: str, calendar: CrewCalendar) -> FloatArray:
    """Units that can be taken by each day without robbing a job that is booked later."""
    horizon = calendar.horizon
    lead_days = calendar.settings.spares[component].lead_time_days
    free = np.minimum.accumulate(calendar.free_units[component][:lead_days][::-1])[::-1][:horizon]
    return np.pad(free, (0, horizon - len(free))).astype(np.float64)
