"""Find or start the Prefect server, before Prefect is imported and reads the environment."""

import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from flows.processes import child_module
from flows.profile import active_profile
from schemas.errors import ConfigError, WattkeepError
from schemas.operation import LOOPBACK_HOSTS, WorkspaceConfig
from schemas.workspace import Workspace

_STARTUP_TIMEOUT_S = 300


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def _answers(api_url: str) -> bool:
    import httpx

    try:
        # Nothing is sent, so the certificate is left to Prefect's client and the user's settings.
        reply = httpx.get(f"{api_url.rstrip('/')}/health", timeout=10, verify=False)
    except (httpx.HTTPError, httpx.InvalidURL):
        return False
    return reply.status_code in (200, 401, 403)


def _shown(api_url: str) -> str:
    parts = urlsplit(api_url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()


def _users_server(config: WorkspaceConfig) -> str | None:
    """From `wattkeep.toml`, the environment or the active profile, whose settings then apply."""
    profile = active_profile()
    named = config.server.prefect_api_url or os.environ.get("PREFECT_API_URL")
    if named and not _answers(named):
        raise WattkeepError(
            f"The Prefect server at {_shown(named)} does not answer. Start it, or unset "
            "PREFECT_API_URL and `server.prefect_api_url` so that Wattkeep starts its own."
        )
    if named is None and profile and profile.api_url:
        # A profile is often left over from other work, and must not cost a night.
        if _answers(profile.api_url):
            named = profile.api_url
        else:
            print(
                f"The Prefect server of your profile {profile.name!r} does not answer at "
                f"{_shown(profile.api_url)}, so Wattkeep uses its own.",
                file=sys.stderr,
            )
    # A profile's key goes to no server but its own.
    if named and profile and (profile.api_url or named).rstrip("/") == named.rstrip("/"):
        os.environ["PREFECT_PROFILES_PATH"] = str(profile.file)
    else:
        os.environ["PREFECT_PROFILES_PATH"] = os.devnull
        os.environ.pop("PREFECT_PROFILE", None)
    return named or None


def _require_access(api_url: str) -> None:
    from prefect import get_client

    try:
        with get_client(sync_client=True) as client:
            client.read_flows(limit=1)
    except Exception as error:
        response = getattr(error, "response", None) or getattr(error.__cause__, "response", None)
        if response is not None and response.status_code in (401, 403):
            raise ConfigError(
                f"The Prefect server at {_shown(api_url)} refuses us ({response.status_code}). Set "
                "PREFECT_API_AUTH_STRING, or PREFECT_API_KEY for Prefect Cloud, in the environment "
                "or in your Prefect profile."
            ) from None
        reason = str(error.__cause__ or error).replace(api_url, _shown(api_url)).partition("\n")[0]
        raise WattkeepError(
            f"The Prefect server at {_shown(api_url)} cannot be used ({reason})."
        ) from None


def _bypass_proxies() -> None:
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = ",".join(filter(None, [bypass, "127.0.0.1", "localhost"]))


def _set_environment(workspace: Workspace, config: WorkspaceConfig, *, own_server: bool) -> None:
    home = workspace.state / "prefect"
    home.mkdir(parents=True, exist_ok=True)
    if own_server or "PREFECT_HOME" not in os.environ:
        os.environ["PREFECT_HOME"] = str(home)
    if own_server:
        os.environ |= {
            "PREFECT_CLIENT_SERVER_VERSION_CHECK_ENABLED": "false",
            "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),
            "PREFECT_SERVER_SERVICES_DB_VACUUM_RETENTION_PERIOD": str(
                86_400 * config.retention.keep_history_days
            ),
        }
    # numba refuses to compile where it can write neither beside the code nor in a home folder.
    if not os.access(Path(__file__).parents[1] / "tasks", os.W_OK):
        os.environ.setdefault("NUMBA_CACHE_DIR", str(workspace.state / "numba"))
    # Logs still reach the server; the console is for progress and the summary.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


def _require_local_dask(workspace: Workspace, config: WorkspaceConfig) -> None:
    address = config.runner.dask_address
    if address and urlsplit(f"//{address.rpartition('://')[2]}").hostname not in LOOPBACK_HOSTS:
        raise ConfigError(
            f"{workspace.config_file}: Dask workers on other machines cannot reach a Prefect "
            "server on loopback. Set `server.prefect_api_url` to one that they can."
        )


def _wait_until_up(api_url: str, server: subprocess.Popen[bytes], log: Path) -> None:
    port, deadline = urlsplit(api_url).port, time.monotonic() + _STARTUP_TIMEOUT_S
    while server.poll() is None and time.monotonic() < deadline:
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0 and _answers(api_url):
                return
        time.sleep(0.02)
    raise WattkeepError(
        f"The Prefect server did not start. Check that the disk is not full, and see {log}."
    )


@contextmanager
def prefect_server(
    workspace: Workspace,
    config: WorkspaceConfig,
    role: Literal["run", "serve"],
    meanwhile: Callable[[], object] = lambda: None,
) -> Iterator[tuple[str, subprocess.Popen[bytes] | None]]:
    """The API's address, and the server's process if it is ours.

    The user's own server comes first, then the one of a running `wattkeep serve`. Only if a
    server has to start is `meanwhile` called.
    """
    _bypass_proxies()
    api_url = _users_server(config)
    _set_environment(workspace, config, own_server=not api_url)
    if api_url:
        os.environ["PREFECT_API_URL"] = api_url
        _require_access(api_url)
        yield api_url, None
        return
    _require_local_dask(workspace, config)
    address_file = workspace.state / "prefect_api_url"
    if role == "run" and address_file.exists() and _answers(served := address_file.read_text()):
        os.environ["PREFECT_API_URL"] = served
        yield served, None
        return
    port, log = free_port(), workspace.state / f"prefect-{role}.log"
    os.environ["PREFECT_API_URL"] = api_url = f"http://127.0.0.1:{port}/api"
    with child_module("flows.server_process", port, role, log=log) as server:
        meanwhile()
        _wait_until_up(api_url, server, log)
        if role == "serve":
            address_file.write_text(api_url)
        try:
            yield api_url, server
        finally:
            if role == "serve":
                address_file.unlink(missing_ok=True)
