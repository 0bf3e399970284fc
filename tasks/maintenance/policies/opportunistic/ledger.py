"""What a job does and costs (Izquierdo et al., equations 1 to 4, 8 and 9), for both simulators."""

from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.compiled import njit
from tasks.maintenance.policies.life_cycle.streams import exponential, substream
from tasks.maintenance.policies.opportunistic.model import CORRECTIVE, Farm

# A step allocates nothing, so it needs no reference counts. Those are atomic, and threads that
# share a farm's arrays would queue for them.
step = njit(
    _nrt=False,
    forceinline=True,
    error_model="numpy",
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
)

FAILED, DUE, OPEN = range(3)
"""Why a part waits for a crew, most urgent first."""

LOG_COLUMNS = ("day", "part", "job", "queue", "waiting_since", "crew", "start_hour", "age_days")

_DRAWS_PER_LIFE = 1 << 20
COSTS = ("corrective_parts", "preventive_parts", "crews", "visits", "penalties", "lost_energy")
"""The first columns of a run's tally, discounted. Counts follow."""
CORRECTIVE_PARTS, PREVENTIVE_PARTS, CREWS, VISITS, PENALTIES, ENERGY_VALUE = range(6)
LOST_MWH, DOWN_DAYS, FAILURES, PREVENTIVE_JOBS, VISIT_DAYS = range(6, 11)
TALLY_COLUMNS = 11


class Books(NamedTuple):
    """The state of one run."""

    tally: FloatArray
    log: FloatArray
    """The first jobs, a row each. It may have no rows."""
    born: IntArray
    draw: IntArray
    """By part: the counter of its next random number."""
    crew_free_hour: FloatArray
    """Counted in working hours since the first day."""
    stopped_until: FloatArray
    last_job_day: IntArray
    jobs_that_day: IntArray


def new_ledger(farm: Farm, log_rows: int = 0) -> Books:
    parts, turbines = len(farm.born), len(farm.rated_mw)
    return Books(
        tally=np.zeros(TALLY_COLUMNS),
        log=np.zeros((log_rows, len(LOG_COLUMNS))),
        born=np.zeros(parts, np.int64),
        draw=np.zeros(parts, np.int64),
        crew_free_hour=np.zeros(farm.terms.crews),
        stopped_until=np.zeros(turbines),
        last_job_day=np.zeros(turbines, np.int64),
        jobs_that_day=np.zeros(turbines, np.int64),
    )


@step
def open_books(farm: Farm, ledger: Books) -> None:
    for column in range(TALLY_COLUMNS):
        ledger.tally[column] = 0.0
    ledger.tally[CREWS] = farm.standing_cost
    for part in range(len(farm.born)):
        ledger.born[part] = farm.born[part]
        ledger.draw[part] = 0
    for crew in range(farm.terms.crews):
        ledger.crew_free_hour[crew] = 0.0
    for turbine in range(len(farm.rated_mw)):
        ledger.stopped_until[turbine] = 0.0
        ledger.last_job_day[turbine] = -1


@step
def endurance(ledger: Books, key: np.uint64, part: int) -> float:
    """The hazard that the part will now survive. Its nth life has the same luck in any policy."""
    return exponential(substream(key, part), ledger.draw[part])


@step
def free_crew(farm: Farm, ledger: Books, day: int, crew: int) -> int:
    """The first crew from `crew` on with hours left today, or the number of crews."""
    evening = (day + 1) * farm.terms.crew_hours_per_day
    while crew < farm.terms.crews and ledger.crew_free_hour[crew] >= evening:
        crew += 1
    return crew


@step
def turbine_is_free(farm: Farm, ledger: Books, day: int, part: int) -> bool:
    turbine = farm.turbine[part]
    return (
        ledger.last_job_day[turbine] != day
        or ledger.jobs_that_day[turbine] < farm.terms.jobs_per_turbine_day
    )


@step
def _yield_before(farm: Farm, time: float) -> float:
    day = min(int(time), farm.days - 1)
    return farm.yield_mwh[day] + (time - day) * (farm.yield_mwh[day + 1] - farm.yield_mwh[day])


