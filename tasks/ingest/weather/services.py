"""Fetch what the site's settings ask of weather services, and nothing twice."""

import json
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import DataError, TransientError
from schemas.site.weather import Service
from tasks.context import SiteRun
from tasks.ingest.weather import cache, client
from tasks.ingest.weather.document import Document
from tasks.ingest.weather.formats import read_document
from tasks.plant.calendar import today_in
from warehouse.atomic import write_atomically

DAY = timedelta(days=1)
_FIRST_DAY = {"open-meteo": date(1940, 1, 1), "nasa-power": date(2001, 1, 1)}
# NASA POWER's radiation trails by months. What is missing for longer will never come.
_LONGEST_DELAY = timedelta(days=366)
# Open-Meteo's archive reaches today, with a weather model's values until the reanalysis is in.
_PROVISIONAL = timedelta(days=5)
_MOST_PAST_DAYS = 92
_NEEDED = ("wind_speed_m_s", "ghi_w_m2", "air_temperature_c")


def fetch(run: SiteRun, today: date | None = None) -> None:
    """Stores new replies in `site.fetched`. Every service is asked before any error is raised.

    `today` is the site's date by the clock: a forecast fetched now cannot serve an earlier plan.
    """
    settings = run.config.weather
    if not (settings.history or settings.forecast):
        return
    if run.config.latitude is None:
        raise DataError(
            "No weather was fetched, because the site has no coordinates. "
            "Set `latitude` and `longitude` in site.toml."
        )
    today = today or today_in(run.config.timezone)
    jobs: list[Callable[[], None]] = [
        partial(_fetch_history, run, service, today) for service in settings.history
    ]
    if settings.forecast:
        # First, since years of history can use up a rate limit.
        jobs.insert(0, partial(_fetch_forecast, run, today))
    errors: list[Exception] = []
    for job in jobs:
        try:
            job()
        except (TransientError, DataError) as error:
            errors.append(error)
    if errors:
        raise _as_one(errors)


def _as_one(errors: list[Exception]) -> Exception:
    message = " ".join(dict.fromkeys(map(str, errors)))
    if not (waits := [error.wait_s for error in errors if isinstance(error, TransientError)]):
        return DataError(message)
    joined = TransientError(message)
    joined.wait_s = min((wait_s for wait_s in waits if wait_s is not None), default=None)
    return joined


def fetched_files(run: SiteRun) -> list[Path]:
    """The stored replies that this run may use. Where they overlap, the later one wins."""
    settings = run.config.weather
    if run.config.latitude is None:
        return []
    services = reversed(dict.fromkeys(settings.history))
    paths = [reply.path for service in services for reply in cache.stored_history(run, service)]
    forecasts = cache.stored_forecasts(run) if settings.forecast else {}
    known = [path for issued, path in sorted(forecasts.items()) if issued <= run.as_of]
    recent = cache.stored_recent(run) if settings.forecast else {}
    settled = _settled_until(run)
    return [p for day, p in recent.items() if settled < day <= run.as_of] + paths + known[-1:]


def _settled_until(run: SiteRun) -> date:
    """The first day that no service's history has for good."""
    services = run.config.weather.history
    replies = [reply for service in services for reply in cache.stored_history(run, service)]
    return max((reply.missing_from for reply in replies), default=date.min)


def _fetch_forecast(run: SiteRun, today: date) -> None:
    wanted = min(run.as_of, today)
    if any(wanted <= issued <= today for issued in cache.stored_forecasts(run)):
        return
    known_until = max([_settled_until(run), *cache.stored_recent(run)])
    past_days = min(max((today - known_until).days + 1, 1), _MOST_PAST_DAYS)
    text, frame = _reply(run, client.forecast_request(run.config, past_days), "forecast")
    # A forecast starts on the day it is made, in UTC; the site's own date may be the day before.
    start = max(frame["time"]).date() - (run.config.weather.forecast_days - 1) * DAY
    issued = min(max(start, wanted), today)
    reply = json.loads(text)
    if now := bisect_left(reply["hourly"]["time"], str(start)):
        # One row more, which holds the rain of the hour before it.
        write_atomically(cache.recent_path(run, issued), _hours_of(reply, slice(now + 1)))
    write_atomically(cache.forecast_path(run, issued), _hours_of(reply, slice(now, None)))


def _hours_of(reply: dict[str, Any], rows: slice) -> str:
    hourly = {name: values[rows] for name, values in reply["hourly"].items()}
    return json.dumps(reply | {"hourly": hourly}, ensure_ascii=False, separators=(",", ":"))


def _fetch_history(run: SiteRun, service: Service, today: date) -> None:
    settings = run.config.weather
    ahead = timedelta(days=settings.forecast_days if settings.hindcast else 0)
    last = min(run.as_of + ahead, today) - DAY
    first = settings.history_from or date(
        max(min(run.as_of, today).year - settings.history_years, 1), 1, 1
    )
    first = max(first, _FIRST_DAY[service])
    for start, end in _spans(_missing_days(cache.stored_history(run, service), first, last)):
        if service == "open-meteo" and start > first:
            # The last hour of a reply has its radiation in the first row of the next day.
            start -= DAY
        text, frame = _reply(
            run, client.history_request(service, run.config, start, end), "history"
        )
        missing_from = _missing_from(frame, start)
        if service == "open-meteo":
            missing_from = max(min(missing_from, today - _PROVISIONAL), start)
        path = cache.history_path(run, service, (start, end, missing_from))
        write_atomically(path, text)
        for old in cache.stored_history(run, service):
            is_within = start <= old.first and old.last <= end
            if is_within and old.missing_from <= missing_from and old.path != path:
                old.path.unlink()


def _missing_days(stored: Sequence[cache.StoredHistory], first: date, last: date) -> list[date]:
    """Days never asked for and, once a day, those that the service did not have yet."""
    is_new_day = all(reply.last < last for reply in stored)
    missing = set(_days(first, last))
    for reply in stored:
        ask_again = is_new_day and last - reply.last < _LONGEST_DELAY
        missing -= set(_days(reply.first, reply.missing_from - DAY if ask_again else reply.last))
    return sorted(missing)


def _days(first: date, last: date) -> list[date]:
    return [first + offset * DAY for offset in range((last - first).days + 1)]


def _spans(days: Sequence[date]) -> Iterator[tuple[date, date]]:
    """Unbroken runs of days, each within one year."""
    for _, run in groupby(enumerate(days), lambda at: (at[1].toordinal() - at[0], at[1].year)):
        span = [day for _, day in run]
        yield span[0], span[-1]


def _missing_from(frame: pl.DataFrame, first: date) -> date:
    whole = frame.drop_nulls(_NEEDED)["time"]
    # Two hours on, since a whole day from Open-Meteo has no radiation in its last hour.
    return first if whole.is_empty() else (max(whole) + timedelta(hours=2)).date()


def _reply(run: SiteRun, request: client.Request, series: str) -> tuple[str, pl.DataFrame]:
    """Only a reply that reads is kept."""
    name = client.NAMES[request.service]
    run.progress(f"Asking {name} for its weather {series}")
    text = client.ask(request, run.config.weather.timeout_s)
    try:
        return text, read_document(Document(series, text), run.config).frame
    except DataError:
        raise TransientError(f"{name} sent a reply that is not its weather {series}.") from None
