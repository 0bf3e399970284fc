import threading
from datetime import date

import pytest

from tests.tasks.ingest.weather.server import WeatherServer


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with WeatherServer(today=date(2026, 1, 20)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()
