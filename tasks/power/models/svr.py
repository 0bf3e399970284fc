"""Support vector regression with an RBF kernel, trained in scikit-learn and run in numpy.

The exact method costs the square of the rows or more. Nyström's approximation on a fixed number
of centres costs their number. One fit serves the fleet, and a second each asset's remainder.
"""

import threading
import warnings
from itertools import product
from typing import NamedTuple

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.power.models.examples import Examples
from tasks.power.tables import Table

_CENTRES = 96
_TUNING_ROWS = 5000
_BLOCK_ROWS = 4096
# liblinear keeps one random generator for the whole process.
_LIBLINEAR = threading.Lock()


class Tuning(NamedTuple):
    c: float
    gamma: float


GRID = [Tuning(c, gamma) for gamma, c in product((0.04, 0.12, 0.36), (0.1, 1.0))]


def _linear(
    features: FloatArray, targets: FloatArray, weights: FloatArray, c: float, seed: int
) -> FloatArray:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.svm import LinearSVR

    model = LinearSVR(C=c, epsilon=0.1, fit_intercept=False, max_iter=25, random_state=seed)
    with _LIBLINEAR, warnings.catch_warnings():
        # The passes are capped to bound the cost; further ones do not lower the tested error.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(features, targets, sample_weight=weights).coef_


def fit(examples: Examples, tuning: Tuning, seed: int, *, by_asset: bool = True) -> Table:
    from sklearn.kernel_approximation import Nystroem

    seed %= 2**31
    centres = min(_CENTRES, len(examples.targets))
    kernel = Nystroem(gamma=tuning.gamma, n_components=centres, random_state=seed)
    features = kernel.fit_transform(examples.inputs)
    shared = _linear(features, examples.targets, examples.weights, tuning.c, seed)
    weights = np.tile(shared, (examples.assets, 1))
    remainder = examples.targets - features @ shared
    for asset in range(examples.assets if by_asset and examples.assets > 1 else 0):
        own = np.flatnonzero(examples.asset == asset)
        if len(own) >= centres:
            own_c = tuning.c / 4
            weights[asset] += _linear(
                features[own], remainder[own], examples.weights[own], own_c, seed
            )
    return {
        "centres": kernel.components_,
        "gamma": np.array([tuning.gamma]),
        "centre_weights": weights @ kernel.normalization_,
    }


def tune(examples: Examples, seed: int) -> Tuning:
    """The C and γ that best predict the last third of the examples from the rest."""
    chosen = np.random.default_rng(seed).permutation(len(examples.targets))[:_TUNING_ROWS]
    chosen = chosen[np.argsort(examples.time[chosen], kind="stable")]
    earlier, later = (examples.take(part) for part in np.split(chosen, [2 * len(chosen) // 3]))

    def error(tuning: Tuning) -> float:
        modelled = predict(fit(earlier, tuning, seed, by_asset=False), later.inputs, later.asset)
        return float(np.sum(later.weights * np.abs(modelled - later.targets)))

    return min(GRID, key=error)


def predict(tensors: Table, inputs: FloatArray, asset: IntArray) -> FloatArray:
    centres, gamma = tensors["centres"], tensors["gamma"][0]
    result = np.empty(len(inputs))
    for start in range(0, len(inputs), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        kernel = inputs[block] @ (2 * gamma * centres.T)
        kernel -= gamma * (inputs[block] ** 2).sum(axis=1)[:, None]
        kernel -= gamma * (centres**2).sum(axis=1)
        weights = tensors["centre_weights"][asset[block]]
        result[block] = np.einsum("ij,ij->i", np.exp(kernel, out=kernel), weights)
    return result
