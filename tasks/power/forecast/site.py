"""The site's forecast by hour, day and month, as the plan publishes it."""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta

import numpy as np

from schemas.base import Technology
from schemas.plan.power import Band, ForecastDay, ForecastHour, ForecastMonth
from schemas.wording import significant
from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S, YEAR_DAYS, is_working_hour
from tasks.power.forecast import bands
from tasks.power.forecast.demand import DemandModel
from tasks.power.forecast.outlook import NEAR_HOURS, Outlook
from tasks.power.tables import group_means, local_seconds, moment

_LEAST_FORECAST_HOURS = 18


def rounded(value: float, digits: int = 4) -> float:
    """To significant digits, so that a 3 kW array reads as well as a wind farm."""
    return significant(round(float(value), 6), digits) + 0.0


def _optional(value: float, digits: int = 4) -> float | None:
    return rounded(value, digits) if np.isfinite(value) else None


def _band(values: FloatArray) -> Band:
    return Band(p10=rounded(values[0]), p50=rounded(values[1]), p90=rounded(values[2]))


def hours_ahead(start_s: int) -> IntArray:
    """Whole UTC hours from the plan's local midnight, to beyond its last day."""
    return -(-start_s // HOUR_S) * HOUR_S + HOUR_S * np.arange((YEAR_DAYS + 1) * 24)


@dataclass(frozen=True)
class SiteOutlook:
    as_of: date
    timezone: str
    time: IntArray
    outlooks: dict[Technology, Outlook]
    installed_kw: dict[Technology, float]
    demand: DemandModel | None

    def _weighted(self, values: Sequence[FloatArray]) -> list[FloatArray]:
        return [kw * value for kw, value in zip(self.installed_kw.values(), values, strict=True)]

    @property
    def near_band_kw(self) -> FloatArray:
        return bands.total(self._weighted([o.near_band for o in self.outlooks.values()]))

    @property
    def near_climatology_kw(self) -> FloatArray:
        return np.sum(self._weighted([o.near_climatology for o in self.outlooks.values()]), axis=0)

    @property
    def _forecast(self) -> FloatArray:
        return np.max([outlook.forecast for outlook in self.outlooks.values()], axis=0)

    @property
    def _wind_m_s(self) -> FloatArray:
        wind = self.outlooks.get("wind")
        return wind.resource if wind else np.full(len(self.time), np.nan)

    def hourly(self) -> list[ForecastHour]:
        power, wind = self.near_band_kw, self._wind_m_s
        load = self.demand.band_kw(self.time[:NEAR_HOURS]) if self.demand else None
        return [
            ForecastHour(
                time=moment(self.time[hour]).replace(tzinfo=UTC),
                power_kw=_band(power[:, hour]),
                load_kw=None if load is None else _band(load[:, hour]),
                wind_speed_m_s=_optional(wind[hour], 3),
            )
            for hour in np.flatnonzero(self._forecast[:NEAR_HOURS])
        ]

    def daily(self) -> list[ForecastDay]:
        local = local_seconds(self.time, self.timezone)
        day, hour = local // DAY_S - local[0] // DAY_S, local // HOUR_S % 24
        working = is_working_hour(hour)
        whole = {name: np.bincount(day, o.expected) for name, o in self.outlooks.items()}
        part = {name: np.bincount(day, o.expected * working) for name, o in self.outlooks.items()}
        wind = group_means(day, np.where(working, self._wind_m_s, np.nan))
        load = np.bincount(day, self.demand.expected_kw(self.time)) if self.demand else None
        covered = np.bincount(day, self._forecast) >= _LEAST_FORECAST_HOURS
        return [
            ForecastDay(
                date=self.as_of + timedelta(index),
                source="weather" if covered[index] else "climatology",
                kwh_per_kw={name: round(kwh[index], 3) for name, kwh in whole.items()},
                working_hours_kwh_per_kw={name: round(kwh[index], 3) for name, kwh in part.items()},
                wind_speed_m_s=_optional(wind[index], 3),
                load_kwh=None if load is None else rounded(load[index]),
            )
            for index in range(YEAR_DAYS)
        ]

    def _load_mwh(self, first: date, hours: int) -> Band | None:
        if self.demand is None:
            return None
        time = self.time[0] + (first - self.as_of).days * DAY_S + HOUR_S * np.arange(hours)
        mean_mwh = self.demand.expected_kw(time).sum(keepdims=True) / 1000
        spread = self.demand.monthly_spread[first.month - 1]
        return _band(bands.log_normal_band(mean_mwh, spread)[:, 0])

    def monthly(self) -> list[ForecastMonth]:
        outlooks = self.outlooks.values()
        power_kw = bands.total(self._weighted([outlook.month_band for outlook in outlooks]))
        analytical_kw = np.sum(self._weighted([o.month_analytical for o in outlooks]), axis=0)
        months = []
        for ahead in range(12):
            years, month = divmod(self.as_of.month - 1 + ahead, 12)
            first = date(self.as_of.year + years, month + 1, 1)
            hours = 24 * monthrange(first.year, first.month)[1]
            months.append(
                ForecastMonth(
                    month=first,
                    energy_mwh=_band(power_kw[:, month] * hours / 1000),
                    load_mwh=self._load_mwh(first, hours),
                    analytical_mwh=_optional(analytical_kw[month] * hours / 1000),
                )
            )
        return months
