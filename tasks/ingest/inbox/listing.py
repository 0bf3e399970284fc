"""Which files a site has now, and whether each has changed."""

import hashlib
import json
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from schemas.workspace import SitePaths
from tasks.ingest.forms import limits
from tasks.ingest.forms.unpack import is_clutter
from warehouse.atomic import write_atomically

QUIET_S = 1.0
"""A file counts as finished once it has not changed for this long."""


@dataclass(frozen=True)
class Present:
    path: Path
    name: str
    """As reports and rules know it: below the inbox."""
    stamp: list[int]
    sha256: str
    fetch_order: int | None = None

    def has_changed(self) -> bool:
        return _stamp(self.path) != self.stamp


@dataclass
class Listing:
    """Both by path below the site's folder."""

    files: dict[str, Present] = field(default_factory=dict)
    waiting: dict[str, str] = field(default_factory=dict)
    """A sentence for each file that cannot be read just now."""
    has_news: bool = False
    """Some file's content is new since the last listing."""


def inbox_files(inbox: Path) -> dict[str, Path]:
    names = {path.relative_to(inbox).as_posix(): path for path in inbox.rglob("*")}
    # A name that is not valid Unicode could not be stored or printed.
    return {
        name.encode(errors="backslashreplace").decode(): path
        for name, path in sorted(names.items())
        if path.is_file() and not is_clutter(name)
    }


def still_written(name: str) -> str:
    return f"{name}: is still being written, and waits for the next run."


def _stamp(path: Path) -> list[int]:
    try:
        status = path.stat()
    except OSError:
        return [0, 0, 0]
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path, size: int) -> str:
    if size > limits.FILE_BYTES:
        return hashlib.sha256(f"refused unread: {size} bytes".encode()).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def list_files(site: SitePaths, fetched: Sequence[Path]) -> Listing:
    """Digests are remembered by size and time, so a file seen before is not even opened."""
    found: dict[str, tuple[Path, str, int | None]] = {
        f"inbox/{name}": (path, name, None) for name, path in inbox_files(site.inbox).items()
    }
    for order, path in enumerate(fetched):
        key = path.relative_to(site.folder).as_posix()
        found[key] = (path, key, order)
    memory = site.state / "file-digests.json"
    known = _recall(memory)
    stamps = {key: _stamp(path) for key, (path, _, _) in found.items()}
    new = {key for key, stamp in stamps.items() if known.get(key, [])[:3] != stamp}
    ages_s = [time.time() - stamps[key][1] / 1e9 for key in new if found[key][2] is None]
    time.sleep(max((QUIET_S - abs(age_s) for age_s in ages_s if abs(age_s) < QUIET_S), default=0))

    listing = Listing()
    for key, (path, name, place) in found.items():
        try:
            sha256 = _digest(path, stamps[key][0]) if key in new else str(known[key][3])
        except OSError as error:
            listing.waiting[key] = (
                f"{name}: cannot be opened ({error.strerror}). Check its permissions."
            )
            continue
        present = Present(path, name, stamps[key], sha256, place)
        if key in new and present.has_changed():
            listing.waiting[key] = still_written(name)
        else:
            listing.files[key] = present
    now = {key: [*file.stamp, file.sha256] for key, file in listing.files.items()}
    seen = {key: entry[3] for key, entry in known.items()}
    listing.has_news = bool(seen) and any(seen.get(key) != entry[3] for key, entry in now.items())
    if now != known:
        write_atomically(memory, json.dumps(now))
    return listing


def _recall(memory: Path) -> dict[str, list[int | str]]:
    try:
        return {key: entry for key, entry in json.loads(memory.read_bytes()).items() if entry[3]}
    except (OSError, ValueError, AttributeError, LookupError, TypeError):
        return {}
