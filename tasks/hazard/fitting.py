"""One failure mode's law, from the histories of all the assets that have it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from schemas.plan.hazard import ContextEffect
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.hazard.lives import AgeSpells, Life, PartRecord, Rules, follow, spells_of
from tasks.hazard.multiplier import Covariates, effects
from tasks.hazard.posterior import LifeData, Posterior, Prior, maximum_likelihood, update
from tasks.hazard.selection import COX_FROM_FAILURES, ContextModel, DailyExposure
from tasks.plant.catalogue import GUESS, MAJOR, TRIP
from tasks.plant.modes import RENEWING, FailureMode
from tasks.plant.weibull import Weibull

Chooser = Callable[[AgeSpells, Prior, Weibull, bool], tuple[ContextModel, Covariates | None]]
"""Picks the context model, given spells, prior, the plain law and whether its shape is held."""

_GUESS_FAILURES = 0.5
_GUESS_SHAPE_SPREAD = 0.35
_REPAIRS_TO_FIT = 10
_BURST_DAYS = 1.0
_FAILURES_TO_DOUBT_READING = 10
_CLEARLY_LIKELIER = 4.0
"""Gain in log-likelihood: odds of about 50 to 1."""
_PROVEN = 0.95
"""Posterior chance from which the records show that the hazard rises, or falls."""
_NOT_DENIED = 0.7
_FALL_IN_STOPS = 0.99
_RISE, _FALL = 1, -1
_FRAILTY_FROM_FAILURES = 10
_FRAILTY_LEVEL = 0.01
_MOST_FRAILTY_VARIANCE = 4.0
_CAMPAIGN_FAILURES = 4
_CAMPAIGN_SHARE = 0.25


@dataclass(frozen=True)
class Fit:
    """Arrays and `lives` are by asset."""

    posterior: Posterior
    wears_out: bool
    choice: ContextModel
    effects: list[ContextEffect]
    lives: list[Life]
    own_lives: list[Life]
    """Without the pooled sites' assets."""
    monthly: FloatArray
    frailty: FloatArray
    """Each asset's own rate against the fleet's."""
    frailty_weight: FloatArray | None
    """Shape of its gamma posterior. None where the assets do not differ."""
    bunching: float
    """Variance over mean of the count of failures."""
    burst_share: float
    """Share of failures that are not a repeat of one just before."""
    stops: bool
    """The evidence is a controller's stops, not broken parts."""
    failure_restoration: float
    repair_restoration: float
    unsure_failures: int
    """Left out of the fit, since the unit's age was unknown."""
    mended_in_place: bool
    """Most failures have no logged remedy and no setting, and are read as minimal repairs."""
    looks_renewed: bool
    """Their times fit renewals clearly better."""

    @cached_property
    def ages_days(self) -> FloatArray:
        return np.array([life.age_days for life in self.lives])

    @cached_property
    def weights(self) -> FloatArray:
        """Each asset's hazard as a multiple of one standard unit's."""
        return np.array([life.history.weight for life in self.lives]) * self.frailty


def _prior(part: FailureMode, law: Weibull) -> Prior:
    """A law that no publication gives weighs less."""
    guess = part.entry.rate.source == GUESS and not part.law_is_given
    prior = Prior(law, _GUESS_FAILURES, _GUESS_SHAPE_SPREAD) if guess else Prior(law)
    return replace(prior, failures=part.own.prior_failures or prior.failures)


