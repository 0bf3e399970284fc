"""What each asset could have made in each hour, by its own curve, by its peers or by habit.

Arrays are by asset and hour, in kW per kW.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from tasks.arrays import BoolArray, FloatArray
from tasks.findings.energy import spells
from tasks.findings.energy.facing import Plane, turned_light
from tasks.findings.energy.peers import of_others
from tasks.power.days import LocalDays, known_median, performance_index
from tasks.power.inputs.flags import IDLE_KW_PER_KW
from tasks.power.ledger import Ledger
from tasks.power.tables import HOUR_S, coalesce, ratio
from tasks.power.technology import Equipment

_FROZEN_HOURS = 24
_SEASON_DAYS = 31
_DULL_SHARE = 0.45


def _through_a_lull(same: BoolArray, ledger: Ledger) -> BoolArray:
    """Full power and a limit are level too, but they end when the others' wind drops."""
    level = ratio(ledger.power, ledger.covered)
    long = (spells.run_lengths(same) >= _FROZEN_HOURS) & (level > IDLE_KW_PER_KW)
    if not long.any():
        return long
    others = of_others(np.where(ledger.idle == 0, level, np.nan))
    lull = long & (others < level / 2)
    since, until = spells.latest(~same), spells.soonest(~same)
    return (spells.latest(lull) > since) | (spells.soonest(lull) < until)


