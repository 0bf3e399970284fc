"""Assets that run, but stop again and again."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from schemas.plan.findings import Finding, Remedy, energy
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.findings.energy import spells
from tasks.findings.energy.logged import Cause
from tasks.findings.energy.output import Output
from tasks.findings.energy.pictures import hourly_chart
from tasks.findings.survey import Survey
from tasks.power.days import known_median

_WINDOW_DAYS = 30
_FEWEST_DAYS = 4
"""On which it tripped."""
_LEAST_KWH_PER_KW = 0.02
"""What a stop must lose to count."""
_TIMES_PEERS = 3.0
_DAILY_DAYS = 12
"""So many days of trips are a fault, however many assets have it."""
_LEAST_QUIET_DAYS = 5
_CHANCE_OF_QUIET = 0.02


@dataclass(frozen=True)
class _Trips:
    """Those of the newest spell, in one row of hours."""

    days: IntArray
    lost: FloatArray
    recent: BoolArray
    share: float
    """Of the possible energy since the first recent one, but for the worst stop."""
    going_on: bool


def _trips(
    output: Output, down: BoolArray, lost: FloatArray, possible: FloatArray
) -> _Trips | None:
    """`possible` is by day."""
    starts = np.flatnonzero(down & ~np.append(False, down[:-1]))
    if len(starts) < _FEWEST_DAYS:
        return None
    each = np.add.reduceat(np.where(down, lost, 0), starts)
    days, each = (
        output.days.of_hour[starts[each >= _LEAST_KWH_PER_KW]],
        each[each >= _LEAST_KWH_PER_KW],
    )
    recent = days >= len(possible) - _WINDOW_DAYS
    if len(tripped := np.unique(days[recent])) < _FEWEST_DAYS - 1:
        return None
    # Days without weather or without data prove nothing.
    telling = np.cumsum(possible > 0.3 * np.median(possible[possible > 0]))
    rate = len(tripped) / max(telling[-1] - telling[tripped[0]] + 1, len(tripped))
    quiet = telling[-1] - telling[output.days.of_hour[spells.last_marked(down)]]
    rate_before = len(tripped) / max(telling[tripped[-1]] - telling[tripped[0]] + 1, len(tripped))
    going_on = quiet < _LEAST_QUIET_DAYS or (1 - rate_before) ** quiet > _CHANCE_OF_QUIET
    marked = np.bincount(days, minlength=len(possible)) > 0
    spell = days >= min(
        spells.start_of_excess(marked.astype(float) - rate / 2), tripped[-_FEWEST_DAYS + 1]
    )
    days, each, recent = days[spell], each[spell], recent[spell]
    first = min(days[recent][0], len(possible) - 7)
    ordinary = np.minimum(each[recent], np.sort(each[recent])[-2])
    return _Trips(
        days, each, recent, ordinary.sum() / possible[max(first, 0) :].sum(), bool(going_on)
    )


def _finding(survey: Survey, output: Output, rows: Sequence[int], trips: _Trips) -> Finding:
    asset = output.assets[rows[0]].id if len(rows) == 1 else None
    subject = "" if asset else output.potential.plant.technology
    since = survey.start("trips", asset, output.days.date(trips.days[0]), subject)
    lost_kwh, share = trips.lost.sum() * output.rated_kw[list(rows)].sum(), min(trips.share, 1.0)
    days = len(output.days) - trips.days[trips.recent][0]
    text = (
        f"{asset or 'The whole site'} has kept stopping since {since}: "
        f"{trips.recent.sum()} times in the last {days} days, which takes {share:.0%} of its "
        f"energy. {energy(lost_kwh)} has been lost."
    )
    if asset is None:
        text += " All assets stop together, so the cause is the grid or an order to stop."
    return Finding(
        kind="trips",
        asset=asset,
        subject=subject,
        since=since,
        title="keeps tripping",
        text=text,
        evidence="hours without output in which it could have produced",
        lost_kwh=round(lost_kwh, 1),
        cost_per_year=survey.worth(share * output.yearly_kwh[list(rows)].sum()),
        severity=round(share, 3),
        remedy=Remedy() if asset else None,
        chart=hourly_chart(output, rows, survey.context.config.timezone),
    )


def _counts(trips: _Trips | None, least: float, standing: bool) -> bool:
    if trips is None or not trips.going_on:
        return False
    days = len(np.unique(trips.days[trips.recent]))
    return trips.share >= least / 2 if standing else trips.share >= least and days >= _FEWEST_DAYS


def detect(survey: Survey) -> None:
    least, judged = survey.context.config.power.underperformance_pct / 100, 0
    for output in survey.outputs:
        lost, is_down = output.hours.lost, output.hours.down > 0
        own = is_down & output.due_to(Cause.FAULT)
        recent = np.s_[:, -_WINDOW_DAYS:]
        shares = output.lost_to(Cause.FAULT)[recent].sum(axis=1)
        shares /= np.maximum(output.expected[recent].sum(axis=1), _LEAST_KWH_PER_KW)
        for row, asset in enumerate(output.assets):
            judged += bool((output.ledger.downscaled[row] <= 24).any())
            trips = _trips(output, own[row], lost[row], output.expected[row])
            standing = survey.stood("trips", asset.id) is not None
            if trips is None or asset.id in survey.idle or not _counts(trips, least, standing):
                continue
            usual = float(known_median(np.delete(shares, row)))
            daily = len(np.unique(trips.days[trips.recent])) >= _DAILY_DAYS
            if standing or daily or not trips.share < _TIMES_PEERS * min(usual, least):
                survey.findings.append(_finding(survey, output, [row], trips))
        grid = is_down & output.due_to(Cause.GRID)
        mean_lost = np.where(grid, lost, 0).mean(axis=0)
        trips = _trips(output, grid.sum(axis=0) > 0, mean_lost, output.expected.mean(axis=0))
        standing = survey.stood("trips", None, output.potential.plant.technology) is not None
        site_wide = len(output.assets) > 1 and not survey.found(None, "stopped")
        if trips and site_wide and _counts(trips, least, standing):
            survey.findings.append(_finding(survey, output, range(len(output.assets)), trips))
    survey.checked("trips", "assets that keep tripping", judged, "daily or finer power")