@step
def book_stop(farm: Farm, ledger: Books, part: int, job: int, since: int, day: int) -> None:
    """The wait from `since` and the job from `day`. Stops of one turbine follow one another."""
    mode, turbine = farm.mode[part], farm.turbine[part]
    share, stopped_until = farm.output_share[mode], ledger.stopped_until[turbine]
    start = max(since, stopped_until)
    end = min(max(day, stopped_until) + farm.downtime_days[mode, job], farm.days)
    if share >= 1:
        ledger.stopped_until[turbine] = end
    lost_mw = share * farm.rated_mw[turbine]
    lost_mwh = lost_mw * (_yield_before(farm, end) - _yield_before(farm, start))
    discounted_mwh = lost_mwh * farm.discount[min(int(start), farm.days - 1)]
    ledger.tally[LOST_MWH] += lost_mwh
    ledger.tally[DOWN_DAYS] += share * (end - start)
    ledger.tally[ENERGY_VALUE] += discounted_mwh * farm.terms.energy_price_per_mwh
    if job == CORRECTIVE:
        ledger.tally[PENALTIES] += discounted_mwh * farm.terms.penalty_per_mwh


@step
def book_visit(farm: Farm, ledger: Books, day: int) -> None:
    ledger.tally[VISITS] += farm.terms.visit_cost * farm.discount[day]
    ledger.tally[VISIT_DAYS] += 1


@step
def jobs_done(ledger: Books) -> int:
    return int(ledger.tally[FAILURES] + ledger.tally[PREVENTIVE_JOBS])


@step
def book_job(
    farm: Farm, ledger: Books, day: int, part: int, job: int, queue: int, since: int, crew: int
) -> None:
    """Start a job. Hours that do not fit into today keep the crew busy on the next days."""
    mode, turbine, terms = farm.mode[part], farm.turbine[part], farm.terms
    hours, age_days = farm.crew_hours[mode, job], day - ledger.born[part]
    start_hour = max(ledger.crew_free_hour[crew], day * terms.crew_hours_per_day)
    ledger.crew_free_hour[crew] = start_hour + hours
    same_day = ledger.last_job_day[turbine] == day
    ledger.jobs_that_day[turbine] = ledger.jobs_that_day[turbine] + 1 if same_day else 1
    ledger.last_job_day[turbine] = day

    row = jobs_done(ledger)
    if row < len(ledger.log):
        ledger.log[row, 0], ledger.log[row, 1], ledger.log[row, 2] = day, part, job
        ledger.log[row, 3], ledger.log[row, 4], ledger.log[row, 5] = queue, since, crew
        ledger.log[row, 6], ledger.log[row, 7] = start_hour, age_days

    failed = job == CORRECTIVE
    parts_column = CORRECTIVE_PARTS if failed else PREVENTIVE_PARTS
    ledger.tally[parts_column] += farm.parts_cost[mode, job] * farm.discount[day]
    ledger.tally[CREWS] += hours * terms.crew_cost_per_hour * farm.discount[day]
    ledger.tally[FAILURES if failed else PREVENTIVE_JOBS] += 1
    book_stop(farm, ledger, part, job, since if failed else day, day)

    restore(ledger, day, part, farm.restoration[mode, job])


@step
def renewed_along(farm: Farm, part: int, job: int) -> int:
    """The other part that this job renews, or -1. One that has failed still needs its repair."""
    return farm.renews[part] if farm.restoration[farm.mode[part], job] >= 1 else -1


@step
def restore(ledger: Books, day: int, part: int, restoration: float) -> None:
    ledger.born[part] += int(restoration * (day - ledger.born[part]) + 0.5)
    if restoration > 0:
        ledger.draw[part] += _DRAWS_PER_LIFE - ledger.draw[part] % _DRAWS_PER_LIFE
    else:
        ledger.draw[part] += 1


def total_cost(tallies: FloatArray) -> FloatArray:
    return tallies[..., : len(COSTS)].sum(axis=-1)
