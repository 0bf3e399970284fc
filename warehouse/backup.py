"""A workspace as one archive."""

import gzip
import os
import shutil
import tarfile
import tempfile
import zlib
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from sqlite3 import connect

from schemas.errors import ConfigError
from schemas.operation import load_workspace_config
from schemas.workspace import SitePaths, Workspace
from warehouse.atomic import PARTIAL_SUFFIX, partial_path, replacing
from warehouse.lock import site_lock

_WAIT_FOR_RUN_S = 3600


def _add(archive: tarfile.TarFile, root: Path, *paths: Path) -> None:
    for path in paths:
        if path.exists():
            archive.add(
                path,
                path.relative_to(root),
                filter=lambda entry: None if PARTIAL_SUFFIX in Path(entry.name).suffixes else entry,
            )


def _add_decisions(archive: tarfile.TarFile, site: SitePaths) -> None:
    """Operators decide without the site's lock, so SQLite takes the snapshot."""
    if site.decisions.exists():
        with tempfile.TemporaryDirectory() as folder:
            snapshot = Path(folder) / "decisions"
            with closing(connect(site.decisions)) as source, closing(connect(snapshot)) as copy:
                source.backup(copy)
            archive.add(snapshot, site.decisions.relative_to(site.root))


def write_backup(workspace: Workspace, file: Path, progress: Callable[[str], None]) -> None:
    if file.exists():
        raise ConfigError(f"{file}: exists already. Name a new file.")
    root = workspace.root
    with (
        replacing(file) as partial,
        # Links are followed: an inbox may be one, and a backup must hold the files themselves.
        tarfile.open(partial, "w:gz", compresslevel=1, dereference=True) as archive,
    ):
        _add(archive, root, workspace.config_file, workspace.users_file)
        for site in map(workspace.site, workspace.site_ids()):
            progress(f"Backing up {site.id}")
            with site_lock(site, _WAIT_FOR_RUN_S):
                _add(archive, root, site.folder, site.warehouse, site.artifacts, site.published)
                _add_decisions(archive, site)


def _unpack(archive: tarfile.TarFile, entry: tarfile.TarInfo, folder: Path) -> None:
    """A backup holds files and folders only, so no link, device or owner is ever restored.

    `extractall` has such a guard only from Python 3.11.4 on.
    """
    target = folder / entry.name
    if not target.resolve().is_relative_to(folder.resolve()):
        raise tarfile.ReadError(f"{entry.name!r} leads out of the workspace")
    if entry.isdir():
        target.mkdir(parents=True, exist_ok=True)
    elif entry.isfile() and (content := archive.extractfile(entry)):
        target.parent.mkdir(parents=True, exist_ok=True)
        target.touch(entry.mode & 0o644 | 0o600)
        with target.open("wb") as file:
            shutil.copyfileobj(content, file)
        os.utime(target, (entry.mtime, entry.mtime))
    else:
        raise tarfile.ReadError(f"{entry.name!r} is neither a file nor a folder")


def restore_backup(file: Path, workspace: Workspace) -> None:
    root = workspace.root
    if root.exists() and any(path != file.resolve() for path in root.iterdir()):
        raise ConfigError(f"{root}: is not empty. Name a new folder with --workspace.")
    unpacked = partial_path(root / "restore")
    try:
        with gzip.open(file) as stream, tarfile.open(fileobj=stream, mode="r|") as archive:
            for entry in archive:
                _unpack(archive, entry, unpacked)
            stream.read()  # The checksum is verified only at the very end.
        if not Workspace(unpacked).site_ids():
            raise tarfile.ReadError("it holds no sites")
        load_workspace_config(Workspace(unpacked))
        for path in unpacked.iterdir():
            path.rename(root / path.name)
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError) as error:
        raise ConfigError(f"{file}: is not a whole backup ({error}). Try another one.") from None
    finally:
        shutil.rmtree(unpacked, ignore_errors=True)
