"""Weibull laws from censored, late-entering lives, with or without a starting law.

The hazard is written h(t) = r·(t/t₀)^(β−1). With n failures at ages tᵢ and the exposure
A(β) = Σ weight·∫(t/t₀)^(β−1) dt, the log-likelihood is n·ln r + (β−1)·Σ ln(tᵢ/t₀) − r·A(β).
A gamma prior on r integrates out, so the posterior needs only a grid over β and no sampler.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats
from scipy.optimize import minimize_scalar
from scipy.special import gammaincinv, gammaln, logsumexp, ndtri

from schemas.base import DAYS_PER_YEAR, Basis
from tasks.arrays import FloatArray
from tasks.plant.record import count_is_far
from tasks.plant.weibull import Weibull

LOG_SHAPE_LIMITS = (float(np.log(0.2)), float(np.log(20.0)))
DRAWS = 200
INTERVAL = (0.05, 0.95)
_DOUBT = 0.1
"""Prior chance that the starting law does not describe the site at all."""
_DOUBT_FROM_FAILURES = 3
"""Fewer failures, seen or missing, discard the starting law only if it all but rules them out."""
_WELL_KNOWN_SPREAD = 0.3
"""Standard deviation of ln β below which the records settle the shape by themselves."""
_VAGUE_WIDENING = 2.4
_HELD_WIDENING = 1.6
"""Of the prior on ln β: where the starting law is doubted, and where it only steadies a fit."""
_VAGUE_FAILURES = 0.5
_TAIL_FREEDOM = 3
_WEARING_SHAPE = 1.2


@dataclass(frozen=True)
class LifeData:
    """Stretches of age that were watched, and the ages at which failures came."""

    entry_days: FloatArray
    exit_days: FloatArray
    weight: FloatArray
    """Units at risk, times any multiplier of their hazard."""
    failure_days: FloatArray

    @property
    def failures(self) -> int:
        return len(self.failure_days)

    def expected(self, law: Weibull) -> FloatArray:
        """Failures that the law expects in each stretch."""
        return self.weight * law.expected_failures(
            self.entry_days, self.exit_days - self.entry_days
        )

    def log_likelihood(self, law: Weibull) -> float:
        return float(law.log_hazard(self.failure_days).sum() - self.expected(law).sum())

    def exposure(self, shape: float, pivot_days: float) -> float:
        return float(self.expected(Weibull(shape, pivot_days)).sum()) * pivot_days / shape


@dataclass(frozen=True)
class Prior:
    law: Weibull
    failures: float = 2.0
    """Its weight, as the number of failures that it is worth."""
    shape_spread: float = 0.25
    """Standard deviation of ln β. Zero holds the shape."""

    @property
    def pivot_days(self) -> float:
        """The age at which the law's hazard is best known: mid-life."""
        mid_life_days = 10 * DAYS_PER_YEAR
        wears = self.law.shape > _WEARING_SHAPE
        return min(self.law.scale_days, mid_life_days) if wears else mid_life_days


@dataclass(frozen=True)
class Posterior:
    law: Weibull
    shapes: FloatArray
    scales_days: FloatArray
    """With `shapes`, equally likely laws in order of shape."""
    basis: Basis
    contradicted: bool = False
    shape_is_own: bool = False
    """The records settle the shape without the starting law."""


@dataclass(frozen=True)
class _Belief:
    """One account of the law: a prior on ln β, and a gamma prior on the rate."""

    chance: float
    shape_spread: float
    heavy_tails: bool
    rate_failures: float
    rate_days: float = 0.0
    rate_per_exposure: float = 0.0
    """The gamma prior's inverse scale is `rate_days + rate_per_exposure · A(β)`."""


