"""What a law means for the installed parts in the coming year, with its uncertainty."""

from datetime import date

import numpy as np
from scipy.special import gammaincinv

from schemas.base import Estimate
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.hazard.fitting import Fit
from tasks.hazard.posterior import INTERVAL, lattice
from tasks.plant.calendar import YEAR_DAYS, months_from
from tasks.plant.failures import raised_failures

HORIZONS_DAYS = (30, 90, YEAR_DAYS)


def chances(fit: Fit, factors: FloatArray, start: date) -> list[list[Estimate]]:
    """Of a failure, by asset in service and horizon. `factors` are the findings', by asset."""
    assets = len(factors)
    hazards = _hazards(fit, assets, start) * (fit.weights[:assets] * factors)[:, None]
    if fit.frailty_weight is not None:
        weight = fit.frailty_weight[:assets]
        quantiles = lattice(len(fit.posterior.shapes), 3**0.5)[:, None]
        hazards[1:] *= (gammaincinv(weight, quantiles) / weight)[:, :, None]
    bounded = _bounded(-np.expm1(-hazards * fit.burst_share))
    return [[_estimate(one) for one in asset] for asset in bounded]


def yearly_failures(fit: Fit, factors: FloatArray, start: date) -> Estimate:
    """Over the assets in service. The draws' spread acts as a multiplier of the best law."""
    totals = _hazards(fit, len(factors), start)[:, :, -1] @ fit.weights[: len(factors)]
    levels = _bounded(totals / totals[0]) if totals[0] else np.ones(3)
    ages = fit.ages_days[: len(factors)]
    return _estimate(np.sort([failures_in_year(fit, ages, level, factors) for level in levels]))


def failures_in_year(
    fit: Fit, age_days: FloatArray, level: float = 1.0, factors: FloatArray | float = 1.0
) -> float:
    """Of the first assets, were they of these ages, in their usual context."""
    assets, law = len(age_days), fit.posterior.law
    units = np.array([life.history.units for life in fit.lives[:assets]])
    multiplier = level * fit.weights[:assets] / units * fit.monthly[:assets].mean(axis=1)
    # To multiply a Weibull hazard is to speed up its clock.
    speed = multiplier ** (1 / law.shape)
    year = speed * YEAR_DAYS
    each = raised_failures(law, fit.failure_restoration, speed * age_days, year, factors, year)
    return float(units @ each)


def _hazards(fit: Fit, assets: int, start: date) -> FloatArray:
    """Σ multiplier·ΔΛ, month by month: by law (the best, then its draws), asset and horizon."""
    posterior = fit.posterior
    shapes = np.append(posterior.law.shape, posterior.shapes)[:, None, None]
    scales_days = np.append(posterior.law.scale_days, posterior.scales_days)[:, None, None]
    months = months_from(start, YEAR_DAYS)
    cuts = np.unique([0, *HORIZONS_DAYS, *(np.flatnonzero(np.diff(months)) + 1)])
    pieces = np.diff(((fit.ages_days[:assets, None] + cuts) / scales_days) ** shapes)
    pieces *= fit.monthly[:assets, months[cuts[:-1]]]
    return np.cumsum(pieces, axis=2)[:, :, np.searchsorted(cuts, HORIZONS_DAYS) - 1]


def _bounded(values: FloatArray) -> FloatArray:
    """The best law's value comes first, then the draws'. Gives low, value and high, last."""
    low, high = np.quantile(values[1:], INTERVAL, axis=0)
    return np.stack([np.minimum(low, values[0]), values[0], np.maximum(high, values[0])], axis=-1)


def _estimate(bounded: FloatArray) -> Estimate:
    low, value, high = (significant(number) for number in bounded.tolist())
    return Estimate(value=value, low=low, high=high)
