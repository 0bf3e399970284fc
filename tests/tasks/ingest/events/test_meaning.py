import tomllib
from dataclasses import replace

import polars as pl
import pytest

from schemas.errors import ConfigError
from schemas.site.events import EventSettings
from schemas.toml import parse_settings
from tasks.ingest.events.drafting import draft_events
from tasks.ingest.events.logs import IS_EVENT, classify_log, reading_key
from tasks.ingest.events.spells import with_ends
from tests.tasks.ingest.events.support import CANONICAL, STATUS, Site, event_log, site_config


def classify(text, file="log.csv", **settings):
    log = classify_log(event_log(text, file), site_config(**settings))
    return replace(log, events=with_ends(log.events).filter(IS_EVENT))


@pytest.mark.parametrize(
    ("site", "work_type", "message", "component", "kind"),
    [
        ("wind", "", "Gearbox pump damaged", "gearbox", "failure"),
        ("wind", "", "Generator replaced", "generator", "replacement"),
        ("wind", "", "Generator fan replaced", "generator", "failure"),
        ("wind", "Corrective", "Main bearing cracked; to be replaced", "main_bearing", "failure"),
        ("wind", "", "Blade inspection: no damage found", "blades", "inspection"),
        ("wind", "Preventive", "Gear oil replaced", "gearbox", "service"),
        ("wind", "", "Getriebe ausgetauscht", "gearbox", "replacement"),
        ("wind", "", "Avería del convertidor", "converter", "failure"),
        ("wind", "", "Error pitch converter 2", "pitch", "failure"),
        ("wind", "", "Installed controller update", "controller", "service"),
        ("wind", "Audit", "Visitors", "other", "other"),
        ("pv", "Corrective", "Plant trip due to grid disturbance", "other", "external"),
        ("pv", "Corrective", "Combiner 4 offline", "dc_wiring", "failure"),
        ("pv", "Preventive", "Modules washed", "soiling", "cleaning"),
        ("hybrid", "", "Battery cell failure", "battery", "failure"),
    ],
)
def test_free_text(site, work_type, message, component, kind):
    log = classify(f"asset,start_time,Type,Remarks\nA,2020-01-01,{work_type},{message}", kind=site)
    assert log.events.select("component", "kind").rows() == [(component, kind)]


def test_a_canonical_log_is_taken_at_its_word():
    log = classify(
        f"""{CANONICAL},mode,message,cost
        A,Slip_Ring,failure,2020-01-01,,,grid loss,"1,250.50"
        A, GEARBOX , Replacement ,2020-01-02,,Minor,sensor,"1.250,50 €"
        A,slip_ring,inspection,2020-01-03,,,,-"""
    )
    assert log.events.select("component", "kind", "mode", "cost", "corrective").rows() == [
        ("Slip_Ring", "failure", None, 1250.5, False),
        ("gearbox", "replacement", "minor", 1250.5, False),
        ("Slip_Ring", "inspection", None, None, False),
    ]
    assert log.rejected.is_empty()


STOPS = f"""{STATUS}
    A,2020-01-01,2020-01-02,Stop,0010,Frequency converter error,Forced outage
    A,2020-01-03,2020-01-04,Stop,20,Tower oscillation,Forced outage
    A,2020-01-05,2020-01-06,Warning,30,Overload generator fan,Forced outage
    A,2020-01-07,2020-01-08,Stop,40,Grid loss,Out of Electrical Specification
    A,2020-01-09,,Informational,0,System OK,Full Performance"""


def test_only_a_forced_stop_is_a_failure():
    log = classify(STOPS)
    assert log.events.select("component", "kind", "mode", "source", "unmapped").rows() == [
        ("converter", "failure", None, "status", None),
        ("other", "failure", None, "status", "component"),
        ("other", "external", None, "status", None),
    ]
    assert log.ignored == 2


def test_rules_come_first_and_fill_each_value_separately():
    rules = [
        {"codes": [10], "kind": "ignore"},
        {"text": ["TOWER"], "component": "tower"},
        {"codes": [20], "component": "late", "mode": "trip"},
        {"columns": {"status": "warning"}, "kind": "failure"},
        {"files": "elsewhere*", "kind": "ignore"},
    ]
    log = classify(STOPS, events={"rules": rules})
    assert log.events.select("component", "kind", "mode").rows() == [
        ("tower", "failure", "trip"),
        ("generator", "failure", None),
        ("other", "external", None),
    ]
    assert reading_key(site_config(events={"rules": rules})) != reading_key(site_config())


