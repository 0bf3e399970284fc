"""Habits of portals, loggers and meters. The layouts are real; all values are invented."""

import tomllib
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.tasks.ingest.sites import read, turbine

START = datetime(2024, 6, 14)
HOURS = [START + timedelta(hours=hour) for hour in range(72)]
SUN_KW = [round(max(0, t.day / 4 * np.sin((t.hour - 6) * np.pi / 12)), 3) for t in HOURS]
LOAD_KW = [round(0.6 + 0.3 * np.sin(hour / 3), 3) for hour in range(72)]
ROOF = {"kind": "pv", "rated_kw": 5}


def table(header, row, *columns, times=HOURS):
    rows = (row.format(*cells) for cells in zip(times, *columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def kwh(rows, signal="power_kw"):
    rows = rows.drop_nulls(signal)
    rows = rows.with_columns(kwh=rows[signal] * rows["interval_s"] / 3600)
    return dict(rows["asset", "kwh"].group_by("asset").sum().rows())


def kinds(rows):
    return rows.filter(rows["kind"] != "ignore").select("asset", "kind").rows()


@pytest.mark.parametrize(
    ("unit", "m_s", "is_doubted"),
    [
        (" (miles/hour)", 4.4704, False),
        (" [kilometres per hour]", 10 / 3.6, False),
        (" (km%2Fh)", 10 / 3.6, False),
        ("_mph_top", 4.4704, False),
        (" (ft/s)", 10, True),
        ("", 10, True),
    ],
)
def test_a_mast_s_wind_has_its_unit_or_a_doubt(tmp_path, unit, m_s, is_doubted):
    text = table(f"Time,Wind speed{unit}", "{},{}", [9, 11] * 36)
    rows, part, _ = read(tmp_path, text, "mast.csv")
    assert rows["wind_speed_m_s"].mean() == pytest.approx(m_s)
    assert any("`unit`" in doubt for doubt in part.doubts) == is_doubted


def test_a_logger_s_messages_between_its_values_do_not_make_a_log(tmp_path):
    text = table("Time;Energy [Ws];Description", "{};{:.0f}e0;", np.array(SUN_KW) * 3.6e6)
    text += table("", "{:%Y-%m-%d %H}:07:13;;Logging Start {}", range(72))
    rows, _, _ = read(tmp_path, text, **ROOF)
    assert kwh(rows) == {"plant": pytest.approx(sum(SUN_KW))}


def test_devices_and_units_are_found_some_rows_from_the_header(tmp_path):
    header = ";SN: 71;SN: 71;SN: 72;SN: 72\n" + ";X 5000" * 4 + "\n;7100;7100;7200;7200\n"
    header += ";Total yield;Power" * 2 + "\n" + ";Counter;Analog" * 2 + "\ndd.MM.yyyy HH:mm"
    row = "{0:%d.%m.%Y %H:%M};{2:.3f};{1:.0f};{4:.3f};{3:.0f}"
    watts, count = 1000 * np.array(SUN_KW), 900 + np.cumsum(SUN_KW)
    text = table(header + ";kWh;W" * 2, row, watts, count, watts * 0.9, count * 0.9)
    rows, _, rejected = read(tmp_path, text, **ROOF)
    assert sorted(kwh(rows).values()) == pytest.approx([0.9 * sum(SUN_KW), sum(SUN_KW)], rel=1e-3)
    assert not rejected


def test_meters_under_one_header_are_told_apart(tmp_path):
    row = "{1},{0:%Y-%m-%d-%H:%M:%S},{2},kWh"
    text = table("Agreement,Start,Quantity,UnitOfMeasure", row, ["Account G7"] * 72, SUN_KW)
    text += table("", row, ["Account N1"] * 24, LOAD_KW[:24], times=HOURS[:24])
    rows, _, _ = read(tmp_path, text, **ROOF)
    assert sum(kwh(rows).values()) == pytest.approx(sum(SUN_KW))


def test_rows_that_lose_to_others_of_their_time_are_named(tmp_path):
    text = table("Time,Load (kW)", "{},{}", LOAD_KW)
    _, copied, _ = read(tmp_path, text + table("", "{},{}", LOAD_KW))
    _, mixed, _ = read(tmp_path, text + table("", "{},{}", np.array(LOAD_KW) + 1))
    assert not copied.warnings
    assert "72 rows share their time" in mixed.warnings[0]


def test_a_day_in_each_column(tmp_path):
    days = np.tile(np.reshape(LOAD_KW, (3, 24)), (2, 1))
    header = "Usage (kWh)," + ",".join(f"0{day}/06/2024" for day in range(1, 7)) + ",Total"
    text = table(header, "{:%H:%M}" + ",{}" * 7, *days, days.sum(0), times=HOURS[:24])
    rows, _, _ = read(tmp_path, text, **ROOF)
    assert rows["load_kw"].to_list() == pytest.approx(days.ravel().tolist())
    assert rows["time"][25] == datetime(2024, 6, 2, 1)


def test_a_nameless_meter_that_never_rests_is_a_hybrid_site_s_load(tmp_path):
    rows, _, _ = read(tmp_path, table("Time,kWh", "{},{}", LOAD_KW), kind="hybrid", rated_kw=2)
    assert kwh(rows, "load_kw") == {None: pytest.approx(sum(LOAD_KW))}


def test_a_log_s_serial_numbers_beat_the_plant_in_its_name(tmp_path):
    text = "SerNo;Time;Category;Tag\n2101;2024-06-14 08:44;Error;Fan fault\n"
    text += "2102;2024-06-15 09:09;Error;Fan fault\n"
    rows, _, _ = read(tmp_path, text, "Anlage1-Events.csv", **ROOF)
    assert kinds(rows) == [("2101", "failure"), ("2102", "failure")]


@pytest.mark.parametrize(
    ("header", "entries", "expected"),
    [
        (
            "code,group,description",
            "9,ok,not given|5,fault_px,not given|7,maintenance,not given",
            "failure service",
        ),
        ("label,description", "anomaly,Hydraulic group|normal,|normal,", "failure"),
        ("priority,description", "Critical,Gearbox|Normal,Gearbox replaced", "other replacement"),
    ],
)
def test_a_column_of_classes_says_what_rows_are(tmp_path, header, entries, expected):
    entries = entries.split("|")
    row = "T1,{0:%Y-%m-%d %H}:07,{0:%Y-%m-%d %H}:31,{1}"
    text = table(f"turbine,start,end,{header}", row, entries, times=HOURS[: len(entries)])
    rows, _, _ = read(tmp_path, text)
    assert [kind for _, kind in kinds(rows)] == expected.split()


@pytest.mark.parametrize(("lag_h", "is_doubted"), [([5] * 4, True), ([5, 9, 2, 30], False)])
def test_a_log_with_two_clocks_is_doubted(tmp_path, lag_h, is_doubted):
    times = [START + timedelta(minutes=437 * row) for row in range(4)]
    others = [time + timedelta(hours=lag) for time, lag in zip(times, lag_h, strict=True)]
    text = table("Time,Logged,Message", "{},{},Pitch fault", others, times=times)
    _, part, _ = read(tmp_path, text)
    assert any("tell different times" in doubt for doubt in part.doubts) == is_doubted


def test_where_midnight_is_0_am_noon_is_12_am(tmp_path):
    clock = [f"{t.hour - 12}:00 PM" if t.hour > 12 else f"{t.hour}:00 AM" for t in HOURS]
    text = table("Date,Time,Power (kW)", "{:%Y-%m-%d},{},{}", clock, SUN_KW)
    rows, _, _ = read(tmp_path, text, **ROOF)
    assert rows["time", "power_kw"].rows() == list(zip(HOURS, SUN_KW, strict=True))


@pytest.mark.parametrize(
    ("header", "day", "date"),
    [
        ("MM/DD/YYYY", "06/07", (6, 7)),
        ("TT.MM.JJ", "06/07", (7, 6)),
        ("DD/MM/YY", "06/17", (6, 17)),
    ],
)
def test_a_header_settles_the_date_order_that_values_leave_open(tmp_path, header, day, date):
    text = f"Date ({header}),Power (kW)\n{day}/2024 10:00,2\n{day}/2024 11:00,3\n"
    rows, _, _ = read(tmp_path, text, **ROOF)
    assert rows["time"][0] == datetime(2024, *date, 10)


def test_the_advice_on_a_zone_s_abbreviation_gives_standard_time(tmp_path):
    text, site = table("Time MST,Power (kW)", "{},{}", SUN_KW), {"timezone": "America/Denver"}
    _, part, _ = read(tmp_path, text, **ROOF, **site)
    rule = tomllib.loads(part.doubts[0].split("`")[1])
    rows, part, _ = read(tmp_path, text, **ROOF, **site, files=[{"match": "*", **rule}])
    assert (rows["time"][0], part.doubts) == (START + timedelta(hours=7), [])


def test_the_advice_on_a_nameless_counter_gives_its_energy(tmp_path):
    count_wh = (35e6 + 1000 * np.cumsum(LOAD_KW)).round()
    epoch = [(time - datetime(1970, 1, 1)).total_seconds() for time in HOURS]
    text = table("date,moment,value,type", "{},{:.0f},{:.0f},0", epoch, count_wh)
    _, part, _ = read(tmp_path, text, **ROOF)
    rule = tomllib.loads(part.doubts[0].split("`")[1])
    rows, _, _ = read(tmp_path, text, **ROOF, files=[{"match": "*", **rule}])
    assert kwh(rows, "load_kw") == {None: pytest.approx(sum(LOAD_KW[1:]))}


def test_a_total_that_arrives_later_is_told_how_to_leave(tmp_path):
    own = [turbine(seed=n).with_columns(turbine=pl.lit(f"T{n}")) for n in range(3)]
    park = own[0].with_columns(power_kw=sum(t["power_kw"] for t in own), turbine=pl.lit("Park"))
    export = pl.concat([*own, park])
    _, part, _ = read(tmp_path, export)
    assert any("`totals`" in warning for warning in part.warnings)
    rows, part, _ = read(tmp_path, export, files=[{"match": "*", "totals": ["Park"]}])
    assert sum(kwh(rows).values()) == pytest.approx(park["power_kw"].sum() / 6)
    assert not part.warnings


def beside_a_turbine(header, numbers, seconds=600):
    times = [START + timedelta(seconds=seconds * row + 50 * (row % 2)) for row in range(48)]
    power = turbine(rows=48)["power_kw"]
    return table(f"Time,Power (kW),{header}", "{},{},{}", power, numbers, times=times)


@pytest.mark.parametrize("header", ["Inverter averages", "Inverter", "Turbine"])
@pytest.mark.parametrize("decimals", [0, 1, 6])
def test_readings_under_an_asset_s_header_name_no_assets(tmp_path, header, decimals):
    celsius = 25 + 3 * np.sin(np.arange(48) / 4)
    rows, _, _ = read(tmp_path, beside_a_turbine(header, [f"{c:.{decimals}f}" for c in celsius]))
    assert set(rows["asset"]) == {"plant"}


@pytest.mark.parametrize(
    "numbers", [[1, 2, 3] * 16, [1.1, 1.2] * 24, [701] * 30 + [702] * 18], ids=str
)
def test_numbers_in_turns_or_in_blocks_do_name_assets(tmp_path, numbers):
    rows, _, _ = read(tmp_path, beside_a_turbine("Turbine", numbers))
    assert set(rows["asset"]) == set(map(str, numbers))


def test_seconds_since_1970_are_not_said_to_be_in_the_site_s_zone(tmp_path):
    epoch = [int((t - datetime(1970, 1, 1)).total_seconds()) + 5 * 3600 for t in HOURS]
    text = table("DateTime,Time,Power (kW)", "{},{},{}", epoch, SUN_KW)
    _, part, _ = read(tmp_path, text, **ROOF, timezone="Europe/Dublin")
    assert any("different times. The first is read;" in doubt for doubt in part.doubts)


@pytest.mark.parametrize("hour", ["시", "時", "时", " 点"])
def test_hours_are_numbered_in_east_asian_signs(tmp_path, hour):
    lines = [",".join(["Date", *(f"{n}{hour}" for n in range(1, 25))])]
    for day in range(3):
        lines.append(",".join(map(str, [f"2024-06-{14 + day}", *SUN_KW[24 * day :][:24]])))
    rows, _, _ = read(tmp_path, "\n".join(lines), **ROOF)
    assert (rows["time"].to_list(), rows["power_kw"].to_list()) == (HOURS, SUN_KW)


@pytest.mark.parametrize(("rest", "is_doubted"), [(0.7, False), (0.4, True)])
def test_loads_that_add_up_to_the_one_read_are_no_doubt(tmp_path, rest, is_doubted):
    parts = (0.3 * np.array(LOAD_KW), rest * np.array(LOAD_KW))
    text = table("Time,load_kw,clinic_load_kw,village_load_kw", "{},{},{},{}", LOAD_KW, *parts)
    rows, part, _ = read(tmp_path, text, **ROOF)
    assert rows["load_kw"].to_list() == LOAD_KW
    assert any("not read" in doubt for doubt in part.doubts) == is_doubted
