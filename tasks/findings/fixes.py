"""The energy won back since each completed order of a finding."""

from collections.abc import Sequence
from datetime import date

import numpy as np
from pydantic import RootModel
from scipy import special

from schemas.base import Estimate
from schemas.decisions import Decision, standing_decisions
from schemas.plan.findings import Finding, Fix
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.findings.energy.logged import OWN_STOPS
from tasks.findings.energy.output import Output
from tasks.findings.survey import Survey
from tasks.plant.calendar import YEAR_DAYS

_STARTS = "findings.starts"
_MOST_DAYS_BEFORE, _USUAL_DAYS_BEFORE = 60, 14
_FEWEST_DAYS_BEFORE, _FEWEST_DAYS_AFTER = 1, 5
_WEATHER_SPELL_DAYS = 3
"""The model errs alike for this long, so days are not independent. An assumption."""


class _Starts(RootModel[dict[str, tuple[date, date]]]):
    """By finding: when it began, and when it last stood. Work may be reported after it closed."""


def _rate(made: FloatArray, due: FloatArray) -> tuple[float, float]:
    """Made over due, and the variance of that ratio."""
    rate = made.sum() / due.sum()
    scatter = np.sum((made - rate * due) ** 2) * len(due) / max(len(due) - 1, 1)
    return float(rate), float(_WEATHER_SPELL_DAYS * scatter / due.sum() ** 2)


def won_back(
    made: FloatArray, due: FloatArray, before: slice, after: slice
) -> tuple[int, Estimate | None]:
    """The days after that count, and what they gave beyond the rate of the days before."""
    sides = [(made[days][due[days] > 0], due[days][due[days] > 0]) for days in (before, after)]
    days_before, days_after = (len(side[0]) for side in sides)
    if days_before < _FEWEST_DAYS_BEFORE or days_after < _FEWEST_DAYS_AFTER:
        return days_after, None
    (old, old_variance), (new, new_variance) = (_rate(*side) for side in sides)
    rougher = days_before if old_variance > new_variance else days_after
    reach = special.stdtrit(max(rougher - 1, 1), 0.95) * np.sqrt(old_variance + new_variance)
    value, low, high = (
        significant((new - old + k * reach) * sides[1][1].sum()) for k in (0, -1, 1)
    )
    return days_after, Estimate(value=value, low=low, high=high)


def _measure(
    output: Output, rows: list[int], since: date | None, done: date, until: date | None
) -> tuple[int, Estimate | None]:
    potential, ledger = output.potential, output.ledger
    counted = (output.plain | output.due_to(*OWN_STOPS))[rows] & (potential.covered[rows] > 0)
    # A repair may be a step up in size, which must show here.
    reference = np.where(np.isfinite(potential.known), potential.known, potential.usual)[rows]
    made, due = (
        output.rated_kw[rows]
        @ output.days.sums(np.where(counted & (ledger.size[rows] > 0), kwh, 0))
        for kwh in (ledger.power[rows], reference * potential.covered[rows] / ledger.size[rows])
    )
    day = output.days.number(done)
    first = output.days.number(since) + 1 if since else day - _USUAL_DAYS_BEFORE
    end = min(day + 1 + YEAR_DAYS, output.days.number(until) if until else len(due))
    before = slice(max(min(first, day - 1), day - _MOST_DAYS_BEFORE, 0), max(day, 0))
    return won_back(made, due, before, slice(max(day + 1, 0), max(end, 0)))


def _remember_starts(
    survey: Survey, findings: Sequence[Finding], completed: Sequence[Decision]
) -> dict[str, tuple[date, date]]:
    as_of, ordered = survey.context.as_of, {each.order.finding_id for each in completed}
    kept = survey.carry_over.recall(_STARTS, _Starts.model_validate_json, "starts of findings")
    starts = {
        name: days
        for name, days in (kept.root if kept else {}).items()
        if name in ordered or (as_of - days[1]).days <= YEAR_DAYS
    } | {each.id: (each.since, as_of) for each in findings if each.remedy}
    if starts:
        survey.carry_over.keep(_STARTS, _Starts(dict(sorted(starts.items()))))
    return starts


def measure_fixes(survey: Survey, findings: Sequence[Finding]) -> list[Fix]:
    """The newest first. A later fix on the same asset ends what an earlier one is credited with."""
    as_of = survey.context.as_of
    done = [
        (each.day, each)
        for each in standing_decisions(survey.context.decisions).values()
        if each.verdict == "complete" and each.order.finding_kind and each.day and each.day <= as_of
    ]
    starts = _remember_starts(survey, findings, [each for _, each in done])
    known = {asset.id for asset in survey.context.all_assets}
    fixes = []
    for day, decision in sorted(done, key=lambda each: (each[0], each[1].sequence), reverse=True):
        order = decision.order
        later = min((d for d, o in done if d > day and o.order.asset == order.asset), default=None)
        since = starts[order.finding_id][0] if order.finding_id in starts else None
        measured: tuple[int, Estimate | None] = 0, None
        for output in survey.outputs:
            whole_site = order.asset not in known
            if rows := [
                k for k, a in enumerate(output.assets) if whole_site or a.id == order.asset
            ]:
                measured = _measure(output, rows, since, day, later)
        fixes.append(
            Fix(
                order_id=order.id,
                kind=order.finding_kind or "",
                asset=order.asset,
                done=day,
                days_measured=measured[0],
                won_back_kwh=measured[1],
            )
        )
    return fixes
