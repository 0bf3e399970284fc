"""Selective maintenance of a fleet: the months of the visits, and the renewals at each.

Visits are planned over the horizon. Beyond it each part follows its own best renewals to the end
of the site's life, so that a renewal is credited with all that it saves.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.compiled import njit
from tasks.maintenance.policies.monthly.intervals import (
    Reliability,
    Visits,
    accumulated,
    by_interval,
)
from tasks.maintenance.policies.monthly.ledger import Costs, PartLedger
from tasks.maintenance.policies.monthly.selection import (
    MOST_STATES,
    along,
    cheapest_origins,
    select,
)

_SPACINGS_MONTHS = (24, 12, 6, 4, 3, 2, 1)
QUICK_STATES = 48
_ROUNDING = 1e-9


@dataclass(frozen=True)
class VisitPlan:
    visits: Visits
    origins: IntArray
    """Of each renewable part in each interval, as `selection` counts them."""
    value: float
    """The objective, less the cost of the parts that do not wear out."""
    gap: float = 0.0
    """How much of that a search without limits might save."""
    forced: tuple[int, ...] = ()
    """The units whose renewals R* has changed."""
    out_of_reach: tuple[int, ...] = ()
    """The units that no renewals could bring up to R*."""


def even_visits(ledger: PartLedger) -> list[Visits]:
    """Evenly spaced on the calendar, so that they do not recede; with and without one now."""
    patterns: list[Visits] = [(), (0,)]
    for spacing in _SPACINGS_MONTHS:
        even = tuple(range(-ledger.timeline.calendar_month % spacing, ledger.horizon, spacing))
        patterns += [even, tuple(sorted({0, *even}))]
    return [p for p in dict.fromkeys(patterns) if len(p) <= ledger.settings.max_visits]


@njit(cache=True, nogil=True)
def _beyond_horizon(
    aged: FloatArray, fresh: FloatArray, weight: FloatArray, renewal: FloatArray, horizon: int
) -> tuple[FloatArray, IntArray]:
    """The least cost from the horizon on, and the next renewal's month, by part and origin.

    Origin 0 is the unit that is there now, and origin j + 1 one fitted in month j.
    """
    parts, months = aged.shape
    cost, following = np.zeros((parts, months + 1)), np.zeros((parts, months + 1), np.int64)
    for p in range(parts):
        for origin in range(months, -1, -1):
            fitted = origin - 1
            worn = aged[p] if origin == 0 else fresh[p]
            so_far, least, best = 0.0, np.inf, months
            for month in range(max(fitted, horizon), months):
                total = so_far + renewal[p, month] + cost[p, month + 1]
                if month > fitted and total < least:
                    least, best = total, month
                so_far += worn[month - max(fitted, 0)] * weight[p, month]
            cost[p, origin] = min(least, so_far)
            following[p, origin] = best if least < so_far else months
    return cost, following


@dataclass(frozen=True)
class _Draft:
    """The best renewals for some visits before R* is imposed, and what imposing it takes."""

    schedule: VisitPlan
    cost: FloatArray
    hazard: FloatArray
    room: FloatArray


@dataclass(frozen=True)
class VisitSearch:
    reliability: Reliability
    costs: Costs
    floor: float
    most_states: int = MOST_STATES

    @property
    def ledger(self) -> PartLedger:
        return self.reliability.ledger

    @cached_property
    def _tables(self) -> tuple[FloatArray, FloatArray, IntArray]:
        ledger, rows = self.ledger, self.ledger.renewable
        aged, fresh = ledger.aged[rows], ledger.fresh[rows]
        weight = self.costs.failure[rows] * ledger.season[rows]
        renewal = self.costs.renewal[rows] + self.costs.visit
        arrays = map(np.ascontiguousarray, (aged, fresh, weight, renewal))
        within = accumulated(aged, fresh, weight[:, : ledger.horizon])
        beyond, following = _beyond_horizon(*arrays, ledger.horizon)
        return within, beyond, following

    def with_floor(self, floor: float) -> Self:
        """The cost tables do not depend on R*, and carry over."""
        search = replace(self, floor=floor, most_states=QUICK_STATES)
        search.__dict__["_tables"] = self._tables
        return search

    def _draft(self, visits: Visits) -> _Draft:
        ledger, rows = self.ledger, self.ledger.renewable
        within, beyond, _ = self._tables
        cost, turns = by_interval(within, visits), np.arange(1, len(visits) + 1)
        cost[:, turns, turns] += self.costs.renewal[rows[:, None], np.array(visits, dtype=np.int64)]
        cost[:, :, -1] += beyond[:, np.array([-1, *visits]) + 1]
        cost *= ledger.counts[rows, None, None]
        origins = cheapest_origins(cost)
        value = float(along(cost, origins).sum())
        if not self.floor:
            # With no reliability to confirm, a visit without work is not made.
            made = np.isin(turns, origins)
            visits = tuple(np.compress(made, visits).tolist())
            origins = np.cumsum([0, *made])[origins[:, np.array([True, *made])]]
            value += self.costs.visit[list(visits)].sum()
            return _Draft(VisitPlan(visits, origins, value), *np.empty((3, 0)))
        hazard, kept = self.reliability.tables(visits)
        kept[rows] = 0
        room = -math.log(self.floor) - self.reliability.by_unit(kept)
        least, drafted = (
            (self.reliability.by_unit(table, rows) > room + _ROUNDING).any(axis=1)
            for table in (np.diagonal(hazard, axis1=1, axis2=2), along(hazard, origins))
        )
        schedule = VisitPlan(
            visits,
            origins,
            value + self.costs.visit[list(visits)].sum(),
            forced=tuple(np.flatnonzero(drafted & ~least).tolist()),
            out_of_reach=tuple(np.flatnonzero(least).tolist()),
        )
        return _Draft(schedule, cost, hazard, room)

    def _imposed(self, draft: _Draft, cutoff: float, states: int) -> tuple[VisitPlan | None, float]:
        """The draft with R* kept by every unit that can, if below `cutoff`; and a lower bound."""
        schedule = draft.schedule
        origins, value, gap = schedule.origins.copy(), schedule.value, 0.0
        unit_of = self.ledger.unit_of[self.ledger.renewable]
        states = max(states // max(len(schedule.forced), 1), QUICK_STATES)
        for unit in schedule.forced:
            if value >= cutoff:
                break
            rows = unit_of == unit
            cost = draft.cost[rows]
            value -= along(cost, origins[rows]).sum()
            found = select(cost, draft.hazard[rows], draft.room[unit], cutoff - value, states)
            if found is None:
                return None, cutoff - gap
            origins[rows], value = found.origins, value + found.cost
            gap += found.cost - found.bound
        better = replace(schedule, origins=origins, value=value) if value < cutoff else None
        return better, value - gap

    def ranked(self) -> dict[Visits, VisitPlan]:
        """The patterns that were solved, the best first. The others showed no gain."""
        patterns = even_visits(self.ledger)
        if self.floor:
            # So that a floor which the best plan keeps anyway costs nothing.
            patterns.append(self.with_floor(0.0).best().visits)
        drafts = {visits: self._draft(visits) for visits in patterns}
        lost = {visits: len(draft.schedule.out_of_reach) for visits, draft in drafts.items()}
        if min(lost.values()) == len(self.ledger.units):
            free = self.with_floor(0.0).ranked()
            everyone = tuple(range(len(self.ledger.units)))
            return {v: replace(schedule, out_of_reach=everyone) for v, schedule in free.items()}
        # Those that R* disturbs least come first: they are quick, and they bound the others.
        order = sorted(
            (visits for visits in drafts if lost[visits] == min(lost.values())),
            key=lambda v: (len(drafts[v].schedule.forced), -len(v)),
        )
        solved, cutoff, least = {}, math.inf, math.inf
        for visits in order:
            draft = drafts[visits]
            limit = cutoff if draft.schedule.forced else math.inf
            schedule, bound = self._imposed(draft, limit, self.most_states)
            least = min(least, bound)
            if schedule:
                solved[visits], cutoff = schedule, min(cutoff, schedule.value)
        order = sorted(solved, key=lambda v: (solved[v].value, len(v)))
        return {v: replace(solved[v], gap=solved[v].value - least) for v in order}

    def best(self) -> VisitPlan:
        return next(iter(self.ranked().values()))

    def placed_freely(self, start: VisitPlan, trials: int) -> VisitPlan:
        """Move, drop and add single visits for as long as that saves anything."""
        best, tried = start, {start.visits}
        if len(start.out_of_reach) == len(self.ledger.units) and self.floor:
            free = self.with_floor(0.0).placed_freely(replace(start, out_of_reach=()), trials)
            return replace(free, out_of_reach=start.out_of_reach)
        wanted = self._draft(tuple(range(self.ledger.horizon))).schedule
        improved = True
        while improved:
            improved = False
            for visits in _neighbours(best, _working(wanted), self.ledger):
                if visits in tried or len(tried) > trials:
                    continue
                tried.add(visits)
                draft = self._draft(visits)
                if len(draft.schedule.out_of_reach) <= len(start.out_of_reach) and (
                    better := self._imposed(draft, best.value * (1 - _ROUNDING), QUICK_STATES)[0]
                ):
                    best, improved = better, True
                    break
        return best

    def renewals(self, schedule: VisitPlan) -> BoolArray:
        """By part and month, to the end of the site's life."""
        ledger, following = self.ledger, self._tables[2]
        months, fitted = ledger.timeline.months, np.array([-1, *schedule.visits])[schedule.origins]
        marked = np.zeros((len(ledger.parts), months + 1), dtype=bool)
        marked[ledger.renewable[:, None], fitted] = True  # "Never" falls in the spare last column.
        last, rows = fitted[:, -1], np.arange(len(fitted))
        while len(rows):
            last = following[rows, last + 1]
            rows, last = rows[last < months], last[last < months]
            marked[ledger.renewable[rows], last] = True
        return marked[:, :months]


def _working(schedule: VisitPlan) -> list[int]:
    return [month for k, month in enumerate(schedule.visits, 1) if (schedule.origins == k).any()]


def _neighbours(schedule: VisitPlan, wanted: Sequence[int], ledger: PartLedger) -> Iterator[Visits]:
    """Only visits with work move. The others keep to the calendar, or they would never come."""
    visits, working = set(schedule.visits), _working(schedule)
    options = [visits - {month} for month in schedule.visits]
    for shift in (1, -1, 2, -2, 3, -3, 4, -4, 5, -5, 6, -6):
        options += [visits - {month} | {month + shift} for month in working]
    options += [visits | {month} for month in wanted]
    for option in options:
        if len(option) <= ledger.settings.max_visits and option <= set(range(ledger.horizon)):
            yield tuple(sorted(option))
