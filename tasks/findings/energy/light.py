"""Tells a PV fault, which costs the same share in any light, from facing and shade."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.findings.energy.falls import Fall
from tasks.findings.energy.output import Output
from tasks.power.tables import ratio

TURNED_DOUBT = 0.1
"""How wrong the seasons may make a comparison of unlike planes. An assumption."""
_DAYS_BEFORE = 60
_FEWEST_HOURS = 6
_ALIKE = 0.06
_LEAST_SHOWN = np.array([0.5, 0.5, 0.6, 0.75])
"""Of a fault, in each of the parts."""


@dataclass(frozen=True)
class Light:
    output: Output
    compared: BoolArray
    """The hours, by asset, that can be set against peers."""

    @cached_property
    def _brightness(self) -> FloatArray:
        potential, days = self.output.potential, self.output.days
        possible, usual = self.output.hours.possible.mean(axis=0), potential.usual.mean(axis=0)
        return ratio(days.sums(possible), days.sums(usual))

    def _parts(self, asset: int, first_day: int, end_day: int) -> FloatArray:
        """Output over the peers': mornings, afternoons, overcast hours, and the duller days."""
        potential, days = self.output.potential, self.output.days
        peers, day = potential.peers[asset], days.of_hour
        hours = self.compared[asset] & (day >= first_day) & (day < end_day) & (peers > 0.02)
        if not hours.any():
            return np.full(len(_LEAST_SHOWN), np.nan)
        due = (peers * potential.covered[asset])[hours]
        made, clock = self.output.ledger.power[asset, hours], days.clock_hour[hours]
        by_clock = np.cumsum(np.bincount(clock, due, 24))
        early, late = np.searchsorted(by_clock, by_clock[-1] * np.array([1 / 3, 2 / 3]))
        bright = np.nan_to_num(self._brightness[day[hours]], nan=1)
        parts = (
            clock <= early,
            clock >= late,
            potential.dull[hours],
            bright <= np.quantile(bright, 1 / 3),
        )
        return np.array(
            [made[p].sum() / due[p].sum() if p.sum() >= _FEWEST_HOURS else np.nan for p in parts]
        )

    def unlikeness(self, asset: int, day: int) -> float:
        """How far the parts differed before that day. It is 0 for panels like their peers'."""
        parts = self._parts(asset, day - _DAYS_BEFORE, day)
        known = parts[parts > 0]
        spread = float(np.ptp(known) / known.max()) if len(known) else 0.0
        turned = self.output.potential.planes[asset] is not None
        return max(spread, _ALIKE) if turned or spread >= _ALIKE else 0.0

    def shows_always(
        self, asset: int, fall: Fall, end_day: int, healthy: FloatArray | float
    ) -> bool:
        parts = self._parts(asset, fall.day, end_day)
        return not (parts > healthy * (1 - _LEAST_SHOWN * fall.fraction)).any()

    def confirms(self, asset: int, fall: Fall) -> bool:
        unlike = self.unlikeness(asset, fall.day)
        if fall.sudden and not unlike and fall.fraction > TURNED_DOUBT:
            return True
        before = self._parts(asset, fall.day - _DAYS_BEFORE, fall.day)
        if not self.shows_always(asset, fall, len(self.output.days), before):
            return False
        if unlike:
            return fall.sudden and fall.fraction > TURNED_DOUBT + unlike / 2
        # Daily energy has no mornings, so a slow change may be the season's.
        return fall.sudden or not self.output.ledger.downscaled[asset, -24:].any()
