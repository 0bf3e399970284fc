"""When each job was done, from the logs and from completed orders."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date, timedelta

import polars as pl

from schemas.decisions import Decision
from schemas.plan.due import DueWork
from schemas.plan.findings import WHOLE_ASSET
from schemas.plan.orders import WorkOrder
from tasks.plant.calendar import local_time
from tasks.plant.catalogue import OTHER
from tasks.plant.parts import Part
from tasks.plant.routine import routine_visits

_ACTIONS = {
    "replacement": "replace",
    "repair": "repair",
    "inspection": "inspect",
    "cleaning": "clean",
    "service": "service",
}
_FOLLOWS_FAILURE = timedelta(days=30)
_LOG_DELAY_DAYS = 30

# Asset, component and action. A log may leave out the asset (all of them) or the component.
_Key = tuple[str | None, str | None, str]


def newest(days: Iterable[date | None]) -> date | None:
    return max(filter(None, days), default=None)


class DoneWork:
    def __init__(
        self,
        incidents: pl.DataFrame,
        completed: Iterable[Decision],
        *,
        timezone: str,
        same_job_days: float,
        many_units: Collection[str] = (),
    ) -> None:
        """`many_units` are components of which one failure renews only one unit of several."""
        self._entries: dict[_Key, list[tuple[date, str | None]]] = defaultdict(list)
        self._fitted_singly: list[tuple[str, date]] = []
        day = local_time(pl.col("start_time"), timezone).dt.date()
        incidents = incidents.with_columns(day=day)
        self._latest: dict[tuple[str, str, str], date] = {}
        for component in (pl.col("component").fill_null(OTHER), pl.lit("").alias("component")):
            groups = incidents.with_columns(component).group_by("asset", "component", "kind")
            self._latest |= {row[:3]: row[3] for row in groups.agg(pl.max("day")).iter_rows()}
        self._read_logs(incidents, many_units)
        self._named = {component for _, component, _ in self._entries}
        self._visits: dict[tuple[str | None, str], list[date]] = defaultdict(list)
        visits = routine_visits(incidents, timezone).filter(component=OTHER)
        for asset, kind, first_day in visits.select("asset", "kind", "day").iter_rows():
            self._visits[asset, _ACTIONS[kind]].append(first_day)
        decided = [(each.order, each.day or each.at.date()) for each in completed]
        for order, done_on in decided:
            logged = self._entries[order.asset, order.component, order.action]
            reach_days = min(same_job_days, order.interval_days / 2)
            if twins := [each for each in logged if abs((each[0] - done_on).days) <= reach_days]:
                logged.remove(twins[0])
        for order, done_on in decided:
            self._entries[order.asset, order.component, order.action].append((done_on, order.mode))

    def days(self, work: DueWork | WorkOrder) -> list[date]:
        """The days on which this job was done, or work that makes it needless."""
        actions: list[str] = [work.action]
        if work.action != "replace" and (work.renews or work.origin == "stand_in"):
            actions.append("replace")
        components = [work.component, None] if work.action == "clean" else [work.component]
        any_mode = not work.renews or work.origin == "service"
        days = sorted(
            {
                day
                for asset in (work.asset, None)
                for component in components
                for action in actions
                for day, mode in self._entries.get((asset, component, action), ())
                if any_mode or mode in (None, work.mode) or (action, mode) == ("replace", "major")
            }
        )

        if work.required_by == "routine" and work.component not in self._named:
            return self._with_visits(days, work)
        return days

    def _with_visits(self, days: list[date], work: DueWork | WorkOrder) -> list[date]:
        """Routine work on no named part is also done by any logged visit of its kind."""
        visits = [day for asset in (work.asset, None) for day in self._visits[asset, work.action]]
        reach_days = min(_LOG_DELAY_DAYS, work.interval_days / 2)
        for visit in sorted(visits):
            if all(abs((visit - day).days) > reach_days for day in days):
                days.append(visit)
        return sorted(days)

    def last(self, work: DueWork | WorkOrder) -> date | None:
        return max(self.days(work), default=None)

    def latest(self, asset: str, component: str, *kinds: str) -> date | None:
        """The newest event of these kinds, planned or not. An empty component stands for any."""
        return newest(self._latest.get((asset, component, kind)) for kind in kinds)

    def inspected(self, asset: str, component: str) -> date | None:
        """An inspection that names no component counts for all."""
        names = (component, OTHER, WHOLE_ASSET)
        return newest(self.latest(asset, name, "inspection") for name in names)

    def renewed(self, part: Part, commissioned: date) -> date | None:
        """The last preventive job or exchange on record."""
        logged = self.latest(part.asset, part.model.component, "replacement", "repair")
        day = newest((logged, part.risk.last_renewed if part.risk else None))
        return day if day and day > commissioned else None

    def times_since(self, order: WorkOrder) -> int:
        """How often the job was done beyond what the order's plan knew of."""
        delay = timedelta(min(_LOG_DELAY_DAYS, order.interval_days // 2))
        since = (order.planned_on or order.date) - delay
        return sum(day >= since and day > (order.last_done or date.min) for day in self.days(order))

    def fulfils(self, order: WorkOrder) -> bool:
        return self.times_since(order) >= order.occurrence

    def units_fitted(self, component: str, since: date, units_per_asset: int) -> int:
        whole_sets = sum(
            day >= since
            for (_, name, action), entries in self._entries.items()
            if (name, action) == (component, "replace")
            for day, _ in entries
        )
        single = sum(name == component and day >= since for name, day in self._fitted_singly)
        return whole_sets * units_per_asset + single

    def _read_logs(self, incidents: pl.DataFrame, many_units: Collection[str]) -> None:
        rows = incidents.filter(
            pl.col("source").fill_null("log") == "log",
            pl.col("kind").is_in(["failure", *_ACTIONS]),
        ).select("asset", "component", "mode", "kind", "day")
        failed: dict[tuple[str, str], date] = {}
        for asset, component, mode, kind, day in rows.iter_rows():
            if kind == "failure":
                failed[asset, component] = day
                continue
            # Mending what broke is not the planned work, unless it leaves the component new.
            if kind in ("repair", "replacement"):
                corrective = day - failed.pop((asset, component), date.min) <= _FOLLOWS_FAILURE
                if corrective and kind == "repair":
                    continue
                if corrective and component in many_units:
                    self._fitted_singly.append((component, day))
                    continue
            self._entries[asset, component, _ACTIONS[kind]].append((day, mode))
