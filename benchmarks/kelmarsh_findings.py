"""Replay Kelmarsh month by month, unedited, and count the orders that findings give.

Its logs cover six turbines from 2016 to mid-2021; its SCADA covers three of them in 2020. An order
counts once, however many plans carry it. Nobody completes or rejects any.
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from datetime import date
from pathlib import Path

from benchmarks.power_data import real_data
from schemas.base import DAYS_PER_YEAR
from schemas.plan import Plan
from schemas.workspace import SitePaths, Workspace
from tasks.pipeline import run_site_directly
from warehouse.published import plan_of_run
from wattkeep.sites import add_site

TURBINES = 6
MOST_ORDERS_A_TURBINE_YEAR = 6
MONTHS = [date(2017 + month // 12, month % 12 + 1, 1) for month in range(55)]
KNOWN_FAULTS = {
    date(2019, 3, 10): ("1", "Oil filter gear choked"),
    date(2020, 8, 15): ("2", "Overload transformer fan"),
    date(2020, 10, 31): ("3", "Battery test"),
}
# The search for a renewal policy takes most of a night's time, and no finding depends on it.
QUICK = "\n[opportunistic]\neffort_factor = 0.05\n"


def kelmarsh(root: Path, quick: bool) -> SitePaths:
    files = [path for path in (real_data() / "kelmarsh").iterdir() if path.is_file()]
    add_site(Workspace(root), "kelmarsh", files, kind="wind", rated_kw=2050.0, timezone="UTC")
    site = Workspace(root).site("kelmarsh")
    with site.config_file.open("a", encoding="utf-8") as settings:
        settings.write(QUICK if quick else "")
    for path in site.inbox.iterdir():
        os.utime(path, (0, 0))  # or it is taken for one still being written
    return site


def has_order(plan: Plan, turbine: str, alarm: str) -> bool:
    return any(
        finding.order_id and (finding.asset or "").endswith(turbine) and alarm in finding.text
        for finding in plan.findings
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="search less for a renewal policy")
    parser.add_argument("--known-only", action="store_true", help="only the three known faults")
    arguments = parser.parse_args()
    days = sorted([*KNOWN_FAULTS, *([] if arguments.known_only else MONTHS)])
    kinds: dict[str, str] = {}
    misses = []
    with tempfile.TemporaryDirectory() as folder:
        site = kelmarsh(Path(folder), arguments.quick)
        for day in days:
            outcome = run_site_directly(site, day)
            if outcome.run_id is None:
                misses.append(f"{day}: no plan. {outcome.message}")
                continue
            plan = plan_of_run(site, outcome.run_id)
            for finding in plan.findings:
                if finding.order_id and finding.order_id not in kinds:
                    kinds[finding.order_id] = finding.kind
                    print(f"{day}  {finding.kind:16} {finding.asset}: {finding.title}", flush=True)
            if day in KNOWN_FAULTS and not has_order(plan, *KNOWN_FAULTS[day]):
                misses.append(f"{day}: no order for {KNOWN_FAULTS[day][1]!r}")
    turbine_years = TURBINES * (MONTHS[-1] - MONTHS[0]).days / DAYS_PER_YEAR
    if not arguments.known_only:
        for kind, count in [*Counter(kinds.values()).most_common(), ("all", len(kinds))]:
            print(f"{kind:16} {count:4} orders, {count / turbine_years:.2f} a turbine-year")
    if len(kinds) > MOST_ORDERS_A_TURBINE_YEAR * turbine_years:
        misses.append(f"more than {MOST_ORDERS_A_TURBINE_YEAR} orders a turbine-year")
    print(*misses or ["Every plan was published, and the known faults have orders."], sep="\n")
    return bool(misses)


if __name__ == "__main__":
    sys.exit(main())
