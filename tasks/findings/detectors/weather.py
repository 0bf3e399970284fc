"""Snow on panels and ice on blades. They are named, and no asset is blamed."""

import numpy as np

from schemas.plan.findings import Finding, energy
from tasks.findings.energy.logged import Cause
from tasks.findings.energy.outer import outer_loss
from tasks.findings.survey import Survey

_PAUSE_DAYS = 2
_LEAST_SHARE = 0.1


def detect(survey: Survey) -> None:
    judged = 0
    for output in survey.outputs:
        measured = np.isfinite(output.ledger.air_temperature_c)
        judged += int(measured.any(axis=1).sum())
        cause = Cause.SNOW if output.solar else Cause.ICING
        if (loss := outer_loss(output, cause, _PAUSE_DAYS, _LEAST_SHARE)) is None:
            continue
        subject, sure = cause.name.lower(), measured[:, -_PAUSE_DAYS * 24 :].any()
        since = survey.start("weather", loss.asset, loss.since, subject)
        what = "Snow on the panels" if output.solar else "Icing of the blades"
        survey.findings.append(
            Finding(
                kind="weather",
                asset=loss.asset,
                subject=subject,
                since=since,
                title="under snow" if output.solar else "iced up",
                text=f"{what} {'has' if sure else 'seems to have'} taken {loss.share:.0%} of the "
                f"energy of {loss.who} since {since}: {energy(loss.lost_kwh)}. It should end with "
                "the cold.",
                evidence="a loss that came " + ("with the cold" if sure else "in winter"),
                lost_kwh=round(loss.lost_kwh, 1),
                # It comes with the season, so a year costs what the last one did.
                cost_per_year=survey.worth(loss.last_year_kwh),
                severity=round(loss.share, 3),
                chart=loss.chart,
            )
        )
    survey.checked("weather", "snow and icing", judged, "air temperature")
