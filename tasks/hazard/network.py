"""The neural hazard: G(x) of two tanh layers, trained on the partial likelihood.

These networks are so small that torch's cost is per call, not per weight. So every fold and
architecture trains at once, as one batch of matrix products.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch

from tasks.arrays import FloatArray
from tasks.hazard.multiplier import Layers
from tasks.power.models.adam import Adam

_STEPS = 350
_BATCH_FAILURES = 96
_MEMBERS = 12
_LEARNING_RATE = 0.06
_PRIOR_VARIANCE = 8.0
"""Of each weight. It restrains the network where failures are few."""


def train_networks(
    inputs: FloatArray, log_weights: FloatArray, widths: Sequence[int], seed: int
) -> list[list[Layers]]:
    """A network for each width and each fold.

    `inputs` are by failure, member and signal, and `log_weights` by fold, failure and member. A
    failure whose own weight is zero lies outside the fold.
    """
    torch.set_num_threads(1)
    random = np.random.default_rng(seed)
    folds, failures, members = log_weights.shape
    sizes = [inputs.shape[2], max(widths), max(widths), 1]
    start, mask = _initial_weights(sizes, np.repeat(widths, folds), random)
    weights = torch.tensor(start * mask, dtype=torch.float32, requires_grad=True)
    alive = torch.tensor(mask, dtype=torch.float32)
    inside = np.tile(np.isfinite(log_weights[:, :, 0]), (len(widths), 1))
    decay = torch.tensor(1 / (_PRIOR_VARIANCE * inside.sum(axis=1, keepdims=True))).float()
    counted = (inside / inside.mean(axis=1, keepdims=True)).astype(np.float32)
    offsets = np.tile(np.maximum(log_weights, -30), (len(widths), 1, 1)).astype(np.float32)
    signals = np.moveaxis(inputs, 2, 0).astype(np.float32)
    adam = Adam(weights)
    for step in range(1, _STEPS + 1):
        rows = random.integers(failures, size=_BATCH_FAILURES)
        columns = np.append(0, 1 + random.permutation(members - 1)[: _MEMBERS - 1])[:, None]
        batch = torch.from_numpy(signals[:, rows, columns].reshape(sizes[0], -1))
        scores = _forward(weights, sizes, batch).view(len(alive), -1, _BATCH_FAILURES)
        shares = torch.log_softmax(scores + torch.from_numpy(offsets[:, rows, columns]), dim=1)
        loss = -(shares[:, 0] * torch.from_numpy(counted[:, rows])).sum() / _BATCH_FAILURES
        (gradient,) = torch.autograd.grad(loss, weights)
        rate = _LEARNING_RATE * min(1.0, 2 * (1 - step / _STEPS))
        adam.step((gradient + decay * weights.detach()) * alive, rate)
    trained = _layers(weights.detach(), sizes)
    return [
        [_extracted(trained, index * folds + fold, width) for fold in range(folds)]
        for index, width in enumerate(widths)
    ]


def _initial_weights(
    sizes: list[int], widths: FloatArray, random: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Each network's weights in a row, and a mask that holds a narrow one's spare units at zero."""
    values, masks = [], []
    for layer, (fan_in, fan_out) in enumerate(pairwise(sizes)):
        spread = 0.1 if fan_out == 1 else fan_in**-0.5
        values.append(random.normal(0, spread, fan_out * (fan_in + 1)))
        mask = np.ones((len(widths), fan_out, fan_in + 1))
        for net, width in zip(mask, widths, strict=True):
            net[width:] = 0
            if layer:
                net[:, width:-1] = 0
        masks.append(mask.reshape(len(widths), -1))
    return np.concatenate(values), np.concatenate(masks, axis=1)


def _layers(weights: torch.Tensor, sizes: list[int]) -> list[torch.Tensor]:
    """By layer: network, output and input, with the bias as the last input."""
    lengths = [fan_out * (fan_in + 1) for fan_in, fan_out in pairwise(sizes)]
    parts = weights.split(lengths, dim=1)
    return [part.view(len(weights), size, -1) for part, size in zip(parts, sizes[1:], strict=True)]


def _forward(weights: torch.Tensor, sizes: list[int], batch: torch.Tensor) -> torch.Tensor:
    values = batch.expand(len(weights), -1, -1)
    for index, layer in enumerate(_layers(weights, sizes)):
        values = torch.baddbmm(layer[..., -1:], layer[..., :-1], values.tanh() if index else values)
    return values


def _extracted(trained: list[torch.Tensor], net: int, width: int) -> Layers:
    layers = [layer[net, :width].numpy().astype(np.float64) for layer in trained]
    return [
        (np.column_stack([layer[:, :width], layer[:, -1]]) if index else layer).tolist()
        for index, layer in enumerate(layers)
    ]
