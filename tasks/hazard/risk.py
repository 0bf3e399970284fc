"""Each installed part's chance of failing soon, with the uncertainty of its law."""

from datetime import date

import numpy as np
from scipy.special import gammaincinv

from schemas.base import DAYS_PER_YEAR, Estimate
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.hazard.fitting import Fit
from tasks.hazard.multiplier import months_of
from tasks.hazard.posterior import INTERVAL, lattice

HORIZONS_DAYS = (30, 90, 365)


def expected_failures(
    age_days: FloatArray,
    monthly: FloatArray,
    shapes: FloatArray,
    scales_days: FloatArray,
    start: date,
) -> FloatArray:
    """Σ multiplier·ΔΛ, month by month: by law, asset and horizon."""
    first_day = np.datetime64(start, "D").astype(np.int64)
    months = months_of(first_day + np.arange(HORIZONS_DAYS[-1]))
    cuts = np.unique([0, *HORIZONS_DAYS, *(np.flatnonzero(np.diff(months)) + 1)])
    relative_ages = (age_days[:, None] + cuts) / scales_days[:, None, None]
    pieces = np.diff(relative_ages ** shapes[:, None, None]) * monthly[:, months[cuts[:-1]]]
    return np.cumsum(pieces, axis=2)[:, :, np.searchsorted(cuts, HORIZONS_DAYS) - 1]


def outlook(fit: Fit, assets: int, start: date) -> tuple[list[list[Estimate]], Estimate]:
    """Chances by asset and horizon, and the site's present failures per year."""
    posterior, lives = fit.posterior, fit.lives[:assets]
    shapes = np.append(posterior.law.shape, posterior.shapes)
    scales_days = np.append(posterior.law.scale_days, posterior.scales_days)
    age_days = np.array([life.age_days for life in lives])
    units = np.array([life.history.weight for life in lives]) * fit.frailty[:assets]
    expected = expected_failures(age_days, fit.monthly[:assets], shapes, scales_days, start)
    expected *= units[:, None]
    usual = np.repeat(fit.monthly[:assets].mean(axis=1, keepdims=True), 12, axis=1)
    next_month = expected_failures(age_days, usual, shapes, scales_days, start)[:, :, 0] @ units
    if fit.frailty_weight is not None:
        weight = fit.frailty_weight[:assets]
        quantiles = lattice(len(posterior.shapes), 3**0.5)[:, None]
        expected[1:] *= (gammaincinv(weight, quantiles) / weight)[:, :, None]
    chances = _bounded(-np.expm1(-expected * fit.burst_share))
    yearly = _bounded(next_month * DAYS_PER_YEAR / HORIZONS_DAYS[0])
    return [[_estimate(one) for one in asset] for asset in chances], _estimate(yearly)


def _bounded(values: FloatArray) -> FloatArray:
    """The best law's value comes first, then the draws'. Gives value, low and high, last."""
    low, high = np.quantile(values[1:], INTERVAL, axis=0)
    return np.stack([values[0], np.minimum(low, values[0]), np.maximum(high, values[0])], axis=-1)


def _estimate(bounded: FloatArray) -> Estimate:
    value, low, high = (significant(number) for number in bounded.tolist())
    return Estimate(value=value, low=low, high=high)
