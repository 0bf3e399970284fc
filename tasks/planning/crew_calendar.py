"""Which days are open to a job, and what is already booked. Days count from the plan's date."""

import math
from collections.abc import Mapping, Sequence
from datetime import date, timedelta

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from schemas.plan.power import ForecastDay
from schemas.site.planning import WEEKDAYS, PlanningSettings
from schemas.wording import sentence
from tasks.arrays import FloatArray, IntArray
from tasks.planning.jobs import Booking, DueJob
from tasks.planning.prices import CALENDAR_DAYS

SLACK_HOURS = 1e-6
_CALM_SHARE = 0.8
_LONGEST_WAIT_DAYS = 3650


class CrewCalendar:
    def __init__(
        self,
        settings: PlanningSettings,
        as_of: date,
        daily: Sequence[ForecastDay],
        *,
        crews: int,
        crews_at_once: Mapping[str, int],
        in_stock: Mapping[str, int],
    ) -> None:
        self.settings, self.as_of, self.in_stock = settings, as_of, in_stock
        self.horizon = settings.horizon_days
        self.crews, self._crews_at_once = crews, crews_at_once
        self.bookings: dict[str, Booking] = {}
        self.free_hours = np.full(CALENDAR_DAYS, crews * settings.crew_hours_per_day)
        self.visited = np.zeros(CALENDAR_DAYS, dtype=np.bool_)
        # A climatological mean says nothing about the wind on one day.
        self.wind_m_s = {
            self.day(day.date): day.wind_speed_m_s
            for day in daily
            if day.source == "weather" and day.wind_speed_m_s is not None
        }
        self.free_units = {component: self.supply(component) for component in settings.spares}
        """Spare units that are unclaimed on each day, were none to be ordered."""
        self._named_assets = {asset for each in settings.blackouts for asset in each.assets}
        self._open: dict[tuple[str, str], IntArray] = {}

    def day(self, when: date) -> int:
        return (when - self.as_of).days

    def supply(self, component: str) -> IntArray:
        units = np.full(CALENDAR_DAYS, self.in_stock.get(component, 0), dtype=np.int64)
        for arrival in self.settings.spares[component].arriving:
            units[max(self.day(arrival), 0) :] += 1
        return units

    def lead_days(self, job: DueJob) -> int:
        spare = self.settings.spares.get(job.component)
        return spare.lead_time_days if spare and job.spare_units else 0

    def parts_ready(self, job: DueJob) -> int:
        """The first day with its parts, such that no booked job loses its own."""
        if not (lead_days := self.lead_days(job)):
            return 0
        short = np.flatnonzero(self.free_units[job.component][:lead_days] < job.spare_units)
        return int(short[-1]) + 1 if short.size else 0

    def wind_limit_m_s(self, job: DueJob) -> float:
        settings = self.settings
        limits = {"climb": settings.climb_wind_limit_m_s, "lift": settings.lift_wind_limit_m_s}
        return limits.get(job.access, math.inf)

    def wind_risk(self, job: DueJob, days: IntArray) -> FloatArray:
        """From 0 well below the job's limit to 1 at it. Days without a forecast count as 0."""
        shares = np.array([self.wind_m_s.get(day, 0.0) for day in days.tolist()])
        shares /= self.wind_limit_m_s(job)
        return np.clip((shares - _CALM_SHARE) / (1 - _CALM_SHARE), 0.0, 1.0)

    def obstacle(self, job: DueJob, day: int) -> str | None:
        """Why the job cannot be worked on that day, as a clause."""
        when = self.date(day)
        if WEEKDAYS[when.weekday()] not in self.settings.working_days:
            return f"{when} is not a working day"
        for blackout in self.settings.blackouts:
            closes = not blackout.assets or job.asset in blackout.assets
            if closes and blackout.first <= when <= (blackout.last or blackout.first):
                return f"{when} is a blackout day"
        if (wind_m_s := self.wind_m_s.get(day, 0.0)) > self.wind_limit_m_s(job):
            work = "lifting" if job.access == "lift" else "climbing"
            return (
                f"the wind forecast for {when} is {wind_m_s:.1f} m/s, "
                f"over the limit of {self.wind_limit_m_s(job):g} for {work}"
            )
        return None

    def open_days(self, job: DueJob) -> IntArray:
        key = (job.asset if job.asset in self._named_assets else "", job.access)
        if key not in self._open:
            days = [day for day in range(CALENDAR_DAYS) if self.obstacle(job, day) is None]
            self._open[key] = np.array(days, dtype=np.int64)
        return self._open[key]

    def daily_hours(self, job: DueJob) -> FloatArray:
        """Full days, then what is left."""
        shift = self.settings.crew_hours_per_day * self._crews_at_once.get(job.asset, 1)
        days = max(1, math.ceil(job.crew_hours / shift - SLACK_HOURS))
        return np.minimum(shift, job.crew_hours - shift * np.arange(days))

    def spans(self, job: DueJob, first: int, last: int) -> IntArray:
        """A row of work days for each open start from `first` to `last`, ignoring bookings."""
        days, length = self.open_days(job), len(self.daily_hours(job))
        low, high = np.searchsorted(days, [first, last + 1])
        days = days[low : high + length - 1]
        if high <= low or len(days) < length:
            return np.empty((0, length), dtype=np.int64)
        return days[:, None] if length == 1 else sliding_window_view(days, length)

    def free_spans(self, job: DueJob, first: int, last: int) -> IntArray:
        """Those that break no limit, given what is booked and any deferral."""
        deferred = self.day(job.not_before) if job.not_before else 0
        spans = self.spans(job, max(first, deferred, self.parts_ready(job)), last)
        return spans[np.all(self.free_hours[spans] + SLACK_HOURS >= self.daily_hours(job), axis=1)]

    def book(self, job: DueJob, days: IntArray, conflicts: Sequence[str] = ()) -> None:
        self.bookings[job.id] = booking = Booking(job, np.array(days), tuple(conflicts))
        ahead = (days >= 0) & (days < CALENDAR_DAYS)
        self.free_hours[days[ahead]] -= self.daily_hours(job)[ahead]
        if ahead[0]:
            self.visited[booking.start] = True
        if job.component in self.free_units:
            self.free_units[job.component][max(booking.start, 0) :] -= job.spare_units

    def book_fixed(self, job: DueJob, when: date, parts_ordered: date) -> None:
        """Book an approved job whatever stands in its way, and note what does."""
        start, hours = self.day(when), self.daily_hours(job)
        days = [start]
        while len(days) < len(hours):
            later = range(days[-1] + 1, days[-1] + _LONGEST_WAIT_DAYS)
            days.append(next((day for day in later if not self.obstacle(job, day)), later[0]))
        conflicts = []
        if start >= 0 and (obstacle := self.obstacle(job, start)):
            conflicts.append(sentence(obstacle))
        for day, needed in zip(days, hours, strict=True):
            if 0 <= day < CALENDAR_DAYS and self.free_hours[day] + SLACK_HOURS < needed:
                conflicts.append(f"Approved work on {self.date(day)} exceeds the crews' hours.")
                break
        delivery = self.day(parts_ordered) + self.lead_days(job)
        if (ready := min(self.parts_ready(job), delivery)) > start >= 0:
            conflicts.append(f"Its spare part is not at hand before {self.date(ready)}.")
        self.book(job, np.array(days, dtype=np.int64), conflicts)

    def date(self, day: int) -> date:
        return self.as_of + timedelta(int(day))
