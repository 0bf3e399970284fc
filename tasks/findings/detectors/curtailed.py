"""Output that is held back on orders. It is named and priced, and no asset is blamed."""

from datetime import timedelta

import numpy as np

from schemas.plan.findings import Finding, energy
from schemas.plan.power import PowerResult
from tasks.findings.energy.logged import Cause
from tasks.findings.energy.nights import is_night
from tasks.findings.energy.outer import outer_loss
from tasks.findings.energy.output import Output
from tasks.findings.survey import Survey
from tasks.power.tables import moment

_PAUSE_DAYS = 7
_LEAST_SHARE = 0.03
_NO_REMEDY = "No work on the plant would help."


def _judged(survey: Survey, output: Output) -> int:
    shown = (output.potential.sensed | output.potential.logged).any(axis=1)
    if not shown.all():
        since = moment(output.ledger.time[0])
        daily = survey.context.records.scada(["setpoint_kw"], every=timedelta(1), since=since)
        told = set(daily.drop_nulls("setpoint_kw")["asset"])
        shown |= np.array([asset.id in told for asset in output.assets])
    return int(shown.sum())


def detect(survey: Survey) -> None:
    judged = 0
    for output in survey.outputs:
        ledger, potential = output.ledger, output.potential
        judged += _judged(survey, output)
        if (loss := outer_loss(output, Cause.CURTAILMENT, _PAUSE_DAYS, _LEAST_SHARE)) is None:
            continue
        subject = potential.plant.technology
        since = survey.start("curtailed", loss.asset, loss.since, subject)
        hours = output.due_to(Cause.CURTAILMENT) & (
            output.days.of_hour >= output.days.number(since)
        )
        evidence = "power that stays level below the curve"
        surplus = output.solar and survey.context.result(PowerResult).throttled
        if surplus and np.isnan(potential.modelled).all():
            continue  # With no light on record, nothing says how much was held back.
        if not output.solar and is_night(output.days)[hours.any(axis=0)].all():
            evidence = "stops or limits that come by night alone, as for noise or bats"
        if surplus:
            evidence = "power that follows the load or the battery's charge, and not the sun"
        elif ledger.limited[hours].any():
            evidence = "power at its set-point"
        elif potential.logged[hours].any():
            evidence = "the log"
        yearly_kwh, verdict = loss.record_share * output.yearly_kwh.sum(), _NO_REMEDY
        if surplus:
            yearly_kwh, verdict = 0.0, "It is a surplus that neither load nor battery could take."
        survey.findings.append(
            Finding(
                kind="curtailed",
                asset=loss.asset,
                subject=subject,
                since=since,
                title="curtailed",
                text=f"Curtailment has taken {loss.share:.0%} of the energy of {loss.who} since "
                f"{since}: {energy(loss.lost_kwh)}. {verdict}",
                evidence=evidence,
                lost_kwh=round(loss.lost_kwh, 1),
                cost_per_year=survey.worth(yearly_kwh),
                severity=round(loss.share, 3),
                chart=loss.chart,
            )
        )
    lacking = "a set-point, a log of limits, or a sensor of wind or irradiance"
    survey.checked("curtailed", "curtailment", judged, lacking)
