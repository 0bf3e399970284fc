"""Load a warehouse anew from the inbox."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from schemas.decisions import in_force
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.plant.calendar import today_in
from tasks.validate import stage as ingest
from warehouse.atomic import replacing
from warehouse.decisions import read_decisions
from warehouse.lock import site_lock


@dataclass(frozen=True)
class _LoadingElsewhere(SitePaths):
    target: Path

    @property
    def warehouse(self) -> Path:
        return self.target


def rebuild_warehouse(site: SitePaths, progress: Callable[[str], None]) -> int:
    """The old warehouse stays until the new one is whole. Returns the number of files."""
    config = site.load_config()
    with site_lock(site), replacing(site.warehouse) as partial:
        fresh = _LoadingElsewhere(site.root, site.id, partial)
        decisions = in_force(read_decisions(site))
        run = SiteRun(fresh, config, today_in(config.timezone), decisions, progress=progress)
        return len(ingest.run(run).inputs)
