"""Energy that scheduled services lose at Kelmarsh in 2020, against the same on fixed dates.

Each turbine needs an eight-hour climb every 60 days, at most 15 days early. Every Monday the power
stage learns from the SCADA so far and takes ERA5 as its forecast, and that week's orders are done.
ERA5 is a reanalysis, and so better than any real forecast: the gain is an upper estimate.

A service loses what the turbines really made from 08:00 to 16:00 that day. It is their median,
so that one turbine's own stop does not make a day look cheap.
"""

import argparse
import sys
import tempfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import power_data
from benchmarks.farm_planner import decision_on, plan_of
from schemas.decisions import Decision
from schemas.plan.findings import FindingsResult
from schemas.plan.hazard import HazardResult
from schemas.plan.life_cycle import LifeCycleResult
from schemas.plan.orders import WorkOrder
from schemas.plan.sizing import SizingResult
from tasks.context import StageContext
from tasks.maintenance import stage as maintenance
from tasks.planning import stage as planning
from tasks.power import stage as power
from tests.tasks.power.sites import later
from tests.tasks.power.sites import site as scada_site

FIRST_MONDAY = date(2020, 2, 3)
ZONE = "Europe/London"
EARLY_DAYS = 15
CLIMB_LIMIT_M_S = 12.0
CONFIG = {
    "rated_kw": 2050,
    "timezone": ZONE,
    "weather": {"hindcast": True},
    "planning": {
        "services": {
            "routine": {
                "kind": "warranty",
                "interval_days": 60,
                "early_days": EARLY_DAYS,
                "crew_hours": 8,
                "last_done": FIRST_MONDAY - timedelta(40),
            }
        }
    },
}


def working_days(scada: pl.DataFrame) -> dict[date, tuple[float, float]]:
    """kWh of one turbine, and the wind, in the working hours of each weekday."""
    local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone(ZONE)
    days = (
        scada.filter(local.dt.hour().is_between(8, 15), local.dt.weekday() <= 5)
        .group_by("asset", day=local.dt.date())
        .agg(kwh=pl.col("power_kw").clip(0).mean() * 8, wind=pl.col("wind_speed_m_s").mean())
        .group_by("day")
        .agg(pl.col("kwh", "wind").median())
        .drop_nulls()
        .sort("day")
    )
    return {day: (kwh, wind) for day, kwh, wind in days.iter_rows()}


def scheduled(site: StageContext, weeks: int) -> list[WorkOrder]:
    nothing_else = [
        HazardResult(hazard_models=[], component_risks=[]),
        SizingResult(sizing=None),
        FindingsResult(),
        LifeCycleResult(),
    ]
    decisions: list[Decision] = []
    plan = None
    for week in range(weeks):
        monday = FIRST_MONDAY + timedelta(7 * week)
        context = replace(later(site, monday, None), previous=plan, decisions=decisions)
        context = replace(context, results=[*site.results, power.run(context), *nothing_else])
        context = replace(context, results=[*context.results, maintenance.run(context)])
        plan = plan_of(context, [*context.results, planning.run(context)])
        for order in plan.work_orders:
            if order.date < monday + timedelta(7):
                decisions.append(decision_on(order, "complete", order.date, decisions))
    return [each.order for each in decisions]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--weeks", type=int, default=45)
    weeks = min(parser.parse_args().weeks, 45)
    data = power_data.real_data()
    scada, weather = power_data.kelmarsh_scada(data), power_data.kelmarsh_era5(data)
    with tempfile.TemporaryDirectory() as folder:
        site = scada_site(Path(folder), FIRST_MONDAY, CONFIG, scada=scada, weather=weather)
        orders = scheduled(site, weeks)
    days = working_days(scada)
    calm = {day: kwh for day, (kwh, wind) in days.items() if wind <= CLIMB_LIMIT_M_S}
    losses = []
    for order in (each for each in orders if each.date in days):
        due = order.due or order.date
        window = [kwh for day, kwh in calm.items() if 0 <= (due - day).days <= EARLY_DAYS]
        losses.append((days[order.date][0], window[-1], np.mean(window), min(window)))
    ours, at_deadline, any_date, best = np.array(losses).sum(axis=0) / 1000
    late = sum(bool(order.conflicts) for order in orders)
    windy = sum(order.date in days and order.date not in calm for order in orders)
    print(f"{len(losses)} services; {late} late; {windy} on days that proved too windy to climb")
    print(f"Scheduled:                                     {ours:6.1f} MWh lost")
    for label, lost in (
        ("Fixed on the last workable day in time:", at_deadline),
        ("Fixed, mean over all workable days in time:", any_date),
    ):
        print(f"{label:46} {lost:6.1f} MWh; scheduling saves {1 - ours / lost:.0%}")
    print(f"Calmest day in hindsight, with unlimited crews: {best:5.1f} MWh")
    return int(late > 0 or ours >= min(at_deadline, any_date))


if __name__ == "__main__":
    sys.exit(main())
