"""Tonight's farm: the site's assets, hazard models, forecast and prices, ready to simulate."""

from dataclasses import dataclass, replace

import numpy as np

from schemas.plan.data import Asset
from schemas.plan.hazard import HazardModel, HazardResult
from schemas.plan.power import PowerResult
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.maintenance.policies.life_cycle.horizon import remaining_life
from tasks.maintenance.policies.life_cycle.streams import Purpose
from tasks.maintenance.policies.opportunistic.model import (
    Farm,
    Mode,
    Part,
    Terms,
    build_farm,
    with_actual_laws,
)
from tasks.plant.factors import with_factors
from tasks.plant.weibull import Weibull

_FALLBACK_CAPACITY_FACTOR = 0.3


@dataclass(frozen=True)
class WindSite:
    farm: Farm
    models: list[HazardModel]
    """By mode. Trips need no crew and cost the same under every policy, so they are left out."""
    assets: list[Asset]
    """By turbine."""
    warnings: list[str]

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
    config, hazard = context.config, context.result(HazardResult)
    assets = [asset for asset in context.assets if asset.technology == "wind"]
    turbines = {asset.id: index for index, asset in enumerate(assets)}
    risks = [risk for risk in hazard.component_risks if risk.asset in turbines]
    installed = {(risk.component, risk.mode) for risk in risks}
    models = [
        with_factors(model, config.maintenance)
        for model in hazard.hazard_models
        if model.technology == "wind"
        and model.mode != "trip"
        and (model.component, model.mode) in installed
    ]
    if not models:
        return None
    modes = {(model.component, model.mode): index for index, model in enumerate(models)}
    parts = {
        (risk.asset, risk.component, risk.mode, unit): Part(
            turbines[risk.asset], mode, max(0, round(risk.age_days)), tuple(risk.monthly_multiplier)
        )
        for risk in risks
        if (mode := modes.get((risk.component, risk.mode))) is not None
        for unit in range(models[mode].units_per_asset)
    }
    places = {key: index for index, key in enumerate(parts)}
    linked = [
        replace(part, renews=places.get((asset, component, "minor", unit), -1))
        if mode_name == "major"
        else part
        for (asset, component, mode_name, unit), part in parts.items()
    ]
    horizon = remaining_life(context, "wind")
    daily_kwh_per_kw, yield_warnings = _daily_yield(context, horizon.days)
    farm = build_farm(
        [_mode(model) for model in models],
        linked,
        [asset.rated_kw for asset in assets],
        daily_kwh_per_kw,
        _terms(context, assets),
        context.as_of,
    )
    return WindSite(farm, models, assets, [*horizon.warnings, *yield_warnings])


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


def _daily_yield(context: StageContext, days: int) -> tuple[FloatArray, list[str]]:
    """Each month's usual yield. The weather forecast is left to the scheduler, so that a windy
    week does not move a policy that spans years."""
    daily = [day for day in context.result(PowerResult).forecast.daily if "wind" in day.kwh_per_kw]
    usual = [day for day in daily if day.source == "climatology"] or daily
    if not usual:
        warning = (
            "There is no wind forecast, so the turbines' policy values lost energy at a capacity "
            f"factor of {_FALLBACK_CAPACITY_FACTOR:.0%}; add SCADA or weather."
        )
        return np.full(days, 24 * _FALLBACK_CAPACITY_FACTOR), [warning]
    yields = np.array([max(0.0, day.kwh_per_kw["wind"]) for day in usual])
    months = np.array([day.date.month - 1 for day in usual])
    by_month = [yields[months == m].mean() if m in months else yields.mean() for m in range(12)]
    dates = np.datetime64(context.as_of) + np.arange(days)
    return np.array(by_month)[dates.astype("datetime64[M]").astype(np.int64) % 12], []
