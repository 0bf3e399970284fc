"""Whole years of hourly demand, from whatever was recorded."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import polars as pl

from schemas.base import Note
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.context import StageContext
from tasks.plant.calendar import (
    HOURS_PER_YEAR,
    MONTH_OF_HOUR,
    MONTH_STARTS,
    local_hours,
    start_of_day_utc,
    year_and_hour,
)
from tasks.sizing.meters import notes
from tasks.sizing.meters.days import replay
from tasks.sizing.meters.reading import read_meter

_LEAST_COVERAGE = 0.5
"""An earlier year counts as a year of its own once this much of it was recorded."""
_COARSE_HOURS = 12
_SETTLED_DAYS = 60
_SURPRISE = 0.1
"""New demand that departs this far from the design year's could change the design."""


@dataclass(frozen=True)
class DemandYears:
    load_kw: FloatArray
    """The latest year first."""
    recorded_share: float
    """Share of the calendar's hours that some year has a record of."""
    coarse_share: float
    """Share of the recorded hours that come from daily or monthly totals."""
    times: np.ndarray
    """The UTC hour that each value stands for. It gives a tariff its weekdays."""
    dark: BoolArray | None = None
    """The hours in which the meter shows a blackout."""
    warnings: Sequence[Note] = ()
    assumptions: Sequence[Note] = ()


def demand_years(demand: pl.DataFrame, most_years: int, shape: FloatArray) -> DemandYears | None:
    """Years counted back from the last record. `shape` spreads coarse records over the day."""
    demand = demand.filter(pl.col("load_kw").is_finite())
    if demand.is_empty():
        return None
    # Finer records are written last, so that they win where both exist.
    demand = demand.sort("interval_s", "time", descending=[True, False])
    spans = np.maximum(np.rint(demand["interval_s"].fill_null(3600).to_numpy() / 3600), 1)
    spans = spans.astype(np.int64)
    row = np.repeat(np.arange(len(spans)), spans)
    within = np.arange(len(row)) - np.repeat(np.cumsum(spans) - spans, spans)
    hours = _calendar_hours(demand["time"].to_numpy().astype("datetime64[h]")[row] + within)
    year, hour = (hours.max() - hours) // HOURS_PER_YEAR, hours % HOURS_PER_YEAR
    coarse = spans[row] > _COARSE_HOURS
    load_kw = demand["load_kw"].to_numpy()[row] * np.where(coarse, shape[hour] / shape.mean(), 1)

    table = np.full((year.max() + 1, HOURS_PER_YEAR), np.nan)
    table[year, hour] = load_kw
    anywhere = table[np.isfinite(table).argmax(axis=0), np.arange(HOURS_PER_YEAR)]
    own = np.isfinite(table).mean(axis=1) >= _LEAST_COVERAGE
    own[0] = True
    years, back = table[own][:most_years], np.flatnonzero(own)[:most_years, None]
    since_last = (hours.max() - np.arange(HOURS_PER_YEAR)) % HOURS_PER_YEAR
    return DemandYears(
        np.where(np.isfinite(years), years, _gaps_filled(anywhere)),
        float(np.isfinite(anywhere).mean()),
        float(coarse.mean()),
        _times(hours.max() - since_last - back * HOURS_PER_YEAR),
    )


def settled_demand_years(
    demand: pl.DataFrame, month: datetime, most_years: int, shape: FloatArray
) -> DemandYears | None:
    """Without the running `month` while it holds no surprise, so that a search lasts the month."""
    demand = demand.filter(pl.col("load_kw").is_finite())
    earlier, running = (demand.filter((pl.col("time") < month) == past) for past in (True, False))
    if earlier["interval_s"].sum() >= _SETTLED_DAYS * 86_400:
        settled = demand_years(earlier, most_years, shape)
        if settled and not _surprises(running, settled.load_kw[0]):
            return settled
    return demand_years(demand, most_years, shape)


def _surprises(demand: pl.DataFrame, usual_kw: FloatArray) -> bool:
    """Less than a week is judged against a week's energy, since single days vary."""
    load_kw, hours = demand["load_kw"].to_numpy(), demand["interval_s"].to_numpy() / 3600
    hour = _calendar_hours(demand["time"].to_numpy()) % HOURS_PER_YEAR
    daily_kw = usual_kw.reshape(-1, 24).mean(axis=1)[hour // 24]
    expected_kw = np.where(hours > _COARSE_HOURS, daily_kw, usual_kw[hour])
    yardstick_kwh = max(expected_kw @ hours, 7 * 24 * usual_kw.mean())
    return bool(abs((load_kw - expected_kw) @ hours) > _SURPRISE * yardstick_kwh)


def _calendar_hours(times: np.ndarray) -> IntArray:
    """Hours since 1970 on a calendar without leap days."""
    year, hour = year_and_hour(times.astype("datetime64[s]").astype(np.int64))
    return (year - 1970) * HOURS_PER_YEAR + hour


def _times(calendar_hours: IntArray) -> np.ndarray:
    year, hour = np.divmod(calendar_hours, HOURS_PER_YEAR)
    month = MONTH_OF_HOUR[hour]
    starts = (12 * year + month).astype("datetime64[M]").astype("datetime64[h]")
    return np.asarray(starts + (hour - MONTH_STARTS[month]))


def _gaps_filled(load_kw: FloatArray) -> FloatArray:
    """Each gap takes the same hour from a nearby day."""
    by_hour = [replay(column, wraps=True) for column in load_kw.reshape(-1, 24).T]
    return np.nan_to_num(np.transpose(by_hour).ravel(), nan=float(np.nanmean(load_kw)))


def _stated(kwh: float, year: int, shape: FloatArray) -> DemandYears:
    hours = (year - 1970) * HOURS_PER_YEAR + np.arange(HOURS_PER_YEAR)
    return DemandYears(kwh * shape[None] / shape.sum(), 1.0, 1.0, _times(hours[None]))


def site_demand(context: StageContext) -> DemandYears | None:
    """As the meter's record implies it or as `site.toml` states it. None with neither."""
    settings, timezone = context.config.sizing, context.config.timezone
    shape = np.array(settings.daily_load_shape or [1.0] * 24)[local_hours(timezone)]
    reading, kwh = read_meter(context), settings.yearly_load_kwh
    month = start_of_day_utc(context.as_of.replace(day=1), timezone)
    years = settled_demand_years(reading.demand, month, settings.max_record_years, shape)
    if kwh and not (years and years.load_kw.any(axis=1).all()):
        return replace(_stated(kwh, context.as_of.year - 1, shape), assumptions=[notes.SAME_DAYS])
    if years is None:
        return None
    if kwh:
        recorded_kwh = years.load_kw.sum(axis=1, keepdims=True)
        reading.assumptions.append(notes.scaled(float(recorded_kwh[0, 0]), kwh))
        years = replace(years, load_kw=years.load_kw * kwh / recorded_kwh)
    dark = np.isin(years.times, reading.dark_s.astype("datetime64[s]"))
    return replace(years, dark=dark, warnings=reading.warnings, assumptions=reading.assumptions)
