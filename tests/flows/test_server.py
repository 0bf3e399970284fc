"""Which Prefect server a run uses, and what its own one records."""

import os
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from unittest import mock

import pytest

from benchmarks.small_sites import FIRST_NIGHT, finish, start
from flows.server import _users_server, free_port
from schemas.operation import WorkspaceConfig
from schemas.workspace import Workspace
from tests.servers import PASSWORD, smtp_server
from warehouse.history import prepare_history

OLD_RUN = (
    "INSERT INTO flow_run (name, flow_id, state_type, end_time) "
    "VALUES (?, 'a-flow', 'COMPLETED', datetime('now', ?))"
)
SAVE_A_BLOCK = """
import os, pathlib, sys
from flows.server import prefect_server, Workspace, WorkspaceConfig
with prefect_server(Workspace(pathlib.Path(sys.argv[1])), WorkspaceConfig(), "run"):
    from prefect.blocks.system import Secret
    Secret(value=os.environ["GIVEN"]).save("mail")
"""


def test_a_failed_night_is_recorded_as_failed_and_mailed_and_old_runs_go(tmp_path):
    workspace, port = Workspace(tmp_path), free_port()
    (site := workspace.site("empty")).inbox.mkdir(parents=True)
    site.config_file.write_text('kind = "wind"\nrated_kw = 2000\ntimezone = "UTC"')
    workspace.config_file.write_text(
        f'[retention]\nkeep_history_days = 30\n[email]\nhost = "127.0.0.1"\nport = {port}\n'
        'security = "none"\nsender = "a@farm.example"\nto = ["b@farm.example"]\nuser = "a"\n'
        'password = { block = "mail" }'
    )
    own = {"PREFECT_API_URL": "", "GIVEN": PASSWORD}
    subprocess.run([sys.executable, "-c", SAVE_A_BLOCK, tmp_path], env=os.environ | own, check=True)
    home = workspace.state / "prefect"
    (home / "pruned").unlink()
    with closing(sqlite3.connect(home / "prefect.db", isolation_level=None)) as history:
        history.executemany(OLD_RUN, [("old", "-31 days"), ("recent", "-29 days")])
        with smtp_server(port, auth_require_tls=False) as received:
            finish(start(workspace, "run", "--as-of", FIRST_NIGHT, **own), 1)
        runs = dict(history.execute("SELECT name, state_type FROM flow_run"))
        tasks = dict(history.execute("SELECT name, state_type FROM task_run"))
        assert PASSWORD not in "".join(history.iterdump())

    assert (runs.pop("recent"), [*runs.values()]) == ("COMPLETED", ["FAILED"])
    assert tasks == {
        "empty": "FAILED",
        "empty: Load and validate files": "FAILED",
        "empty: Send e-mail": "COMPLETED",
    }
    assert ["the inbox is empty" in message.get_content() for _, message in received] == [True]


def test_the_shipped_history_is_that_of_the_locked_prefect(tmp_path):
    from importlib.metadata import version

    lock = (Path(__file__).parents[2] / "constraints.txt").read_text().split()
    if f"prefect=={version('prefect')}" not in lock:
        pytest.skip("another Prefect is installed, which migrates by itself")
    assert prepare_history(tmp_path / "prefect.db")


@pytest.fixture
def guarded(tmp_path):
    """A server that wants a password, named in the user's profile. Yields what it was sent."""
    sent = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            sent.append(self.headers["authorization"])
            self.send_response(200 if self.path.endswith("/health") else 401)
            self.end_headers()

        do_POST = do_GET

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/api"
        (tmp_path / ".prefect").mkdir()
        (tmp_path / ".prefect/profiles.toml").write_text(
            f'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{url}"\n'
            'PREFECT_API_AUTH_STRING = "me:old"\n'
            f'[profiles.gone]\nPREFECT_API_URL = "http://127.0.0.1:{free_port()}/api"\n'
        )
        kept = {name: value for name, value in os.environ.items() if "PREFECT" not in name}
        with mock.patch.dict(
            os.environ, kept | {"HOME": str(tmp_path), "no_proxy": "127.0.0.1"}, clear=True
        ):
            yield url, sent
        server.shutdown()


def test_the_users_profile_is_used_and_a_refusal_is_explained(guarded, tmp_path):
    (url, sent), workspace = guarded, Workspace(tmp_path / "workspace")
    workspace.site("a").folder.mkdir(parents=True)
    workspace.site("a").config_file.touch()
    output = finish(start(workspace, "run"), 2)
    assert f"The Prefect server at {url} refuses us (401). Set PREFECT_API_AUTH" in output
    assert "Traceback" not in output
    assert "Basic bWU6b2xk" in sent


def test_a_profile_whose_server_is_gone_costs_no_night_and_lends_no_key(guarded, capsys):
    os.environ["PREFECT_PROFILE"] = "gone"
    assert _users_server(WorkspaceConfig()) is None
    assert "uses its own" in capsys.readouterr().err
    del os.environ["PREFECT_PROFILES_PATH"]
    os.environ["PREFECT_PROFILE"] = "gone"
    assert _users_server(WorkspaceConfig(server={"prefect_api_url": guarded[0]})) == guarded[0]
    assert os.environ["PREFECT_PROFILES_PATH"] == os.devnull
