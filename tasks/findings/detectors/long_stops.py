"""A logged stop that has lasted far longer than that alarm's stops usually do."""

from dataclasses import dataclass
from statistics import median

import polars as pl

from schemas.plan.findings import Finding, Remedy
from schemas.wording import counted, some
from tasks.findings.alarm_log import DAY, Alarm, AlarmLog, begun_together, duration
from tasks.findings.survey import Survey
from tasks.findings.work_log import open_failure
from tasks.plant.calendar import start_of_day_utc

_LEAST_EARLIER_STOPS = 3
# With no usual length to go by, a stop must last this many times `long_stop_hours`.
_FIRST_TIME_FACTOR = 2
_MEANT = {
    "service": "It was stopped for work; see that it was not forgotten.",
    "requested": "It was stopped on request; see that it was not forgotten.",
    "curtailment": "The grid operator ordered it.",
    "weather": "The weather is the cause, so no work is ordered.",
}
_KINDS = {"weather": "weather", "curtailment": "curtailed"}


@dataclass(frozen=True)
class _LongStop:
    stop: Alarm
    earlier_hours: list[float]
    """Of the site's earlier stops with this alarm."""

    @property
    def usual(self) -> str:
        if len(self.earlier_hours) < _LEAST_EARLIER_STOPS:
            return ""
        return f" That stop usually lasts {duration(median(self.earlier_hours))}."


def detect(survey: Survey) -> None:
    log = AlarmLog(survey)
    log.check("stopped", "logged stops that last far longer than usual", ["stop"])
    standing = [s for s in log.where(pl.col("level") == "stop", pl.col("is_open")) if log.stands(s)]
    # Of the stops that overlap on one asset, the first is the cause.
    first = {stop.asset: stop for stop in reversed(standing) if _is_long(log, stop)}
    for asset in log.assets:
        for finding in survey.found(asset, "stopped"):
            _name_cause(log, finding, first.pop(asset, None))
    for together in begun_together(standing):
        if not (stops := [stop for stop in together if first.get(stop.asset) == stop]):
            continue
        lead = stops[0]
        known = [found for stop in stops if (found := log.stop_of(stop.asset))]
        known += survey.found(None, _KINDS[lead.cause]) if lead.cause in _KINDS else []
        if known:
            log.name_cause(known[0], f"The log of {lead.asset} gives {lead.name}.")
        elif not log.is_shared(stop.asset for stop in together):
            survey.findings += [_of_asset(log, _measured(log, stop)) for stop in stops]
        elif not any(log.stop_of(stop.asset) for stop in together):
            survey.findings.append(_of_site(log, together))
        survey.idle.update(stop.asset for stop in stops)


def _measured(log: AlarmLog, stop: Alarm) -> _LongStop:
    earlier = log.frame.filter(pl.col("end") <= stop.start, key=stop.key, is_open=False)
    hours = (earlier["end"] - earlier["start"]).dt.total_seconds() / 3600
    return _LongStop(stop, hours.to_list())


def _is_long(log: AlarmLog, stop: Alarm) -> bool:
    settings = log.survey.context.config.findings
    if stop.hours < settings.long_stop_hours:
        return False
    earlier = _measured(log, stop).earlier_hours
    if len(earlier) < _LEAST_EARLIER_STOPS:
        return stop.hours >= _FIRST_TIME_FACTOR * settings.long_stop_hours
    # A fault that always takes days to mend is a stop all the same.
    is_fault = stop.cause == "fault" and stop.hours >= settings.standing_alarm_days * 24
    return is_fault or stop.hours >= settings.long_stop_factor * median(earlier)


def _name_cause(log: AlarmLog, finding: Finding, stop: Alarm | None) -> None:
    """SCADA found the stop. Its cause is what people logged, the stop that stands, or a fault."""
    since = start_of_day_utc(finding.since - DAY, log.survey.context.config.timezone)
    if open_failure(log.survey.context, log.assets[finding.asset or ""], finding.since):
        return
    if stop is not None:
        usual = _measured(log, stop).usual
        log.name_cause(finding, f"The log gives {stop.name}.{usual}", stop.part)
        return
    own = log.where(
        pl.col("asset") == finding.asset, pl.col("level") == "stop", pl.col("end") > since
    )
    if likely := [each for each in own if log.stands(each)][:1] or [
        each for each in own if each.cause == "fault"
    ]:
        last = likely[-1]
        log.name_cause(finding, f"The log gives {last.name} on {log.day(last.start)}.", last.part)


def _of_asset(log: AlarmLog, long: _LongStop) -> Finding:
    stop = long.stop
    advice = _MEANT.get(stop.cause or "")
    if stop.cause == "grid" and len(log.assets) == 1:
        advice = "The grid is the cause, so no work is ordered."
    lost_kwh = log.lost_kwh([stop])
    # What was meant, or passes by itself, costs what it has lost and not a year's output.
    yearly_kwh = lost_kwh if advice else log.yearly_kwh(stop.asset)
    text = f"{stop.asset} has stood still for {duration(stop.hours)} with {stop.name}.{long.usual}"
    finding = Finding(
        kind=_KINDS.get(stop.cause or "", "stopped"),
        asset=stop.asset,
        since=log.day(stop.start),
        title=f"stopped: {stop.label}",
        text=f"{text} {advice or 'The yearly cost is that of leaving it stopped.'}",
        evidence=f"its log, against {counted(len(long.earlier_hours), 'earlier stop')} like it",
        lost_kwh=lost_kwh,
        cost_per_year=log.survey.worth(yearly_kwh),
        remedy=None if advice else Remedy(needs_person=True, urgent=True),
        chart=log.hours_chart(f"{stop.asset}: stopped by {stop.name}", [stop]),
    )
    return finding.model_copy(update={"component": log.lasting_component(finding, stop.part)})


def _of_site(log: AlarmLog, stops: list[Alarm]) -> Finding:
    """One cause for all, which lies outside any one of them."""
    first, assets = stops[0], sorted({stop.asset for stop in stops})
    is_own = first.cause == "fault"
    lost_kwh = log.lost_kwh(stops)
    yearly_kwh = sum(map(log.yearly_kwh, assets)) if is_own else lost_kwh
    advice = "Look at what they share." if is_own else "No work on them is ordered."
    return Finding(
        kind=_KINDS.get(first.cause or "", "stopped"),
        asset=None,
        subject=first.key,
        since=log.day(first.start),
        title=f"{counted(len(assets), 'asset')} stopped: {first.label}",
        text=f"{some(assets)} stopped together with {first.name}, and have stood still for "
        f"{duration(first.hours)}. {advice}",
        evidence="their logs",
        lost_kwh=lost_kwh,
        cost_per_year=log.survey.worth(yearly_kwh),
        severity=len(assets),
        remedy=Remedy(needs_person=True, urgent=True) if is_own else None,
        chart=log.hours_chart(f"{first.asset}: stopped by {first.name}", [first]),
    )
