"""Components that run hot, and thermometers that only say so."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from schemas.base import DAYS_PER_YEAR, Note
from schemas.plan.data import Asset
from schemas.plan.findings import TEMPERATURES_ARTIFACT, WHOLE_ASSET, Finding, Remedy
from schemas.plan.hazard import Job
from schemas.signals import heated_component
from schemas.wording import counted, listed, money, significant, words
from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.findings.survey import Survey
from tasks.findings.vitals import normal_heat
from tasks.findings.vitals.heat_days import POSSIBLE_C, HeatDays, heat_days
from tasks.findings.vitals.hot_spells import Spells, Work, follow, twin_groups
from tasks.findings.vitals.normal_heat import Verdict
from tasks.findings.vitals.reporting import (
    daily_chart,
    leniency,
    sensor_finding,
)
from tasks.findings.vitals.robust import median, onset
from tasks.findings.vitals.thermometers import Defect, broken_thermometers
from tasks.plant import catalogue
from tasks.plant.calendar import local_day
from tasks.plant.modes import FailureMode

SPELLS_ARTIFACT = "findings.hot_spells"
_DOUBLING_K, _MOST_RISK = 10.0, 16.0
_LEAST_FAILURES_PER_YEAR = 0.05
"""A part that has left its normal is no longer one of those that almost never fail."""
_FLEET_RISES = 2.5
"""Healthy machines differ, so one must be this many times further above the others."""
_APART_K = 30.0
"""Phases share their iron and their cooling, so one cannot be this far from the others."""
_STAKES_PER_LOOK = 2.0
_URGENT_K = 20.0
_SHOWN_DAYS = 365
_DEFECTS: dict[Defect, str] = {
    "impossible": f"has read outside {POSSIBLE_C[0]:g} to {POSSIBLE_C[1]:g} °C",
    "stuck": "has shown one value, whatever the load,",
    "cold": "has read far below the air",
    "silent": "has given no reading, while the others have,",
    "apart": "has been further from its twins than heat can explain",
}


@dataclass(frozen=True)
class _Hot:
    """One temperature of one asset."""

    at: tuple[int, int]
    since: date
    rise_k: float
    expected_c: FloatArray
    clear: bool = True
    from_the_start: bool = False


def _component(signal: str) -> str:
    return heated_component(signal) or WHOLE_ASSET


def _named(signal: str) -> str:
    """`generator_temperature_bearing_2_c` reads as "generator bearing 2"."""
    return words(re.sub(r"_temperature|_c$", "", signal))


def _work(context: StageContext, heat: HeatDays) -> Work:
    done = context.records.incidents().filter(
        pl.col("kind").is_in(["replacement", "repair"]),
        pl.col("mode").fill_null(catalogue.MAJOR) == catalogue.MAJOR,
    )
    days = defaultdict(list)
    for asset, component, start in done.select("asset", "component", "start_time").iter_rows():
        days[asset, component].append(local_day(start, context.config.timezone))
    renewed = {a.id: [a.commissioned] for a in context.assets if a.commissioned > heat.days.first}
    components = [_component(signal) for signal in heat.signals]
    return {
        (row, column): dates
        for row, asset in enumerate(heat.assets)
        for column, component in enumerate(components)
        if (dates := days.get((asset, component), []) + renewed.get(asset, []))
    }


def _hot_from_the_start(survey: Survey, heat: HeatDays) -> tuple[list[_Hot], set[str]]:
    """Against assets of the same kind and rating; and the assets that could be judged so."""
    least_k = _FLEET_RISES * survey.context.config.findings.overheating_rise_k
    fleets, hot, judged = defaultdict(list), [], set()
    for asset in survey.context.assets:
        if asset.id in heat.assets:
            fleets[asset.technology, asset.rated_kw].append(heat.assets.index(asset.id))
    twins = twin_groups(heat.signals)
    for rows in fleets.values():
        gap_k, strength = normal_heat.over_fleet(
            heat.measured_c[rows], heat.drivers[rows], heat.hours[rows], twins, least_k
        )
        judged |= {heat.assets[row] for row in np.array(rows)[np.isfinite(gap_k).any(1)]}
        for place, signal in np.argwhere(strength > 0.5).tolist():
            at = rows[place], signal
            if strength[place, signal] >= leniency(survey, "overheating", heat.assets[at[0]]):
                others_c = heat.measured_c[[row for row in rows if row != at[0]], signal]
                expected_c = median(others_c.T)
                since = heat.days.date(
                    onset(heat.measured_c[at] - expected_c, gap_k[place, signal])
                )
                rise_k = float(gap_k[place, signal])
                hot.append(_Hot(at, since, rise_k, expected_c, from_the_start=True))
    return hot, judged


def _thermometer(
    heat: HeatDays, verdict: Verdict, broken: dict[tuple[int, int], tuple[Defect, int]]
) -> Finding:
    """Of the broken thermometers of one component."""
    at, (defect, since) = min(broken.items(), key=lambda item: item[1][1])
    asset, name = heat.assets[at[0]], _named(heat.signals[at[1]])
    more = listed(_named(heat.signals[signal]) for _, signal in broken if signal != at[1])
    lines = {"Measured": heat.measured_c[at], "Expected": verdict.expected_c[at]}
    return sensor_finding(
        asset,
        "thermometer",
        heat.days.date(since),
        component=_component(heat.signals[at[1]]),
        title=f"{name} thermometer is broken",
        text=f"The {name} thermometer of {asset} {_DEFECTS[defect]} since {heat.days.date(since)}. "
        + (f"Also broken: {more}. " if more else "")
        + "Check the sensor and its wiring; until then, real heat there would go unseen.",
        evidence=f"its readings while {asset} ran",
        chart=daily_chart(f"{name.capitalize()} temperature", "°C", heat.days, since, lines),
        severity=len(broken),
    )


def _stakes(context: StageContext, mode: FailureMode, mean_kw: float) -> tuple[float, float]:
    """What a failure costs beyond a planned renewal, and what it costs to look."""
    prices, jobs = context.prices, mode.jobs()

    def cost(job: Job) -> float:
        lost_kwh = job.downtime_hours * mean_kw * mode.output_share
        return prices.attended(job) + lost_kwh * prices.per_kwh

    return max(cost(jobs.corrective) - cost(jobs.preventive), 0), cost(jobs.inspection)


def _evidence(heat: HeatDays, verdict: Verdict, lead: _Hot) -> str:
    peers = int(np.isfinite(heat.measured_c[:, lead.at[1]]).any(-1).sum()) - 1
    if lead.from_the_start:
        return f"its temperature against {counted(peers, 'peer')} at the same load"
    twins = ["its twin sensors"] * bool(verdict.twin_rise_k[lead.at] > lead.rise_k / 2)
    witnesses = ["its own past", *twins, *[counted(peers, "peer")] * bool(peers)]
    return f"its temperature against {listed(witnesses)}"


def _overheating(
    context: StageContext, heat: HeatDays, verdict: Verdict, asset: Asset, hot: list[_Hot]
) -> Finding:
    """Of one component, or of the whole asset where `hot` spans several."""
    lead = max(hot, key=lambda each: (each.clear, each.rise_k))
    since, name = min(each.since for each in hot), _named(heat.signals[lead.at[1]])
    components = sorted({_component(heat.signals[each.at[1]]) for each in hot})
    whole = len(components) > 1
    factor = min(2 ** (lead.rise_k / _DOUBLING_K), _MOST_RISK)
    hours = heat.hours[lead.at[0]]
    mean_kw = asset.rated_kw * float(np.nanmean(heat.drivers[lead.at[0], :, 0] * hours)) / 24
    mode = FailureMode(
        context.config,
        asset.technology,
        _component(heat.signals[lead.at[1]]),
        catalogue.MAJOR,
        asset.rated_kw,
    )
    stake, look = _stakes(context, mode, mean_kw)
    failures_per_year = max(mode.entry.rate.per_year, _LEAST_FAILURES_PER_YEAR)
    if mode.law_is_given:
        mean_life_days = mode.law.scale_days * math.gamma(1 + 1 / mode.law.shape)
        failures_per_year = DAYS_PER_YEAR / mean_life_days
    # Of a housing, or of a bearing that no header places, the price is a mere guess.
    known = mode.component in catalogue.COMPONENTS[asset.technology] or not mode.jobs().assumed
    normal = "like assets" if lead.from_the_start else "it should"
    rise = f"{lead.rise_k:.0f} K hotter" if lead.clear else f"{lead.rise_k:.1f} K warmer"
    text = (
        f"The {name} of {asset.id} runs {rise} than {normal} at the same load "
        f"and weather, since {since}. "
    )
    if not lead.clear:
        text += (
            "A sound part can do that for a while, so it is only watched. It calls for an "
            f"inspection if the rise reaches {verdict.clear_k[lead.at]:.1f} K."
        )
    elif whole:
        text += (
            f"Nearly all of its parts are hot ({listed(map(words, components))}), so check the "
            "ventilation that they share, and the thermometer of the air."
        )
    else:
        more = listed(_named(heat.signals[each.at[1]]) for each in hot if each is not lead)
        text += (f"Also hot: {more}. " if more else "") + (
            f"Check its cooling and condition. A failure would cost about "
            f"{money(stake, context.config.currency)} more than a planned renewal."
        )
    lines = {"Measured": heat.measured_c[lead.at], "Expected": lead.expected_c}
    heated = "hot" if lead.clear else "warm"
    watched = Finding(
        kind="overheating",
        asset=asset.id,
        component=WHOLE_ASSET if whole else components[0],
        since=since,
        title=f"runs {heated} throughout" if whole else f"{words(components[0])} runs {heated}",
        text=text,
        evidence=_evidence(heat, verdict, lead),
        severity=round(lead.rise_k, 1),
        chart=daily_chart(
            f"{name.capitalize()} temperature", "°C", heat.days, heat.days.index(since), lines
        ),
    )
    if not lead.clear:  # Nor does it raise the risk, which could order a renewal.
        return watched
    remedy = Remedy(
        crew_hours=mode.jobs().inspection.crew_hours,
        parts_cost=mode.jobs().inspection.parts_cost,
        # The heat may be the sign of a defect, which the yearly cost does not count.
        needs_person=whole or (known and stake >= _STAKES_PER_LOOK * look),
        urgent=lead.rise_k >= _URGENT_K,
    )
    cost = significant((factor - 1) * failures_per_year * stake)
    return watched.model_copy(
        update={"cost_per_year": cost, "risk_factor": round(factor, 2), "remedy": remedy}
    )


def _causes(heat: HeatDays, asset: Asset, hot: list[_Hot]) -> list[list[_Hot]]:
    """One asset's hot temperatures, in groups that each give one finding."""
    by_component = defaultdict(list)
    for each in hot:
        by_component[_component(heat.signals[each.at[1]])].append(each)
    measured = np.isfinite(heat.measured_c[hot[0].at[0], :, -normal_heat.UNLEARNED_DAYS :]).any(-1)
    components = {_component(heat.signals[signal]) for signal in np.flatnonzero(measured)}
    if len(by_component) >= max(3, 0.75 * len(components)):
        return [hot]
    # A hot machine warms its housing, such as the nacelle.
    machines = [name for name in by_component if name in catalogue.COMPONENTS[asset.technology]]
    if any(each.clear for name in machines for each in by_component[name]):
        return [by_component[name] for name in sorted(machines)]
    clear = {name for name, own in by_component.items() if any(each.clear for each in own)}
    return [by_component[name] for name in sorted(clear.union(machines) or by_component)]


