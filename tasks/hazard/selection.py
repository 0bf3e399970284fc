"""Choose between Weibull, Cox and the network, on periods that none of them was fitted on.

The calendar is cut into blocks, dealt to three folds. A point process's likelihood is a sum over
time, so each block is scored by a model fitted without its fold. Blocks, not failures, give the
standard error, since one storm stops many turbines.
"""

import numpy as np

from schemas.base import Record
from schemas.plan.hazard import HeldOutScore, ModelName
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.hazard.cox import RiskSets, fit_cox, members_at_risk
from tasks.hazard.lives import AgeSpells
from tasks.hazard.multiplier import Covariates, Layers, Scaling, monthly_means, multiplier
from tasks.hazard.posterior import LifeData, maximum_likelihood
from tasks.plant.calendar import months_of
from tasks.plant.weibull import Weibull

COX_FROM_FAILURES = 30
NETWORK_FROM_FAILURES = 150
_FOLDS = 3
_BLOCK_DAYS = 47
"""Three of these are no simple fraction of a year, so that every fold sees every season."""
_WIDTHS = (2, 4)
_SET_SIZE = 32
_MOST_SETS = 3000
_RIDGE = 1.0


class ContextModel(Record):
    """It is stored as it is, for the next night."""

    model: ModelName = "weibull"
    scores: list[HeldOutScore] = []
    layers: Layers = []
    limits: Scaling | None = None


def _whole_day(day: FloatArray) -> IntArray:
    return np.floor(day + 1e-7).astype(np.int64)


class DailyExposure:
    """Spells cut at every midnight, so that hazard accumulates piece by piece as context moves."""

    def __init__(self, spells: AgeSpells, covariates: Covariates) -> None:
        self.covariates = covariates
        first, end_day = _whole_day(spells.start_day), spells.end_day
        counts = _whole_day(end_day) - first + 1
        spell = np.repeat(np.arange(len(first)), counts)
        self.day = np.arange(len(spell)) + (first - np.cumsum(counts) + counts)[spell]
        start = np.maximum(self.day, spells.start_day[spell])
        days = np.maximum(np.minimum(self.day + 1, end_day[spell]) - start, 0)
        age_days = start + days / 2 + (spells.entry_days - spells.start_day)[spell]
        self.age = np.maximum(age_days, 0).astype(np.int64)
        self.unit_days = days * spells.weight[spell]
        self.asset = spells.asset[spell]
        self.place = self._place(self.asset, self.day)
        self.failure_days = spells.evidence.failure_days
        self.failure_day = _whole_day(end_day[spells.failed])
        self.failure_place = self._place(spells.asset[spells.failed], self.failure_day)

    def multipliers(self, layers: Layers, scaled: FloatArray) -> tuple[FloatArray, FloatArray]:
        """A table for `place` to index, and each asset's usual multiplier by month."""
        daily = multiplier(layers, scaled)
        usual = monthly_means(daily, self.covariates.known, self.covariates.months)
        return np.concatenate([daily.ravel(), usual.ravel()]), usual

    def evidence(self, weight: FloatArray, failures: BoolArray | slice = slice(None)) -> LifeData:
        """The pieces' `weight`, summed by day of age."""
        by_age = np.bincount(self.age, weight).astype(np.float64)
        ages = np.flatnonzero(by_age).astype(np.float64)
        return LifeData(ages, ages + 1, by_age[by_age != 0], self.failure_days[failures])

    def daily_hazard(self, law: Weibull) -> FloatArray:
        return law.expected_failures(np.arange(self.age.max() + 1), 1.0)[self.age]

    def _place(self, asset: IntArray, day: IntArray) -> IntArray:
        """A day without measurements takes its month's usual multiplier."""
        column, known = self.covariates.locate(asset, day)
        place = asset * self.covariates.known.shape[1] + column
        place[~known] = self.covariates.known.size + asset[~known] * 12 + months_of(day[~known])
        return place


