"""Design and maintenance under one objective, with θ and R* together (Sa'ad, 4.3).

A kWh lost to downtime is worth only the shortage that it causes, which depends on the design and
the month. The design in turn must carry the stops of the schedule, and pay for its own repairs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from schemas.base import Technology
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.maintenance.policies.monthly.intervals import Reliability
from tasks.maintenance.policies.monthly.ledger import Costs, Ledger, Tariff
from tasks.maintenance.policies.monthly.selection import MOST_STATES
from tasks.maintenance.policies.monthly.spacing import plan_periodic
from tasks.maintenance.policies.monthly.visits import Schedule, VisitSearch
from tasks.plant.calendar import HOURS_PER_YEAR, MONTH_STARTS, monthly_sums
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.dispatch import trace
from tasks.sizing.outages import Stop, availability
from tasks.sizing.problem import Problem
from tasks.sizing.report import cost_parts
from tasks.sizing.search import Solution, appraise, optimise
from tasks.sizing.site import SiteProblem

_PROBE_EVERY_DAYS = 7
_MOST_TOP_UPS = 3
_TRIALS = 150
_WORTHLESS = dict.fromkeys(TECHNOLOGIES, np.zeros(12))


@dataclass(frozen=True)
class JointPlan:
    """A design with its schedule. Costs are per year."""

    solution: Solution
    """The design, dispatched with the outages that the schedule leaves and the stops it makes."""
    problem: Problem
    search: VisitSearch
    schedule: Schedule
    costs: Costs
    cost_parts: dict[str, float]

    @property
    def cost_per_year(self) -> float:
        return round(sum(self.cost_parts.values()), 2)


def shortage_per_lost_kwh(problem: Problem, design: IntArray, side: int, kw: float) -> FloatArray:
    """By calendar month: how much of what `kw` of plant loses in a day's stop becomes shortage."""
    years, size = problem.years, problem.sizes(design)
    share = min(kw / max(size[side], 1e-9), 1.0)
    shortage = -_PROBE_EVERY_DAYS * trace(size, years, problem.battery).shortage_kwh
    for first in range(_PROBE_EVERY_DAYS):
        yields = years.yields.copy()
        yields[side] *= 1 - share * (np.arange(HOURS_PER_YEAR) // 24 % _PROBE_EVERY_DAYS == first)
        shortage += trace(size, replace(years, yields=yields), problem.battery).shortage_kwh
    lost = years.weights @ monthly_sums(years.yields[side]) * size[side] * share
    return np.clip(years.weights @ monthly_sums(shortage) / np.maximum(lost, 1e-9), 0, 1)


@dataclass(frozen=True)
class JointSearch:
    site: SiteProblem
    ledger_of: Callable[[FloatArray], Ledger]
    """The installed plant with so many kW of new panels and turbines."""
    tariff: Tariff
    """With lost energy at its sale price."""

    def plans(self, sized: IntArray) -> tuple[JointPlan, JointPlan]:
        """Sizing first and maintenance after; then the best joint plan, which is never dearer."""
        sequential = self._settled(sized, jointly=False)
        joint = self._settled(sized, jointly=True)
        candidates = [sequential, joint]
        repaired = replace(joint.problem, repairs_per_kw_year=self._repairs_per_new_kw())
        design = optimise(repaired, start=joint.solution.design).design
        if (design != joint.solution.design).any() and self._ledger(design).parts:
            candidates.append(self._settled(design, jointly=True))
        as_sound = [
            plan
            for plan in candidates
            if (
                plan.solution.feasible
                or plan.solution.service_rate >= sequential.solution.service_rate
            )
            and len(plan.schedule.out_of_reach) <= len(sequential.schedule.out_of_reach)
        ]
        return sequential, min(as_sound, key=lambda plan: plan.cost_per_year)

    def _ledger(self, design: IntArray) -> Ledger:
        return self.ledger_of((design * self.site.problem.unit)[:2])

    def _repairs_per_new_kw(self) -> tuple[float, float]:
        """What a kW of new panels, and one of new turbines, costs to maintain in a year."""
        ledger = self.ledger_of(np.ones(2))
        ledger = replace(ledger, units=[unit for unit in ledger.units if not unit.installed])
        per_kw = dict.fromkeys(TECHNOLOGIES, 0.0)
        if ledger.parts:
            plan = plan_periodic(ledger, ledger.costs(replace(self.tariff, lost_kwh=_WORTHLESS)))
            for part, cost in zip(
                ledger.parts, plan.curves.min(axis=1) * ledger.counts, strict=True
            ):
                per_kw[part.model.technology] += ledger.timeline.per_year(cost)
        return per_kw["pv"], per_kw["wind"]

    def _settled(self, design: IntArray, jointly: bool) -> JointPlan:
        """The design with its schedule, enlarged if the planned stops take it below θ."""
        plan = self._scheduled(design, jointly)
        for _ in range(_MOST_TOP_UPS):
            if plan.solution.feasible:
                break
            larger = optimise(plan.problem.at_least(plan.solution.design))
            if not larger.feasible:
                break
            plan = self._scheduled(larger.design, jointly)
        return plan

    def _scheduled(self, design: IntArray, jointly: bool) -> JointPlan:
        ledger, clean = self._ledger(design), self.site.without_outages
        caused = {
            technology: shortage_per_lost_kwh(clean, design, side, min(ratings))
            for side, technology in enumerate(TECHNOLOGIES)
            if (ratings := [u.rated_kw for u in ledger.units if u.technology == technology])
        }
        sales = {t: share * self.tariff.lost_kwh[t] for t, share in caused.items()}
        shortage = {t: share * clean.settings.shortage_price for t, share in caused.items()}
        costs = ledger.costs(
            replace(self.tariff, lost_kwh={t: sales[t] + shortage[t] for t in caused})
        )
        search = VisitSearch(
            Reliability(ledger),
            costs if jointly else ledger.costs(self.tariff),
            ledger.settings.min_reliability,
            MOST_STATES // 20,
        )
        schedule = search.best()
        if jointly:
            schedule = search.placed_freely(schedule, max(10, _TRIALS - len(ledger.renewable) // 4))
        renewals = search.renewals(schedule)

        def by_part(priced: Costs) -> FloatArray:
            spent = ledger.spent(priced, renewals, ledger.horizon).sum(axis=1)
            return spent * ledger.counts * ledger.timeline.per_year(1)

        def energy(lost_kwh: dict[Technology, FloatArray]) -> float:
            return (
                by_part(ledger.costs(replace(self.tariff, lost_kwh=lost_kwh))).sum() - direct.sum()
            )

        direct = by_part(ledger.costs(replace(self.tariff, lost_kwh=_WORTHLESS)))
        visits = ledger.timeline.per_year(costs.visit[list(schedule.visits)].sum())
        parts = cost_parts(clean, design)
        parts["shortage"] = round(parts["shortage"] + energy(shortage), 2)
        parts["lost_sales"] = round(energy(sales), 2)
        parts["maintenance"] = round(direct.sum() + visits, 2)
        problem = self._with_schedule(ledger, renewals)
        return JointPlan(appraise(problem, design), problem, search, schedule, costs, parts)

    def _with_schedule(self, ledger: Ledger, renewals: BoolArray) -> Problem:
        """Outages shrink with the failures that the schedule avoids, and its stops come on top."""
        clean, horizon = self.site.without_outages, ledger.horizon
        if not clean.settings.outages or not renewals[:, :horizon].any():
            return self.site.problem
        hours = ledger.downtime.failure[:, 0] * ledger.counts
        before, after = (
            hours * ledger.failures(r)[:, :horizon].sum(axis=1) for r in (None, renewals)
        )
        running = []
        for technology in TECHNOLOGIES:
            rows = np.array([part.model.technology == technology for part in ledger.parts])
            scale = after[rows].sum() / before[rows].sum() if before[rows].any() else 1.0
            stops = _planned_stops(
                ledger, renewals * rows[:, None], technology, self.site.work_starts
            )
            outages = self.site.outages.get(technology, ())
            running.append(availability(outages, len(clean.load_kwh), scale, stops))
        return clean.with_yields(clean.years.yields * np.array(running))


def _planned_stops(
    ledger: Ledger, renewals: BoolArray, technology: Technology, work_starts: int
) -> list[Stop]:
    """Those of the coming year, one after another from each visit's first morning."""
    plant_kw = sum(u.rated_kw * u.count for u in ledger.units if u.technology == technology)
    stops = []
    for month in range(min(ledger.horizon, 12)):
        hour = float(MONTH_STARTS[ledger.timeline.month_of_year[month]] + work_starts)
        for row in np.flatnonzero(renewals[:, month]):
            model, unit = ledger.parts[row].model, ledger.units[ledger.unit_of[row]]
            hours = model.preventive.downtime_hours * model.units_per_asset * max(unit.count, 1)
            share = model.output_share_per_unit * unit.rated_kw * min(unit.count, 1) / plant_kw
            stops.append(Stop(hour, hours, share))
            hour += hours
    return stops
