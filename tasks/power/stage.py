"""The power stage: models and the forecast for each technology of the site."""

import numpy as np
import polars as pl
from threadpoolctl import threadpool_limits

from schemas.base import Note, Technology
from schemas.plan.power import YIELDS_ARTIFACT, Condition, Forecast, ForecastScore, PowerResult
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.plant.calendar import year_and_hour
from tasks.power import notes, report
from tasks.power.condition.cleanings import measure_soiling
from tasks.power.forecast import tracking
from tasks.power.forecast.demand import fit_demand
from tasks.power.forecast.outlook import look_ahead
from tasks.power.forecast.site import SiteOutlook, hours_ahead
from tasks.power.forecast.years import shared_years
from tasks.power.inputs.weather import spread
from tasks.power.source import PowerSource, read_weather
from tasks.power.tables import (
    Table,
    align,
    column,
    from_bytes,
    from_frame,
    no_rows,
    seconds,
    size,
    take,
    to_bytes,
)


def _production_per_kw(sources: list[PowerSource]) -> Table:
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
    carry_over: CarryOver, site: SiteOutlook, sources: list[PowerSource], load: Table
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
        earlier = carry_over.recall(name, from_bytes, f"{quantity} forecasts")
        forecasts = tracking.carry(earlier, tonight)
        scores += tracking.score_forecasts(forecasts, actuals, quantity, scale)
        carry_over.keep(name, to_bytes(forecasts))
    return scores


def _weather_years(sources: list[PowerSource], most: int) -> tuple[list[int], list[int]]:
    """The whole years that there are, and their labels. A pieced year takes that of its newest."""
    records = [source.record for source in sources if not source.assumed]
    years = shared_years([record["time"][record["typical"] == 0] for record in records], most)
    newest = max((int(year_and_hour(record["time"])[0].max()) for record in records), default=0)
    return years, years or [newest]


def _run(context: StageContext) -> PowerResult:
    config = context.config
    technologies: list[Technology] = ["wind", "pv"] if config.kind == "hybrid" else [config.kind]
    weather, carry_over = read_weather(context), context.carry_over()
    sources = [PowerSource(context, carry_over, technology, weather) for technology in technologies]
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
        warnings += notes.warnings(source, climate)
        assumptions += notes.assumptions(source, climate, outlooks[technology])
        if size(source.forecasts):
            carry_over.keep(source.forecasts_artifact, to_bytes(source.forecasts))
    carry_over.keep(YIELDS_ARTIFACT, pl.concat(yields))

    recorded = from_frame(context.records.demand())
    load = spread(recorded, "load_kw") if "load_kw" in recorded else no_rows()
    demand = fit_demand(load, config.timezone) if size(load) else None
    installed_kw = {source.plant.technology: source.installed_kw for source in sources}
    site = SiteOutlook(context.as_of, config.timezone, time, outlooks, installed_kw, demand)
    scores = _track(carry_over, site, sources, load)
    soiling = measure_soiling(sources[-1])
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
        warnings=[*carry_over.warnings, *warnings, *notes.forecast_drifts(scores)],
        assumptions=[*assumptions, *notes.of_site(sources)],
        artifacts=carry_over.artifacts,
    )


def run(context: StageContext) -> PowerResult:
    # The last bits of a matrix product depend on how many threads share it.
    with threadpool_limits(1):
        return _run(context)
