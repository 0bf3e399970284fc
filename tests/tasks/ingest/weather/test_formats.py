import gzip
import json
import re
from datetime import date, datetime
from pathlib import Path

import numpy as np
import polars as pl
import pvlib
import pytest
from polars.testing import assert_frame_equal

from schemas.errors import DataError
from schemas.site import SiteConfig
from schemas.views import VIEWS
from tasks.ingest.weather.formats import read_weather, recognise

SITE = SiteConfig(kind="hybrid", rated_kw=100, timezone="UTC")
TMY3 = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
EPW_REST = "0,x,12.5,1,80,99000,0,0,0,400,600,9999,0,0,0,0,180,3.5" + ",0" * 11 + ",999,99"

# Written for these tests, in each provider's layout. Each first row starts at 10:00 UTC on 1 June.
SAMPLES = {
    "EPW": 'LOCATION,"Town, upper",-,-,IWEC,1,45.5,80.5,5.0,250\nCOMMENTS 1,none\n'
    f"DATA PERIODS,1,1,Data,Sunday,1/1,12/31\n1999,6,1,16,{EPW_REST}\n1999,6,1,17,{EPW_REST}\n",
    "TMY3": '700000,"TOWN, UPPER",NC,-5.0,45.5,-79.9,273\n'
    "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),Dry-bulb (C),Wspd (m/s)\n"
    "06/01/1988,06:00,400,12.5,3.5\n06/01/1988,07:00,400,12.5,3.5\n",
    "SAM CSV": "Source,Location ID,Latitude,Longitude,Time Zone,Elevation\n"
    "NSRDB,1,45.5,-70.5,-4,9\n"
    "Year,Month,Day,Hour,Minute,GHI,Temperature,Wind Speed\n"
    "2001,6,1,6,30,400,12.5,3.5\n2001,6,1,7,30,400,12.5,3.5\n",
    "PVGIS CSV": "Latitude (decimal degrees):\t45.5\nLongitude (decimal degrees):\t8.5\n"
    "Elevation (m):\t9\nRadiation database:\tPVGIS-SARAH2\n\nSlope: 0 deg.\n"
    "time,Gb(i),Gd(i),Gr(i),T2m,WS10m,Int\n20010601:1010,300.5,99.5,0,12.5,3.5,0\n"
    "20010601:1110,300.5,99.5,0,12.5,3.5,0\n\nT2m: 2-m air temperature\nPVGIS (c) 2001-2023\n",
    "Open-Meteo CSV": "latitude,longitude,elevation,utc_offset_seconds,timezone\n"
    "45.5,8.5,9,7200,Europe/Rome\n\n"
    "time,temperature_2m (°F),wind_speed_10m (km/h),shortwave_radiation (W/m²)\n"
    "2001-06-01T12:00,54.5,12.6,7\n2001-06-01T13:00,54.5,12.6,400\n\n"
    "time,precipitation_sum (mm)\n2001-06-01,1.5\n",
    "NASA POWER CSV": "-BEGIN HEADER-\nNASA/POWER Hourly Data\nDates: 06/01/2001 in LST\n"
    "Location: Latitude  45.5   Longitude -46.5\nALLSKY_SFC_SW_DWN  Irradiance (MJ/hr)\n"
    "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN,T2M,WS10M\n"
    "2001,6,1,7,1.44,12.5,3.5\n2001,6,1,8,-999,12.5,3.5\n",
}


def european(text):
    """As a spreadsheet with decimal commas saves it: padded rows and Windows newlines."""
    lines = [re.sub(r"(\d)\.(\d)", r"\1,\2", line.replace(",", ";")) for line in text.splitlines()]
    return "".join(f"{line};;\r\n" for line in lines)


FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "european": lambda text: f"sep=;\n{european(text)}".encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.replace("\n", "\n\n").encode()),
}


