"""The jobs that a policy asks for within a year, from each asset's real state."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta

import numpy as np

from schemas.plan.data import Asset
from schemas.plan.due import Action, DueWork
from schemas.wording import span
from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.outlook import PvOutlook, restoration_age_days
from tasks.maintenance.policies.health_state.simulation.model import (
    MIDPOINT,
    NEVER,
    STEEPNESS,
    Rule,
    wear_of,
)
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW, STRESS_OF
from tasks.plant import renewal
from tasks.plant.calendar import YEAR_DAYS, timer_day
from tasks.plant.parts import restoring_action
from tasks.plant.work import work_on


def due_work(outlook: PvOutlook) -> list[DueWork]:
    """What health asks for. Warranties' timers only put it off; their jobs have a source."""
    elements = [e for e in outlook.layout.site.laws if outlook.policy[e] != Rule()]
    return [job for element in elements for job in _ElementWork(outlook, element).jobs()]


class _ElementWork:
    """Restorations and inspections of one element, along each asset's expected health.

    Days are counted from the plan's date.
    """

    def __init__(self, outlook: PvOutlook, element: int) -> None:
        self.outlook, self.site, self.element = outlook, outlook.layout.site, element
        self.as_of, self.done = self.site.context.as_of, self.site.context.done
        self.law, self.rule = self.site.laws[element], outlook.policy[element]
        self.curve = outlook.plant.elements[0, element]
        self.stress = self.site.usual_weather[STRESS_OF[element], : outlook.days]
        self.ageing_wear = -np.log(outlook.plant.ageing[element, : outlook.days])
        self.interval_days = restoration_age_days(outlook.plant, element, self.rule)
        self.gain = outlook.return_on_work(element)

    def jobs(self) -> Iterator[DueWork]:
        layout = self.outlook.layout
        ages, sums = layout.ages_days(self.element), layout.stress_sums(self.element)
        for place, asset in enumerate(self.site.assets):
            wear = self._wear_from(0, ages[place], sums[place])
            yield from self._restorations(asset, wear, place, -ages[place])
            yield from self._inspections(asset, wear, place)

    def _wear_from(self, first: int, age_days: float, stress_sum: float) -> FloatArray:
        ages = age_days + np.arange(1, len(self.stress) - first + 1)
        own = self.curve.wear_rate * (stress_sum + np.cumsum(ages * self.stress[first:]))
        return self.outlook.layout.fresh_wear + own + self.ageing_wear[first:]

    def _timer(self, asset: Asset, last: date | None, every: int) -> int:
        return timer_day(self.as_of, asset.commissioned, last, every) if every < NEVER else NEVER

    def _restorations(
        self, asset: Asset, wear: FloatArray, place: int, born: float
    ) -> Iterator[DueWork]:
        """Resets `wear` after each job. `born` is the day on which the unit was as new."""
        outlook, rule, name = self.outlook, self.rule, self.law.model.component
        spacing = outlook.plant.work.minimum_spacing_days
        last = self.done.renewed(self.law.parts[place], asset.commissioned)
        timer = self._timer(asset, last, rule.restore_every_days)
        earliest = max((last - self.as_of).days + spacing, 0) if last else 0
        logged = bool(last or self.done.latest(asset.id, name, "failure"))
        if not logged and wear[0] > wear_of(rule.restore_below):
            # It may well have been renewed unrecorded: a fixed day, not "today" on every night.
            every = round(min(self.interval_days, YEAR_DAYS))
            earliest = self._timer(asset, None, every)
        while True:
            worn = np.flatnonzero(wear[earliest:] > wear_of(rule.restore_below))
            day = min(timer, earliest + int(worn[0]) if len(worn) else NEVER)
            if day >= outlook.days:
                return
            why = (
                f"it is {span(day - born)} old when due and its modelled health is below "
                f"{rule.restore_below:.2g}"
            )
            if not logged:
                why += ", as no work on it is on record"
            if day != timer:
                yield self._job(place, restoring_action(self.law.model), day, wear[day], why)
            wear[day:], born = self._wear_from(day, -1.0, 0.0), day
            timer, earliest, logged = day + rule.restore_every_days, day + spacing, True

    def _inspections(self, asset: Asset, wear: FloatArray, place: int) -> Iterator[DueWork]:
        outlook, rule = self.outlook, self.rule
        last = self.done.inspected(asset.id, self.law.model.component)
        timer = self._timer(asset, last, rule.inspect_every_days)
        earliest = self._timer(asset, last, rule.inspection_spacing_days)
        while True:
            suspect = np.flatnonzero(wear[earliest:] > wear_of(rule.inspect_below))
            day = min(timer, earliest + int(suspect[0]) if len(suspect) else NEVER)
            if day >= outlook.days:
                return
            why = f"its modelled health is below {rule.inspect_below:.2g} by then"
            if day != timer:
                yield self._job(place, "inspect", day, wear[day], why)
            timer, earliest = day + rule.inspect_every_days, day + rule.inspection_spacing_days

    def _excess_chances(self, wear: float, place: int, days: int) -> FloatArray:
        """On each coming day, the chance of failure of a worn unit over that of a restored one."""
        curve, fresh = self.curve, self.outlook.layout.fresh_wear
        ages = np.sqrt(2 * np.array([[max(wear - fresh, 0.0)], [0.0]]) / curve.wear_rate)
        wears = fresh + curve.wear_rate * (ages + np.arange(days)) ** 2 / 2
        if curve.published_curve:
            odds = np.exp(STEEPNESS * (MIDPOINT - np.exp(-wears)))
        else:
            odds = curve.odds_scale * wears**curve.odds_exponent
        worn, restored = 1 - 1 / (1 + odds * self.law.exposures[place])
        return worn - restored

    def _job(self, place: int, action: Action, day: int, wear: float, why: str) -> DueWork:
        outlook, part, curve = self.outlook, self.law.parts[place], self.curve
        model, inspecting = part.model, action == "inspect"
        job, units = model.inspection if inspecting else model.preventive, model.units_per_asset
        lots = units / outlook.layout.lot(self.element)
        stop_per_day = (
            self.site.usual_weather[KWH_PER_KW].mean() * part.stopped_kw * outlook.worth_per_kwh
        )
        own_cost = (curve.inspection_cost if inspecting else curve.preventive_cost) * lots
        own_stop = self.site.planned_outage_days(job) * units * stop_per_day
        failure_cost = curve.corrective_cost + model.corrective.downtime_hours / 24 * stop_per_day
        if inspecting or curve.published_curve:
            cycle_days = math.ceil(min(self.interval_days, outlook.plant.days - day))
            daily_risk = self._excess_chances(wear, place, cycle_days) * lots * failure_cost
            # Its share of what the rule saves over the site's life, but no more than is at stake
            # before the unit's next restoration.
            avoided = min(self.gain * own_cost + min(self.gain, 1) * own_stop, daily_risk.sum())
            waiting = daily_risk[0] * (
                outlook.plant.work.detection_probability if inspecting else 1
            )
        else:
            age_days = math.sqrt(2 * max(wear - outlook.layout.fresh_wear, 0.0) / curve.wear_rate)
            stakes = replace(
                self.site.context.plant.stakes(part),
                failure_cost=failure_cost,
                job_cost=(own_cost + own_stop) / units,
            )
            avoided = units * renewal.avoided_cost(stakes, age_days, outlook.plant.days - day)
            waiting = units * renewal.delay_cost_per_day(stakes, age_days)
        return work_on(
            part,
            action,
            self.as_of + timedelta(day),
            self.as_of,
            avoided_cost=round(float(avoided), 2),
            delay_cost_per_day=round(max(float(waiting), 0.0), 2),
            basis="assumed" if curve.published_curve else model.basis,
            why=why,
        )
