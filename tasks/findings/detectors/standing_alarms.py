"""A warning that has stood for days while the asset runs on."""

from collections import defaultdict
from dataclasses import replace
from functools import partial
from math import fsum

import polars as pl

from schemas.plan.findings import Finding, Remedy
from schemas.wording import listed, some
from tasks.findings.alarm_log import TOGETHER, Alarm, AlarmLog, begun_together, duration
from tasks.findings.survey import Survey
from tasks.plant.catalogue import MINOR
from tasks.plant.modes import FailureMode

# An alarm that clears and is back within this time never went, if it is on for most of the time.
_BRIDGED_HOURS = 6
_LEAST_ON_SHARE = 0.8
_IS_OWN_WARNING = (pl.col("level") != "stop") & (pl.col("cause").fill_null("fault") == "fault")


def detect(survey: Survey) -> None:
    log = AlarmLog(survey)
    log.check("standing_alarm", "warnings that stand for days", ["warning", "limit"])
    least_hours = 24 * survey.context.config.findings.standing_alarm_days
    by_asset: dict[str, list[Alarm]] = defaultdict(list)
    for spells in begun_together(_standing(log)):
        old = [spell for spell in spells if spell.hours >= least_hours]
        if old and log.is_shared(spell.asset for spell in spells):
            survey.findings.append(_of_site(log, spells))
        else:
            for spell in old:
                by_asset[spell.asset].append(spell)
    for _, spells in sorted(by_asset.items()):
        for group in _of_one_cause(spells):
            if known := _same_cause(log, group[0]):
                log.name_cause(known, _stood(log, group))
            else:
                survey.findings.append(_of_asset(log, group))


def _standing(log: AlarmLog) -> list[Alarm]:
    """Each alarm that stands, as one spell from when it first came."""
    is_recent = (pl.col("end") > log.fresh_since).any().over("asset", "key")
    rows: dict[tuple[str, str], list[Alarm]] = defaultdict(list)
    for alarm in log.where(_IS_OWN_WARNING, is_recent, pl.col("end") > pl.col("start")):
        rows[alarm.asset, alarm.key].append(alarm)
    spells = []
    for *earlier, last in rows.values():
        chain, hours = [last], partial(log.awake_hours, last.asset)
        while earlier and hours(earlier[-1].end, chain[-1].start) <= _BRIDGED_HOURS:
            chain.append(earlier.pop())
        is_between_rows = len(chain) > 1 and hours(last.end, log.until) <= _BRIDGED_HOURS
        if not (log.stands(last) or is_between_rows):
            continue
        # What flickered before it settled is no part of the spell.
        on_hours, start = 0.0, last.start
        for alarm in chain:
            on_hours += hours(alarm.start, alarm.end)
            if on_hours < _LEAST_ON_SHARE * hours(alarm.start, last.end):
                break
            start = alarm.start
        spells.append(replace(last, start=start))
    return spells


def _of_one_cause(spells: list[Alarm]) -> list[list[Alarm]]:
    """Those of one asset that began together or name one component, the oldest first."""
    groups: list[list[Alarm]] = []
    for spell in sorted(spells, key=lambda each: (each.start, each.part is None, each.key)):
        for group in groups:
            if any(
                spell.start - other.start <= TOGETHER or (spell.part and spell.part == other.part)
                for other in group
            ):
                group.append(spell)
                break
        else:
            groups.append([spell])
    return groups


def _same_cause(log: AlarmLog, spell: Alarm) -> Finding | None:
    """A stop sets off warnings, a limit shows as weakness, and a hot part has its alarm."""
    began = log.day(spell.start + TOGETHER)
    if (stop := log.stop_of(spell.asset)) and stop.since <= began:
        return stop
    others = log.survey.found(spell.asset, "weak") if spell.level == "limit" else []
    others += [f for f in log.survey.found(spell.asset, "overheating") if f.component == spell.part]
    return next((finding for finding in others if finding.remedy), None)


def _stood(log: AlarmLog, group: list[Alarm]) -> str:
    first, *others = group
    text = f"{first.name} has stood on {first.asset} for {duration(first.hours)}"
    if log.awake_hours(first.asset, first.end, log.until) > _BRIDGED_HOURS:
        text += f", up to the log's end on {log.day(first.end)}"
    beside = f", with {listed((other.name for other in others), most=2)}" if others else ""
    return f"{text[0].upper()}{text[1:]}{beside}."


def _failure_cost(log: AlarmLog, spell: Alarm) -> float:
    """Of the minor failure that the warning may end in."""
    context, asset = log.survey.context, log.assets[spell.asset]
    mode = FailureMode(context.config, asset.technology, spell.component, MINOR, asset.rated_kw)
    job, prices = mode.jobs().corrective, context.prices
    lost_kwh = job.downtime_hours * mode.output_share * log.mean_kw(asset.id)
    return prices.attended(job) + lost_kwh * prices.per_kwh


def _yearly_cost(log: AlarmLog, spells: list[Alarm]) -> float:
    chance = log.survey.context.config.findings.standing_alarm_failure_fraction
    log.assume(
        "standing_alarm_risk",
        f"A warning that is left standing is taken to end in a minor failure within a year "
        f"{chance:.0%} of the time; set `findings.standing_alarm_failure_fraction`.",
        "findings.standing_alarm_failure_fraction",
    )
    return round(chance * fsum(_failure_cost(log, spell) for spell in spells), 2)


def _of_asset(log: AlarmLog, group: list[Alarm]) -> Finding:
    first = group[0]
    component = next((spell.part for spell in group if spell.part), None)
    effect = "It limits the output" if first.level == "limit" else "It has not stopped the asset"
    return Finding(
        kind="standing_alarm",
        asset=first.asset,
        component=component,
        subject="" if component else first.key,
        since=log.day(first.start),
        title=f"standing warning: {first.label}",
        text=f"{_stood(log, group)} {effect}; its cost is an assumed risk of failure.",
        evidence="its controller's log",
        cost_per_year=_yearly_cost(log, [replace(first, component=component or first.component)]),
        severity=len(group),
        remedy=Remedy(needs_person=True),
        chart=log.hours_chart(f"{first.asset}: {first.name}", [first]),
    )


def _of_site(log: AlarmLog, spells: list[Alarm]) -> Finding:
    first = spells[0]
    return Finding(
        kind="standing_alarm",
        asset=None,
        subject=first.key,
        since=log.day(first.start),
        title=f"standing warning on {len(spells)} assets: {first.label}",
        text=f"{some(sorted(spell.asset for spell in spells))} have all shown {first.name} for "
        f"{duration(first.hours)}. It came on them together, so look at what they share, such as "
        "a setting or the network. No work on them is ordered.",
        evidence="their controllers' logs",
        severity=len(spells),
        chart=log.hours_chart(f"{first.asset}: {first.name}", [first]),
    )