@dataclass(frozen=True)
class Potential:
    ledger: Ledger
    days: LocalDays
    plant: Equipment
    stated_planes: list[Plane]
    logged: BoolArray
    """The logs have a stop or a limit."""
    doubted: BoolArray
    """The anemometer or pyranometer was found at fault."""
    soiling: FloatArray
    """The share lost on each day."""

    @cached_property
    def covered(self) -> FloatArray:
        """Without hours in which a logger only repeated itself, or wrote zeros for everything."""
        ledger = self.ledger
        power, resource = ledger.power, ledger.resource
        same = np.diff(power, prepend=np.nan) == 0
        if self.plant.solar:
            same &= power > IDLE_KW_PER_KW
        else:
            sensed = ledger.on_site & (np.isfinite(resource).mean(axis=1, keepdims=True) > 0.5)
            blind = sensed & ~(np.abs(np.diff(resource, prepend=np.nan)) > 0)
            blind &= np.isfinite(resource) | (power == 0)
            same &= blind | _through_a_lull(same, ledger)
        same &= (ledger.covered > 0) & (ledger.downscaled == 0)
        if not same.any():
            return ledger.covered
        return np.where(spells.run_lengths(same) >= _FROZEN_HOURS, 0, ledger.covered)

    @cached_property
    def level(self) -> FloatArray:
        """Mean power, NaN without a record."""
        return ratio(self.ledger.power, self.covered)

    @cached_property
    def running(self) -> BoolArray:
        """Producing all through the hour, with nothing to hold it back."""
        ledger = self.ledger
        unhindered = (ledger.idle + ledger.limited + ledger.held == 0) & ~self.logged
        return unhindered & (self.covered > 0) & np.isfinite(ledger.size)

    @cached_property
    def _turned(self) -> tuple[FloatArray, list[Plane | None]]:
        ledger, plant = self.ledger, self.plant
        if not plant.solar or plant.latitude is None:
            return np.ones((len(ledger.assets), 1)), [None] * len(ledger.assets)
        outputs = np.where(self.running, self.level / ledger.size, np.nan)
        from_output = 1000 * known_median(outputs) / (1 - plant.panels.losses_fraction)
        light = coalesce(known_median(ledger.resource), from_output)
        fine = np.where(ledger.downscaled == 0, outputs, np.nan)
        return turned_light(ledger.time + HOUR_S // 2, light, fine, self.stated_planes, plant)

    @property
    def planes(self) -> list[Plane | None]:
        """Of the assets that face another way than the site."""
        return self._turned[1]

    @cached_property
    def _build(self) -> FloatArray:
        """What sets an asset apart in an hour and is no fault: its size then, and its facing."""
        return coalesce(self.ledger.size, 1.0) * self._turned[0]

    def _usual_ratio(self, reference: FloatArray) -> FloatArray:
        """Each asset's output over the reference, on a median day."""
        both = self.running & np.isfinite(reference)
        sums = (self.days.sums(np.where(both, values, 0)) for values in (self.level, reference))
        usual = known_median(performance_index(*sums).T)
        return np.where(usual > 0, usual, np.nan)

    @cached_property
    def modelled(self) -> FloatArray:
        """By its own curve under that day's dirt, where its sensor can be trusted."""
        ledger = self.ledger
        modelled = np.where(self.doubted, np.nan, ledger.modelled * ledger.size)
        # The curve was learnt under the average dirt.
        modelled *= ((1 - self.soiling) / (1 - self.soiling.mean()))[self.days.of_hour]
        turned = np.array([plane is not None for plane in self.planes])
        if turned.any():
            shared = np.isclose(ledger.resource, known_median(ledger.resource), rtol=0.02)
            turned &= shared.sum(axis=1) > 0.9 * np.isfinite(ledger.resource).sum(axis=1)
            modelled[turned] *= self._turned[0][turned]
        if (rough := turned | ~ledger.fitted).any():
            gains = self._usual_ratio(modelled)
            # One that never ran is taken to be like the others.
            never = ~self.running.any(axis=1)
            like_others = known_median(np.where(self.running, modelled, np.nan))
            modelled[never] = coalesce(
                np.broadcast_to(like_others, modelled[never].shape), modelled[never]
            )
            modelled[rough] *= coalesce(gains, 1.0)[rough, None]
        return np.minimum(modelled, np.fmax(ledger.modelled, 1))

    @cached_property
    def _plain(self) -> FloatArray:
        return np.where(self.running, self.level / self._build, np.nan)

    @cached_property
    def scale(self) -> FloatArray:
        """By asset: its usual output over that of the median asset."""
        return coalesce(self._usual_ratio(known_median(self._plain) * self._build), 1.0)

    @cached_property
    def peers(self) -> FloatArray:
        """What it would make as the median asset, going by the others that ran."""
        return of_others(self._plain / self.scale[:, None]) * self._build

    @cached_property
    def _by_day_and_hour(self) -> FloatArray:
        """The median asset. Days on which nothing ran are left out, as they may be an outage."""
        days, fleet = self.days, known_median(self._plain / self.scale[:, None])
        alive = days.sums(np.isfinite(fleet)) > 0
        resting = alive[days.of_hour] & (self.ledger.idle >= self.covered).all(axis=0)
        table = np.full((len(days), 24), np.nan)
        table[days.of_hour, days.clock_hour] = np.where(
            resting & self.covered.any(axis=0), 0, fleet
        )
        return table

    @cached_property
    def usual(self) -> FloatArray:
        """Its mean at that hour of the day, in the weeks around."""
        table, day = self._by_day_and_hour, np.arange(len(self.days))
        total, count = (
            ndimage.uniform_filter1d(values, _SEASON_DAYS, axis=0, mode="constant")
            for values in (np.nan_to_num(table), np.isfinite(table).astype(float))
        )
        means = np.zeros(table.shape)
        for hour, known in enumerate((count > 0.5 / _SEASON_DAYS).T):
            if known.any():
                means[:, hour] = np.interp(day, day[known], total[known, hour] / count[known, hour])
        usual = np.maximum(means[self.days.of_hour, self.days.clock_hour], 0)
        return usual * self.scale[:, None] * self._build

    @cached_property
    def dull(self) -> BoolArray:
        """By hour: so overcast that it matters little which way panels face."""
        table = self._by_day_and_hour
        brightest = ndimage.maximum_filter1d(np.nan_to_num(table), _SEASON_DAYS, axis=0)
        return (table < _DULL_SHARE * brightest)[self.days.of_hour, self.days.clock_hour]

    @cached_property
    def sensed(self) -> BoolArray:
        """Its own curve, at a sound sensor on the site, says what it could make."""
        fine = self.ledger.on_site & (self.ledger.downscaled == 0)
        return fine & np.isfinite(self.modelled)

    @cached_property
    def from_peers(self) -> FloatArray:
        return np.minimum(self.peers * self.scale[:, None], np.maximum(self.peers, 1))

    @cached_property
    def known(self) -> FloatArray:
        """By the best of its sensor, its peers and the weather. NaN with none of them."""
        best = np.where(self.sensed, self.modelled, coalesce(self.from_peers, self.modelled))
        return np.maximum(best, 0)
