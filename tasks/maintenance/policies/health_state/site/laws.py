"""From the site's Weibull laws to health curves that fail alike.

With wear w = (age / scale)², a Weibull hazard is a power of wear: h ∝ w^((shape - 1) / 2). So a
law that hardly rises with age gives a curve under which restoration hardly helps.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from schemas.plan.hazard import HazardModel
from tasks.arrays import FloatArray

_PATHS = 64
_MOST_FAILURES_FOLLOWED = 40
_HIGHEST_DAILY_CHANCE = 0.5
_PUBLISHED_WEAR_AT_FAILURE = 0.25
"""About what a restored unit gains before the published curve fells it. Calibration refines it."""


def expected_failures(
    shape: ArrayLike,
    scale_days: ArrayLike,
    age_days: ArrayLike,
    days: float,
    restoration: float,
    paths: int = _PATHS,
) -> FloatArray:
    """A unit's failures in `days` without planned work, if each takes a share off its age."""
    shape, scale, age = (
        np.asarray(values, dtype=np.float64)[..., None]
        for values in np.broadcast_arrays(shape, scale_days, age_days)
    )
    minimal = ((age + days) / scale) ** shape - (age / scale) ** shape
    if restoration == 0:
        return minimal[..., 0]
    chance = np.random.default_rng(0)
    endurances = -np.log((np.arange(paths) + 0.5) / paths)
    elapsed, failures = np.zeros((2, *age.shape[:-1], paths))
    for _ in range(_MOST_FAILURES_FOLLOWED):
        # Counting the hazard that is lived through is far steadier than counting failures.
        endurance, so_far = chance.permutation(endurances), (age / scale) ** shape
        left = ((age + np.maximum(days - elapsed, 0)) / scale) ** shape - so_far
        failures += np.minimum(endurance, left)
        failing_age = scale * (so_far + endurance) ** (1 / shape)
        elapsed += failing_age - age
        age = (1 - restoration) * failing_age
        if elapsed.min() >= days:
            break
    return failures.mean(axis=-1) * days / np.minimum(elapsed, days).mean(axis=-1)


@dataclass(frozen=True)
class Law:
    """A hazard model over the site's remaining life. The first entry is the best law."""

    model: HazardModel
    shapes: FloatArray
    scales_days: FloatArray
    ages_days: FloatArray
    """By asset."""
    exposures: FloatArray
    """By asset: what its context does to the hazard."""
    failures_per_unit: FloatArray
    """By law, over the horizon, for a unit of mean age and exposure 1."""

    @property
    def site_failures(self) -> FloatArray:
        return self.failures_per_unit * self.model.units_per_asset * self.exposures.sum()


def law_of(
    model: HazardModel,
    ages_days: FloatArray,
    exposures: FloatArray,
    days: int,
    picks: FloatArray,
) -> Law:
    """`picks` lie between 0 and 1, and each chooses one of the model's draws."""
    draws = np.array(model.draws or [(model.shape, model.scale_days)])
    laws = np.vstack([(model.shape, model.scale_days), draws[(picks * len(draws)).astype(int)]])
    shapes, scales_days = laws.T
    age_days = float(np.mean(ages_days))
    failures = expected_failures(shapes, scales_days, age_days, days, model.failure_restoration)
    failures = np.minimum(failures, _HIGHEST_DAILY_CHANCE * days)
    return Law(model, shapes, scales_days, ages_days, exposures, failures)


def target_failures(law: Law, days: int) -> float:
    """The site's failures under the best law, with each asset at its own age."""
    model = law.model
    if not model.wears_out:
        return float(law.site_failures[0])
    each = expected_failures(
        model.shape, model.scale_days, law.ages_days, days, model.failure_restoration, 256
    )
    return float(each @ law.exposures) * model.units_per_asset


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
    law: Law, days: int, scale_days: float, fresh_wear: float, units_in_lot: float
) -> tuple[FloatArray, FloatArray]:
    """`odds_scale` and `odds_exponent` by law. A falling hazard is held at its mean."""
    shapes, scales = law.shapes[:, None], law.scales_days[:, None]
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


def published_scale_days(law: Law, days: int, units_in_lot: float) -> float:
    days_between = days / max(law.failures_per_unit[0] * units_in_lot, 1e-9)
    return days_between / math.sqrt(_PUBLISHED_WEAR_AT_FAILURE)
