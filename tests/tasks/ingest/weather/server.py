"""A local server with the documented replies of Open-Meteo and NASA POWER."""

import json
import threading
from datetime import date, datetime, timedelta
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

FORECAST, ARCHIVE, NASA = "/v1/forecast", "/v1/archive", "/api/temporal/hourly/point"
_OPEN_METEO = {"temp": "°C", "rela": "%", "surf": "hPa", "prec": "mm", "wind_d": "°"}
_NASA = {"T2M": "C", "RH": "%", "PS": "kPa", "PRE": "mm/hour", "WS": "m/s", "WD": "Degrees"}


def _hours(first, last):
    start = datetime(first.year, first.month, first.day)
    return [start + timedelta(hours=hour) for hour in range(24 * ((last - first).days + 1))]


def _unit(name, units, default):
    return next((unit for prefix, unit in units.items() if name.startswith(prefix)), default)


class WeatherServer(ThreadingHTTPServer):
    """Every value is the day of the month: of its hour in history, of `today` in a forecast.

    Open-Meteo's last days are off by a half, until the reanalysis replaces them.
    """

    def __init__(self, today):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.today = today
        self.requests = []
        self.faults = {}
        self.headers = {}
        self.released = threading.Event()

    def open_meteo(self, path, query):
        if path == FORECAST:
            first = self.today - timedelta(int(query.get("past_days", 0)))
            hours = _hours(first, self.today + timedelta(int(query["forecast_days"]) - 1))
            values = [self.today.day] * len(hours)
        else:
            hours = _hours(*(date.fromisoformat(query[key]) for key in ("start_date", "end_date")))
            assert hours[-1].date() <= self.today
            values = [h.day + 0.5 * ((self.today - h.date()).days < 5) for h in hours]
        names = query["hourly"].split(",")
        units = _OPEN_METEO | {"wind_s": "m/s" if query.get("wind_speed_unit") == "ms" else "km/h"}
        return {
            "latitude": float(query["latitude"]),
            "longitude": float(query["longitude"]),
            "utc_offset_seconds": 0,
            "hourly_units": {name: _unit(name, units, "W/m²") for name in names},
            "hourly": {"time": [f"{h:%Y-%m-%dT%H:%M}" for h in hours]}
            | dict.fromkeys(names, values),
        }

    def nasa_power(self, query):
        hours = _hours(*(date.fromisoformat(query[key]) for key in ("start", "end")))
        names = query["parameters"].split(",")
        assert len(names) <= 15 and len(hours) <= 366 * 24
        values = {
            f"{h:%Y%m%d%H}": h.day if (self.today - h.date()).days > 3 else -999 for h in hours
        }
        return {
            "type": "Feature",
            "geometry": {"coordinates": [float(query["longitude"]), float(query["latitude"]), 9]},
            "properties": {"parameter": dict.fromkeys(names, values)},
            "header": {"fill_value": -999, "time_standard": query.get("time-standard", "LST")},
            "parameters": {name: {"units": _unit(name, _NASA, "Wh/m^2")} for name in names},
        }


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        url = urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        self.server.requests.append((url.path, query))
        status, body = self.server.faults.get(url.path, (200, None))
        if status is None:
            self.server.released.wait(5)
            return
        if body is None and url.path == NASA:
            body = self.server.nasa_power(query)
        elif body is None:
            body = self.server.open_meteo(url.path, query)
        self.send_response(status)
        for header in self.server.headers.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    def log_message(self, *args):
        pass
