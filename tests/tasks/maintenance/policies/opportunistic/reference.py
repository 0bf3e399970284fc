"""The plain simulator: every part, every day. It defines what the tuned one must compute.

Each morning shows which parts have failed or passed a threshold. A failure, or a part past its
dispatch threshold, brings the crews, who then fill their day with opportunities. Then all age.
"""

from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray, IntArray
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
    NEVER,
    OPPORTUNITY,
    SWITCH,
    Farm,
    WindPolicy,
)


class Parts(NamedTuple):
    endurance: FloatArray
    """The hazard that each part can still take before it fails."""
    wear: FloatArray
    """What the policy looks at: age, or the believed hazard since the virtual birthday."""
    since: IntArray
    """By queue and part: the day on which it began to wait."""
    ticket: IntArray
    """Of two parts that began to wait on one day, the one worked on longer ago goes first."""


def simulate(
    farm: Farm, policy: WindPolicy, keys: KeyArray, ledger: Books | None = None
) -> FloatArray:
    """A row of tallies for each key. `ledger` is left with the last run's log."""
    count = len(farm.born)
    parts = Parts(
        np.zeros(count), np.zeros(count), np.zeros((3, count), np.int64), np.zeros(count, np.int64)
    )
    tallies = np.empty((len(keys), TALLY_COLUMNS))
    ledger = ledger or books.new_ledger(farm)
    for run, key in enumerate(keys):
        _run(farm, policy, key, ledger, parts)
        tallies[run] = ledger.tally
    return tallies


@njit(cache=True, nogil=True, _nrt=False, error_model="numpy")
def _run(farm: Farm, policy: WindPolicy, key: np.uint64, ledger: Books, parts: Parts) -> None:
    books.open_books(farm, ledger)
    for part in range(len(farm.born)):
        _put_in_service(farm, policy, key, ledger, parts, 0, part)
        parts.ticket[part] = part - len(farm.born)
    for day in range(farm.days):
        if _look_at_parts(farm, policy, parts, day):
            _visit(farm, policy, key, ledger, parts, day)
        for part in range(len(farm.born)):
            born = ledger.born[part]
            parts.endurance[part] -= _hazard_of_day(farm, farm.actual, part, born, day)
            parts.wear[part] += _wear_of_day(farm, policy, part, born, day)
    # Failures that no crew reached have stopped their turbines to the end.
    for _ in range(len(farm.born)):
        part = _longest_waiting(farm, ledger, parts, FAILED, farm.days)
        if part < 0:
            break
        books.book_stop(farm, ledger, part, CORRECTIVE, parts.since[FAILED, part], farm.days)
        parts.since[FAILED, part] = NEVER


@step
def _hazard_of_day(farm: Farm, table: FloatArray, part: int, born: int, day: int) -> float:
    mode, age = farm.mode[part], day - born
    month = farm.month_in_cycle[farm.month_of[farm.past_days + day]]
    return farm.multiplier[farm.profile[part], month] * (table[mode, age + 1] - table[mode, age])


@step
def _wear_of_day(farm: Farm, policy: WindPolicy, part: int, born: int, day: int) -> float:
    return 1.0 if policy.by_age else _hazard_of_day(farm, farm.believed, part, born, day)


@step
def _put_in_service(
    farm: Farm, policy: WindPolicy, key: np.uint64, ledger: Books, parts: Parts, day: int, part: int
) -> None:
    parts.endurance[part] = books.endurance(ledger, key, part)
    parts.wear[part] = 0.0
    for earlier in range(ledger.born[part], day):
        parts.wear[part] += _wear_of_day(farm, policy, part, ledger.born[part], earlier)
    for queue in (FAILED, DUE, OPEN):
        parts.since[queue, part] = NEVER
    parts.ticket[part] = 2 * books.jobs_done(ledger)


@step
def _look_at_parts(farm: Farm, policy: WindPolicy, parts: Parts, day: int) -> bool:
    """Queue the parts that need work, and tell whether any calls for a crew."""
    called, campaign = False, day % policy.campaign_days == 0
    for part in range(len(farm.born)):
        mode = farm.mode[part]
        if parts.endurance[part] <= 0:
            parts.since[FAILED, part] = min(parts.since[FAILED, part], day)
            called = True
        if day > policy.last_day[mode]:
            parts.since[DUE, part] = parts.since[OPEN, part] = NEVER
        elif parts.wear[part] >= policy.thresholds[mode, OPPORTUNITY]:
            if campaign:
                parts.since[OPEN, part] = min(parts.since[OPEN, part], day)
            if campaign and parts.wear[part] >= policy.thresholds[mode, DISPATCH]:
                parts.since[DUE, part] = min(parts.since[DUE, part], day)
            called |= parts.since[DUE, part] != NEVER
    return called


@step
def _visit(
    farm: Farm, policy: WindPolicy, key: np.uint64, ledger: Books, parts: Parts, day: int
) -> None:
    on_site = False
    for queue in (FAILED, DUE, OPEN):
        while queue != OPEN or on_site:
            crew = books.free_crew(farm, ledger, day, 0)
            if crew == farm.terms.crews:
                break
            part = _longest_waiting(farm, ledger, parts, queue, day)
            if part < 0:
                break
            mode = farm.mode[part]
            switched = parts.wear[part] >= policy.thresholds[mode, SWITCH]
            job = CORRECTIVE if queue == FAILED else policy.jobs[mode, int(switched)]
            books.book_job(farm, ledger, day, part, job, queue, parts.since[queue, part], crew)
            _put_in_service(farm, policy, key, ledger, parts, day, part)
            other = books.renewed_along(farm, part, job)
            if other >= 0 and parts.since[FAILED, other] == NEVER:
                books.restore(ledger, day, other, 1.0)
                _put_in_service(farm, policy, key, ledger, parts, day, other)
                parts.ticket[other] += 1
            on_site = True
    if on_site:
        books.book_visit(farm, ledger, day)


@step
def _longest_waiting(farm: Farm, ledger: Books, parts: Parts, queue: int, day: int) -> int:
    """Among the parts whose turbine can take a job today; -1 if there is none."""
    first, first_place = -1, (NEVER, -NEVER)
    for part in range(len(farm.born)):
        place = (parts.since[queue, part], parts.ticket[part])
        if place < first_place and books.turbine_is_free(farm, ledger, day, part):
            first, first_place = part, place
    return first