def read(folder, content, name="weather.csv", config=SITE):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    assert recognise(path)
    return read_weather(path, config)


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_gives_utc_starts_and_our_units(tmp_path, kind):
    weather = read(tmp_path, SAMPLES[kind])
    assert (weather.format, weather.latitude, weather.frame.height) == (kind, 45.5, 2)
    assert set(weather.frame.columns) == set(VIEWS["weather"]) - {"site"} | {"row"}
    first = weather.frame.row(0, named=True)
    assert (first["time"], first["interval_s"]) == (datetime(2001, 6, 1, 10), 3600)
    measured = [first[name] for name in ("ghi_w_m2", "air_temperature_c", "wind_speed_m_s")]
    assert measured == pytest.approx([400, 12.5, 3.5])
    assert SAMPLES[kind].splitlines()[first["row"] - 1][0].isdigit()
    assert weather.rejected.is_empty()


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("kind", SAMPLES)
def test_saving_again_changes_nothing(tmp_path, kind, form):
    clean, saved = read(tmp_path, SAMPLES[kind]), read(tmp_path, FORMS[form](SAMPLES[kind]))
    assert_frame_equal(saved.frame.drop("row"), clean.frame.drop("row"))
    assert (saved.latitude, saved.longitude) == (clean.latitude, clean.longitude)


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_bad_cell_is_set_aside_and_its_row_stays(tmp_path, kind):
    weather = read(tmp_path, re.sub(r",(12|54)\.5,", ",warm,", SAMPLES[kind], count=1))
    row = weather.frame["row"][0]
    assert weather.rejected.rows() == [(row, "not a number", "air_temperature_c", "warm")]
    assert weather.frame["wind_speed_m_s"][0] == pytest.approx(3.5)


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_file_cut_anywhere_reads_or_says_why(tmp_path, kind):
    path = tmp_path / "cut.csv"
    for length in range(0, len(SAMPLES[kind]), 23):
        path.write_text(SAMPLES[kind][:length], encoding="utf-8")
        try:
            assert read_weather(path, SITE).frame["time"][0] == datetime(2001, 6, 1, 10)
        except DataError as error:
            assert "cut.csv" in str(error)


def test_missing_marks_are_null(tmp_path):
    assert read(tmp_path, SAMPLES["EPW"]).frame["dhi_w_m2"].to_list() == [None, None]
    assert read(tmp_path, SAMPLES["NASA POWER CSV"]).frame["ghi_w_m2"][1] is None


@pytest.mark.parametrize(("value", "mean_w_m2"), [(7.2, 7.2e6 / 86_400), (2.4, 100)])
def test_daily_radiation_without_a_unit_is_judged_against_the_sun(tmp_path, value, mean_w_m2):
    text = f"YEAR,DOY,ALLSKY_SFC_SW_DWN\n2022,10,{value}\n"
    weather = read(tmp_path, text, "POWER_Point_Daily_045d50N_008d50W_UTC.csv")
    assert (weather.longitude, weather.frame["time"][0]) == (-8.5, datetime(2022, 1, 10))
    assert weather.frame["ghi_w_m2"][0] == pytest.approx(mean_w_m2)


def test_wind_is_taken_nearest_the_hub_and_a_far_place_is_noted(tmp_path):
    reply = {"latitude": 1, "longitude": 0, "utc_offset_seconds": 0}
    reply["hourly"] = {"time": [1767225600], "wind_speed_10m": [3], "wind_speed_100m": [5.5]}
    reply["hourly_units"] = dict.fromkeys(reply["hourly"], "m/s")
    low = SiteConfig.model_validate(
        SITE.model_dump(exclude_unset=True)
        | {"wind": {"hub_height_m": 20}, "latitude": 0, "longitude": 0}
    )
    for config, wind in ((SITE, (5.5, 100)), (low, (3, 10))):
        weather = read(tmp_path, json.dumps(reply), "forecast.json", config)
        assert weather.frame.select("wind_speed_m_s", "wind_height_m").row(0) == wind
    assert (weather.issued, weather.frame["series"][0]) == (date(2026, 1, 1), "forecast")
    assert "111 km" in weather.notes[0]


