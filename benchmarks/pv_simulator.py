"""The tuned PV simulator against its compiled reference, on two cores, and on a larger plant.

Also the CPU cost of the Diego de Almagro study, and racing against the genetic algorithm.

python -m benchmarks.pv_simulator [--runs N] [--one-core] [--no-study] [--genetic]
"""

import argparse
import sys
import time
from functools import partial

import numpy as np

from benchmarks.wind_simulator import least_seconds
from tasks.maintenance.policies.health_state.search import genetic, racing
from tasks.maintenance.policies.health_state.search.calibration import adjusted
from tasks.maintenance.policies.health_state.search.problem import PvProblem
from tasks.maintenance.policies.health_state.simulation.ledger import Contract, total_cost
from tasks.maintenance.policies.health_state.simulation.model import RUN_TO_FAILURE, PvPlant, copies
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.life_cycle.comparison import saving
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tests.tasks.maintenance.policies.health_state.reference import simulate_by_day
from wattkeep.studies import diego_de_almagro as study
from wattkeep.studies import diego_de_almagro_case as case

STUDY_BUDGET_DECADES = 30_000
POLICIES = {
    "best practice": case.BEST_PRACTICE,
    "Table 15": case.PUBLISHED_POLICIES[0],
    "run-to-failure": RUN_TO_FAILURE,
}
TERMS = Contract(case.PRICE_PER_KWH)
Checks = dict[str, bool]


def speed(plant: PvPlant, runs: int) -> tuple[Checks, float]:
    """The checks, and the reference's least CPU seconds for a plant-decade."""
    keys, few, large = run_keys(0, Purpose.REPORT, runs), max(runs // 25, 4), copies(plant, 10)
    checks, plainest_s = {}, np.inf
    print("CPU seconds per 1,000 plant-decades of 49 blocks and 23 transformers")
    for name, policy in POLICIES.items():
        ours = total_cost(simulate(plant, [policy], keys), plant, TERMS)
        theirs = total_cost(simulate_by_day(plant, [policy], few), plant, TERMS)
        errors = abs(ours.mean() - theirs.mean()) / (ours.std() * np.sqrt(1 / runs + 1 / few))
        totals_s = least_seconds(
            time.process_time,
            partial(simulate, plant, [policy], keys),
            partial(simulate_by_day, plant, [policy], few),
            partial(simulate, large, [policy], keys[: runs // 10]),
        )
        tuned_s, plain_s, large_s = np.divide(totals_s, [runs, few, runs // 10])
        plainest_s = min(plainest_s, plain_s)
        print(f"  {name:<15} tuned {1000 * tuned_s:5.2f}   reference {1000 * plain_s:5.1f}")
        gain, growth = plain_s / tuned_s, large_s / tuned_s
        checks[f"{name}: mean costs differ by {errors:.1f} standard errors (at most 4)"] = (
            errors <= 4
        )
        checks[f"{name}: tuned against reference {gain:.1f}x (at least 3)"] = gain >= 3
        checks[f"{name}: ten times the plant takes {growth:.1f}x (at most 12)"] = growth <= 12
    return checks, plainest_s


def two_cores(plant: PvPlant, runs: int) -> Checks:
    job = partial(simulate, plant, list(POLICIES.values()), run_keys(0, Purpose.REPORT, runs))
    one_s, two_s = least_seconds(time.perf_counter, partial(job, 1), partial(job, 2))
    return {f"two cores against one {one_s / two_s:.2f}x (at least 1.7)": one_s >= 1.7 * two_s}


def whole_study(reference_s: float) -> Checks:
    start = time.process_time()
    rows = study.run(1, lambda message: None).rows
    spent_s = time.process_time() - start
    decades = spent_s / reference_s
    text = f"the study takes {spent_s:.1f} CPU s, or {decades:,.0f} reference plant-decades"
    checks = {f"{text} (at most {STUDY_BUDGET_DECADES:,})": decades <= STUDY_BUDGET_DECADES}
    base_costs = [
        f"Years 1-10, best practice: {kind} cost" for kind in ("inspection", "corrective")
    ]
    for row in rows:
        if row.quantity.startswith("Table 3") or row.quantity in base_costs:
            miss = float(row.computed or 0) / float(row.published or 1) - 1
            checks[f"{row.quantity} is off by {miss:+.1%} (at most 10%)"] = abs(miss) <= 0.1
        elif "lead over" in row.quantity:
            checks[f"{row.quantity} {row.computed} M USD (at least 0)"] = (
                float(row.computed or 0) >= 0
            )
    return checks


def optimisers(plant: PvPlant) -> Checks:
    problem, found, spent_s = PvProblem(plant, TERMS, runs=6), [], []
    for optimise in (racing.optimise, genetic.optimise):
        start = time.process_time()
        found.append(optimise(problem))
        spent_s.append(time.process_time() - start)
    raced, bred = problem.costs(found, run_keys(0, Purpose.REPORT, 200))
    lead = saving(bred, raced)
    text = (
        f"racing ({spent_s[0]:.1f} CPU s) earns {lead.value / 1e6:.2f} M USD more than the genetic "
        f"algorithm ({spent_s[1]:.1f} CPU s)"
    )
    return {text: lead.low >= 0 and spent_s[0] <= spent_s[1]}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=300, help="plant-decades in each timing")
    parser.add_argument("--one-core", action="store_true", help="skip the test of two cores")
    parser.add_argument("--no-study", action="store_true", help="skip the whole study")
    parser.add_argument("--genetic", action="store_true", help="also compare the optimisers")
    options = parser.parse_args()

    plant, runs = adjusted(case.plant(), study.calibration_factors(1)), max(options.runs, 20)
    checks, reference_s = speed(plant, runs)
    if not options.one_core:
        checks |= two_cores(plant, runs)
    if not options.no_study:
        checks |= whole_study(reference_s)
    if options.genetic:
        checks |= optimisers(plant)
    for text, met in checks.items():
        print(f"{'ok  ' if met else 'MISS'} {text}")
    return int(not all(checks.values()))


if __name__ == "__main__":
    sys.exit(main())
