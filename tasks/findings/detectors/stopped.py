"""Assets that stand still now, or never ran. Those that stopped together are one finding."""

from dataclasses import dataclass

import numpy as np

from schemas.base import Note
from schemas.plan.findings import Finding, Remedy, energy
from schemas.wording import asset_name, counted, listed, some, span
from tasks.findings.energy import spells
from tasks.findings.energy.causes import is_winter
from tasks.findings.energy.logged import OWN_STOPS, Cause
from tasks.findings.energy.output import Output
from tasks.findings.energy.pictures import daily_chart
from tasks.findings.survey import RETIRED_AFTER_DAYS, Survey
from tasks.findings.work_log import open_failure
from tasks.plant.calendar import HOURS_PER_YEAR
from tasks.power.inputs.flags import IDLE_KW_PER_KW

_LEAST_LOST_KWH_PER_KW = 0.5
_TRICKLE_KW_PER_KW = 0.02
_LATELY_HOURS = 72
_FEWEST_ON_ONE_FEEDER = 3


@dataclass(frozen=True)
class _Stop:
    asset: int
    last_output: int
    """The hour, or −1."""
    first_hour: int


def _standing(output: Output, least_hours: float) -> list[_Stop]:
    hours, level, stops = output.hours, output.potential.level, []
    # An outage of the grid is no excuse once it has gone on for days with no word in the log.
    unexcused = output.due_to(*OWN_STOPS) | output.due_to(Cause.GRID) & ~output.potential.logged
    present = np.isfinite(output.ledger.size)
    for asset in range(len(output.assets)):
        last = spells.last_marked((level[asset] > _TRICKLE_KW_PER_KW) & present[asset])
        down = last + 1 + np.flatnonzero(hours.down[asset, last + 1 :])
        if not len(down) or down[-1] + 1 - down[0] < least_hours:
            continue
        lost, own = hours.lost[asset, down], unexcused[asset, down]
        lately = down > down[-1] - _LATELY_HOURS
        excused = lost[own].sum() < lost.sum() / 2 and not own[lately].all()
        unheard = len(output.days) - output.days.of_hour[down[-1]] > RETIRED_AFTER_DAYS
        if lost[own].sum() >= _LEAST_LOST_KWH_PER_KW and not excused and not unheard:
            stops.append(_Stop(asset, last, int(down[0])))
    return stops


def _by_cause(stops: list[_Stop], assets: int) -> list[list[_Stop]]:
    groups: list[list[_Stop]] = []
    for stop in sorted(stops, key=lambda each: each.last_output):
        if groups and groups[-1][0].last_output >= max(stop.last_output - 1, 0):
            groups[-1].append(stop)
        else:
            groups.append([stop])
    fewest = min(_FEWEST_ON_ONE_FEEDER, assets)
    return [part for g in groups for part in ([g] if len(g) >= fewest else [[s] for s in g])]


def _evidence(output: Output, asset: int, first_hour: int) -> str:
    potential, hours = output.potential, slice(first_hour, None)
    down = output.hours.down[asset, hours] > 0
    if not potential.covered[asset, hours][down].any():
        return "the controller's log"
    beside = bool(np.isfinite(potential.peers[asset, hours][down]).any())
    if neighbours := int(potential.running[:, hours].any(axis=1).sum()) * beside:
        return f"its output against {counted(neighbours, 'neighbour')}"
    if np.isfinite(potential.modelled[asset, hours]).any():
        return "its output against the weather"
    return "its output against its usual days"


def _may_be_snow(output: Output, first_hour: int) -> bool:
    unmeasured = np.isnan(output.ledger.air_temperature_c[:, first_hour:]).all()
    return bool(unmeasured and is_winter(output.potential)[output.days.of_hour[first_hour] :].all())


def _finding(survey: Survey, output: Output, stops: list[_Stop]) -> Finding:
    rows = [stop.asset for stop in stops]
    names, first_hour = [output.assets[k].id for k in rows], min(s.first_hour for s in stops)
    asset, subject = (names[0], "") if len(rows) == 1 else (None, output.potential.plant.technology)
    if asset is None and len(rows) < len(output.assets):
        subject = min(names)
    since = survey.start("stopped", asset, output.date_of(first_hour), subject)
    lost_kwh = float(output.rated_kw[rows] @ output.hours.lost[rows, first_hour:].sum(axis=1))
    named = asset_name(names[0], first=True)
    title, text = "stopped", f"{named} has produced nothing since {since}"
    if stops[0].last_output < 0:
        title, text = (
            "never ran",
            f"{named} has produced nothing since its records began on {since}",
        )
    elif asset is None:
        who = f"All {len(rows)} assets" if len(rows) == len(output.assets) else some(names)
        title = "stopped together"
        text = f"{who} stopped together on {since}, which points to the grid or a shared breaker"
    known = open_failure(survey.context, output.assets[rows[0]], since) if asset else None
    component = known.component if known else None
    if (stood := survey.stood("stopped", asset, subject)) and stood.since == since:
        component = stood.component  # A late entry must not make it another finding.
    text += f". {energy(lost_kwh)} has been lost." + (f" {known.sentence}" if known else "")
    if output.solar and len(rows) == len(output.assets) and _may_be_snow(output, first_hour):
        text += " Snow would look the same, and no air temperature is on record to rule it out."
    yearly_kwh, remedy = output.yearly_kwh[rows].sum(), Remedy(needs_person=True, urgent=True)
    if known and known.repair_hours:
        # The site knows of it, so a look wins nothing while the repair is on time.
        yearly_kwh *= min(known.repair_hours / HOURS_PER_YEAR, 1.0)
        remedy = Remedy(needs_person=True, success_fraction=0.0)
        text += f" Its cost is that of the usual {span(known.repair_hours / 24)} of repair."
    if (last_day := output.days.date(len(output.days) - 1)) < survey.stale_before:
        text += f" The records end on {last_day}."
    if asset and (last_day - since).days > 2 * RETIRED_AFTER_DAYS:
        survey.ask_if_retired(asset, f"has produced nothing since {since}")
    return Finding(
        kind="stopped",
        asset=asset,
        component=component,
        subject=subject,
        since=since,
        title=title,
        text=text,
        evidence=_evidence(output, rows[0], first_hour),
        lost_kwh=round(lost_kwh, 1),
        cost_per_year=survey.worth(yearly_kwh),
        severity=float(len(rows)),
        remedy=remedy,
        chart=daily_chart(output, rows, output.days.number(since)),
    )


def detect(survey: Survey) -> None:
    judged = 0
    for output in survey.outputs:
        if (
            not (output.potential.level > 4 * IDLE_KW_PER_KW).any()
            and output.recorded_hours.max() > 12
        ):
            names = listed((asset.id for asset in output.assets), most=5)
            text = f"Next to no output is on record for {names}. "
            text += "Check the power column, its unit and rated_kw."
            survey.warnings.append(Note(code="no_output", setting="rated_kw", text=text))
            continue
        judged += len(output.assets)
        stops = _standing(output, survey.context.config.findings.stopped_after_hours)
        stops = [s for s in stops if output.assets[s.asset].commissioned <= survey.context.as_of]
        for group in _by_cause(stops, max(len(output.assets), 2)):
            survey.findings.append(_finding(survey, output, group))
            survey.idle.update(output.assets[stop.asset].id for stop in group)
    survey.checked("stopped", "assets that are stopped or never ran", judged, "a record of power")
