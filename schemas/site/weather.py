"""Where weather comes from."""

from datetime import date
from typing import Literal

from pydantic import Field

from schemas.base import Settings
from schemas.checked import BaseUrl

Service = Literal["open-meteo", "nasa-power"]


class WeatherSettings(Settings):
    """Where weather comes from. No service is called unless it is named here."""

    history: list[Service] = []
    """Services to ask for past weather at the site's coordinates. The first is preferred."""
    forecast: Literal["open-meteo"] | None = None
    """The service to ask for a forecast."""
    history_years: int = Field(2, ge=0, le=80)
    """Whole calendar years to fetch, before the year of the plan's date."""
    history_from: date | None = None
    """The first day to fetch, instead of `history_years`."""
    forecast_days: int = Field(16, ge=1, le=16)
    """Days of forecast to ask for."""
    timeout_s: float = Field(30.0, gt=0, le=600)
    """How long to wait for one reply."""
    open_meteo_forecast_url: BaseUrl = "https://api.open-meteo.com"
    """The host of `/v1/forecast`. Paid plans have their own."""
    open_meteo_archive_url: BaseUrl = "https://archive-api.open-meteo.com"
    """The host of `/v1/archive`. Paid plans have their own."""
    open_meteo_key_variable: str | None = Field(None, pattern="^[A-Za-z_][A-Za-z0-9_]*$")
    """The environment variable that holds a paid plan's key. The free tier is non-commercial."""
    nasa_power_url: BaseUrl = "https://power.larc.nasa.gov"
    """The host of `/api/temporal/hourly/point`."""
    hindcast: bool = False
    """Use recorded weather after the plan's date as if it were a forecast. For replays only."""
