"""A loss that comes from outside the plant: one finding, however many assets it touches."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from schemas.plan.charts import Chart
from schemas.wording import some
from tasks.findings.energy import spells
from tasks.findings.energy.logged import Cause
from tasks.findings.energy.output import Output
from tasks.findings.energy.pictures import daily_chart
from tasks.plant.calendar import YEAR_DAYS

_LEAST_DAILY_SHARE = 0.02
_LEAST_KWH_PER_KW = 0.5


@dataclass(frozen=True)
class OuterLoss:
    asset: str | None
    """Where it touches one of several."""
    who: str
    since: date
    lost_kwh: float
    share: float
    """Of what those assets could have made since."""
    last_year_kwh: float
    record_share: float
    """Of what the site could have made in the last year on record."""
    chart: Chart


def outer_loss(output: Output, cause: Cause, pause_days: int, least: float) -> OuterLoss | None:
    """The spell that goes on, if any. It ends with a pause of more than `pause_days`."""
    lost = output.lost_to(cause)
    telling = _LEAST_DAILY_SHARE * np.maximum(output.expected, _LEAST_KWH_PER_KW)
    hit = np.sum(lost > telling, axis=0) > 0
    if not hit[-pause_days:].any():
        return None
    first = spells.start_of_last_spell(hit, pause_days)
    each = lost[:, first:].sum(axis=1)
    possible = np.maximum(output.expected[:, first:].sum(axis=1), each)
    if not ((each >= _LEAST_KWH_PER_KW) & (each >= least * possible)).any():
        return None
    rows = np.flatnonzero(each >= each.max() / 10).tolist()
    names = [output.assets[row].id for row in rows]
    year_kwh, year_possible = (
        output.rated_kw @ v[:, -YEAR_DAYS:].sum(axis=1) for v in (lost, output.expected)
    )
    return OuterLoss(
        asset=names[0] if len(rows) == 1 < len(output.assets) else None,
        who="the whole site" if len(rows) == len(output.assets) else some(names),
        since=output.days.date(first),
        lost_kwh=float(output.rated_kw @ each),
        share=float(each[rows].sum() / possible[rows].sum()),
        last_year_kwh=float(year_kwh),
        record_share=float(min(year_kwh / year_possible, 1)),
        chart=daily_chart(output, rows, first),
    )
