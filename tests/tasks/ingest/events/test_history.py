from datetime import date, datetime, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.decisions import Decision
from schemas.plan.orders import WorkOrder
from tasks.ingest.events import history
from tests.tasks.ingest.events.support import CANONICAL, STATUS, Site
from warehouse import events as store

YEAR_2020 = ["Time zone: UTC", "Time interval: 2020-01-01 00:00:00 - 2021-01-01 00:00:00"]


def completed(day, sequence=1, order_id="a1", action="replace", mode="minor"):
    order = WorkOrder.model_validate(
        dict.fromkeys(["crew_hours", "cost", "expected_saving", "waiting_month_cost"], 1.0)
        | {"id": order_id, "asset": "A", "component": "gearbox", "mode": mode, "action": action}
        | {"date": day, "basis": "fitted", "evidence": "", "reason": "", "status": "approved"}
    )
    at = datetime(2020, 12, 1)
    return Decision(
        sequence=sequence, verdict="complete", order=order, run_id="r", day=day, by="me", at=at
    )


def test_a_site_without_logs_has_no_report():
    site = Site().refresh()
    assert site.report is None
    assert history.is_current(site.connection, site.run_of(date(2030, 1, 1)))


def test_overlapping_files_give_each_event_once_and_the_newer_wins():
    site = Site()
    site.load(
        f"""{CANONICAL},message
        A,gearbox,failure,2020-03-01,2020-03-03,corrected
        A,yaw,failure,2020-04-01,,motor 1
        A,yaw,failure,2020-04-01,,motor 2
        A,yaw,failure,2020-04-01,,motor 2""",
        "2.csv",
    )
    site.load(f"{CANONICAL},message\nA,gearbox,failure,2020-03-01,2020-03-09,typo", "1.csv")
    site.refresh()
    assert site.events["message"].to_list() == ["corrected", "motor 1", "motor 2"]
    assert site.events["end_time"][0] == datetime(2020, 3, 3)
    assert site.report.duplicate_rows == 2
    for file in ("1.csv", "2.csv"):
        store.forget_log(site.connection, file)
    assert not history.is_current(site.connection, site.run_of(date(2021, 1, 1)))
    assert site.refresh().events.is_empty()


def test_a_cascade_of_alarms_and_its_work_order_are_one_incident():
    site = Site()
    site.load(
        f"""{STATUS}
        A,2020-03-01 10:00,2020-03-01 10:10,Stop,1,Tower oscillation,Forced outage
        A,2020-03-01 10:30,2020-03-01 14:00,Stop,2,Low gear oil pressure,Forced outage
        A,2020-03-01 11:00,2020-03-01 12:00,Stop,3,Yaw error,Forced outage
        A,2020-03-09 11:00,2020-03-09 12:00,Stop,3,Yaw error,Forced outage
        B,2020-03-01 11:00,2020-03-01 12:00,Stop,3,Yaw error,Forced outage""",
        "status.csv",
    )
    site.load("asset,start_time,Remarks\nA,2020-03-01,Gearbox pump damaged")
    site.refresh()
    assert site.events.height == 6
    assert site.incidents.select("asset", "component", "source", "end_time").rows() == [
        ("A", "gearbox", "log", datetime(2020, 3, 1, 14)),
        ("B", "yaw", "status", datetime(2020, 3, 1, 12)),
        ("A", "yaw", "status", datetime(2020, 3, 9, 12)),
    ]


def test_a_corrective_replacement_implies_one_failure():
    site = Site()
    site.load(
        """asset,start_time,Remarks
        A,2020-03-01,Generator replaced
        B,2020-03-01,Generator damaged
        B,2020-03-20,Generator replaced
        B,2020-09-20,Planned gearbox exchange"""
    )
    assert site.refresh().incidents.select("asset", "kind").rows() == [
        ("A", "failure"),
        ("A", "replacement"),
        ("B", "failure"),
        ("B", "replacement"),
        ("B", "replacement"),
    ]


