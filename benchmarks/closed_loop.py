"""Let the product plan simulated farms for years from their logs alone, and total the real cost.

There are three worlds: steep wear, mild wear, and the catalogue's rare failures. Each farm runs to
failure for eight years, which gives the log. Then each planner takes over a copy, with the same
weather and luck, crews and wind limits, until the end of the farm's life:

- the product on its default settings, which replans every four weeks and is always obeyed;
- running to failure;
- a calendar of replacements, with the cheapest intervals for laws fitted to the same log;
- a naive planner, which fits Weibull laws by maximum likelihood every year, and then repairs or
  replaces at the ages that dynamic programming finds best;
- the same planner, told the true laws.

The product's stages run from hazard to planning. Ingest, validation, power, findings, sizing and
publishing are skipped: the log is clean, the forecast is given, and no fault shows in advance.

A few gearboxes that fail by chance outweigh the gap between good planners. So each saving is also
given with that luck taken out, by a control variate of mean zero, and that one is tested. The
product must beat running to failure under steep wear and the naive planner under rare failures,
and must nowhere clearly lose to a planner that does not know the truth.
"""

import argparse
import copy
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from benchmarks import farm_world as truth
from benchmarks.farm_planner import Planner, farm_config, request_of
from benchmarks.farm_world import Part, Request, Weather, Work, World
from tasks.arrays import IntArray

WORLDS = {"steep": truth.STEEP, "mild": truth.MILD, "rare": truth.RARE}
MUST_BEAT = {("steep", "run to failure"): 1, ("rare", "naive Weibull"): 0}
"""By how many margins. Four farms are too few to prove anything about rare failures."""
WEEK = 7
YEAR = 52 * WEEK
HISTORY_DAYS = 8 * YEAR
FEWEST_FAILURES = 2
ACTIONS = ("keep", "replace", "repair")
cpu_s: Counter[str] = Counter()


def usual_cost(work: Work, weather: Weather) -> float:
    lost_kwh = work.downtime_hours * truth.RATED_KW * weather.usual_capacity_factor.mean()
    labour = work.crew_hours * truth.CREW_COST_PER_HOUR
    return float(work.parts_cost + labour + truth.VISIT_COST + lost_kwh * truth.PRICE_PER_KWH)


def renewal(
    world: World, turbine: int, name: str, day: int, void_since: int, action: str = "replace"
) -> Request:
    part = world.parts[name]
    work = part.preventive if action == "replace" else part.repair
    return Request(day, turbine, name, action, work, part.access, void_since)


def run_to_failure(world: World, end: int) -> None:
    world.run_until(end)


def product(world: World, end: int) -> None:
    config = farm_config(world, end / 365.25)
    with tempfile.TemporaryDirectory() as folder:
        planner = Planner(world, config, Path(folder))
        while world.today < end:
            orders = [order for order in planner.replan().work_orders if not order.tentative]
            world.requests = [each for each in world.requests if each.hours_left is not None]
            world.requests += [request_of(order, world.today) for order in orders]
            world.run_until(min(world.today + config.planning.horizon_days, end))
    cpu_s.update(planner.cpu_s)


def fitted(world: World, name: str) -> Part | None:
    """By maximum likelihood, with the scale profiled out."""
    spells = world.spells(name)
    (entry, exit_), failed = spells[:2] / YEAR, spells[2] > 0
    if failed.sum() < FEWEST_FAILURES:
        return None

    def exposure(shape: float) -> float:
        return float((exit_**shape - entry**shape).sum() / failed.sum())

    def loss(shape: float) -> float:
        return float(np.log(exposure(shape) / shape) - (shape - 1) * np.log(exit_[failed]).mean())

    shape = optimize.minimize_scalar(loss, bounds=(0.2, 20), method="bounded").x
    return replace(world.parts[name], shape=shape, scale_days=YEAR * exposure(shape) ** (1 / shape))


def best_interval_days(part: Part, weather: Weather) -> int | None:
    """The renewal age of least cost per day, or None where it gains under 1% on never renewing."""
    days = np.arange(1, int(min(4 * part.scale_days, 200 * YEAR)))
    survival = np.exp(-((days / part.scale_days) ** part.shape))
    planned, failed = usual_cost(part.preventive, weather), usual_cost(part.corrective, weather)
    rate = (planned * survival + failed * (1 - survival)) / survival.cumsum()
    return int(days[rate.argmin()]) if rate.min() < 0.99 * rate[-1] else None


def pays_before_end(part: Part, age_days: float, left_days: int, weather: Weather) -> bool:
    now, end = (np.array([age_days, age_days + left_days]) / part.scale_days) ** part.shape
    at_stake = -np.expm1(now - end) * usual_cost(part.corrective, weather)
    return bool(at_stake > usual_cost(part.preventive, weather))


