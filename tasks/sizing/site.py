"""A site's sizing problem, from its demand, yields, installed plant and hazard models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np
import polars as pl

from schemas.base import Technology
from schemas.plan.power import YIELDS_ARTIFACT
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.plant.calendar import HOURS_PER_YEAR, local_hours, start_of_day_utc
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.demand import DemandYears, settled_demand_years
from tasks.sizing.dispatch import Years
from tasks.sizing.outages import Outage, availability, predicted_outages
from tasks.sizing.problem import Problem


@dataclass(frozen=True)
class SiteProblem:
    problem: Problem
    """With the champion models' yields, less the predicted outages."""
    without_outages: Problem
    outages: Mapping[Technology, Sequence[Outage]]
    """For each technology that has yields."""
    by_model: Mapping[str, Problem]
    champions: frozenset[str]
    demand: DemandYears
    weather_years: int
    work_starts: int
    """The hour, in UTC, at which a working day starts."""


def site_demand(context: StageContext) -> DemandYears | None:
    settings = context.config.sizing
    shape = np.array(settings.daily_load_shape or [1.0] * 24)[local_hours(context.config.timezone)]
    demand = context.records.demand()
    month = start_of_day_utc(context.as_of.replace(day=1), context.config.timezone)
    return settled_demand_years(demand, month, settings.max_record_years, shape)


def site_problem(context: StageContext, demand: DemandYears) -> SiteProblem | None:
    """None where no technology of the site has any yield."""
    config, settings = context.config, context.config.sizing
    frame = context.frame(YIELDS_ARTIFACT)
    kinds = {*TECHNOLOGIES} if config.kind == "hybrid" else {config.kind}
    kinds |= {asset.technology for asset in context.assets}
    if frame.is_empty() or (frame := frame.filter(pl.col("technology").is_in(kinds))).is_empty():
        return None
    latest = frame["weather_year"].unique().sort(descending=True)[: settings.max_record_years]
    frame = frame.filter(pl.col("weather_year").is_in(latest.to_list())).sort(
        "weather_year", "hour", descending=[True, False]
    )
    blank = np.zeros((2, len(latest), HOURS_PER_YEAR))
    champion = _yields(frame.filter("champion"), blank)
    if not champion.any():
        return None

    # Weather and demand years are paired in turn, so that each is used at least once.
    pairs = np.arange(max(len(latest), len(demand.load_kw)))
    levels, level_weights = growth_levels(
        settings.load_growth_per_year,
        settings.project_years,
        config.economics.discount_rate_per_year,
    )
    load_kw = np.concatenate([k * demand.load_kw[pairs % len(demand.load_kw)] for k in levels])
    weights = np.repeat(level_weights / len(pairs), len(pairs))
    weather_rows = np.tile(pairs % len(latest), len(levels))
    pv_kw, wind_kw = (
        [asset.rated_kw for asset in context.assets if asset.technology == technology]
        for technology in TECHNOLOGIES
    )
    clean = Problem(
        Years(load_kw, np.ascontiguousarray(champion[:, weather_rows]), weights),
        settings,
        config.economics.discount_rate_per_year,
        median(wind_kw or [config.rated_kw]),
        (sum(pv_kw), sum(wind_kw)),
        threads=context.threads,
    )
    outages = _outages(context, clean)
    running = np.array([availability(outages.get(t, ()), len(weights)) for t in TECHNOLOGIES])
    problem = clean.with_yields(clean.years.yields * running)
    by_model = {}
    for name in sorted(frame["model"].unique()):
        yields = _yields(frame.filter(pl.col("model") == name), champion)
        same = np.array_equal(yields, champion)
        by_model[name] = problem if same else clean.with_yields(yields[:, weather_rows] * running)
    champions = frozenset(frame.filter("champion")["model"].unique())
    morning = int(np.argmax(local_hours(config.timezone) == 8))
    return SiteProblem(problem, clean, outages, by_model, champions, demand, len(latest), morning)


def growth_levels(growth: float, years: int, discount_rate: float) -> tuple[FloatArray, FloatArray]:
    """The load of the project's first and last year and midway, with their shares in its cost."""
    factors = (1 + growth) ** np.arange(years)
    levels = np.unique(np.linspace(factors.min(), factors.max(), 3))
    worth = (1 + discount_rate) ** -np.arange(years, dtype=np.float64)
    shares = [np.interp(factors, levels, hat) @ worth for hat in np.eye(len(levels))]
    return levels, np.array(shares) / worth.sum()


def _yields(frame: pl.DataFrame, otherwise: FloatArray) -> FloatArray:
    yields = otherwise.copy()
    for index, technology in enumerate(TECHNOLOGIES):
        values = frame.filter(pl.col("technology") == technology)["kw_per_kw"]
        if len(values):
            series = np.nan_to_num(values.cast(pl.Float64).to_numpy())
            yields[index] = np.maximum(series, 0).reshape(-1, HOURS_PER_YEAR)
    return yields


def _outages(context: StageContext, problem: Problem) -> dict[Technology, list[Outage]]:
    """Of the installed plant and, roughly, of the new plant that the year's demand needs."""
    config = context.config
    installed = context.plant.units if config.sizing.keep_installed else []
    yearly, elapsed_days = problem.yield_kwh_per_kw, context.as_of.day - 1
    missing_kwh = max(0.0, problem.load_kwh.max() - problem.installed[:2] @ yearly)
    outages: dict[Technology, list[Outage]] = {}
    for technology, kwh_per_kw in zip(TECHNOLOGIES, yearly, strict=True):
        if kwh_per_kw > 0:
            units = [unit for unit in installed if unit.technology == technology]
            new = context.plant.new_unit(technology, missing_kwh / yearly.sum())
            if count := max(round(new.count), not units):
                units.append(replace(new, count=float(count)))
            outages[technology] = (
                predicted_outages(units, elapsed_days) if config.sizing.outages else []
            )
    return outages
