"""The energy that a stopped asset would have produced.

Its potential comes from the first of these that has a value: its own curve of power against wind
or sun; the running neighbours, scaled by how it compared with them; its mean output at that
time of day. All are learnt from the weeks before the stop, so later data never changes a loss.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil, floor
from typing import NamedTuple

import numpy as np

from tasks.arrays import BoolArray, FloatArray

LOOKBACK_DAYS = 30
_MIN_SLOTS = 12
# An asset below the first share of its rating is stopped if another is above the second, or if
# its wind or sun is above this bin (5 m/s, 250 W/m²).
_IDLE, _BUSY, _AMPLE_BIN = 0.005, 0.2, 10
_NEAR_RATED, _BINS_BEYOND = 0.8, 4
_LEAST_KNOWN_SHARE = 0.5


class Stop(NamedTuple):
    asset: int
    start: float
    end: float
    """In slots, like `start`."""


@dataclass(frozen=True)
class OutputGrid:
    """Assets of one technology, a row each, over equal slots of time. Missing values are NaN."""

    output: FloatArray
    """Power as a share of the rating."""
    resource_bin: FloatArray
    """Wind speed or irradiance, in bin widths."""
    slots_per_day: int


def lost_output(
    grid: OutputGrid, stops: Sequence[Stop], wanted: Sequence[Stop]
) -> list[float | None]:
    """The loss in each wanted stop, in slots at full rating. `stops` are all that are known."""
    running = _running(grid, stops)
    total = np.where(running, grid.output, 0.0).sum(axis=0)
    count = running.sum(axis=0)
    losses: list[float | None] = []
    for asset, start, end in wanted:
        first, last = max(floor(start), 0), min(ceil(end), len(total))
        if first >= last:
            losses.append(None)
            continue
        span = slice(max(first - LOOKBACK_DAYS * grid.slots_per_day, 0), last)
        own = np.where(running[asset, span], grid.output[asset, span], np.nan)
        neighbours = _ratio(total[span] - np.nan_to_num(own), count[span] - running[asset, span])
        potential = _potential(grid, asset, span, own[: first - span.start], neighbours)
        slots = np.arange(first, last)
        share = np.minimum(slots + 1, end) - np.maximum(slots, start)
        losses.append(_loss(potential, grid.output[asset, first:last], share))
    return losses


def _running(grid: OutputGrid, stops: Sequence[Stop]) -> BoolArray:
    should_run = (grid.output > _BUSY).any(axis=0) | (grid.resource_bin > _AMPLE_BIN)
    running = ~np.isnan(grid.output) & ~((grid.output < _IDLE) & should_run)
    for asset, start, end in stops:
        running[asset, max(floor(start), 0) : max(ceil(end), 0)] = False
    return running


def _potential(
    grid: OutputGrid, asset: int, span: slice, before: FloatArray, neighbours: FloatArray
) -> FloatArray:
    """Over the stop: the part of `span` that follows the asset's running output `before` it."""
    cut = len(before)
    curve = _binned(grid.resource_bin[asset, span], before)
    if not np.isnan(curve).any():
        return curve
    # Shear and shade differ by the hour, so neighbours are compared at the stop's time of day.
    margin = grid.slots_per_day // 12
    since_start = (np.arange(-cut, 0) + margin) % grid.slots_per_day
    shared = ~np.isnan(before + neighbours[:cut]) & (since_start < len(curve) + 2 * margin)
    reference = neighbours[:cut][shared].sum()
    scale = before[shared].sum() / reference if reference >= _MIN_SLOTS * _BUSY else 1.0
    scaled = np.minimum(neighbours[cut:] * scale, np.maximum(neighbours[cut:], 1.0))
    potential = np.where(np.isnan(curve), scaled, curve)
    if np.isnan(potential).any():
        time_of_day = np.arange(len(neighbours)) % grid.slots_per_day
        usual = np.where(np.isnan(before), neighbours[:cut], before)
        daily = _binned(time_of_day.astype(float), usual)
        potential = np.where(np.isnan(potential), daily, potential)
    return potential


def _binned(position: FloatArray, before: FloatArray) -> FloatArray:
    """Interpolates the means by bin of the known first part, at the positions of the rest."""
    past, present = position[: len(before)], position[len(before) :]
    known = ~np.isnan(past + before)
    if known.sum() < _MIN_SLOTS or np.isnan(present).all():
        return np.full(len(present), np.nan)
    bins = np.round(past[known]).clip(0).astype(int)
    counts = np.bincount(bins)
    centres, means = (
        np.bincount(bins, values[known])[counts > 0] / counts[counts > 0]
        for values in (past, before)
    )
    # A wind stronger than any that the curve has seen is left to the next method.
    is_covered = present <= (np.inf if means[-1] > _NEAR_RATED else centres[-1] + _BINS_BEYOND)
    return np.where(is_covered, np.interp(present, centres, means), np.nan)


def _loss(potential: FloatArray, actual: FloatArray, share: FloatArray) -> float | None:
    """What the asset did produce is not lost, as when a ticket stays open on a running asset."""
    known = ~np.isnan(potential)
    if share[known].sum() < _LEAST_KNOWN_SHARE * share.sum():
        return None
    shortfall = np.minimum(potential * share, potential - np.nan_to_num(actual))
    return max(float(shortfall[known].sum()), 0.0)


def _ratio(total: FloatArray, count: np.ndarray) -> FloatArray:
    return np.divide(total, count, out=np.full(len(total), np.nan), where=count > 0)
