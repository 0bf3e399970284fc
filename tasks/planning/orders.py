"""Write bookings as work orders, and say why other work has none."""

from collections.abc import Iterable
from dataclasses import dataclass

from schemas.decisions import Decision
from schemas.plan.orders import CostParts, UnscheduledWork, WorkOrder
from schemas.wording import money, sentence
from tasks.planning.coming_weeks import first_day
from tasks.planning.crew_calendar import CrewCalendar
from tasks.planning.jobs import SHARED_FIELDS, WAITING_DAYS, Booking, DueJob
from tasks.planning.prices import DayPrices
from tasks.planning.wording import percent, title

_DUTIES = {
    "statutory": "the law",
    "warranty": "the warranty",
    "routine": "the site's routine",
    "finding": "the finding, which needs a person to look",
    "reliability": "the site's aim for reliability or availability",
}


def total(parts: CostParts) -> float:
    return round(parts.parts + parts.labour + parts.lost_energy + parts.visit, 2)


@dataclass(frozen=True)
class OrderWriter:
    calendar: CrewCalendar
    prices: DayPrices
    currency: str

    def cost_parts(self, booking: Booking, visit_share: float) -> CostParts:
        job, prices = booking.job, self.prices
        return CostParts(
            parts=round(job.parts_cost, 2),
            labour=round(job.crew_hours * prices.per_crew_hour, 2),
            lost_energy=round(float(prices.lost_kwh(job, booking.days).sum()) * prices.per_kwh, 2),
            visit=round(visit_share, 2),
        )

    def order(self, booking: Booking, visit_share: float) -> WorkOrder:
        job, calendar = booking.job, self.calendar
        parts = self.cost_parts(booking, visit_share)
        saving = round(float(self.prices.margin(job, booking.days)) - visit_share, 2) + 0.0
        winds = [
            calendar.wind_m_s[day] for day in booking.days.tolist() if day in calendar.wind_m_s
        ]
        end = int(booking.days[-1])
        conflicts = list(booking.conflicts)
        if job.has_deadline and calendar.date(max(end, 0)) > job.due:
            conflicts.append(f"It misses the {job.required_by} deadline of {job.due}.")
        return WorkOrder(
            **{name: getattr(job, name) for name in SHARED_FIELDS},
            date=calendar.date(booking.start),
            cost=total(parts),
            expected_saving=saving,
            waiting_month_cost=round(job.delay_cost_per_day * WAITING_DAYS, 2),
            waiting_month_failure_chance=job.failure_chance,
            reason=self._reason(booking, total(parts), saving),
            status="approved" if job.fixed_on else "deferred" if job.not_before else "proposed",
            end_date=calendar.date(end) if end > booking.start else None,
            work_days=[calendar.date(day) for day in booking.days],
            due=job.due,
            tentative=booking.start >= calendar.horizon and not job.fixed_on,
            overdue=end < 0,
            conflicts=conflicts,
            required_by=job.required_by,
            wind_speed_m_s=round(max(winds), 1) if winds else None,
            cost_parts=parts,
            lost_kwh=round(float(self.prices.lost_kwh(job, booking.days).sum()), 1),
            note=job.decision.note if job.decision else "",
            planned_on=calendar.as_of,
            last_done=job.last_done,
            occurrence=job.occurrence,
        )

    def _reason(self, booking: Booking, cost: float, saving: float) -> str:
        job, calendar = booking.job, self.calendar
        clauses = [f"{title(job)}, because {job.why}", f"it costs {self._money(cost)}"]
        if job.origin == "service":
            deadline = f"by {job.due}" if job.has_deadline else "now"
            clauses[-1] += f" and is due {deadline} whether or not it pays"
        elif saving < 0 and job.required_by:
            clauses[-1] += ", more than it is expected to avoid"
            clauses.append(f"it is required by {_DUTIES[job.required_by]}")
        else:
            clauses[-1] += (
                f" and is expected to {'save' if saving >= 0 else 'lose'} "
                f"{self._money(abs(saving))} after that"
            )
        if job.delay_cost_per_day:
            clauses.append(
                f"waiting a month costs {self._money(job.delay_cost_per_day * WAITING_DAYS)}"
            )
            if job.failure_chance is not None:
                clauses[-1] += f" (chance of failure {percent(job.failure_chance)})"
        clauses.append(f"this goes by {job.evidence}")
        unforeseen = any(day >= 0 and day not in calendar.wind_m_s for day in booking.days.tolist())
        if job.access != "ground" and unforeseen:
            clauses.append("there is no wind forecast for it yet")
        return " ".join(map(sentence, clauses))

    def unscheduled(self, job: DueJob, booking: Booking | None = None) -> UnscheduledWork:
        """For work that is due within the weeks. `booking` is its place later in the year."""
        month = self.calendar.date(booking.start).replace(day=1) if booking else None
        cause, why = self.why_left_out(job)
        return _listed(job, why, cause=cause, expected_month=month)

    def why_left_out(self, job: DueJob) -> tuple[str, str]:
        """The cause, and a clause that explains it."""
        if why := self._why_not_worth_it(job):
            return "not_worth_it", why
        return "no_room", self._why_no_room(job)

    def withheld(self, job: DueJob, inspections: Iterable[WorkOrder]) -> UnscheduledWork:
        if job.withheld == "doubtful_hazard":
            why = "its failure law is far from the site's own record, so nothing is ordered on it"
            return _listed(job, why, cause=job.withheld)
        why = f"its parts cost {self._money(job.parts_cost)} and its failure law is only assumed"
        found = (each for each in inspections if each.component == job.component)
        if inspection := next((each for each in found if each.asset == job.asset), None):
            why += f", so inspection {inspection.id} stands in"
        else:
            why += ", so it is not ordered unless an inspection shows a defect"
        return _listed(job, why, cause=job.withheld)

    def rejected(self, job: DueJob, decision: Decision) -> UnscheduledWork:
        why = f"it was rejected by {decision.by} as {decision.order.id}"
        if job.finding_id:
            why += ", and its finding has not got worse"
        elif job.required_by:
            why += f", though it is required by {_DUTIES[job.required_by]}"
        return _listed(job, why, cause="rejected")

    def _why_not_worth_it(self, job: DueJob) -> str | None:
        if not job.optional:
            return None
        calendar, first = self.calendar, first_day(job, self.calendar, -1)
        last = calendar.horizon - 1
        free = calendar.free_spans(job, first, last)
        spans = calendar.spans(job, first, max(last, first + WAITING_DAYS))
        if not len(spans):
            return None
        margin = float(self.prices.margin(job, spans).max())
        if margin <= 0:
            return (
                f"it would cost {self._money(job.avoided_cost - margin)} "
                f"and is expected to avoid only {self._money(job.avoided_cost)}"
            )
        margin = float(self.prices.margin(job, free).max(initial=0))
        if 0 < margin < self.prices.visit:
            return (
                f"it would save {self._money(margin)}, which does not pay for a visit at "
                f"{self._money(self.prices.visit)}, so it waits to share one"
            )
        return None

    def _why_no_room(self, job: DueJob) -> str:
        calendar = self.calendar
        last = calendar.horizon - 1
        if job.not_before and calendar.day(job.not_before) > last:
            return f"it is deferred until {job.not_before}"
        first = max(first_day(job, calendar, -1), calendar.day(job.not_before or calendar.as_of))
        if not len(calendar.spans(job, first, last)):
            why = calendar.obstacle(job, min(first, last)) or "it is too long for the days that are"
            return f"no day up to {calendar.date(last)} is open to it: {why}"
        if not len(calendar.spans(job, max(first, ready := calendar.parts_ready(job)), last)):
            return f"no spare is free for it before {calendar.date(ready)}"
        if len(calendar.free_spans(job, first, last)):
            return f"on the days left free up to {calendar.date(last)} it would not pay"
        return (
            f"the crews have no room for its {job.crew_hours:.3g} hours up to {calendar.date(last)}"
        )

    def _money(self, amount: float) -> str:
        return money(amount, self.currency)


def _listed(job: DueJob, why: str, **fields: object) -> UnscheduledWork:
    names = {name: getattr(job, name) for name in ("asset", "component", "mode", "action", "due")}
    return UnscheduledWork.model_validate({**names, "reason": sentence(why), **fields})
