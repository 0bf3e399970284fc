"""Failures of a part whose hazard a finding has raised.

The finding is about the unit now fitted. It ends with that unit's next failure, and says nothing
beyond a year.
"""

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import FloatArray
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.failures import expected_failures
from tasks.plant.weibull import Weibull

_STEPS = 48


def raised_failures(
    law: Weibull,
    restoration: float,
    age_days: ArrayLike,
    horizon_days: ArrayLike,
    factor: ArrayLike,
    lasts_days: ArrayLike = YEAR_DAYS,
) -> FloatArray:
    """As `expected_failures`, with the hazard multiplied by `factor` while the finding stands."""
    usual = expected_failures(law, restoration, age_days, horizon_days)
    if np.all(np.equal(factor, 1)):
        return usual
    age, horizon, factor = (np.asarray(x)[..., None] for x in (age_days, horizon_days, factor))
    days = np.minimum(horizon_days, lasts_days)[..., None] * np.linspace(0, 1, _STEPS + 1)
    hazard = law.expected_failures(age, days)
    # The finding moves the first failure only. What follows either outcome is as usual.
    sooner = np.exp(-hazard) - np.exp(-factor * hazard)
    failed_on, end = (days[..., 1:] + days[..., :-1]) / 2, days[..., -1:]
    restored = (1 - restoration) * (age + failed_on)
    if_failed = 1 + expected_failures(law, restoration, restored, horizon - failed_on)
    if_lasted = expected_failures(law, restoration, age + end, horizon - end)
    gained = (np.diff(sooner) * if_failed).sum(axis=-1) - (sooner[..., -1:] * if_lasted)[..., 0]
    return np.asarray(usual + gained)
