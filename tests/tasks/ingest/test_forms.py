"""Each way of writing a file gives the rows of the clean one, or a message that settles it."""

import gzip
import io
import re
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.ingest.forms import delimited, limits
from tasks.ingest.forms.dates import parse_stamps
from tasks.ingest.forms.numbers import parse_numbers
from tests.tasks.ingest.sites import read, turbine

CLEAN = turbine(datetime(2024, 3, 12, 20), 60)
HEAD = ("Time", "Power (kW)", "Wind speed (m/s)")


def written(stamp=str, number=str, sep=",", head=HEAD, rows=CLEAN):
    lines = [sep.join([stamp(time), *map(number, rest)]) for time, *rest in rows.rows()]
    return "\n".join([sep.join(head), *lines]) + "\n"


def pattern(text):
    return lambda time: time.strftime(text)


def zipped(text):
    with zipfile.ZipFile(out := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.csv", text)
    return out.getvalue()


def saved(writer):
    getattr(CLEAN, writer)(out := io.BytesIO())
    return out.getvalue()


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def midnight_as_24(time):
    return f"{time - timedelta(1):%F} 24:00" if time.hour == time.minute == 0 else str(time)


def scaled(power, wind=1):
    return CLEAN.with_columns(pl.col("power_kw") * power, pl.col("wind_speed_m_s") * wind)


FORMS = {
    "bom": written().encode("utf-8-sig"),
    "utf-16": written(sep="\t").encode("utf-16"),
    "code page": written(head=("Horodatage", "Puissance générée (kW)", "Vent")).encode("cp1252"),
    "carriage returns": written().replace("\n", "\r"),
    "sep line": "sep=;\n" + written(sep=";").replace("\n", "\r\n"),
    "german": written(pattern("%d.%m.%Y %H:%M"), german, ";", ("Zeit", "Leistung", "Windgeschw.")),
    "thousands": written(number=lambda value: f'"{value:,}"'),
    "spaced thousands": written(number=lambda v: f"{v:,}".replace(",", "\u202f"), sep=";"),
    "gzip": gzip.compress(written().encode()),
    "zip": zipped(written()),
    "parquet": saved("write_parquet"),
    "excel": saved("write_excel"),
    "titles": f"Report\nExported,2024-05-01\n\n# a, b\n{written()}\n\n# end\nTotal,9,\n",
    "unit row": written(head=("Time", "Power", "Wind\n,MW,km/h"), rows=scaled(1e-3, 3.6)),
    "spaces and case": written(sep=" , ", head=(" TIME", "POWER_KW", "wind_speed_M_S ")),
    "month first": written(pattern("%m/%d/%y %I:%M:%S %p")),
    "spaced date": written(pattern("%d %m %Y %H:%M")),
    "month names": written(pattern('"%a, %d %b %Y %H:%M"')),
    "compact": written(pattern("%Y%m%d%H%M")),
    "excel serial": written(lambda t: f"{(t - datetime(1899, 12, 30)) / timedelta(1):.8f}"),
    "epoch": written(lambda t: f"{t.replace(tzinfo=UTC).timestamp():.0f}"),
    "epoch ms": written(lambda t: f"{t.replace(tzinfo=UTC).timestamp() * 1000:.0f}"),
    "date and time": written(pattern("%d/%m/%Y,%H:%M"), head=("Date", *HEAD)),
    "calendar": written(pattern("%Y,%m,%d,%H,%M"), head=("Year,Month,Day,Hour,Minute", *HEAD[1:])),
    "24:00": written(midnight_as_24),
    "mixed offsets": written(lambda t: f"{t + timedelta(hours=t.hour % 3):%FT%T}+0{t.hour % 3}:00"),
    "end stamps": written(lambda t: str(t + timedelta(minutes=10)), head=("End time", *HEAD[1:])),
    "newest first": written(rows=CLEAN.reverse()),
    "watts unstated": written(head=("t", "P_avg", "Ws_avg"), rows=scaled(1000)),
    "km/h unstated": written(head=("t", "WTUR.W", "WMET.HorWdSpd"), rows=scaled(1, 3.6)),
    "energy": written(head=("Time", "Energy [Wh]", HEAD[2]), rows=scaled(1000 / 6)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_rows(tmp_path, form):
    rows, part, _ = read(tmp_path, FORMS[form])
    assert part.problem is None
    assert rows["time"].to_list() == CLEAN["time"].to_list()
    assert set(rows["interval_s"]) == {600}
    for signal in ("power_kw", "wind_speed_m_s"):
        assert rows[signal].to_list() == pytest.approx(CLEAN[signal].to_list())


@pytest.mark.parametrize("mark", ["-", "--", "NaN", "-99", "-999", "-999.0", "n/a", ""])
def test_a_missing_mark_is_null(tmp_path, mark):
    rows, _, _ = read(tmp_path, f"time,power_kw\n2024-01-01 00:00,{mark}\n2024-01-01 01:00,5\n")
    assert rows["power_kw"].to_list() == [None, 5]


@pytest.mark.parametrize(
    ("header", "value", "signal", "expected"),
    [
        ("Air temperature (K)", 283.15, "air_temperature_c", 10),
        ("T_amb [°F]", 50, "air_temperature_c", 10),
        ("POA (kW/m²)", 0.8, "irradiance_w_m2", 800),
        ("GHI (MJ/m2)", 1.8, "ghi_w_m2", 500),
        ("Luftdruck", 101300, "pressure_hpa", 1013),
    ],
)
def test_units(tmp_path, header, value, signal, expected):
    text = f"time,{header}\n" + "".join(f"2024-01-01 1{hour}:00,{value}\n" for hour in range(5))
    assert read(tmp_path, text)[0][signal].to_list() == pytest.approx([expected] * 5)


@pytest.mark.parametrize("minutes", [10, 60])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("start", [datetime(2024, 3, 30, 22), datetime(2024, 10, 26, 22)])
def test_local_time_across_a_clock_change(tmp_path, start, minutes, order):
    def local(time):
        return f"{time.replace(tzinfo=UTC).astimezone(ZoneInfo('Europe/Berlin')):%F %R}"

    clean = turbine(start, 40, minutes)
    rows, _, _ = read(tmp_path, written(local, rows=clean[::order]), timezone="Europe/Berlin")
    assert rows["time", "power_kw"].rows() == clean["time", "power_kw"].rows()


@pytest.mark.parametrize(("header", "hour"), [("Hour Ending", "{}"), ("Time", "{:02}:00")])
def test_hours_1_to_24_end_their_interval(tmp_path, header, hour):
    text = "".join(f"2024-03-13,{hour.format(h)},{h}\n" for h in range(1, 25))
    rows, _, _ = read(tmp_path, f"Date,{header},Load (kW)\n{text}")
    assert rows["time"].to_list() == [datetime(2024, 3, 13, h) for h in range(24)]


def test_a_day_without_a_midnight_keeps_its_energy(tmp_path):
    text = "date,Yield (kWh)\n" + "".join(f"2024-09-{day:02},240\n" for day in range(3, 12))
    rows, _, _ = read(tmp_path, text, timezone="America/Santiago")
    assert (rows["power_kw"] * rows["interval_s"]).sum() / 3600 == pytest.approx(9 * 240)


def test_monthly_energy_covers_calendar_months(tmp_path):
    text = "Month,Energy (MWh)\n" + "".join(f"2024-{month:02},372\n" for month in range(1, 5))
    rows, _, _ = read(tmp_path, text)
    assert (rows["interval_s"] / 86400).to_list() == [31, 29, 31, 30]
    assert rows["power_kw"][0] == 500


def test_a_gap_is_not_an_interval_but_a_new_step_and_uneven_stamps_are(tmp_path):
    coarse = turbine(rows=30).filter(pl.int_range(30) != 7)
    fine = turbine(datetime(2024, 3, 12, 5), 40, 1)
    rows, _, _ = read(tmp_path, pl.concat([coarse, fine]))
    assert rows["interval_s"].to_list() == [600] * 29 + [60] * 40
    seconds = [step * step % 47 + 5 for step in range(40)]
    times = [datetime(2024, 1, 1) + timedelta(seconds=sum(seconds[:n])) for n in range(40)]
    rows, _, _ = read(tmp_path, turbine(rows=40).with_columns(time=pl.Series(times)))
    assert rows["interval_s"].to_list()[:-1] == seconds[:-1]


@pytest.mark.parametrize("stamps", ["start", "end"])
def test_a_counter_survives_a_reset_a_dropout_and_a_blank(tmp_path, stamps):
    readings = [900, 910, 0, 930, "", 950, 10, 20]
    text = "time,Energy counter (kWh)\n" + "".join(
        f"2024-01-01 0{hour}:00,{kwh}\n" for hour, kwh in enumerate(readings)
    )
    rows = read(tmp_path, text, files=[{"stamps": stamps}])[0].drop_nulls("power_kw")
    assert rows["power_kw"].to_list() == [10] * 5
    assert rows["time"].dt.hour().to_list() == [0, 1, 3, 5, 6]
    assert rows["interval_s"].sum() == 7 * 3600


@pytest.mark.parametrize(
    "head",
    [
        "time,T01_Power (kW),T01_Wind speed,T02_Power (kW),T02_Wind speed",
        "time,P_avg T01,Ws_avg T01,P_avg T02,Ws_avg T02",
        ",T01,,T02,\ntime,Power,Wind speed,Power,Wind speed",
    ],
)
def test_one_column_group_for_each_asset(tmp_path, head):
    rows, part, _ = read(tmp_path, f"{head}\n2024-01-01 00:00,100,5,200,6\n")
    assert rows["asset", "power_kw", "wind_speed_m_s"].rows() == [("T01", 100, 5), ("T02", 200, 6)]
    assert part.records_per_row == 2


@pytest.mark.parametrize(
    ("text", "setting", "value"),
    [
        ("time,power_kw\n01/02/2024 10:00,5\n01/02/2024 11:00,5\n", "date_order", "day_first"),
        ("time\tpower_kw\n2024-02-01 10:00\t1,005\n2024-02-01 11:00\t7\n", "decimal", ","),
        ("time,Energy (kWh)\n2024-02-01 10:00,5\n", "interval_s", 3600),
        ("time,power_kw\n2024|032|10,5\n", "time_format", "%Y|%j|%H"),
    ],
)
def test_what_is_ambiguous_names_the_setting_that_settles_it(tmp_path, text, setting, value):
    assert f"`{setting}" in read(tmp_path, text)[1].problem
    rows, _, _ = read(tmp_path, text, files=[{setting: value, "delimiter": text[4]}])
    assert rows["time"][0] == datetime(2024, 2, 1, 10)


def test_line_numbers_hold_across_blocks_and_cells_of_several_lines(tmp_path, monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 70)
    entry = 'A,gearbox,failure,2024-01-{:02},"one\ntwo"\n'
    text = "asset,component,kind,start_time,message\n" + "".join(map(entry.format, range(1, 9)))
    rows, _, rejected = read(tmp_path, text + "A,gearbox,failure,soon,\n")
    assert rows["row"].to_list() == list(range(2, 18, 2))
    assert rejected == [(18, "no readable time")]


@pytest.mark.parametrize(
    ("limit", "content"),
    [
        ("FILE_BYTES", written()),
        ("UNPACKED_BYTES", gzip.compress(written().encode())),
        ("UNPACKED_BYTES", zipped(written())),
        ("COLUMNS", written()),
        ("LINE_BYTES", written()),
    ],
    ids=range(5),
)
def test_limits_are_refused_by_name(tmp_path, monkeypatch, limit, content):
    monkeypatch.setattr(limits, limit, 2)
    assert re.match(r"export\.csv.* limit of 2 ", read(tmp_path, content)[1].problem)


@given(st.lists(st.integers(-(10**9), 10**9), min_size=1), st.sampled_from([str, german]))
def test_numbers_read_back(cents, write):
    values = [cent / 100 for cent in cents]
    text = pl.DataFrame({"x": [write(value) for value in values]})
    assert parse_numbers(text, "f", None, ";")["x"].to_list() == pytest.approx(values)


@given(
    st.datetimes(datetime(1971, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(["%F %T", "%d.%m.%y %T", "%d-%b-%Y %r", "%B %d, %Y %T", "%Y%m%dT%H%M%S"]),
)
def test_times_read_back(time, form):
    assert parse_stamps([pl.Series([time.strftime(form)])])["day_first"][0] == time.replace(
        microsecond=0
    )


@given(st.data())
def test_a_damaged_file_gives_rows_or_a_message(tmp_path_factory, data):
    whole = data.draw(st.sampled_from(list(FORMS.values())))
    whole = whole.encode() if isinstance(whole, str) else whole
    start = data.draw(st.integers(0, len(whole)))
    damaged = (
        whole[:start]
        + data.draw(st.binary(max_size=8))
        + whole[start + data.draw(st.sampled_from([1, 30, 10**6])) :]
    )
    _, part, _ = read(tmp_path_factory.mktemp("damaged"), damaged)
    assert (part.problem or "export.csv").startswith("export.csv")
    assert part.rows >= part.quarantined
