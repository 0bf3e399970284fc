"""How soon a 10% loss in one Kelmarsh turbine is found, and the orders on the untouched data.

Each night carries on from an earlier one, so no curve has seen the future. The logs are left out.
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from benchmarks import power_data
from tests.tasks.findings.energy import world
from tests.tasks.power import sites

START = date(2020, 1, 1)
ONSETS = [date(2020, month, 1) for month in (3, 7, 11)]
NIGHTS_AFTER = (7, 14, 21, 28)
TARGET_DAYS = 14


def _number(day: date) -> int:
    return (day - sites.day(0)).days


def main() -> int:
    data = power_data.real_data()
    scada, era5 = power_data.kelmarsh_scada(data), power_data.kelmarsh_era5(data)
    era5 = era5.filter(pl.col("time") >= START)
    delays, ordered, plan, healthy = [], {}, None, {}
    with tempfile.TemporaryDirectory() as name:
        context = sites.site(Path(name), START, world.WIND, scada=scada, weather=era5)
        fortnights = [START + timedelta(days) for days in range(30, 366, 14)]
        for day in sorted({*fortnights, *ONSETS}):
            plan = healthy[day] = world.night(context, _number(day), plan)
            ordered |= {found.id: found for found in plan.findings if found.remedy}
        print(
            f"Untouched data: {len(ordered)} orders",
            *(f.text for f in ordered.values()),
            sep="\n  ",
        )
        for asset in context.assets:
            for onset in ONSETS:
                lossy = world.scaled(scada, world.hit(asset.id, _number(onset)), 0.9)
                faulty = sites.site(Path(name), START, world.WIND, scada=lossy, weather=era5)
                nights = (
                    days
                    for days in NIGHTS_AFTER
                    for found in world.night(faulty, _number(onset) + days, healthy[onset]).findings
                    if (found.kind, found.asset) == ("weak", asset.id)
                )
                delays.append(next(nights, None))
            print(f"{asset.id}: found after {delays[-len(ONSETS) :]} days, looking weekly")
    in_time = all(days is not None and days <= TARGET_DAYS for days in delays)
    return power_data.verdict({f"every loss found within {TARGET_DAYS} days": in_time})


if __name__ == "__main__":
    sys.exit(main())
