"""What the operating context does to the hazard: exp(G(x)), for Cox and the network alike."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.plan.hazard import ContextEffect
from schemas.wording import significant
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.calendar import months_of

Layers = list[list[list[float]]]
"""Matrices by output and input, with the bias as the last input and tanh between them."""

_USUAL_FROM_DAYS = 10
_SAMPLE_DAYS = 4000


@dataclass(frozen=True)
class Covariates:
    """Each asset's daily context."""

    signals: list[str]
    first_day: int
    values: FloatArray
    """By signal, asset and day, without gaps."""
    known: BoolArray
    """By asset and day: something was measured, so the values are more than the season's."""

    @cached_property
    def months(self) -> IntArray:
        return months_of(self.first_day + np.arange(self.known.shape[1]))

    @cached_property
    def sample(self) -> FloatArray:
        """Measured asset-days, by signal."""
        places = np.flatnonzero(self.known)
        if len(places) > _SAMPLE_DAYS:
            places = np.random.default_rng(0).choice(places, _SAMPLE_DAYS)
        return self.values.reshape(len(self.signals), -1)[:, places]

    def locate(self, asset: IntArray, day: IntArray) -> tuple[IntArray, BoolArray]:
        """The nearest column to each day, and whether that very day was measured."""
        column = np.clip(day - self.first_day, 0, self.known.shape[1] - 1)
        return column, self.known[asset, column] & (column == day - self.first_day)


class Scaling(NamedTuple):
    """Maps each signal to [−1, 1]. Beyond the range seen, the effect is held, not extrapolated."""

    low: list[float]
    high: list[float]

    def __call__(self, values: FloatArray) -> FloatArray:
        """`values` are by signal and then anything."""
        low, high = np.reshape(self, (2, -1) + (1,) * (values.ndim - 1))
        scaled = (values - low) / (np.maximum(high - low, 1e-9) / 2) - 1
        return np.clip(scaled, -1, 1, out=scaled)

    def daily(self, covariates: Covariates) -> NDArray[Any]:
        """Every asset's days, in single precision, which makes tanh several times faster."""
        return self(covariates.values).astype(np.float32)


def multiplier(layers: Layers, scaled: FloatArray) -> FloatArray:
    """exp(G) of inputs that are by signal and then anything."""
    values = scaled.reshape(len(scaled), -1)
    for index, layer in enumerate(layers):
        weights = np.array(layer, values.dtype)
        values = weights[:, :-1] @ (np.tanh(values, out=values) if index else values)
        values += weights[:, -1:]
    return np.exp(np.clip(values[0], -20, 20)).reshape(scaled.shape[1:]).astype(np.float64)


def monthly_means(values: FloatArray, known: BoolArray, months: IntArray) -> FloatArray:
    """Each asset's mean by month. Too few days give way to its own mean, then to the fleet's."""
    in_month = (months[:, None] == np.arange(12)).astype(np.float64)
    sums, days = np.where(known, values, 0.0) @ in_month, known @ in_month
    own_days = days.sum(axis=1, keepdims=True)
    own = sums.sum(axis=1, keepdims=True) / np.maximum(own_days, 1)
    fleet = np.where(
        days.sum(axis=0) >= _USUAL_FROM_DAYS,
        sums.sum(axis=0) / np.maximum(days.sum(axis=0), 1),
        sums.sum() / max(days.sum(), 1),
    )
    fallback = np.where(own_days >= _USUAL_FROM_DAYS, own, fleet)
    return np.where(days >= _USUAL_FROM_DAYS, sums / np.maximum(days, 1), fallback)


def effects(layers: Layers, scaling: Scaling, covariates: Covariates) -> list[ContextEffect]:
    """Partial dependence on each signal, the strongest first."""
    found = []
    for index, signal in enumerate(covariates.signals):
        levels = np.quantile(covariates.sample[index], [0.1, 0.5, 0.9])
        trial = np.repeat(covariates.sample[:, None, :], 3, axis=1)
        trial[index] = levels[:, None]
        low, median, high = multiplier(layers, scaling(trial)).mean(axis=1)
        found.append(
            ContextEffect(
                signal=signal,
                low=significant(levels[0]),
                median=significant(levels[1]),
                high=significant(levels[2]),
                multiplier_at_low=significant(low / median),
                multiplier_at_high=significant(high / median),
            )
        )
    return sorted(
        found,
        key=lambda one: -np.abs(np.log([one.multiplier_at_low, one.multiplier_at_high])).max(),
    )
