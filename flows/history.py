"""The run history of Wattkeep's own Prefect server. As a script, it renews the shipped schema."""

import asyncio
import os
import sys
import tempfile
import time
from pathlib import Path

from filelock import FileLock

from warehouse.history import EMPTY_HISTORY, dump_history, prepare_history

_PRUNE_EVERY_S = 86_400


def _migrate() -> None:
    from prefect.server.database import provide_database_interface

    asyncio.run(provide_database_interface().create_db())


def open_history(home: Path) -> None:
    """If a kill left the history unusable, set it aside and start anew."""
    database = home / "prefect.db"
    elsewhere = any(name.startswith("PREFECT_") and "_DATABASE_CONN" in name for name in os.environ)
    with FileLock(home / "migration.lock"):
        try:
            if elsewhere or not prepare_history(database):
                _migrate()
        except Exception:
            if not database.exists() or os.environ.get("WATTKEEP_FRESH_HISTORY"):
                raise
            database.replace(home / "prefect.damaged.db")
            for journal in home.glob("prefect.db-*"):
                journal.unlink()
            # Open connections still point at the old file, so the process starts over.
            os.execve(sys.executable, sys.orig_argv, {**os.environ, "WATTKEEP_FRESH_HISTORY": "1"})


async def prune_history(home: Path) -> None:
    """Once a day, what a lasting server's vacuum service does by itself."""
    stamp = home / "pruned"
    if stamp.exists() and abs(time.time() - stamp.stat().st_mtime) < _PRUNE_EVERY_S:
        return
    from prefect.server.database import provide_database_interface
    from prefect.server.services import db_vacuum

    stamp.touch()
    for vacuum in (
        db_vacuum.vacuum_old_flow_runs,
        db_vacuum.vacuum_stale_artifact_collections,
        db_vacuum.vacuum_old_events,
    ):
        await vacuum(db=provide_database_interface())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PREFECT_HOME"] = folder
        _migrate()
        target = Path(sys.argv[1]) if sys.argv[1:] else EMPTY_HISTORY
        target.write_text(dump_history(Path(folder) / "prefect.db"), encoding="utf-8")
