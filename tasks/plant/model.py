"""The plant on the plan's date: the one join of assets, failure laws, seasons and prices."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from schemas.base import Technology
from schemas.plan.data import Asset
from schemas.plan.due import DueWork
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult, Job
from schemas.plan.power import ForecastDay
from schemas.site import SiteConfig
from tasks.arrays import FloatArray
from tasks.plant import renewal
from tasks.plant.life import Horizon, remaining_life
from tasks.plant.parts import TECHNOLOGIES, Part, Unit, with_factors
from tasks.plant.prices import Prices
from tasks.plant.seasons import Seasons, forecast_seasons, weather_seasons, yearly_mean
from tasks.plant.wear import condition_multiplier, seasonal_multiplier

_NEW_NAMES = {"pv": "new panels", "wind": "new turbines"}


@dataclass(frozen=True)
class Plant:
    config: SiteConfig
    as_of: date
    assets: Sequence[Asset]
    prices: Prices
    hazard: HazardResult
    forecast: Sequence[ForecastDay]
    yields: pl.DataFrame | None

    @cached_property
    def seasons(self) -> dict[Technology, Seasons]:
        """From whole weather years where there are any: unlike the forecast, they stay the same."""
        seasons = {each: forecast_seasons(self.forecast, each) for each in TECHNOLOGIES}
        if self.yields is not None and len(self.yields):
            for (technology,), rows in self.yields.filter("champion").group_by("technology"):
                seasons[technology] = weather_seasons(rows, self.config.timezone)
        return seasons

    @cached_property
    def models(self) -> dict[tuple[Technology, str, str], HazardModel]:
        """By technology, component and mode."""
        models = (with_factors(each, self.config.maintenance) for each in self.hazard.hazard_models)
        return {(model.technology, model.component, model.mode): model for model in models}

    @cached_property
    def parts(self) -> dict[tuple[str, str, str], Part]:
        """Those that are installed, by asset, component and mode."""
        assets, parts = {asset.id: asset for asset in self.assets}, {}
        for risk in self.hazard.component_risks:
            if (asset := assets.get(risk.asset)) and (
                model := self.models.get((asset.technology, risk.component, risk.mode))
            ):
                part = self._part(asset.id, asset.rated_kw, model, risk)
                parts[asset.id, risk.component, risk.mode] = part
        return parts

    @cached_property
    def units(self) -> list[Unit]:
        parts = defaultdict(list)
        for part in self.parts.values():
            parts[part.asset].append(part)
        return [
            Unit(each.id, each.technology, each.rated_kw, parts[each.id]) for each in self.assets
        ]

    def new_unit(self, technology: Technology, kw: float) -> Unit:
        """New plant, in blocks of the rating for which the hazard models are stated."""
        models = [model for model in self.models.values() if model.technology == technology]
        block_kw = next(
            (model.rated_kw for model in models if model.rated_kw), self.config.rated_kw
        )
        name = _NEW_NAMES[technology]
        parts = [self._part(name, block_kw, model, None) for model in models]
        return Unit(name, technology, block_kw, parts, kw / block_kw, installed=False)

    def part_of(self, work: DueWork) -> Part | None:
        return self.parts.get((work.asset, work.component, work.mode))

    def assets_of(self, technology: Technology) -> list[Asset]:
        return [asset for asset in self.assets if asset.technology == technology]

    def life(self, technology: Technology | None = None) -> Horizon:
        assets = self.assets_of(technology) if technology else self.assets
        return remaining_life(assets, self.as_of, self.config.economics.life_years)

    def lost_kwh(self, part: Part, job: Job, *, planned: bool) -> FloatArray:
        """By calendar month, in a job on one unit."""
        seasons = self.seasons[part.model.technology]
        return part.stopped_kw * seasons.stop_kwh_per_kw(job.downtime_hours, planned=planned)

    def failure_cost(self, part: Part) -> float:
        """Of one unit, with its visit and lost energy."""
        lost_kwh = yearly_mean(self.lost_kwh(part, part.model.corrective, planned=False))
        return self.prices.attended(part.model.corrective) + lost_kwh * self.prices.per_kwh

    def stakes(self, part: Part) -> renewal.Stakes:
        """Of renewing one unit, with lost energy. The visit may be shared, and is left out."""
        job = part.model.preventive
        lost_kwh = yearly_mean(self.lost_kwh(part, job, planned=True))
        return renewal.Stakes(
            part.law,
            self.failure_cost(part),
            part.model.failure_restoration,
            self.prices.own_cost(job) + lost_kwh * self.prices.per_kwh,
            discount_rate_per_year=self.config.economics.discount_rate_per_year,
        )

    def _part(
        self, asset: str, rated_kw: float, model: HazardModel, risk: ComponentRisk | None
    ) -> Part:
        settings = self.config.maintenance
        own = np.array(risk.monthly_multiplier if risk else [1.0] * 12) * condition_multiplier(
            condition
            for condition in settings.conditions
            if condition.component == model.component and asset in (condition.assets or [asset])
        )
        seasonal = own * seasonal_multiplier(model, self.seasons[model.technology], settings)
        return Part(
            asset, rated_kw, model, seasonal * own.mean() / max(seasonal.mean(), 1e-12), risk
        )
