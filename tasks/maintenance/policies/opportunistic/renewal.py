"""One part on its own, by renewal theory: where the search starts, and what a job is worth."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.base import DAYS_PER_YEAR
from tasks.arrays import FloatArray
from tasks.maintenance.policies.opportunistic.model import CORRECTIVE, IMPERFECT, PERFECT, Farm
from tasks.plant.weibull import Weibull

_WINDOW_STEPS = 48


@dataclass(frozen=True)
class Stakes:
    """What a part risks and what its jobs cost, with the yield and the context at their means."""

    law: Weibull
    costs: FloatArray
    """By kind of job. Only a failure is charged a visit."""
    restoration: FloatArray
    discount_per_day: float

    @property
    def failure_renews(self) -> bool:
        """A partial repair is treated as the nearer of a renewal and a minimal one."""
        return bool(self.restoration[CORRECTIVE] >= 0.5)


def stakes_of(farm: Farm, law: Weibull, parts: list[int], premium_per_mwh: float = 0.0) -> Stakes:
    """For the mean of these parts, which share a mode and its `law`."""
    mode, terms = farm.mode[parts[0]], farm.terms
    multiplier = farm.multiplier[farm.profile[parts]].mean()
    mwh_per_day = farm.rated_mw[farm.turbine[parts]].mean() * farm.yield_mwh[-1] / farm.days
    lost_mwh = farm.downtime_days[mode] * farm.output_share[mode] * mwh_per_day
    costs = (
        farm.parts_cost[mode]
        + farm.crew_hours[mode] * terms.crew_cost_per_hour
        + lost_mwh * (terms.energy_price_per_mwh + premium_per_mwh)
    )
    costs[CORRECTIVE] += terms.visit_cost + lost_mwh[CORRECTIVE] * terms.penalty_per_mwh
    return Stakes(
        law=Weibull(law.shape, float(law.scale_days * multiplier ** (-1 / law.shape))),
        costs=costs,
        restoration=farm.restoration[mode],
        discount_per_day=math.log1p(terms.discount_rate_per_year) / DAYS_PER_YEAR,
    )


def _cost_rates(stakes: Stakes, job: int, ages_days: FloatArray) -> FloatArray:
    """Discounted cost per day of doing the job at each age but the first.

    Exact for a replacement. A repair buys only its share of a life, so it is charged pro rata.
    """
    share, law = stakes.restoration[job], stakes.law
    hazard = law.cumulative_hazard(ages_days)
    alive = np.exp(-hazard) if stakes.failure_renews else np.ones_like(hazard)
    failures = -np.diff(alive) if stakes.failure_renews else np.diff(hazard)
    discount = np.exp(-stakes.discount_per_day * ages_days)
    running = alive * discount
    days = np.cumsum((running[1:] + running[:-1]) / 2 * np.diff(ages_days))
    failure_cost = stakes.costs[CORRECTIVE] * (1 - (1 - share) ** law.shape)
    risk = failure_cost * np.cumsum(failures * (discount[1:] + discount[:-1]) / 2)
    return (risk + stakes.costs[job] * running[1:]) / (share * days)


def best_age(stakes: Stakes, oldest_days: float, imperfect: bool) -> tuple[float, int] | None:
    """The cheapest age and job, or None where no part gets old enough for one to pay."""
    ages_days = np.concatenate([[0.0], np.geomspace(1, 4 * max(oldest_days, 30), 1500)])
    rates = {
        job: _cost_rates(stakes, job, ages_days)
        for job in ((PERFECT, IMPERFECT) if imperfect else (PERFECT,))
    }
    job = min(rates, key=lambda kind: rates[kind].min())
    age_days = float(ages_days[1 + rates[job].argmin()])
    pays = rates[job].min() < 0.99 * rates[PERFECT][-1] and age_days < 1.25 * oldest_days
    return (max(age_days, 7.0), job) if pays else None


def avoided_cost(stakes: Stakes, job: int, age_days: float, days_left: float) -> float:
    """The discounted cost of the failures that the job prevents, against leaving the part alone.

    Where failures renew, both futures run to failure for the rest of the site's life. Where they
    do not, the count stops when the job would be due again, or it would grow without bound.
    """
    law, share = stakes.law, stakes.restoration[job]
    reach_days = 5 * law.scale_days if stakes.failure_renews else share * age_days
    days = np.linspace(0, min(days_left, reach_days), _WINDOW_STEPS + 1)
    discount = np.exp(-stakes.discount_per_day * (days[1:] + days[:-1]) / 2)

    def failures(from_age_days: float) -> FloatArray:
        hazard = law.expected_failures(from_age_days, days)
        if stakes.failure_renews:
            return -np.diff(np.exp(-hazard)) * discount
        return np.minimum(np.diff(hazard), days[1]) * discount

    fewer = failures(age_days) - failures((1 - share) * age_days)
    if stakes.failure_renews:
        fewer *= 1 + _later_failures(failures(0.0))[::-1]
    return max(0.0, float(fewer.sum() * stakes.costs[CORRECTIVE]))


def _later_failures(first_failure: FloatArray) -> FloatArray:
    """The renewal equation: a new part's failures within a half, one and a half, ... steps."""
    by_end, by_middle = 0.0, np.zeros(len(first_failure))
    for step, chance in enumerate(np.cumsum(first_failure)):
        earlier = first_failure[1 : step + 1] @ by_middle[:step][::-1]
        following = (chance + earlier + first_failure[0] * by_end / 2) / (1 - first_failure[0] / 2)
        by_middle[step], by_end = (by_end + following) / 2, following
    return by_middle


def delay_cost_per_day(stakes: Stakes, job: int, age_days: float) -> float:
    """The extra risk of one more day at this age. A failure that renews spares the job itself."""
    ages_days = np.array([1, 1 - stakes.restoration[job]]) * age_days
    before, after = np.minimum(stakes.law.expected_failures(ages_days, 1.0), 1.0)
    spared = stakes.costs[job] if stakes.failure_renews else 0.0
    return float(max(0.0, before - after) * max(0.0, stakes.costs[CORRECTIVE] - spared))


def payback_days(stakes: Stakes, job: int, age_days: float) -> float:
    """The life that the site must have left for the job to pay; infinite if it never does."""
    short, long = 0.0, 60 * DAYS_PER_YEAR
    if avoided_cost(stakes, job, age_days, long) <= stakes.costs[job]:
        return math.inf
    while long - short > 1:
        middle = (short + long) / 2
        if avoided_cost(stakes, job, age_days, middle) > stakes.costs[job]:
            long = middle
        else:
            short = middle
    return long
