"""Ask Open-Meteo and NASA POWER, and turn their refusals into our errors."""

import json
import logging
import os
import re
import time
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

from schemas.errors import DataError, TransientError
from schemas.site import SiteConfig
from schemas.site.weather import Service, WeatherSettings

if TYPE_CHECKING:
    import httpx

NAMES: dict[Service, str] = {"open-meteo": "Open-Meteo", "nasa-power": "NASA POWER"}
# A year of hours takes under 2 MB.
REPLY_BYTES = 2**25
_LIMIT_LIFTS_S = {"minutely": 61.0, "hourly": 3_600.0, "daily": 86_400.0}
_MOST_REDIRECTS = 2

_OPEN_METEO_HOURLY = (
    "temperature_2m,relative_humidity_2m,surface_pressure,precipitation,shortwave_radiation,"
    "direct_normal_irradiance,diffuse_radiation,wind_speed_10m,wind_direction_10m,"
    "wind_speed_100m,wind_direction_100m"
)
_NASA_PARAMETERS = (
    "T2M,RH2M,PS,PRECTOTCORR,ALLSKY_SFC_SW_DWN,ALLSKY_SFC_SW_DNI,ALLSKY_SFC_SW_DIFF,"
    "WS10M,WD10M,WS50M,WD50M"
)


@dataclass(frozen=True)
class Request:
    service: Service
    url: str
    query: dict[str, str] = field(repr=False)


def forecast_request(config: SiteConfig, past_days: int) -> Request:
    url = f"{config.weather.open_meteo_forecast_url}/v1/forecast"
    days = {"forecast_days": str(config.weather.forecast_days), "past_days": str(past_days)}
    return _open_meteo(config, url, days)


def history_request(service: Service, config: SiteConfig, first: date, last: date) -> Request:
    if service == "open-meteo":
        url = f"{config.weather.open_meteo_archive_url}/v1/archive"
        return _open_meteo(config, url, {"start_date": str(first), "end_date": str(last)})
    query = {
        "parameters": _NASA_PARAMETERS,
        "community": "RE",
        "start": f"{first:%Y%m%d}",
        "end": f"{last:%Y%m%d}",
        "format": "JSON",
        "time-standard": "UTC",
    }
    url = f"{config.weather.nasa_power_url}/api/temporal/hourly/point"
    return Request(service, url, _place(config) | query)


def _place(config: SiteConfig) -> dict[str, str]:
    return {"latitude": f"{config.latitude:.4f}", "longitude": f"{config.longitude:.4f}"}


def _open_meteo(config: SiteConfig, url: str, period: dict[str, str]) -> Request:
    query = {"hourly": _OPEN_METEO_HOURLY, "wind_speed_unit": "ms", "timezone": "GMT"}
    if variable := config.weather.open_meteo_key_variable:
        if not (key := os.environ.get(variable)):
            raise DataError(
                f"Open-Meteo was not asked: the environment variable {variable} holds no key. "
                "Set it, or remove `weather.open_meteo_key_variable`."
            )
        query["apikey"] = key
        free = WeatherSettings()
        if url.startswith((f"{free.open_meteo_forecast_url}/", f"{free.open_meteo_archive_url}/")):
            url = url.replace("://", "://customer-")  # A free host would only send us there.
    return Request("open-meteo", url, _place(config) | query | period)


def _hide_key(record: logging.LogRecord) -> bool:
    """httpx logs each address that it asks."""
    record.msg, record.args = re.sub(r"apikey=[^&\s]+", "apikey=…", record.getMessage()), ()
    return True


def ask(request: Request, timeout_s: float) -> str:
    """The reply's text. No message holds the query, since the key is in it."""
    import httpx

    logging.getLogger("httpx").addFilter(_hide_key)
    name = NAMES[request.service]
    try:
        reply, text = _get(httpx.URL(request.url, params=request.query), name, timeout_s)
        for _ in range(_MOST_REDIRECTS):
            if reply.next_request and _may_follow(reply.url, reply.next_request.url):
                target = reply.next_request.url.copy_merge_params(request.query)
                reply, text = _get(target, name, timeout_s)
    except httpx.TimeoutException:
        raise TransientError(f"{name} did not answer within {timeout_s:g} s.") from None
    except httpx.InvalidURL:
        raise DataError(f"{name} was not asked: its URL in `[weather]` is not valid.") from None
    except httpx.HTTPError as error:
        raise TransientError(f"{name} could not be reached ({type(error).__name__}).") from None
    if reply.status_code != 200:
        raise _refusal(request, reply, text)
    return text


def _get(url: "httpx.URL", name: str, timeout_s: float) -> "tuple[httpx.Response, str]":
    import httpx

    deadline, body = time.monotonic() + timeout_s, bytearray()
    with httpx.stream("GET", url, timeout=timeout_s) as reply:
        for chunk in reply.iter_bytes():
            body += chunk
            if len(body) > REPLY_BYTES:
                raise DataError(f"{name} sent over {REPLY_BYTES:,} bytes. Check its URL.")
            if time.monotonic() > deadline:
                raise httpx.ReadTimeout("the reply trickles")
    return reply, body.decode(errors="replace")


def _may_follow(asked: "httpx.URL", target: "httpx.URL") -> bool:
    """The key goes to the host that was named or to its paid twin, and never loses its TLS."""
    same_service = target.host in (asked.host, f"customer-{asked.host}")
    return same_service and target.scheme in (asked.scheme, "https")


def _refusal(request: Request, reply: "httpx.Response", text: str) -> DataError | TransientError:
    name, status = NAMES[request.service], reply.status_code
    reason = _reason(text) or reply.reason_phrase
    if key := request.query.get("apikey"):
        reason = reason.replace(key, "…")
    answer = f"HTTP {status}: {reason[:300].rstrip('.')}"
    if status in (408, 429) or status >= 500:
        error = TransientError(f"{name} is unavailable ({answer}).")
        if (asked_s := reply.headers.get("retry-after", "")).isdecimal():
            error.wait_s = float(asked_s)
        elif status == 429:
            limit = next((word for word in _LIMIT_LIFTS_S if word in reason.lower()), "minutely")
            error.wait_s = _LIMIT_LIFTS_S[limit]
        return error
    remedy = "Check `[weather]` in site.toml."
    if reply.next_request:
        remedy = (
            f"It points to {reply.next_request.url.host}; if you trust that, set it as its URL."
        )
    elif status == 403 and key and "start_date" in request.query:
        remedy = (
            "Its archive needs the Professional plan or above. On the Standard plan, set "
            '`weather.history = ["nasa-power"]`; the forecast then fills in the last days.'
        )
    return DataError(f"{name} refused the request ({answer}). {remedy}")


def _reason(text: str) -> str:
    try:
        reply = json.loads(text)
        said = reply.get("reason") or reply.get("messages") or reply.get("detail") or ""
    except (ValueError, AttributeError):
        return ""
    parts = said if isinstance(said, list) else [said]
    return " ".join(str(p.get("msg", p) if isinstance(p, dict) else p) for p in parts)
