"""What a site's pages draw on: a published run, and how one visitor sees it now."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from urllib.parse import quote, urlencode

from dashboards import energy, layouts, series_charts
from dashboards.access import Visitor
from dashboards.charts import plan_charts
from dashboards.formats import natural
from dashboards.plots import Grid, Plot
from schemas.decisions import Decision
from schemas.orders_now import OrderNow, orders_now, plan_now
from schemas.plan import Plan
from schemas.plan.data import Asset
from schemas.plan.findings import AssetAvailability, Finding
from schemas.series import RecentEnergy, SeriesIndex
from warehouse.series import read_table

_OVERVIEW_DAYS, _OVERVIEW_ASSETS = 90, 30
_MAP_DAYS = 180


@dataclass(frozen=True)
class AssetRow:
    asset: Asset
    recent: RecentEnergy | None
    availability: AssetAvailability | None
    findings: list[Finding]
    orders: int

    @property
    def at_stake(self) -> float:
        return sum(each.cost_per_year for each in self.findings)

    @property
    def produced_pct(self) -> float | None:
        return energy.produced_pct([self.recent] if self.recent else [])


@dataclass(frozen=True, eq=False)
class Run:
    """It never changes, so what is derived from it is kept."""

    plan: Plan
    index: SeriesIndex | None = None
    folder: Path = Path()
    is_latest: bool = True

    def url(self, *path: str, **query: object) -> str:
        """A page of this run."""
        query = query if self.is_latest else {**query, "run": self.plan.run_id}
        address = "/".join(["/sites", self.plan.site, *(quote(name, safe="") for name in path)])
        return f"{address}?{urlencode(query)}" if query else address

    def asset_url(self, asset: str | None) -> str | None:
        return self.url("assets", asset) if asset in self.assets else None

    @cached_property
    def assets(self) -> dict[str, Asset]:
        return {
            each.id: each for each in sorted(self.plan.data.assets, key=lambda a: natural(a.id))
        }

    @cached_property
    def charts(self) -> dict[str, list[Plot]]:
        return plan_charts(self.plan)

    @cached_property
    def waterfall(self) -> energy.Waterfall | None:
        return energy.waterfall(self.plan.losses)

    @cached_property
    def availability_pct(self) -> float | None:
        return energy.availability_pct(self.plan)

    @cached_property
    def known_share(self) -> float:
        return energy.known_share(self.plan.availability)

    @cached_property
    def produced_pct(self) -> float | None:
        return energy.produced_pct(self.index.recent if self.index else [])

    @cached_property
    def risks(self) -> layouts.RiskMap:
        return layouts.risk_map(self.plan)

    @cached_property
    def has_open_meteo(self) -> bool:
        fetched = any("open-meteo" in name for name in self.plan.provenance.input_hashes)
        return self.index.has_open_meteo if self.index else fetched

    @cached_property
    def overview(self) -> tuple[Plot | None, Grid | None]:
        """The site's daily energy, and a map of its assets."""
        if (daily := read_table(self.folder, "daily")) is None:
            return None, None
        grid = series_charts.asset_map(daily, self.asset_url, _OVERVIEW_DAYS, _OVERVIEW_ASSETS)
        return series_charts.site_energy(daily), grid

    @cached_property
    def asset_map(self) -> Grid | None:
        daily = read_table(self.folder, "daily")
        return None if daily is None else series_charts.asset_map(daily, self.asset_url, _MAP_DAYS)

    @cached_property
    def coverage(self) -> Grid | None:
        coverage = read_table(self.folder, "coverage")
        return None if coverage is None else series_charts.coverage_map(coverage, self.asset_url)


def _precedence(now: OrderNow) -> tuple[bool, float]:
    order = now.order
    return not order.urgent, -order.expected_saving if order.finding_id else math.inf


@dataclass(frozen=True)
class Standing:
    """A run with the decisions that count for it."""

    run: Run
    history: Sequence[Decision] = ()

    @cached_property
    def plan(self) -> Plan:
        return plan_now(self.run.plan, self.history)

    @cached_property
    def orders(self) -> list[OrderNow]:
        return orders_now(self.run.plan, self.history)

    @cached_property
    def order_by_id(self) -> dict[str | None, OrderNow]:
        return {each.order.id: each for each in self.orders}

    @cached_property
    def to_approve(self) -> list[OrderNow]:
        """Urgent work first, then the work of findings by its saving, then the rest by date."""
        proposed = (each for each in self.orders if each.status == "proposed")
        return sorted(proposed, key=_precedence)

    @cached_property
    def ordered_assets(self) -> list[str]:
        return sorted({each.order.asset for each in self.orders}, key=natural)

    @cached_property
    def to_approve_cost(self) -> float:
        return sum(each.order.cost for each in self.to_approve)

    @cached_property
    def findings(self) -> list[Finding]:
        """Those that are not rejected, the costliest first."""
        standing = (each for each in self.plan.findings if not each.rejected)
        return sorted(standing, key=lambda each: -each.cost_per_year)

    @cached_property
    def finding_ids(self) -> set[str]:
        return {each.id for each in self.plan.findings}

    @cached_property
    def at_stake(self) -> float:
        return sum(each.cost_per_year for each in self.findings)

    @cached_property
    def asset_rows(self) -> dict[str, AssetRow]:
        recent = {each.asset: each for each in self.run.index.recent} if self.run.index else {}
        available = {each.asset: each for each in self.plan.availability}
        orders, findings = Counter(o.asset for o in self.plan.work_orders), defaultdict(list)
        for finding in self.findings:
            findings[finding.asset].append(finding)
        return {
            name: AssetRow(
                asset, recent.get(name), available.get(name), findings[name], orders[name]
            )
            for name, asset in self.run.assets.items()
        }

    def may_decide(self, visitor: Visitor | None) -> bool:
        return visitor is not None and visitor.role == "operator" and self.run.is_latest
