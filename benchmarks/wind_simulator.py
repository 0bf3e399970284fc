"""The tuned wind simulator against its compiled reference, on two cores, and on a larger farm.

python -m benchmarks.wind_simulator [--runs N] [--one-core]
"""

import argparse
import sys
import time
from collections.abc import Callable

import numpy as np

from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tasks.maintenance.policies.opportunistic import simulator
from tasks.maintenance.policies.opportunistic.ledger import FAILURES, PREVENTIVE_JOBS, total_cost
from tasks.maintenance.policies.opportunistic.space import Space, find_axes
from tests.tasks.maintenance.policies.opportunistic import reference
from wattkeep.studies import wind_farm_case as case

WOMBAT_TURBINE_YEARS_PER_S = 7
_REPEATS = 9


def least_seconds(clock: Callable[[], float], *jobs: Callable[[], object]) -> list[float]:
    """The jobs take turns, so that a busy spell of the machine slows them alike."""
    seconds = np.empty((_REPEATS, len(jobs)))
    for repeat, index in np.ndindex(seconds.shape):
        start = clock()
        jobs[index]()
        seconds[repeat, index] = clock() - start
    return seconds.min(axis=0).tolist()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300, help="20-year runs of the 62 turbines")
    parser.add_argument("--one-core", action="store_true", help="skip the test of two cores")
    options = parser.parse_args()

    farm, large = case.farm([0]), case.farm([0], turbines=10 * case.TURBINES)
    laws = {index: mode.simulated().law for index, mode in enumerate(case.MODES)}
    space = Space(len(laws), find_axes(farm, laws, list(laws)))
    policy = space.policy(space.seeds()[0])
    keys = run_keys(0, Purpose.REPORT, max(options.runs, 20))
    tenth, few = keys[: len(keys) // 10], keys[: len(keys) // 20]
    costs = [total_cost(each.simulate(farm, policy, few)) for each in (simulator, reference)]

    totals_s = least_seconds(
        time.process_time,
        lambda: simulator.simulate(farm, policy, keys),
        lambda: reference.simulate(farm, policy, few),
        lambda: simulator.simulate(large, policy, tenth),
    )
    tuned_s, plain_s, large_s = np.divide(totals_s, [len(keys), len(few), len(tenth)])
    print("Turbine-years per CPU second, 8 failure modes with a hazard that follows the wind")
    turbine_years = len(farm.rated_mw) * farm.days / 365.25
    print(f"  tuned      {turbine_years / tuned_s:>10,.0f}")
    print(f"  reference  {turbine_years / plain_s:>10,.0f}  (compiled with numba)")
    print(
        f"  WOMBAT     {WOMBAT_TURBINE_YEARS_PER_S:>10,.0f}  (0.13.5, measured separately; it "
        "models hourly logistics, far more than we do, and does not optimise)"
    )
    jobs = [
        simulator.simulate(each, policy, few[:1])[0, [FAILURES, PREVENTIVE_JOBS]].sum()
        for each in (farm, large)
    ]
    print(f"Ten times the farm does {jobs[1] / jobs[0]:.1f}x the jobs: a crew is always at hand.")
    difference = float(np.abs(costs[0] / costs[1] - 1).max())
    checks = {
        f"largest difference in a run's cost {difference:.1e} (at most 1e-3)": difference <= 1e-3,
        f"tuned against reference {plain_s / tuned_s:.1f}x (at least 3)": plain_s >= 3 * tuned_s,
        f"ten times the farm takes {large_s / tuned_s:.1f}x (at most 12)": large_s <= 12 * tuned_s,
    }
    if not options.one_core:
        one_s, two_s = least_seconds(
            time.perf_counter,
            lambda: simulator.evaluate([farm], [policy], keys, 1),
            lambda: simulator.evaluate([farm], [policy], keys, 2),
        )
        checks[f"two cores against one {one_s / two_s:.2f}x (at least 1.7)"] = one_s >= 1.7 * two_s
    for text, met in checks.items():
        print(f"{'ok  ' if met else 'MISS'} {text}")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
