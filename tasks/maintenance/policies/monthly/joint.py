"""Design and maintenance under one objective, with θ and R* together (Sa'ad, 4.3).

A kWh lost to downtime is worth only the shortage, fuel or imports that it causes, which depend on
the design and the month. The design in turn must carry the stops of the schedule, and pay for its
own repairs.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from schemas.base import Technology
from tasks.arrays import BoolArray, FloatArray
from tasks.maintenance.policies.monthly.intervals import Reliability
from tasks.maintenance.policies.monthly.ledger import Costs, PartLedger, Tariff
from tasks.maintenance.policies.monthly.selection import MOST_STATES
from tasks.maintenance.policies.monthly.spacing import plan_periodic
from tasks.maintenance.policies.monthly.visits import VisitPlan, VisitSearch
from tasks.plant.calendar import MONTH_STARTS
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.appraisal import cost_parts
from tasks.sizing.lost_energy import LostKwh, lost_kwh
from tasks.sizing.offers import Counts
from tasks.sizing.outages import PlannedStop, availability
from tasks.sizing.problem import Problem, Solution
from tasks.sizing.search.optimum import optimise
from tasks.sizing.site import SiteProblem

_WORTH_A_CHANGE = 0.005
"""Repairs are estimates, so another design must save this share of the cost to be preferred."""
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
    schedule: VisitPlan
    costs: Costs
    cost_parts: dict[str, float]

    @property
    def cost_per_year(self) -> float:
        return round(sum(self.cost_parts.values()), 2)


class PassedOver(NamedTuple):
    """A design that seems cheaper with repairs than the chosen one."""

    design: Counts
    saving_per_year: float
    on_assumed_repairs: bool
    """Else it saves too little."""


@dataclass(frozen=True)
class JointChoice:
    sequential: JointPlan
    """Sizing first and maintenance after."""
    best: JointPlan | None
    """Never dearer than that. None where it is best to have nothing that needs maintenance."""
    design: Counts
    cost_per_year: float
    passed_over: PassedOver | None = None


@dataclass(frozen=True)
class JointSearch:
    site: SiteProblem
    ledger_of: Callable[[Mapping[str, float]], PartLedger]
    """The installed plant with so many kW of new panels and turbines."""
    tariff: Tariff
    """With lost energy at its sale price."""
    _lost: dict[object, dict[Technology, LostKwh]] = field(default_factory=dict)

    def choice(self, sized: Counts) -> JointChoice:
        sequential = self._settled(sized, jointly=False)

        def as_sound(solution: Solution, plan: JointPlan | None) -> bool:
            serves = solution.feasible or solution.service_rate >= sequential.solution.service_rate
            failing = len(plan.schedule.out_of_reach) if plan else 0
            return serves and failing <= len(sequential.schedule.out_of_reach)

        joint = self._settled(sized, jointly=True)
        pays = as_sound(joint.solution, joint) and joint.cost_per_year < sequential.cost_per_year
        best = joint if pays else sequential
        kept = JointChoice(sequential, best, best.solution.design, best.cost_per_year)
        repairs, known = self._repairs_per_new_kw()
        repaired = replace(joint.problem, repairs_per_kw_year=repairs)
        found = optimise(repaired, joint.solution.design, rough=not repaired.convex)
        if found.design == joint.solution.design:
            return kept
        plan = self._settled(found.design, True) if self._ledger(found.design).parts else None
        found, cost = (plan.solution, plan.cost_per_year) if plan else (found, found.cost_per_year)
        saving = best.cost_per_year - cost
        if saving <= 0 or found.design == kept.design or not as_sound(found, plan):
            return kept
        before, after = (repaired.added(design) for design in (kept.design, found.design))
        assumed = sum(abs(after[t] - before[t]) * (repairs[t] - 2 * known[t]) for t in known) > 0
        if assumed or saving <= _WORTH_A_CHANGE * abs(best.cost_per_year):
            return replace(kept, passed_over=PassedOver(found.design, saving, assumed))
        return JointChoice(sequential, plan, found.design, cost)

    def _ledger(self, design: Counts) -> PartLedger:
        return self.ledger_of(self.site.problem.added(design))

    def _repairs_per_new_kw(self) -> tuple[dict[Technology, float], dict[Technology, float]]:
        """What a kW of new panels, and one of new turbines, costs to maintain in a year.

        Then the part of it whose law or prices come from the site, and not from the catalogue.
        """
        ledger = self.ledger_of(dict.fromkeys(TECHNOLOGIES, 1.0))
        ledger = replace(ledger, units=[unit for unit in ledger.units if not unit.installed])
        per_kw, known = dict.fromkeys(TECHNOLOGIES, 0.0), dict.fromkeys(TECHNOLOGIES, 0.0)
        if ledger.parts:
            plan = plan_periodic(ledger, ledger.costs(replace(self.tariff, lost_kwh=_WORTHLESS)))
            for part, cost in zip(
                ledger.parts, plan.curves.min(axis=1) * ledger.counts, strict=True
            ):
                model, yearly = part.model, ledger.timeline.per_year(cost)
                per_kw[model.technology] += yearly
                if model.basis != "assumed" or not model.costs_assumed:
                    known[model.technology] += yearly
        return per_kw, known

    def _settled(self, design: Counts, jointly: bool) -> JointPlan:
        """The design with its schedule, enlarged if the planned stops take it below θ."""
        plan = self._scheduled(design, jointly)
        for _ in range(_MOST_TOP_UPS):
            if plan.solution.feasible:
                break
            problem, short = plan.problem, plan.solution.design
            larger = optimise(problem.at_least(short), short, rough=not problem.convex)
            if not larger.feasible:
                break
            plan = self._scheduled(larger.design, jointly)
        return plan

    def _lost_kwh(self, design: Counts) -> dict[Technology, LostKwh]:
        if (key := tuple(design.items())) not in self._lost:
            clean, units = self.site.without_outages, self._ledger(design).units
            self._lost[key] = {
                technology: lost_kwh(clean, clean.appraise(design), technology, min(ratings))
                for technology in TECHNOLOGIES
                if (ratings := [unit.rated_kw for unit in units if unit.technology == technology])
            }
        return self._lost[key]

    def _scheduled(self, design: Counts, jointly: bool) -> JointPlan:
        ledger, clean = self._ledger(design), self.site.without_outages
        lost = self._lost_kwh(design)
        sales = {t: each.shortage_share * self.tariff.lost_kwh[t] for t, each in lost.items()}
        shortage = {t: e.shortage_share * clean.settings.shortage_price for t, e in lost.items()}
        supply = {t: each.supply_cost for t, each in lost.items()}
        costs = ledger.costs(
            replace(self.tariff, lost_kwh={t: sales[t] + shortage[t] + supply[t] for t in lost})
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

        def energy(prices: dict[Technology, FloatArray]) -> float:
            return by_part(ledger.costs(replace(self.tariff, lost_kwh=prices))).sum() - direct.sum()

        direct = by_part(ledger.costs(replace(self.tariff, lost_kwh=_WORTHLESS)))
        visits = ledger.timeline.per_year(costs.visit[list(schedule.visits)].sum())
        parts = cost_parts(clean, clean.appraise(design))
        parts["shortage"] = round(parts["shortage"] + energy(shortage), 2)
        parts["lost_sales"] = round(energy(sales), 2)
        if not clean.convex:
            parts["replacement_energy"] = round(energy(supply), 2)
        parts["maintenance"] = round(direct.sum() + visits, 2)
        problem = self._with_schedule(ledger, renewals)
        return JointPlan(problem.appraise(design), problem, search, schedule, costs, parts)

    def _with_schedule(self, ledger: PartLedger, renewals: BoolArray) -> Problem:
        """Outages shrink with the failures that the schedule avoids, and its stops come on top."""
        clean, horizon = self.site.without_outages, ledger.horizon
        if not clean.settings.outages or not renewals[:, :horizon].any():
            return self.site.problem
        hours = ledger.downtime.failure[:, 0] * ledger.counts
        before, after = (
            hours * ledger.failures(r)[:, :horizon].sum(axis=1) for r in (None, renewals)
        )
        running = {}
        for technology in TECHNOLOGIES:
            rows = np.array([part.model.technology == technology for part in ledger.parts])
            scale = after[rows].sum() / before[rows].sum() if before[rows].any() else 1.0
            stops = _planned_stops(
                ledger, renewals * rows[:, None], technology, self.site.work_starts
            )
            outages = self.site.outages.get(technology, ())
            running[technology] = availability(outages, len(clean.years.weights), scale, stops)
        return clean.with_yields({t: clean.years.yields[t] * up for t, up in running.items()})


def _planned_stops(
    ledger: PartLedger, renewals: BoolArray, technology: Technology, work_starts: int
) -> list[PlannedStop]:
    """Those of the coming year, one after another from each visit's first morning."""
    plant_kw = sum(u.rated_kw * u.count for u in ledger.units if u.technology == technology)
    stops = []
    for month in range(min(ledger.horizon, 12)):
        hour = float(MONTH_STARTS[ledger.timeline.month_of_year[month]] + work_starts)
        for row in np.flatnonzero(renewals[:, month]):
            model, unit = ledger.parts[row].model, ledger.units[ledger.unit_of[row]]
            hours = model.preventive.downtime_hours * model.units_per_asset * max(unit.count, 1)
            share = model.output_share_per_unit * unit.rated_kw * min(unit.count, 1) / plant_kw
            stops.append(PlannedStop(hour, hours, share))
            hour += hours
    return stops
