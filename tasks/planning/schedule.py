"""Place a year's jobs: approved and urgent ones, the next days, the coming weeks, then the rest."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from tasks.planning.coming_weeks import allowed_spans, book_near, timing_cost
from tasks.planning.crew_calendar import CrewCalendar
from tasks.planning.jobs import Booking, DueJob
from tasks.planning.prices import DayPrices
from tasks.plant.calendar import YEAR_DAYS

_SHARE_FOR_DEADLINES = 0.5
_LATER_CHOICES = 15


@dataclass(frozen=True)
class Schedule:
    bookings: list[Booking]
    """In order of date."""
    visit_shares: dict[str, float]
    """By the job's id."""
    left_out: list[DueJob]


def schedule(
    series: Sequence[Sequence[DueJob]], calendar: CrewCalendar, prices: DayPrices
) -> Schedule:
    """Each of `series` holds the occurrences of one job, in order."""
    queues = [_Queue(list(jobs), calendar) for jobs in series]
    _book_approved([job for jobs in series for job in jobs], calendar)
    _book_weeks([each for each in queues if each.jobs[0].urgent], calendar, prices)
    _book_frozen(queues, calendar, prices)
    _book_weeks(queues, calendar, prices)
    left_out = []
    for services in (True, False):
        chosen = [each for each in queues if (each.jobs[0].origin == "service") == services]
        left_out += _book_rest(chosen, calendar, prices)
    bookings = sorted(
        calendar.bookings.values(),
        key=lambda each: (each.start, not each.job.urgent, each.job.asset, each.job.id),
    )
    shares = share_visits(bookings, prices)
    left_out += [each.job for each in bookings if each.job.id not in shares]
    return Schedule([each for each in bookings if each.job.id in shares], shares, left_out)


def share_visits(bookings: Sequence[Booking], prices: DayPrices) -> dict[str, float]:
    """Jobs pay for a visit in proportion to what they save. Those that cannot are left out."""
    by_day: dict[int, list[Booking]] = defaultdict(list)
    for booking in bookings:
        by_day[booking.start].append(booking)
    shares: dict[str, float] = {}
    for visit in by_day.values():
        weights = np.array([max(float(prices.margin(e.job, e.days)), 0.0) for e in visit])
        if weights.sum() < prices.visit - 1e-6 or not weights.any():
            weights = np.array([0.0 if each.job.optional else 1.0 for each in visit])
        if weights.any():
            parts = prices.visit * weights / weights.sum()
            shares |= {each.job.id: float(part) for each, part in zip(visit, parts, strict=True)}
    return shares


@dataclass
class _Queue:
    """The occurrences of a job. Each falls due a set time after the one before is done."""

    jobs: list[DueJob]
    calendar: CrewCalendar
    position: int = 0
    before: Booking | None = None

    def head(self) -> DueJob | None:
        """The first that has no day yet."""
        while self.position < len(self.jobs):
            job = self.jobs[self.position]
            if booking := self.calendar.bookings.get(job.id):
                self.position, self.before = self.position + 1, booking
                continue
            if self.before is None:
                return job
            due = self.calendar.date(max(self.before.start, 0)) + timedelta(job.gap_days)
            return replace(job, due=due) if due <= (job.wanted_until or due) else None
        return None

    @property
    def after(self) -> int:
        return int(self.before.days[-1]) if self.before else -1


def _book_approved(jobs: Sequence[DueJob], calendar: CrewCalendar) -> None:
    for job in sorted(jobs, key=lambda job: job.decision.sequence if job.decision else 0):
        if job.fixed_on and job.decision:
            calendar.book_fixed(job, job.fixed_on, job.decision.order.planned_on or calendar.as_of)


