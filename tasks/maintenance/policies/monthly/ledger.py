"""Every part of a site, month by month to the end of its life: its failures and their cost.

Arrays have a row for each part and a column for each month. Month 0 is the calendar month of the
plan, counted from its first day, so that nothing here moves from one night to the next.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from schemas.base import DAYS_PER_YEAR, Technology
from schemas.plan.hazard import HazardModel
from schemas.site.maintenance import MaintenanceSettings
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.failures import MOST_PER_DAY, expected_failures
from tasks.plant.model import Plant
from tasks.plant.parts import Part, Unit

MONTH_DAYS = DAYS_PER_YEAR / 12


@dataclass(frozen=True)
class Months:
    as_of: date
    end: date
    discount_rate: float

    def first_day(self, month: int) -> date:
        year, index = divmod(self.calendar_month + month, 12)
        return date(year, index + 1, 1)

    @property
    def calendar_month(self) -> int:
        """Months from January of year 0 to month 0."""
        return 12 * self.as_of.year + self.as_of.month - 1

    @property
    def days(self) -> int:
        return (self.end - self.first_day(0)).days

    @property
    def months(self) -> int:
        return max(1, round(self.days / MONTH_DAYS))

    @cached_property
    def month_of_year(self) -> IntArray:
        return (self.calendar_month + np.arange(self.months)) % 12

    @cached_property
    def discount(self) -> FloatArray:
        return (1 + self.discount_rate) ** (-np.arange(self.months) / 12)

    def per_year(self, present_value: float) -> float:
        return float(present_value) * 12 / float(self.discount.sum())


@dataclass(frozen=True)
class Tariff:
    """What goes into an objective."""

    lost_kwh: Mapping[Technology, FloatArray]
    """The worth of a lost kWh, January to December."""
    corrective_cost_factor: float = 1.0
    corrective_time_factor: float = 1.0
    """These two come on top of the site's own, for the sensitivities."""


@dataclass(frozen=True)
class Costs:
    """Present values, by part and month."""

    failure: FloatArray
    renewal: FloatArray
    visit: FloatArray
    """By month only."""


