"""The charts that prove a finding about output."""

from collections.abc import Sequence

import numpy as np

from schemas.plan.charts import MOST_POINTS, Chart, Series, stamp
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.findings.energy.output import Output
from tasks.power.days import LocalDays
from tasks.power.tables import HOUR_S, local_seconds, moment

_DAYS_BEFORE, _FEWEST_DAYS = 30, 60
_HOURS_SHOWN = 14 * 24


def _values(values: FloatArray) -> list[float | None]:
    return [significant(value, 4) if np.isfinite(value) else None for value in values.tolist()]


def _shown_days(days: LocalDays, since: int) -> slice:
    first = min(since - _DAYS_BEFORE, len(days) - _FEWEST_DAYS)
    return slice(max(first, len(days) - MOST_POINTS, 0), None)


def _made_and_due(made: FloatArray, due: FloatArray, bars: bool) -> list[Series]:
    return [
        Series(name="Produced", style="bars" if bars else "line", values=_values(made)),
        Series(name="Expected", style="dashed", values=_values(due)),
    ]


def daily_chart(output: Output, assets: Sequence[int], since: int) -> Chart:
    rows, shown = list(assets), _shown_days(output.days, since)
    made, due = (
        output.rated_kw[rows] @ kwh[rows, shown] for kwh in (output.produced, output.expected)
    )
    unknown = ~output.on_record[rows, shown].any(axis=0)
    made[unknown] = np.nan
    # A line over no bar reads as a stop, so it goes on only where the silence is what is shown.
    if output.on_record[rows, max(since, 0) + 1 :].any():
        due[unknown] = np.nan
    x = output.days.dates[shown].astype(str).tolist()
    return Chart(title="Daily energy", x=x, unit="kWh", series=_made_and_due(made, due, True))


def hourly_chart(output: Output, assets: Sequence[int], timezone: str) -> Chart:
    rows, shown = list(assets), slice(-_HOURS_SHOWN, None)
    levels = output.potential.level[rows, shown]
    made = np.where(
        np.isnan(levels).all(axis=0), np.nan, output.rated_kw[rows] @ np.nan_to_num(levels)
    )
    due = output.rated_kw[rows] @ output.hours.possible[rows, shown]
    clock = local_seconds(output.ledger.time[shown] // HOUR_S * HOUR_S, timezone)
    x = [stamp(moment(each)) for each in clock]
    return Chart(title="Hourly power", x=x, unit="kW", series=_made_and_due(made, due, False))


def share_chart(title: str, days: LocalDays, index: FloatArray, since: int) -> Chart:
    """`index` is 1 when healthy."""
    shown = _shown_days(days, since)
    measured = Series(name="Measured", style="points", values=_values(100 * index[shown]))
    healthy = Series(name="Healthy", style="dashed", values=[100.0] * len(measured.values))
    x = days.dates[shown].astype(str).tolist()
    return Chart(title=title, x=x, unit="%", series=[measured, healthy])
