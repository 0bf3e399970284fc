"""The hazard stage: a law for each component and failure mode, and each installed part's risk."""

from datetime import date, timedelta
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from schemas.base import DAYS_PER_YEAR, Estimate, Technology
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult
from schemas.wording import significant
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.hazard import memory, notes, wording
from tasks.hazard.fitting import Fit, fit_mode, prior_of
from tasks.hazard.incidents import EPOCH, day_number
from tasks.hazard.lives import Spells
from tasks.hazard.multiplier import Covariates
from tasks.hazard.population import LoggedSite, Population
from tasks.hazard.posterior import INTERVAL, Posterior
from tasks.hazard.risk import outlook
from tasks.hazard.selection import Choice, choose
from tasks.plant.calendar import local_day
from tasks.plant.modes import FailureMode, modes_of
from tasks.plant.weibull import Weibull

_PUBLISHED_DRAWS = 40
_DRAW_STRIDE = 17


def run(context: StageContext) -> HazardResult:
    # The order in which BLAS threads add would show in the last digits.
    with threadpool_limits(1, user_api="blas"):
        return _assess(context)


def _assess(context: StageContext) -> HazardResult:
    populations = _populations(context)
    carry_over = context.carry_over()
    chooser = _Chooser(context, carry_over)
    today = day_number(context.until)
    fitted, risks = [], []
    for population in populations:
        own = len(population.assets)
        for part in modes_of(
            context.config, population.technology, population.rated_kw, population.logged
        ):
            fit = fit_mode(
                part, population.histories(part), own, today, partial(chooser, population, part)
            )
            chances, yearly = outlook(fit, own, context.as_of) if own else ([], None)
            fitted.append((_model(part, fit, yearly), fit))
            risks += _risks(population, part, fit, chances)
    if chooser.kept:
        carry_over.keep(memory.ARTIFACT, memory.CHOICES.dump_json(chooser.kept))
    return HazardResult(
        hazard_models=[model for model, _ in fitted],
        component_risks=risks,
        warnings=[*notes.warnings(populations, fitted, chooser.left_out), *carry_over.warnings],
        assumptions=[*notes.assumptions(populations, fitted)],
        artifacts=carry_over.artifacts,
    )


def _populations(context: StageContext) -> list[Population]:
    site = LoggedSite(context.config, context.assets, context.records)
    ordered = sorted(context.peers, key=lambda peer: peer.id)
    peers = [LoggedSite(peer.config, peer.assets, peer.records) for peer in ordered]
    technologies: tuple[Technology, ...] = ("wind", "pv")
    return [
        Population(technology, site, [peer for peer in peers if peer.having(technology)])
        for technology in technologies
        if context.config.kind in (technology, "hybrid") or site.having(technology)
    ]


class _Chooser:
    """Trains context models, unless last night's rest on the same evidence."""

    def __init__(self, context: StageContext, carry_over: CarryOver) -> None:
        self.context = context
        self.kept: dict[str, memory.StoredChoice] = {}
        self.left_out: set[str] = set()
        parse = memory.CHOICES.validate_json
        self.stored = carry_over.recall(memory.ARTIFACT, parse, "hazard models") or {}

    def __call__(
        self,
        population: Population,
        part: FailureMode,
        spells: Spells,
        plain: Weibull,
        hold_shape: bool,
    ) -> tuple[Choice, Covariates | None]:
        limit, seed = self.context.config.hazard.most_complex_model, self.context.config.seed
        if limit == "weibull" or not population.assets or not population.measurements.signals:
            return Choice(), None
        self.left_out.update(population.measurements.left_out)
        last_day = float(spells.end_day[spells.failed].max())
        measured = population.measurements.digest(last_day)
        key = memory.fingerprint(
            spells, last_day, measured, limit, seed, hold_shape, prior_of(part)
        )
        if (stored := self.stored.get(key)) is None:
            self.context.progress(f"Comparing hazard models for {part.component} ({part.mode})")
            choice = choose(
                spells,
                population.measurements.covariates,
                plain,
                hold_shape=hold_shape,
                try_network=limit == "neural",
                seed=seed,
            )
            stored = memory.StoredChoice.of(choice)
        self.kept[key] = stored
        return stored.choice(), population.measurements.covariates if stored.layers else None


def _model(part: FailureMode, fit: Fit, yearly: Estimate | None) -> HazardModel:
    posterior = fit.posterior
    failures = [event for life in fit.lives for event in life.failures]
    own_failures = [event for life in fit.own_lives for event in life.failures]
    jobs = part.jobs([event.repair for event in own_failures])
    low, high = np.quantile(posterior.shapes, INTERVAL)
    unit_days = sum(life.watched_days * life.history.units for life in fit.lives)
    model = HazardModel(
        component=part.component,
        mode=part.mode,
        technology=part.technology,
        model=fit.choice.model,
        failures=len(failures),
        shape=significant(posterior.law.shape, 4),
        scale_days=significant(posterior.law.scale_days, 5),
        basis=posterior.basis,
        wears_out=fit.wears_out,
        draws=_draws(posterior),
        failure_restoration=round(fit.failure_restoration, 2),
        units_per_asset=part.units,
        output_share_per_unit=significant(part.output_share, 4),
        corrective=jobs.corrective,
        preventive=jobs.preventive,
        inspection=jobs.inspection,
        costs_assumed=jobs.assumed,
        access=part.own.access or part.entry.access,
        source=part.source,
        rated_kw=part.rated_kw,
        exposure_unit_years=round(unit_days / DAYS_PER_YEAR, 2),
        pooled_failures=len(failures) - len(own_failures),
        shape_interval=(significant(low), significant(high)),
        prior_contradicted=posterior.contradicted,
        repair_restoration=fit.repair_restoration,
        failures_per_year=yearly,
        context_effects=fit.effects,
        held_out=fit.choice.scores,
    )
    return model.model_copy(update={"note": wording.note(model, part, fit)})


def _draws(posterior: Posterior) -> list[tuple[float, float]]:
    """Evenly thinned, and ordered so that the first few are already a fair sample."""
    count = min(_PUBLISHED_DRAWS, len(posterior.shapes))
    step = len(posterior.shapes) // count
    picks = (np.arange(count) * _DRAW_STRIDE + count // 2) % count * step + step // 2
    pairs = zip(posterior.shapes[picks], posterior.scales_days[picks], strict=True)
    return [(significant(shape, 4), significant(scale, 4)) for shape, scale in pairs]


def _risks(
    population: Population, part: FailureMode, fit: Fit, chances: list[list[Estimate]]
) -> list[ComponentRisk]:
    risks = []
    for index, (asset, (month, quarter, year)) in enumerate(
        zip(population.assets, chances, strict=True)
    ):
        life = fit.lives[index]
        own = life.history.weight / part.units * fit.frailty[index]
        risks.append(
            ComponentRisk(
                asset=asset.id,
                component=part.component,
                mode=part.mode,
                age_days=round(life.age_days, 1),
                last_renewed=_local_date(life.renewed_day, part.config.timezone),
                monthly_multiplier=[
                    significant(one) for one in (own * fit.monthly[index]).tolist()
                ],
                asset_multiplier=significant(own),
                failures=len(life.failures),
                failure_30_days=month,
                failure_90_days=quarter,
                failure_365_days=year,
            )
        )
    return risks


def _local_date(day: float | None, timezone: str) -> date | None:
    if day is None:
        return None
    return local_day(EPOCH + timedelta(days=day, milliseconds=1), timezone)
