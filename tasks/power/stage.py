"""The power stage: models and the forecast for each technology of the site."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from schemas.base import Note, Technology
from schemas.plan.power import (
    YIELDS_ARTIFACT,
    Condition,
    Forecast,
    ForecastScore,
    PowerResult,
    Soiling,
)
from tasks.arrays import IntArray
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.power import caveats, report
from tasks.power.condition.cleanings import SOILING_ARTIFACT, measure_soiling
from tasks.power.days import LocalDays
from tasks.power.forecast import tracking
from tasks.power.forecast.demand import fit_demand
from tasks.power.forecast.outlook import look_ahead
from tasks.power.forecast.site import SiteOutlook, hours_ahead
from tasks.power.forecast.years import shared_years
from tasks.power.inputs.weather import spread
from tasks.power.models import memory
from tasks.power.source import Source, read_weather
from tasks.power.tables import (
    DAY_S,
    Table,
    align,
    calendar,
    column,
    from_frame,
    no_rows,
    seconds,
    size,
    take,
)


def _plant_cleanings(context: StageContext, assets: int) -> IntArray:
    """Times of logged cleanings, on days when at least half of the plant was cleaned."""
    cleanings = context.records.incidents().filter(pl.col("kind") == "cleaning")
    time = cleanings["start_time"].dt.epoch("s").to_numpy()
    share = np.where(cleanings["asset"].is_null().to_numpy(), 1, 1 / assets)
    _, day = np.unique(time // DAY_S, return_inverse=True)
    return time[np.bincount(day, share)[day] >= 0.5]


def _soiling(context: StageContext, sources: list[Source], carry_over: CarryOver) -> Soiling | None:
    source = sources[-1]
    if not source.plant.solar or (ledger := source.trained.ledger) is None:
        return None
    gauged = np.isfinite(column(source.trained.hours, "precipitation_mm")).any()
    measured = measure_soiling(
        ledger,
        LocalDays.of(ledger.time, context.config.timezone),
        source.trained.hours if gauged else source.observed,
        _plant_cleanings(context, len(ledger.assets)),
        context.config.power.cleaning_rain_mm_per_day,
    )
    if measured is None:
        return None
    soiling, daily = measured
    carry_over.keep(SOILING_ARTIFACT, daily)
    return soiling


def _production_per_kw(sources: list[Source]) -> Table:
    """Hours that were measured as such for every technology installed."""
    installed = [source for source in sources if source.installed_kw]
    time = installed[0].hours["time"]
    total_kw = np.zeros(len(time))
    for source in installed:
        hours = align(source.hours, time)
        measured = np.where(column(hours, "downscaled") == 0, column(hours, "power"), np.nan)
        total_kw += source.installed_kw * np.maximum(measured, 0)
    value = total_kw / sum(source.installed_kw for source in installed)
    return take({"time": time, "value": value}, np.isfinite(value))


def _track(
    carry_over: CarryOver, site: SiteOutlook, sources: list[Source], load: Table
) -> list[ForecastScore]:
    """Score earlier forecasts, and store tonight's beside them."""
    hours = tracking.TRACKED_DAYS * 24
    time = site.time[:hours]
    tracked: dict[tracking.Quantity, tuple[Table, Table, float]] = {}
    if installed_kw := sum(site.installed_kw.values()):
        actuals = _production_per_kw(sources)
        band, usual = site.near_band_kw[:, :hours], site.near_climatology_kw[:hours]
        tonight = tracking.issue(time, band / installed_kw, usual / installed_kw, actuals)
        tracked["production"] = tonight, actuals, 1.0
    if site.demand and load["value"].mean() > 0:
        actuals = take({name: load[name] for name in ("time", "value")}, load["hours"] == 1)
        band, usual = site.demand.band_kw(time), site.demand.usual_kw(time)
        tracked["demand"] = tracking.issue(time, band, usual, actuals), actuals, usual.mean() or 1.0
    scores = []
    for quantity, (tonight, actuals, scale) in tracked.items():
        name = f"power.{quantity}_forecasts"
        earlier = carry_over.recall(name, memory.from_bytes, f"{quantity} forecasts")
        forecasts = tracking.carry(earlier, tonight)
        scores += tracking.score_forecasts(forecasts, actuals, quantity, scale)
        carry_over.keep(name, memory.to_bytes(forecasts))
    return scores


def _weather_years(sources: list[Source], most: int) -> tuple[list[int], list[int]]:
    """The whole years that there are, and their labels. A pieced year takes that of its newest."""
    records = [source.record for source in sources if not source.assumed]
    years = shared_years([record["time"][record["typical"] == 0] for record in records], most)
    newest = max((int(calendar(record["time"])[0].max()) for record in records), default=0)
    return years, years or [newest]


def _run(context: StageContext) -> PowerResult:
    config = context.config
    technologies: list[Technology] = ["wind", "pv"] if config.kind == "hybrid" else [config.kind]
    weather, carry_over = read_weather(context), context.carry_over()
    sources = [Source(context, carry_over, technology, weather) for technology in technologies]
    context.progress("Forecasting")
    years, labels = _weather_years(sources, config.power.weather_years)
    time = hours_ahead(seconds(context.until))
    models, outlooks, described, yields = [], {}, {}, [report.YIELDS_SCHEMA.to_frame()]
    warnings: list[Note] = []
    assumptions: list[Note] = []
    for source in sources:
        technology, climate = source.plant.technology, source.weather_years(years)
        outlooks[technology] = look_ahead(source, climate, time)
        described[technology] = report.climate_source(source, climate)
        models += report.power_models(source, climate)
        yields += [] if source.assumed else report.yields(source, climate, labels)
        warnings += caveats.warnings(source, climate)
        assumptions += caveats.assumptions(source, climate, outlooks[technology])
        if size(source.forecasts):
            carry_over.keep(source.forecasts_artifact, memory.to_bytes(source.forecasts))
    carry_over.keep(YIELDS_ARTIFACT, pl.concat(yields))

    recorded = from_frame(context.records.demand())
    load = spread(recorded, "load_kw") if "load_kw" in recorded else no_rows()
    demand = fit_demand(load, config.timezone) if size(load) else None
    installed_kw = {source.plant.technology: source.installed_kw for source in sources}
    site = SiteOutlook(context.as_of, config.timezone, time, outlooks, installed_kw, demand)
    scores = _track(carry_over, site, sources, load)
    soiling = _soiling(context, sources, carry_over)
    return PowerResult(
        power_models=models,
        forecast=Forecast(
            hourly=site.hourly(),
            daily=site.daily(),
            monthly=site.monthly(),
            scores=scores,
            sources=described,
        ),
        condition=Condition(soiling=soiling),
        throttled=any(len(source.trained.throttling.hours_s) for source in sources),
        warnings=[*carry_over.warnings, *warnings, *caveats.forecast_drifts(scores)],
        assumptions=[*assumptions, *caveats.of_site(sources)],
        artifacts=carry_over.artifacts,
    )


def run(context: StageContext) -> PowerResult:
    # The last bits of a matrix product depend on how many threads share it.
    with threadpool_limits(1):
        return _run(context)
