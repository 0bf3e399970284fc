"""What renewing one part is worth, by renewal theory."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from schemas.base import DAYS_PER_YEAR
from tasks.arrays import FloatArray
from tasks.plant.failures import MOST_PER_DAY, expected_failures
from tasks.plant.weibull import Weibull

_WINDOW_STEPS = 96
_FORGOTTEN_AFTER_SCALES = 5
"""Where failures renew a part, its age this long ago no longer matters."""
_LONGEST_LIFE_DAYS = 60 * DAYS_PER_YEAR


@dataclass(frozen=True)
class Stakes:
    """What a part risks, and one job that would lessen it. Restorations are shares of its age."""

    law: Weibull
    failure_cost: float
    failure_restoration: float
    job_cost: float
    job_restoration: float = 1.0
    discount_rate_per_year: float = 0.0

    def discount(self, days: FloatArray) -> FloatArray:
        return (1 + self.discount_rate_per_year) ** (-days / DAYS_PER_YEAR)


def avoided_cost(stakes: Stakes, age_days: float, days_left: float) -> float:
    """The discounted cost of the failures that the job prevents, against leaving the part alone.

    The count stops when the job would be due again. Failures put that off, the more so the more
    they restore; where they renew the part, it runs to the end of the site's life.
    """
    law, restoration = stakes.law, stakes.failure_restoration
    gained_days = stakes.job_restoration * age_days
    reach_days = gained_days / max(1 - restoration, 1e-9)
    reach_days = min(reach_days, max(_FORGOTTEN_AFTER_SCALES * law.scale_days, gained_days))
    days = np.linspace(0, min(days_left, reach_days), _WINDOW_STEPS + 1)
    left_alone, renewed = (
        np.minimum(np.diff(expected_failures(law, restoration, age, days)), MOST_PER_DAY * days[1])
        for age in (age_days, age_days - gained_days)
    )
    fewer = (left_alone - renewed) @ stakes.discount((days[1:] + days[:-1]) / 2)
    return max(0.0, float(fewer * stakes.failure_cost))


def delay_cost_per_day(stakes: Stakes, age_days: float) -> float:
    """The extra risk of one more day at this age. What a failure restores, it spares the job."""
    ages_days = np.array([1, 1 - stakes.job_restoration]) * age_days
    before, after = np.minimum(stakes.law.expected_failures(ages_days, 1.0), MOST_PER_DAY)
    at_stake = stakes.failure_cost - stakes.failure_restoration * stakes.job_cost
    return float(max(0.0, before - after) * max(0.0, at_stake))


def payback_days(stakes: Stakes, age_days: float) -> float:
    """The life that the site must have left for the job to pay; infinite if it never does."""
    short, long = 0.0, _LONGEST_LIFE_DAYS
    if avoided_cost(stakes, age_days, long) <= stakes.job_cost:
        return math.inf
    while long - short > 1:
        middle = (short + long) / 2
        if avoided_cost(stakes, age_days, middle) > stakes.job_cost:
            long = middle
        else:
            short = middle
    return long


def cost_rates(stakes: Stakes, ages_days: FloatArray) -> FloatArray:
    """Discounted cost per day of doing the job at each age but the first.

    Exact for a replacement where failures renew or are minimal. In between, a failure is taken to
    renew with the chance of its restoration. A repair buys only its share of a life.
    """
    share, law, renews = stakes.job_restoration, stakes.law, stakes.failure_restoration
    hazard, discount = law.cumulative_hazard(ages_days), stakes.discount(ages_days)
    failures = np.diff(hazard * special.exprel(-renews * hazard))
    running = np.exp(-renews * hazard) * discount
    days = np.cumsum((running[1:] + running[:-1]) / 2 * np.diff(ages_days))
    failure_cost = stakes.failure_cost * (1 - (1 - share) ** law.shape)
    risk = failure_cost * np.cumsum(failures * (discount[1:] + discount[:-1]) / 2)
    return (risk + stakes.job_cost * running[1:]) / (share * days)
