"""Sizing against HiGHS on Ouessant, and how selective maintenance scales. Times are CPU seconds."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import TypeVar

from tasks.maintenance.policies.monthly.selection import select
from tasks.sizing.search.optimum import optimise
from tests.tasks.maintenance.policies.monthly.test_selection import room_at, tables
from tests.tasks.sizing.reference import OUESSANT_OPTIMA, lp_optimum, ouessant
from tests.tasks.sizing.sites import context, maintain, model

Result = TypeVar("Result")


def timed(work: Callable[[], Result]) -> tuple[Result, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def against_highs(real_data: Path) -> bool:
    optimise(ouessant(real_data, 0.5), rough=True)  # Compile, or load the compiled code.
    passed = True
    for rate in OUESSANT_OPTIMA:
        found, ours_s = timed(partial(optimise, ouessant(real_data, rate)))
        optimum, highs_s = timed(partial(lp_optimum, ouessant(real_data, rate)))
        excess = found.cost_per_year / optimum - 1
        passed &= found.feasible and excess <= 0.001 and highs_s >= 10 * ours_s
        print(
            f"Ouessant, {1 - rate:.0%} unserved: {found.design} at "
            f"{found.cost_per_year:,.0f} in {ours_s:.2f} s; HiGHS {optimum:,.0f} in {highs_s:.2f} "
            f"s; {excess:+.4%}, {highs_s / ours_s:.0f}x faster"
        )
    return passed


def selection(seeds: int) -> bool:
    """Simulated parts. At tightness 0 the floor is idle; at 1 it renews everything every time."""
    small = tables(0, 3, 3)
    select(*small, room_at(0.1, *small))
    passed = True
    for tightness in (0.0, 0.2, 0.4, 0.6, 0.8):
        gaps, seconds = [], []
        for seed in range(seeds):
            cost, hazard = tables(seed, 12, 24)
            found, took_s = timed(
                partial(select, cost, hazard, room_at(1 - tightness, cost, hazard))
            )
            gaps.append(1 - found.bound / found.cost if found else 1.0)
            seconds.append(took_s)
        passed &= max(gaps) < 0.1
        print(
            f"12 components, 24 visits, tightness {tightness}: {gaps.count(0)} of {seeds} proved "
            f"optimal, widest gap {max(gaps):.1%}, slowest {max(seconds):.2f} s"
        )
    return passed


def fleet_scaling(turbines: int) -> bool:
    laws = [model(f"part{n}", 1.0 + n % 4 / 2, 6000 + 900 * n, 30_000) for n in range(12)]
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        for count in (1, turbines // 5, turbines):
            born = [date(2012, 1, 1) + timedelta(1500 * n // count) for n in range(count)]
            settings = {"min_reliability": 0.9}
            site = context(Path(folder), laws, born=born, rated_kw=2000, maintenance=settings)
            seconds[count] = timed(partial(maintain, site))[1]
    ratio = seconds[turbines] / seconds[turbines // 5]
    print(
        f"Maintenance stage, simulated turbines of 12 components at R* 0.9: {turbines // 5} in "
        f"{seconds[turbines // 5]:.1f} s, {turbines} in {seconds[turbines]:.1f} s ({ratio:.1f}x)"
    )
    return ratio <= 7


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=300)
    parser.add_argument("--seeds", type=int, default=5)
    arguments = parser.parse_args()
    if not (real_data := os.environ.get("WATTKEEP_REAL_DATA")):
        parser.error("set WATTKEEP_REAL_DATA to the folder that holds ouessant/")
    results = [
        against_highs(Path(real_data)),
        selection(arguments.seeds),
        fleet_scaling(arguments.turbines),
    ]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
