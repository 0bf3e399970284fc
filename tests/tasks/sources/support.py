import json
import subprocess
import sys

from schemas.site.sources import SourceSettings
from schemas.workspace import SitePaths
from tasks.ingest.inbox.listing import inbox_files
from tasks.secrets import Secrets
from tasks.sources.fetching import fetch_source


def fetch(site, settings, progress=lambda _: None):
    return fetch_source(site, SourceSettings(**settings), Secrets(), progress)


def inbox(site):
    return {name: path.read_bytes() for name, path in inbox_files(site.inbox).items()}


def kill_once(reached, site, settings):
    """Fetch in a process of its own, and kill that outright."""
    command = [sys.executable, "-m", __spec__.name, str(site.root), json.dumps(settings)]
    with subprocess.Popen(command) as process:
        while not reached.wait(0.1):
            assert process.poll() is None
        process.kill()


if __name__ == "__main__":
    from pathlib import Path

    fetch(SitePaths(Path(sys.argv[1]), "site"), json.loads(sys.argv[2]))
