"""Each layout gives the rows of the plain table that it was made from. All data is invented."""

import io
import json
import tomllib
import zipfile
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from schemas.site import SiteConfig
from tasks.ingest.drafting.config import draft_site
from tests.support import codes
from tests.tasks.ingest.sites import Site, read, turbine
from warehouse.records import SiteRecords

PLAIN = turbine(rows=48)
ROWS = [(f"{t:%Y-%m-%d %H:%M:%S}", p, w) for t, p, w in PLAIN.rows()]
TIMES, POWER, WIND = map(list, zip(*ROWS, strict=True))
RECORDS = [{"time": t, "Power (kW)": p, "Wind speed": w} for t, p, w in ROWS]
SERIES = {"ActivePower": (POWER, "kW"), "WindSpeed": (WIND, "m/s")}
TAGGED = [
    (t, tag, v, unit) for tag, (vs, unit) in SERIES.items() for t, v in zip(TIMES, vs, strict=True)
]
LOAD = {"kind": "pv", "rated_kw": 5}


def lines(header, rows, mark=","):
    return "\n".join([header, *(mark.join(map(str, row)) for row in rows)]) + "\n"


def zipped(name, content):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr(name, content)
    return packed.getvalue()


def pairs(values):
    return [[f"{t}", v] for t, v in zip(TIMES, values, strict=True)]


def markup(row, cell):
    table = [("Time", "Power (kW)", "Wind speed"), *ROWS]
    return "".join(row.format("".join(map(cell.format, cells))) for cells in table)


