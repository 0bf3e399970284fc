"""Choose a start day for each job: a mixed-integer program, solved by HiGHS.

With x_o = 1 where option o (a job on a start day) is taken, z_j = 1 where job j is left out,
y_d = 1 where a visit is made on day d, and s_d the demand that stops leave unmet:

    minimise    Σ cost_o·x_o + Σ skip_j·z_j + Σ visit_d·y_d + premium·Σ s_d
    such that   Σ_{o of j} x_o + z_j = 1
                Σ usage_ro·x_o ≤ limit_r                  crew hours and spares
                x_o ≤ y_d                                 for the options that start on d
                Σ_{o on d} margin_o·x_o ≥ visit_d·y_d     every visit pays for itself
                Σ lost_do·x_o − s_d ≤ surplus_d

The search ends at a gap or a count of nodes, never at a time, so its result can be repeated.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from tasks.arrays import BoolArray, FloatArray, IntArray

LEFT_OUT = -1
_EXACT_OPTIONS = 160
_EXACT_SEARCH = {"mip_rel_gap": 1e-7, "node_limit": 100}
_QUICK_SEARCH = {"mip_rel_gap": 0.05, "node_limit": 1}
_HOLD_FACTOR = 10
# Where more than this share of the orders would move at once, each move must gain more.
_RESHUFFLE_SHARE = 0.05
_RESHUFFLE_FACTOR = 4
_DIVES = 6
_SPARE_OPTIONS = 6
_TOLERANCE = 1e-6
_POLISH_ROUNDS = 4


@dataclass(frozen=True)
class Program:
    job: IntArray
    """For each option, in order of their jobs."""
    day: IntArray
    cost: FloatArray
    margin: FloatArray
    """What it can pay towards the visit."""
    stays: BoolArray
    """It is the job's day in the previous plan."""
    usage: FloatArray
    """Resources by options. The first rows are the crew hours of each day."""
    limit: FloatArray
    skip_cost: FloatArray
    """For each job: the penalty for leaving it out."""
    later_cost: FloatArray
    """For each job: what leaving it out would really cost."""
    move_cost: FloatArray
    """For each job: what `cost` charges for leaving its day."""
    visit_cost: FloatArray
    """For each day; zero where a crew comes anyway."""
    lost_kwh: FloatArray
    """Days by options. It has no rows where the site serves no load."""
    surplus_kwh: FloatArray
    shortage_premium_per_kwh: float = 0.0

    def total(self, choice: IntArray) -> float:
        """The objective for one option or `LEFT_OUT` per job; infinite if that breaks a limit."""
        taken = choice[choice != LEFT_OUT]
        days = np.unique(self.day[taken])
        paid = np.bincount(self.day[taken], self.margin[taken], len(self.visit_cost))
        over = self.usage[:, taken].sum(axis=1) > self.limit + _TOLERANCE
        if over.any() or (paid[days] < self.visit_cost[days] - _TOLERANCE).any():
            return np.inf
        unmet = np.maximum(self.lost_kwh[:, taken].sum(axis=1) - self.surplus_kwh, 0.0)
        return float(
            self.cost[taken].sum()
            + self.skip_cost[choice == LEFT_OUT].sum()
            + self.visit_cost[days].sum()
            + self.shortage_premium_per_kwh * unmet.sum()
        )


def solve(program: Program) -> IntArray:
    """The option taken for each job, or `LEFT_OUT`."""
    everything = np.ones(len(program.job), dtype=np.bool_)
    if not program.stays.any():
        return _search(program, everything)
    # Orders move only for what that really gains, not to squeeze in work that could follow later.
    # A search that stops at a gap must also beat leaving them alone.
    frank = replace(program, skip_cost=program.later_cost)
    placed_before = np.isin(program.job, program.job[program.stays])
    unmoved = _search_around(program, program.stays, placed_before)
    moved = _search(frank, everything)
    kept = [np.isin(np.flatnonzero(program.stays), each).sum() for each in (unmoved, moved)]
    if kept[0] - kept[1] > max(1, _RESHUFFLE_SHARE * kept[0]):
        dearer = (
            (_RESHUFFLE_FACTOR - 1) * program.move_cost * np.bincount(program.job, program.stays)
        )
        cost = frank.cost + dearer[program.job] * ~program.stays
        frank = replace(frank, cost=cost, skip_cost=frank.skip_cost + dearer)
        moved = _search(frank, everything)
    if frank.total(moved) >= frank.total(unmoved) - _TOLERANCE:
        return unmoved
    return _search_around(program, np.isin(np.arange(len(program.job)), moved), placed_before)


