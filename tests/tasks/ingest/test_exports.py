"""Exports whose layout invites a silent misread."""

from datetime import datetime, timedelta

import polars as pl
import pytest

from tests.tasks.ingest.sites import read, turbine

ROWS = turbine(rows=48)
POWER = pl.col("power_kw")


def totals(rows, signal="power_kw"):
    sums = rows.drop_nulls(signal).group_by("asset").agg(pl.col(signal).sum())
    return {asset: round(total / ROWS["power_kw"].sum(), 3) for asset, total in sums.rows()}


def test_scada_with_status_columns_is_not_a_log(tmp_path):
    status = {"Alarm code": 0, "Alarm description": pl.lit("none"), "Fault": 0}
    rows, part, _ = read(tmp_path, ROWS.with_columns(**status))
    assert (part.kind, totals(rows)) == ("scada", {"plant": 1})


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Turbine,From,To,Category,Wind speed (m/s)", "Forced outage,7"),
        ("Turbine,Start,End,Message,Production (kWh)", "Pitch fault,30"),
        ("Anlage,Beginn,Ende,Statuscode,Statustext", "3100,Pitch Fehler"),
    ],
)
def test_a_list_of_stops_is_a_log(tmp_path, header, cells):
    rows, part, _ = read(tmp_path, f"{header}\nT1,2024-05-14 01:00,2024-05-14 04:00,{cells}\n")
    assert (part.kind, rows["kind"].to_list()) == ("events", ["failure"])


def test_an_asset_column_is_found_under_any_header(tmp_path):
    both = [ROWS.with_columns(POWER * share, Serial=n) for n, share in ((781, 1), (782, 0.5))]
    rows, part, _ = read(tmp_path, pl.concat(both).sort("time"))
    assert totals(rows) == {"781": 1, "782": 0.5}
    assert "'Serial'" in part.doubts[0]


def test_rows_of_totals_are_not_an_asset(tmp_path):
    shares = {"T1": 0.4, "T2": 0.6, "Total": 1}
    frames = [ROWS.with_columns(POWER * s, Turbine=pl.lit(name)) for name, s in shares.items()]
    rows, part, _ = read(tmp_path, pl.concat(frames))
    assert (totals(rows), part.quarantined) == ({"T1": 0.4, "T2": 0.6}, 48)


def test_every_inverter_with_a_column_is_read(tmp_path):
    wide = {f"Inv{n} Feed-in Power (kW)": POWER / n for n in (1, 2)}
    assert totals(read(tmp_path, ROWS.select("time", **wide))[0]) == {"Inv1": 1, "Inv2": 0.5}


def test_a_mini_grids_load_and_diesel_are_not_assets(tmp_path):
    shares = {"Genset": 0.1, "Grid": 0.2, "Solar": 1, "Load": 0.5}
    wide = {f"{name} Power (kW)": POWER * share for name, share in shares.items()}
    rows, _, _ = read(tmp_path, ROWS.select("time", **wide))
    assert (totals(rows), totals(rows, "load_kw")) == ({"plant": 1}, {None: 0.5})


@pytest.mark.parametrize(
    ("header", "kwh"),
    [
        ("Yield (kWh)", [9000 + 10 * day for day in range(20)]),
        ("Consumption (kWh)", [90 + day % 7 for day in range(40)]),
    ],
)
def test_energy_that_mostly_rises_is_not_always_a_counter(tmp_path, header, kwh):
    days = [datetime(2024, 5, 1) + timedelta(day) for day in range(len(kwh))]
    rows, _, _ = read(tmp_path, pl.DataFrame({"time": days, header: kwh}))
    assert rows.select("^.*_kw$").to_series().sum() * 24 == pytest.approx(sum(kwh))


def test_a_column_may_state_the_zone_or_the_unit(tmp_path):
    stated = {"Load": POWER * 1000, "Unit": pl.lit("W"), "Time zone": pl.lit("UTC")}
    rows, _, _ = read(tmp_path, ROWS.select("time", **stated), timezone="Asia/Tokyo")
    assert (totals(rows, "load_kw"), rows["time"][0]) == ({None: 1}, ROWS["time"][0])


def test_a_short_file_in_megawatts_is_noticed(tmp_path):
    _, part, _ = read(tmp_path, ROWS.select("time", POWER / 1000))
    assert "Check `rated_kw` and the column's `unit`" in part.warnings[0]


def test_signals_in_rows_are_not_assets(tmp_path):
    long = ROWS.unpivot(index="time", variable_name="Tag")
    assert read(tmp_path, long, files=[{"kind": "scada"}])[0]["asset"].n_unique() == 1
    _, part, _ = read(tmp_path, long, files=[{"kind": "scada", "layout": "wide"}])
    assert "column 'Tag': names signals" in part.problem
