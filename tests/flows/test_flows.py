"""The real thing: commands in processes of their own, on real Prefect and Dask servers."""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import pairwise

import httpx
import psutil
import pytest

from benchmarks.small_sites import (
    FIRST_NIGHT,
    SECOND_NIGHT,
    VILLAGE,
    add_new_day,
    finish,
    plan_content,
    start,
)
from flows.server import free_port
from schemas.workspace import Workspace
from tests.tasks.ingest.weather.server import NASA
from warehouse.published import last_night, latest_path, read_progress, record_night, run_ids

SITES = ("farm", "village")


def wait_for(condition, timeout_s=300):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


def configure(workspace, text):
    workspace.config_file.write_text(text)


@pytest.fixture
def webhook():
    """A server that is down for its first request, and keeps the bodies of the others."""
    bodies = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            bodies.append(json.loads(self.rfile.read(int(self.headers["content-length"]))))
            self.send_response(503 if len(bodies) == 1 else 200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", bodies
        server.shutdown()


def test_sites_fail_alone_with_one_message_each(
    workspace, farm, prefect_url, webhook, weather_server
):
    url, bodies = webhook
    weather_server.faults[NASA] = (503, "")
    configure(workspace, f'[runner]\nworkers = 1\n[webhook]\nurl = "{url}"\n')
    for name in ("empty", "no-power"):
        workspace.site(name).inbox.mkdir(parents=True)
        workspace.site(name).config_file.write_text(
            'kind = "wind"\nrated_kw = 2000\ntimezone = "UTC"'
        )
    broken = workspace.site("no-power")
    (broken.inbox / "scada.csv").write_text("time,wind_speed_m_s\n2025-01-01,5\n2025-01-02,6\n")
    with broken.config_file.open("a") as config:
        config.write('\n[[files]]\nkind = "scada"\ncolumns.power_kw = "Power"\n')
    with farm.config_file.open("a") as config:
        config.write(
            f'\n[weather]\nhistory = ["nasa-power"]\nnasa_power_url = "{weather_server.url}"\n'
        )
        config.write("\n[[planning.blackouts]]\nfirst = 2025-03-17\nlast = 2025-03-21\n")

    output = finish(start(workspace, "run", "--as-of", FIRST_NIGHT, PREFECT_API_URL=prefect_url), 1)

    assert "Traceback" not in output
    for line in ("empty: failed", "no-power: failed", "farm: published", "village: up to date"):
        assert line in output
    assert str(workspace.site("empty").inbox) in output
    assert "scada.csv" in output
    assert "climatology" in plan_content(latest_path(farm))["warnings"][0]
    assert len(weather_server.requests) == 3
    assert [(body["site"], body["event"]) for body in bodies[1:]] == [
        ("empty", "run_failed"),
        ("farm", "plan_changed"),
        ("no-power", "run_failed"),
    ]
    results = httpx.get(f"{prefect_url}/artifacts/expectations-farm/latest", timeout=60).json()
    assert json.loads(results["data"]) == plan_content(latest_path(farm))["data"]["expectations"]
    artifact = httpx.get(f"{prefect_url}/artifacts/plan-farm/latest").json()
    assert "Small farm (simulated data)" in artifact["data"]


def holder_of_lock(processes, site):
    lock = str(site.state / "lock")
    return next((p for p in processes if any(f.path == lock for f in p.open_files())), None)


def run_and_kill_a_worker(workspace, prefect_url, workers_of):
    farm = workspace.site("farm")
    add_new_day(farm)
    add_new_day(workspace.site("village"), VILLAGE)
    run = start(workspace, "run", "--as-of", SECOND_NIGHT, PREFECT_API_URL=prefect_url)
    try:
        wait_for(lambda: run.poll() is not None or read_progress(farm))
        holder_of_lock(workers_of(run), farm).kill()
        assert len(run_ids(farm)) == 1
    finally:
        finish(run)
    return [plan_content(latest_path(workspace.site(name))) for name in SITES]


def test_dask_and_local_runs_agree_though_each_loses_a_worker(workspace, prefect_url, tmp_path):
    remote = Workspace(shutil.copytree(workspace.root, tmp_path / "remote"))
    configure(workspace, "[runner]\nworkers = 2\n")
    local = run_and_kill_a_worker(
        workspace, prefect_url, lambda run: psutil.Process(run.pid).children()
    )

    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    configure(remote, f'[runner]\ndask_address = "{address}"\n')
    on_loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["worker", address, "--nthreads", "1", "--no-nanny", *on_loopback]
    with ExitStack() as stack:
        cluster = []
        for arguments in (["scheduler", "--port", str(port), *on_loopback], worker, worker):
            process = subprocess.Popen([sys.executable, "-m", "dask", *arguments], cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
            cluster.append(psutil.Process(process.pid))
        assert run_and_kill_a_worker(remote, prefect_url, lambda _: cluster) == local
    assert [plan["as_of"] for plan in local] == [str(SECOND_NIGHT)] * 2


def test_serve_catches_up_fires_on_schedule_and_leaves_no_process(workspace, farm):
    workspace.site("village").config_file.unlink()
    configure(workspace, '[schedule]\ncron = "* * * * *"\n')
    (farm.state / "outcome.json").unlink()
    record_night(workspace, datetime.now(UTC) - timedelta(days=3))
    port, started = free_port(), datetime.now(UTC)
    serve = start(workspace, "serve", "--port", port, PREFECT_API_URL="", PYTHONUNBUFFERED="1")
    try:
        assert serve.stdout.readline().startswith("Dashboard")
        api = serve.stdout.readline().split()[1] + "/api"

        def finished_runs():
            assert httpx.get(f"http://127.0.0.1:{port}/healthz", timeout=30).status_code == 200
            time.sleep(1)
            runs = httpx.post(f"{api}/flow_runs/filter", json={}, timeout=30).json()
            return [run for run in runs if run["state_type"] == "COMPLETED"]

        wait_for(lambda: len(run_ids(farm)) == 2)
        runs = wait_for(
            lambda: (r := finished_runs()) and any(x["auto_scheduled"] for x in r) and r
        )
        family = psutil.Process(serve.pid).children(recursive=True)
    finally:
        os.kill(serve.pid, signal.SIGTERM)
        output = finish(serve)

    assert "Stopped." in output
    assert len(family) >= 2
    assert not [p for p in psutil.wait_procs(family, timeout=5)[1] if p.status() != "zombie"]
    assert [run["name"] for run in runs].count("catch-up") == 1
    assert last_night(workspace) > started
    spans = sorted((run["start_time"], run["end_time"]) for run in runs)
    assert all(first[1] <= second[0] for first, second in pairwise(spans))
