"""Policies as points of a unit cube, in which every point keeps the thresholds in order (7).

A mode has three genes: the age at its opportunity threshold, the gap to its dispatch threshold,
and how the ages between are shared by imperfect and perfect work. Ages are measured against the
mode's best age on its own, so that the middle of the cube is already a sound policy.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tasks.arrays import FloatArray
from tasks.maintenance.policies.opportunistic.model import (
    CORRECTIVE,
    IMPERFECT,
    NEVER,
    PERFECT,
    Farm,
    WindPolicy,
    run_to_failure,
)
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.renewal import Stakes, cost_rates, payback_days
from tasks.plant.weibull import Weibull

AGE, GAP, MIX = range(3)
NEVER_FROM = 0.92
"""An age or gap gene above this means never."""

_MIX_OF_JOB = {IMPERFECT: 0.1, PERFECT: 0.5}
_PREMIUM_FACTORS = (0.0, 1.0, 4.0, 16.0)
"""Multiples of the energy price at which to seed the front."""
_LEAST_GAIN = 0.01
_SHORTEST_AGE_DAYS = 7.0
_AGE_MARGIN = 1.25
"""Ages up to this many times the oldest that a part can reach are worth a look."""


@dataclass(frozen=True)
class Axis:
    """A mode in which preventive work can pay."""

    mode: int
    law: Weibull
    """In the farm's mean context."""
    imperfect: bool
    centre_days: float
    last_day: int
    best: tuple[tuple[float, int] | None, ...]
    """Its best age and job on its own: at the site's own premium, then at rising ones."""

    @property
    def width(self) -> float:
        """In log age. A steep law has a narrow optimum."""
        return min(1.3, 4.5 / self.law.shape)


@dataclass(frozen=True)
class Space:
    modes: int
    axes: tuple[Axis, ...]
    by_age: bool = False
    published_order: bool = False
    """Imperfect work always takes the more worn parts, as constraint 7 has it."""
    campaign_days: int | None = None
    """Set for calendar plans: one age per mode, met in the nearest campaign."""

    def policy(self, genes: FloatArray) -> WindPolicy:
        policy = run_to_failure(self.modes)
        for axis, (age, gap, mix) in zip(self.axes, genes.reshape(-1, 3), strict=True):
            if age > NEVER_FROM:
                continue
            first, second, switch = self._jobs(mix) if axis.imperfect else (PERFECT, PERFECT, 0.0)
            log_ages = (
                2 * age - 1 + np.array([0, switch * gap, np.inf if gap > NEVER_FROM else gap])
            )
            days = axis.centre_days * np.exp(axis.width * log_ages)
            if self.campaign_days:
                first, days = second, np.full(3, max(1.0, days[0] - self.campaign_days / 2))
            policy.thresholds[axis.mode] = days if self.by_age else axis.law.cumulative_hazard(days)
            policy.jobs[axis.mode] = first, second
            policy.last_day[axis.mode] = axis.last_day
        return policy._replace(by_age=self.by_age, campaign_days=self.campaign_days or 1)

    def on_calendar(self, visit_days: int) -> Self:
        """The same modes, jobs and wind-down, on fixed intervals."""
        return replace(self, by_age=True, campaign_days=visit_days)

    def _jobs(self, mix: float) -> tuple[int, int, float]:
        """Fifths: imperfect; perfect, then imperfect; perfect; the reverse; imperfect again."""
        fifth, within = divmod(mix * (3 if self.published_order else 5) * (1 - 1e-9), 1)
        if fifth == 1:
            return PERFECT, IMPERFECT, within
        if fifth == 3:
            return IMPERFECT, PERFECT, within
        job = PERFECT if fifth == 2 else IMPERFECT
        return job, job, 0.0

    def seeds(self) -> FloatArray:
        """A policy for each premium, from renewal theory. The first is for the site's own."""
        seeds = np.empty((1 + len(_PREMIUM_FACTORS), len(self.axes), 3))
        for index, axis in enumerate(self.axes):
            for seed, best in zip(seeds[:, index], axis.best, strict=True):
                age_days, job = best or (math.inf, PERFECT)
                age = 0.5 + math.log(age_days / axis.centre_days) / (2 * axis.width)
                mix = _MIX_OF_JOB[job] * (5 / 3 if self.published_order else 1)
                seed[:] = (min(max(age, 0.0), NEVER_FROM) if best else 1.0), 0.25, mix
        return seeds.reshape(len(seeds), -1)


