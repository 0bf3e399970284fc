"""Orders from findings on healthy simulated plants, which should get none.

Each plant is replayed through the power and findings stages over a year, every night carrying on
from the last. Every finding with a remedy counts as an order, whether or not it would pay.
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

import polars as pl

from benchmarks.power_data import verdict
from tests.tasks.findings.energy import world
from tests.tasks.power import sites

DAYS, MOST_ORDERS = 365, 5
ROOFS = [(25, 180)] * 4 + [(25, 90), (25, 270), (10, 180), (45, 180), (35, 135), (15, 250)]
UNPLACED = {key: value for key, value in world.PV.items() if key not in ("latitude", "longitude")}


def plants(seed: int) -> dict[str, tuple[dict[str, object], pl.DataFrame]]:
    seeds = iter(range(100 * seed, 100 * seed + 100))

    def wind(turbines: int, mean_c: float = 11) -> pl.DataFrame:
        return world.wind_farm(turbines, DAYS, next(seeds), mean_c=mean_c)

    def pv(planes: object, **options: object) -> pl.DataFrame:
        return world.solar_plant(planes, DAYS, next(seeds), **options)

    return {
        "wind, one": (world.WIND, wind(1)),
        "wind, two": (world.WIND, wind(2)),
        "wind, three, power alone": (world.WIND, wind(3).select(world.POWER)),
        "wind, 20, cold": (world.WIND, wind(20, mean_c=6)),
        "wind, 12, power alone": (world.WIND, wind(12).select(world.POWER)),
        "wind, 8, daily energy": (world.WIND, world.daily(wind(8))),
        "PV, one": (world.PV, pv(1)),
        "PV, two, power alone": (world.PV, pv(2).select(world.POWER)),
        "PV, three, snow": (world.PV, pv(3, mean_c=7)),
        "PV, 20, some shaded": (world.PV, pv(20, shaded=(0, 7))),
        "PV, ten roofs": (world.PV, pv(ROOFS)),
        "PV, ten roofs, power alone, no coordinates": (UNPLACED, pv(ROOFS).select(world.POWER)),
        "PV, 8, daily energy": (world.PV, world.daily(pv(8))),
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every-days", type=int, default=14)
    options = parser.parse_args()
    orders, assets = 0, 0
    for name, (config, scada) in plants(options.seed).items():
        seen, plan = {}, None
        with tempfile.TemporaryDirectory() as folder:
            context = sites.site(Path(folder), sites.day(DAYS), config, scada=scada)
            for day in range(DAYS, 6, -options.every_days)[::-1]:
                plan = world.night(context, day, plan)
                seen |= {found.id: found for found in plan.findings if found.id not in seen}
        ordered = [found for found in seen.values() if found.remedy]
        others = Counter(found.kind for found in seen.values() if not found.remedy)
        print(f"{name}: {len(ordered)} orders; without an order: {dict(others)}", flush=True)
        for found in ordered:
            print("   ", found.text)
        orders, assets = orders + len(ordered), assets + len(context.assets)
    print(f"{orders} orders in {assets} asset-years")
    return verdict({f"at most {MOST_ORDERS} in a hundred": 100 * orders <= MOST_ORDERS * assets})


if __name__ == "__main__":
    sys.exit(main())
