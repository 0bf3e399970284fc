"""The tuned simulator: the reference's results, from event to event.

When a part enters service, the days on which it will fail and pass its thresholds are worked out
at once, a month at a step. It is then filed under those days in three queues, each a calendar of
linked lists, so that the cost of a job does not grow with the farm.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import FloatArray, IntArray, map_threads
from tasks.compiled import njit
from tasks.maintenance.policies.life_cycle.streams import KeyArray
from tasks.maintenance.policies.opportunistic import ledger as books
from tasks.maintenance.policies.opportunistic.ledger import (
    DUE,
    FAILED,
    OPEN,
    TALLY_COLUMNS,
    Books,
    step,
)
from tasks.maintenance.policies.opportunistic.model import (
    CORRECTIVE,
    DISPATCH,
    MONTH_SPAN,
    NEVER,
    OPPORTUNITY,
    SWITCH,
    Farm,
    WindPolicy,
)
from tasks.maintenance.policies.opportunistic.prefetch import prefetch

_CACHE_LINE_BYTES = 64
_PART_DAYS_PER_TASK = 50_000_000
"""Some tens of milliseconds: long beside a thread's hand-over, short enough to share out."""


class Queues(NamedTuple):
    """Circular lists. By queue, a node for each part is followed by a head for each day."""

    after: NDArray[np.uint32]
    before: NDArray[np.uint32]
    oldest: IntArray
    """By queue: no part is filed under an earlier day."""
    fails: NDArray[np.int32]
    crossing: NDArray[np.int32]
    """By part: the days on which it fails, and on which it passes each threshold."""
    fixed_age: IntArray
    """By profile: the age at each threshold, where that does not depend on the birthday."""


def simulate(
    farm: Farm, policy: WindPolicy, keys: KeyArray, ledger: Books | None = None
) -> FloatArray:
    """A row of tallies for each key. `ledger` is left with the last run's log."""
    parts = len(farm.born)
    queues = Queues(
        after=np.empty((3, parts + farm.days), np.uint32),
        before=np.empty((3, parts + farm.days), np.uint32),
        oldest=np.empty(3, np.int64),
        fails=np.empty(parts, np.int32),
        crossing=np.empty((parts, 3), np.int32),
        fixed_age=np.empty((len(farm.steady), 3), np.int64),
    )
    tallies = np.empty((len(keys), TALLY_COLUMNS))
    _run_all(farm, policy, keys, ledger or books.new_ledger(farm), queues, tallies)
    return tallies


