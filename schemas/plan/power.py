"""Power models, the forecast and the condition of assets."""

from datetime import date, datetime
from typing import Literal

from schemas.base import Estimate, Record, StageResult, Technology


class PowerModel(Record):
    name: str
    """`analytical`, `physical`, `ann` or `svr`."""
    technology: Technology
    nmae_pct: float | None
    """Mean absolute error on later, unseen data, in % of the rating. Null without SCADA."""
    nrmse_pct: float | None
    champion: bool
    version: str | None = None
    """Start of the digest of the stored model. It changes only when the model does."""
    trained_from: date | None = None
    """The data window. Null for a model that learns nothing from SCADA."""
    trained_to: date | None = None
    training_rows: int = 0
    """Rows that its training drew on."""
    tested_from: date | None = None
    """The period that the scores cover. It is the same for all models of a technology."""
    tested_to: date | None = None
    tested_rows: int = 0
    bias_pct: float | None = None
    """Mean of modelled minus measured power in that test, in % of the rating."""
    recent_nmae_pct: float | None = None
    """Error on the data that have come since the last training alone."""
    annual_kwh_per_kw: float | None = None
    """Yield without stops in the mean weather year, as this model sees it."""
    note: str = ""
    """For the champion, why it is the champion."""


class Band(Record):
    """P10 is the low value: the actual falls below it one time in ten."""

    p10: float
    p50: float
    p90: float


class ForecastHour(Record):
    time: datetime
    power_kw: Band
    load_kw: Band | None = None
    wind_speed_m_s: float | None = None


class ForecastDay(Record):
    """What a stop on this day would lose, and whether a crew could climb."""

    date: date
    source: Literal["weather", "climatology"]
    kwh_per_kw: dict[Technology, float]
    """Expected energy over the whole day, per kW installed."""
    working_hours_kwh_per_kw: dict[Technology, float]
    """The part of it that falls between 08:00 and 16:00 local time."""
    wind_speed_m_s: float | None = None
    """Mean wind at hub height in those hours."""
    load_kwh: float | None = None


class ForecastMonth(Record):
    month: date
    energy_mwh: Band
    load_mwh: Band | None = None
    analytical_mwh: float | None = None
    """The data sheet's curve averaged over the month's Weibull (wind) or Beta (sun) law."""


class ForecastScore(Record):
    """Past hourly forecasts against what came.

    Errors are mean absolute errors in % of the installed power, or of the mean demand.
    """

    quantity: Literal["production", "demand"]
    horizon: str
    """`day 1` or `days 2-7`."""
    hours: int
    nmae_pct: float
    persistence_nmae_pct: float | None
    """Of repeating the last day on record."""
    climatology_nmae_pct: float
    coverage_pct: float
    """Hours that fell between P10 and P90; 80 is ideal."""


class Forecast(Record):
    hourly: list[ForecastHour] = []
    """Over the weather forecast."""
    daily: list[ForecastDay] = []
    """365 days from the plan's date."""
    monthly: list[ForecastMonth] = []
    """12 whole calendar months from climatology, starting with that of the plan's date."""
    scores: list[ForecastScore] = []
    """Of the forecasts of the last 90 days."""
    sources: dict[Technology, str] = {}
    """What the climatology of each technology rests on, in words."""


class Underperformance(Record):
    asset: str
    since: date
    loss_pct: float
    lost_kwh: float
    """Since it began."""
    loss_kwh_per_day: float
    compared_with: str = "its own past"
    """What shows the loss, in words."""


class AssetPerformance(Record):
    """An asset over the last 30 days on record."""

    asset: str
    performance_pct: float | None
    """Energy while running freely, in % of what its own long-run curve gives in that weather."""
    stopped_kwh: float
    """Lost while it stood still in weather that it could have used."""
    curtailed_kwh: float
    """Lost while it was held below its curve."""


class Soiling(Record):
    loss_pct_per_day: float
    """Of the output that is left, so that it compounds."""
    present_loss_pct: float
    rain_cleanings_per_year: float | None = None
    last_cleaned: date | None = None
    mean_loss_pct: float = 0.0
    """Mean loss over the record. Fitted power models and their yields already bear it."""
    dry_spells: int = 0
    """Spells between cleanings that the rate was measured on."""


class Condition(Record):
    underperforming: list[Underperformance] = []
    soiling: Soiling | None = None
    """Null unless the record shows soiling beyond doubt."""
    assets: list[AssetPerformance] = []
    output_change_pct_per_year: Estimate | None = None
    """Of the panels, year on year. Negative is degradation. Null under two years of record."""


YIELDS_ARTIFACT = "power.yields"
"""Whole weather years, hour by hour, as each power model sees them.

Columns: `weather_year`, `hour` (0 to 8759, from 1 January 00:00 UTC, without 29 February),
`technology`, `model`, `champion`, `kw_per_kw`, `wind_speed_m_s`, `irradiance_w_m2`,
`air_temperature_c`, `humidity_pct`, `precipitation_mm`. Weather that is unknown is null.
Output is that of running assets: stops are not taken off. Irradiance is on the panels' plane, and
wind at the hub. All technologies have the same years. One with neither weather nor SCADA has no
rows, and one with measured power alone has only the champion's.
"""


class PowerResult(StageResult):
    power_models: list[PowerModel]
    forecast: Forecast
    condition: Condition = Condition()
    throttled: bool = False
    """The panels are held down to the site's load, so their output says little of their health."""
