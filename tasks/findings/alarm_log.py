"""What the detectors that read a controller's log have in common."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from math import ceil, fsum

import polars as pl

from schemas.base import Note
from schemas.plan.charts import MOST_POINTS, Chart, Series, stamp
from schemas.plan.data import Asset
from schemas.plan.findings import Finding
from schemas.plan.power import PowerResult
from tasks.findings.survey import Survey
from tasks.ingest.events.alarms import alarm_key
from tasks.plant.calendar import HOURS_PER_YEAR, local_day, start_of_day_utc
from tasks.plant.catalogue import OTHER

HOUR, DAY = timedelta(hours=1), timedelta(days=1)
TOGETHER = HOUR
"""Alarms that begin this close to each other have one cause."""
_SHARED_BY = 3
_CHART_LEAD_DAYS = 14
_LONGEST_NAME = 80
_BRIGHT_HOURS = 9, 15


@dataclass(frozen=True)
class Alarm:
    asset: str
    component: str
    level: str
    cause: str | None
    key: str
    message: str | None
    start: datetime
    end: datetime
    """Or, if it `is_open`, the last moment at which the log shows it standing."""
    is_open: bool
    lost_kwh: float | None

    @property
    def hours(self) -> float:
        return (self.end - self.start) / HOUR

    @property
    def label(self) -> str:
        return self.message[:_LONGEST_NAME] if self.message else f"alarm {self.key}"

    @property
    def name(self) -> str:
        """As a sentence quotes it."""
        return f'"{self.label}"' if self.message else self.label

    @property
    def part(self) -> str | None:
        return None if self.component == OTHER else self.component


@dataclass
class AlarmLog:
    survey: Survey

    @cached_property
    def assets(self) -> dict[str, Asset]:
        return {asset.id: asset for asset in self.survey.context.assets}

    @cached_property
    def frame(self) -> pl.DataFrame:
        """The fields of `Alarm`, in the order of their start."""
        records = self.survey.context.records
        return (
            records.alarms()
            .filter(pl.col("asset").is_in(list(self.assets)))
            .select(
                "asset",
                pl.col("component").fill_null(OTHER),
                "level",
                "cause",
                key=alarm_key().fill_null(OTHER),
                message="message",
                start="start_time",
                end=pl.coalesce("end_time", "seen_until"),
                is_open=pl.col("end_time").is_null(),
                lost_kwh="lost_kwh",
            )
        )

    @property
    def until(self) -> datetime:
        return self.survey.context.until

    @property
    def fresh_since(self) -> datetime:
        """What the log last showed before this says nothing of today."""
        return self.until - self.survey.context.config.findings.log_stale_days * DAY

    def where(self, *conditions: pl.Expr) -> list[Alarm]:
        return [Alarm(*row) for row in self.frame.filter(*conditions).iter_rows()]

    def stands(self, alarm: Alarm) -> bool:
        return alarm.is_open and alarm.end > max(alarm.start, self.fresh_since)

    def is_shared(self, assets: Iterable[str]) -> bool:
        """So many assets at once point to the grid, the weather or the farm's own controller."""
        return len(set(assets)) >= max(2, min(_SHARED_BY, ceil(len(self.assets) / 2)))

    def day(self, moment: datetime) -> date:
        return local_day(moment, self.survey.context.config.timezone)

    def awake_hours(self, asset: str, start: datetime, end: datetime) -> float:
        """An inverter sleeps at night, so its time passes in the middle of the day, 24 h a day."""
        if self.assets[asset].technology != "pv":
            return (end - start) / HOUR
        zone, (first_hour, last_hour) = self.survey.context.config.timezone, _BRIGHT_HOURS

        def days(moment: datetime) -> float:
            day = self.day(moment)
            hour = (moment - start_of_day_utc(day, zone)) / HOUR
            return day.toordinal() + min(max((hour - first_hour) / (last_hour - first_hour), 0), 1)

        return 24 * (days(end) - days(start))

    def mean_kw(self, asset: str) -> float:
        """Over the coming year, as forecast."""
        own = self.assets[asset]
        days = self.survey.context.result(PowerResult).forecast.daily
        kwh_per_kw = fsum(day.kwh_per_kw.get(own.technology, 0.0) for day in days)
        return own.rated_kw * kwh_per_kw / (24 * len(days)) if days else 0.0

    def yearly_kwh(self, asset: str) -> float:
        return self.mean_kw(asset) * HOURS_PER_YEAR

    def lost_kwh(self, stops: Iterable[Alarm]) -> float:
        """As measured, and else at the asset's mean output."""
        losses = []
        for stop in stops:
            if stop.lost_kwh is None:
                self.assume(
                    "stop_loss_assumed",
                    "Where SCADA does not show what a logged stop lost, it is taken to lose the "
                    "asset's mean output.",
                )
            assumed = stop.hours * self.mean_kw(stop.asset)
            losses.append(assumed if stop.lost_kwh is None else stop.lost_kwh)
        return round(fsum(losses), 1)

    def assume(self, code: str, text: str, setting: str | None = None) -> None:
        if (note := Note(code=code, text=text, setting=setting)) not in self.survey.assumptions:
            self.survey.assumptions.append(note)

    def name_cause(self, finding: Finding, sentence: str, component: str | None = None) -> None:
        """Adds what the log says to another detector's finding, in place of a second one."""
        component = finding.component or self.lasting_component(finding, component)
        changes = {"text": f"{finding.text} {sentence}", "component": component}
        findings = self.survey.findings
        findings[findings.index(finding)] = finding.model_copy(update=changes)

    def lasting_component(self, finding: Finding, component: str | None) -> str | None:
        """The one it had last night, if it stood then: with another it would be ordered anew."""
        stood = self.survey.stood(finding.kind, finding.asset, finding.subject)
        return stood.component if stood and abs(stood.since - finding.since) <= DAY else component

    def stop_of(self, asset: str) -> Finding | None:
        """The finding that it is stopped, alone or with others."""
        own = self.survey.found(asset, "stopped", "silent")
        with_others = self.survey.found(None, "stopped") if asset in self.survey.idle else []
        return next((each for each in own or with_others if each.kind == "stopped"), None)

    def check(self, kind: str, looks_for: str, levels: Sequence[str]) -> None:
        windows = self.survey.context.records.log_windows()
        kept = set(windows.filter(pl.col("end_time") > self.fresh_since)["asset"])
        rows = self.frame.filter(pl.col("level").is_in(levels))
        kept |= set(rows.filter(pl.col("end") > self.fresh_since)["asset"])
        judged = len(kept & set(self.assets)) if rows.height else 0
        lacking = "an up-to-date alarm log" if rows.height else f"a log of {levels[0]}s"
        self.survey.checked(kind, looks_for, judged, lacking)

    def chart_days(self, alarms: Sequence[Alarm]) -> list[date]:
        last = self.day(min(max(alarm.end for alarm in alarms), self.until - HOUR))
        first = self.day(min(alarm.start for alarm in alarms)) - _CHART_LEAD_DAYS * DAY
        count = min((last - first).days + 1, MOST_POINTS)
        return [last - back * DAY for back in reversed(range(count))]

    def hours_chart(self, title: str, alarms: Sequence[Alarm]) -> Chart:
        """How long the alarms, which do not overlap, stood on each day."""
        days, zone = self.chart_days(alarms), self.survey.context.config.timezone
        hours: list[float | None] = []
        for day in days:
            start, end = start_of_day_utc(day, zone), start_of_day_utc(day + DAY, zone)
            overlaps = (min(each.end, end) - max(each.start, start) for each in alarms)
            hours.append(round(fsum(max(overlap / HOUR, 0) for overlap in overlaps), 2))
        series = Series(name="Hours a day", style="bars", values=hours)
        return Chart(title=title, x=[stamp(day) for day in days], unit="h", series=[series])


def begun_together(alarms: Iterable[Alarm]) -> list[list[Alarm]]:
    """The same alarm on several assets at once."""
    groups: list[list[Alarm]] = []
    for alarm in sorted(alarms, key=lambda each: (each.key, each.start, each.asset)):
        first = groups[-1][0] if groups else None
        if first and first.key == alarm.key and alarm.start - first.start <= TOGETHER:
            groups[-1].append(alarm)
        else:
            groups.append([alarm])
    return groups


def duration(hours: float) -> str:
    """From seconds to days, as an alarm lasts."""
    units = ((48, 24, "days"), (2, 1, "hours"), (1 / 30, 1 / 60, "minutes"))
    size, unit = next(((s, u) for least, s, u in units if hours >= least), (1 / 3600, "seconds"))
    return f"{hours / size:,.0f} {unit}"
