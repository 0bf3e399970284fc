"""The year by month: its budget, and the spares that it needs."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from schemas.plan.orders import BudgetMonth, CostParts, LaterWork, SpareNeed
from tasks.arrays import FloatArray
from tasks.planning.crew_calendar import CrewCalendar
from tasks.planning.jobs import Booking
from tasks.planning.orders import OrderWriter, total
from tasks.planning.schedule import Schedule
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.model import Plant
from tasks.plant.outlook import expect_failures

_FEWEST_FAILURES_LISTED = 0.05


class BudgetYear:
    def __init__(self, plan: Schedule, writer: OrderWriter, plant: Plant) -> None:
        self.plan, self.writer, self.calendar = plan, writer, writer.calendar
        self.months = sorted({self.calendar.date(day).replace(day=1) for day in range(YEAR_DAYS)})
        expected = expect_failures(plant, ((each.start, each.job) for each in plan.bookings))
        self.failure_cost = expected.cost
        self.failed_units = defaultdict(lambda: np.zeros(YEAR_DAYS), expected.spares)

    def budget(self, ordered: Collection[str]) -> list[BudgetMonth]:
        """The first and last months count only their days within the year."""
        by_month: dict[date, list[Booking]] = defaultdict(list)
        for booking in self.plan.bookings:
            if booking.start < YEAR_DAYS:
                by_month[self.calendar.date(max(booking.start, 0)).replace(day=1)].append(booking)
        starts = [max(self.calendar.day(month), 0) for month in self.months]
        failure_costs, months = np.add.reduceat(self.failure_cost, starts), []
        for month, failure_cost in zip(self.months, failure_costs, strict=True):
            bookings = by_month[month]
            parts = self._cost_parts(bookings)
            months.append(
                BudgetMonth(
                    month=month,
                    jobs=len(bookings),
                    crew_hours=round(sum(each.job.crew_hours for each in bookings), 1),
                    planned_cost=total(parts),
                    expected_failure_cost=round(float(failure_cost), 2),
                    cost_parts=parts,
                    later_work=self._grouped([b for b in bookings if b.job.id not in ordered]),
                )
            )
        return months

    def spares(self) -> list[SpareNeed]:
        planned: dict[str, FloatArray] = defaultdict(lambda: np.zeros(YEAR_DAYS))
        for booking in self.plan.bookings:
            if booking.job.spare_units and booking.start < YEAR_DAYS:
                planned[booking.job.component][max(booking.start, 0)] += booking.job.spare_units
        failing = [n for n, u in self.failed_units.items() if u.sum() >= _FEWEST_FAILURES_LISTED]
        names = sorted({*planned, *failing, *self.calendar.settings.spares})
        return [self._spare(name, planned[name], self.failed_units[name]) for name in names]

    def _spare(self, component: str, planned: FloatArray, failed: FloatArray) -> SpareNeed:
        calendar = self.calendar
        stock = calendar.settings.spares.get(component)
        supply = calendar.supply(component)[:YEAR_DAYS] if stock else np.zeros(YEAR_DAYS)
        short = planned.cumsum() + np.floor(failed.cumsum() + 0.5) - supply
        order_by = None
        if (to_order := max(int(short.max()), 0)) and stock:
            order_by = calendar.date(max(int(np.argmax(short > 0)) - stock.lead_time_days, 0))
        return SpareNeed(
            component=component,
            planned=int(planned.sum()),
            expected_failures=round(float(failed.sum()), 2),
            in_stock=max(calendar.in_stock[component], 0) if stock else None,
            to_order=to_order,
            order_by=order_by,
            arriving=len(stock.arriving) if stock else 0,
            lead_time_days=stock.lead_time_days if stock else None,
        )

    def _cost_parts(self, bookings: Sequence[Booking]) -> CostParts:
        parts = [self.writer.cost_parts(b, self.plan.visit_shares[b.job.id]) for b in bookings]
        sums = {name: sum(getattr(each, name) for each in parts) for name in CostParts.model_fields}
        return CostParts(**{name: round(amount, 2) for name, amount in sums.items()})

    def _grouped(self, bookings: Sequence[Booking]) -> list[LaterWork]:
        groups: dict[tuple[str, ...], list[Booking]] = defaultdict(list)
        for each in bookings:
            job = each.job
            groups[job.component, job.action, job.basis, job.required_by or ""].append(each)
        later = []
        for _, group in sorted(groups.items()):
            job, cost = group[0].job, total(self._cost_parts(group))
            later.append(
                LaterWork(
                    component=job.component,
                    action=job.action,
                    assets=sorted({each.job.asset for each in group}),
                    jobs=len(group),
                    crew_hours=round(sum(each.job.crew_hours for each in group), 1),
                    cost=cost,
                    expected_saving=round(sum(each.job.avoided_cost for each in group) - cost, 2),
                    basis=job.basis,
                    required_by=job.required_by,
                )
            )
        return later


def parts_to_order_soon(plan: Schedule, calendar: CrewCalendar) -> set[str]:
    """Ids of the jobs whose part has to be ordered within the day-by-day weeks."""
    claimed: dict[str, int] = defaultdict(int)
    urgent = set()
    for booking in plan.bookings:
        job = booking.job
        if lead_days := calendar.lead_days(job):
            claimed[job.component] += job.spare_units
            supply = calendar.supply(job.component)[np.clip(booking.start, 0, YEAR_DAYS)]
            needed_from = min(booking.start, calendar.day(job.due)) - lead_days
            if claimed[job.component] > supply and needed_from < calendar.horizon:
                urgent.add(job.id)
    return urgent
