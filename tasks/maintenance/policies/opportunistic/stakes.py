"""One mode on its own, by renewal theory: where the search starts, and what a job is worth."""

import numpy as np

from tasks.maintenance.policies.opportunistic.model import CORRECTIVE, IMPERFECT, PERFECT, Farm
from tasks.plant.renewal import Stakes, cost_rates
from tasks.plant.weibull import Weibull

_LEAST_GAIN = 0.01
_SHORTEST_AGE_DAYS = 7.0
AGE_MARGIN = 1.25
"""Ages up to this many times the oldest that a part can reach are worth a look."""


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
    law, shares = (
        law.times(float(farm.multiplier[farm.profile[parts]].mean())),
        farm.restoration[mode],
    )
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
    pays = gains and age_days < AGE_MARGIN * oldest_days
    return (max(age_days, _SHORTEST_AGE_DAYS), job) if pays else None
