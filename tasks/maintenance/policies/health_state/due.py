"""The jobs that a policy asks for within a year, from each asset's real state."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from schemas.base import DAYS_PER_YEAR
from schemas.plan.data import Asset
from schemas.plan.due import Action, DueWork
from schemas.wording import span
from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.cleaning import cleanings
from tasks.maintenance.policies.health_state.outlook import (
    Outlook,
    action_of,
    next_on_grid,
    restoration_age_days,
)
from tasks.maintenance.policies.health_state.simulation.model import (
    KWH_PER_KW,
    MIDPOINT,
    NEVER,
    STEEPNESS,
    STRESS_OF,
    YEAR_DAYS,
    Rule,
    wear_of,
)
from tasks.maintenance.policies.health_state.site.layout import planned_outage_days
from tasks.maintenance.policies.opportunistic import renewal
from tasks.maintenance.policies.opportunistic.model import CORRECTIVE, PERFECT
from tasks.plant.weibull import Weibull

MOST_JOBS_OF_A_KIND = 800


def due_work(outlook: Outlook) -> tuple[list[DueWork], list[str]]:
    """The jobs, and a sentence if some that repeat were left out."""
    site = outlook.layout.site
    series = list(cleanings(outlook))
    for element in site.laws:
        if outlook.policy[element] != Rule():
            series += _ElementWork(outlook, element).series()
    most = max(2, MOST_JOBS_OF_A_KIND // len(site.assets))
    lists = [list(islice(jobs, most + 1)) for jobs in series]
    jobs = [job for listed in lists for job in listed[:most]]
    cut = any(len(listed) > most for listed in lists)
    notes = (
        [f"Only the next {most} of each repeating PV job are listed and budgeted."] if cut else []
    )
    return sorted(jobs, key=lambda job: (job.due, job.asset, job.component, job.action)), notes


class _ElementWork:
    """Restorations and inspections of one element, along each asset's expected health."""

    def __init__(self, outlook: Outlook, element: int) -> None:
        self.outlook, self.site, self.element = outlook, outlook.layout.site, element
        self.law, self.rule = self.site.laws[element], outlook.policy[element]
        self.curve = outlook.plant.elements[0, element]
        self.stress = self.site.usual_weather[STRESS_OF[element], : outlook.days]
        self.ageing_wear = -np.log(outlook.plant.ageing[element, : outlook.days])
        self.interval_days = restoration_age_days(outlook.plant, element, self.rule)
        self.gain = outlook.return_on_work(element)

    def series(self) -> Iterator[Iterator[DueWork]]:
        layout = self.outlook.layout
        ages, sums = layout.ages_days(self.element), layout.stress_sums(self.element)
        for place, asset in enumerate(self.site.assets):
            wear = self._wear_from(0, ages[place], sums[place])
            restorations = list(self._restorations(asset, wear, place, -ages[place]))
            yield iter(restorations)
            yield self._inspections(asset, wear, place)

    def _wear_from(self, first: int, age_days: float, stress_sum: float) -> FloatArray:
        ages = age_days + np.arange(1, len(self.stress) - first + 1)
        own = self.curve.wear_rate * (stress_sum + np.cumsum(ages * self.stress[first:]))
        return self.outlook.layout.fresh_wear + own + self.ageing_wear[first:]

    def _restorations(
        self, asset: Asset, wear: FloatArray, place: int, born: float
    ) -> Iterator[DueWork]:
        """Resets `wear` after each job. `born` is the day on which the unit was as new."""
        outlook, rule, name = self.outlook, self.rule, self.law.model.component
        spacing = outlook.plant.work.minimum_spacing_days
        last = self.site.last_renewed(asset, self.law)
        timer = outlook.timer_start(asset, last, rule.restore_every_days)
        earliest = max(outlook.day_of(last) + spacing, 0) if last else 0
        logged = last or self.site.history.latest(asset.id, name, "failure")
        if not logged and wear[0] > wear_of(rule.restore_below):
            # It may well have been renewed unrecorded: a fixed day, not "today" on every night.
            every = round(min(self.interval_days, YEAR_DAYS))
            earliest = next_on_grid(outlook.day_of(asset.commissioned) + every, every)
        while True:
            worn = np.flatnonzero(wear[earliest:] > wear_of(rule.restore_below))
            day = min(timer, earliest + int(worn[0]) if len(worn) else NEVER)
            if day >= outlook.days:
                return
            why = (
                f"it is {span(day - born)} old when due and its modelled health is below "
                f"{rule.restore_below:.2g}"
            )
            if day == timer:
                why = f"the warranty asks for it every {rule.restore_every_days} days"
            elif not logged:
                why += ", as no work on it is on record"
            yield self._job(
                asset, place, action_of(self.law.model), day, wear[day], why, day == timer
            )
            wear[day:], born = self._wear_from(day, -1.0, 0.0), day
            timer, earliest, logged = (
                day + rule.restore_every_days,
                day + spacing,
                outlook.date_of(day),
            )

    def _inspections(self, asset: Asset, wear: FloatArray, place: int) -> Iterator[DueWork]:
        outlook, rule = self.outlook, self.rule
        last = self.site.history.inspected(asset.id, self.law.model.component)
        timer = outlook.timer_start(asset, last, rule.inspect_every_days)
        earliest = outlook.timer_start(asset, last, rule.inspection_spacing_days)
        while True:
            suspect = np.flatnonzero(wear[earliest:] > wear_of(rule.inspect_below))
            day = min(timer, earliest + int(suspect[0]) if len(suspect) else NEVER)
            if day >= outlook.days:
                return
            why = f"its modelled health is below {rule.inspect_below:.2g} by then"
            if day == timer:
                why = f"the warranty asks for it every {rule.inspect_every_days} days"
            yield self._job(asset, place, "inspect", day, wear[day], why, day == timer)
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

    def _worth_by_law(
        self, place: int, day: int, wear: float, costs: tuple[float, float]
    ) -> tuple[float, float]:
        """What renewing an asset's units avoids, and what a day's wait costs, as for turbines.

        `costs` are those of one unit's failure and of its renewal.
        """
        model, outlook = self.law.model, self.outlook
        age_days = math.sqrt(2 * max(wear - outlook.layout.fresh_wear, 0.0) / self.curve.wear_rate)
        exposure = max(self.law.exposures[place], 1e-12)
        by_job, restoration = np.zeros((2, 3))
        by_job[[CORRECTIVE, PERFECT]] = costs
        restoration[[CORRECTIVE, PERFECT]] = model.failure_restoration, 1.0
        rate = self.site.context.config.economics.discount_rate_per_year
        stakes = renewal.Stakes(
            Weibull(model.shape, model.scale_days * exposure ** (-1 / model.shape)),
            by_job,
            restoration,
            math.log1p(rate) / DAYS_PER_YEAR,
        )
        avoided = renewal.avoided_cost(stakes, PERFECT, age_days, outlook.plant.days - day)
        waiting = renewal.delay_cost_per_day(stakes, PERFECT, age_days)
        return model.units_per_asset * avoided, model.units_per_asset * waiting

    def _job(
        self,
        asset: Asset,
        place: int,
        action: Action,
        day: int,
        wear: float,
        why: str,
        needed: bool,
    ) -> DueWork:
        outlook, model, curve = self.outlook, self.law.model, self.curve
        inspecting = action == "inspect"
        job, units = model.inspection if inspecting else model.preventive, model.units_per_asset
        lots = units / outlook.layout.lot(self.element)
        daily_kwh = self.site.usual_weather[KWH_PER_KW].mean() * asset.rated_kw
        stop_per_day = daily_kwh * model.output_share_per_unit * outlook.worth_per_kwh
        own_cost = (curve.inspection_cost if inspecting else curve.preventive_cost) * lots
        own_stop = planned_outage_days(job.downtime_hours) * units * stop_per_day
        failure_cost = curve.corrective_cost + model.corrective.downtime_hours / 24 * stop_per_day
        cycle_days = math.ceil(min(self.interval_days, outlook.plant.days - day))
        daily_risk = self._excess_chances(wear, place, cycle_days) * lots * failure_cost
        # Its share of what the rule saves over the site's life, but no more than is at stake
        # before the unit's next restoration.
        avoided = min(self.gain * own_cost + min(self.gain, 1) * own_stop, daily_risk.sum())
        waiting = daily_risk[0] * (outlook.plant.work.detection_probability if inspecting else 1.0)
        if not inspecting and not curve.published_curve:
            costs = failure_cost, (own_cost + own_stop) / units
            avoided, waiting = self._worth_by_law(place, day, wear, costs)
        return DueWork(
            asset=asset.id,
            component=model.component,
            mode=model.mode,
            action=action,
            due=outlook.date_of(day),
            parts_cost=round(job.parts_cost * units, 2),
            crew_hours=round(job.crew_hours * units, 2),
            downtime_hours=round(job.downtime_hours * units, 2),
            output_share=model.output_share_per_unit,
            avoided_cost=round(avoided, 2),
            delay_cost_per_day=round(waiting, 2),
            basis="assumed" if curve.published_curve else model.basis,
            why=why,
            required_by="warranty" if needed else None,
        )
