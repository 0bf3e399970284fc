"""Expected failures and reliability of a part, alone or in series and parallel."""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tasks.arrays import FloatArray
from tasks.compiled import njit
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.weibull import Weibull

MOST_PER_DAY = 1.0
"""A steep law, long past its scale, would otherwise fail without bound."""

# The table of repeat failures, in units of the law's scale.
_STEP = 1 / 64
_STEPS = 512
_CERTAIN_FAILURE = 700.0
_RAISED_STEPS = 48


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


def seasonal_failures(
    law: Weibull, restoration: float, age_days: float, season: FloatArray
) -> FloatArray:
    """On each coming day, where `season` multiplies that day's hazard.

    The season hastens or slows the part's clock, and so cannot make it fail more than once for
    each life. That is exact up to the first failure, and throughout under minimal repair.
    """
    days = np.arange(len(season))
    hazard = law.cumulative_hazard(age_days) + np.cumsum(
        season * law.expected_failures(age_days + days, 1.0)
    )
    worn_days = np.maximum(law.scale_days * hazard ** (1 / law.shape) - age_days, 0.0)
    return np.diff(expected_failures(law, restoration, age_days, worn_days), prepend=0.0).clip(
        0.0, MOST_PER_DAY
    )


@functools.lru_cache(maxsize=32)
def _repeat_failures(shape: float, restoration: float) -> FloatArray:
    """Expected failures after the first, by time and starting age."""
    law, ages = Weibull(shape, 1.0), _STEP * np.arange(_STEPS + 1)
    fails = -np.expm1(-law.expected_failures(ages, _STEP))
    restored = (1 - restoration) * (ages + _STEP / 2)
    at_once = np.minimum(law.expected_failures(restored, _STEP / 2), 1.0)
    return _recurse(fails, at_once, np.minimum(restored / _STEP + 0.5, _STEPS - 1e-9))


@njit(cache=True, nogil=True)
def _recurse(fails: FloatArray, at_once: FloatArray, restored_steps: FloatArray) -> FloatArray:
    """On the first step: a part fails in it and starts again younger, or gets a step older."""
    size = len(fails)
    repeats, first, total = np.zeros((size, size)), np.zeros(size), np.zeros(size)
    for step in range(size - 1):
        for age in range(size):
            total[age] = first[age] + repeats[step, age]
        for age in range(size):
            below, older = int(restored_steps[age]), min(age + 1, size - 1)
            again = total[below] + (restored_steps[age] - below) * (total[below + 1] - total[below])
            repeats[step + 1, age] = (
                fails[age] * (at_once[age] + again) + (1 - fails[age]) * repeats[step, older]
            )
            first[age] = fails[age] + (1 - fails[age]) * first[older]
    return repeats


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


def raised_failures(
    law: Weibull,
    restoration: float,
    age_days: ArrayLike,
    horizon_days: ArrayLike,
    factor: ArrayLike,
    lasts_days: ArrayLike = YEAR_DAYS,
) -> FloatArray:
    """As `expected_failures`, with the hazard multiplied by `factor` while a finding stands.

    It is about the unit now fitted, so it ends with that unit's next failure, or after a year.
    """
    usual = expected_failures(law, restoration, age_days, horizon_days)
    if np.all(np.equal(factor, 1)):
        return usual
    age, horizon, factor = (np.asarray(x)[..., None] for x in (age_days, horizon_days, factor))
    days = np.minimum(horizon_days, lasts_days)[..., None] * np.linspace(0, 1, _RAISED_STEPS + 1)
    hazard = law.expected_failures(age, days)
    # The finding moves the first failure only. What follows either outcome is as usual.
    sooner = np.exp(-hazard) - np.exp(-factor * hazard)
    failed_on, end = (days[..., 1:] + days[..., :-1]) / 2, days[..., -1:]
    restored = (1 - restoration) * (age + failed_on)
    if_failed = 1 + expected_failures(law, restoration, restored, horizon - failed_on)
    if_lasted = expected_failures(law, restoration, age + end, horizon - end)
    gained = (np.diff(sooner) * if_failed).sum(axis=-1) - (sooner[..., -1:] * if_lasted)[..., 0]
    return np.asarray(usual + gained)