def fit_mode(
    part: FailureMode,
    histories: Sequence[PartRecord],
    own_assets: int,
    today: float,
    chooser: Chooser,
) -> Fit:
    """The site's own assets come first in `histories`, then its peers'."""
    fitted_from = part.config.hazard.fitted_from_failures
    rules = _rules(part, histories, today)

    def followed(renewal_law: Weibull | None) -> list[Life]:
        return [follow(history, part.mode, today, rules, renewal_law) for history in histories]

    lives = followed(None)
    failures = [event for life in lives for event in life.failures]
    own_failures = [event for life in lives[:own_assets] for event in life.failures]
    repairs = [event.repair for event in own_failures or failures]
    restoration = part.restoration(repairs, rules.repair_restoration)
    prior = _prior(part, part.law_as(repairs, restoration))
    stops = part.mode == TRIP or 2 * sum(event.stop for event in failures) > len(failures)
    spells = spells_of(lives)
    renews = restoration >= RENEWING
    gaps = renews and not (spells.sure.all() and all(life.sure for life in lives))
    if gaps:
        # Where failures bring new units, an age counted across a gap in the log may be far out.
        enough = (spells.failed & spells.sure).sum() >= fitted_from
        spells = spells.where(spells.sure) if enough else spells_of(followed(prior.law))
    bursts = _burst_sizes(spells) if stops else np.ones(1)
    bunching = max(_dispersion(bursts), _dispersion(_campaign_sizes(spells)))

    def by_asset(asset: IntArray, values: FloatArray | BoolArray) -> FloatArray:
        return np.bincount(asset, values, len(lives)).astype(np.float64)

    evidence = spells.evidence
    posterior = _believed(part, prior, evidence, bunching, stops, renews)
    expected = by_asset(spells.asset, evidence.expected(posterior.law))
    choice, covariates = ContextModel(), None
    if evidence.failures >= COX_FROM_FAILURES and not part.own.fixed:
        choice, covariates = chooser(spells, prior, posterior.law, stops)
    monthly, found = np.ones((len(lives), 12)), []
    if choice.limits is not None and covariates is not None:
        exposure = DailyExposure(spells, covariates)
        scaled = choice.limits.daily(covariates)
        table, monthly = exposure.multipliers(choice.layers, scaled)
        # The published law is the one that holds in this site's average context.
        level = monthly[:own_assets].mean()
        weight, monthly = exposure.unit_days * table[exposure.place] / level, monthly / level
        evidence = exposure.evidence(weight)
        posterior = _believed(part, prior, evidence, bunching, stops, renews)
        hazard = weight * exposure.daily_hazard(posterior.law)
        expected = by_asset(exposure.asset, hazard)
        found = effects(choice.layers, choice.limits, covariates)
    seen = by_asset(spells.asset, spells.failed)
    frailty, frailty_weight = np.ones(len(lives)), None
    if not part.own.fixed and (variance := frailty_variance(seen, expected, bunching)):
        frailty_weight = 1 / variance + seen / bunching
        frailty = frailty_weight / (1 / variance + expected / bunching)
    unanswered = 2 * sum(event.remedy is None for event in own_failures) > len(own_failures)
    mended = unanswered and not stops and part.mode == MAJOR and part.stated_restoration is None
    lives = followed(posterior.law) if gaps else lives
    return Fit(
        posterior=posterior,
        wears_out=_shows_trend(prior, posterior, evidence.failures, _RISE)
        and not (stops and part.own.shape is None),
        choice=choice,
        effects=found,
        lives=lives,
        own_lives=lives[:own_assets],
        monthly=monthly,
        frailty=frailty,
        frailty_weight=frailty_weight,
        bunching=bunching,
        burst_share=float(1 / bursts.mean()),
        stops=stops,
        failure_restoration=restoration,
        repair_restoration=rules.repair_restoration,
        unsure_failures=len(failures) - evidence.failures,
        mended_in_place=mended,
        looks_renewed=(
            mended
            and len(failures) >= _FAILURES_TO_DOUBT_READING
            and _looks_renewed(part, histories, today, rules)
        ),
    )


def frailty_variance(seen: FloatArray, expected: FloatArray, bunching: float = 1.0) -> float:
    """Variance of the assets' own rates, by moments. Zero unless chance cannot explain them."""
    if seen.sum() < _FRAILTY_FROM_FAILURES or (watched := expected > 0).sum() < 2:
        return 0.0
    seen = seen[watched]
    expected = expected[watched] * seen.sum() / expected.sum()
    # Pearson's test overreacts to assets that expect next to nothing.
    pearson = ((seen - expected) ** 2 / np.maximum(expected, 1.0)).sum() / bunching
    if chdtrc(len(seen) - 1, pearson) > _FRAILTY_LEVEL:
        return 0.0
    excess = ((seen - expected) ** 2 - bunching * expected).sum()
    return float(np.clip(excess / (expected**2).sum(), 0.0, _MOST_FRAILTY_VARIANCE))