CSV = lines("Time,Power (kW),Wind speed", ROWS)
FORMS = {
    "tags by tag": lines("Timestamp,TagName,Value,Unit", TAGGED),
    "tags by time": lines("Zeit;Kanal;Wert;Einheit", sorted(TAGGED), ";").replace(".", ","),
    "tags under any header": lines("time,x,y,unit", sorted(TAGGED)),
    "tags with an asset": lines("Turbine,Time,Signal,Value,Unit", [("T1", *r) for r in TAGGED]),
    "tags with a quality": lines("Time,Tag,Value,Unit,Quality", [(*r, 192) for r in TAGGED]),
    "tags with the value twice": lines(
        "Time,TagName,Value,Unit,vValue", [(*row, row[2]) for row in TAGGED]
    ),
    "tags under annotations": "#datatype,string,dateTime,string,double,string\n"
    + lines(",result,_time,_field,_value,unit", [("", "", *row) for row in TAGGED]),
    "tags in two spellings": lines("Time,Tag,Value,Unit", TAGGED).replace(
        "ActivePower,736.1,kW", "ACTIVEPOWER,736.1,KW"
    ),
    "tags with remarks": lines("Time,Tag,Value,Unit,Remarks", [(*r, "ok") for r in TAGGED]),
    "records": json.dumps(RECORDS, indent=1),
    "lines": "\n".join(map(json.dumps, RECORDS)),
    "nested": json.dumps({"ok": True, "reply": {"from": TIMES[0], "data": RECORDS}}),
    "inner objects": json.dumps(
        [{"time": t, "values": {"power": p, "wind_speed": w}} for t, p, w in ROWS]
    ),
    "columns": json.dumps({"data": {"time": TIMES, "power": POWER, "wind_speed": WIND}}),
    "split": json.dumps(
        {"results": [{"columns": ["time", "power", "wind_speed"], "values": ROWS}]}
    ),
    "keyed by time": json.dumps({t: {"power": p, "wind_speed": w} for t, p, w in ROWS}),
    "keyed by signal": json.dumps({"records": {"power": pairs(POWER), "wind_speed": pairs(WIND)}}),
    "series": json.dumps(
        [{"name": tag, "unit": unit, "points": pairs(vs)} for tag, (vs, unit) in SERIES.items()]
    ),
    "Excel 2003": '<?xml version="1.0"?><Workbook xmlns="urn:schemas-microsoft-com:office:'
    f'spreadsheet"><Worksheet><Table>{markup("<Row>{}</Row>", "<Cell><Data>{}</Data></Cell>")}'
    "</Table></Worksheet></Workbook>",
    "HTML": f"<html><table>{markup('<tr>{}</tr>', '<td>{}</td>')}</table></html>",
    "a zip in a zip": zipped("inner.zip", zipped("export.csv", CSV)),
    "a bar in a cell": lines("Time,Power (kW),Wind speed,Yaw", [(*row, "|") for row in ROWS]),
    "a long preamble": "Sensor History\n"
    + "Channel:\t1\nUnits:\tm/s\n" * 500
    + CSV.replace(",", "\t"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_plain_table(tmp_path, form):
    rows, part, rejected = read(tmp_path, FORMS[form])
    assert (part.problem, rejected) == (None, [])
    assert rows.select(PLAIN.columns).equals(PLAIN)


def day_rows(labels, first=date(2024, 3, 12), days=3, more=()):
    kwh = np.random.default_rng(0).integers(1, 99, (days, len(labels))) / 100
    rows = [[first + timedelta(day), *more, *kwh[day]] for day in range(days)]
    return lines(",".join(["Date", *["Unit"] * len(more), *labels]), rows), kwh.ravel()


def clock(minute):
    return f"{minute // 60 % 24}:{minute % 60:02}"


@pytest.mark.parametrize(
    "labels",
    [
        [clock(m) for m in range(0, 1440, 30)],
        [clock(m + 30) for m in range(0, 1440, 30)],
        [f"{clock(m)} - {clock(m + 15)}" for m in range(0, 1440, 15)],
        [f"{h % 12 or 12}:00 {'AP'[h // 12]}M" for h in range(24)],
        [f"H{h}" for h in range(1, 25)],
        [str(n) for n in range(1, 49)],
    ],
    ids=lambda labels: labels[0],
)
def test_a_day_in_each_row(tmp_path, labels):
    text, kwh = day_rows(labels, more=["kWh"])
    rows, part, _ = read(tmp_path, text, "consumption.csv", **LOAD)
    assert part.problem is None
    assert rows["time"][0] == datetime(2024, 3, 12)
    assert rows["load_kw"].to_numpy() == pytest.approx(kwh * len(labels) / 24)


def test_numbered_hours_count_through_a_day_of_25(tmp_path):
    rows = [["2024-10-26", *YEAR_KW[:24], ""], ["2024-10-27", *YEAR_KW[24:49]]]
    text = lines("Date," + ",".join(f"H{h}" for h in range(1, 26)), rows)
    rows, _, _ = read(tmp_path, text, "load kWh.csv", **LOAD, timezone="Europe/Madrid")
    assert rows["load_kw"].to_list() == pytest.approx(YEAR_KW[:49])
    assert set(rows["time"].diff().drop_nulls()) == {timedelta(hours=1)}


def test_24_inverters_are_not_the_hours_of_a_day(tmp_path):
    text, _ = day_rows([f"INV{n} (kWh)" for n in range(1, 25)], days=5)
    rows, _, _ = read(tmp_path, text, **LOAD)
    assert (rows["asset"].n_unique(), rows.height) == (24, 120)


def test_a_day_in_each_json_record(tmp_path):
    days = [{"date": f"2024-03-1{d}", "load_kw": list(YEAR_KW[24 * d :][:24])} for d in range(4)]
    rows, _, _ = read(tmp_path, json.dumps({"days": days}), **LOAD)
    assert rows["load_kw"].to_numpy() == pytest.approx(YEAR_KW[:96])


def test_channels_are_named_from_the_lines_above(tmp_path):
    above = "Time offset (hrs)\t-5\nChannel #\t1\nDescription\tCup\nHeight\t50 m\nUnits\tm/s\n"
    table = lines("Date & Time Stamp\tCH1Avg\tCH1SD", [(t, w, 0.5) for t, _, w in ROWS], "\t")
    for files in ([], [{"columns": {"wind_speed_m_s": "CH1Avg"}}]):
        rows, _, _ = read(tmp_path, above + table, "mast.txt", files=files)
        assert rows["wind_speed_m_s"].to_list() == WIND
        assert (rows["wind_height_m"][0], rows["time"][0].hour) == (50, 5)


def test_nem12(tmp_path):
    days = [f"300,202403{day},{'0.5,' * 48}A,,,20240401000000," for day in (12, 13)]
    text = "\n".join(["100,NEM12,202404010000,A,B", "200,61,E1,1,E1,N1,7,KWH,30,", *days, "900"])
    rows, part, rejected = read(tmp_path, text, **LOAD)
    assert (part.problem, rejected) == (None, [])
    assert (rows["time"][0], rows["load_kw"].sum()) == (datetime(2024, 3, 11, 14), 96)


def test_tariff_registers_are_one_series_and_bad_values_none(tmp_path):
    rows = [
        (
            t,
            f"Consumption {'Day' if at > 20 else 'Night'}",
            YEAR_KW[at],
            "kWh",
            "Good" if at else "Bad",
        )
        for at, t in enumerate(TIMES)
    ]
    rows, _, rejected = read(tmp_path, lines("Time,Register,Volume,Unit,Quality", rows), **LOAD)
    assert rows["load_kw"].sum() == pytest.approx(6 * YEAR_KW[1:48].sum())
    assert rejected == [(2, "not a number")]


def test_a_status_column_is_not_a_column_of_tags(tmp_path):
    rows = [(t, p, "Production" if p > 500 else "Low wind") for t, p, _ in ROWS]
    rows, _, _ = read(tmp_path, lines("Time,Power (kW),Mode", rows))
    assert rows["power_kw"].to_list() == POWER


def test_a_rule_names_tags_that_mean_nothing_and_its_slip_is_named(tmp_path):
    text = lines("Time,p,q,r", [(t, tag[0], v, 7 + len(str(v))) for t, tag, v, _ in TAGGED])
    rule = {"tag_column": "p", "value_column": "q", "columns": {"power_kw": "A"}}
    assert read(tmp_path, text, files=[rule])[0]["power_kw"].to_list() == POWER
    assert "`tag_column`" in read(tmp_path, text, files=[rule | {"tag_column": "z"}])[1].problem


YEAR_KW = np.random.default_rng(1).integers(100, 900, 8760) / 100


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(map(str, YEAR_KW)),
        "\n".join(map(str, YEAR_KW)).replace(".", ","),
        lines("Hour,Load (kW)", enumerate(YEAR_KW, 1)),
        "Power (W)\n" + "\n".join(map(str, 1000 * YEAR_KW.repeat(4))),
        "\n".join(map(str, np.insert(YEAR_KW, 59 * 24, [50] * 24))),
    ],
    ids=["bare", "decimal commas", "counted", "quarter hours", "leap year"],
)
def test_a_year_without_times(tmp_path, text):
    rows, part, _ = read(tmp_path, text, "village.csv", **LOAD, timezone="Europe/Berlin")
    assert part.problem is None
    assert rows["time"][0] == datetime(2000, 12, 31, 23)
    assert rows["load_kw"].to_numpy().reshape(8760, -1).mean(axis=1) == pytest.approx(YEAR_KW)


