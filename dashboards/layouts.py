"""A plan's records rearranged as grids."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, timedelta

from dashboards.formats import job, percent
from schemas.plan import Plan
from schemas.plan.hazard import ComponentRisk
from schemas.plan.orders import WorkOrder

_MOST_WEEKS = 8
_MOST_PARTS = 10
_RISK_LEVELS = (0.01, 0.05, 0.15, 0.4)


@dataclass(frozen=True)
class CalendarDay:
    day: date
    orders: list[WorkOrder]

    @property
    def jobs(self) -> dict[str, list[str]]:
        """The assets of each."""
        assets = defaultdict(list)
        for order in self.orders:
            assets[job(order)].append(order.asset)
        return assets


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
    jobs = orders_by_day(plan)
    monday = plan.as_of - timedelta(plan.as_of.weekday())
    weeks = min(_MOST_WEEKS, (max(jobs) - monday).days // 7 + 1) if jobs else 0
    days = [monday + timedelta(offset) for offset in range(7 * weeks)]
    return [
        [CalendarDay(d, jobs.get(d, [])) for d in days[i : i + 7]] for i in range(0, len(days), 7)
    ]


@dataclass(frozen=True)
class RiskMap:
    columns: list[tuple[str, str]]
    """Component and mode, of the parts at most risk."""
    rows: list[tuple[list[str], list[ComponentRisk | None]]]
    """The assets at most risk first. Those with the same chances share a row."""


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

    rows: dict[tuple[str, ...], tuple[list[str], list[ComponentRisk | None]]] = {}
    for asset in sorted(by_asset, key=danger, reverse=True):
        cells = [by_asset[asset].get(key) for key in columns]
        shown = tuple(percent(risk.failure_90_days.value if risk else None) for risk in cells)
        rows.setdefault(shown, ([], cells))[0].append(asset)
    return RiskMap(columns, list(rows.values()))
