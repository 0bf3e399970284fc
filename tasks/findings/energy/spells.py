"""Runs of hours or days. The last axis is time."""

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray


def latest(marked: BoolArray) -> IntArray:
    """The last marked place up to each place, or −1."""
    places = np.arange(marked.shape[-1], dtype=np.int32)
    return np.maximum.accumulate(np.where(marked, places, -1), axis=-1)


def soonest(marked: BoolArray) -> IntArray:
    """The first marked place from each place on, or the length."""
    return marked.shape[-1] - 1 - latest(marked[..., ::-1])[..., ::-1]


def run_lengths(holds: BoolArray) -> IntArray:
    """The length of the run that each place is in, and 0 outside any."""
    return np.where(holds, soonest(~holds) - latest(~holds) - 1, 0)


def last_marked(marked: BoolArray) -> int:
    """Of one row, or −1."""
    return int(np.flatnonzero(marked).max(initial=-1))


def start_of_last_spell(marked: BoolArray, longest_pause: int) -> int:
    """Of one row that has a mark."""
    places = np.flatnonzero(marked)
    return int(places[last_marked(np.diff(places) > longest_pause + 1) + 1])


def start_of_excess(excess: FloatArray) -> int:
    """The place from which the sum to the end of one row is greatest. NaN counts as nothing."""
    return len(excess) - 1 - int(np.nancumsum(excess[::-1]).argmax())
