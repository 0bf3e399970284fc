"""Example sites that need no network: one real, and four simulated."""

from collections.abc import Callable
from importlib.metadata import distribution
from pathlib import Path

from schemas.errors import ConfigError
from schemas.workspace import SitePaths, Workspace
from tasks.plant.calendar import today_in
from warehouse.atomic import write_atomically
from wattkeep.demo.simulator import write_site
from wattkeep.demo.sites import SIMULATED_SITES
from wattkeep.workspace import create_workspace

REAL_SITE = "pvdaq-50"


def _write_real_site(site: SitePaths) -> None:
    folder = Path(str(distribution("pvanalytics").locate_file("pvanalytics/data")))
    for suffix in ("", "_psm3"):
        name = f"system_50_ac_power_2_full_DST{suffix}.parquet"
        write_atomically(site.inbox / name, (folder / name).read_bytes())
    write_atomically(site.config_file, (Path(__file__).parent / "pvdaq_50.toml").read_bytes())


def build_demo(workspace: Workspace, progress: Callable[[str], None]) -> list[str]:
    """Write the sites that are not there yet, with data up to today. Returns all their ids."""
    site_ids = [*SIMULATED_SITES, REAL_SITE]
    if own := sorted(set(workspace.site_ids()) - set(site_ids)):
        raise ConfigError(
            f"{workspace.root}: holds sites of your own ({', '.join(own)}). "
            "Give the demo another folder: wattkeep demo DIR"
        )
    create_workspace(workspace)
    for site in map(workspace.site, site_ids):
        if site.config_file.exists():
            continue
        progress(f"Writing {site.id}")
        if simulated := SIMULATED_SITES.get(site.id):
            today = today_in(simulated.settings["timezone"])
            write_site(site, simulated, today)
        else:
            _write_real_site(site)
    return site_ids
