"""The Weibull law, in the unit of its scale."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import FloatArray


@dataclass(frozen=True)
class Weibull:
    shape: float
    scale_days: float

    def cumulative_hazard(self, age_days: ArrayLike) -> FloatArray:
        return (np.asarray(age_days, dtype=np.float64) / self.scale_days) ** self.shape

    def expected_failures(self, age_days: ArrayLike, horizon_days: ArrayLike) -> FloatArray:
        """Failures over the horizon under minimal repair: Λ(age + horizon) - Λ(age)."""
        end_days = np.add(age_days, horizon_days)
        return self.cumulative_hazard(end_days) - self.cumulative_hazard(age_days)

    def times(self, multiplier: float) -> "Weibull":
        """The law whose hazard is this one's times the multiplier."""
        return Weibull(self.shape, self.scale_days * max(multiplier, 1e-12) ** (-1 / self.shape))

    def log_hazard(self, age_days: ArrayLike) -> FloatArray:
        relative_age = np.asarray(age_days, dtype=np.float64) / self.scale_days
        return np.log(self.shape / self.scale_days) + (self.shape - 1) * np.log(relative_age)

    @property
    def settled_age_days(self) -> float:
        """Mean age of units that have long been renewed on failure: E[T²] / 2·E[T]."""
        moments = math.gamma(1 + 2 / self.shape) / math.gamma(1 + 1 / self.shape)
        return self.scale_days * moments / 2
