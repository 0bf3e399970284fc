"""A site's sizing problem, from its demand, yields, installed plant and hazard models."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from statistics import median

import numpy as np
import polars as pl

from schemas.base import Technology
from schemas.plan.power import YIELDS_ARTIFACT
from tasks.arrays import BoolArray, FloatArray
from tasks.context import StageContext
from tasks.ingest.events.vocabulary import GRID, fold
from tasks.plant.calendar import HOURS_PER_YEAR, WORK_START_HOUR, local_hours
from tasks.plant.parts import TECHNOLOGIES
from tasks.sizing.ageing import Ages
from tasks.sizing.connection import local_clock, repeated_record
from tasks.sizing.demand import DemandYears, site_demand
from tasks.sizing.dispatch import Years
from tasks.sizing.outages import Outage, availability, predicted_outages
from tasks.sizing.problem import Problem

_FEWEST_ENTRIES = 8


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
    timezone: str

    @property
    def work_starts(self) -> int:
        """The hour, in UTC, at which a working day starts."""
        return int(np.argmax(local_hours(self.timezone) == WORK_START_HOUR))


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
    blank = dict.fromkeys(TECHNOLOGIES, np.zeros((len(latest), HOURS_PER_YEAR)))
    champion = _yields(frame.filter("champion"), blank)
    if not any(series.any() for series in champion.values()):
        return None

    # Weather and demand years are paired in turn, so that each is used at least once.
    pairs = np.arange(max(len(latest), len(demand.load_kw)))
    weather_rows, demand_rows = pairs % len(latest), pairs % len(demand.load_kw)
    years = Years(
        demand.load_kw[demand_rows],
        {technology: series[weather_rows] for technology, series in champion.items()},
        np.full(len(pairs), 1 / len(pairs)),
    )
    if settings.grid:
        times = demand.times[demand_rows]
        failed = _logged_grid_outages(context, times) if settings.grid.logged_outages else None
        if settings.grid.logged_outages and demand.dark is not None and demand.dark.any():
            failed = demand.dark[demand_rows] | (False if failed is None else failed)
        years = replace(years, clock=local_clock(times, config.timezone), grid_failed=failed)
    ratings = {t: [a.rated_kw for a in context.assets if a.technology == t] for t in TECHNOLOGIES}
    clean = Problem(
        years,
        settings,
        config.economics.discount_rate_per_year,
        median(ratings["wind"] or [config.rated_kw]),
        {technology: sum(kw) for technology, kw in ratings.items()},
        threads=context.threads,
    )
    outages = _outages(context, clean)
    running = {t: availability(outages.get(t, ()), len(pairs)) for t in TECHNOLOGIES}

    def with_outages(yields: Mapping[Technology, FloatArray]) -> Problem:
        return clean.with_yields({t: yields[t][weather_rows] * running[t] for t in TECHNOLOGIES})

    problem, by_model = with_outages(champion), {}
    for name in sorted(frame["model"].unique()):
        yields = _yields(frame.filter(pl.col("model") == name), champion)
        same = all(np.array_equal(yields[t], champion[t]) for t in TECHNOLOGIES)
        by_model[name] = problem if same else with_outages(yields)
    champions = frozenset(frame.filter("champion")["model"].unique())
    return SiteProblem(
        problem, clean, outages, by_model, champions, demand, len(latest), config.timezone
    )


def installed_problem(context: StageContext) -> Problem | None:
    """Of the plant as it stands, at today's load."""
    demand = site_demand(context)
    if not (demand and demand.load_kw.any() and (site := site_problem(context, demand))):
        return None
    settings = context.config.sizing.model_copy(update={"keep_installed": True})
    return replace(site.problem, settings=settings, given_ages=Ages())


def _yields(
    frame: pl.DataFrame, otherwise: Mapping[Technology, FloatArray]
) -> dict[Technology, FloatArray]:
    yields = dict(otherwise)
    for technology in TECHNOLOGIES:
        values = frame.filter(pl.col("technology") == technology)["kw_per_kw"]
        if len(values):
            series = np.nan_to_num(values.cast(pl.Float64).to_numpy())
            yields[technology] = np.maximum(series, 0).reshape(-1, HOURS_PER_YEAR)
    return yields


def _logged_grid_outages(context: StageContext, times: np.ndarray) -> BoolArray | None:
    """The record runs from the log's first entry to one usual gap after its last.

    A few entries say too little of how long the log was kept, and are taken as a year's.
    """
    alarms = context.records.alarms().drop_nulls("end_time")
    # A site that is not built yet has no asset for its log's entries to become alarms on.
    outside, spans = context.records.site_wide_stops(), ("start_time", "end_time")
    outages = [
        *alarms.filter(cause="grid", level="stop").select(spans).rows(),
        *((start, end) for start, end, text in outside.rows() if GRID.search(fold(text))),
    ]
    if not outages:
        return None
    logged = pl.concat([alarms.select(spans), outside.select(spans)])
    first, last = logged.select(pl.col("start_time").min(), pl.col("end_time").max()).row(0)
    entries = logged["start_time"].n_unique()
    last += (last - first) / max(entries - 1, 1)
    if entries < _FEWEST_ENTRIES:
        last = max(last, first + timedelta(hours=HOURS_PER_YEAR - 1))
    failed = repeated_record(outages, first, last, times)
    return failed if failed.any() else None


def _outages(context: StageContext, problem: Problem) -> dict[Technology, list[Outage]]:
    """Of the installed plant and, roughly, of the new plant that the year's demand needs."""
    config = context.config
    installed = context.plant.units if config.sizing.keep_installed else []
    yearly = {t: float(problem.mean(kwh)) for t, kwh in problem.yield_kwh_per_kw.items()}
    made_kwh = sum(problem.offers[t].installed * kwh for t, kwh in yearly.items())
    missing_kwh, elapsed_days = max(0.0, problem.load_kwh.max() - made_kwh), context.as_of.day - 1
    outages: dict[Technology, list[Outage]] = {}
    for technology, kwh_per_kw in yearly.items():
        if kwh_per_kw > 0:
            units = [unit for unit in installed if unit.technology == technology]
            new = context.plant.new_unit(technology, missing_kwh / sum(yearly.values()))
            if count := max(round(new.count), not units):
                units.append(replace(new, count=float(count)))
            outages[technology] = (
                predicted_outages(units, elapsed_days) if config.sizing.outages else []
            )
    return outages