@dataclass(frozen=True)
class PartLedger:
    units: Sequence[Unit]
    plant: Plant

    @property
    def settings(self) -> MaintenanceSettings:
        return self.plant.config.maintenance

    @cached_property
    def timeline(self) -> Months:
        rate = self.plant.config.economics.discount_rate_per_year
        return Months(self.plant.as_of, self.plant.life().end, rate)

    @cached_property
    def parts(self) -> list[Part]:
        return [part for unit in self.units for part in unit.parts]

    @cached_property
    def unit_of(self) -> IntArray:
        return np.repeat(np.arange(len(self.units)), [len(unit.parts) for unit in self.units])

    @cached_property
    def counts(self) -> FloatArray:
        """How many assets each part stands for."""
        return np.array([unit.count for unit in self.units])[self.unit_of]

    @cached_property
    def installed(self) -> BoolArray:
        return np.array([unit.installed for unit in self.units])[self.unit_of]

    @cached_property
    def renewable(self) -> IntArray:
        """The parts that wear out. Renewing any other by age buys nothing."""
        return np.flatnonzero(
            self.column(lambda m: m.wears_out and m.shape > 1 and m.mode != "trip")
        )

    @cached_property
    def ages_days(self) -> FloatArray:
        """On the first day of month 0; negative for a unit fitted since."""
        since = self.installed * (self.timeline.as_of.day - 1)
        return np.array([part.age_days for part in self.parts]) - since

    @property
    def horizon(self) -> int:
        return min(self.settings.horizon_months, self.timeline.months)

    def column(self, value: Callable[[HazardModel], float]) -> FloatArray:
        return np.array([value(part.model) for part in self.parts], dtype=np.float64)

    @cached_property
    def season(self) -> FloatArray:
        """Each month's hazard against the part's yearly mean."""
        return np.array([part.season for part in self.parts])[:, self.timeline.month_of_year]

    @cached_property
    def aged(self) -> FloatArray:
        """Failures of the units that are there now, if never renewed, before `season`."""
        return self._by_month(np.maximum(self.ages_days, 0))

    @cached_property
    def fresh(self) -> FloatArray:
        """Failures of new units in each month of their life, before `season`."""
        return self._by_month(np.zeros(len(self.parts)))

    def _by_month(self, ages_days: FloatArray) -> FloatArray:
        days = MONTH_DAYS * np.arange(self.timeline.months + 1)
        known: dict[object, FloatArray] = {}
        rows = []
        for part, age_days in zip(self.parts, ages_days, strict=True):
            key = (part.law, part.model.failure_restoration, age_days)
            if key not in known:
                known[key] = np.clip(
                    np.diff(expected_failures(*key, days)), 0, MOST_PER_DAY * MONTH_DAYS
                )
            rows.append(known[key] * part.model.units_per_asset)
        return np.array(rows)

    def failures(self, renewals: BoolArray | None = None) -> FloatArray:
        """Expected, with renewals on the first day of the marked months."""
        failures = self.aged.copy()
        if renewals is not None:
            rows = np.flatnonzero(renewals.any(axis=1))
            failures[rows] = self.renewed(rows, renewals[rows])
        return failures * self.season

    def renewed(self, rows: IntArray, marked: BoolArray) -> FloatArray:
        """The same for some parts, before `season`."""
        months = np.arange(self.timeline.months)
        last = np.maximum.accumulate(np.where(marked, months, -1), axis=1)
        fresh = np.take_along_axis(self.fresh[rows], months - last.clip(0), axis=1)
        return np.where(last < 0, self.aged[rows], fresh)

    @cached_property
    def _lost_kwh(self) -> tuple[FloatArray, FloatArray]:
        """Of a failure, and of renewing every unit, by part and calendar month."""
        lost_kwh = self.plant.lost_kwh
        failure = [lost_kwh(part, part.model.corrective, planned=False) for part in self.parts]
        renewal = [lost_kwh(part, part.model.preventive, planned=True) for part in self.parts]
        units = self.column(lambda m: m.units_per_asset)
        return np.array(failure), np.array(renewal) * units[:, None]

    def costs(self, tariff: Tariff) -> Costs:
        prices = self.plant.prices
        dearer = (tariff.corrective_cost_factor - 1) * self.column(
            lambda m: prices.own_cost(m.corrective)
        )
        failure = self.column(lambda m: prices.attended(m.corrective)) + dearer
        renewal = self.column(lambda m: prices.own_cost(m.preventive) * m.units_per_asset)
        per_kwh = np.array([tariff.lost_kwh[part.model.technology] for part in self.parts])
        failure_kwh, renewal_kwh = self._lost_kwh
        months, discount = self.timeline.month_of_year, self.timeline.discount
        failure = failure[:, None] + per_kwh * failure_kwh * tariff.corrective_time_factor
        renewal = renewal[:, None] + per_kwh * renewal_kwh
        return Costs(
            failure[:, months] * discount, renewal[:, months] * discount, prices.visit * discount
        )

    @cached_property
    def downtime(self) -> Costs:
        """Hours for which the whole site might as well stand still, in the place of money."""
        kw = np.array([unit.rated_kw for unit in self.units])
        site_kw = kw @ [unit.count for unit in self.units]
        share = self.column(lambda m: m.output_share_per_unit) * kw[self.unit_of] / site_kw
        failure = share * self.column(lambda m: m.corrective.downtime_hours)
        renewal = share * self.column(lambda m: m.preventive.downtime_hours * m.units_per_asset)
        always = np.ones(self.timeline.months)
        return Costs(np.outer(failure, always), np.outer(renewal, always), 0 * always)

    def spent(self, costs: Costs, renewals: BoolArray, shared_months: int = 0) -> FloatArray:
        """By part and month, for one asset. After `shared_months`, a renewal pays its own visit."""
        own_visit = costs.visit * (np.arange(self.timeline.months) >= shared_months)
        return self.failures(renewals) * costs.failure + renewals * (costs.renewal + own_visit)

    def availability_pct(self, renewals: BoolArray) -> float:
        hours = self.counts @ self.spent(self.downtime, renewals)[:, : self.horizon].sum(axis=1)
        return round(max(0.0, 100 - 100 * hours / (self.horizon * MONTH_DAYS * 24)), 3)
