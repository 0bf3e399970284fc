"""The chosen policy and its rivals in the plan's terms."""

import numpy as np

from schemas.base import DAYS_PER_YEAR, Basis, Estimate
from schemas.plan.life_cycle import FrontPoint, OutcomeName, PolicyOutcome, PolicyRule
from schemas.wording import listed, words
from tasks.arrays import FloatArray
from tasks.maintenance.policies.life_cycle.comparison import common_basis, estimate, rounded
from tasks.maintenance.policies.life_cycle.wording import saving_claims
from tasks.maintenance.policies.opportunistic.due import ACTIONS, reliability
from tasks.maintenance.policies.opportunistic.ledger import (
    COSTS,
    DOWN_DAYS,
    ENERGY_VALUE,
    FAILURES,
    LOST_MWH,
    total_cost,
)
from tasks.maintenance.policies.opportunistic.model import (
    DISPATCH,
    OPPORTUNITY,
    SWITCH,
    Farm,
    WindPolicy,
    maintained_modes,
)
from tasks.maintenance.policies.opportunistic.search import non_dominated
from tasks.maintenance.policies.opportunistic.site import WindSite
from tasks.maintenance.policies.opportunistic.space import Space


def basis(site: WindSite, policy: WindPolicy) -> Basis:
    """Of the modes that get preventive work or, without any, of all."""
    modes = maintained_modes(policy) or range(len(site.models))
    return common_basis(site.models[mode].basis for mode in modes)


def rules(site: WindSite, space: Space, policy: WindPolicy) -> list[PolicyRule]:
    laws, maintained = {axis.mode: axis.law for axis in space.axes}, maintained_modes(policy)
    found = []
    for mode, model in enumerate(site.models):
        names = {"component": model.component, "mode": model.mode}
        if mode not in maintained:
            reason = "earlier work does not pay" if model.wears_out else "it does not wear out"
            found.append(PolicyRule(**names, action=f"run to failure: {reason}", threshold=None))
            continue
        (first, second), law = policy.jobs[mode], laws[mode]
        for level, job in ((OPPORTUNITY, first), (SWITCH, second), (DISPATCH, second)):
            hazard = policy.thresholds[mode, level]
            if hazard == np.inf or (level == SWITCH and first == second):
                continue
            phrase = "send a crew to {}" if level == DISPATCH else "{} when a crew is on site"
            age_days = law.scale_days * hazard ** (1 / law.shape)
            found.append(
                PolicyRule(
                    **names,
                    action=phrase.format(ACTIONS[job]),
                    threshold=reliability(hazard),
                    interval_days=round(site.farm.restoration[mode, job] * age_days),
                )
            )
    return found


def outcome(farm: Farm, name: OutcomeName, tallies: FloatArray) -> PolicyOutcome:
    means = tallies.mean(axis=(0, 1))
    down_share = min(1.0, means[DOWN_DAYS] / (len(farm.rated_mw) * farm.days))
    return PolicyOutcome(
        name=name,
        total_cost=rounded(estimate(total_cost(tallies))),
        cost_parts={part: round(means[column]) for column, part in enumerate(COSTS)},
        lost_energy_mwh=round(means[LOST_MWH], 3),
        availability_pct=round(100 * (1 - down_share), 3),
        failures_per_year=round(means[FAILURES] * DAYS_PER_YEAR / farm.days, 2),
    )


def front(means: FloatArray) -> list[FrontPoint]:
    """From mean tallies by policy. The first is the chosen one, shown even if a rival edges it."""
    points = np.column_stack([total_cost(means), means[:, LOST_MWH]])
    shown = {0, *non_dominated(points).tolist()}
    return [
        FrontPoint(
            maintenance_cost=round(points[index, 0] - means[index, ENERGY_VALUE]),
            total_cost=round(points[index, 0]),
            lost_energy_mwh=round(points[index, 1], 3),
            chosen=index == 0,
        )
        for index in sorted(shown, key=lambda index: (points[index, 0], index))
    ]


def summary(
    site: WindSite, policy: WindPolicy, savings: dict[str, Estimate], currency: str, years: float
) -> str:
    """`savings` are by the name of what they are measured against."""
    names = list(dict.fromkeys(site.models[mode].component for mode in maintained_modes(policy)))
    if names:
        opening = f"Maintain by reliability, sharing visits: {listed(map(words, names))}."
    else:
        opening = "Repair the turbines when they fail: no preventive renewal is expected to pay."
    return opening + saving_claims(savings, currency, years)
