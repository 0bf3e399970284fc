"""Whether a running asset gives too little: against its past, or against peers that agree."""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
from scipy import ndimage

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.findings.energy import spells
from tasks.findings.energy.falls import Course, Fall
from tasks.findings.energy.light import TURNED_DOUBT, Light
from tasks.findings.energy.logged import Cause
from tasks.findings.energy.output import Output
from tasks.findings.energy.peers import against_peers, gap_to_peers
from tasks.findings.energy.rises import Rises
from tasks.plant.calendar import YEAR_DAYS
from tasks.power.days import known_median, performance_index
from tasks.power.tables import ratio

# Assumptions: how far the levels of healthy assets of one rating differ, as a deviation.
_PV_SPREAD, _CURVE_SPREAD, _WAKE_SPREAD = 0.02, 0.03, 0.05
_RECENT_DAYS = 30
_TWIN_NOISE = 0.6
_LEAST_STEP_DEVIATIONS = 3.5
_SHOWN_SHARE = 0.5
"""A second view confirms a loss if it shows this much of it."""
_CAP_MARGIN_KW_PER_KW, _AT_CAP, _FEWEST_CAPPED_DAYS = 0.08, 0.96, 4
_LONGEST_WAKE_DAYS, _WAKE_NOISES = 20, 8
_SMOOTH_DAYS = 15
_LIMIT_DAYS, _NEAR_LIMIT = 31, 0.8
_FEW_ASSETS = 3


class Basis(Enum):
    PAST = auto()
    PAST_AND_PEERS = auto()
    PEERS = auto()


@dataclass(frozen=True)
class Weakness:
    day: int
    fraction: float
    basis: Basis
    index: FloatArray
    """By day, and 1 when healthy."""

    def daily_shares(self, first_day: int, weights: FloatArray) -> FloatArray:
        """What it lost on each day since. A fault may have grown, so today's share will not do."""
        counts = np.isfinite(self.index) & (np.arange(len(weights)) >= first_day)
        lost, due = (
            ndimage.convolve1d(np.where(counts, each, 0), np.ones(_SMOOTH_DAYS), mode="constant")
            for each in ((1 - self.index) * weights, weights)
        )
        shares = ratio(lost, due, self.fraction).clip(0, 0.99)
        return np.where(np.arange(len(weights)) >= first_day, shares, 0)


def _fallen(course: Course, day: int, fraction: float, basis: Basis) -> Weakness:
    return Weakness(day, min(fraction, 0.99), basis, course.index / course.before(day))


def _near_a_limit(output: Output) -> BoolArray:
    """A limit that only the power shows is not seen in every hour that it touches."""
    potential, days = output.potential, output.days
    told = potential.logged | (output.ledger.limited > 0)
    seen = output.due_to(Cause.CURTAILMENT) & ~told & (output.ledger.held > 0)
    if not seen.any():
        return seen
    limits = np.nan_to_num(days.means(np.where(seen, potential.level, np.nan)), nan=np.inf)
    lowest = ndimage.minimum_filter1d(limits, _LIMIT_DAYS)
    at_that_hour = np.array([np.isin(days.clock_hour, days.clock_hour[each]) for each in seen])
    return at_that_hour & (output.hours.possible > _NEAR_LIMIT * lowest[:, days.of_hour])


