"""Small simulated sites, and the command line as a user runs it. The tests use these too."""

import json
import os
import subprocess
import sys
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from schemas.workspace import SitePaths, Workspace
from tasks.plant.calendar import start_of_day_utc
from wattkeep.demo.simulator import SimulatedSite, TrueMode, simulate, write_site, write_table
from wattkeep.demo.sites import SOKOTO, WIND_FARM
from wattkeep.workspace import create_workspace

FIRST_NIGHT = date(2025, 3, 3)
SECOND_NIGHT = FIRST_NIGHT + timedelta(1)

FARM = SimulatedSite(
    technology="wind",
    assets=4,
    settings={
        "name": "Small farm",
        "rated_kw": 2000,
        "timezone": "Europe/Madrid",
        "planning": {
            "services": {
                "hoist": {
                    "kind": "statutory",
                    "interval_days": 365,
                    "last_done": FIRST_NIGHT - timedelta(345),
                }
            }
        },
    },
    climate=WIND_FARM.climate,
    modes=[TrueMode("pitch", 4.0, 400, 72)],
    age_days=5 * 365,
    scada_days=120,
)
VILLAGE = replace(
    SOKOTO,
    faults=(),
    assets=2,
    age_days=400,
    scada_days=120,
    settings={**SOKOTO.settings, "weather": {}},
)


def _tables(site: SimulatedSite, *, new_day: bool) -> dict[str, pl.DataFrame]:
    settings, tables = simulate(site, SECOND_NIGHT)
    first, second = (start_of_day_utc(d, settings["timezone"]) for d in (FIRST_NIGHT, SECOND_NIGHT))
    time = pl.col("^(time|start_time)$")
    wanted = time.is_between(first, second, "left") if new_day else time < first
    return {name: table.filter(wanted) for name, table in tables.items()}


def add_site(workspace: Workspace, site_id: str, site: SimulatedSite = FARM) -> SitePaths:
    """A site with its records up to the first night."""
    create_workspace(workspace)
    paths = workspace.site(site_id)
    write_site(paths, site, SECOND_NIGHT)
    for name, table in _tables(site, new_day=False).items():
        write_table(paths, name, table)
    return paths


def add_new_day(paths: SitePaths, site: SimulatedSite = FARM) -> None:
    for name, table in _tables(site, new_day=True).items():
        if len(table):
            write_table(paths, f"{name}_{FIRST_NIGHT}", table)


def start(workspace: Workspace, *arguments: object, **environment: str) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-m", "wattkeep", *map(str, arguments)],
        env={**os.environ, "WATTKEEP_WORKSPACE": str(workspace.root), **environment},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        start_new_session=True,
    )


def finish(process: subprocess.Popen[str], exit_code: int = 0, timeout_s: float = 300) -> str:
    try:
        output = process.communicate(timeout=timeout_s)[0]
    finally:
        process.kill()
    if process.returncode != exit_code:
        raise RuntimeError(f"exit {process.returncode} from {process.args!r}:\n{output}")
    return output


def plan_content(file: Path) -> dict[str, Any]:
    """All of a plan but the moment of its publication."""
    return {**json.loads(file.read_bytes()), "published_at": None}