@pytest.mark.parametrize("content", [b"", b"time,ghi\n2020-01-01,3\n", b"PAR1\0\0x", b'{"a": 1}'])
def test_other_files_are_not_claimed(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert recognise(tmp_path / "file") is None


def hours_from_solar_noon(weather):
    """Of the centre of the day's irradiance. The equation of time cancels over a year."""
    frame = weather.frame
    light = frame.select(pl.coalesce("ghi_w_m2", "irradiance_w_m2")).to_series().to_numpy()
    solar_hour = (frame["time"].dt.hour().to_numpy() + 0.5 + weather.longitude / 15) % 24
    return np.average(solar_hour, weights=light) - 12


def test_a_whole_tmy3_year():
    weather = read_weather(TMY3, SITE)
    assert weather.frame["time"].n_unique() == 8760
    assert set(weather.frame["time"].dt.year()) == {2001}
    assert weather.frame["ghi_w_m2"].sum() == pvlib.iotools.read_tmy3(TMY3)[0]["ghi"].sum()
    assert abs(hours_from_solar_noon(weather)) < 0.15


@pytest.mark.parametrize(
    ("pattern", "rows", "series"),
    [
        ("POWER_*", 32, "observed"),
        ("explorador*", 8760, "typical"),
        ("nasa*", 43_848, "observed"),
        ("nsrdb*", 8760, "typical"),
        ("open-meteo*", 8808, "observed"),
        ("open_meteo*", 72, "forecast"),
        ("pvgis_2015*", 8760, "observed"),
        ("pvgis_hourly*", 10, "observed"),
        ("tmy*csv", 8760, "typical"),
        ("tmy*epw", 8760, "typical"),
    ],
)
def test_real_files(real_data, pattern, rows, series):
    weather = read_weather(next((real_data / "weather").glob(pattern)), SITE)
    assert (weather.frame["time"].n_unique(), set(weather.frame["series"])) == (rows, {series})
    assert weather.rejected.is_empty()
    if rows == 8760:
        # Some providers give instants, up to half an hour from the middle of their hour.
        assert abs(hours_from_solar_noon(weather)) < 0.6


def test_pvgis_gives_one_year_in_two_formats(real_data):
    csv, epw = (read_weather(path, SITE).frame for path in real_data.glob("weather/tmy_*"))
    assert_frame_equal(csv.drop("row"), epw.drop("row"), abs_tol=0.051)


@pytest.mark.parametrize(
    ("kind", "clean", "typed"),
    [
        ("TMY3", ",400,", ',"1,002",'),
        ("EPW", ",12.5,", ",−12.5,"),
        ("SAM CSV", "2001,6,", "2001.0,6.0,"),
        ("Open-Meteo CSV", "2001-06-01T", "01.06.2001 "),
    ],
)
def test_numbers_and_dates_as_a_spreadsheet_shows_them(tmp_path, kind, clean, typed):
    plain = {"TMY3": ",1002,", "EPW": ",-12.5,"}.get(kind, clean)
    expected, saved = (read(tmp_path, SAMPLES[kind].replace(clean, t)) for t in (plain, typed))
    assert_frame_equal(saved.frame, expected.frame)


@pytest.mark.parametrize("kind", [kind for kind in SAMPLES if "CSV" in kind or kind == "TMY3"])
def test_reordered_columns_keep_the_providers_zone(tmp_path, kind):
    lines = SAMPLES[kind].split("\n")
    below_the_station = int(kind == "TMY3")
    turned = [",".join(line.split(",")[::-1]) for line in lines[below_the_station:]]
    (tmp_path / "a.csv").write_text(SAMPLES[kind])
    (tmp_path / "b.csv").write_text("\n".join([*lines[:below_the_station], *turned]))
    assert_frame_equal(*(read_weather(tmp_path / name, SITE).frame for name in ("a.csv", "b.csv")))
