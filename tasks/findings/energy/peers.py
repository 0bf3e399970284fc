"""An asset against the others. Arrays are by asset and time, and NaN where they say nothing."""

import numpy as np
from scipy import special

from tasks.arrays import FloatArray
from tasks.power.days import MAD_TO_DEVIATION, known_median
from tasks.power.tables import ratio

_MANY = 8
"""Among more than this, one asset does not move the median."""
_PRIOR_PEERS = 2
_LEAST_DEVIATIONS = 3.5
_CHANCE = 0.01


def of_others(values: FloatArray) -> FloatArray:
    """For each asset, the median of the others."""
    if len(values) > _MANY:
        known = ~np.isnan(values)
        return np.where(known.sum(axis=0) > known, known_median(values), np.nan)
    return np.array([known_median(np.delete(values, k, axis=0)) for k in range(len(values))])


def against_peers(index: FloatArray) -> FloatArray:
    """Each asset's index over the others', which takes out weather, season and a shared sensor."""
    level = np.broadcast_to(known_median(index.T)[:, None], index.shape)
    return ratio(index, of_others(ratio(index, level)))


def gap_to_peers(levels: FloatArray, asset: int, usual_spread: float) -> tuple[float, float]:
    """The share by which one level is under the others', and the share that chance could explain.

    The second follows from how closely the others agree. Few peers may agree by luck, so their
    spread is drawn towards `usual_spread`, and the bound is Student's.
    """
    others = np.delete(levels, asset)
    others = np.log(others[others > 0])
    if not len(others) or not levels[asset] > 0:
        return np.nan, np.nan
    middle = np.median(others)
    away = np.abs(others - middle)
    # A peer with a fault of its own must not hide this one.
    kept = others[away <= _LEAST_DEVIATIONS * max(MAD_TO_DEVIATION * np.median(away), usual_spread)]
    freedom = len(kept) - 1 + _PRIOR_PEERS
    variance = (len(kept) * kept.var() + _PRIOR_PEERS * usual_spread**2) / freedom
    deviations = max(special.stdtrit(freedom, 1 - _CHANCE), _LEAST_DEVIATIONS)
    bound = deviations * np.sqrt(variance * (1 + 1 / len(kept)))
    return float(1 - levels[asset] / np.exp(middle)), float(-np.expm1(-bound))
