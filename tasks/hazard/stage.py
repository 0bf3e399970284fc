"""The hazard stage: a law for each component and failure mode, and each installed part's risk."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from schemas.base import DAYS_PER_YEAR, Note, Technology
from schemas.plan.data import Asset
from schemas.plan.findings import WHOLE_ASSET, Finding, FindingsResult
from schemas.plan.hazard import ComponentRisk, HazardModel, HazardResult
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.hazard import notes, outlook
from tasks.hazard.fitting import Fit, fit_mode
from tasks.hazard.incidents import EPOCH, day_number
from tasks.hazard.memory import RememberingChooser
from tasks.hazard.population import LoggedSite, Population
from tasks.hazard.posterior import INTERVAL, Posterior
from tasks.hazard.record import Stops, contradicts, failure_record, measured_stops
from tasks.plant.calendar import local_day
from tasks.plant.catalogue import MAJOR
from tasks.plant.modes import FailureMode, modes_of, plain_name

_PUBLISHED_DRAWS = 40
_DRAW_STRIDE = 17


def run(context: StageContext) -> HazardResult:
    # The order in which BLAS threads add would show in the last digits.
    with threadpool_limits(1, user_api="blas"):
        return _assess(context)


def _assess(context: StageContext) -> HazardResult:
    populations = _populations(context)
    carry_over = context.carry_over()
    chooser = RememberingChooser(context, carry_over)
    found = next(
        (one for one in context.results if isinstance(one, FindingsResult)), FindingsResult()
    )
    fitted, risks = [], []
    downtime: list[Note] = []
    for population in populations:
        technology, site = population.technology, population.site
        raising = _raising(found.findings, population.assets)
        named = population.logged | {(component, MAJOR) for _, component in raising}
        stops = measured_stops(found.losses, population.assets)
        models = []
        for part in modes_of(context.config, technology, population.rated_kw, named):
            fit = fit_mode(
                part,
                population.histories(part),
                len(site.having(technology)),
                day_number(context.until),
                partial(chooser, population, part),
            )
            own_risks = _risks(population, part, fit, raising)
            factors = np.array([risk.finding_factor for risk in own_risks])
            models.append(_model(part, fit, factors, context.as_of, stops))
            fitted.append((models[-1], fit))
            risks += own_risks
        downtime += notes.downtime_warning(models, stops)
    chooser.keep()
    return HazardResult(
        hazard_models=[model for model, _ in fitted],
        component_risks=risks,
        warnings=[
            *notes.warnings(populations, fitted, chooser.left_out),
            *downtime,
            *carry_over.warnings,
        ],
        assumptions=[*notes.assumptions(populations, fitted)],
        artifacts=carry_over.artifacts,
    )


def _raising(
    findings: Sequence[Finding], assets: Sequence[Asset]
) -> dict[tuple[str, str], Finding]:
    """By asset and component, the gravest finding. Two signs of one fault do not multiply."""
    return {
        (asset.id, plain_name(finding.component)): finding
        for finding in sorted(findings, key=lambda finding: finding.risk_factor)
        if finding.risk_factor > 1 and finding.component and finding.component != WHOLE_ASSET
        for asset in assets
        if finding.asset in (None, asset.id)
    }


def _populations(context: StageContext) -> list[Population]:
    site = LoggedSite(context.config, context.all_assets, context.records, context.as_of)
    ordered = sorted(context.peers, key=lambda peer: peer.id)
    peers = [LoggedSite(peer.config, peer.assets, peer.records, context.as_of) for peer in ordered]
    technologies: tuple[Technology, ...] = ("wind", "pv")
    return [
        Population(technology, site, [peer for peer in peers if peer.having(technology)])
        for technology in technologies
        if context.config.kind in (technology, "hybrid") or site.having(technology)
    ]


def _model(
    part: FailureMode, fit: Fit, factors: FloatArray, as_of: date, stops: Stops | None
) -> HazardModel:
    """`factors` are the findings', for each asset in service."""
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
        record=failure_record(fit, len(factors)),
        failures_per_year=outlook.yearly_failures(fit, factors, as_of) if len(factors) else None,
        context_effects=fit.effects,
        held_out=fit.choice.scores,
    )
    # What findings add lies ahead, and no record could show it.
    model = model.model_copy(
        update={"contradicts_record": contradicts(model, None if (factors > 1).any() else stops)}
    )
    return model.model_copy(update={"note": notes.what_it_rests_on(model, part, fit)})


def _draws(posterior: Posterior) -> list[tuple[float, float]]:
    """Evenly thinned, and ordered so that the first few are already a fair sample."""
    count = min(_PUBLISHED_DRAWS, len(posterior.shapes))
    step = len(posterior.shapes) // count
    picks = (np.arange(count) * _DRAW_STRIDE + count // 2) % count * step + step // 2
    pairs = zip(posterior.shapes[picks], posterior.scales_days[picks], strict=True)
    return [(significant(shape, 4), significant(scale, 4)) for shape, scale in pairs]


def _risks(
    population: Population, part: FailureMode, fit: Fit, raising: dict[tuple[str, str], Finding]
) -> list[ComponentRisk]:
    if not (assets := population.assets):
        return []
    renewed = [_local_date(life.renewed_day, part.config.timezone) for life in fit.lives]
    # A unit fitted since the finding began is not the one that it was about.
    findings = {
        index: finding
        for index, asset in enumerate(assets)
        if part.mode == MAJOR
        and (finding := raising.get((asset.id, part.component)))
        and (renewed[index] or date.min) <= finding.since
    }
    factors = np.ones(len(assets))
    factors[list(findings)] = [finding.risk_factor for finding in findings.values()]
    chances = outlook.chances(fit, factors, population.site.as_of)
    own = fit.weights / part.units
    return [
        ComponentRisk(
            asset=assets[index].id,
            component=part.component,
            mode=part.mode,
            age_days=round(fit.lives[index].age_days, 1),
            last_renewed=renewed[index],
            monthly_multiplier=[significant(one) for one in own[index] * fit.monthly[index]],
            asset_multiplier=significant(own[index]),
            finding_factor=factors[index],
            finding_id=findings[index].id if index in findings else None,
            failures=len(fit.lives[index].failures),
            failure_30_days=month,
            failure_90_days=quarter,
            failure_365_days=year,
        )
        for index, (month, quarter, year) in enumerate(chances)
    ]


def _local_date(day: float | None, timezone: str) -> date | None:
    if day is None:
        return None
    return local_day(EPOCH + timedelta(days=day, milliseconds=1), timezone)
