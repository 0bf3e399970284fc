"""A generator against Microgrids.py and a grid against HiGHS, on Ouessant, in CPU seconds."""

import itertools
import os
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import microgrids
import numpy as np

from benchmarks.sizing import timed
from tasks.sizing import money
from tasks.sizing.cash_flow import cash_flow
from tasks.sizing.dispatch import Totals, dispatch
from tasks.sizing.search.evolution import Candidates, evolve
from tasks.sizing.search.optimum import optimise
from tests.tasks.sizing.reference import grid_lp_optimum, ouessant_on_grid, ouessant_with_generator

_DESIGNS = 1024
_PEER_DESIGNS = 16
_COARSE = {"pv": {"unit_kw": 250}, "battery": {"unit_kwh": 500}}
_SEARCHES: dict[str, dict[str, Any]] = {
    "95% of hours": {},
    "99% of energy": {"service_rate": 0.99, "service_measure": "energy"},
    "every hour": {"service_rate": 1.0},
    "95% of hours, large units": _COARSE,
    "99% of energy, large units": {"service_rate": 0.99, "service_measure": "energy", **_COARSE},
}


def fastest(work: Callable[[], object]) -> float:
    return min(timed(work)[1] for _ in range(3))


def against_microgrids(real_data: Path) -> bool:
    problem = ouessant_with_generator(real_data, {"min_load_fraction": 0})
    most = {"pv": 4000, "wind": 1200, "battery": 6000, "generator": 1800}
    random = np.random.default_rng(0)
    sizes = {name: size * random.uniform(0.3, 1, _DESIGNS) for name, size in most.items()}
    ours = partial(dispatch, sizes, problem.operation(problem.rules[0]))
    totals, years = Totals.of(ours()), problem.years
    litres = problem.fuel_l(
        sizes["generator"][:, None], totals.generator_hours, totals.generator_kwh
    )

    def peer(n: int) -> Any:
        sun = microgrids.Photovoltaic(sizes["pv"][n], years.yields["pv"][0], 0, 0, 25, 1.0)
        wind = microgrids.WindPower(sizes["wind"][n], years.yields["wind"][0], 0, 0, 25)
        diesel = microgrids.DispatchableGenerator(sizes["generator"][n], 0.08, 0.25, 1, 0, 0, 15e3)
        battery = microgrids.Battery(sizes["battery"][n], 0, 0, 15, 5000)
        sources = {"pv": sun, "wind": wind}
        grid = microgrids.Microgrid(
            microgrids.Project(), years.load_kw[0], diesel, battery, sources
        )
        return microgrids.sim_operation(grid)

    runs = [timed(partial(peer, n)) for n in range(_PEER_DESIGNS)]
    apart = max(abs(litres[n, 0] / stats.gen_fuel - 1) for n, (stats, _) in enumerate(runs))
    ours_s, peer_s = fastest(ours) / _DESIGNS, min(seconds for _, seconds in runs)
    print(
        f"A design-year with a generator: {1e6 * ours_s:.1f} µs; Microgrids.py {1e3 * peer_s:.1f} "
        f"ms; {peer_s / ours_s:,.0f}x faster. Fuel differs by at most {apart:.4%}"
    )
    return peer_s >= 1000 * ours_s and apart <= 0.001


def search_times(real_data: Path) -> bool:
    passed = True
    for name, settings in _SEARCHES.items():
        pair = [ouessant_with_generator(real_data, offer, **settings) for offer in (None, {})]
        without_s, with_s = (fastest(lambda p=p: optimise(p.with_yields({}))) for p in pair)
        found = optimise(pair[1])
        passed &= with_s <= 10 * without_s
        print(
            f"Search for {name}: {without_s:.2f} s, and {with_s:.2f} s with a generator "
            f"({with_s / without_s:.1f}x); gap {found.gap:.1%}"
        )
    return passed


def against_enumeration(real_data: Path) -> bool:
    """Evolution alone, which is all that a search too large for a proof has."""
    offers = {"pv": {"unit_kw": 200, "max_units": 20}, "wind": {"max_units": 24, "min_units": 10}}
    battery, generator = {"unit_kwh": 400, "max_units": 19}, {"unit_kw": 100, "max_units": 17}
    site = ouessant_with_generator(real_data, generator, battery, **offers)
    designs = np.array(list(itertools.product(*map(range, site.fewest, site.most + 1))))
    misses = []
    for measure, rate, fuel, price in itertools.product(
        ("hours", "energy"), (0.9, 0.97, 1.0), (0.7, 1.5), (0.5, 2.0)
    ):
        problem = site.with_keys(generator={"fuel_price_per_l": fuel}).repriced(
            service_measure=measure, service_rate=rate, shortage_price_per_kwh=price
        )
        _, least = min(Candidates.of(problem, r, designs).fittest(1).score for r in problem.rules)
        found = problem.appraise(problem.counts(evolve(problem, problem.rows({}), 1e-4)))
        misses.append(found.cost_per_year / least - 1)
    print(
        f"Evolution against all {len(designs):,} designs: the optimum in "
        f"{sum(miss < 1e-9 for miss in misses)} of {len(misses)} cases, at worst {max(misses):+.2%}"
    )
    return max(misses) <= 0.01


def against_highs(real_data: Path) -> bool:
    ouessant_on_grid(real_data).appraise({"battery": 1})  # Compile, or load the compiled code.
    problem = ouessant_on_grid(real_data)
    found, ours_s = timed(partial(optimise, problem))
    optimum, highs_s = timed(partial(grid_lp_optimum, problem))
    flows, size = cash_flow(problem, found)[0].net, problem.size(found.design)
    print(
        f"On a grid: {size['pv']:,.0f} kW and {size['battery']:,.0f} kWh at "
        f"{found.cost_per_year:,.0f} in {ours_s:.1f} s; HiGHS {optimum:,.0f} in {highs_s:.1f} s; "
        f"{found.cost_per_year / optimum - 1:+.4%} in {ours_s / highs_s:.2f}x the time. NPV "
        f"{money.net_present_value(flows, problem.discount_rate):,.0f}, IRR "
        f"{money.internal_rate_of_return(flows):.3%}, "
        f"payback {money.payback_years(flows):.3f} years"
    )
    return 1 <= found.cost_per_year / optimum <= 1.01 and ours_s <= 3 * highs_s


def main() -> int:
    if not (real_data := os.environ.get("WATTKEEP_REAL_DATA")):
        sys.exit("Set WATTKEEP_REAL_DATA to the folder that holds ouessant/.")
    parts = (against_microgrids, search_times, against_enumeration, against_highs)
    results = [part(Path(real_data)) for part in parts]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
