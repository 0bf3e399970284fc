"""A fault that stops an asset again and again."""

from collections import Counter, defaultdict
from dataclasses import replace
from datetime import date, timedelta
from statistics import median

import polars as pl

from schemas.base import DAYS_PER_YEAR
from schemas.plan.charts import Chart, Series, stamp
from schemas.plan.findings import Finding, Remedy
from schemas.wording import counted, some
from tasks.findings.alarm_log import DAY, HOUR, Alarm, AlarmLog, begun_together, duration
from tasks.findings.survey import Survey
from tasks.ingest.events.vocabulary import REQUESTED, fold
from tasks.plant.catalogue import TRIP
from tasks.plant.modes import FailureMode

_CASCADE = timedelta(minutes=10)
# Most runs of a fault die down, so the loss of a short run is spread over at least this long.
_SHORTEST_RUN_DAYS = 90
# Whatever it costs, a fault needs a person if it comes this much oftener and is no mere blink.
_PERSISTENT_FACTOR, _BLINK_HOURS = 2, 5 / 60


def detect(survey: Survey) -> None:
    log = AlarmLog(survey)
    log.check("recurring_alarm", "faults that keep coming back", ["stop"])
    least_days = survey.context.config.findings.recurring_alarm_days
    runs: dict[str, dict[str, list[Alarm]]] = defaultdict(lambda: defaultdict(list))
    for stop in _own_faults(log):
        runs[stop.key][stop.asset].append(stop)
    by_part: dict[tuple[str, str], list[list[Alarm]]] = defaultdict(list)
    for key, by_asset in sorted(runs.items()):
        frequent = {
            asset: run
            for asset, run in sorted(by_asset.items())
            if len(_recent_days(log, run)) >= least_days and run[-1].end > log.fresh_since
        }
        if log.is_shared(frequent):
            # What all have is the site's; an asset that has it far oftener has a fault of its own.
            usual = median(len(_recent_days(log, run)) for run in frequent.values())
            apart = {
                asset: run
                for asset, run in frequent.items()
                if len(_recent_days(log, run)) > _PERSISTENT_FACTOR * usual
            }
            survey.findings.append(
                _of_site(log, [r for a, r in frequent.items() if a not in apart])
            )
            frequent = apart
        for asset, run in frequent.items():
            by_part[asset, run[0].part or key].append(run)
    for (asset, _), alike in sorted(by_part.items()):
        alike.sort(key=len, reverse=True)
        if trips := survey.found(asset, "trips"):
            log.name_cause(trips[0], _came(log, alike[0]), alike[0][0].part)
        elif stopped := survey.found(asset, "stopped"):
            days = len(_recent_days(log, alike[0]))
            log.name_cause(stopped[0], f"It has logged faults on {days} days lately.")
        else:
            survey.findings.append(_of_asset(log, alike))


def _own_faults(log: AlarmLog) -> list[Alarm]:
    """Of the last year. Left out: what another stop set off, and what struck many at once."""
    cause = pl.col("cause")
    stops = log.frame.filter(
        pl.col("level") == "stop",
        cause.ne_missing("standby"),
        pl.col("start") > log.until - DAYS_PER_YEAR * DAY,
    )
    busy_until = pl.col("end").cum_max().shift().over("asset")
    is_first = (pl.col("start") > busy_until + _CASCADE).fill_null(True)
    faults = [Alarm(*row) for row in stops.filter(is_first, cause == "fault").iter_rows()]
    own = [
        stop
        for group in begun_together(faults)
        if not log.is_shared(stop.asset for stop in group)
        for stop in group
        if not REQUESTED.search(fold(stop.message)) and not _is_sleep(log, stop)
    ]
    return sorted(own, key=lambda stop: stop.start)


def _is_sleep(log: AlarmLog, stop: Alarm) -> bool:
    """Some inverters log the night as a fault, such as too low a DC voltage."""
    overnight = log.day(stop.end) > log.day(stop.start)
    return overnight and not log.awake_hours(stop.asset, stop.start, stop.end)


def _recent(log: AlarmLog, run: list[Alarm]) -> list[Alarm]:
    within = log.survey.context.config.findings.recurring_alarm_within_days * DAY
    return [stop for stop in run if stop.start >= log.until - within]


def _recent_days(log: AlarmLog, run: list[Alarm]) -> set[date]:
    """Days are counted, since an alarm that flickers for an hour is one fault."""
    return {log.day(stop.start) for stop in _recent(log, run)}


