"""What a stage may know.

A stage is a function of this context alone: no clock, no unseeded chance and no state of its own.
What it carries from night to night goes through the previous plan and its artifacts. That is why
a killed run can be repeated, and a plan reproduced.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import polars as pl

from schemas.base import StageResult
from schemas.decisions import Decision, standing_decisions
from schemas.errors import TransientError
from schemas.plan import Plan
from schemas.plan.data import Asset, DataResult
from schemas.plan.hazard import HazardResult
from schemas.plan.power import YIELDS_ARTIFACT, PowerResult
from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.carry_over import CarryOver
from tasks.plant.calendar import start_of_day_utc
from tasks.plant.prices import Prices
from warehouse.artifacts import ArtifactStore, read_frame
from warehouse.records import SiteRecords

if TYPE_CHECKING:  # They load numba and scipy, which a night with nothing new never needs.
    from tasks.plant.done import DoneWork
    from tasks.plant.model import Plant

Result = TypeVar("Result", bound=StageResult)


def _quiet(message: str) -> None:
    """Progress goes nowhere unless someone is watching."""


@dataclass(frozen=True)
class SiteRun:
    """One site on one night."""

    site: SitePaths
    config: SiteConfig
    as_of: date
    decisions: Sequence[Decision] = ()
    """Those in force: none is an undo, or undone."""
    threads: int = 1
    """Cores that this site may use. No result may depend on it."""
    progress: Callable[[str], None] = _quiet
    last_decision: int = 0
    """Sequence number of the newest decision or undo."""

    @property
    def until(self) -> datetime:
        """Records from this moment on are ignored."""
        return start_of_day_utc(self.as_of, self.config.timezone)


@dataclass(frozen=True)
class Peer:
    """Another site, whose failures are pooled with this one's."""

    id: str
    config: SiteConfig
    assets: list[Asset]
    records: SiteRecords


@dataclass(frozen=True, kw_only=True)
class StageContext(SiteRun):
    """A run whose records are loaded, with the results of the stages so far."""

    records: SiteRecords
    store: ArtifactStore
    results: Sequence[StageResult] = ()
    previous: Plan | None = None
    """The plan to carry on from. Its date is never later than this run's."""
    peers: Sequence[Peer] = ()

    def result(self, kind: type[Result]) -> Result:
        for result in self.results:
            if isinstance(result, kind):
                return result
        raise LookupError(f"{kind.__name__} is not computed before this stage")

    @property
    def all_assets(self) -> list[Asset]:
        """Retired ones too, whose records still teach."""
        return self.result(DataResult).data.assets

    @property
    def assets(self) -> list[Asset]:
        """The plant as it stands on the plan's date."""
        return [each for each in self.all_assets if each.in_service(self.as_of)]

    @property
    def prices(self) -> Prices:
        return Prices.of(self.config, sum(asset.rated_kw for asset in self.assets))

    @cached_property
    def plant(self) -> "Plant":
        """For the stages after hazard."""
        from tasks.plant.model import Plant

        power, hazard = self.result(PowerResult), self.result(HazardResult)
        yields = self.frame(YIELDS_ARTIFACT) if YIELDS_ARTIFACT in power.artifacts else None
        return Plant(
            self.config, self.as_of, self.assets, self.prices, hazard, power.forecast.daily, yields
        )

    @cached_property
    def done(self) -> "DoneWork":
        from tasks.plant.done import DoneWork

        decisions = standing_decisions(self.decisions).values()
        return DoneWork(
            self.records.incidents(),
            (each for each in decisions if each.verdict == "complete"),
            timezone=self.config.timezone,
            same_job_days=self.config.events.same_job_days,
            many_units={m.component for m in self.plant.models.values() if m.units_per_asset > 1},
        )

    def carry_over(self) -> CarryOver:
        return CarryOver(self.store, self.previous.provenance.artifacts if self.previous else {})

    def artifact(self, name: str) -> bytes:
        """What an earlier stage of this run stored."""
        digest = next(result.artifacts[name] for result in self.results if name in result.artifacts)
        if (content := self.store.get(digest)) is None:
            raise TransientError(f"{self.store.folder / digest}: is damaged. Run again.")
        return content

    def frame(self, name: str) -> pl.DataFrame:
        return read_frame(self.artifact(name))
