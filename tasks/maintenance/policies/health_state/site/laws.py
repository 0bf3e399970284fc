"""From the site's Weibull laws to health curves that fail alike.

With wear w = (age / scale)², a Weibull hazard is a power of wear: h ∝ w^((shape - 1) / 2). So a
law that hardly rises with age gives a curve under which restoration hardly helps.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from schemas.plan.hazard import HazardModel
from tasks.arrays import FloatArray
from tasks.plant.failures import expected_failures
from tasks.plant.parts import Part
from tasks.plant.weibull import Weibull

_HIGHEST_DAILY_CHANCE = 0.5
_PUBLISHED_WEAR_AT_FAILURE = 0.25
"""About what a restored unit gains before the published curve fells it. Calibration refines it."""
DRAWS = 32
"""Of the uncertain laws."""


@dataclass(frozen=True)
class Law:
    """A hazard model over the site's remaining life. The first entry is the best law."""

    parts: list[Part]
    """By asset."""
    shapes: FloatArray
    scales_days: FloatArray
    days: int

    @property
    def model(self) -> HazardModel:
        return self.parts[0].model

    @cached_property
    def ages_days(self) -> FloatArray:
        return np.maximum([part.age_days for part in self.parts], 0.0)

    @cached_property
    def exposures(self) -> FloatArray:
        """By asset: what context and known conditions do to the hazard."""
        return np.array([part.multiplier.mean() for part in self.parts])

    def _failures(self, law: Weibull, age_days: float) -> float:
        failures = expected_failures(law, self.model.failure_restoration, age_days, self.days)
        return min(float(failures), _HIGHEST_DAILY_CHANCE * self.days)

    @cached_property
    def site_failures(self) -> FloatArray:
        """By law, over the horizon and without planned work. Draws scale as the mean unit does."""
        best = sum(map(self._failures, (part.law for part in self.parts), self.ages_days))
        exposure, age_days = float(self.exposures.mean()), float(self.ages_days.mean())
        drawn = np.array(
            [
                self._failures(Weibull(*law).times(exposure), age_days)
                for law in zip(self.shapes, self.scales_days, strict=True)
            ]
        )
        return best * self.model.units_per_asset * drawn / max(drawn[0], 1e-300)

    @property
    def failures_per_unit(self) -> FloatArray:
        """The same, for each unit of exposure."""
        return self.site_failures / self.model.units_per_asset / max(self.exposures.sum(), 1e-12)


def law_of(parts: list[Part], days: int, chance: np.random.Generator) -> Law:
    """With draws that span the model's evenly, in an order of their own."""
    picks = (chance.permutation(DRAWS) + 0.5) / DRAWS
    model = parts[0].model
    draws = np.array(model.draws or [(model.shape, model.scale_days)])
    laws = np.vstack([(model.shape, model.scale_days), draws[(picks * len(draws)).astype(int)]])
    return Law(parts, laws[:, 0], laws[:, 1], days)


def health_scale_days(law: Law, cost_ratio: float, life_days: float) -> float:
    """The age at which a unit has gained a wear of 1, given preventive over corrective cost.

    Any scale gives the same hazard. This one puts the ages that matter at readable healths.
    """
    model = law.model
    if not model.wears_out or model.shape <= 1:
        return life_days
    repaired_in_place = 1 - model.failure_restoration
    best_age = (repaired_in_place * cost_ratio / (model.shape - 1)) ** (1 / model.shape)
    return min(model.scale_days * max(best_age, 1.0), life_days)


def fitted_curves(
    law: Law, scale_days: float, fresh_wear: float, units_in_lot: float
) -> tuple[FloatArray, FloatArray]:
    """`odds_scale` and `odds_exponent` by law. A falling hazard is held at its mean."""
    shapes, scales, days = law.shapes[:, None], law.scales_days[:, None], law.days
    exponents = np.maximum(law.shapes - 1, 0) / 2
    # Imperfect work leaves wear in every unit, which must not add to the law's failures. They are
    # matched here over the ages that a unit is likely to pass through.
    first = float(np.mean(law.ages_days))
    restoration = law.model.failure_restoration
    oldest = np.minimum(first + days, 1.2 * scales / max(restoration, 1e-9) ** (1 / shapes))
    youngest = np.where(oldest < first + days, (1 - restoration) * oldest, first)
    ages = youngest + (oldest - youngest) * (np.arange(32) + 0.5) / 32
    mean_power = ((fresh_wear + (ages / scale_days) ** 2) ** exponents[:, None]).mean(axis=1)
    chances = np.minimum(law.failures_per_unit * units_in_lot / days, _HIGHEST_DAILY_CHANCE)
    return chances / (1 - chances) / mean_power, exponents


def published_scale_days(law: Law, units_in_lot: float) -> float:
    days_between = law.days / max(law.failures_per_unit[0] * units_in_lot, 1e-9)
    return days_between / math.sqrt(_PUBLISHED_WEAR_AT_FAILURE)
