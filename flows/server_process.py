"""The Prefect server, as a child process: PARENT_PID PORT ROLE."""

import asyncio
import functools
import gc
import logging
import os
import sys
import warnings
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from flows.history import open_history, prune_history
from flows.processes import exit_with_parent


def _whole_app(*, ephemeral: bool) -> Any:
    from prefect.server.api.server import create_app

    return create_app(ephemeral=ephemeral)


def _app_for_one_run(home: Path) -> Any:
    """Prefect's own routes and services, but at first only those that record a flow.

    Building all of them takes longer than a quiet night.
    """
    from fastapi import FastAPI, Response
    from prefect.server.api import admin, artifacts, csrf_token, events, flow_runs, flows, logs
    from prefect.server.events.services.event_persister import EventPersister
    from prefect.server.services.task_run_recorder import TaskRunRecorder
    from sqlalchemy.exc import OperationalError

    @asynccontextmanager
    async def recording(_: FastAPI) -> AsyncIterator[None]:
        services = [TaskRunRecorder(), EventPersister()]
        running = [asyncio.create_task(service.start()) for service in services]
        for service in services:
            await service.started_event.wait()
        pruning = asyncio.create_task(prune_history(home))
        yield
        await asyncio.gather(*(service.stop() for service in services))
        for ended in await asyncio.gather(*running, pruning, return_exceptions=True):
            if isinstance(ended, Exception):
                logging.error("A service failed.", exc_info=ended)

    the_rest = functools.cache(lambda: _whole_app(ephemeral=True).api_app)

    async def other_routes(scope: Any, receive: Any, send: Any) -> None:
        await the_rest()(scope, receive, send)

    modules = (flows, flow_runs, logs, artifacts, events, admin, csrf_token)
    api = FastAPI(routes=[route for module in modules for route in module.router.routes])
    api.add_api_route("/health", lambda: True)
    # Another run may hold SQLite's lock, and clients try again after a 503.
    api.add_exception_handler(OperationalError, lambda *_: Response(status_code=503))
    api.router.default = other_routes
    app = FastAPI(lifespan=recording)
    app.mount("/api", api)
    return app


def main(parent_pid: int, port: int, role: str) -> None:
    gc.disable()  # Imports make many objects and no garbage.
    exit_with_parent(parent_pid)
    settings = {
        "DATABASE_MIGRATE_ON_START": "false",
        "REGISTER_BLOCKS_ON_START": "false",
        "CORS_ALLOWED_ORIGINS": f"http://127.0.0.1:{port}",
        "SERVICES_SCHEDULER_LOOP_SECONDS": "10",
        "SERVICES_DB_VACUUM_ENABLED": "events,flow_runs",
        # One write for each state of each task would take a fifth of a quiet night's CPU.
        "SERVICES_TASK_RUN_RECORDER_BATCH_SIZE": "500",
        "SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "3",
    }
    os.environ |= {f"PREFECT_SERVER_{name}": value for name, value in settings.items()}
    if role == "run":  # It uses few of Prefect's hundreds of models.
        BaseModel.model_config["defer_build"] = True
        warnings.filterwarnings("ignore", "The 'alias' attribute")  # FastAPI hides it otherwise.
    home = Path(os.environ["PREFECT_HOME"])
    open_history(home)

    import uvicorn

    try:
        app = _app_for_one_run(home) if role == "run" else _whole_app(ephemeral=False)
    except (ImportError, AttributeError):  # A later Prefect may have moved its parts.
        app = _whole_app(ephemeral=role == "run")
    gc.freeze()
    gc.enable()
    uvicorn.run(app, host="127.0.0.1", port=port, log_level="warning", timeout_graceful_shutdown=2)


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3])