def _believed(
    part: FailureMode, prior: Prior, evidence: LifeData, bunching: float, stops: bool, renews: bool
) -> Posterior:
    """A trend with age is carried on for decades, so one that is not shown is dropped."""
    if part.own.fixed:
        law = prior.law
        return Posterior(law, np.array([law.shape]), np.array([law.scale_days]), "assumed")
    fitted_from = part.config.hazard.fitted_from_failures
    posterior = update(prior, evidence, fitted_from, bunching)
    if stops and part.own.shape is None:
        # More stops with time may mean new firmware or a bad sensor; they do not show wear.
        stands = (posterior.shapes < 1).mean() > _FALL_IN_STOPS
    else:
        shown = (_shows_trend(prior, posterior, evidence.failures, way) for way in (_RISE, _FALL))
        # Units that are renewed stay near the ages on record.
        stands = any(shown) or (posterior.shape_is_own and renews)
    if stands:
        return posterior
    steady = Prior(Weibull(1.0, prior.law.scale_days), prior.failures, 0.0)
    if posterior.contradicted and evidence.failures:
        steady = Prior(maximum_likelihood(evidence, 1.0), _GUESS_FAILURES, 0.0)
    constant = update(steady, evidence, fitted_from, bunching)
    return replace(constant, contradicted=posterior.contradicted)


def _shows_trend(prior: Prior, posterior: Posterior, failures: int, way: int) -> bool:
    """Records must show it clearly, or at least not speak against a starting law that has it."""
    if way * (posterior.law.shape - 1) <= 0:
        return False
    if not failures:
        return True
    chance = float((way * (posterior.shapes - 1) > 0).mean())
    set_aside = posterior.basis == "fitted" or posterior.contradicted
    return chance >= (_NOT_DENIED if way * (prior.law.shape - 1) > 0 and not set_aside else _PROVEN)


def _burst_sizes(spells: AgeSpells) -> FloatArray:
    """Stops come in bursts, and a burst is one piece of evidence, not many."""
    asset, day = spells.asset[spells.failed], spells.end_day[spells.failed]
    if not len(day):
        return np.ones(1)
    starts = np.append(True, (np.diff(asset) != 0) | (np.diff(day) > _BURST_DAYS))
    return np.bincount(np.cumsum(starts) - 1).astype(np.float64)


def _campaign_sizes(spells: AgeSpells) -> FloatArray:
    """Failures by day, if one day has far too many: a storm, or findings entered in one batch."""
    sizes = np.unique(np.floor(spells.end_day[spells.failed]), return_counts=True)[1]
    crowded = len(sizes) > 0 and sizes.max() >= max(
        _CAMPAIGN_FAILURES, _CAMPAIGN_SHARE * sizes.sum()
    )
    return sizes.astype(np.float64) if crowded else np.ones(1)


def _dispersion(sizes: FloatArray) -> float:
    """Variance over mean of a count that arrives in groups of these sizes."""
    return float((sizes**2).sum() / sizes.sum())


def _best_fit(
    part: FailureMode, histories: Sequence[PartRecord], today: float, rules: Rules
) -> tuple[float, float]:
    """The greatest log-likelihood under one reading of the log, and its shape."""
    evidence = spells_of([follow(one, part.mode, today, rules) for one in histories]).evidence
    if not evidence.failures:
        return 0.0, 1.0
    law = maximum_likelihood(evidence)
    return evidence.log_likelihood(law), law.shape


def _looks_renewed(
    part: FailureMode, histories: Sequence[PartRecord], today: float, rules: Rules
) -> bool:
    """Only wear counts: failures that come in clusters also fit renewals, with a falling hazard."""
    renewed = [replace(history, failure_restoration=1.0) for history in histories]
    likelihood, shape = _best_fit(part, renewed, today, rules)
    return (
        shape > 1 and likelihood > _best_fit(part, histories, today, rules)[0] + _CLEARLY_LIKELIER
    )


def _rules(part: FailureMode, histories: Sequence[PartRecord], today: float) -> Rules:
    """The usual reading of logged work, unless many failures fit another clearly better."""
    stated = part.settings.repair_restoration
    rules = Rules() if stated is None else Rules(stated)
    events = [event for history in histories for event in history.events if not event.stop]
    kinds = [event.kind for event in events if event.mode in (None, part.mode)]
    if kinds.count("failure") < part.config.hazard.fitted_from_failures:
        return rules

    def likelihood(trial: Rules) -> float:
        return _best_fit(part, histories, today, trial)[0]

    def best(usual: Rules, others: list[Rules]) -> Rules:
        return max([usual, *others], key=lambda trial: likelihood(trial) + 2 * (trial is usual))

    if part.mode != MAJOR and any(event.mode == MAJOR for event in events):
        rules = best(rules, [replace(rules, shares_major_renewals=False)])
    if stated is None and kinds.count("repair") >= _REPAIRS_TO_FIT:
        shares = (0.0, 0.1, 0.25, 0.5, 0.9, 1.0)
        rules = best(rules, [replace(rules, repair_restoration=share) for share in shares])
    return rules