def _shown(heat: HeatDays, expected_c: FloatArray) -> pl.DataFrame:
    start = max(heat.days.count - _SHOWN_DAYS, 0)
    measured_c, expected_c = heat.measured_c[..., start:], expected_c[..., start:]
    at = np.nonzero(np.isfinite(measured_c))
    return pl.DataFrame(
        {
            "asset": pl.Series(heat.assets).gather(at[0]),
            "signal": pl.Series(heat.signals).gather(at[1]),
            "component": pl.Series(map(_component, heat.signals)).gather(at[1]),
            "day": np.datetime64(heat.days.date(start)) + at[2],
            "measured_c": measured_c[at].round(1),
            "expected_c": pl.Series(expected_c[at].round(1), nan_to_null=True),
        }
    )


def _examine(survey: Survey, recorded: HeatDays) -> set[str]:
    """Adds the findings, and gives the assets that could be judged."""
    context, carry_over = survey.context, survey.carry_over
    broken = broken_thermometers(recorded)
    heat = replace(recorded, measured_c=recorded.measured_c.copy())
    for at, (_, since) in broken.items():
        heat.measured_c[at][since:] = np.nan
    # With neither the air's temperature nor peers, a heat wave would look like a fault.
    running = np.isfinite(heat.hours)
    np.copyto(heat.measured_c, np.nan, where=(np.isnan(heat.air_c) & (running.sum(0) < 3))[:, None])
    kept = carry_over.recall(SPELLS_ARTIFACT, Spells.model_validate_json, "record of hot spells")
    least_k = context.config.findings.overheating_rise_k
    verdict, spells = follow(heat, kept or Spells(), _work(context, heat), least_k)
    carry_over.keep(SPELLS_ARTIFACT, spells)
    carry_over.keep(TEMPERATURES_ARTIFACT, _shown(recorded, verdict.expected_c))
    for phases in (group for group in twin_groups(heat.signals) if len(group) >= 3):
        for row, place in np.argwhere(np.abs(verdict.twin_rise_k[:, phases]) > _APART_K).tolist():
            at = row, phases[place]
            if (np.abs(verdict.rise_k[row, phases]) < least_k).sum() == len(phases) - 1:
                since = onset(heat.measured_c[at] - verdict.expected_c[at], verdict.rise_k[at])
                broken.setdefault(at, ("apart", since))
    always, judged = _hot_from_the_start(survey, heat)
    hot = {each.at: each for each in always}
    for spell in spells.standing:
        at = heat.assets.index(spell.asset), heat.signals.index(spell.signal)
        if np.isfinite(verdict.strength[at]) and (spell.clear or at not in hot):
            rise_k = float(verdict.rise_k[at])
            hot[at] = _Hot(at, spell.since, rise_k, verdict.expected_c[at], spell.clear)
    for asset in (asset for asset in context.assets if asset.id in heat.assets):
        row = heat.assets.index(asset.id)
        if own := [each for at, each in sorted(hot.items()) if at[0] == row and at not in broken]:
            for group in _causes(heat, asset, own):
                survey.findings.append(_overheating(context, heat, verdict, asset, group))
        faulty = {at: _component(heat.signals[at[1]]) for at in sorted(broken) if at[0] == row}
        for component in sorted(set(faulty.values())):
            together = {at: broken[at] for at in faulty if faulty[at] == component}
            survey.findings.append(_thermometer(recorded, verdict, together))
        if np.isfinite(verdict.strength[row]).any():
            judged.add(asset.id)
    return judged


def detect(survey: Survey) -> None:
    heat, assets = heat_days(survey), survey.context.assets
    judged = _examine(survey, heat) if heat else set()
    lacking = "component temperatures"
    if heat and set(heat.assets) & {asset.id for asset in assets} - judged:
        aired = np.isfinite(heat.air_c).any() or len(heat.assets) >= 3
        lacking = "ten weeks of running with temperatures" if aired else "the air's temperature"
    survey.checked("overheating", "components that run hot", len(judged), lacking)
    if any(finding.kind == "overheating" and finding.remedy for finding in survey.findings):
        text = (
            f"Every {_DOUBLING_K:g} K of excess heat is taken to double a part's rate of failure. "
            "Its yearly cost is those added failures, at what a failure costs beyond a planned "
            f"renewal. Rates (at least {_LEAST_FAILURES_PER_YEAR:g} a year) and prices are the "
            "catalogue's, unless `components` gives others."
        )
        survey.assumptions.append(Note(code="heat_doubles_risk", text=text, setting="components"))