def find_axes(
    farm: Farm,
    wearing: dict[int, Weibull],
    imperfect: Sequence[int],
    premium_per_mwh: float = 0.0,
    wind_down: bool = True,
) -> tuple[Axis, ...]:
    """Of the modes that wear out, those in which work pays at some point of the front.

    With `wind_down`, work stops when too little of the site's life is left to repay it.
    """
    price = farm.terms.energy_price_per_mwh
    premiums = [premium_per_mwh, *(price * factor for factor in _PREMIUM_FACTORS)]
    axes = []
    for mode, law in wearing.items():
        parts = np.flatnonzero(farm.mode == mode).tolist()
        oldest_days = -int(farm.born[parts].min())
        stakes = [stakes_of(farm, law, parts, premium) for premium in premiums]
        best = [best_age(s, oldest_days + farm.days, mode in imperfect) for s in stakes]
        paying = [(s, found) for s, found in zip(stakes, best, strict=True) if found]
        if not paying:
            continue
        stake, (age_days, job) = paying[0]
        last_day = NEVER
        if wind_down:
            last = {
                j: _last_day(farm.days, stake[j], age_days, oldest_days) for j in (job, PERFECT)
            }
            last_day = max(last.values())
            if last[job] < 0:
                # A repaired part would wear out again before the end, where a new one lasts.
                best = [found and (found[0], PERFECT) for found in best]
        if last_day >= 0:
            axes.append(
                Axis(mode, stake[job].law, mode in imperfect, age_days, last_day, tuple(best))
            )
    return tuple(axes)


def _last_day(days: int, stakes: Stakes, age: float, oldest_days: int) -> int:
    payback = payback_days(stakes, age)
    if payback > days - YEAR_DAYS:
        # A part that is already older than that repays its job sooner.
        payback = payback_days(stakes, max(_AGE_MARGIN * age, oldest_days))
    return int(max(days - payback, -1))


def stakes_of(
    farm: Farm, law: Weibull, parts: list[int], premium_per_mwh: float = 0.0
) -> dict[int, Stakes]:
    """By kind of job, for the mean of these parts. Only a failure is charged a visit."""
    mode, terms = farm.mode[parts[0]], farm.terms
    mwh_per_day = farm.rated_mw[farm.turbine[parts]].mean() * farm.yield_mwh[-1] / farm.days
    lost_mwh = farm.downtime_days[mode] * farm.output_share[mode] * mwh_per_day
    costs = (
        farm.parts_cost[mode]
        + farm.crew_hours[mode] * terms.crew_cost_per_hour
        + lost_mwh * (terms.energy_price_per_mwh + premium_per_mwh)
    )
    costs[CORRECTIVE] += terms.visit_cost + lost_mwh[CORRECTIVE] * terms.penalty_per_mwh
    law = law.times(float(farm.multiplier[farm.profile[parts]].mean()))
    shares = farm.restoration[mode]
    failure, rate = (costs[CORRECTIVE], shares[CORRECTIVE]), terms.discount_rate_per_year
    return {
        job: Stakes(law, *failure, costs[job], shares[job], rate) for job in (PERFECT, IMPERFECT)
    }


def best_age(
    stakes: dict[int, Stakes], oldest_days: float, imperfect: bool
) -> tuple[float, int] | None:
    """The cheapest age and job, or None where no part gets old enough for one to pay."""
    ages_days = np.concatenate([[0.0], np.geomspace(1, 4 * max(oldest_days, 30), 1500)])
    rates = {
        job: cost_rates(stakes[job], ages_days) for job in stakes if imperfect or job == PERFECT
    }
    job = min(rates, key=lambda kind: rates[kind].min())
    age_days = float(ages_days[1 + rates[job].argmin()])
    gains = rates[job].min() < (1 - _LEAST_GAIN) * rates[PERFECT][-1]
    pays = gains and age_days < _AGE_MARGIN * oldest_days
    return (max(age_days, _SHORTEST_AGE_DAYS), job) if pays else None
