"""The findings stage: what is wrong now, and where the energy went."""

from collections.abc import Callable

from threadpoolctl import threadpool_limits

from schemas.plan.findings import FindingsResult
from schemas.plan.power import PowerResult
from tasks.context import StageContext
from tasks.findings.detectors import (
    degradation,
    long_stops,
    overheating,
    pyranometers,
    recurring_alarms,
    standing_alarms,
    wind_sensors,
)
from tasks.findings.identity import identified
from tasks.findings.survey import Survey

DETECTORS: tuple[Callable[[Survey], None], ...] = (
    wind_sensors.detect,
    pyranometers.detect,
    overheating.detect,
    long_stops.detect,
    recurring_alarms.detect,
    standing_alarms.detect,
    degradation.detect,
)
"""In order: a detector sees what the earlier ones found."""


def run(context: StageContext) -> FindingsResult:
    survey = Survey(context, context.carry_over(), context.result(PowerResult).condition)
    # The last bits of a matrix product depend on how many threads share it.
    with threadpool_limits(1):
        for detect in DETECTORS:
            detect(survey)
    return FindingsResult(
        findings=identified(survey.findings, context.previous.findings if context.previous else []),
        checks=survey.checks,
        condition=survey.condition,
        warnings=[*survey.warnings, *survey.carry_over.warnings],
        assumptions=[*survey.assumptions],
        artifacts=survey.carry_over.artifacts,
    )
