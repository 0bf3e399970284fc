"""`wattkeep serve`: the dashboard in this process, the Prefect server and runner as children."""

import signal
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import UTC, datetime

import uvicorn
from filelock import Timeout

from dashboards.formats import local_time
from dashboards.server import create_app
from flows.processes import child_module
from flows.schedule import cron_for_prefect
from flows.server import prefect_server
from schemas.errors import ConfigError, WattkeepError
from schemas.operation import WorkspaceConfig, load_workspace_config
from schemas.workspace import Workspace
from warehouse.lock import serve_lock


@contextmanager
def dashboard(workspace: Workspace, config: WorkspaceConfig) -> Iterator[str]:
    """Serve the pages from a thread until the block ends. Yields their address."""
    host, port = config.server.host, config.server.port
    app = create_app(workspace, config)
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise ConfigError(
            f"The dashboard cannot listen on {host} port {port} ({error.strerror}). "
            "Choose another with --port or --host."
        ) from None
    # asyncio does this only for sockets of its own. Without it, short replies wait 40 ms.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    server = uvicorn.Server(uvicorn.Config(app, log_level="warning", timeout_graceful_shutdown=2))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield f"http://{f'[{host}]' if ':' in host else host}:{port}"
    finally:
        server.should_exit = True
        thread.join(10)
        listener.close()


def serve_workspace(
    workspace: Workspace, host: str | None, port: int | None, say: Callable[[str], None]
) -> None:
    """Returns on Ctrl-C or SIGTERM. Raises if a child dies, so that a supervisor restarts all."""
    if not workspace.config_file.exists() and not workspace.site_ids():
        raise ConfigError(f"{workspace.root}: is not a workspace. Name one with --workspace.")
    config = load_workspace_config(workspace)
    cron_for_prefect(config.schedule.cron)  # Refused here, and not in the schedule's log.
    address = {"host": host or config.server.host, "port": port or config.server.port}
    config = config.model_copy(update={"server": config.server.model_copy(update=address)})

    def interrupt(*_: object) -> None:
        for number in (signal.SIGINT, signal.SIGTERM):  # A second one must not cut the shutdown.
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, interrupt)
    signal.signal(signal.SIGTERM, interrupt)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        try:
            stack.enter_context(serve_lock(workspace).acquire(timeout=2))
        except Timeout:
            raise WattkeepError(f"{workspace.root}: is already being served.") from None
        say(f"Dashboard: {stack.enter_context(dashboard(workspace, config))}")
        api_url, server = stack.enter_context(prefect_server(workspace, config, "serve"))
        say(f"Prefect:   {api_url.rstrip('/').removesuffix('/api')}")
        log = workspace.state / "schedule.log"
        runner = stack.enter_context(child_module("flows.schedule", workspace.root, log=log))
        next_run = config.schedule.next_after(datetime.now(UTC))
        say(
            f"Next run:  {local_time(next_run, config.schedule.timezone)}. Ctrl-C stops everything."
        )
        while runner.poll() is None and (server is None or server.poll() is None):
            time.sleep(0.5)
        raise WattkeepError(f"The schedule has stopped. See the logs in {workspace.state}.")
    say("Stopped.")