def maximum_likelihood(evidence: LifeData, shape: float | None = None) -> Weibull:
    """The best law for at least one failure, of the given shape if there is one."""
    pivot_days = float(np.exp(np.log(evidence.failure_days).mean()))
    if shape is None:
        # At this pivot the profile log-likelihood is −n·ln A(β) and a constant.
        best = minimize_scalar(
            lambda x: np.log(evidence.exposure(np.exp(x), pivot_days)),
            bounds=LOG_SHAPE_LIMITS,
            method="bounded",
            options={"xatol": 1e-8},
        )
        shape = float(np.exp(best.x))
    rate = evidence.failures / evidence.exposure(shape, pivot_days)
    return Weibull(shape, float(_scale_days(shape, rate, pivot_days)))


def update(
    prior: Prior, evidence: LifeData, fitted_from: int, dispersion: float = 1.0
) -> Posterior:
    """What to believe after the evidence. A `dispersion` of 3 lets three failures count as one."""
    model = _Model(prior, evidence, dispersion)
    failures = evidence.failures
    expected = float(evidence.expected(prior.law).sum())
    rate = float(np.exp(prior.law.log_hazard(prior.pivot_days)))
    trusting = _Belief(1 - _DOUBT, prior.shape_spread, False, prior.failures, prior.failures / rate)
    beliefs = [trusting]
    if max(failures, expected) >= _DOUBT_FROM_FAILURES or count_is_far(failures, expected):
        vague = _VAGUE_FAILURES / max(failures / dispersion, 1.0)
        spread = _VAGUE_WIDENING * prior.shape_spread
        beliefs.append(_Belief(_DOUBT, spread, True, _VAGUE_FAILURES, 0.0, vague))
    blend = model.solve(beliefs)
    contradicted = bool(blend.chances[0] < _DOUBT)
    if failures < fitted_from:
        shape = blend.median_shape if failures else prior.law.shape
        # Failure-free time says nothing of the shape, and must at least halve the rate to count.
        informed = failures > 0 or expected >= prior.failures
        basis: Basis = "blended" if informed else "assumed"
        return Posterior(model.law(blend, shape), *model.draws(blend), basis, contradicted)
    if prior.shape_spread > 0:
        free = model.solve([_Belief(1.0, np.inf, False, 0.0)])
        if free.log_shape_spread < _WELL_KNOWN_SPREAD and not free.at_limit:
            law = maximum_likelihood(evidence)
            return Posterior(law, *model.draws(free), "fitted", contradicted, True)
    # The rate is the records' own, but they span too few ages to settle the shape alone.
    held = model.solve([_Belief(1.0, _HELD_WIDENING * prior.shape_spread, True, 0.0)])
    law = maximum_likelihood(evidence, held.median_shape)
    return Posterior(law, *model.draws(held), "fitted", contradicted)


def lattice(count: int, step: float) -> FloatArray:
    """Evenly spread quantiles, in an order that an irrational `step` decorrelates from others."""
    ranks = np.argsort(np.argsort((np.arange(count) * step + 0.5) % 1))
    return (ranks + 0.5) / count


def _scale_days(
    shape: FloatArray | float, rate: FloatArray | float, pivot_days: float
) -> FloatArray:
    return pivot_days * np.exp(np.clip(-np.log(rate * pivot_days / shape) / shape, -14, 30))


@dataclass(frozen=True)
class _Grid:
    beliefs: list[_Belief]
    log_shapes: FloatArray
    exposures: FloatArray
    mass: FloatArray
    """Posterior mass by belief and shape."""

    @property
    def chances(self) -> FloatArray:
        return self.mass.sum(axis=1)

    def log_shape_at(self, quantiles: FloatArray | float) -> FloatArray:
        mass = self.mass.sum(axis=0)
        return np.asarray(np.interp(quantiles, np.cumsum(mass) - mass / 2, self.log_shapes))

    @property
    def median_shape(self) -> float:
        return float(np.exp(self.log_shape_at(0.5)))

    @property
    def log_shape_spread(self) -> float:
        return float(np.ptp(self.log_shape_at(np.array(INTERVAL))) / np.ptp(ndtri(INTERVAL)))

    @property
    def at_limit(self) -> bool:
        best = self.log_shapes[self.mass.sum(axis=0).argmax()]
        return bool(np.isclose(best, LOG_SHAPE_LIMITS).any())


