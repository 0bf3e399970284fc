"""Compute a plan, stage by stage, from a loaded warehouse.

The nightly run, what-if and reproduce all go through here.
"""

from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import cached_property
from importlib.metadata import version

from schemas.base import StageResult
from schemas.errors import ConfigError
from schemas.plan import Plan, Provenance
from schemas.plan.data import DataResult
from schemas.workspace import SitePaths, Workspace
from tasks.context import Peer, SiteRun, StageContext
from tasks.digests import code_hash, digest, settings_digest
from tasks.publish.assembly import assemble
from tasks.stages import STAGES, Stage, StageCache
from tasks.validate.stage import read_assets
from warehouse.artifacts import ArtifactStore
from warehouse.records import SiteRecords


@dataclass
class Computation:
    run: SiteRun
    data: DataResult
    previous_of: Callable[[Stage], Plan | None]
    """The plan that a stage carries on from."""
    results: list[StageResult] = field(default_factory=list)
    started_from: dict[str, str] = field(default_factory=dict)
    _open_records: ExitStack = field(default_factory=ExitStack)

    def close(self) -> None:
        self._open_records.close()

    @cached_property
    def cache(self) -> StageCache:
        return StageCache(self.run.site.state / "stages", ArtifactStore(self.run.site.artifacts))

    @cached_property
    def records(self) -> SiteRecords:
        return self._open(self.run.site)

    @cached_property
    def peers(self) -> list[Peer]:
        names = set(self.run.config.hazard.pool_with) - {self.run.site.id}
        return [self._open_peer(name) for name in sorted(names)]

    @cached_property
    def peer_hashes(self) -> dict[str, str]:
        return {
            peer.id: digest(
                peer.config,
                peer.assets,
                peer.records.incidents().write_csv(),
                peer.records.log_windows().write_csv(),
            )
            for peer in self.peers
        }

    @property
    def fingerprint(self) -> str:
        run, settings = self.run, settings_digest(self.run.config)
        decided = run.decisions, run.last_decision
        return digest(code_hash(), run.as_of, settings, self.data.inputs, decided, self.peer_hashes)

    def advance(self, stage: Stage) -> bool:
        """Add the stage's result. False where it was unchanged, and so not computed."""
        previous = self.previous_of(stage)
        context = StageContext(
            **vars(self.run),
            records=self.records,
            store=self.cache.store,
            results=[self.data, *self.results],
            previous=previous,
            peers=self.peers,
        )
        key = stage.key(context, self.peer_hashes)
        cached = self.cache.get(stage, key)
        result, origin = cached or (stage.compute(context), previous.run_id if previous else None)
        if not cached:
            self.cache.put(stage, key, result, origin)
        self.results.append(result)
        if origin:
            self.started_from[stage.name] = origin
        return not cached

    def plan(self, run_id: str, service_warnings: list[str]) -> Plan:
        results = [self.data, *self.results]
        provenance = Provenance(
            input_hashes=self.data.inputs,
            config_hash=settings_digest(self.run.config),
            seed=self.run.config.seed,
            version=version("wattkeep"),
            code_hash=code_hash(),
            fingerprint=self.fingerprint,
            last_decision=self.run.last_decision,
            started_from=self.started_from,
            peer_hashes=self.peer_hashes,
            service_warnings=service_warnings,
            artifacts={name: key for result in results for name, key in result.artifacts.items()},
        )
        return assemble(self.run, run_id, provenance, results, self.previous_of(STAGES[-1]))

    def _open(self, site: SitePaths) -> SiteRecords:
        records = SiteRecords.open(site.warehouse, self.run.until)
        return self._open_records.enter_context(closing(records))

    def _open_peer(self, name: str) -> Peer:
        site = Workspace(self.run.site.root).site(name)
        if not site.warehouse.exists():
            raise ConfigError(
                f"{self.run.site.config_file}: `hazard.pool_with` names {name!r}, which has "
                f"no loaded records. Mend the id, or run `wattkeep run --site {name}`."
            )
        config, records = site.load_config(), self._open(site)
        return Peer(name, config, read_assets(records.connection, config, self.run.until), records)
