"""Which components to renew at which visits, for the least cost under a reliability floor.

Tables are indexed [component, origin, interval]. Interval 0 lasts until the first visit, and visit
k opens interval k. Origin 0 is the unit that is there now, and origin k one fitted at visit k, so
[c, k, k] includes the price of that renewal.

Without the floor, each component is a shortest path. With it, a dynamic programme steps through
the decisions of all components, and drops every state that a Lagrangian bound rules out.
"""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.compiled import njit

MOST_STATES = 20_000
_FIRST_STATES = 48
_PRICE_STEPS = 150
_TOLERANCE = 1e-9
_BINS = 256
_GROUP, _GROUP_STATES = 6, 960


@dataclass(frozen=True)
class Selection:
    origins: IntArray
    """[component, interval]. A component is renewed at visit k where its origin is k."""
    cost: float
    bound: float
    """No selection costs less. It equals the cost when that is proved optimal."""


@njit(cache=True, nogil=True)
def _cheapest_paths(
    cost: FloatArray, hazard: FloatArray, prices: FloatArray, to_go: FloatArray, origins: IntArray
) -> float:
    """Fill `to_go[c, s, k]`, the least cost from interval k on for origin s, and the best paths.

    Hazard in interval k costs `prices[k]`.
    """
    components, _, intervals = cost.shape
    total = 0.0
    for c in range(components):
        for k in range(intervals - 1, -1, -1):
            renewal = np.inf if k == intervals - 1 else to_go[c, k + 1, k + 1]
            for s in range(k + 1):
                later = 0.0 if k == intervals - 1 else min(to_go[c, s, k + 1], renewal)
                to_go[c, s, k] = cost[c, s, k] + prices[k] * hazard[c, s, k] + later
        total += to_go[c, 0, 0]
        s = 0
        for k in range(intervals):
            if to_go[c, k, k] < to_go[c, s, k]:
                s = k
            origins[c, k] = s
    return total


def cheapest_origins(cost: FloatArray) -> IntArray:
    """The best renewals where reliability is no limit."""
    cost = np.ascontiguousarray(cost)
    origins = np.zeros((len(cost), cost.shape[2]), dtype=np.int64)
    _cheapest_paths(cost, np.zeros_like(cost), np.zeros(cost.shape[2]), cost.copy(), origins)
    return origins


def along(table: FloatArray, origins: IntArray) -> FloatArray:
    """The table's entries that a selection meets, by component and interval."""
    return np.take_along_axis(table, origins[:, None], axis=1)[:, 0]


@njit(cache=True, nogil=True)
def _hazard_prices(
    cost: FloatArray, hazard: FloatArray, room: FloatArray, ceiling: float
) -> FloatArray:
    """Lagrange multipliers for the floor, by subgradient steps towards a level below `ceiling`."""
    components, _, intervals = cost.shape
    to_go, origins = np.zeros(cost.shape), np.zeros((components, intervals), np.int64)
    prices, best_prices, heading = np.zeros(intervals), np.zeros(intervals), np.zeros(intervals)
    best, reach, stalled = -np.inf, np.inf, 0
    for _ in range(_PRICE_STEPS):
        bound = _cheapest_paths(cost, hazard, prices, to_go, origins)
        length = 0.0
        for k in range(intervals):
            bound -= prices[k] * room[k]
            excess = -room[k]
            for c in range(components):
                excess += hazard[c, origins[c, k], k]
            heading[k] = 0.3 * excess + 0.7 * heading[k] if excess > 0 or prices[k] > 0 else 0.0
            length += heading[k] ** 2
        stalled += 1
        if bound > best:
            best, stalled = bound, 0
            for k in range(intervals):
                best_prices[k] = prices[k]
        if length == 0 or best >= ceiling:
            break
        reach = min(reach, 0.1 * (ceiling - best)) * (0.5 if stalled % 8 == 7 else 1.0)
        for k in range(intervals):
            prices[k] = max(0.0, prices[k] + reach * heading[k] / length)
    return best_prices


