"""Wattkeep: nightly plans for wind, solar and hybrid sites.

The names in `__all__` are the whole public Python API. Each `workspace` is a folder; without one
it is `WATTKEEP_WORKSPACE`, else the current folder. Plans, outcomes and decisions are plain
dictionaries, with the keys of their JSON.
"""

# Imports stay inside the functions, since the command line passes through here and must start fast.
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from schemas.errors import ConfigError, DataError, WattkeepError

if TYPE_CHECKING:
    import polars

__all__ = ["ConfigError", "DataError", "WattkeepError", "decide", "load_plan", "run", "sql"]


def run(
    *,
    sites: list[str] | None = None,
    as_of: date | None = None,
    workspace: str | Path | None = None,
) -> list[dict[str, Any]]:
    """Run the nightly flow once, and return each site's outcome. A failed site does not raise."""
    import json
    import subprocess
    import sys

    from wattkeep.workspace import open_workspace

    # A process of its own, so that Prefect's settings never touch the caller's.
    command = [sys.executable, "-P", "-m", "wattkeep", "run", "--json"]
    command += [f"--workspace={open_workspace(workspace).root}"]
    command += [f"--site={site}" for site in sites or []] + ([f"--as-of={as_of}"] if as_of else [])
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if not finished.stdout:
        raise (ConfigError if finished.returncode == 2 else WattkeepError)(finished.stderr.strip())
    return list(json.loads(finished.stdout))


def load_plan(
    site: str, *, run_id: str | None = None, workspace: str | Path | None = None
) -> dict[str, Any]:
    """A site's latest plan, or that of an earlier run."""
    from warehouse.published import published_plan
    from wattkeep.workspace import open_workspace

    return published_plan(open_workspace(workspace).site(site), run_id).model_dump(mode="json")


def sql(query: str, *, workspace: str | Path | None = None) -> "polars.DataFrame":
    """The rows of one SELECT statement over the views of all sites."""
    import polars

    from warehouse.adhoc import select
    from wattkeep.workspace import chosen_sites, open_workspace

    with select(chosen_sites(open_workspace(workspace)), query) as batches:
        return polars.DataFrame(batches.read_all())


def decide(
    site: str,
    order_id: str,
    verdict: Literal["approve", "defer", "reject", "complete", "undo"],
    *,
    by: str,
    note: str = "",
    day: date | None = None,
    run_id: str | None = None,
    fault_found: bool | None = None,
    workspace: str | Path | None = None,
) -> dict[str, Any]:
    """Record a decision. With `run_id`, it is refused if the order has changed since that plan.

    `undo` takes back the order's newest decision. `fault_found` goes with `complete`.
    """
    from warehouse import decisions
    from wattkeep.workspace import open_workspace

    paths = open_workspace(workspace).site(site)
    decision = decisions.decide(
        paths, order_id, verdict, by=by, note=note, day=day, run_id=run_id, fault_found=fault_found
    )
    return decision.model_dump(mode="json")
