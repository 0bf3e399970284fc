"""What the findings of temperatures and sensors have in common."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from schemas.plan.charts import MOST_POINTS, Chart, Series, stamp
from schemas.plan.findings import Finding, Remedy
from tasks.arrays import FloatArray
from tasks.findings.survey import Survey
from tasks.findings.vitals.days import Days
from tasks.findings.vitals.robust import median

_LEAD_IN_DAYS = 90
_SENSOR_CREW_HOURS = 2.0
_STANDING_SHARE = 0.7


def daily_chart(
    title: str, unit: str, days: Days, since: int, lines: Mapping[str, FloatArray]
) -> Chart:
    """From well before day `since`. Lines after the first are what was expected."""
    start = max(since - max(_LEAD_IN_DAYS, (days.count - since) // 2), 0)
    step = -((start - days.count) // MOST_POINTS)
    start += (days.count - start) % step
    series = [
        Series(
            name=name,
            style="dashed" if number else "points",
            values=[
                round(value, 1) if np.isfinite(value) else None
                for value in median(values[start:].reshape(-1, step)).tolist()
            ],
        )
        for number, (name, values) in enumerate(lines.items())
    ]
    x = [stamp(days.date(day)) for day in range(start, days.count, step)]
    return Chart(title=title, x=x, unit=unit, series=series)


def leniency(survey: Survey, kind: str, asset: str | None, subject: str = "") -> float:
    """The share of the usual evidence that is needed: less for a finding of the last plan."""
    return _STANDING_SHARE if survey.stood(kind, asset, subject) else 1.0


def sensor_finding(
    asset: str | None,
    subject: str,
    since: date,
    *,
    title: str,
    text: str,
    evidence: str,
    chart: Chart,
    severity: float = 1.0,
    component: str | None = None,
    ordered: bool = True,
) -> Finding:
    """It loses no energy that could be priced, but it hides other faults: a person must look."""
    return Finding(
        kind="sensor",
        asset=asset,
        component=component or subject,
        subject=subject,
        since=since,
        title=title,
        text=text,
        evidence=evidence,
        severity=round(float(severity), 1),
        remedy=Remedy(crew_hours=_SENSOR_CREW_HOURS, needs_person=True) if ordered else None,
        chart=chart,
    )