@njit(cache=True, nogil=True)
def _thin(excess: FloatArray, count: int, width: int, kept: IntArray) -> tuple[int, float]:
    """Keep at most `width` states with the least excess. Returns how many, and the least lost."""
    low, high = np.inf, -np.inf
    for i in range(count):
        low, high = min(low, excess[i]), max(high, excess[i])
    scale = (_BINS - 1) / max(high - low, 1e-300)
    places = np.zeros(_BINS, np.int64)
    for i in range(count):
        places[int((excess[i] - low) * scale)] += 1
    left = width
    for b in range(_BINS):
        places[b] = min(places[b], left)
        left -= places[b]
    size, lost = 0, np.inf
    for i in range(count):
        b = int((excess[i] - low) * scale)
        if places[b] > 0:
            places[b] -= 1
            kept[size] = i
            size += 1
        else:
            lost = min(lost, excess[i])
    return size, lost


@njit(cache=True, nogil=True)
def _sweep(
    to_go: FloatArray,
    hazard: FloatArray,
    room: FloatArray,
    prices: FloatArray,
    codes: IntArray,
    allowance: float,
    width: int,
    origins: IntArray,
) -> tuple[float, float]:
    """Fill `origins` with the best selection whose excess over the dual bound is within allowance.

    A state is the origin of every component, named by the XOR of their `codes`. Returns the best
    excess, and the least of any state that was dropped for lack of width.
    """
    components, _, intervals = hazard.shape
    steps = np.empty((intervals, components, width), np.int64)
    state = np.zeros((width, components), np.int64)
    state_next = np.zeros((width, components), np.int64)
    excess, used, name = np.zeros(width), np.zeros(width), np.zeros(width, np.int64)
    new_excess, new_used = np.zeros(2 * width), np.zeros(2 * width)
    new_name, new_step = np.zeros(2 * width, np.int64), np.zeros(2 * width, np.int64)
    kept, slots = np.zeros(width, np.int64), np.zeros(4 * width, np.int64)
    size, lost = 1, np.inf
    for k in range(intervals):
        for c in range(components):
            spare = room[k]
            for later in range(c + 1, components):
                spare -= hazard[later, k, k]
            count = _branch(
                (to_go[c], hazard[c], codes[c]),
                (state, excess, used, name),
                (new_step, new_excess, new_used, new_name),
                slots,
                (c, k, size),
                (spare, allowance, prices[k] if c == components - 1 else 0.0),
            )
            if count == 0:
                return np.inf, lost
            size, dropped = _thin(new_excess, count, width, kept)
            lost = min(lost, dropped)
            for i in range(size):
                j = kept[i]
                steps[k, c, i] = new_step[j]
                excess[i], name[i] = new_excess[j], new_name[j]
                used[i] = new_used[j] if c < components - 1 else 0.0
                for other in range(components):
                    state_next[i, other] = state[new_step[j] >> 1, other]
                if new_step[j] & 1:
                    state_next[i, c] = k
            state, state_next = state_next, state
    best = 0
    for i in range(size):
        best = i if excess[i] < excess[best] else best
    least = excess[best]
    for step in range(intervals * components - 1, -1, -1):
        k, c = divmod(step, components)
        origins[c, k] = k * (steps[k, c, best] & 1)
        best = steps[k, c, best] >> 1
    return least, lost


