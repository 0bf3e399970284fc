"""Time outside the stages, in the first release and now: `python -m benchmarks.startup`.

On Kelmarsh if WATTKEEP_REAL_DATA names the real data, else on a small simulated farm. Each night is
a `wattkeep run` that starts its own Prefect server. Outside is all but the run's `stage_seconds`.
"""

import compileall
import json
import os
import resource
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from datetime import date, timedelta
from pathlib import Path
from statistics import median

from benchmarks.small_sites import FIRST_NIGHT, add_site
from schemas.workspace import Workspace

FIRST_RELEASE = "929f7fb"
REPOSITORY = Path(__file__).parents[1]
NIGHTS = {"first night": 0, "next night": 1, "nothing to do": 1}
"""Days after the first."""


def _site(workspace: Workspace) -> date:
    data = Path(os.environ.get("WATTKEEP_REAL_DATA", "")) / "kelmarsh"
    if not data.is_dir():
        add_site(workspace, "simulated")
        return FIRST_NIGHT
    site = workspace.site("kelmarsh")
    site.inbox.mkdir(parents=True)
    for pattern in ("kelmarsh_0*", "Status_*", "ERA5*"):
        for file in data.glob(pattern):
            shutil.copy2(file, site.inbox)
    return date(2020, 12, 30)


def _night(code: Path, root: Path, as_of: date) -> tuple[float, float, float]:
    """Wall seconds in all and outside the stages, and CPU seconds of every process."""
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
    output = subprocess.check_output(
        [sys.executable, "-m", "wattkeep", "run", "--json", f"--as-of={as_of}"],
        env=os.environ | {"PYTHONPATH": str(code), "PREFECT_API_URL": ""},
        cwd=root,
    )
    wall_s, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
    stages_s = sum(json.loads(output)[0]["stage_seconds"].values())
    return wall_s, wall_s - stages_s, sum(after[:2]) - sum(before[:2])


def _recorded(root: Path) -> str:
    with closing(sqlite3.connect(root / ".wattkeep/prefect/prefect.db")) as history:
        count = "SELECT sum(state_type = 'COMPLETED') || ' of ' || count(*) FROM {}"
        done = [history.execute(count.format(t)).fetchone()[0] for t in ("flow_run", "task_run")]
    return "Prefect recorded {} flow runs and {} task runs as completed".format(*done)


def main(rounds: int) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (old := folder / "release").mkdir()
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE], cwd=REPOSITORY)
        subprocess.run(["tar", "-x"], input=archive, cwd=old, check=True)
        versions = {"before": old, "after": REPOSITORY}
        for code in versions.values():
            for package in ("wattkeep", "flows", "tasks", "dashboards", "warehouse", "schemas"):
                compileall.compile_dir(code / package, quiet=1)
        times: dict[tuple[str, str], list[tuple[float, float, float]]] = {}
        for _ in range(rounds):
            for version, code in versions.items():
                shutil.rmtree(root := folder / version, ignore_errors=True)
                first = _site(Workspace(root))
                if (site := root / "sites/kelmarsh").exists():
                    shutil.copy(code / "examples/kelmarsh/site.toml", site)
            for night, days in NIGHTS.items():
                for version, code in versions.items():
                    measured = _night(code, folder / version, first + timedelta(days))
                    times.setdefault((night, version), []).append(measured)
        print(f"Medians of {rounds}, in seconds, before → after. Load {os.getloadavg()[1]:.1f}.")
        print("| Night | Whole run | Outside the stages | Ratio | CPU |\n|---|---|---|---|---|")
        for night in NIGHTS:
            before, after = ([*map(median, zip(*times[night, v], strict=True))] for v in versions)
            whole, outside, cpu = (f"{b:.1f} → {a:.1f}" for b, a in zip(before, after, strict=True))
            print(f"| {night} | {whole} | {outside} | {after[1] / before[1]:.2f} | {cpu} |")
        for version in versions:
            print(f"{version}: {_recorded(folder / version)}.")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
