"""Load a warehouse anew from the inbox."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from schemas.decisions import in_force
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.plant.calendar import today_in
from tasks.validate import stage as ingest
from warehouse.atomic import partial_path, swap_in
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
    today = today_in(config.timezone)
    fresh = _LoadingElsewhere(site.root, site.id, partial_path(site.warehouse))
    with site_lock(site):
        try:
            result = ingest.run(
                SiteRun(fresh, config, today, in_force(read_decisions(site)), 1, progress)
            )
            swap_in(fresh.warehouse, site.warehouse)
        finally:
            fresh.warehouse.unlink(missing_ok=True)
    return len(result.inputs)
