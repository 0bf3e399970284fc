"""Counter-based random numbers: a draw is a pure function of a key and a counter.

A part that draws from its own key meets the same luck under every policy (common random numbers),
and no result depends on the order of work or the number of threads. The mixing function is
SplitMix64's. Keys are `np.uint64`; from plain Python, wrap a returned key in it again.
"""

import math
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from tasks.compiled import njit

KeyArray = NDArray[np.uint64]

_STEP = np.uint64(0x9E3779B97F4A7C15)
_BRANCH = np.uint64(0xD1B54A32D192ED03)


class Purpose(IntEnum):
    """What runs are used for. No two purposes share a run."""

    SEARCH = 0
    SELECTION = 1
    REPORT = 2
    CALIBRATION = 3


@njit(cache=True, nogil=True)
def _mix(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@njit(cache=True, nogil=True)
def substream(key: np.uint64, index: int) -> np.uint64:
    """The key of an independent stream, such as one part's within a run."""
    return _mix(np.uint64(key) + _BRANCH * np.uint64(index + 1))


@njit(cache=True, nogil=True)
def uniform(key: np.uint64, counter: int) -> float:
    """The stream's draw at `counter`, strictly between 0 and 1."""
    bits = _mix(np.uint64(key) + _STEP * np.uint64(counter + 1))
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@njit(cache=True, nogil=True)
def exponential(key: np.uint64, counter: int) -> float:
    """With mean 1: the cumulative hazard that a part survives."""
    return -math.log(uniform(key, counter))


def run_keys(seed: int, purpose: Purpose, runs: int, first: int = 0) -> KeyArray:
    """A key for each run. Keys of one seed never repeat, as the mixing is one-to-one."""
    root = np.random.SeedSequence(seed).generate_state(1, np.uint64)[0]
    start = (int(purpose) << 48) + first
    return np.array([substream(root, start + run) for run in range(runs)], dtype=np.uint64)
