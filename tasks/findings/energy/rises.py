"""Tells an asset that fell from one that its neighbours left behind, as after their repowering."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.findings.energy.falls import Course, Fall
from tasks.findings.energy.output import Output
from tasks.findings.energy.peers import of_others
from tasks.power.days import performance_index
from tasks.power.tables import ratio

_LEAST_RISE = 0.1
_RISEN_SHARE = 0.7
_SAME_DAYS = 30
"""A gap that opened longer after their rise than this is another matter."""
_SUNNY_DAYS_BEFORE, _SUNNY_DAYS_AFTER = 30, 15
"""Long enough to hold a clear noon, and too short for the season to move it far."""


@dataclass(frozen=True)
class Rises:
    """It goes by output as recorded, since the ledger's sizes hide the steps that they know of."""

    output: Output
    by_weather: list[Course]

    @cached_property
    def _levels(self) -> tuple[FloatArray, FloatArray]:
        potential = self.output.potential
        free: BoolArray = potential.running & self.output.plain
        level = np.where(free, potential.level, np.nan)
        return level, of_others(level)

    def _peaks_rose(self, peers: FloatArray, fall: Fall) -> bool:
        peaks = self.output.days.peaks(peers)
        before, after = peaks[: fall.day], peaks[fall.day :]
        if self.output.solar:
            before, after = before[-_SUNNY_DAYS_BEFORE:], after[:_SUNNY_DAYS_AFTER]
        now, then = (np.fmax.reduce(each, keepdims=True) for each in (after, before))
        rise = ratio(now, then)[0] - 1
        gap = fall.fraction / (1 - fall.fraction)
        return fall.sudden and bool(rise >= max(_RISEN_SHARE * gap, _LEAST_RISE))

    def explain(self, asset: int, gap: Fall) -> bool:
        """Half of this gap to its peers opened because they rose."""
        own, peers = (each[asset] for each in self._levels)
        both = np.isfinite(own + peers)
        made, due = (self.output.days.sums(np.where(both, each, 0)) for each in (own, peers))
        fall = Course(performance_index(made, due), due).find_fall(gap.fraction / 2)
        if fall is None or fall.fraction >= 1 or fall.day < gap.day - _SAME_DAYS:
            return False
        against_weather = self.by_weather[asset].fall_since(fall.day)
        if self.output.ledger.on_site and np.isfinite(against_weather):
            return against_weather < fall.fraction / 4
        return self._peaks_rose(peers, fall)