def test_every_row_is_accounted_for_and_good_values_stay():
    log = classify(
        f"""{CANONICAL},cost
        A,gearbox,failure,,,
        A,gearbox,failure,2020-01-05,2020-01-01,100
        A,gearbox,failure,2020-02-05,2020-02-06,lots"""
    )
    assert log.rejected.select("row", "signal").rows() == [(2, None), (3, "end_time"), (4, "cost")]
    assert log.events["cost"].to_list() == [100, None]
    assert log.events["end_time"].is_null().to_list() == [True, False]


@pytest.mark.parametrize(
    ("header", "value"),
    [("Duration", "26:30:00"), ("Downtime (h)", "26.5"), ("duration_min", "1590")],
)
def test_a_duration_gives_the_end(header, value):
    log = classify(f"asset,start_time,{header},Message\nA,2020-01-01,{value},Yaw fault")
    assert str(log.events["end_time"][0]) == "2020-01-02 02:30:00"


@pytest.mark.parametrize("text", [CANONICAL, "asset,start_time", "asset,start_time\nA,2020-01-01"])
def test_a_bare_log_loads(text):
    assert classify(text).events.height == text.count("\n")


def test_a_rule_without_a_condition_is_refused():
    with pytest.raises(ConfigError, match="needs a condition"):
        parse_settings({"rules": [{"kind": "failure"}]}, EventSettings, "site.toml")


def test_drafted_rules_change_nothing_until_uncommented_and_then_apply():
    tickets = event_log('asset,start_time,Remarks\nA,2020-01-01,"Odd ""smell"" \\ \x0b here"')
    draft, _ = draft_events([event_log(STOPS, "status.csv"), tickets], site_config())
    assert tomllib.loads(draft) == {}
    settings = [line[2:] for line in draft.splitlines() if " = " in line or "[[" in line]
    config = site_config(**tomllib.loads("\n".join(settings)))
    assert (len(config.events.rules), len(config.events.windows)) == (2, 1)
    for log in (event_log(STOPS), tickets):
        assert classify_log(log, config).events["unmapped"].drop_nulls().is_empty()


def test_a_components_spelling_does_not_make_it_another():
    spellings = ["gearbox.", "Gear box", "Main bearings", "crane."]
    log = classify("\n".join([CANONICAL, *(f"A,{name},failure,2020-01-01," for name in spellings)]))
    assert log.events["component"].to_list() == ["gearbox", "gearbox", "main_bearing", "crane"]
    assert log.events["message"].count() == 0


@pytest.mark.parametrize(
    ("headers", "cells", "kind"),
    [
        ("Tipo de mantenimiento,Descripción", "Preventivo,Revisión del generador", "service"),
        ("Tipo de mantenimiento,Descripción", "Preventivo,Cambio de generador", "replacement"),
        ("Type d'intervention,Commentaire", "Préventif,Visite génératrice", "inspection"),
    ],
)
def test_planned_work_in_another_language_is_no_failure(headers, cells, kind):
    log = classify(f"asset,start_time,{headers}\nA,2020-01-01,{cells}")
    assert log.events.select("component", "kind", "corrective").row(0) == ("generator", kind, False)


def test_an_alarm_that_comes_and_goes_is_one_event():
    log = classify(
        """asset,start_time,Code,Message,State
        A,2020-01-01,3,Pitch fault,ON
        B,2020-01-02,3,Pitch fault,ON
        A,2020-01-03,4,Yaw fault,ON
        A,2020-01-05,3,Pitch fault,OFF
        A,2020-01-06,4,Yaw fault,OFF"""
    )
    days = log.events.select("asset", pl.col("start_time", "end_time").dt.day())
    assert (days.rows(), log.ignored) == ([("A", 1, 5), ("B", 2, None), ("A", 3, 6)], 2)


@pytest.mark.parametrize(("file", "kind"), [("faults.csv", "failure"), ("periods.csv", "other")])
def test_bare_times_are_failures_only_in_a_list_of_failures(file, kind):
    site = Site()
    site.load("asset,start_time,end_time\nA,2020-03-01 08:00,2020-03-01 11:00", file)
    assert site.refresh().events["kind"].to_list() == [kind]
    assert ("In a list of failures" in str(site.assumptions)) == (kind == "failure")


def test_a_code_under_any_header_keeps_simultaneous_alarms_apart():
    rows = [
        f"{asset},{tag},Q{code},2020-03-0{day},2020-03-0{day + 1}"
        for asset, tag in (("A", "N1"), ("B", "N2"))
        for code in (17, 40)
        for day in (1, 5)
    ]
    site = Site()
    site.load("\n".join(["asset,label,rule,start_time,end_time", *rows]))
    assert site.refresh().events.height == len(rows)
