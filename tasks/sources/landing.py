"""Put a fetched file in the inbox in one step, and keep the version that it replaces."""

import filecmp
import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from schemas.workspace import SitePaths
from tasks.ingest.inbox.listing import QUIET_S
from warehouse.atomic import partial_path, swap_in

_CHUNK_BYTES = 2**20


@contextmanager
def staging(site: SitePaths) -> Iterator[Path]:
    """A hidden folder on the inbox's file system. What a killed run left in it goes first."""
    folder = site.inbox / ".fetching.partial"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _start_of(path: Path, size: int) -> Iterator[bytes]:
    with path.open("rb") as file:
        while size and (chunk := file.read(min(size, _CHUNK_BYTES))):
            size -= len(chunk)
            yield chunk


def _digest(path: Path, size: int) -> str:
    digest = hashlib.sha256()
    for chunk in _start_of(path, size):
        digest.update(chunk)
    return digest.hexdigest()


def land(site: SitePaths, staged: Path, target: Path) -> None:
    if target.exists():
        if filecmp.cmp(staged, target, shallow=False):
            return
        _keep(site, target, staged)
    target.parent.mkdir(parents=True, exist_ok=True)
    finished = time.time() - 2 * QUIET_S  # Or the inbox would wait to see whether it still grows.
    os.utime(staged, (finished, finished))
    swap_in(staged, target)


def _keep(site: SitePaths, old: Path, new: Path) -> None:
    """Named by its digest and size. Of a file that has only grown, the name is enough."""
    size = old.stat().st_size
    sha256 = _digest(old, size)
    kept = site.replaced / old.relative_to(site.inbox) / f"{sha256}.{size}"
    kept.parent.mkdir(parents=True, exist_ok=True)
    if _digest(new, size) == sha256:
        kept.touch()
    else:
        shutil.copyfile(old, partial := partial_path(kept))
        swap_in(partial, kept)


def copy_replaced(site: SitePaths, name: str, sha256: str, target: Path) -> bool:
    """Write a version that a source replaced, if it is one. `name` is below the site's folder."""
    folder = site.replaced / name.removeprefix("inbox/")
    for record in folder.glob(f"{sha256}.*"):
        size = int(record.suffix[1:])
        for path in [record, site.folder / name, *sorted(folder.iterdir())]:
            if path.is_file() and _digest(path, size) == sha256:
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("wb") as file:
                    file.writelines(_start_of(path, size))
                return True
    return False
