"""Compare policies on common random numbers.

Samples are arrays of shape (hazard draws, runs per draw): a row holds the runs that shared one
draw of the failure laws. A one-dimensional array is runs under a single law.
"""

import math
from collections.abc import Iterable

import numpy as np
from scipy.special import stdtrit

from schemas.base import Basis, Estimate
from schemas.plan import Plan
from schemas.plan.life_cycle import LifeCyclePolicy
from tasks.arrays import FloatArray

CONFIDENCE = 0.95
"""One-sided, so that intervals hold 90%."""


def _replicates(samples: FloatArray) -> FloatArray:
    """Independent values: the mean of each draw, or the runs themselves under a single law."""
    samples = np.atleast_2d(samples)
    return samples.mean(axis=1) if len(samples) > 1 else samples[0]


def _margin(values: FloatArray) -> float:
    """How far the mean of `values` may be off, by Student's t."""
    if len(values) < 2:
        return 0.0
    return float(stdtrit(len(values) - 1, CONFIDENCE) * values.std(ddof=1) / math.sqrt(len(values)))


def estimate(samples: FloatArray) -> Estimate:
    """The expected value, with an interval for the uncertain laws and the finite number of runs.

    The draws' means scatter from the laws and from luck. Luck's share, known from the scatter
    within draws, is taken out, and the rest keeps its skew.
    """
    samples = np.atleast_2d(samples)
    means = _replicates(samples)
    value, margin = float(means.mean()), _margin(means)
    below = above = 0.0
    draws, runs = samples.shape
    if draws > 1 and (scatter := means.var(ddof=1)) > 0:
        luck = samples.var(axis=1, ddof=1).mean() / runs if runs > 1 else 0.0
        shrink = math.sqrt(max(0.0, 1 - luck / scatter))
        low, high = np.quantile(means - value, [1 - CONFIDENCE, CONFIDENCE], method="hazen")
        below, above = shrink * min(low, 0.0), shrink * max(high, 0.0)
    return Estimate(
        value=value, low=value - math.hypot(below, margin), high=value + math.hypot(above, margin)
    )


def saving(baseline_cost: FloatArray, policy_cost: FloatArray) -> Estimate:
    """What the policy saves, run by run against the baseline."""
    return estimate(baseline_cost - policy_cost)


def significantly_better(
    challenger_cost: FloatArray, standing_cost: FloatArray, min_gain_fraction: float = 0.0
) -> bool:
    """A paired one-sided t-test that the challenger saves more than a share of the standing cost.

    The share keeps a test that is repeated every night from switching on chance.
    """
    gains = _replicates(standing_cost - challenger_cost)
    worthwhile = min_gain_fraction * abs(float(np.mean(standing_cost)))
    return len(gains) > 1 and float(gains.mean()) - _margin(gains) > worthwhile


def standing_policy(previous: Plan | None, kind: str) -> LifeCyclePolicy | None:
    policies = previous.policy.life_cycle if previous else []
    return next((policy for policy in policies if policy.kind == kind), None)


def rounded(amount: Estimate) -> Estimate:
    return Estimate(**{name: round(value, 0) + 0.0 for name, value in amount})


def common_basis(bases: Iterable[Basis]) -> Basis:
    kinds = set(bases)
    return kinds.pop() if len(kinds) == 1 else "blended"