def test_an_empty_line_in_a_list_is_a_gap(tmp_path):
    rows, _, _ = read(tmp_path, "\n".join(map(str, [*YEAR_KW[:5], "", *YEAR_KW[6:]])), **LOAD)
    assert rows["load_kw"][4:7].to_list() == [YEAR_KW[4], None, YEAR_KW[6]]


def test_a_list_that_is_no_year_is_refused(tmp_path):
    assert "8,759 values" in read(tmp_path, "\n".join(map(str, YEAR_KW[1:])))[1].problem


@pytest.mark.parametrize("year", [None, 2025, 2090])
def test_a_planned_load_can_be_planned_on(tmp_path, year):
    site, load = Site(tmp_path, **LOAD), pl.DataFrame({"load_kw": YEAR_KW})
    if year:
        load = load.with_columns(time=datetime(year, 1, 1) + pl.duration(hours=pl.row_index()))
    site.put("load.csv", load)
    result = site.run(as_of=date(2024, 1, 1))
    assert (result.obstacle, result.warnings) == (None, [])
    assert "planned_load" in codes(result.assumptions)
    records = SiteRecords.open(site.paths.warehouse, datetime(2024, 1, 1))
    demand = records.demand()
    records.close()
    assert demand["load_kw"].to_numpy() == pytest.approx(YEAR_KW)
    assert demand["time"][0].weekday() == date(year or 2001, 1, 1).weekday()
    assert demand["time"][-1].year < 2024