def evaluate(
    worlds: Sequence[Farm], policies: Sequence[WindPolicy], keys: KeyArray, threads: int
) -> FloatArray:
    """Tallies by policy, world and run. The keys are shared out evenly among the worlds."""
    by_world = keys.reshape(len(worlds), -1)
    runs = by_world.shape[1]
    batch = max(1, _PART_DAYS_PER_TASK // (len(worlds[0].born) * worlds[0].days))
    tallies = np.empty((len(policies), len(worlds), runs, TALLY_COLUMNS))

    def fill(task: tuple[int, int, slice]) -> None:
        policy, world, some = task
        tallies[task] = simulate(worlds[world], policies[policy], by_world[world, some])

    # World by world, so that its tables stay in the processor's cache.
    tasks = [
        (policy, world, slice(first, first + batch))
        for world in range(len(worlds))
        for policy in range(len(policies))
        for first in range(0, runs, batch)
    ]
    map_threads(fill, tasks, threads)
    return tallies


@njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
def _run_all(
    farm: Farm,
    policy: WindPolicy,
    keys: KeyArray,
    ledger: Books,
    queues: Queues,
    tallies: FloatArray,
) -> None:
    _find_fixed_ages(farm, policy, queues)
    for run in range(len(keys)):
        books.open_books(farm, ledger)
        for queue in range(3):
            queues.oldest[queue] = 0
            for node in range(queues.after.shape[1]):
                queues.after[queue, node] = queues.before[queue, node] = node
        # Typed, since numba would compile the steps again for each literal argument.
        day, fresh = np.int64(0), np.bool_(True)
        for part in range(len(farm.born)):
            _put_in_service(farm, policy, keys[run], ledger, queues, part, day, day, fresh)
        day = _next_call(farm, queues, day)
        while day < farm.days:
            _fetch_ahead(farm, ledger, queues, min(day + 1, farm.days - 1))
            _visit(farm, policy, keys[run], ledger, queues, day)
            day = _next_call(farm, queues, day + 1)
        _close_books(farm, ledger, queues)
        for column in range(TALLY_COLUMNS):
            tallies[run, column] = ledger.tally[column]


@step
def _find_fixed_ages(farm: Farm, policy: WindPolicy, queues: Queues) -> None:
    for profile in range(len(farm.steady)):
        if policy.by_age or farm.steady[profile]:
            mode = farm.profile_mode[profile]
            for level in range(3):
                threshold = policy.thresholds[mode, level]
                if policy.by_age:
                    age = int(np.ceil(min(threshold, NEVER)))
                else:
                    age = _first_age(farm.believed, mode, threshold / farm.multiplier[profile, 0])
                queues.fixed_age[profile, level] = age


@step
def _first_age(table: FloatArray, mode: int, hazard: float) -> int:
    """By bisection. An age beyond the table is beyond the horizon too."""
    young, old = 0, table.shape[1]
    while old - young > 1:
        middle = (young + old) // 2
        young, old = (middle, old) if table[mode, middle] < hazard else (young, middle)
    return old


@step
def _day_of_hazard(
    farm: Farm, table: FloatArray, part: int, born: int, day: int, hazard: float
) -> tuple[int, int, float]:
    """The first morning by which the part has met this much hazard since `day`.

    Also the start of that month and the hazard still to meet then, for a walk that goes on.
    """
    # Unsigned indices spare numba its test for negative ones.
    mode, profile = np.uint64(farm.mode[part]), np.uint64(farm.profile[part])
    so_far, unit = table[mode, np.uint64(day - born)], farm.multiplier_unit[profile]
    hazard /= unit
    for month in range(farm.month_of[farm.past_days + day], len(farm.month_end)):
        end = farm.month_end[np.uint64(month)]
        multiplier = farm.multiplier_count[profile, farm.month_in_cycle[np.uint64(month)]]
        by_end = table[mode, np.uint64(end - born)]
        in_month = multiplier * (by_end - so_far)
        if in_month >= hazard:
            # Count the weeks, then the days, below the mark: no branch to mispredict.
            mark, age = so_far + hazard / multiplier, day - born
            weeks = days = 0
            for ahead in range(8, MONTH_SPAN, 8):
                weeks += table[mode, np.uint64(age + ahead)] < mark
            for ahead in range(1, 8):
                days += table[mode, np.uint64(age + 8 * weeks + ahead)] < mark
            return min(day + 8 * weeks + days + 1, end), day, hazard * unit
        day, so_far, hazard = end, by_end, hazard - in_month
    return NEVER, day, hazard * unit


@step
def _find_crossings(farm: Farm, policy: WindPolicy, queues: Queues, part: int, born: int) -> None:
    mode, profile = farm.mode[part], farm.profile[part]
    if policy.by_age or farm.steady[profile]:
        for level in range(3):
            queues.crossing[part, level] = born + queues.fixed_age[profile, level]
        return
    crossing, day, to_meet, passed = born, born, 0.0, 0.0
    for level in range(3):
        threshold = policy.thresholds[mode, level]
        if threshold == np.inf:
            crossing = NEVER
        elif threshold > passed and crossing != NEVER:
            to_meet += threshold - passed
            crossing, day, to_meet = _day_of_hazard(farm, farm.believed, part, born, day, to_meet)
        passed = threshold
        queues.crossing[part, level] = crossing


@step
def _put_in_service(
    farm: Farm,
    policy: WindPolicy,
    key: np.uint64,
    ledger: Books,
    queues: Queues,
    part: int,
    day: int,
    next_look: int,
    younger: bool,
) -> None:
    born = ledger.born[part]
    if younger:
        _find_crossings(farm, policy, queues, part, born)
    endurance = books.endurance(ledger, key, part)
    queues.fails[part] = fails = _day_of_hazard(farm, farm.actual, part, born, day, endurance)[0]
    if fails < farm.days:
        _file(farm, queues, FAILED, part, fails)
    last_day = min(fails - 1, farm.days - 1, policy.last_day[farm.mode[part]])
    for queue, level in ((OPEN, OPPORTUNITY), (DUE, DISPATCH)):
        seen = max(queues.crossing[part, level], next_look)
        if policy.campaign_days > 1:
            seen += -seen % policy.campaign_days
        if seen <= last_day:
            _file(farm, queues, queue, part, seen)


@step
def _file(farm: Farm, queues: Queues, queue: int, part: int, day: int) -> None:
    head, node = np.uint64(len(farm.born) + day), np.uint64(part)
    last = queues.before[queue, head]
    queues.after[queue, last] = queues.before[queue, head] = node
    queues.before[queue, node], queues.after[queue, node] = last, head


@step
def _unlink(queues: Queues, queue: int, part: int) -> None:
    node = np.uint64(part)
    before, after = queues.before[queue, node], queues.after[queue, node]
    queues.after[queue, before], queues.before[queue, after] = after, before
    queues.after[queue, node] = queues.before[queue, node] = node


@step
def _has_waiting(farm: Farm, queues: Queues, queue: int, day: int) -> bool:
    parts, oldest = len(farm.born), queues.oldest[queue]
    while oldest <= day and queues.after[queue, np.uint64(parts + oldest)] >= parts:
        oldest += 1
    queues.oldest[queue] = oldest
    return oldest <= day


@step
def _next_call(farm: Farm, queues: Queues, day: int) -> int:
    """The first day from `day` on which a part has failed or is due."""
    if _has_waiting(farm, queues, FAILED, day - 1) or _has_waiting(farm, queues, DUE, day - 1):
        return day
    parts = len(farm.born)
    while day < farm.days:
        head = np.uint64(parts + day)
        if min(queues.after[FAILED, head], queues.after[DUE, head]) < parts:
            break
        day += 1
    queues.oldest[FAILED] = queues.oldest[DUE] = day
    return day


@step
def _fetch_ahead(farm: Farm, ledger: Books, queues: Queues, day: int) -> None:
    """Hundreds of turbines outgrow the cache, so tomorrow's parts are fetched during today's."""
    parts, row_bytes = len(farm.born), farm.multiplier_count.strides[0]
    for queue in (FAILED, OPEN):
        part = np.int64(queues.after[queue, parts + day])
        while part < parts:
            row = np.int64(farm.multiplier_count.ctypes.data) + farm.profile[part] * row_bytes
            for offset in range(0, row_bytes + _CACHE_LINE_BYTES - 1, _CACHE_LINE_BYTES):
                prefetch(row + offset)
            prefetch(np.int64(ledger.born.ctypes.data) + part * ledger.born.strides[0])
            prefetch(np.int64(ledger.draw.ctypes.data) + part * ledger.draw.strides[0])
            part = np.int64(queues.after[queue, part])


@step
def _visit(
    farm: Farm, policy: WindPolicy, key: np.uint64, ledger: Books, queues: Queues, day: int
) -> None:
    parts, on_site = len(farm.born), False
    crew = books.free_crew(farm, ledger, day, 0)
    for queue in range(3):
        if (queue == OPEN and not on_site) or not _has_waiting(farm, queues, queue, day):
            continue
        since = queues.oldest[queue]
        part = np.int64(queues.after[queue, parts + since])
        while crew < farm.terms.crews:
            if part >= parts:
                since += 1
                if since > day:
                    break
            elif queue != FAILED and day > policy.last_day[farm.mode[part]]:
                _unlink(queues, queue, part)
            elif books.turbine_is_free(farm, ledger, day, part):
                _work(farm, policy, key, ledger, queues, day, part, queue, since, crew)
                crew, on_site = books.free_crew(farm, ledger, day, crew), True
            else:
                part = np.int64(queues.after[queue, part])
                continue
            part = np.int64(queues.after[queue, parts + since])
    if on_site:
        books.book_visit(farm, ledger, day)


@step
def _work(
    farm: Farm,
    policy: WindPolicy,
    key: np.uint64,
    ledger: Books,
    queues: Queues,
    day: int,
    part: int,
    queue: int,
    since: int,
    crew: int,
) -> None:
    switched = day >= queues.crossing[part, SWITCH]
    job = CORRECTIVE if queue == FAILED else policy.jobs[farm.mode[part], int(switched)]
    books.book_job(farm, ledger, day, part, job, queue, since, crew)
    younger = farm.restoration[farm.mode[part], job] > 0
    other = books.renewed_along(farm, part, job)
    while True:
        for each in range(3):
            _unlink(queues, each, part)
        _put_in_service(farm, policy, key, ledger, queues, part, day, day + 1, younger)
        if other < 0 or queues.fails[other] <= day:
            return
        books.restore(ledger, day, other, 1.0)
        part, other = other, -1


@step
def _close_books(farm: Farm, ledger: Books, queues: Queues) -> None:
    """Failures that no crew reached have stopped their turbines to the end."""
    parts = len(farm.born)
    for since in range(queues.oldest[FAILED], farm.days):
        part = np.int64(queues.after[FAILED, parts + since])
        while part < parts:
            books.book_stop(farm, ledger, part, CORRECTIVE, since, farm.days)
            part = np.int64(queues.after[FAILED, part])
