"""Snow on panels and ice on blades, told by a loss that begins and lasts in the cold.

The temperatures and shares here are assumptions.
"""

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.findings.energy import spells
from tasks.power.days import known_median

_SNOWFALL_C, _FROST_C, _THAW_C = 3.0, 0.5, 6.0
"""Daily means."""
_UNDER_SNOW, _CLEAR = 0.75, 0.9
_MOST_MILD_DAYS = 2
_MOST_DAYS_ALONE = 10
_ICING_C, _MELTING_C = 1.0, 3.0
_ICED = 0.85
_FEWEST_ICED_HOURS = 3
_TELLING_KW_PER_KW = 0.05
WINTRY_C = 2.0
"""Stands in for the air of a winter's day, where no temperature is on record."""


def snowy_days(index: FloatArray, air_c: FloatArray) -> BoolArray:
    """By asset and day, from output over what the light would give, and the site's daily air.

    Snow comes on most assets together or, in frost, on one that still produces. It lies until the
    asset is clear or the air has been mild for days. An asset that was dead before stays dead.
    """
    low, clear = index < _UNDER_SNOW, index >= _CLEAR
    coldest = np.fmin(air_c, np.append(np.nan, air_c[:-1]))
    if not (low & (coldest <= _SNOWFALL_C)).any():
        return np.zeros(index.shape, dtype=bool)
    most = (low.sum(axis=0) > np.isfinite(index).sum(axis=0) / 2) & (coldest <= _SNOWFALL_C)
    others_ran = known_median(index) >= _UNDER_SNOW
    lit = spells.latest(index >= 0.02)
    no_cold_since = spells.latest(coldest <= _SNOWFALL_C) < lit
    dead = spells.latest((index < 0.02) & (others_ran | no_cold_since)) > lit
    falls = low & (most & ~dead | (coldest <= _FROST_C) & (index >= 0.02))
    mild = spells.latest(air_c <= _THAW_C) < np.arange(len(air_c)) - _MOST_MILD_DAYS
    fell = spells.latest(falls)
    lying = (fell > spells.latest(clear | mild)) & (
        np.arange(len(air_c)) - fell <= _MOST_DAYS_ALONE
    )
    return lying & (fell >= 0)


def iced_up_together(down: BoolArray, air_c: FloatArray) -> BoolArray:
    """By asset and hour: half the turbines have stood since a frost, as on sensing ice."""
    began = spells.latest(~down)
    frozen = np.take_along_axis(air_c <= _ICING_C, np.maximum(began, 0), axis=1) & (began >= 0)
    frozen &= down & (spells.latest(air_c > _MELTING_C) < began)
    frozen &= np.arange(down.shape[1]) - began <= 24 * _MOST_DAYS_ALONE
    return frozen & (frozen.sum(axis=0) >= max(2, len(down) / 2))


def may_be_frozen(air_c: FloatArray) -> bool:
    """Of a sensor that has been still for these hours."""
    known = air_c[np.isfinite(air_c)]
    if not len(known) or len(air_c) > 24 * 2 * _MOST_DAYS_ALONE:
        return False
    return bool(known[:48].min() <= _ICING_C and known[-72:].mean() <= _MELTING_C)


def iced_hours(
    level: FloatArray, possible: FloatArray, air_c: FloatArray, capped: BoolArray
) -> BoolArray:
    """By asset and hour. Ice grows, so output sinks for hours before any stop that it causes."""
    telling = (possible > _TELLING_KW_PER_KW) & np.isfinite(level)
    low = telling & (level < _ICED * possible - 0.01)
    sinking = low & (air_c <= _ICING_C) & (level > 0.01) & ~capped
    if not sinking.any():
        return sinking
    onset = spells.run_lengths(sinking) >= _FEWEST_ICED_HOURS
    over = (telling & ~low) | (air_c > _MELTING_C)
    return low & (spells.latest(onset) > spells.latest(over))