@pytest.mark.parametrize(
    ("text", "layout"),
    [
        (FORMS["tags by tag"], "tags"),
        (day_rows([clock(m + 60) for m in range(0, 1440, 60)])[0], "days"),
        ("\n".join(map(str, YEAR_KW)), "list"),
    ],
    ids=["tags", "days", "list"],
)
def test_a_drafted_rule_reads_the_same(tmp_path, text, layout):
    name, site = ("export.csv" if layout == "tags" else "load.csv"), Site(tmp_path)
    draft = draft_site({name: site.put(name, text)}, SiteConfig.model_validate(site.settings))
    files = tomllib.loads(draft.text)["files"]
    assert files[0]["layout"] == layout
    assert read(tmp_path, text, name, files=files)[0].equals(read(tmp_path, text, name)[0])


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (json.dumps(RECORDS)[:-30], "is not whole JSON"),
        ('{"error": "no such site"}', "without a list of records"),
        ('<?xml version="1.0"?><feed></feed>', "Export it as CSV"),
        (FORMS["Excel 2003"][:-30], "cut short"),
        (
            zipped("a.zip", zipped("b.zip", zipped("c.zip", zipped("d.zip", zipped("e", CSV))))),
            "within",
        ),
    ],
    ids=range(5),
)
def test_a_broken_document_is_refused_with_a_remedy(tmp_path, content, said):
    assert said in read(tmp_path, content)[1].problem


@pytest.mark.parametrize(
    ("header", "encoding"),
    [("备注", "gbk"), ("风机名称", "gbk"), ("примечание", "cp1251"), ("Größe", "cp1252")],
)
def test_a_short_header_shows_its_code_page(tmp_path, header, encoding):
    text = lines(f"Time,Power (kW),Wind speed,{header}", [(*row, "") for row in ROWS])
    assert read(tmp_path, text.encode(encoding))[1].headers[-1] == header


@pytest.mark.parametrize("group", ["", "Meter "])
def test_a_rule_chooses_between_two_header_rows(tmp_path, group):
    text = lines("Logger,Meter,Meter\nTime,Power (kW),Wind speed", ROWS)
    rule = {"columns": {"power_kw": f"{group}Power (kW)"}}
    assert read(tmp_path, text, files=[rule])[0]["power_kw"].to_list() == POWER


def test_pvsyst_gives_its_units_and_is_called_a_simulation(tmp_path):
    rows = [(f"13/01/90 {hour:02}:00", 400 + hour, 1500 + hour) for hour in range(9, 16)]
    text = lines("PVSYST v7\n\ndate;GlobInc;E_Grid\n;W/m²;W\n", rows, ";")
    rows, part, rejected = read(tmp_path, text, **LOAD)
    assert (rows["power_kw"][0], rejected) == (pytest.approx(1.509), [])
    assert "simulation" in part.doubts[0]
