"""Thermometers that once worked, and whose readings can no longer be a part's temperature."""

from collections.abc import Iterator
from typing import Literal

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.findings.vitals.heat_days import HeatDays
from tasks.findings.vitals.robust import latest, onset

Defect = Literal["impossible", "stuck", "cold", "silent", "apart"]

_BAD_DAYS, _WITHIN_DAYS = 5, 30
_LEAST_GOOD_DAYS = 7
_IMPOSSIBLE_FRACTION = 0.1
_BELOW_AIR_K = 15.0


def _symptoms(heat: HeatDays) -> Iterator[tuple[Defect, BoolArray, BoolArray]]:
    """The days that show each defect, and the days that could."""
    measured = np.isfinite(heat.measured_c)
    reporting = np.isfinite(heat.impossible_fraction)
    yield "impossible", heat.impossible_fraction >= _IMPOSSIBLE_FRACTION, reporting
    # With one reading a day, only the next or the last day shows that it stands still.
    moves = np.abs(np.diff(heat.measured_c, prepend=np.nan, append=np.nan)) > 0
    level = (heat.range_k == 0) & ~(moves[..., :-1] & moves[..., 1:])
    # Where all of an asset's temperatures stand still, it is the logger.
    frozen = (level.sum(1, keepdims=True) == measured.sum(1, keepdims=True)) & (
        measured.sum(1, keepdims=True) > 1
    )
    yield "stuck", level, measured & ~frozen
    yield "cold", heat.measured_c < heat.air_c[:, None] - _BELOW_AIR_K, measured
    # Where no asset reports it any more, it is the export.
    expected = reporting.any(0, keepdims=True) & reporting.any(1, keepdims=True)
    yield "silent", ~reporting, np.asarray(expected)


def broken_thermometers(heat: HeatDays) -> dict[tuple[int, int], tuple[Defect, int]]:
    """The defect and its first day, by asset and signal."""
    broken: dict[tuple[int, int], tuple[Defect, int]] = {}
    for defect, bad, telling in _symptoms(heat):
        shown: FloatArray = np.where(telling[..., -_WITHIN_DAYS:], bad[..., -_WITHIN_DAYS:], np.nan)
        for asset, signal in np.argwhere(latest(shown, _BAD_DAYS, _WITHIN_DAYS).min(-1) == 1):
            at = int(asset), int(signal)
            since = onset(np.where(telling[at], bad[at], np.nan), 1.0)
            good = (telling[at] & ~bad[at])[:since].sum()
            # A thermostat may hold a temperature level for days, but then it has done so before.
            usual = defect == "stuck" and good < 0.8 * telling[at][:since].sum()
            if good >= _LEAST_GOOD_DAYS and not usual:
                broken.setdefault(at, (defect, since))
    return broken
