"""What a job costs on each day. Days are counted from the plan's date."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

import numpy as np

from schemas.base import Technology
from tasks.arrays import FloatArray, IntArray
from tasks.planning.jobs import Booking, DueJob
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.catalogue import LARGEST_INVERTER_KW
from tasks.plant.model import Plant
from tasks.plant.parts import TECHNOLOGIES
from tasks.plant.prices import planned_stop_kwh

CALENDAR_DAYS = 2 * YEAR_DAYS
"""Long enough for work that starts within the year to end."""
_MOVE_VISIT_SHARE, _MOVE_COST_SHARE, _MOVE_DELAY_DAYS = 0.25, 0.05, 7


def stop_loss(day_kwh: FloatArray, working_kwh: FloatArray, hours: float) -> FloatArray:
    """Energy lost by a stop that starts on each day."""
    whole_days, rest = divmod(hours, 24.0)
    loss = np.roll(planned_stop_kwh(day_kwh, working_kwh, rest), -int(whole_days))
    return sum((np.roll(day_kwh, -day) for day in range(int(whole_days))), loss)


def _over_calendar(values: Mapping[date, float], as_of: date) -> FloatArray:
    """The first year, repeated. A day without a value takes the mean."""
    mean = float(np.mean(list(values.values()))) if values else 0.0
    year = [values.get(as_of + timedelta(day), mean) for day in range(YEAR_DAYS)]
    return np.resize(np.array(year), CALENDAR_DAYS)


class DayPrices:
    def __init__(self, plant: Plant) -> None:
        config, as_of, assets, daily = plant.config, plant.as_of, plant.assets, plant.forecast
        self.visit, self.own_cost = plant.prices.visit, plant.prices.own_cost
        self.per_crew_hour, self.per_kwh = plant.prices.per_crew_hour, plant.prices.per_kwh
        self.shortage_premium_per_kwh = max(config.sizing.backup_price - self.per_kwh, 0.0)
        self._move_gain = config.planning.move_gain
        self._assets = {asset.id: (asset.technology, asset.rated_kw) for asset in assets}
        self.crews = config.planning.crew_count(len(assets), sum(each.rated_kw for each in assets))
        self.crews_at_once = {
            asset.id: min(self.crews, math.ceil(asset.rated_kw / LARGEST_INVERTER_KW))
            for asset in assets
            if asset.technology == "pv"
        }
        """A PV asset that is a plant of several blocks has room for several crews on one job."""
        usual: Technology = "pv" if config.kind == "pv" else "wind"
        self._unlisted = (usual, config.rated_kw)
        self._whole: dict[Technology, FloatArray] = {}
        self._working: dict[Technology, FloatArray] = {}
        self._losses: dict[tuple[Technology, float], FloatArray] = {}
        for technology in TECHNOLOGIES:
            whole = {day.date: day.kwh_per_kw.get(technology, 0.0) for day in daily}
            working = {day.date: day.working_hours_kwh_per_kw.get(technology, 0.0) for day in daily}
            self._whole[technology] = _over_calendar(whole, as_of).clip(0.0)
            self._working[technology] = _over_calendar(working, as_of).clip(0.0)
        loads = {day.date: day.load_kwh for day in daily if day.load_kwh is not None}
        made = sum(self._whole[asset.technology] * asset.rated_kw for asset in assets)
        self.surplus_kwh: FloatArray | None = (
            np.maximum(made - _over_calendar(loads, as_of), 0.0) if loads else None
        )
        """Production beyond the load, where there is one."""

    def move_gain(self, job: DueJob) -> float:
        """A larger job is harder to rearrange, and the estimate of what that gains less sure."""
        if self._move_gain is not None:
            return self._move_gain
        return (
            _MOVE_VISIT_SHARE * self.visit
            + _MOVE_COST_SHARE * self.own_cost(job)
            + _MOVE_DELAY_DAYS * job.delay_cost_per_day
        )

    def lost_kwh(self, job: DueJob, days: IntArray) -> FloatArray:
        """For each day of work, along the last axis. The downtime is spread evenly over them."""
        technology, rated_kw = self._assets.get(job.asset, self._unlisted)
        # Crews that work side by side stop their blocks in the same hours.
        crews = self.crews_at_once.get(job.asset, 1) if job.output_share < 1 else 1
        key = (technology, job.downtime_hours / days.shape[-1] / crews)
        if key not in self._losses:
            self._losses[key] = stop_loss(
                self._whole[technology], self._working[technology], key[1]
            )
        return self._losses[key][days % CALENDAR_DAYS] * (rated_kw * job.output_share * crews)

    def margin(self, job: DueJob, days: IntArray) -> FloatArray:
        """What the job saves before its share of the visit."""
        energy = self.lost_kwh(job, days).sum(axis=-1) * self.per_kwh
        return job.avoided_cost - self.own_cost(job) - energy

    def surplus_after(self, bookings: Iterable[Booking]) -> FloatArray:
        """Negative where the stops lose what the load needs. Empty where there is no load."""
        if self.surplus_kwh is None:
            return np.zeros(0)
        surplus = self.surplus_kwh.copy()
        for booking in bookings:
            ahead = (booking.days >= 0) & (booking.days < len(surplus))
            surplus[booking.days[ahead]] -= self.lost_kwh(booking.job, booking.days)[ahead]
        return surplus
