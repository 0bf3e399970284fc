"""Mirror new and changed files of a folder, an SFTP server or an S3 bucket."""

import os
import re
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import fsspec

from schemas.errors import ConfigError, TransientError
from schemas.site.sources import SourceSettings
from schemas.wording import counted, some
from schemas.workspace import SitePaths
from tasks.ingest.forms import limits
from tasks.ingest.forms.unpack import is_clutter
from tasks.ingest.inbox.listing import QUIET_S
from tasks.secrets import Secrets
from tasks.sources.landing import land, staging
from tasks.sources.memory import recall, remember

_RECENT_S = 300
"""A file that changed this lately, by a clock that may be off, could still be growing."""


@dataclass(frozen=True)
class RemoteFile:
    path: str
    size: int
    tag: str
    """What changes with its content: S3's own tag, else the time."""
    changed_s: float = 0.0

    @property
    def stamp(self) -> str:
        return f"{self.size} {self.tag}"


def _local(site: SitePaths, path: str) -> Path:
    """A relative path starts at the workspace."""
    return site.root / os.path.expanduser(re.sub(r"^/(?=[A-Za-z]:)", "", path))  # noqa: PTH111


@contextmanager
def _opened(site: SitePaths, source: SourceSettings, secrets: Secrets) -> Iterator[tuple[Any, str]]:
    """The file system, and the folder or pattern on it."""
    place = source.url.partition("://")[2]
    password = secrets.reveal(source.password) if source.password else None
    if source.kind == "file":
        yield fsspec.filesystem("file"), Path(os.path.normpath(_local(site, place))).as_posix()
    elif source.kind == "sftp":
        from tasks.sources.sftp import CheckedSftp

        key_file = source.key_file and str(_local(site, source.key_file))
        if key_file and not os.access(key_file, os.R_OK):
            raise ConfigError(f"{key_file} cannot be read. Mend `key_file`, or its permissions.")
        system = CheckedSftp(source, key_file, password)
        with closing(system.client):
            yield system, "/" + place.partition("/")[2]
    else:
        from s3fs import S3FileSystem

        # Or a machine without keys would ask the network for them, unbidden.
        os.environ.setdefault("AWS_EC2_METADATA_DISABLED", "true")
        waits = {"connect_timeout": source.timeout_s, "read_timeout": source.timeout_s}
        system = S3FileSystem(
            key=source.user,
            secret=password,
            endpoint_url=source.endpoint_url,
            config_kwargs=waits | {"retries": {"total_max_attempts": 1}},
            skip_instance_cache=True,
            use_listings_cache=False,
        )
        system.retries = 1  # The flow tries again.
        yield system, place


def _remote(path: str, info: dict[str, Any]) -> RemoteFile:
    if "ETag" in info:
        return RemoteFile(path, info["size"], info["ETag"])
    changed = info["mtime"]
    changed_s = changed.timestamp() if isinstance(changed, datetime) else changed
    return RemoteFile(path, info["size"], str(changed_s), changed_s)


def _listed(system: Any, place: str) -> dict[str, RemoteFile]:
    """By name below the last folder that has no wildcard. A folder stands for all that is in it."""
    place = place.rstrip("/") or "/"
    if not re.search(r"[*?\[]", place) and system.info(place)["type"] == "directory":
        place = f"{place.rstrip('/')}/**"
    base = re.split(r"[*?\[]", place)[0].rpartition("/")[0]
    if not (found := system.glob(place, detail=True)):
        system.ls(base or "/")  # A pattern hides that its folder is missing or closed to us.
    files = {}
    for path, info in sorted(found.items()):
        if info.get("islink") or info["type"] == "link":
            info = _followed(system, path)
        name = path.removeprefix(base).lstrip("/")
        # Hidden parts include `..`, with which a name could lead out of the inbox.
        if info["type"] == "file" and not (is_clutter(name) or "\\" in name or name.endswith("/")):
            files[name] = _remote(path, info)
    return files


def _followed(system: Any, path: str) -> dict[str, Any]:
    try:
        return dict(system.info(path))
    except FileNotFoundError:
        return {"type": "broken link"}


def attempt(site: SitePaths, source: SourceSettings, secrets: Secrets) -> str:
    with _opened(site, source, secrets) as (system, place):
        if not (files := _listed(system, place)):
            raise ConfigError("No file matches its `url`. Check the pattern.")
        stamps = recall(site, source).stamps
        new = [name for name, file in files.items() if stamps.get(name) != file.stamp]
        with system.open(files[(new or [*files])[0]].path) as file:
            file.read(1)
    return f"{counted(len(files), 'file')}, {len(new):,} to fetch" + f" ({some(new)})" * bool(new)


def fetch(
    site: SitePaths, source: SourceSettings, secrets: Secrets, progress: Callable[[str], None]
) -> list[str]:
    """Returns a clause for each kind of thing that was left. Nothing is changed at the source."""
    memory, left = recall(site, source), dict[str, list[str]]()
    with _opened(site, source, secrets) as (system, place), staging(site) as folder:
        files = _listed(system, place)
        new = {name: file for name, file in files.items() if memory.stamps.get(name) != file.stamp}
        if any(time.time() - file.changed_s < _RECENT_S for file in new.values()):
            time.sleep(QUIET_S)
        try:
            for number, (name, file) in enumerate(new.items(), start=1):
                progress(f"Fetching {name} ({number} of {len(new)})")
                if why_not := _download(system, file, folder / "file"):
                    left.setdefault(why_not, []).append(name)
                    continue
                land(site, folder / "file", site.inbox / source.folder / name)
                memory.stamps[name] = file.stamp
        finally:
            if new:
                remember(site, source, memory)
    if not files and not memory.stamps:
        return ["no file matches its `url`"]
    return [f"{some(names)} was not fetched, as it {why}" for why, names in left.items()]


def _download(system: Any, file: RemoteFile, target: Path) -> str | None:
    """Why the file must be left for now, if it must."""
    if file.size > limits.FILE_BYTES:
        return "is too large to read"
    try:
        system.get_file(file.path, str(target))
        if _remote(file.path, system.info(file.path)).stamp != file.stamp:
            return "is still being written"
    except FileNotFoundError:
        return "went away meanwhile"
    except PermissionError:
        return "may not be read"
    if target.stat().st_size != file.size:
        raise TransientError(f"The transfer of {file.path} broke off.")
    return None