def test_time_before_commissioning_is_not_operation():
    site = Site(commissioned=date(2020, 4, 15))
    site.load(
        f"""{CANONICAL}
        A,gearbox,installed,2020-01-10,
        A,gearbox,failure,2020-02-01,2020-02-11
        A,gearbox,failure,2020-06-01,2020-06-02""",
        preamble=YEAR_2020,
    )
    site.refresh()
    assert (site.events.height, site.report.before_commissioning) == (3, 1)
    assert site.incidents["kind"].to_list() == ["installed", "failure"]
    assert set(site.windows["start_time"]) == {datetime(2020, 4, 15)}
    assert site.report.availability[0].stopped_hours == 24


def test_rows_without_an_asset():
    site = Site(kind="pv")
    site.load(f"{CANONICAL}\n,soiling,cleaning,2020-03-01,\n,inverter,failure,2020-04-01,")
    assert site.refresh().incidents.select("asset", "kind").rows() == [
        ("A", "cleaning"),
        ("B", "cleaning"),
    ]
    assert "name no asset" in site.warnings[0]


@settings(max_examples=10)
@given(st.lists(st.tuples(st.integers(-20, 191), st.integers(0, 60), st.booleans()), min_size=1))
def test_availability_matches_a_count_of_hours(stops):
    def hour(count):
        return f"{datetime(2020, 1, 1) + timedelta(hours=count):%Y-%m-%d %H:%M}"

    rows = [
        f"A,part{number},{'external' if external else 'failure'},{hour(at)},{hour(at + hours)}"
        for number, (at, hours, external) in enumerate(stops)
    ]
    site = Site()
    site.load("\n".join([CANONICAL, *rows]), preamble=YEAR_2020)
    own, other = site.refresh(date(2020, 1, 9)).report.availability
    down = sum(any(at <= h < at + hours for at, hours, _ in stops) for h in range(192))
    assert (own.stopped_hours, other.stopped_hours) == (down, 0)
    assert own.time_pct == pytest.approx(100 - down / 1.92, abs=0.006)


def test_failures_without_ends_give_no_availability():
    site = Site()
    site.load(f"{CANONICAL}\nA,gearbox,failure,2020-03-01,")
    assert site.refresh().report.time_availability_pct is None


MONTHLY = [f"A,yaw,failure,2020-{month:02}-01," for month in range(1, 8)]


@pytest.mark.parametrize(
    ("rows", "windows", "as_of", "start", "end"),
    [
        (MONTHLY, [], "2021-01-01", "2020-01-01", "2020-08-01"),
        (["A,yaw,installed,2019-12-01,", *MONTHLY], [], "2021-01-01", "2019-12-01", "2021-01-01"),
        # Ten silent years after a failure a month: the log was given up.
        (["A,yaw,installed,2020-01-01,", *MONTHLY], [], "2031-01-01", "2020-01-01", "2020-08-01"),
        (
            MONTHLY,
            [{"start": "2018-01-01", "end": "ongoing"}],
            "2031-01-01",
            "2018-01-01",
            "2031-01-01",
        ),
        (MONTHLY, [{"end": "2020-09-30"}], "2021-01-01", "2020-01-01", "2020-10-01"),
    ],
)
def test_a_work_log_observes_the_whole_site(rows, windows, as_of, start, end):
    site = Site(events={"windows": windows})
    site.load("\n".join([CANONICAL, *rows]))
    period = tuple(map(datetime.fromisoformat, (start, end)))
    assert site.refresh(date.fromisoformat(as_of)).windows.rows() == [
        ("A", *period),
        ("B", *period),
    ]
    assert any("taken as complete" in text for text in site.assumptions) == (not windows)


def test_status_logs_observe_their_own_asset_for_their_stated_periods():
    site = Site()
    for year in (2017, 2019, 2020):
        site.load(
            f"{STATUS}\nA,{year}-05-01,,Informational,0,System OK,",
            f"{year}.csv",
            ["Time zone: UTC+01:00", f"Time interval: {year}-01-01 - {year}-12-31"],
        )
    assert site.refresh(date(2022, 1, 1)).windows.rows() == [
        ("A", datetime(2016, 12, 31, 23), datetime(2017, 12, 31, 23)),
        ("A", datetime(2018, 12, 31, 23), datetime(2020, 12, 31, 23)),
    ]


