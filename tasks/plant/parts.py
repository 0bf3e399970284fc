"""The assets that sizing and maintenance reason about, each with its parts' laws and ages."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schemas.base import Technology
from schemas.plan.data import Asset
from schemas.plan.hazard import HazardModel, HazardResult
from schemas.site import SiteConfig
from tasks.arrays import FloatArray
from tasks.plant.factors import with_factors
from tasks.plant.wear import condition_multiplier
from tasks.plant.weibull import Weibull

TECHNOLOGIES: tuple[Technology, Technology] = ("pv", "wind")
_NEW_NAMES = {"pv": "new panels", "wind": "new turbines"}


@dataclass(frozen=True)
class Part:
    """One failure mode of one asset."""

    model: HazardModel
    age_days: float
    multiplier: FloatArray
    """January to December."""

    @property
    def law(self) -> Weibull:
        """With the year's mean multiplier in its scale."""
        mean = max(float(self.multiplier.mean()), 1e-12)
        return Weibull(self.model.shape, self.model.scale_days * mean ** (-1 / self.model.shape))


@dataclass(frozen=True)
class Unit:
    """An installed asset, or one that stands for `count` assets still to be built."""

    name: str
    technology: Technology
    rated_kw: float
    parts: Sequence[Part]
    count: float = 1.0
    installed: bool = True


def _part(
    model: HazardModel, asset: str, age_days: float, multiplier: list[float], config: SiteConfig
) -> Part:
    conditions = [
        condition
        for condition in config.maintenance.conditions
        if condition.component == model.component and asset in (condition.assets or [asset])
    ]
    return Part(model, age_days, np.array(multiplier) * condition_multiplier(conditions))


def installed_units(
    assets: Sequence[Asset], hazard: HazardResult, config: SiteConfig
) -> list[Unit]:
    models = {
        (model.technology, model.component, model.mode): with_factors(model, config.maintenance)
        for model in hazard.hazard_models
    }
    technologies = {asset.id: asset.technology for asset in assets}
    parts = defaultdict(list)
    for risk in hazard.component_risks:
        if risk.asset in technologies and (
            model := models.get((technologies[risk.asset], risk.component, risk.mode))
        ):
            part = _part(model, risk.asset, risk.age_days, risk.monthly_multiplier, config)
            parts[risk.asset].append(part)
    return [Unit(asset.id, asset.technology, asset.rated_kw, parts[asset.id]) for asset in assets]


def new_unit(technology: Technology, kw: float, hazard: HazardResult, config: SiteConfig) -> Unit:
    """New plant, in blocks of the rating for which the hazard models are stated."""
    models = [model for model in hazard.hazard_models if model.technology == technology]
    block_kw = next((model.rated_kw for model in models if model.rated_kw), config.rated_kw)
    name = _NEW_NAMES[technology]
    parts = [
        _part(with_factors(model, config.maintenance), name, 0.0, [1.0] * 12, config)
        for model in models
    ]
    return Unit(name, technology, block_kw, parts, kw / block_kw, installed=False)
