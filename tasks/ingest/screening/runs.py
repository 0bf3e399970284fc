"""Runs of like values, and the stuck sensors that they show."""

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import BoolArray, FloatArray, IntArray


def run_lengths(values: NDArray[np.generic]) -> IntArray:
    """For each value, the length of the run of equal values that it is in."""
    edges = np.flatnonzero(np.concatenate(([True], values[1:] != values[:-1], [True])))
    lengths = np.diff(edges)
    return np.repeat(lengths, lengths)[: len(values)]


def in_runs(holds: BoolArray, least: int) -> BoolArray:
    """The rows of runs of at least `least` steps, where `holds[i]` is about rows i and i + 1."""
    long = holds & (run_lengths(holds) >= least)
    return np.append(long, False) | np.append(False, long)


def stuck(values: FloatArray, step_h: float, least_rows: int, least_h: float) -> BoolArray:
    """The very same value for this many rows, and for this long.

    It marks what pvanalytics' `stale_values_diff` does, without its Python call for each row.
    """
    return run_lengths(values) >= max(least_rows, round(least_h / step_h))
