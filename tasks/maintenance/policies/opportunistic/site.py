"""Tonight's farm: the site's assets, hazard models, forecast and prices, ready to simulate."""

from dataclasses import dataclass

import numpy as np

from schemas.base import Note
from schemas.plan.data import Asset
from schemas.plan.hazard import HazardModel
from tasks.context import StageContext
from tasks.maintenance.policies.life_cycle.streams import Purpose
from tasks.maintenance.policies.opportunistic.model import (
    Farm,
    Mode,
    Slot,
    Terms,
    build_farm,
    with_actual_laws,
)
from tasks.plant.calendar import months_from
from tasks.plant.parts import Part
from tasks.plant.weibull import Weibull

_FALLBACK_CAPACITY_FACTOR = 0.3


@dataclass(frozen=True)
class WindSite:
    farm: Farm
    models: list[HazardModel]
    """By mode. Trips need no crew and cost the same under every policy, so they are left out."""
    assets: list[Asset]
    """By turbine."""
    parts: list[Part]
    """By the farm's part."""
    warnings: list[Note]

    def law(self, mode: int) -> Weibull:
        return Weibull(self.models[mode].shape, self.models[mode].scale_days)

    def name(self, mode: int) -> str:
        return f"{self.models[mode].component}.{self.models[mode].mode}"

    def worlds(self, count: int, seed: int, purpose: Purpose) -> list[Farm]:
        """Farms whose true laws span the hazard draws evenly: a Latin hypercube over the modes."""
        if not any(model.draws for model in self.models):
            return [self.farm]
        random = np.random.default_rng([seed, int(purpose)])
        by_mode = []
        for model in self.models:
            laws = [Weibull(*draw) for draw in model.draws or [(model.shape, model.scale_days)]]
            age_days = min(model.scale_days, self.farm.past_days + self.farm.days)
            laws.sort(key=lambda law: law.shape * np.log(age_days / law.scale_days))
            strata = (random.permutation(count) + 0.5) / count
            by_mode.append([laws[int(stratum * len(laws))] for stratum in strata])
        return [with_actual_laws(self.farm, laws) for laws in zip(*by_mode, strict=True)]


def read_site(context: StageContext) -> WindSite | None:
    """None where no turbine has a failure mode that takes a crew."""
    plant = context.plant
    assets = plant.assets_of("wind")
    turbines = {asset.id: index for index, asset in enumerate(assets)}
    units = {
        (*key, unit): part
        for key, part in plant.parts.items()
        if part.asset in turbines and part.model.mode != "trip"
        for unit in range(part.model.units_per_asset)
    }
    installed = {("wind", *key[1:3]) for key in units}
    if not (models := [model for key, model in plant.models.items() if key in installed]):
        return None
    modes = {(model.component, model.mode): index for index, model in enumerate(models)}
    places = {key: index for index, key in enumerate(units)}
    slots = [
        Slot(
            turbines[asset],
            modes[component, mode],
            max(0, round(part.age_days)),
            tuple(part.multiplier.tolist()),
            places.get((asset, component, "minor", unit), -1) if mode == "major" else -1,
        )
        for (asset, component, mode, unit), part in units.items()
    ]
    horizon = plant.life("wind")
    warnings = list(horizon.warnings)
    # The weather forecast is left to the scheduler, so that a windy week moves no policy.
    kw_per_kw = plant.seasons["wind"].kw_per_kw
    if not kw_per_kw.any():
        kw_per_kw = np.full(12, _FALLBACK_CAPACITY_FACTOR)
        text = (
            "There is no wind forecast, so the turbines' policy values lost energy at a capacity "
            f"factor of {_FALLBACK_CAPACITY_FACTOR:.0%}; add SCADA or weather."
        )
        warnings.append(Note(code="no_wind_yield", text=text))
    farm = build_farm(
        [_mode(model) for model in models],
        slots,
        [asset.rated_kw for asset in assets],
        24 * kw_per_kw[months_from(context.as_of, horizon.days)],
        _terms(context, assets),
        context.as_of,
    )
    return WindSite(farm, models, assets, list(units.values()), warnings)


def _mode(model: HazardModel) -> Mode:
    return Mode(
        law=Weibull(model.shape, model.scale_days),
        corrective=model.corrective,
        preventive=model.preventive,
        failure_restoration=model.failure_restoration,
        imperfect_restoration=model.repair_restoration,
        output_share=model.output_share_per_unit,
    )


def _terms(context: StageContext, assets: list[Asset]) -> Terms:
    config = context.config
    economics, planning, settings = config.economics, config.planning, config.opportunistic
    return Terms(
        crews=planning.crew_count(len(assets), sum(asset.rated_kw for asset in assets)),
        # The week's hours are spread over all its days.
        crew_hours_per_day=planning.crew_hours_per_day * len(set(planning.working_days)) / 7,
        jobs_per_turbine_day=settings.jobs_per_turbine_day,
        crew_cost_per_hour=economics.crew_cost_per_hour,
        crew_cost_per_day=settings.standing_crew_cost_per_day,
        visit_cost=context.prices.visit,
        energy_price_per_mwh=economics.energy_price_per_mwh,
        penalty_per_mwh=settings.penalty_per_mwh,
        discount_rate_per_year=economics.discount_rate_per_year,
    )
