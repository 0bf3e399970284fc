"""Demand, from the last year's course by month, weekday and hour on the local clock."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S, YEAR_S
from tasks.power.forecast.bands import LEVELS
from tasks.power.tables import Table, coalesce, group_means, local_seconds, month_of, ratio, take

_FEWEST_MONTH_HOURS = 5 * 24
# Assumptions: how long a departure from the usual course lasts, and the least spread of a month.
_MEMORY_DAYS = 30
_LEAST_MONTHLY_SPREAD = 0.05
_UNSEEN_MONTH_SPREAD = 0.2


def _groups(time: IntArray, timezone: str) -> tuple[IntArray, IntArray, IntArray]:
    local = local_seconds(time, timezone)
    return month_of(local), (local // DAY_S + 3) % 7, local // HOUR_S % 24


@dataclass(frozen=True)
class DemandModel:
    timezone: str
    course_kw: FloatArray
    """By month and hour."""
    weekday_factors: FloatArray
    """By weekday and hour."""
    band_factors: FloatArray
    monthly_spread: FloatArray
    lately: float
    """The last week's demand over the usual."""
    last_s: int

    def usual_kw(self, time: IntArray) -> FloatArray:
        month, weekday, hour = _groups(time, self.timezone)
        return self.course_kw[month, hour] * self.weekday_factors[weekday, hour]

    def expected_kw(self, time: IntArray) -> FloatArray:
        fading = np.exp(-np.maximum(time - self.last_s, 0) / (_MEMORY_DAYS * DAY_S))
        return self.usual_kw(time) * (1 + (self.lately - 1) * fading)

    def band_kw(self, time: IntArray) -> FloatArray:
        return self.expected_kw(time) * self.band_factors[:, None]


def fit_demand(hours: Table, timezone: str) -> DemandModel:
    """`hours` has `time` and `value`, in kW."""
    hours = take(hours, hours["time"] > hours["time"][-1] - YEAR_S)
    time, load = hours["time"], hours["value"]
    month, weekday, hour = _groups(time, timezone)
    daily = coalesce(group_means(hour, load, 24), float(load.mean()))
    course = group_means(month * 24 + hour, load, 12 * 24).reshape(12, 24)
    seen = np.bincount(month, minlength=12) >= _FEWEST_MONTH_HOURS
    course = coalesce(np.where(seen[:, None], course, np.nan), daily)
    # Four weeks of the usual are added, so that one odd Monday does not make a rule.
    group, prior = weekday * 24 + hour, 4 * np.tile(daily, 7)
    factors = ratio(
        np.bincount(group, load, 7 * 24) + prior,
        np.bincount(group, course[month, hour], 7 * 24) + prior,
        1.0,
    ).reshape(7, 24)
    usual = course[month, hour] * factors[weekday, hour]
    week = (time[-1] - time) // (7 * DAY_S)
    weekly = ratio(np.bincount(week, load), np.bincount(week, usual), 1.0)
    band = np.quantile(ratio(load, usual, 1.0), LEVELS)
    band = np.array([min(band[0], 0.95 * band[1]), band[1], max(band[2], 1.05 * band[1])])
    spread = np.where(seen, max(float(weekly.std()), _LEAST_MONTHLY_SPREAD), _UNSEEN_MONTH_SPREAD)
    return DemandModel(timezone, course, factors, band, spread, float(weekly[0]), int(time[-1]))
