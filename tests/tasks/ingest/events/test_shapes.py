"""Logs of many shapes, unedited, from the file to the views."""

import os
from datetime import date, datetime, timedelta

import polars as pl
import pytest

from schemas.workspace import Workspace
from tasks.context import SiteRun
from tasks.validate import stage
from tests.tasks.ingest.events.support import CANONICAL, STATUS, Site
from warehouse.connection import open_for_reading
from wattkeep.sites import add_site


@pytest.fixture
def read(tmp_path):
    def run(text, name="log.csv", rule=None, encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        workspace = Workspace(tmp_path / "workspace")
        settings = {"kind": "wind", "rated_kw": 2000, "timezone": "UTC"}
        add_site(workspace, "farm", [tmp_path / name], **settings)
        site = workspace.site("farm")
        if rule:
            site.config_file.write_text(f'kind = "wind"\nrated_kw = 1\ntimezone = "UTC"\n{rule}')
        os.utime(site.inbox / name, (0, 0))
        stage.run(SiteRun(site, site.load_config(), date(2024, 1, 1)))
        with open_for_reading(site.warehouse) as connection:
            return connection.sql("SELECT * FROM events ORDER BY start_time").pl()

    return run


def days(frame, *columns):
    return frame.select(*columns, pl.col("start_time", "end_time").dt.day()).rows()


def test_a_chinese_alarm_log(read):
    rows = ["1101,齿轮箱油泵故障", "1,风速低待机", "1,风速低待机"] * 4
    text = "风机名称,故障码,故障描述,发生时间,结束时间\n" + "".join(
        f"EX00{1 + n % 2},{row},2023/3/{n + 13} 8:05,2023/3/{n + 13} 10:05\n"
        for n, row in enumerate(rows)
    )
    events = read(text, encoding="gbk")
    assert events["kind"].to_list() == ["failure", "external", "external"] * 4
    assert events.filter(kind="failure")["component"].unique().to_list() == ["gearbox"]
    assert (events["asset"].n_unique(), events["end_time"].count()) == (2, 12)


def test_sap_orders_are_read_by_their_text_and_their_functional_location(read):
    events = read(
        "Order,Order type,Functional Location,Equipment,Basic start,Actual start,Short text,"
        "System status\n"
        "1,Service/Repair,WF1-WTG01-GEN,1001,2023-01-13,2023-01-15,Generator damaged,TECO\n"
        "2,Service/Repair,WF1-WTG02-TWR,1002,2023-02-13,2023-02-15,Fit new warning signs,TECO\n"
        "3,Service/Repair,WF1-WTG02-GBX,1003,2023-03-13,2023-03-15,Replace gearbox,CRTD MANC\n"
        "4,Service/Repair,WF1-WTG01-GBX,1004,2023-04-13,2023-04-15,Gearbox oil sample,REL CNF\n"
    )
    assert days(events, "asset", "kind") == [
        ("WTG01", "failure", 15, None),
        ("WTG02", "other", 15, None),
        ("WTG01", "inspection", 15, None),
    ]


def test_maximo_orders_count_when_they_were_done(read):
    events = read(
        "WONUM,DESCRIPTION,ASSETNUM,WORKTYPE,STATUS,REPORTDATE,ACTSTART,ACTFINISH\n"
        "7,Yaw motor,T1,EM,COMP,2023-01-13 08:00,2023-01-14 08:00,2023-01-16 08:00\n"
        "8,Annual visit,T2,PM,CLOSE,2023-02-13 08:00,2023-02-20 08:00,2023-02-21 08:00\n"
        "9,Replace generator,T2,CM,CAN,2023-03-13 08:00,2023-03-14 08:00,\n"
    )
    assert days(events, "asset", "kind") == [("T1", "failure", 14, 16), ("T2", "service", 20, 21)]


def test_every_role_can_be_set(read):
    rule = '[[files]]\nkind = "events"\ntime = "a"\nasset_column = "b"\n'
    rule += 'columns = { message = "c", component = "d", cost = "e" }'
    events = read("a,b,c,d,e,Message\n2023-01-13,T1,cracked,Gearbox,900,All fine\n", rule=rule)
    assert events.select("component", "kind", "message", "cost").rows() == [
        ("gearbox", "failure", "cracked", 900)
    ]


def test_a_row_that_is_not_understood_is_listed_and_is_no_failure():
    site = Site()
    rows = [f"A,2020-01-{day:02},Zorb level {20 + day}" for day in range(1, 4)]
    site.load("\n".join(["asset,start_time,Remarks", *rows, "B,2020-02-01,Gearbox thing"]))
    report = site.refresh().report
    assert report.counts == {"other": 4}
    assert [(each.message, each.rows) for each in report.unmapped] == [
        ("Zorb level 21", 3),
        ("Gearbox thing", 1),
    ]


def test_a_list_of_failures_needs_a_component_to_count():
    site = Site()
    site.load("asset,start_time,Remarks\nA,2020-01-01,Gearbox\nA,2020-03-01,Odd", "failures.csv")
    assert site.refresh().events["kind"].to_list() == ["failure", "other"]


def test_a_severity_is_known_by_its_values_and_assets_by_their_mention():
    site = Site(("1", "3"), kind="pv", assets_settings={"3": {"aliases": ["101902N182"]}})
    site.load(
        """asset,start_time,Xq,Yq
        ,2020-01-01,INFO,Posta non inviata
        ,2020-01-02,FAIL,Inverter 101902N182 segnala 1 evento
        ,2020-01-03,WARN,Inverter 1 senza rendimento
        ,2020-01-04,FAIL,Inverter 7 segnala evento"""
    )
    site.refresh()
    assert site.events.select("asset", "kind").rows() == [("3", "failure"), (None, "failure")]
    assert site.alarms.select("asset", "level").rows() == [("3", "stop"), ("1", "warning")]
    assert any("aliases" in text for text in site.warnings)


def test_a_state_lasts_until_the_next_row_even_in_the_next_file():
    site, header = Site(), "asset,start_time,Status Text,FaultMsg"
    site.load(
        f"""{header}
        A,2020-01-01,Field supply error,FALSE
        B,2020-01-02,Unit producing,FALSE
        A,2020-01-03,Unit producing,FALSE
        A,2020-01-04,Infeed B,TRUE""",
        "status1.csv",
    )
    site.load(f"{header}\nA,2020-01-06,Infeed B,TRUE\nA,2020-01-09,Unit producing,FALSE", "status2")
    assert days(site.refresh().events, "kind") == [("other", 1, 3), ("failure", 4, 9)]


def test_a_warning_log_gives_warnings_and_no_events():
    site = Site()
    rows = "A,2020-01-01,Lubrication error\nA,2020-01-04,All clear"
    site.load(f"asset,start_time,Warning Text\n{rows}", "T1_warnings.csv")
    assert site.refresh().events.is_empty()
    assert days(site.alarms, "level") == [("warning", 1, 4)]


def test_an_alarm_may_come_in_one_file_and_go_in_the_next():
    site, header = Site(), "asset,start_time,Code,Message,State"
    site.load(f"{header}\nA,2020-01-01,3,Pitch fault,ON", "a.csv")
    site.load(f"{header}\nA,2020-01-05,3,Pitch fault,OFF", "b.csv")
    assert days(site.refresh().events, "kind") == [("failure", 1, 5)]


@pytest.mark.parametrize(
    ("header", "cells", "kinds"),
    [
        ("Gearbox fault,Heater", ["0,0", "1,0", "1,0", "0,0"], ["failure"]),
        ("AlarmCode,Yaw counts", ["0,2", "31,1", "31,0", "0,3"], ["other"]),
    ],
)
def test_a_sampled_table_gives_one_event_for_each_run(header, cells, kinds):
    site = Site()
    rows = (f"A,2020-01-0{day},{row}" for day, row in enumerate(cells, start=1))
    site.load("\n".join([f"asset,start_time,{header}", *rows]))
    assert days(site.refresh().events, "kind") == [(kind, 2, 4) for kind in kinds]


def test_passing_remarks_of_a_chatty_controller_are_no_failures():
    start, site = datetime(2020, 1, 1), Site()
    remarks = ["External power ref.:2000kW", "Trip Q8 L1: 403 V", "New SERVICE state: 1"] * 20
    rows = [f"A,{start + timedelta(minutes=n)},,{text}" for n, text in enumerate(remarks)]
    rows.append("A,2020-01-01 09:00,2020-01-01 11:00,Oil leakage in hub")
    site.load("\n".join(["asset,start_time,end_time,Remark", *rows]))
    assert site.refresh().report.counts == {"failure": 1, "other": 40}


def test_alarms_have_their_level_and_cause():
    site = Site()
    site.load(
        f"""{STATUS}
        A,2020-01-01,2020-01-02,Stop,1,Converter error,Forced outage
        A,2020-01-03,2020-01-04,Stop,2,Overvoltage,Out of Electrical Specification
        A,2020-01-05,2020-01-06,Warning,3,Oil filter choked,
        A,2020-01-07,2020-01-08,Informational,4,Power limit by grid operator,
        A,2020-01-09,2020-01-10,Stop,5,Battery test,Technical Standby"""
    )
    site.load(f"{CANONICAL},message\n,,external,2020-02-01,2020-02-09,Grid curtailment", "b.csv")
    assert site.refresh().alarms.select("asset", "level", "cause").rows() == [
        ("A", "stop", "fault"),
        ("A", "stop", "grid"),
        ("A", "warning", None),
        ("A", "limit", "curtailment"),
        ("A", "stop", "standby"),
        ("A", "limit", "curtailment"),
        ("B", "limit", "curtailment"),
    ]


def test_an_installation_without_a_component_covers_the_asset():
    site = Site()
    site.load(f"{CANONICAL}\nA,,installed,2019-01-01,\nB,gearbox,installed,2019-02-01,")
    assert site.refresh().incidents["component"].to_list() == [None, "gearbox"]


def test_each_asset_has_the_window_that_names_it():
    windows = [
        {"start": date(2010, 1, 1), "end": date(2011, 6, 1)},
        {"start": date(2010, 1, 1), "end": date(2014, 6, 1), "assets": ["A"]},
        {"start": date(2010, 1, 1), "end": date(2019, 6, 1), "assets": ["B"]},
    ]
    site = Site(("A", "B", "C"), events={"windows": windows})
    site.load(f"{CANONICAL}\nA,gearbox,failure,2010-05-01,\nB,gearbox,failure,2011-05-01,")
    assert site.refresh().windows["end_time"].dt.year().to_list() == [2014, 2019, 2011]


def test_a_log_in_an_unknown_language_keeps_its_assets_ends_and_messages(read):
    rows = (
        f"V{1 + n % 2},2023-01-{13 + n} 07:11,2023-01-{13 + n} 08:{10 + n},Väntar på vind"
        for n in range(12)
    )
    events = read("\n".join(["Verk,Tidpunkt,Sluttid,Beskrivning", *rows]))
    assert events.select("kind", "message").unique().rows() == [("other", "Väntar på vind")]
    assert (events["asset"].n_unique(), events["end_time"].count()) == (2, 12)
