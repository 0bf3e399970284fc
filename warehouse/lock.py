"""One writer per site. The operating system frees the lock when its process dies."""

from collections.abc import Iterator
from contextlib import contextmanager

from filelock import FileLock, Timeout

from schemas.errors import WattkeepError
from schemas.workspace import SitePaths, Workspace


class SiteBusyError(WattkeepError):
    """Another process is working on the site."""


@contextmanager
def site_lock(site: SitePaths, wait_s: float = 5.0) -> Iterator[None]:
    site.state.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(site.state / "lock").acquire(timeout=wait_s)
    except Timeout:
        raise SiteBusyError(
            f"Another run is working on {site.id}, so this one left it alone. Try again after it."
        ) from None
    with held:
        yield


def serve_lock(workspace: Workspace) -> FileLock:
    """Held by `wattkeep serve`, so that a workspace has one schedule."""
    workspace.state.mkdir(parents=True, exist_ok=True)
    return FileLock(workspace.state / "serve.lock")


def is_served(workspace: Workspace) -> bool:
    try:
        with serve_lock(workspace).acquire(timeout=0):
            return False
    except Timeout:
        return True
