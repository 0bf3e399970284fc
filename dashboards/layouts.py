"""A plan's records rearranged as grids."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from dashboards.formats import job
from schemas.plan import Plan
from schemas.plan.hazard import ComponentRisk
from schemas.plan.orders import WorkOrder

_MOST_WEEKS = 8
_MOST_PARTS = 10
_RISK_LEVELS = (0.01, 0.05, 0.15, 0.4)


@dataclass(frozen=True)
class CalendarDay:
    day: date
    jobs: dict[str, int]


def orders_by_day(plan: Plan) -> dict[date, list[WorkOrder]]:
    """The firmly dated orders that a crew works on, with the days in order."""
    days: dict[date, list[WorkOrder]] = defaultdict(list)
    for order in plan.work_orders:
        if not order.tentative:
            for day in order.work_days or [order.date]:
                days[day].append(order)
    return dict(sorted(days.items()))


def calendar_weeks(plan: Plan) -> list[list[CalendarDay]]:
    """Monday to Sunday, from the plan's week to that of the last firmly dated order."""
    jobs = {day: Counter(map(job, orders)) for day, orders in orders_by_day(plan).items()}
    monday = plan.as_of - timedelta(plan.as_of.weekday())
    weeks = min(_MOST_WEEKS, (max(jobs) - monday).days // 7 + 1) if jobs else 0
    days = [monday + timedelta(offset) for offset in range(7 * weeks)]
    return [
        [CalendarDay(d, jobs.get(d, {})) for d in days[i : i + 7]] for i in range(0, len(days), 7)
    ]


@dataclass(frozen=True)
class RiskMap:
    columns: list[tuple[str, str]]
    """Component and mode, of the parts at most risk."""
    rows: list[tuple[str, list[ComponentRisk | None]]]
    """The assets at most risk first."""


def risk_level(chance: float) -> int:
    return sum(chance >= level for level in _RISK_LEVELS)


def risk_map(plan: Plan) -> RiskMap:
    """Trips are left out: they are near certain, need only a reset, and would hide the rest."""
    by_asset: dict[str, dict[tuple[str, str], ComponentRisk]] = defaultdict(dict)
    for risk in plan.component_risks:
        if risk.mode != "trip":
            by_asset[risk.asset][risk.component, risk.mode] = risk
    highest: dict[tuple[str, str], float] = defaultdict(float)
    for risks in by_asset.values():
        for key, risk in risks.items():
            highest[key] = max(highest[key], risk.failure_90_days.value)
    columns = sorted(highest, key=lambda key: -highest[key])[:_MOST_PARTS]

    def danger(asset: str) -> float:
        return sum(r.failure_90_days.value for r in by_asset[asset].values() if r.mode == "major")

    assets = sorted(by_asset, key=danger, reverse=True)
    return RiskMap(columns, [(a, [by_asset[a].get(key) for key in columns]) for a in assets])
