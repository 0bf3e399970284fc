"""Expected failures and reliability of a part, alone or in series and parallel."""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tasks.arrays import FloatArray
from tasks.plant.weibull import Weibull

# The table of repeat failures, in units of the law's scale.
_STEP = 1 / 64
_STEPS = 512
_CERTAIN_FAILURE = 700.0


def expected_failures(
    law: Weibull, restoration: float, age_days: ArrayLike, horizon_days: ArrayLike
) -> FloatArray:
    """Failures over the horizon, where each takes the share `restoration` off the part's age."""
    hazard = law.expected_failures(age_days, horizon_days)
    if restoration == 0 or law.shape == 1:
        return hazard
    table = _repeat_failures(law.shape, restoration)
    age = np.minimum(np.divide(age_days, law.scale_days * _STEP), _STEPS)
    time = np.divide(horizon_days, law.scale_days * _STEP)
    # Past the table's end, its last slope is the steady rate of failure.
    row, column = (np.minimum(x, _STEPS - 1).astype(np.int64) for x in (time, age))
    earlier, later = (
        table[r, column] + (age - column) * (table[r, column + 1] - table[r, column])
        for r in (row, row + 1)
    )
    return -np.expm1(-hazard) + earlier + (time - row) * (later - earlier)


@functools.lru_cache(maxsize=32)
def _repeat_failures(shape: float, restoration: float) -> FloatArray:
    """Expected failures after the first, by time and starting age, recursing on the first step."""
    law, ages = Weibull(shape, 1.0), _STEP * np.arange(_STEPS + 1)
    fails = -np.expm1(-law.expected_failures(ages, _STEP))
    restored = (1 - restoration) * (ages + _STEP / 2)
    at_once = np.minimum(law.expected_failures(restored, _STEP / 2), 1.0)
    total = np.zeros((_STEPS + 1, _STEPS + 1))
    for step, so_far in enumerate(total[:-1]):
        after_failure = 1 + at_once + np.interp(restored + _STEP / 2, ages, so_far)
        total[step + 1] = fails * after_failure + (1 - fails) * np.append(so_far[1:], so_far[-1])
    return np.maximum(total + np.expm1(-law.expected_failures(ages, ages[:, None])), 0)


def structure_hazard(
    unit_hazard: FloatArray, in_series: int, strings: int = 1, strings_needed: int = 1
) -> FloatArray:
    """−ln R of parallel strings of like units, from one unit's −ln R (Sa'ad, 3.39).

    In this form, the components of an asset in series simply add up.
    """
    string_hazard = np.minimum(unit_hazard * in_series, _CERTAIN_FAILURE)
    if strings_needed >= strings:
        return string_hazard * strings
    too_few = special.bdtrc(strings - strings_needed, strings, -np.expm1(-string_hazard))
    return -np.log1p(-np.minimum(too_few, 1 - 1e-16))
