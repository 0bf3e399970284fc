"""The stored replies of weather services. Their names say all that is needed to choose them."""

import re
from datetime import date
from pathlib import Path
from typing import NamedTuple

from schemas.site.weather import Service
from tasks.context import SiteRun

_DAY = r"(\d{4}-\d\d-\d\d)"


class StoredHistory(NamedTuple):
    first: date
    last: date
    missing_from: date
    """The first day that the service did not yet have in full, or may still revise."""
    path: Path


def _stem(run: SiteRun, service: Service, series: str) -> str:
    """With the place in it, so that a site whose coordinates are corrected fetches afresh."""
    return f"{service}_{series}_{run.config.latitude:+.4f}_{run.config.longitude:+.4f}"


def history_path(run: SiteRun, service: Service, days: tuple[date, date, date]) -> Path:
    first, last, missing_from = days
    name = f"{_stem(run, service, 'history')}_{first}_{last}_open-from-{missing_from}.json"
    return run.site.fetched / name


def forecast_path(run: SiteRun, issued: date) -> Path:
    return run.site.fetched / f"{_stem(run, 'open-meteo', 'forecast')}_{issued}.json"


def recent_path(run: SiteRun, issued: date) -> Path:
    return run.site.fetched / f"{_stem(run, 'open-meteo', 'recent-history')}_{issued}.json"


def stored_recent(run: SiteRun) -> dict[date, Path]:
    """The past days that came with forecasts, by the day of issue, which they end before."""
    found = _stored(run, _stem(run, "open-meteo", "recent-history"), _DAY)
    return {days[0]: path for days, path in found}


def stored_history(run: SiteRun, service: Service) -> list[StoredHistory]:
    """The replies that reach furthest come last."""
    found = _stored(run, _stem(run, service, "history"), f"{_DAY}_{_DAY}_open-from-{_DAY}")
    replies = [StoredHistory(days[0], days[1], days[2], path) for days, path in found]
    return sorted(replies, key=lambda reply: (reply.last, reply))


def stored_forecasts(run: SiteRun) -> dict[date, Path]:
    """By the day of issue."""
    found = _stored(run, _stem(run, "open-meteo", "forecast"), _DAY)
    return {days[0]: path for days, path in found}


def _stored(run: SiteRun, stem: str, pattern: str) -> list[tuple[list[date], Path]]:
    name = re.compile(rf"{re.escape(stem)}_{pattern}\.json")
    paths = sorted(run.site.fetched.glob("*.json"))
    matches = ((name.fullmatch(path.name), path) for path in paths)
    return [([*map(date.fromisoformat, match.groups())], path) for match, path in matches if match]