def _unbroken(log: AlarmLog, run: list[Alarm]) -> list[Alarm]:
    """The stops since it last stayed away for a whole period."""
    within = log.survey.context.config.findings.recurring_alarm_within_days * DAY
    breaks = [n for n in range(1, len(run)) if run[n].start - run[n - 1].start > within]
    return run[max(breaks, default=0) :]


def _came(log: AlarmLog, run: list[Alarm]) -> str:
    within = log.survey.context.config.findings.recurring_alarm_within_days
    return (
        f"{run[0].asset} has stopped with {run[-1].name} {counted(len(_recent(log, run)), 'time')},"
        f" on {len(_recent_days(log, run))} of the last {within} days."
    )


def _with_length(log: AlarmLog, stop: Alarm) -> Alarm:
    """Where the log gives no end, a stop lasts as long as a trip of that component is set to."""
    if stop.hours or not stop.is_open:
        return stop
    config, asset = log.survey.context.config, log.assets[stop.asset]
    trip = FailureMode(config, asset.technology, stop.component, TRIP, asset.rated_kw)
    log.assume(
        "trip_length_assumed",
        "A logged stop without an end is taken to last as long as a trip in `[components]`.",
        "components",
    )
    return replace(stop, end=stop.start + trip.jobs().corrective.downtime_hours * HOUR)


def _losses(log: AlarmLog, stops: list[Alarm]) -> tuple[float, float]:
    """The energy lost so far, and the cost of a year at that rate."""
    lost_kwh = log.lost_kwh(_with_length(log, stop) for stop in stops)
    days = max((log.until - stops[0].start) / DAY, _SHORTEST_RUN_DAYS)
    log.assume(
        "recurring_alarm_rate",
        "A fault that keeps coming back is taken to go on losing energy at its rate so far, "
        f"spread over at least {_SHORTEST_RUN_DAYS} days, since most such runs die down.",
    )
    return lost_kwh, log.survey.worth(lost_kwh * DAYS_PER_YEAR / days)


def _merged(log: AlarmLog, runs: list[list[Alarm]]) -> list[Alarm]:
    return sorted((stop for run in runs for stop in _unbroken(log, run)), key=lambda s: s.start)


def _chart(log: AlarmLog, stops: list[Alarm], title: str) -> Chart:
    days, counts = log.chart_days(stops), Counter(log.day(stop.start) for stop in stops)
    series = Series(name="Stops a day", style="bars", values=[counts[day] for day in days])
    return Chart(title=title, x=[stamp(day) for day in days], unit="stops", series=[series])


def _of_asset(log: AlarmLog, runs: list[list[Alarm]]) -> Finding:
    """`runs` are those of one component, the most frequent first."""
    stops, last = _merged(log, runs), runs[0][-1]
    lost_kwh, cost_per_year = _losses(log, stops)
    days = len(_recent_days(log, stops))
    usual_hours = median(_with_length(log, stop).hours for stop in stops)
    least_days = log.survey.context.config.findings.recurring_alarm_days
    is_persistent = days >= _PERSISTENT_FACTOR * least_days and usual_hours >= _BLINK_HOURS
    text = " ".join(_came(log, run) for run in runs[:2])
    if not all(stop.is_open for stop in stops):
        text += f" A stop usually lasts {duration(usual_hours)}."
    return Finding(
        kind="recurring_alarm",
        asset=last.asset,
        component=last.part,
        subject="" if last.part else last.key,
        since=log.day(stops[0].start),
        title=f"recurring fault: {last.label}",
        text=text,
        evidence="its controller's log",
        lost_kwh=lost_kwh,
        cost_per_year=cost_per_year,
        severity=days,
        remedy=Remedy(needs_person=is_persistent),
        chart=_chart(log, stops, f"{last.asset}: {last.name}"),
    )


def _of_site(log: AlarmLog, runs: list[list[Alarm]]) -> Finding:
    stops = _merged(log, runs)
    lost_kwh, cost_per_year = _losses(log, stops)
    last = stops[-1]
    return Finding(
        kind="recurring_alarm",
        asset=None,
        subject=last.key,
        since=log.day(stops[0].start),
        title=f"recurring fault on {len(runs)} assets: {last.label}",
        text=f"{some(run[0].asset for run in runs)} all keep stopping with {last.name}. That "
        "points to the site or the type, and not to one of them, so no work on them is ordered.",
        evidence="their controllers' logs",
        lost_kwh=lost_kwh,
        cost_per_year=cost_per_year,
        severity=len(runs),
        chart=_chart(log, stops, last.name),
    )