def measured_failures(spells: AgeSpells, covariates: Covariates) -> IntArray:
    """The spells that end in a failure on a day whose context is known."""
    known = covariates.locate(spells.asset, _whole_day(spells.end_day))[1]
    return np.flatnonzero(spells.failed & known)


def choose(
    spells: AgeSpells,
    covariates: Covariates,
    plain: Weibull,
    *,
    hold_shape: bool = False,
    try_network: bool = True,
    seed: int = 0,
) -> ContextModel:
    """The simplest model that no other clearly beats. `plain` is the law without context."""
    cases = measured_failures(spells, covariates)
    if len(cases) < max(COX_FROM_FAILURES, 5 * len(covariates.signals)):
        return ContextModel()
    scaling = Scaling(*np.quantile(covariates.sample, [0.002, 0.998], axis=1).tolist())
    scaled = scaling.daily(covariates)
    judge = _Scorer(DailyExposure(spells, covariates), scaled, plain.shape if hold_shape else None)
    inputs, log_weight, day = _risk_sets(spells, cases, covariates, scaled, plain, seed)
    # The last "fold" holds nothing out: it is the model to keep.
    log_weights = np.array(
        [np.where(judge.fold(day) == fold, -np.inf, log_weight) for fold in range(_FOLDS + 1)]
    )
    inside = np.isfinite(log_weights[:, :, 0])
    if inside.sum(axis=1).min() < COX_FROM_FAILURES / 3:
        return ContextModel()
    fits: dict[ModelName, list[Layers]] = {
        "cox": [
            [[[*fit_cox(RiskSets(inputs[rows], weights[rows]), _RIDGE).tolist(), 0.0]]]
            for rows, weights in zip(inside, log_weights, strict=True)
        ]
    }
    scores: dict[ModelName, FloatArray] = {"weibull": judge.score(None)}
    scores["cox"] = judge.score(fits["cox"])
    if try_network and len(cases) >= NETWORK_FROM_FAILURES:
        from tasks.hazard.network import train_networks

        networks = train_networks(inputs, log_weights, _WIDTHS, seed)
        tried = [(judge.score(folds), folds) for folds in networks]
        scores["neural"], fits["neural"] = max(tried, key=lambda pair: pair[0].sum())
    report = [_reported(name, blocks, scores["weibull"]) for name, blocks in scores.items()]
    winner = _winner(scores)
    if winner == "weibull":
        return ContextModel(scores=report)
    return ContextModel(model=winner, scores=report, layers=fits[winner][-1], limits=scaling)


def _gain(challenger: FloatArray, holder: FloatArray) -> tuple[float, float]:
    gains = challenger - holder
    return float(gains.sum()), float(gains.std(ddof=1) * len(gains) ** 0.5)


def _winner(scores: dict[ModelName, FloatArray]) -> ModelName:
    """Context must win by two standard errors, and the network over Cox by one more."""

    def beats(challenger: ModelName, holder: ModelName, errors: float) -> bool:
        gain, error = _gain(scores[challenger], scores[holder])
        return gain > max(errors * error, 2.0)

    winner: ModelName = "cox" if beats("cox", "weibull", 2) else "weibull"
    if "neural" in scores and beats("neural", "weibull", 2) and beats("neural", winner, 1):
        return "neural"
    return winner


def _reported(name: ModelName, blocks: FloatArray, plain: FloatArray) -> HeldOutScore:
    gain, error = _gain(blocks, plain)
    return HeldOutScore(
        model=name,
        log_likelihood=round(float(blocks.sum()), 1),
        gain=round(gain, 1),
        gain_standard_error=round(error, 1),
    )