def calendar(world: World, end: int) -> None:
    """Dates are set at the start, from each part's age. With common sense: a renewal is skipped
    within half an interval of a failure's, or where too little of the farm's life is left."""
    for name in world.parts:
        law = fitted(world, name)
        if not law or not (interval := best_interval_days(law, world.weather)):
            continue
        for turbine, born in enumerate(world.born[name].tolist()):
            for day in range(max(int(born) + interval, world.today), end, interval):
                if pays_before_end(law, day - born, end - day, world.weather):
                    world.requests.append(renewal(world, turbine, name, day, day - interval // 2))
                    born = day
    world.run_until(end)


def best_actions(part: Part, weeks: int, oldest: int, weather: Weather) -> IntArray:
    """An index of `ACTIONS`, by weeks left and age in weeks."""
    fails = -np.expm1(-np.diff((np.arange(oldest + 1) * WEEK / part.scale_days) ** part.shape))
    failed, replaced, repaired = (
        usual_cost(work, weather) for work in (part.corrective, part.preventive, part.repair)
    )
    restored = np.rint(np.arange(oldest) * (1 - truth.REPAIR_RESTORATION)).astype(int)
    value, best = np.zeros(oldest), np.zeros((weeks + 1, oldest), dtype=np.int64)
    for left in range(1, weeks + 1):
        keep = fails * (failed + value[0]) + (1 - fails) * np.append(value[1:], value[-1])
        costs = np.array([keep, np.full(oldest, replaced + keep[0]), repaired + keep[restored]])
        value, best[left] = costs.min(axis=0), costs.argmin(axis=0)
    return best


def by_age(believed: Callable[[World, str], Part | None], world: World, end: int) -> None:
    while world.today < end:
        tables = {
            name: best_actions(law, (end - world.today) // WEEK, end // WEEK + 1, world.weather)
            for name in world.parts
            if (law := believed(world, name))
        }
        for _ in range(YEAR // WEEK):
            today = world.today
            world.requests = [each for each in world.requests if each.hours_left is not None]
            for name, table in tables.items():
                best = table[
                    (end - today) // WEEK, ((today - world.born[name]) // WEEK).astype(int)
                ]
                world.requests += [
                    renewal(world, turbine, name, today, today, ACTIONS[best[turbine]])
                    for turbine in np.flatnonzero(best).tolist()
                ]
            world.run_until(today + WEEK)


PLANNERS: dict[str, Callable[[World, int], None]] = {
    "product": product,
    "run to failure": run_to_failure,
    "calendar plan": calendar,
    "naive Weibull": partial(by_age, fitted),
    "true hazards": partial(by_age, lambda world, name: world.parts[name]),
}


def bad_luck(world: World) -> float:
    return sum(
        world.excess_failures(name)
        * (usual_cost(part.corrective, world.weather) - usual_cost(part.preventive, world.weather))
        for name, part in world.parts.items()
    )


def outcomes(
    parts: dict[str, Part], seed: int, turbines: int, years: int
) -> list[tuple[float, float, int, int]]:
    """Realised cost, the same without luck, failures and planned jobs, under each planner."""
    end = HISTORY_DAYS + YEAR * years
    start = World(seed, turbines, Weather(seed, end + 400), parts)
    start.run_until(HISTORY_DAYS)
    start.cost, start.failures = 0.0, 0
    found = []
    for planner in PLANNERS.values():
        planner(world := copy.deepcopy(start), end)
        luck = bad_luck(world) - bad_luck(start)
        found.append((world.cost, world.cost - luck, world.failures, len(world.started)))
    return found


def compare(world: str, seeds: range, turbines: int, years: int) -> bool:
    results = np.array([outcomes(WORLDS[world], seed, turbines, years) for seed in seeds])
    results /= turbines * years
    print(f"{world}: {len(seeds)} simulated farms of {turbines} turbines, {years} years")
    passed = True
    for index, name in enumerate(PLANNERS):
        cost, _, failures, jobs = results[:, index].mean(axis=0)
        line = f"  {name:15} {cost:7,.0f} EUR, {failures:.2f} failures, {jobs:.2f} planned jobs"
        if index:
            saved = 100 * (results[:, index, :2] - results[:, 0, :2]) / cost
            mean, margin = saved.mean(axis=0), stats.t.ppf(0.95, len(saved) - 1) * stats.sem(saved)
            good = mean[1] >= -margin[1] or name == "true hazards"
            if (world, name) in MUST_BEAT:
                good = mean[1] > MUST_BEAT[world, name] * margin[1]
            passed &= good
            line += f"; the product saves {mean[0]:.1f}% ± {margin[0]:.1f}"
            line += f" (without luck {mean[1]:.1f}% ± {margin[1]:.1f}){'' if good else '  MISS'}"
        print(line, flush=True)
    return bool(passed)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=list(WORLDS))
    parser.add_argument("--farms", type=int, default=4, help="At least 2.")
    parser.add_argument("--turbines", type=int, default=24)
    parser.add_argument("--years", type=int, default=5)
    parser.add_argument("--seed", type=int, default=200, help="Of the first farm.")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.farms)
    print("Per turbine and year, with 90% intervals")
    passed = [compare(world, seeds, options.turbines, options.years) for world in options.worlds]
    print("CPU s:", ", ".join(f"{name} {each:.1f}" for name, each in cpu_s.items()))
    return int(not all(passed))


if __name__ == "__main__":
    sys.exit(main())
