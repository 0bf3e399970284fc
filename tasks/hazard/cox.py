"""Cox's partial likelihood, on rows that enter late and whose covariates change."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from tasks.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class RiskSets:
    """For each failure, those who might have failed instead. Column 0 is the one that did."""

    inputs: FloatArray
    """By failure, member and signal."""
    log_weight: FloatArray
    """By failure and member; −∞ leaves a member out."""


def members_at_risk(
    entry: FloatArray,
    exit_: FloatArray,
    weight: FloatArray,
    failed: BoolArray,
    *,
    cases: IntArray | None = None,
    most: int | None = None,
    seed: int = 0,
) -> tuple[IntArray, FloatArray]:
    """The rows at risk at the age of each failed row (or of `cases`), and their log weights.

    Ties follow Efron. A set larger than `most` is sampled in proportion to weight, which leaves
    the likelihood valid (nested case-control) and bounds its cost.
    """
    cases = np.flatnonzero(failed) if cases is None else cases
    random = np.random.default_rng(seed)
    sets = []
    for case in cases:
        rows = np.flatnonzero((entry < exit_[case]) & (exit_ >= exit_[case]))
        if most is not None and len(rows) > most:
            reach = np.cumsum(weight[rows])
            drawn = rows[np.searchsorted(reach, random.random(most - 1) * reach[-1])]
            sets.append((np.append(case, drawn), np.ones(most)))
            continue
        rows = np.append(case, rows[rows != case])
        tied = failed[rows] & (exit_[rows] == exit_[case])
        gone = (rows[tied] < case).sum() / tied.sum()
        sets.append((rows, weight[rows] * (1 - gone * tied)))
    members = np.repeat(cases[:, None], max(len(rows) for rows, _ in sets), axis=1)
    log_weight = np.full(members.shape, -np.inf)
    for index, (rows, weights) in enumerate(sets):
        members[index, : len(rows)] = rows
        log_weight[index, : len(rows)] = np.log(weights)
    return members, log_weight


def partial_log_likelihood(sets: RiskSets, coefficients: FloatArray) -> float:
    scores = sets.inputs @ coefficients
    return float((scores[:, 0] - logsumexp(scores + sets.log_weight, axis=1)).sum())


def fit_cox(sets: RiskSets, ridge: float = 0.0) -> FloatArray:
    """Log hazard ratios, with a penalty of `ridge`·|b|²/2."""

    def loss(trial: FloatArray) -> tuple[float, FloatArray]:
        shares = softmax(sets.inputs @ trial + sets.log_weight, axis=1)
        gradient = np.tensordot(shares, sets.inputs, 2) - sets.inputs[:, 0].sum(axis=0)
        penalty = ridge * float(trial @ trial) / 2
        return penalty - partial_log_likelihood(sets, trial), gradient + ridge * trial

    return np.asarray(minimize(loss, np.zeros(sets.inputs.shape[2]), jac=True).x)
