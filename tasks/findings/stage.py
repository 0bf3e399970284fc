"""The findings stage: what is wrong now, and where the energy went."""

from collections.abc import Callable

import polars as pl
from threadpoolctl import threadpool_limits

from schemas.plan.findings import CURVES_ARTIFACT, DAILY_ARTIFACT, FindingsResult
from schemas.plan.power import PowerResult
from tasks.context import StageContext
from tasks.findings import availability, exhibits, losses
from tasks.findings.detectors import (
    curtailed,
    degradation,
    long_stops,
    overheating,
    pyranometers,
    recurring_alarms,
    silent,
    standing_alarms,
    stopped,
    strings,
    trips,
    weak,
    weather,
    wind_sensors,
)
from tasks.findings.fixes import measure_fixes
from tasks.findings.identity import identified
from tasks.findings.survey import Survey

DETECTORS: tuple[Callable[[Survey], None], ...] = (
    wind_sensors.detect,
    pyranometers.detect,
    overheating.detect,
    stopped.detect,
    silent.detect,
    curtailed.detect,
    weather.detect,
    trips.detect,
    strings.detect,
    weak.detect,
    long_stops.detect,
    recurring_alarms.detect,
    standing_alarms.detect,
    degradation.detect,
)
"""In order: a detector sees what the earlier ones found."""


def _result(survey: Survey) -> FindingsResult:
    context, carry_over = survey.context, survey.carry_over
    findings = identified(survey.findings, context.previous)
    fixes = measure_fixes(survey, findings)
    accounts = [(output, losses.daily_losses(output)) for output in survey.outputs]
    if accounts:
        carry_over.keep(DAILY_ARTIFACT, pl.concat(exhibits.daily_table(*a) for a in accounts))
        carry_over.keep(CURVES_ARTIFACT, pl.concat(map(exhibits.curve_table, survey.outputs)))
    performances = [each for output in survey.outputs for each in losses.performances(output)]
    measured = [each for account in accounts for each in availability.from_scada(*account)]
    others = {asset.id for asset in context.assets} - {each.asset for each in measured}
    return FindingsResult(
        findings=findings,
        checks=survey.checks,
        losses=[each for account in accounts for each in losses.monthly_losses(*account)],
        availability=measured + availability.from_logs(context, survey.logs, sorted(others)),
        fixes=fixes,
        condition=survey.condition.model_copy(update={"assets": performances}),
        warnings=[*survey.warnings, *carry_over.warnings],
        assumptions=[*survey.assumptions],
        artifacts=carry_over.artifacts,
    )


def run(context: StageContext) -> FindingsResult:
    survey = Survey(context, context.carry_over(), context.result(PowerResult).condition)
    # The last bits of a matrix product depend on how many threads share it.
    with threadpool_limits(1):
        for detect in DETECTORS:
            detect(survey)
        return _result(survey)
