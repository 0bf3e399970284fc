import os
import shutil
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

import pytest
from filelock import FileLock
from hypothesis import settings

from schemas.workspace import Workspace
from tests.tasks.ingest.weather.conftest import server

weather_server = server

settings.register_profile("wattkeep", derandomize=True, deadline=None, max_examples=30)
settings.load_profile("wattkeep")


@pytest.fixture(scope="session")
def real_data():
    folder = os.environ.get("WATTKEEP_REAL_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("WATTKEEP_REAL_DATA does not name the folder of real data")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def planned(tmp_path_factory):
    """A farm and a village after their first night. Test processes share it, so never change it."""
    from benchmarks.small_sites import FIRST_NIGHT, VILLAGE, add_site
    from tasks.pipeline import run_site_directly

    base = tmp_path_factory.getbasetemp()
    root = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / "planned"
    workspace = Workspace(root)
    with FileLock(f"{root}.lock"):
        if not root.exists():
            for site in (add_site(workspace, "farm"), add_site(workspace, "village", VILLAGE)):
                outcome = run_site_directly(site, FIRST_NIGHT)
                assert outcome.status == "published", outcome.message
    return workspace


@pytest.fixture
def workspace(planned, tmp_path):
    return Workspace(shutil.copytree(planned.root, tmp_path / "workspace"))


@pytest.fixture
def farm(workspace):
    return workspace.site("farm")


@pytest.fixture(scope="session")
def prefect_url(tmp_path_factory):
    """One server for all tests that run the flow."""
    from flows.processes import child_module
    from flows.server import _wait_until_up, free_port

    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    url = f"http://127.0.0.1:{port}/api"
    with ExitStack() as stack:
        with mock.patch.dict(os.environ, PREFECT_HOME=str(home)):
            module = child_module("flows.server_process", port, "run", log=home / "log")
            server = stack.enter_context(module)
        _wait_until_up(url, server, home / "log")
        yield url


@pytest.fixture
def cli(workspace, monkeypatch, capsys):
    """Run a command in this process. Returns its exit code and all that it printed."""
    from wattkeep.cli import main

    def call(*arguments):
        monkeypatch.setenv("WATTKEEP_WORKSPACE", str(workspace.root))
        monkeypatch.setattr("sys.argv", ["wattkeep", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        printed = capsys.readouterr()
        return stop.value.code, printed.out + printed.err

    return call
