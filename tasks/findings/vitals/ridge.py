"""Many robust ridge regressions at once, that share each asset's drivers."""

import numpy as np

from tasks.arrays import FloatArray

_PENALTY = 0.02
"""In days of data, on drivers of the order of 1."""
_REWEIGHTINGS = 2


def with_intercept(drivers: FloatArray) -> FloatArray:
    return np.concatenate([np.ones((*drivers.shape[:-1], 1)), drivers], -1)


def fit(values: FloatArray, drivers: FloatArray, weights: FloatArray, usual: float) -> FloatArray:
    """Coefficients by asset, signal and driver, from values by asset, signal and day.

    `drivers` are by asset, day and driver. A day that misses by more than `usual` counts less, as
    in Huber's regression.
    """
    design = with_intercept(drivers)
    assets, days, size = design.shape
    products = (design[..., :, None] * design[..., None, :]).reshape(assets, days, size**2)
    penalty = np.diag([1e-9, *[_PENALTY] * (size - 1)])
    known = np.isfinite(values)
    values, weights = np.where(known, values, 0), np.where(known, weights, 0)

    def solve(counting: FloatArray) -> FloatArray:
        normal = (counting @ products).reshape(assets, -1, size, size) + penalty
        solved = np.linalg.solve(normal, ((counting * values) @ design)[..., None])
        return np.asarray(solved[..., 0], dtype=np.float64)

    coefficients = solve(weights)
    for _ in range(_REWEIGHTINGS):
        miss = np.abs(values - coefficients @ design.swapaxes(1, 2))
        coefficients = solve(weights * usual / np.maximum(miss, usual))
    return coefficients


def predict(coefficients: FloatArray, drivers: FloatArray) -> FloatArray:
    return coefficients @ with_intercept(drivers).swapaxes(1, 2)
