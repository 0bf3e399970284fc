"""The stages that compute a plan from loaded records, and when one can be skipped."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from schemas.base import StageResult
from schemas.plan.data import DataResult
from schemas.plan.findings import FindingsResult
from schemas.plan.hazard import HazardResult
from schemas.plan.life_cycle import LifeCycleResult
from schemas.plan.orders import PlanningResult
from schemas.plan.policy import MaintenanceResult
from schemas.plan.power import PowerResult
from schemas.plan.sizing import SizingResult
from tasks.context import StageContext
from tasks.digests import code_hash, digest, settings_digest
from warehouse.artifacts import ArtifactStore
from warehouse.atomic import write_atomically


@dataclass(frozen=True)
class Stage:
    name: str
    title: str
    package: str
    result: type[StageResult]
    unread_settings: frozenset[str] = frozenset()
    """Tables of `site.toml` that cannot change its result."""
    unread_results: tuple[type[StageResult], ...] = ()
    reads_decisions: bool = False

    def compute(self, context: StageContext) -> StageResult:
        # Imported late, so that a skipped stage does not load its libraries.
        result: StageResult = importlib.import_module(f"{self.package}.stage").run(context)
        return result

    def key(self, context: StageContext, peer_hashes: dict[str, str]) -> str:
        """Digest of all that the result depends on, but for the plan it carries on from."""
        return digest(
            code_hash(),
            context.as_of,
            settings_digest(context.config, self.unread_settings),
            context.result(DataResult).inputs,
            [r for r in context.results if not isinstance(r, (DataResult, *self.unread_results))],
            # Completed work is an event, and so part of the records that every stage reads.
            [d for d in context.decisions if self.reads_decisions or d.verdict == "complete"],
            peer_hashes,
        )


_OPTIMISATION = frozenset({"sizing", "maintenance", "opportunistic", "health_state", "planning"})
WHAT_IF_SETTINGS = _OPTIMISATION | {"economics", "components", "hazard", "findings"}

STAGES = (
    Stage("power", "Train power models and forecast", "tasks.power", PowerResult, WHAT_IF_SETTINGS),
    Stage("findings", "Look for faults", "tasks.findings", FindingsResult, _OPTIMISATION),
    Stage("hazard", "Fit hazard models", "tasks.hazard", HazardResult, _OPTIMISATION),
    Stage("sizing", "Size the system", "tasks.sizing", SizingResult),
    Stage(
        "life_cycle",
        "Optimise the life-cycle policy",
        "tasks.maintenance.policies.life_cycle",
        LifeCycleResult,
        frozenset({"sizing"}),
        (SizingResult,),
    ),
    Stage("maintenance", "Optimise maintenance", "tasks.maintenance", MaintenanceResult),
    Stage("planning", "Schedule work", "tasks.planning", PlanningResult, reads_decisions=True),
)


class _Entry(BaseModel):
    key: str
    started_from: str | None
    result: dict[str, Any]


@dataclass(frozen=True)
class StageCache:
    """Each stage's last result. It lets a run skip what is unchanged, and resume after a kill."""

    folder: Path
    store: ArtifactStore

    def get(self, stage: Stage, key: str) -> tuple[StageResult, str | None] | None:
        """The result and the run it carried on from, unless it is outdated or damaged."""
        try:
            entry = _Entry.model_validate_json((self.folder / f"{stage.name}.json").read_bytes())
            if entry.key != key:
                return None
            result = stage.result.model_validate(entry.result)
        except (FileNotFoundError, ValueError):
            return None
        if any(self.store.get(artifact) is None for artifact in result.artifacts.values()):
            return None
        return result, entry.started_from

    def put(self, stage: Stage, key: str, result: StageResult, started_from: str | None) -> None:
        entry = _Entry(key=key, started_from=started_from, result=result.model_dump(mode="json"))
        write_atomically(self.folder / f"{stage.name}.json", entry.model_dump_json())
