"""Exports of several assets, and columns whose headers mislead. The plants are simulated."""

import numpy as np
import polars as pl
import pytest

from tests.tasks.ingest.meaning.plants import Added, Plant
from tests.tasks.ingest.sites import read

P = Plant()
PV = {"kind": "pv", "rated_kw": 5}


def section(title, kw, rows=slice(None), mark="#"):
    table = P.table({"Pac (kW)": kw})[rows]
    return f"{title}\n{mark}" + table.write_csv(separator=";", datetime_format="%Y-%m-%d %H:%M")


def energies(rows):
    kwh = (pl.col("power_kw") * pl.col("interval_s")).sum() / 3600
    return dict(rows.group_by("asset").agg(kwh).rows())


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("titles", "mark", "assets"),
    [
        (["#Logger SN:1\n#INV1 SN:77A", "#INV2 SN:78B"], "#", ["INV1", "INV2"]),
        (["East roof;", "\nWest roof;"], "", ["East roof", "West roof"]),
    ],
)
def test_a_section_for_each_asset(tmp_path, titles, mark, assets, newline):
    day = slice(96)
    text = section(titles[0], 5 * P.pv, day, mark) + section(titles[1], 4 * P.pv, day, mark)
    rows, _, rejected = read(tmp_path, text.replace("\n", newline), **PV)
    expected = dict(zip(assets, [P.kwh(5 * P.pv[day]), P.kwh(4 * P.pv[day])], strict=True))
    assert energies(rows) == pytest.approx(expected, rel=1e-3)
    assert not rejected


def test_a_section_that_begins_far_down_is_found(tmp_path):
    long = Plant(days=10)
    table = long.table({"Pac (kW)": 5 * long.pv}).write_csv()
    rows, _, _ = read(tmp_path, f"Inverter 1\n{table}Inverter 2\n{table}", **PV)
    assert rows["asset"].value_counts()["count"].to_list() == [long.rows] * 2


def test_sections_that_follow_each_other_in_time_are_one_asset(tmp_path):
    text = section("Tuesday", 5 * P.pv, slice(96)) + section("Wednesday", 5 * P.pv, slice(96, 192))
    rows, _, _ = read(tmp_path, text, **PV)
    assert energies(rows) == pytest.approx({"plant": P.kwh(5 * P.pv[:192])}, rel=1e-3)


def test_a_meter_column_that_tells_rows_apart_names_assets(tmp_path):
    tables = [P.table({"Meter": n, "Production (kWh)": n * P.pv * P.step_h}) for n in (3, 5)]
    added = Added(tmp_path, pl.concat(tables).sort("Timestamp"), "pv", 5)
    assert added.assets == ["3", "5"]
    assert added.kwh() == pytest.approx(P.kwh(8 * P.pv), rel=1e-3)


@pytest.mark.parametrize(("kw", "is_doubted"), [(5 * P.pv, True), (2 * P.load, False)])
def test_an_import_that_follows_the_sun_is_doubted(tmp_path, kw, is_doubted):
    added = Added(tmp_path, P.table({"Import power (kW)": kw}), "pv", 5)
    assert ("rests each night" in added.doubts) == is_doubted


def test_a_vendor_that_calls_output_an_import(tmp_path):
    columns = {"dcVoltage": 700, "importActivePower": 5000 * P.pv / 3}
    columns["importEnergy"] = P.counter(5000 * P.pv, 8e6)
    tables = [P.table({"emigId": name, **columns}) for name in ("X:1", "X:2")]
    added = Added(tmp_path, pl.concat(tables), "pv", 5)
    assert len(added.assets) == 2
    assert (added.kwh(), added.kwh("load_kw")) == pytest.approx((P.kwh(10 * P.pv), 0), rel=0.01)


@pytest.mark.parametrize(
    ("kind", "angle", "is_read"),
    [
        ("pv", P.direction, False),
        ("hybrid", np.arange(P.rows) * P.step_h * 15 % 360, False),
        ("hybrid", -np.arange(P.rows) * P.step_h * 15 % 360, False),
        ("hybrid", P.direction, True),
    ],
)
def test_the_azimuth_of_the_sun_is_no_heading(tmp_path, kind, angle, is_read):
    added = Added(tmp_path, P.table({"Power (kW)": 5 * P.pv, "Azimuth": angle}), kind, 5)
    assert bool(len(added.values("heading_deg"))) == is_read


def test_the_air_temperature_is_what_the_humidity_falls_with(tmp_path):
    humidity = 130 - 4 * P.air + 3 * P.drift()
    columns = {"GHI": P.sun, "QX": 10 + P.drift(), "QZ": P.air, "RH": humidity}
    added = Added(tmp_path, P.table(columns), "pv", 5)
    assert added.values("air_temperature_c") == pytest.approx(P.air, abs=1e-3)
    assert "'QZ' is taken as air_temperature_c" in added.doubts


def test_inverters_whose_headers_say_only_which_side_is_metered(tmp_path):
    sides = {"AC": 1000 * P.pv, "DC_MPPT1": 520 * P.pv, "Uac": 230 + P.drift()}
    columns = {f"Inv{n}_{side}": n * values for n in (4, 5) for side, values in sides.items()}
    added = Added(tmp_path, P.table({"POA": P.sun, **columns}), "pv", 5)
    assert added.assets == ["Inv4", "Inv5"]
    assert added.kwh() == pytest.approx(P.kwh(9 * P.pv), rel=1e-3)