def _search_around(program: Program, options: BoolArray, placed_before: BoolArray) -> IntArray:
    """Earlier orders keep these options wherever they can, and other jobs fill the gaps."""
    held = options & placed_before
    skip_cost = program.skip_cost.copy()
    skip_cost[program.job[held]] += _HOLD_FACTOR * skip_cost.max()
    return _search(replace(program, skip_cost=skip_cost), held | ~placed_before)


def _search(program: Program, allowed: BoolArray) -> IntArray:
    """Exact where few options are open. Otherwise the relaxation settles most jobs first."""
    choice = np.full(len(program.skip_cost), LEFT_OUT, dtype=np.int64)
    options = np.flatnonzero(allowed)
    search = _EXACT_SEARCH
    if len(options) > _EXACT_OPTIONS:
        search = _QUICK_SEARCH
        options = _narrow(program, options)
    if options.size and (shares := _highs(program, options, search, whole=True)) is not None:
        taken = options[shares > 0.5]
        choice[program.job[taken]] = taken
    return _polish(program, _repair(program, choice))


def _narrow(program: Program, options: IntArray) -> IntArray:
    """The options that the linear relaxation uses and, for each job that it splits, the cheapest
    others on the days of its visits."""
    shares = np.zeros(len(options))
    for dives_left in reversed(range(_DIVES)):
        if (relaxed := _highs(program, options, _QUICK_SEARCH, whole=False)) is None:
            return options[:0]
        shares = relaxed
        visit = (program.visit_cost == 0) * 1.0
        np.maximum.at(visit, program.day[options], shares)
        partial = np.flatnonzero((visit > _TOLERANCE) & (visit < 1 - _TOLERANCE))
        if not dives_left or len(partial) < 2:
            break
        # Fractions of visits make the search slow, so the likeliest are settled first.
        likeliest = partial[np.argsort(-visit[partial], kind="stable")][: len(partial) // 4 + 1]
        visit_cost = program.visit_cost.copy()
        visit_cost[likeliest] = 0.0
        program = replace(program, visit_cost=visit_cost)
    used = shares > _TOLERANCE
    job, day = program.job[options], program.day[options]
    visited = np.isin(day, day[used]) | (program.visit_cost[day] == 0)
    for split in np.unique(job[used & (shares < 1 - _TOLERANCE)]):
        others = np.flatnonzero((job == split) & visited)
        cheapest = np.argsort(program.cost[options[others]], kind="stable")[:_SPARE_OPTIONS]
        used[others[cheapest]] = True
    return options[used]


def _highs(
    program: Program, options: IntArray, search: dict[str, float], *, whole: bool
) -> FloatArray | None:
    """How much of each option is taken, or None if the search found nothing within its limits."""
    jobs, job = np.unique(program.job[options], return_inverse=True)
    days, day = np.unique(program.day[options], return_inverse=True)
    count, unmet = len(options), len(program.surplus_kwh)
    of_job = sparse.csr_array((np.ones(count), (job, np.arange(count))))
    on_day = sparse.csr_array((np.ones(count), (day, np.arange(count))))
    visit = program.visit_cost[days]
    pays = np.minimum(program.margin[options], visit[day]) / np.maximum(visit[day], _TOLERANCE)
    usage = program.usage[:, options]
    first_day_hours = on_day * program.usage[program.day[options], options]
    rows: list[tuple[list[Any], float, float | FloatArray]] = [
        ([of_job, sparse.eye_array(len(jobs)), None, None], 1.0, 1.0),
        ([sparse.csr_array(usage), None, None, None], -np.inf, program.limit),
        ([sparse.eye_array(count), None, -on_day.T, None], -np.inf, 0.0),
        # Implied by the two above, but it bounds the search far more tightly.
        ([first_day_hours, None, -sparse.diags_array(program.limit[days]), None], -np.inf, 0.0),
        ([on_day * pays, None, -sparse.diags_array(1.0 * (visit > 0)), None], 0.0, np.inf),
        (
            [sparse.csr_array(program.lost_kwh[:, options]), None, None, -sparse.eye_array(unmet)],
            -np.inf,
            program.surplus_kwh,
        ),
    ]
    # Costs that no choice avoids are taken off, or they would widen the relative gap.
    least = program.skip_cost[jobs].copy()
    np.minimum.at(least, job, program.cost[options])
    objective = [
        program.cost[options] - least[job],
        program.skip_cost[jobs] - least,
        visit,
        np.full(unmet, program.shortage_premium_per_kwh),
    ]
    sizes = [len(part) for part in objective]
    result = milp(
        np.concatenate(objective),
        integrality=np.repeat([whole, False, whole, False], sizes),
        bounds=Bounds(0.0, np.repeat([1.0, 1.0, 1.0, np.inf], sizes)),
        constraints=LinearConstraint(
            sparse.block_array([blocks for blocks, _, _ in rows], format="csr"),
            np.concatenate([np.broadcast_to(low, row[0].shape[0]) for row, low, _ in rows]),
            np.concatenate([np.broadcast_to(high, row[0].shape[0]) for row, _, high in rows]),
        ),
        options=dict(search),
    )
    return None if result.x is None else result.x[:count]


def _repair(program: Program, choice: IntArray) -> IntArray:
    """HiGHS keeps limits only to its tolerance. Leave out whole days until they hold exactly."""
    if np.isfinite(program.total(choice)):
        return choice
    kept = np.full_like(choice, LEFT_OUT)
    day = np.where(choice == LEFT_OUT, LEFT_OUT, program.day[choice])
    for each in np.unique(day):
        trial = np.where(day == each, choice, kept)
        if np.isfinite(program.total(trial)):
            kept = trial
    return kept


def _polish(program: Program, choice: IntArray) -> IntArray:
    """Move or add one job at a time while that gains, most pressing first."""
    edges = np.searchsorted(program.job, np.arange(len(choice) + 1))
    taken = choice[choice != LEFT_OUT]
    room = program.limit - program.usage[:, taken].sum(axis=1)
    spare_kwh = program.surplus_kwh - program.lost_kwh[:, taken].sum(axis=1)
    starts = np.bincount(program.day[taken], minlength=len(program.visit_cost))
    paid = np.zeros(len(program.visit_cost))
    np.add.at(paid, program.day[taken], program.margin[taken])

    def enter(option: int, sign: int) -> None:
        if option != LEFT_OUT:
            room[:] -= sign * program.usage[:, option]
            spare_kwh[:] -= sign * program.lost_kwh[:, option]
            starts[program.day[option]] += sign
            paid[program.day[option]] += sign * program.margin[option]

    def prices(own: slice) -> FloatArray:
        day = program.day[own]
        unmet = np.maximum(program.lost_kwh[:, own] - spare_kwh.clip(0.0)[:, None], 0.0)
        price = program.cost[own] + program.visit_cost[day] * (starts[day] == 0)
        price += program.shortage_premium_per_kwh * unmet.sum(axis=0)
        fits = np.all(program.usage[:, own] <= room[:, None] + _TOLERANCE, axis=0)
        pays = paid[day] + program.margin[own] >= program.visit_cost[day] - _TOLERANCE
        return np.where(fits & pays, price, np.inf)

    for _ in range(_POLISH_ROUNDS):
        before = choice.copy()
        for job in np.argsort(-program.skip_cost, kind="stable"):
            first, now = edges[job], choice[job]
            enter(now, -1)
            day = program.day[now]
            needed = now != LEFT_OUT and starts[day] and paid[day] < program.visit_cost[day]
            if not needed:
                price = np.append(program.skip_cost[job], prices(slice(first, edges[job + 1])))
                best = int(price.argmin())
                if price[best] < price[0 if now == LEFT_OUT else 1 + now - first] - _TOLERANCE:
                    choice[job] = LEFT_OUT if best == 0 else first + best - 1
            enter(choice[job], 1)
        if (choice == before).all():
            break
    return choice