class _Model:
    def __init__(self, prior: Prior, evidence: LifeData, dispersion: float) -> None:
        self.prior, self.evidence, self.dispersion = prior, evidence, dispersion
        self.failures = evidence.failures / dispersion
        self.log_ages = float(np.log(evidence.failure_days / prior.pivot_days).sum()) / dispersion

    def solve(self, beliefs: list[_Belief]) -> _Grid:
        if self.prior.shape_spread == 0:
            return self._grid(beliefs, np.log([self.prior.law.shape]))
        coarse = self._grid(beliefs, np.linspace(*LOG_SHAPE_LIMITS, 47))
        mass = coarse.mass.sum(axis=0)
        held = np.flatnonzero(mass > 1e-6 * mass.max())
        ends = coarse.log_shapes[np.clip([held[0] - 1, held[-1] + 1], 0, len(mass) - 1)]
        return self._grid(beliefs, np.linspace(ends[0], ends[1], 101))

    def law(self, grid: _Grid, shape: float) -> Weibull:
        exposure = self._exposure(shape)
        rates = [np.divide(*self._gamma(belief, exposure)) for belief in grid.beliefs]
        rate = float(np.exp(grid.chances @ np.log(rates)))
        return Weibull(shape, float(_scale_days(shape, rate, self.prior.pivot_days)))

    def draws(self, grid: _Grid) -> tuple[FloatArray, FloatArray]:
        log_shapes = grid.log_shape_at((np.arange(DRAWS) + 0.5) / DRAWS)
        log_exposures = np.interp(log_shapes, grid.log_shapes, np.log(grid.exposures))
        first_share = grid.mass[0] / np.maximum(grid.mass.sum(axis=0), 1e-300)
        first = lattice(DRAWS, 2**0.5) < np.interp(log_shapes, grid.log_shapes, first_share)
        rates = []
        for belief in (grid.beliefs[0], grid.beliefs[-1]):
            count, days = self._gamma(belief, np.exp(log_exposures))
            rates.append(gammaincinv(count, lattice(DRAWS, (5**0.5 - 1) / 2)) / days)
        shapes = np.exp(log_shapes)
        return shapes, _scale_days(shapes, np.where(first, *rates), self.prior.pivot_days)

    def _exposure(self, shape: float) -> float:
        return max(self.evidence.exposure(shape, self.prior.pivot_days) / self.dispersion, 1e-200)

    def _gamma(
        self, belief: _Belief, exposure: FloatArray | float
    ) -> tuple[float, FloatArray | float]:
        """Shape and inverse scale of the rate's posterior."""
        days = belief.rate_days + (1 + belief.rate_per_exposure) * exposure
        return belief.rate_failures + self.failures, days

    def _grid(self, beliefs: list[_Belief], log_shapes: FloatArray) -> _Grid:
        shapes = np.exp(log_shapes)
        exposures = np.array([self._exposure(shape) for shape in shapes])
        log_mass = np.empty((len(beliefs), len(shapes)))
        for row, belief in zip(log_mass, beliefs, strict=True):
            count, days = self._gamma(belief, exposures)
            row[:] = (shapes - 1) * self.log_ages + gammaln(count) - count * np.log(days)
            row += np.log(belief.chance) + self._log_shape_prior(belief, log_shapes)
            if belief.rate_failures:
                prior_days = belief.rate_days + belief.rate_per_exposure * exposures
                row += belief.rate_failures * np.log(prior_days) - gammaln(belief.rate_failures)
        return _Grid(beliefs, log_shapes, exposures, np.exp(log_mass - logsumexp(log_mass)))

    def _log_shape_prior(self, belief: _Belief, log_shapes: FloatArray) -> FloatArray | float:
        if not 0 < belief.shape_spread < np.inf:
            return 0.0
        centre = np.log(self.prior.law.shape)
        if belief.heavy_tails:
            return stats.t.logpdf(log_shapes, _TAIL_FREEDOM, centre, belief.shape_spread)
        return stats.norm.logpdf(log_shapes, centre, belief.shape_spread)
