"""How long the site has left, and where last night's policy stands."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from schemas.base import DAYS_PER_YEAR, Technology
from schemas.plan.life_cycle import LifeCyclePolicy
from tasks.arrays import FloatArray
from tasks.context import StageContext

EXTENSION_YEARS = 5
"""How long a site that has outlived its stated life is assumed to carry on."""


@dataclass(frozen=True)
class Horizon:
    days: int
    warnings: tuple[str, ...] = ()

    @property
    def years(self) -> float:
        return self.days / DAYS_PER_YEAR


def remaining_life(context: StageContext, technology: Technology) -> Horizon:
    """From the plan's date to the end of life, counted from the assets' mean commissioning."""
    assets = [asset for asset in context.assets if asset.technology == technology]
    age_days = round(
        np.average(
            [(context.as_of - asset.commissioned).days for asset in assets],
            weights=[asset.rated_kw for asset in assets],
        )
    )
    life_years = context.config.economics.life_years
    days = round(life_years * DAYS_PER_YEAR) - max(age_days, 0)
    if days > 0:
        return Horizon(days)
    warning = (
        f"The site's life of {life_years:g} years ended on {context.as_of + timedelta(days)}, so "
        f"its policy is planned for {EXTENSION_YEARS} more; set economics.life_years."
    )
    return Horizon(round(EXTENSION_YEARS * DAYS_PER_YEAR), (warning,))


def discount_factors(days: int, rate_per_year: float) -> FloatArray:
    """What a unit spent on each day is worth on the first."""
    return (1 + rate_per_year) ** (-np.arange(days) / DAYS_PER_YEAR)


def standing_policy(context: StageContext, kind: str) -> LifeCyclePolicy | None:
    """The policy of this kind in the previous plan."""
    policies = context.previous.policy.life_cycle if context.previous else []
    return next((policy for policy in policies if policy.kind == kind), None)
