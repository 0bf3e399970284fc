"""A site's records and fitted models, gathered for the health-state model."""

import math
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property

import numpy as np

from schemas.base import DAYS_PER_YEAR
from schemas.plan.data import Asset, DataResult
from schemas.plan.hazard import HazardModel, Job
from schemas.plan.life_cycle import Dirt
from schemas.plan.power import PowerResult
from schemas.site.health_state import Timetable
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.maintenance.policies.health_state.simulation.model import ELEMENTS, NEVER, Policy, Rule
from tasks.maintenance.policies.health_state.simulation.weather import monthly_mean
from tasks.maintenance.policies.health_state.site.climate import PvClimate, read_climate
from tasks.maintenance.policies.health_state.site.history import (
    CURRENT_DAYS,
    SiteHistory,
    read_history,
)
from tasks.maintenance.policies.health_state.site.laws import Law, law_of
from tasks.plant.calendar import YEAR_DAYS, day_of_year
from tasks.plant.life import Horizon
from tasks.plant.model import Plant
from tasks.plant.parts import Part, claim_to_govern

CLEANED_KW_PER_CREW_HOUR = 200.0
"""An assumption, which prices cleaning where neither a setting nor a log does."""
_SAME_ROUND_DAYS = 3


@dataclass(frozen=True)
class Site:
    context: StageContext
    assets: list[Asset]
    horizon: Horizon
    climate: PvClimate
    history: SiteHistory
    laws: dict[int, Law]
    """By element: the failure mode that its health governs. A site may lack an element."""
    others: list[Law]
    """Other modes and components. They cost the same under every policy."""

    @cached_property
    def rated_kw(self) -> FloatArray:
        return np.array([asset.rated_kw for asset in self.assets])

    @cached_property
    def age_days(self) -> float:
        ages = [max((self.context.as_of - asset.commissioned).days, 0) for asset in self.assets]
        return float(np.average(ages, weights=self.rated_kw))

    @cached_property
    def usual_weather(self) -> FloatArray:
        """By row and day from the plan's date on, for a year."""
        year = np.array([monthly_mean(row) for row in self.climate.years.mean(axis=0)])
        return np.roll(year, -day_of_year(self.context.as_of), axis=1)

    def planned_outage_days(self, job: Job) -> float:
        """The days' worth of energy that it loses."""
        seasons = self.context.plant.seasons["pv"]
        lost = seasons.stop_kwh_per_kw(job.downtime_hours, planned=True).sum()
        day = 24 * seasons.kw_per_kw.sum()
        return float(lost / day) if day > 0 else job.downtime_hours / 24

    def repair_cost(self, law: Law) -> float:
        """Of one failure, with its share of a visit: failures on one day share theirs."""
        every, prices = [*self.laws.values(), *self.others], self.context.prices
        attended = sum(one.site_failures[0] for one in every if one.model.corrective.crew_hours > 0)
        per_day = max(attended / self.horizon.days, 1e-9)
        visit = prices.visit * -math.expm1(-per_day) / per_day
        return prices.own_cost(law.model.corrective) + visit * (law.model.corrective.crew_hours > 0)

    @cached_property
    def cleaning_costs(self) -> FloatArray:
        """By asset, with labour and without the visit."""
        config = self.context.config
        per_kw = config.health_state.cleaning_cost_per_kw
        per_kw = self.history.cleaning_cost_per_kw if per_kw is None else per_kw
        if per_kw is not None:
            return per_kw * self.rated_kw
        hours = np.maximum(self.rated_kw / CLEANED_KW_PER_CREW_HOUR, 1.0)
        return hours * self.context.prices.per_crew_hour

    @cached_property
    def dirt(self) -> list[Dirt]:
        context, history = self.context, self.history
        measured = context.result(PowerResult).condition.soiling
        behind = context.result(DataResult).data.freshness_days
        watched = measured is not None and behind is not None and behind <= CURRENT_DAYS
        seen = measured.last_cleaned if measured else None
        if measured and seen is None and measured.loss_pct_per_day > 0:
            dirt = -math.log1p(-min(measured.present_loss_pct, 99) / 100)
            dry_days = 100 * dirt / measured.loss_pct_per_day + (behind or 0)
            seen = context.as_of - timedelta(round(min(max(dry_days, 0), 10 * YEAR_DAYS)))
        logged = [context.done.latest(asset.id, "", "cleaning") for asset in self.assets]
        if seen and any(day and abs((day - seen).days) <= _SAME_ROUND_DAYS for day in logged):
            seen = None  # The log says which assets that round has reached.
        found = []
        for asset, cleaned, cost in zip(self.assets, logged, self.cleaning_costs, strict=True):
            days = [day for day in (cleaned, seen, history.last_washing_rain) if day]
            current = watched or (history.rain_is_current and cleaned is not None)
            found.append(
                Dirt(
                    asset=asset.id,
                    washed=max([*days, asset.commissioned]),
                    cleaned=cleaned,
                    is_current=current,
                    cleaning_cost=cost,
                )
            )
        return found


def as_policy(timetable: Timetable, present: list[int]) -> Policy:
    rules = [
        Rule(
            restore_every_days=getattr(timetable, name).restore_every_days or NEVER,
            inspect_every_days=getattr(timetable, name).inspect_every_days or NEVER,
        )
        if element in present
        else Rule()
        for element, name in enumerate(ELEMENTS)
    ]
    return (*rules, Rule(restore_every_days=timetable.clean_every_days or NEVER))


def read_site(context: StageContext) -> Site:
    plant = context.plant
    assets, horizon = sorted(plant.assets_of("pv"), key=lambda a: a.id), plant.life("pv")
    chance = np.random.default_rng(context.config.seed)
    every = [
        law_of([_part(plant, asset, model) for asset in assets], horizon.days, chance)
        for _, model in sorted(plant.models.items())
        if model.technology == "pv"
    ]
    laws = {}
    for element, name in enumerate(ELEMENTS):
        modes = [law for law in every if law.model.component == name and law.model.mode != "trip"]
        if modes:
            laws[element] = max(modes, key=lambda law: claim_to_govern(law.model))
    oldest = max((law.ages_days.max() for law in laws.values()), default=0.0)
    past_days = math.ceil(min(oldest, 100 * DAYS_PER_YEAR)) + 1
    return Site(
        context=context,
        assets=assets,
        horizon=horizon,
        climate=read_climate(context),
        history=read_history(context, {asset.id: asset.rated_kw for asset in assets}, past_days),
        laws=laws,
        others=[law for law in every if all(law is not own for own in laws.values())],
    )


def _part(plant: Plant, asset: Asset, model: HazardModel) -> Part:
    """An asset that lacks the part is simulated with one that never fails."""
    absent = Part(asset.id, asset.rated_kw, model, np.zeros(12))
    return plant.parts.get((asset.id, model.component, model.mode), absent)
