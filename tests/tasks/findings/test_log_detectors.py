"""From a controller's log to findings, with the truth written into the log."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from schemas.plan.findings import Finding, Remedy
from schemas.plan.power import Forecast, ForecastDay, PowerResult
from tasks.findings.detectors import long_stops, recurring_alarms, standing_alarms
from tasks.findings.survey import Survey
from tests.support import codes, stage_context
from tests.tasks.ingest.events.support import CANONICAL, STATUS, Site
from warehouse.records import SiteRecords

START = datetime(2020, 1, 1)
TODAY = 60
MEAN_KW, PRICE_PER_KWH = 500, 0.1
FILTER = "Warning,1860,Oil filter gear choked,"
TEST = "Stop,710,Battery test,Technical Standby"
FAULT = "Stop,3110,Frequency converter error,Forced outage"
GRID = "Stop,3500,Grid loss,Out of Electrical Specification"
ASSETS = ("A", "B", "C", "D")


def routine(last_day=TODAY):
    """Each asset writes a line a day, and tests its batteries for two minutes a week."""
    rows = [
        (asset, day + 0.9, None, "Informational,1,Fan on,")
        for asset in ASSETS
        for day in range(last_day)
    ]
    return rows + [("D", day, day + 2 / 1440, TEST) for day in range(0, last_day - 7, 7)]


def as_log(rows):
    def stamp(day):
        return "" if day is None else f"{START + timedelta(day, 1):%Y-%m-%d %H:%M}"

    return "\n".join([STATUS, *(f"{a},{stamp(s)},{stamp(e)},{text}" for a, s, e, text in rows)])


@pytest.fixture
def survey_of(tmp_path):
    def run(*files, today=TODAY, earlier=(), idle=(), work=None, kind="wind", **findings):
        settings = {"findings": findings, "economics": {"energy_price_per_mwh": 100}}
        settings["kind"] = kind
        site, as_of = Site(ASSETS, **settings), START.date() + timedelta(today)
        for number, rows in enumerate(files):
            site.load(as_log(rows), f"status{number}.csv")
        if work:
            site.load(f"{CANONICAL},message\n{work}", "work.csv")
        site.refresh(as_of)
        day = ForecastDay(
            date=as_of, source="climatology", kwh_per_kw={kind: 6.0}, working_hours_kwh_per_kw={}
        )
        power = PowerResult(power_models=[], forecast=Forecast(daily=[day]))
        context = stage_context(
            tmp_path, as_of, config=settings, assets=site.assets, results=[power]
        )
        context = replace(context, records=SiteRecords(site.connection, context.until))
        survey = Survey(context, context.carry_over(), power.condition, findings=list(earlier))
        survey.idle.update(idle)
        for detector in (long_stops, recurring_alarms, standing_alarms):
            detector.detect(survey)
        return survey

    return run


def ordered(survey):
    return [(each.kind, each.asset, each.component) for each in survey.findings if each.remedy]


def test_a_warning_that_stands_is_one_finding_from_its_first_day(survey_of):
    rows = [("A", 40, 50, FILTER), ("A", 50.1, None, FILTER)]
    rows += [("A", 40.01, None, "Warning,7,Fan overload,"), ("A", 52, None, "Warning,8,Gear hot,")]
    survey = survey_of(routine() + rows)
    assert ordered(survey) == [("standing_alarm", "A", "gearbox")]
    finding = survey.findings[0]
    assert (finding.since, finding.lost_kwh) == (date(2020, 2, 10), 0)
    assert sum(finding.chart.series[0].values) == pytest.approx(20 * 24)
    assert "standing_alarm_risk" in codes(survey.assumptions)
    assert not ordered(survey_of(routine() + rows, standing_alarm_days=21))
    doubled = survey_of(routine() + rows, standing_alarm_failure_fraction=1).findings[0]
    assert doubled.cost_per_year == pytest.approx(2 * finding.cost_per_year, abs=0.02)


def test_a_stop_far_longer_than_usual_costs_the_assets_output(survey_of):
    rows = [*routine(), ("B", 58, 65, TEST), ("B", 58.01, 65, FILTER)]
    survey = survey_of(rows, standing_alarm_days=1)
    assert ordered(survey) == [("stopped", "B", "pitch")]
    finding = survey.findings[0]
    assert finding.lost_kwh == pytest.approx(48 * MEAN_KW)
    assert finding.cost_per_year == pytest.approx(8760 * MEAN_KW * PRICE_PER_KWH)
    assert "usually lasts 2 minutes" in finding.text
    assert not ordered(survey_of(rows, long_stop_hours=49))
    assert not ordered(survey_of(rows, long_stop_factor=2000))


def test_the_log_names_the_cause_of_a_stop_that_scada_found(survey_of):
    known = Finding(
        kind="stopped",
        asset="B",
        since=date(2020, 2, 28),
        title="stopped",
        text="B stands still.",
        evidence="SCADA",
        remedy=Remedy(),
    )
    survey = survey_of([*routine(), ("B", 58, None, FAULT)], earlier=[known])
    assert ordered(survey) == [("stopped", "B", "converter")]
    assert "Frequency converter error" in survey.findings[0].text
    # What people logged outranks the controller, and the detector of stops has quoted it.
    work = "B,gearbox,failure,2020-02-28,,Broken tooth"
    survey = survey_of([*routine(), ("B", 58, None, FAULT)], work=work, earlier=[known])
    assert survey.findings == [known]


def test_assets_that_scada_found_stopped_together_get_no_finding_each(survey_of):
    known = Finding(
        kind="stopped", asset=None, since=date(2020, 2, 28), title="", text="", evidence=""
    )
    rows = [*routine(), ("A", 58, None, FAULT), ("B", 58, None, TEST)]
    assert len(survey_of(rows).findings) == 2
    assert len(survey_of(rows, earlier=[known], idle="ABC").findings) == 1


def test_a_fault_that_keeps_coming_back_is_one_finding_with_its_cascade(survey_of):
    rows = routine()
    for day in range(35, 59, 3):
        rows += [("C", day, day + 0.125, FAULT)]
        rows += [("C", day + 0.001, day + 0.1, "Stop,9,Safety chain open,Forced outage")]
    survey = survey_of(rows)
    assert ordered(survey) == [("recurring_alarm", "C", "converter")]
    finding = survey.findings[0]
    assert finding.lost_kwh == pytest.approx(8 * 3 * MEAN_KW)
    assert finding.cost_per_year == pytest.approx(finding.lost_kwh * 365.25 / 90 * PRICE_PER_KWH)
    assert finding.remedy.needs_person
    assert not ordered(survey_of(rows, recurring_alarm_days=9))
    assert not ordered(survey_of(rows, recurring_alarm_within_days=10))


def test_an_inverters_night_neither_clears_a_warning_nor_is_a_fault(survey_of):
    by_day = [("A", day + 0.27, day + 0.75, FILTER) for day in range(45, 60)]
    by_night = [("B", day - 0.2, day + 0.25, FAULT) for day in range(45, 60)]
    survey = survey_of(routine() + by_day + by_night, kind="pv")
    assert [each[:2] for each in ordered(survey)] == [("standing_alarm", "A")]
    assert survey.findings[0].since == date(2020, 2, 15)
    survey = survey_of(routine() + by_day + by_night)
    assert [each[:2] for each in ordered(survey)] == [("recurring_alarm", "B")]


HARMLESS = {
    "a warning flickers": [("A", 40 + n / 10, 40.01 + n / 10, FILTER) for n in range(200)],
    "a fault flickers for a day": [("A", 55 + n / 40, 55.001 + n / 40, FAULT) for n in range(30)],
    "a warning has cleared": [("A", 30, 59, FILTER)],
    "all assets warn at once": [(asset, 40, None, FILTER) for asset in ASSETS],
    "the grid is down": [(asset, 57, None, GRID) for asset in ASSETS],
    "all trip together": [(a, day, day + 0.1, FAULT) for a in ASSETS for day in range(40, 59, 2)],
    "it came and went since": [("A", 10, None, FILTER), ("A", 30, 31, FILTER)],
    "that alarm never has an end": [("A", day, None, FILTER) for day in (5, 20, 40)],
    "it has run since": [("A", 30, None, FAULT), ("A", 35, None, "Informational,0,System OK,")],
    "people are at work": [("A", 55, None, "Stop,20,Manual stop,Scheduled Maintenance")],
}


@pytest.mark.parametrize("situation", HARMLESS)
def test_no_false_order(survey_of, situation):
    survey = survey_of(routine() + HARMLESS[situation])
    assert not ordered(survey)
    assert len(survey.findings) <= 1


def test_a_row_left_open_by_an_earlier_export_does_not_stand(survey_of):
    first = [*routine(30), ("A", 28, None, FILTER), ("B", 29.5, None, FAULT)]
    assert not survey_of(first, [row for row in routine() if row[1] >= 30]).findings


def test_a_log_that_ended_long_ago_says_nothing_of_today(survey_of):
    rows = [*routine(30), ("A", 10, None, FILTER), ("B", 25, None, FAULT)]
    survey = survey_of(rows)
    assert not survey.findings
    assert {check.lacking for check in survey.checks} == {"an up-to-date alarm log"}
    assert len(ordered(survey_of(rows, log_stale_days=40))) == 2


@pytest.mark.parametrize("seed", range(3))
def test_a_replay_finds_what_an_export_of_that_night_would_have_given(survey_of, seed):
    random = np.random.default_rng(seed)
    rows = [row for row in routine(120) if random.random() < 0.2]
    for text, count, mean_days in ((FILTER, 12, 20), (FAULT, 60, 0.5), (TEST, 10, 5)):
        for start in random.uniform(0, 120, count):
            end = start + random.exponential(mean_days)
            rows.append((str(random.choice(ASSETS)), start, end, text))
    then = [(a, s, e if e and e <= TODAY else None, t) for a, s, e, t in rows if s < TODAY]
    replay, live = survey_of(rows), survey_of(then)
    assert replay.findings
    assert (replay.findings, replay.checks) == (live.findings, live.checks)
    assert replay.context.records.log_windows().equals(live.context.records.log_windows())
