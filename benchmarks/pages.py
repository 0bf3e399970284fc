"""The site page of 300 assets against that of 30, and the published folder of 62 turbines."""

import argparse
import statistics
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
from fastapi.testclient import TestClient

from benchmarks.small_sites import FARM, FIRST_NIGHT
from dashboards.server import create_app
from schemas.operation import WorkspaceConfig
from schemas.signals import temperature_signal
from schemas.workspace import SitePaths, Workspace
from tasks.pipeline import run_site_directly
from warehouse.published import published_plan, run_folder
from wattkeep.demo.faults import TrueFault
from wattkeep.demo.simulator import SimulatedSite, simulate, write_site, write_table
from wattkeep.demo.sites import WIND_FARM
from wattkeep.workspace import create_workspace

PAGE_RATIO_LIMIT, FOLDER_LIMIT_MB = 3.0, 5.0
_PARTS = ("gearbox", "generator", "converter", "transformer", "main_bearing")
_SENSORS = ("oil", "bearing", "winding", "coolant")


def with_temperatures(scada: pl.DataFrame) -> pl.DataFrame:
    """Twenty thermometers a turbine, each with noise of its own, which does not compress."""
    random, load = np.random.default_rng(0), pl.col("power_kw") / pl.col("power_kw").max()
    return scada.with_columns(
        (random.uniform(25, 45) + 30 * load + pl.Series(random.normal(0, 2, scada.height)))
        .round(1)
        .alias(temperature_signal(part, sensor))
        for part in _PARTS
        for sensor in _SENSORS
    )


def planned(workspace: Workspace, name: str, site: SimulatedSite, heat: bool = False) -> SitePaths:
    paths = workspace.site(name)
    if not paths.published.exists():
        write_site(paths, site, FIRST_NIGHT)
        if heat:
            write_table(paths, "scada", with_temperatures(simulate(site, FIRST_NIGHT)[1]["scada"]))
        outcome = run_site_directly(paths, FIRST_NIGHT)
        assert outcome.status == "published", outcome.message
    return paths


def farm_of(assets: int) -> SimulatedSite:
    """Every turbine is due a service, and one in ten stands still."""
    farm = replace(FARM, assets=assets, scada_days=100, age_days=2 * 365)
    return replace(farm, faults=[TrueFault(name, "stopped", 5) for name in farm.asset_ids[::10]])


def page_times_ms(workspace: Workspace, names: list[str]) -> tuple[list[float], list[float]]:
    """CPU time of the first request after a night, and the median of those that follow."""
    client = TestClient(create_app(workspace, WorkspaceConfig()), base_url="http://localhost")

    def timed(name: str, is_new: bool = False) -> float:
        if is_new:
            (workspace.site(name).published / "latest.json").touch()
        started = time.process_time()
        client.get(f"/sites/{name}").raise_for_status()
        return 1000 * (time.process_time() - started)

    with client:
        first = [[timed(name, is_new=True) for name in names] for _ in range(7)]
        later = [[timed(name) for name in names] for _ in range(100)]
    first_ms, later_ms = (
        list(map(statistics.median, zip(*t, strict=True))) for t in (first, later)
    )
    return first_ms, later_ms


def measure(workspace: Workspace) -> int:
    create_workspace(workspace)
    names = [planned(workspace, f"farm-{count}", farm_of(count)).id for count in (30, 300)]
    first, later = page_times_ms(workspace, names)
    for label, (small, large) in (("first request", first), ("site page", later)):
        print(f"{label}: {small:.1f} ms for 30 assets, {large:.1f} for 300: {large / small:.2f}x")
    site = planned(workspace, "farm-62", replace(WIND_FARM, scada_days=730), heat=True)
    files = sorted(run_folder(site, published_plan(site).run_id).iterdir())
    print(*(f"{file.name}: {file.stat().st_size / 1e6:.2f} MB" for file in files), sep="\n")
    folder_mb = sum(file.stat().st_size for file in files) / 1e6
    print(f"published folder of 62 turbines: {folder_mb:.2f} MB (limit {FOLDER_LIMIT_MB:g})")
    return int(later[1] / later[0] > PAGE_RATIO_LIMIT or folder_mb >= FOLDER_LIMIT_MB)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder that keeps the plans between runs")
    with tempfile.TemporaryDirectory() as folder:
        return measure(Workspace(parser.parse_args().keep or Path(folder)))


if __name__ == "__main__":
    sys.exit(main())