def test_a_window_that_matches_nothing_is_reported():
    site = Site(events={"windows": [{"files": "typo*", "assets": ["Z"], "end": "ongoing"}]})
    site.load(f"{CANONICAL}\nA,gearbox,failure,2020-03-01,")
    assert len(site.refresh().warnings) == 2


@pytest.mark.parametrize("zone", ["UTC", "Asia/Shanghai", "America/Denver"])
def test_work_completed_today_counts_today_and_tomorrows_does_not(zone):
    today = date(2020, 6, 1)
    decisions = [completed(today), completed(today + timedelta(1), 2, "b2", "inspect")]
    site = Site(timezone=zone)
    assert not history.is_current(site.connection, site.run_of(today, decisions))
    site.refresh(today, decisions)
    assert site.incidents.select("kind", "mode", "source").rows() == [
        ("replacement", "minor", "decision")
    ]
    assert site.events["start_time"][0].date() == today
    assert history.is_current(site.connection, site.run_of(today, decisions))


@pytest.mark.parametrize(
    ("logged", "sources"),
    [
        ("A,gearbox,replacement,2020-06-04,", ["log"]),
        ("A,gearbox,replacement,2020-04-01,2020-05-30", ["log"]),
        ("A,gearbox,replacement,2020-06-09,", ["decision", "log"]),
        ("B,gearbox,replacement,2020-06-04,", ["decision", "log"]),
        ("A,gearbox,inspection,2020-06-04,", ["decision", "log"]),
    ],
)
def test_the_same_job_in_a_log_supersedes_the_decision(logged, sources):
    site = Site(events={"same_job_days": 5})
    site.load(f"{CANONICAL}\n{logged}")
    site.refresh(decisions=[completed(date(2020, 6, 1))])
    assert site.events["source"].to_list() == site.incidents["source"].to_list() == sources
    assert site.incidents["mode"][0] == "minor"


def test_a_job_logged_after_the_plans_date_supersedes_nothing_yet():
    site = Site()
    site.load(f"{CANONICAL}\nA,gearbox,replacement,2020-06-01 15:00,")
    site.refresh(date(2020, 6, 1), [completed(date(2020, 6, 1))])
    assert site.incidents["source"].to_list() == ["decision"]


def test_one_logged_job_stands_for_one_order():
    site = Site()
    site.load(f"{CANONICAL}\nA,gearbox,cleaning,2020-06-09,")
    orders = [completed(date(2020, 6, day), day, f"o{day}", "clean") for day in (1, 8)]
    assert site.refresh(decisions=orders).incidents["start_time"].dt.day().to_list() == [1, 9]


def test_a_work_log_named_after_its_asset_observes_no_other():
    site = Site(assets=["wtg_01", "wtg_11"])
    site.load(f"{CANONICAL}\nwtg_01,gearbox,failure,2020-03-01,", "Faults WTG 1 2020.csv")
    assert site.refresh().windows["asset"].to_list() == ["wtg_01"]


def test_an_asset_is_not_observed_before_the_commissioning_that_its_tickets_give():
    site = Site(kind="pv")
    site.load("asset,start_time,COD\nA,2015-03-01,2014-01-01\nB,2020-03-01,2019-06-01")
    starts = [datetime(2015, 3, 1), datetime(2019, 6, 1)]
    assert site.refresh().windows["start_time"].to_list() == starts


def test_completed_work_on_the_whole_site_invents_no_asset():
    today, done = date(2020, 6, 1), completed(date(2020, 5, 1), action="inspect")
    done = done.model_copy(update={"order": done.order.model_copy(update={"asset": "site"})})
    site = Site().refresh(today, [done])
    assert site.events["asset"].to_list() == [None]
    assert site.incidents.is_empty()