class _Scorer:
    """Scores a model's folds by the full likelihood of the blocks that each left out."""

    def __init__(self, exposure: DailyExposure, scaled: FloatArray, shape: float | None) -> None:
        self.exposure, self.scaled, self.shape = exposure, scaled, shape
        measured = exposure.day[exposure.place < exposure.covariates.known.size]
        self.block_days = int(np.clip(np.ptp(measured) // 24, 1, _BLOCK_DAYS))
        self.first_day = int(exposure.day.min())
        self.block = self._block(exposure.day)
        self.days_in_block = np.bincount(self.block)
        self.left_out = [self.block % _FOLDS == fold for fold in range(_FOLDS)]

    def fold(self, day: IntArray) -> IntArray:
        return self._block(day) % _FOLDS

    def score(self, folds: list[Layers] | None) -> FloatArray:
        exposure, blocks = self.exposure, len(self.days_in_block)
        failure_block = self._block(exposure.failure_day)
        total = np.zeros(blocks)
        for fold, left_out in enumerate(self.left_out):
            weight, at_failure = exposure.unit_days, np.ones(len(failure_block))
            if folds is not None:
                table = exposure.multipliers(folds[fold], self.scaled)[0]
                weight, at_failure = weight * table[exposure.place], table[exposure.failure_place]
            training = exposure.evidence(weight * ~left_out, failure_block % _FOLDS != fold)
            law = maximum_likelihood(training, self.shape)
            seen = law.log_hazard(exposure.failure_days) + np.log(at_failure)
            expected = np.bincount(self.block, weight * exposure.daily_hazard(law), blocks)
            by_block = np.bincount(failure_block, seen, blocks) - expected
            total[fold::_FOLDS] = by_block[fold::_FOLDS]
        return total[self.days_in_block > 0]

    def _block(self, day: IntArray) -> IntArray:
        return (day - self.first_day) // self.block_days


def _risk_sets(
    spells: AgeSpells,
    cases: IntArray,
    covariates: Covariates,
    scaled: FloatArray,
    plain: Weibull,
    seed: int,
) -> tuple[FloatArray, FloatArray, IntArray]:
    """Each set's inputs, log weights and days."""
    random = np.random.default_rng(seed)
    if len(cases) > _MOST_SETS:
        cases = np.sort(random.choice(cases, _MOST_SETS, replace=False))

    def gather(
        members: IntArray, age_days: FloatArray, log_weight: FloatArray
    ) -> tuple[FloatArray, FloatArray, IntArray]:
        day = _whole_day(spells.start_day[members] + (age_days - spells.entry_days[members]))
        column, known = covariates.locate(spells.asset[members], day)
        inputs = np.moveaxis(scaled[:, spells.asset[members], column], 0, 2)
        return np.ascontiguousarray(inputs, np.float64), np.where(known, log_weight, -np.inf), day

    members, log_weight = members_at_risk(
        spells.entry_days,
        spells.exit_days,
        spells.weight,
        spells.failed,
        cases=cases,
        most=_SET_SIZE,
        seed=seed,
    )
    inputs, log_weight, day = gather(members, spells.exit_days[cases, None], log_weight)
    within = ((inputs - inputs[:, :1]) ** 2 * np.isfinite(log_weight)[..., None]).mean(axis=(0, 1))
    if (within >= 0.5 * inputs.var(axis=(0, 1))).all() and members.shape[1] > 1:
        return inputs, log_weight, day
    # Units of one age share their weather, so comparing them says nothing about it. Each failure
    # is then set against moments from the whole record, drawn by the plain law's hazard.
    members, age_days = _moments(spells, covariates, plain, (len(cases), _SET_SIZE), random)
    members[:, 0], age_days[:, 0] = cases, spells.exit_days[cases]
    return gather(members, age_days, np.zeros(members.shape))


def _moments(
    spells: AgeSpells,
    covariates: Covariates,
    law: Weibull,
    size: tuple[int, int],
    random: np.random.Generator,
) -> tuple[IntArray, FloatArray]:
    """Spells, and ages in them, at which the law would put failures while context was measured."""
    span = covariates.first_day + np.array([[0], [covariates.known.shape[1]]])
    ages = np.clip(span - spells.start_day + spells.entry_days, spells.entry_days, spells.exit_days)
    low, high = law.cumulative_hazard(ages)
    reach = np.cumsum((high - low) * spells.weight)
    members = np.searchsorted(reach, random.random(size) * reach[-1])
    hazard = low[members] + random.random(size) * (high - low)[members]
    return members, law.scale_days * hazard ** (1 / law.shape)
