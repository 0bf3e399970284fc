"""The year by month: its budget, and the spares that it needs."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import date

import numpy as np

from schemas.plan.hazard import ComponentRisk, HazardModel
from schemas.plan.orders import BudgetMonth, CostParts, LaterWork, SpareNeed
from tasks.arrays import FloatArray
from tasks.planning.crew_calendar import Booking, Diary
from tasks.planning.jobs import YEAR_DAYS, renews
from tasks.planning.orders import Writer, total
from tasks.planning.schedule import Schedule
from tasks.planning.sources import Hazards
from tasks.plant.weibull import Weibull

_FEWEST_FAILURES_LISTED = 0.05


class Outlook:
    def __init__(self, plan: Schedule, writer: Writer, hazards: Hazards) -> None:
        self.plan, self.writer, self.diary = plan, writer, writer.diary
        days = [self.diary.date(day) for day in range(YEAR_DAYS)]
        self.month_of_day = np.array([day.month - 1 for day in days])
        self.months = sorted({day.replace(day=1) for day in days})
        self.failure_cost = np.zeros(YEAR_DAYS)
        self.failed_units: dict[str, FloatArray] = defaultdict(lambda: np.zeros(YEAR_DAYS))
        """Failures that take a spare, by component and day."""
        self._expect_failures(hazards)

    def budget(self, ordered: Collection[str]) -> list[BudgetMonth]:
        """The first and last months count only their days within the year."""
        by_month: dict[date, list[Booking]] = defaultdict(list)
        for booking in self.plan.bookings:
            if booking.start < YEAR_DAYS:
                by_month[self.diary.date(max(booking.start, 0)).replace(day=1)].append(booking)
        starts = [max(self.diary.day(month), 0) for month in self.months]
        months = []
        for month, failure_cost in zip(
            self.months, np.add.reduceat(self.failure_cost, starts), strict=True
        ):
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
        names = sorted({*planned, *failing, *self.diary.settings.spares})
        return [self._spare(name, planned[name], self.failed_units[name]) for name in names]

    def _spare(self, component: str, planned: FloatArray, failed: FloatArray) -> SpareNeed:
        diary = self.diary
        stock = diary.settings.spares.get(component)
        supply = diary.supply(component)[:YEAR_DAYS] if stock else np.zeros(YEAR_DAYS)
        short = planned.cumsum() + np.floor(failed.cumsum() + 0.5) - supply
        order_by = None
        if (to_order := max(int(short.max()), 0)) and stock:
            order_by = diary.date(max(int(np.argmax(short > 0)) - stock.lead_time_days, 0))
        return SpareNeed(
            component=component,
            planned=int(planned.sum()),
            expected_failures=round(float(failed.sum()), 2),
            in_stock=max(diary.in_stock[component], 0) if stock else None,
            to_order=to_order,
            order_by=order_by,
            arriving=len(stock.arriving) if stock else 0,
            lead_time_days=stock.lead_time_days if stock else None,
        )

    def _cost_parts(self, bookings: Sequence[Booking]) -> CostParts:
        parts = [self.writer.cost_parts(b, self.plan.visit_shares[b.job.id]) for b in bookings]
        return CostParts(
            **{
                name: round(sum(getattr(each, name) for each in parts), 2)
                for name in CostParts.model_fields
            }
        )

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

    def _expect_failures(self, hazards: Hazards) -> None:
        renewals: dict[tuple[str, str], list[Booking]] = defaultdict(list)
        for booking in self.plan.bookings:
            if renews(booking.job):
                renewals[booking.job.asset, booking.job.component].append(booking)
        for risk in hazards.risks:
            if (model := hazards.model(risk)) is None:
                continue
            multiplier = np.array(risk.monthly_multiplier)[self.month_of_day]
            failures = daily_failures(model, risk, renewals[risk.asset, risk.component], multiplier)
            visit = hazards.prices.visit if model.corrective.crew_hours > 0 else 0.0
            cost = hazards.unit_cost(risk.asset, model, model.corrective) + visit
            self.failure_cost += failures * cost
            stocked = model.component in self.diary.settings.spares
            if model.mode == "major" and (stocked or model.failure_restoration == 1):
                self.failed_units[model.component] += failures


def daily_failures(
    model: HazardModel, risk: ComponentRisk, renewals: Sequence[Booking], multiplier: FloatArray
) -> FloatArray:
    """Expected failures of all units on each day, with planned work taking age off."""
    age_days = risk.age_days + np.arange(YEAR_DAYS, dtype=np.float64)
    for booking in renewals:
        job, day = booking.job, max(booking.start, 0)
        renews_all = job.action == "replace" and job.mode == "major"
        if day < YEAR_DAYS and (job.mode == risk.mode or renews_all):
            share = job.restoration or (model.repair_restoration if job.action == "repair" else 1.0)
            age_days[day:] -= share * age_days[day]
    law = Weibull(model.shape, model.scale_days)
    age_days = age_days.clip(0.0)
    failures = law.expected_failures(age_days, 1.0) * multiplier
    if model.failure_restoration > 0 and model.shape > 1:
        # A unit that has failed and been renewed fails no faster than once per mean life.
        unfailed = np.exp(failures - failures.cumsum())
        mean_life_days = model.scale_days * math.gamma(1 + 1 / model.shape)
        renewed = np.minimum(failures, multiplier ** (1 / model.shape) / mean_life_days)
        after = failures + model.failure_restoration * (renewed - failures)
        failures = unfailed * -np.expm1(-failures) + (1 - unfailed) * after
    return failures * model.units_per_asset


def parts_to_order_soon(plan: Schedule, diary: Diary) -> set[str]:
    """Ids of the jobs whose part has to be ordered within the day-by-day weeks."""
    claimed: dict[str, int] = defaultdict(int)
    urgent = set()
    for booking in plan.bookings:
        job = booking.job
        if lead_days := diary.lead_days(job):
            claimed[job.component] += job.spare_units
            supply = diary.supply(job.component)[np.clip(booking.start, 0, YEAR_DAYS)]
            needed_from = min(booking.start, diary.day(job.due)) - lead_days
            if claimed[job.component] > supply and needed_from < diary.settings.horizon_days:
                urgent.add(job.id)
    return urgent