class Comparisons:
    """Each asset's daily energy over what the weather, and what its peers, would give it."""

    def __init__(self, output: Output) -> None:
        self.output, self.potential, self.days = output, output.potential, output.days
        ledger = output.ledger
        self._judged = output.plain & (ledger.size == 1) & (ledger.downscaled <= 24)
        self._judged &= ~_near_a_limit(output)
        self._beside = self._judged & np.isfinite(self.potential.peers)
        self._light = Light(output, self._beside)
        own = self._daily(self.potential.modelled, self._judged)
        self.by_weather = [Course(*each) for each in zip(*own, strict=True)]
        raw = self._daily(self.potential.peers, self._beside)
        self.by_output = [Course(*each) for each in zip(*raw, strict=True)]
        # Wakes move a turbine's output by more than faults do, and its own anemometer sees them.
        self.by_curve = [Course(*each) for each in zip(against_peers(own[0]), own[1], strict=True)]
        self._on_curve = not output.solar and ledger.on_site
        self._rises = Rises(output, self.by_weather)

    def _daily(self, reference: FloatArray, hours: BoolArray) -> tuple[FloatArray, FloatArray]:
        hours = hours & np.isfinite(reference)
        made, due = (
            self.days.sums(np.where(hours, kwh, 0))
            for kwh in (self.output.ledger.power, reference * self.potential.covered)
        )
        return performance_index(made, due), due

    def _has_curve(self, asset: int) -> bool:
        """Its own anemometer is sound up to the end of the record."""
        doubted = self.potential.doubted[asset, -1]
        return self._on_curve and not doubted and self.by_curve[asset].current

    def with_peers(self, asset: int) -> Course:
        return (self.by_curve if self._has_curve(asset) else self.by_output)[asset]

    def can_judge(self, asset: int) -> bool:
        return self.with_peers(asset).current or self.by_weather[asset].has_past

    def _fell_from_twin(self, asset: int, fall: Fall) -> bool:
        """Among unlike assets, the one that used to follow it most closely is the judge."""
        indices = np.array([each.index for each in self.by_output])
        pairs = ratio(np.broadcast_to(indices[asset], indices.shape), indices)
        before = pairs[:, : fall.day][:, -2 * _RECENT_DAYS :]
        noise = known_median(np.abs(ratio(np.diff(before), before[:, 1:])).T)
        noise[asset] = np.nan
        if not (noise < _TWIN_NOISE * known_median(noise)).any():
            return True
        twin = Course(pairs[np.nanargmin(noise)], self.output.expected[asset])
        return not twin.fall_since(fall.day) < _SHOWN_SHARE * fall.fraction

    def _is_own(self, asset: int, fall: Fall) -> bool:
        """Not a neighbour that was mended, an anemometer that drifted, or the season's sun."""
        least, output = _SHOWN_SHARE * fall.fraction, self.by_output[asset]
        if self.by_weather[asset].fall_since(fall.day) < least:
            return False
        if self._has_curve(asset):
            return not output.fall_since(fall.day) < _SHOWN_SHARE * least
        # A week of wind from one side can keep a turbine in a wake.
        brief = np.sum(output.days >= fall.day) < _LONGEST_WAKE_DAYS
        if not self.output.solar and brief and fall.fraction < _WAKE_NOISES * output.noise()[0]:
            return False
        if self._may_be_a_neighbour(asset, fall):
            return False
        in_any_light = not self.output.solar or self._light.confirms(asset, fall)
        return in_any_light and self._fell_from_twin(asset, fall)

    def _may_be_a_neighbour(self, asset: int, fall: Fall, end_day: int | None = None) -> bool:
        """With few assets and no sensor, the one that is weak must be under every other."""
        if self.output.ledger.on_site and self.by_weather[asset].has_past:
            return False
        levels = self._levels(fall.day, end_day)
        if np.isfinite(levels).sum() > _FEW_ASSETS:
            return False
        return bool((levels[asset] > (1 - 0.75 * fall.fraction) * np.delete(levels, asset)).any())

    def _levels(self, first_day: int, end_day: int | None = None) -> FloatArray:
        """Each asset's output over one and the same reference, on those days."""
        levels = np.array([each.since(first_day, end_day) for each in self.by_output])
        if np.isfinite(levels).sum() == 2:
            # Each of two is the other's reference, so their ratios hold the gap twice.
            scale = self.potential.scale
            return scale * np.sqrt(levels / scale)
        return levels

    def _fall_alone(self, course: Course, least: float) -> Fall | None:
        """Without peers a loss must be sudden, and must not have come a year ago too."""
        # Dust that the fit has missed is no fault.
        fall = course.find_fall(least + self.potential.soiling[-1] / 2)
        if fall is None or not fall.sudden or fall.step_deviations < _LEAST_STEP_DEVIATIONS:
            return None
        last_year = course.fall_since(fall.day - YEAR_DAYS, len(self.days) - YEAR_DAYS)
        return None if last_year > _SHOWN_SHARE * fall.fraction else fall

    @cached_property
    def _recent(self) -> tuple[int, FloatArray, FloatArray]:
        """The first recent day, and since then each asset's level of output and of its curve."""
        first = max(len(self.days) - _RECENT_DAYS, 0)
        ledger, hours = self.output.ledger, slice(int(self.days.starts[first]), None)
        curves = np.full(len(ledger.assets), np.nan)
        if self._on_curve:
            sound = self._judged[:, hours] & self.potential.sensed[:, hours]
            curves = _curve_levels(ledger.resource[:, hours], self.potential.level[:, hours], sound)
        return first, self._levels(first), curves

    def _under_peers(self, asset: int, least: float, *, standing: bool = False) -> Weakness | None:
        first, outputs, curves = self._recent
        course = self.by_output[asset]
        spread = _PV_SPREAD if self.output.solar else _WAKE_SPREAD
        gap, bound = gap_to_peers(outputs, asset, spread)
        if not course.current or not gap >= least:
            return None
        if self._has_curve(asset) and np.isfinite(curves[asset]):
            on_curve, bound = gap_to_peers(curves, asset, _CURVE_SPREAD)
            if not gap >= _SHOWN_SHARE * on_curve:
                return None
            gap, course = on_curve, self.by_curve[asset]
        healthy = course.since(first) / (1 - gap)
        days = int(np.sum(course.days >= first))
        bound = np.hypot(bound, 3 * course.noise()[0] / np.sqrt(days))
        usual = np.median(course.values[-days:])
        lasting = max(course.lately, usual) < healthy * (1 - _SHOWN_SHARE * gap)
        if not (lasting and gap >= max(least, 0 if standing else bound)):
            return None
        index = course.index / healthy
        day = spells.start_of_excess(1 - gap / 2 - index)
        if self.output.solar and not standing:
            doubt = TURNED_DOUBT * bool(self._light.unlikeness(asset, day))
            recent = Fall(first, gap)
            if gap < bound + doubt or not self._light.shows_always(
                asset, recent, len(index), healthy
            ):
                return None
        return Weakness(day, gap, Basis.PEERS, index)

    def _capped(self, asset: int, least: float) -> Weakness | None:
        """Held at a ceiling that it used to pass and its peers still do. Dull days show nothing."""
        potential, days = self.potential, self.days
        level = np.where(self._beside[asset], potential.level[asset], np.nan)
        possible = np.minimum(potential.from_peers[asset], potential.known[asset])
        peaks = days.peaks(level)
        ceilings = np.fmax.accumulate(peaks[::-1])[::-1]
        for day in np.flatnonzero(np.diff(ceilings) < -_CAP_MARGIN_KW_PER_KW) + 1:
            since = (days.of_hour >= day) & np.isfinite(level)
            over = since & (possible > ceilings[day] + _CAP_MARGIN_KW_PER_KW)
            if len(np.unique(days.of_hour[over])) < _FEWEST_CAPPED_DAYS:
                continue
            fraction = float(np.sum((possible - level)[over]) / possible[since].sum())
            if fraction >= least and np.median(level[over]) > _AT_CAP * ceilings[day]:
                course, first = self.with_peers(asset), int(days.of_hour[over][0])
                return _fallen(course, first, fraction, Basis.PAST_AND_PEERS)
        return None

    def find(self, asset: int, least: float) -> Weakness | None:
        course = self.with_peers(asset)
        if not course.current:
            alone = self.by_weather[asset]
            fall = self._fall_alone(alone, least)
            return _fallen(alone, fall.day, fall.fraction, Basis.PAST) if fall else None
        found: Weakness | None
        if (fall := course.find_fall(least)) and self._is_own(asset, fall):
            found = _fallen(course, fall.day, fall.fraction, Basis.PAST_AND_PEERS)
        else:
            found = self._under_peers(asset, least) or self._capped(asset, least)
        return (
            None if found and self._rises.explain(asset, Fall(found.day, found.fraction)) else found
        )

    def follow(self, asset: int, day: int, least: float) -> Weakness | None:
        """A loss that has stood since that day goes on until most of it is gone."""
        peers = self.with_peers(asset)
        course = peers if peers.current else self.by_weather[asset]
        if not course.before(day) > 0 or np.sum(course.days < day) < _SMOOTH_DAYS / 2:
            return self._under_peers(asset, _SHOWN_SHARE * least, standing=True)
        fraction = course.fall_since(day)
        left = 1 - course.lately / course.before(day)
        if not min(left, fraction) >= _SHOWN_SHARE * max(least, _SHOWN_SHARE * fraction):
            return None
        worse = Course(course.index[day:], self.output.expected[asset, day:]).find_fall(least)
        recent = max(day + (worse.day if worse else 0), len(self.days) - _RECENT_DAYS)
        now = 1 - course.since(recent) / course.before(day)
        return _fallen(course, day, now, Basis.PAST_AND_PEERS if peers.current else Basis.PAST)

    def shared_fall(self, least: float) -> Weakness | None:
        """Of all assets together, against the weather."""
        courses = [each for each in self.by_weather if each.current]
        if len(courses) < 2:
            return None
        levels = known_median(np.array([each.index for each in courses]))
        course = Course(levels, self.output.expected.mean(axis=0))
        fall = self._fall_alone(course, least)
        if fall is None or any(
            c.fall_since(fall.day) < _SHOWN_SHARE * fall.fraction for c in courses
        ):
            return None
        return _fallen(course, fall.day, fall.fraction, Basis.PAST)

    def past_losses(self, asset: int, least: float) -> FloatArray:
        """The share lost on each day of weak spells that show against its peers."""
        course, shares = self.with_peers(asset), np.zeros(len(self.days))
        if len(course.days) < 2 * _SMOOTH_DAYS:
            return shares
        smooth = ndimage.median_filter(course.values, _SMOOTH_DAYS, mode="mirror")
        if not (healthy := np.quantile(smooth, 0.75)) > 0:
            return shares
        loss = 1 - smooth / healthy
        if loss.max() <= least:
            return shares
        weak = loss > max(least, 2 * course.noise()[0] / healthy)
        edges = np.flatnonzero(np.diff(weak, prepend=False, append=False)).reshape(-1, 2)
        for start, end in edges[np.diff(edges)[:, 0] >= _SMOOTH_DAYS / 2]:
            first, after = int(course.days[start]), int(course.days[end - 1]) + 1
            fall = Fall(first, float(loss[start:end].mean()))
            if self._was_own(asset, fall, after, course.days[loss <= 0], healthy):
                shares[course.days[start:end]] = np.minimum(loss[start:end], 0.99)
        return shares

    def _was_own(
        self, asset: int, fall: Fall, end_day: int, best_days: IntArray, healthy: float
    ) -> bool:
        """Its best days against its peers may be those on which they were weak."""
        for view in self.by_weather[asset], self.by_output[asset]:
            best = float(known_median(view.index[best_days]))
            if view.since(fall.day, end_day) > best * (1 - _SHOWN_SHARE * fall.fraction):
                return False
        if self._may_be_a_neighbour(asset, fall, end_day):
            return False
        if self.output.solar and (
            self._light.unlikeness(asset, end_day)
            or not self._light.shows_always(asset, fall, end_day, healthy)
        ):
            return False
        return not self._rises.explain(asset, fall)


def _curve_levels(speed: FloatArray, level: FloatArray, sound: BoolArray) -> FloatArray:
    """Each turbine's output over what the median turbine makes in the wind that it measured."""
    bins = np.round(2 * np.nan_to_num(speed)).astype(np.int64)
    shape = len(speed), int(bins.max()) + 1
    cell = np.ravel_multi_index((np.nonzero(sound)[0], bins[sound]), shape)
    made, hours = (
        np.bincount(cell, values, shape[0] * shape[1]).reshape(shape).astype(float)
        for values in (level[sound], None)
    )
    return ratio(made.sum(axis=1), np.nansum(hours * known_median(ratio(made, hours)), axis=1))