def _book_frozen(queues: Sequence[_Queue], calendar: CrewCalendar, prices: DayPrices) -> None:
    """Orders of the next few days stay, if they can still be done and their visit still pays."""
    for day in range(min(calendar.settings.frozen_days, calendar.horizon)):
        heads = [(job, each.after) for each in queues if (job := each.head())]
        hours = calendar.free_hours.copy()
        units = {k: v.copy() for k, v in calendar.free_units.items()}
        kept, paid, visited = [], 0.0, calendar.visited[day]
        for job, after in sorted(heads, key=lambda head: head[0].optional):
            if job.previous_date != calendar.date(day):
                continue
            spans = allowed_spans(job, calendar, after, day)
            if not len(spans) or spans[-1, 0] != day:
                continue
            if (margin := float(prices.margin(job, spans[-1]))) > 0 or not job.optional:
                calendar.book(job, spans[-1])
                kept.append(job.id)
                paid += margin if job.optional else prices.visit
        if not visited and paid < prices.visit:
            calendar.free_hours, calendar.free_units, calendar.visited[day] = hours, units, False
            for job_id in kept:
                del calendar.bookings[job_id]


def _book_weeks(queues: Sequence[_Queue], calendar: CrewCalendar, prices: DayPrices) -> None:
    """In rounds, since an occurrence's due date waits for the day of the one before."""
    horizon = calendar.horizon
    tried: set[str] = set()
    while True:
        heads = [(job, q.after) for q in queues if (job := q.head()) and job.id not in tried]
        pulled = _crowded_deadlines([job for job, _ in heads], calendar)
        ready = [
            (job, after)
            for job, after in heads
            if calendar.day(job.due) < horizon
            or job.id in pulled
            or (job.previous_date is not None and calendar.day(job.previous_date) < horizon)
        ]
        if not ready:
            return
        tried |= {job.id for job, _ in ready}
        book_near(ready, calendar, prices)


def _crowded_deadlines(jobs: Sequence[DueJob], calendar: CrewCalendar) -> set[str]:
    """Deadlines beyond the weeks that must be started within them, to leave time for them all."""
    horizon = calendar.horizon
    pulled, hours = set(), 0.0
    for job in sorted((job for job in jobs if job.has_deadline), key=lambda job: job.due):
        due = calendar.day(job.due)
        if due - job.early_days < horizon <= due:
            spans = calendar.spans(job, horizon, due)
            room = calendar.free_hours[np.unique(spans[spans[:, -1] <= due])].sum()
            if hours + job.crew_hours > _SHARE_FOR_DEADLINES * room:
                pulled.add(job.id)
            else:
                hours += job.crew_hours
    return pulled


def _book_rest(queues: Sequence[_Queue], calendar: CrewCalendar, prices: DayPrices) -> list[DueJob]:
    """One job at a time in order of due date, each on the cheapest free day near it."""
    heap = [(job.due, index) for index, each in enumerate(queues) if (job := each.head())]
    heapq.heapify(heap)
    left_out = []
    while heap:
        _, index = heapq.heappop(heap)
        queue = queues[index]
        if (job := queue.head()) is None or calendar.day(job.due) >= YEAR_DAYS:
            continue
        if not _book_later(job, queue.after, calendar, prices):
            left_out.append(job)
            queue.position, queue.before = queue.position + 1, None
        if following := queue.head():
            heapq.heappush(heap, (following.due, index))
    return left_out


def _book_later(job: DueJob, after: int, calendar: CrewCalendar, prices: DayPrices) -> bool:
    due = calendar.day(job.due)
    after = max(after, calendar.horizon - 1)
    spans = allowed_spans(job, calendar, after, YEAR_DAYS - 1)
    if job.has_deadline:
        in_time = spans[spans[:, -1] <= due]
        spans = in_time if len(in_time) else spans[:1]
    else:
        spans = spans[: np.searchsorted(spans[:, 0], due) + _LATER_CHOICES]
    margin = prices.margin(job, spans)
    starts = spans[:, 0]
    cost = timing_cost(job, due, starts, prices) - margin + prices.visit * ~calendar.visited[starts]
    if job.previous_date:
        cost -= prices.move_gain(job) * (starts == calendar.day(job.previous_date))
    if job.optional:
        cost[margin <= 0] = np.inf
    if not np.isfinite(cost).any():
        return False
    calendar.book(job, spans[cost.argmin()])
    return True