@njit(cache=True, nogil=True)
def _branch(
    tables: tuple[FloatArray, FloatArray, IntArray],
    states: tuple[IntArray, FloatArray, FloatArray, IntArray],
    successors: tuple[IntArray, FloatArray, FloatArray, IntArray],
    slots: IntArray,
    place: tuple[int, int, int],
    limits: tuple[float, float, float],
) -> int:
    """Keep or renew component c at visit k, in every state. Returns the number of successors."""
    to_go, hazard, codes = tables
    state, excess, used, name = states
    new_step, new_excess, new_used, new_name = successors
    c, k, size = place
    spare, allowance, slack_price = limits
    for slot in range(4 * size):
        slots[slot] = -1
    count = 0
    for i in range(size):
        old = state[i, c]
        for renewed in range(2 if k else 1):
            s = k if renewed else old
            total = used[i] + hazard[s, k]
            value = excess[i] + to_go[s, k] - min(to_go[old, k], to_go[k, k])
            value += slack_price * (spare - total)
            if total > spare or not value < allowance:
                continue
            label, j = name[i] ^ codes[old] ^ codes[s], count
            if renewed:  # Only a renewal can make two states the same.
                slot = label % (4 * size)
                while slots[slot] >= 0 and new_name[slots[slot]] != label:
                    slot = (slot + 1) % (4 * size)
                j = slots[slot] = slots[slot] if slots[slot] >= 0 else count
            if j == count or value < new_excess[j]:
                new_step[j], new_name[j] = 2 * i + renewed, label
                new_excess[j], new_used[j] = value, total
                count += j == count
    return count


def select(
    cost: FloatArray,
    hazard: FloatArray,
    room: FloatArray,
    cutoff: float = np.inf,
    most_states: int = MOST_STATES,
) -> Selection | None:
    """The cheapest selection whose hazards add up to at most `room` in every interval.

    None if there is provably none below `cutoff`; where that stays open, the result may be dearer.
    A new unit must not have more hazard than an older one.
    """
    cost, hazard = np.ascontiguousarray(cost), np.ascontiguousarray(hazard)
    components, _, intervals = cost.shape
    room = room + _TOLERANCE
    origins = cheapest_origins(cost)
    if (along(hazard, origins).sum(axis=0) <= room).all():
        least = float(along(cost, origins).sum())
        return Selection(origins, least, least) if least < cutoff else None
    best = np.tile(np.arange(intervals), (components, 1))
    if (along(hazard, best).sum(axis=0) > room).any():
        return None
    ceiling = min(float(along(cost, best).sum()), cutoff)
    codes = np.random.default_rng(0).integers(2**62, size=(components, intervals))
    to_go, width = np.zeros_like(cost), min(_FIRST_STATES, most_states)
    while True:
        # A lower ceiling steers the prices better, so they are found anew for each sweep.
        prices = _hazard_prices(cost, hazard, room, ceiling)
        dual = _cheapest_paths(cost, hazard, prices, to_go, origins) - prices @ room
        allowance = ceiling - dual - _TOLERANCE * abs(ceiling)
        excess, lost = _sweep(to_go, hazard, room, prices, codes, allowance, width, origins)
        if np.isfinite(excess):
            best = np.maximum.accumulate(origins, axis=1)
            ceiling = float(along(cost, best).sum())
        if lost >= min(excess, allowance) or width >= most_states:
            break
        width = min(20 * width, most_states)
    if components > _GROUP and dual + lost < ceiling < cutoff and width > _GROUP_STATES:
        best = _polished(cost, hazard, room - _TOLERANCE, best)
    total = float(along(cost, best).sum())
    bound = min(total, dual + lost) if lost < min(excess, allowance) else total
    return Selection(best, total, bound) if bound < cutoff else None


def _polished(
    cost: FloatArray, hazard: FloatArray, room: FloatArray, origins: IntArray
) -> IntArray:
    """Where the search ran out of width, solve small groups again with the others held."""
    random, origins = np.random.default_rng(0), origins.copy()
    for _ in range(4 * len(cost)):
        group, held = np.split(random.permutation(len(cost)), [_GROUP])
        left = room - along(hazard[held], origins[held]).sum(axis=0)
        now = float(along(cost[group], origins[group]).sum())
        better = select(cost[group], hazard[group], left, now, _GROUP_STATES)
        if better and better.cost < now:
            origins[group] = better.origins
    return origins
