"""A network with one hidden layer of sigmoid units, trained in torch and run in numpy.

Assets share it, and each has its own small offsets to the hidden biases and the output weights.
"""

import math

import numpy as np
from scipy.special import expit

from tasks.arrays import FloatArray, IntArray
from tasks.power.models.adam import Adam
from tasks.power.models.examples import Examples
from tasks.power.tables import Table

_UNITS = 16
_BATCH_ROWS = 512
_LEARNING_RATE = 0.04
_SHARED_PENALTY = 1e-4
_ASSET_PENALTY = 6.0
"""Per row: an asset with few rows stays close to the fleet."""


def fit(examples: Examples, seed: int) -> Table:
    """Least weighted absolute error, by Adam with a cosine schedule."""
    import torch

    torch.set_num_threads(1)
    generator = np.random.default_rng(seed)
    count, inputs = examples.inputs.shape
    shapes = [(inputs, _UNITS), (_UNITS,), (_UNITS + 1,), (examples.assets, 2 * _UNITS + 1)]
    sizes = [math.prod(shape) for shape in shapes]
    start = np.zeros(sum(sizes), dtype=np.float32)
    start[: sizes[0] + _UNITS] = generator.normal(0, 0.7, sizes[0] + _UNITS)
    penalty = torch.tensor(np.repeat([_SHARED_PENALTY] * 3 + [0.0], sizes), dtype=torch.float32)
    penalty += 0.5 / count
    penalty[-sizes[-1] :] = _ASSET_PENALTY / count
    flat = torch.tensor(start, requires_grad=True)
    x, y, weight = (
        torch.tensor(values, dtype=torch.float32)
        for values in (examples.inputs, examples.targets, examples.weights)
    )
    asset = torch.tensor(examples.asset)
    adam = Adam(flat)
    steps = int(np.clip(count // 30, 150, 600))
    for step in range(1, steps + 1):
        batch = torch.from_numpy(generator.integers(count, size=_BATCH_ROWS))
        hidden, bias, output, own = (
            part.view(shape) for part, shape in zip(flat.split(sizes), shapes, strict=True)
        )
        offsets = own.index_select(0, asset[batch])
        units = torch.sigmoid(x[batch] @ hidden + bias + offsets[:, :_UNITS]) - 0.5
        outputs = output + offsets[:, _UNITS:]
        error = (units * outputs[:, :-1]).sum(dim=1) + outputs[:, -1] - y[batch]
        (gradient,) = torch.autograd.grad((weight[batch] * error.abs()).mean(), flat)
        rate = _LEARNING_RATE * (1 + math.cos(math.pi * step / steps)) / 2
        adam.step(gradient + penalty * flat.detach(), rate)
    parts = np.split(flat.detach().numpy().astype(float), np.cumsum(sizes)[:-1])
    weights, biases, shared, by_asset = (p.reshape(s) for p, s in zip(parts, shapes, strict=True))
    return {
        "hidden_weights": weights,
        "hidden_biases": biases + by_asset[:, :_UNITS],
        "output_weights": shared + by_asset[:, _UNITS:],
    }


def predict(tensors: Table, inputs: FloatArray, asset: IntArray) -> FloatArray:
    units = expit(inputs @ tensors["hidden_weights"] + tensors["hidden_biases"][asset]) - 0.5
    output = tensors["output_weights"][asset]
    return np.einsum("ij,ij->i", units, output[:, :-1]) + output[:, -1]
