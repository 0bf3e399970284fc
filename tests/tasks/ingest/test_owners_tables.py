"""Tables of small loggers and of owners' own making. The plants are simulated."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tests.tasks.ingest.meaning.plants import Added, Plant
from tests.tasks.ingest.sites import read, turbine

P = Plant()
PV = {"kind": "pv", "rated_kw": 5}
START = datetime(2024, 3, 13)


def csv(table):
    return table.write_csv(datetime_format="%Y-%m-%d %H:%M:%S")


@pytest.mark.parametrize("minutes", [5, 15, 60])
def test_an_intervals_last_second_marks_its_end(tmp_path, minutes):
    table = turbine(START + timedelta(minutes=minutes, seconds=-1), 48, minutes)
    added = Added(tmp_path, table, "wind", 2000)
    assert added.rows["time"].to_list() == turbine(START, 48, minutes)["time"].to_list()
    assert "last second" in added.doubts
    added.read(added.draft.text.replace('stamps = "end"', 'stamps = "start"'))
    assert added.rows["time"][0] == table["time"][0]


def test_a_logger_that_happens_to_poll_at_second_59_marks_the_start(tmp_path):
    table = turbine(START + timedelta(seconds=59), 48)
    assert read(tmp_path, csv(table))[0]["time"][0] == table["time"][0]


def test_a_polling_logger_with_event_counters_is_no_log(tmp_path):
    late_s = np.random.default_rng(0).uniform(0, 9, 60)
    times = [START + timedelta(minutes=n, seconds=s) for n, s in enumerate(late_s)]
    table = turbine(rows=60).select(
        pl.Series("Log Time", times).dt.to_string("%Y:%m:%d:%H:%M:%S%.3f"),
        pl.col("power_kw").alias("Power (kW)"),
        **{"Event count": 4, "Last event code": 17, "Event status": 2},
    )
    added = Added(tmp_path, table, "wind", 2000)
    assert added.values("power_kw").tolist() == table["Power (kW)"].to_list()
    assert abs(added.rows["time"][0] - times[0]) < timedelta(seconds=1)


@pytest.mark.parametrize("header", ["Year,m,d,Time", "Year,Month,Day,Time"])
def test_a_date_in_three_columns_beside_a_clock(tmp_path, header):
    table = turbine(START, 48, 30)
    lines = (f"{t.year},{t.month},{t.day},{t:%H:%M},{kw}" for t, kw, _ in table.rows())
    rows, *_ = read(tmp_path, "\n".join([f"{header},Power (kW)", *lines]))
    assert rows["time"].to_list() == table["time"].to_list()


def test_two_clocks_are_shown_where_they_differ(tmp_path):
    table = turbine(START, 48).with_columns(valid_from=pl.col("time").dt.truncate("1h"))
    assert "(2024-03-13 00:10:00) and" in Added(tmp_path, table, "wind", 2000).doubts


@pytest.mark.parametrize(
    ("header", "signal", "is_read"),
    [
        ("Wind direction", "wind_direction_deg", True),
        ("Wind direction offset", "wind_direction_deg", False),
        ("Wind speed (ref)", "wind_speed_m_s", True),
        ("Wind speed limit", "wind_speed_m_s", False),
    ],
)
def test_offsets_and_limits_are_not_the_wind(tmp_path, header, signal, is_read):
    table = turbine().rename({"wind_speed_m_s": header})
    assert bool(len(Added(tmp_path, table, "wind", 2000).values(signal))) == is_read


def test_assets_whose_names_run_into_the_signal(tmp_path):
    columns = {"Unit1Power": 5 * P.pv * P.noise(), "Unit2Power": 4 * P.pv * P.noise()}
    added = Added(tmp_path, P.table(columns), "pv", 5)
    assert added.assets == ["Unit1", "Unit2"]
    assert added.kwh() == pytest.approx(sum(map(P.kwh, columns.values())), rel=1e-3)


def daily(**columns):
    return pl.DataFrame({"date": [START + timedelta(days=n) for n in range(30)], **columns})


@pytest.mark.parametrize(("per_kwh", "unit"), [(1, "kWh"), (1 / 24, "kW"), (1000 / 24, "W")])
def test_a_days_power_is_its_energy_where_nothing_else_fits(tmp_path, per_kwh, unit):
    kwh = np.random.default_rng(0).uniform(80, 250, 30)
    added = Added(tmp_path, daily(power_generation=kwh * per_kwh), "pv", 50)
    assert added.kwh() == pytest.approx(kwh.sum())
    assert f'unit = "{unit}"' in added.draft.text


@pytest.mark.parametrize(("most", "is_doubted"), [(7, True), (95, False)])
def test_a_charge_that_is_always_low_may_be_no_percentage(tmp_path, most, is_doubted):
    level = most * (0.7 + 0.3 * np.sin(np.arange(P.rows) / 15))
    table = P.table({"PV (kW)": 5 * P.pv, "Load (kW)": 1 + P.noise(), "battery_level": level})
    assert ("no percentage" in Added(tmp_path, table, "hybrid", 5).doubts) == is_doubted


def test_an_inverter_chargers_output_is_the_load(tmp_path):
    pv, load = 5 * P.pv, 2 + 0.3 * P.drift()
    bought = (load - pv).clip(0) / 2
    columns = {"pv_power": pv, "ac_in_power": bought, "ac_out_power": load}
    added = Added(tmp_path, P.table(columns | {"battery_power": load - pv - bought}), "hybrid", 5)
    assert (added.kwh(), added.kwh("load_kw")) == pytest.approx((P.kwh(pv), P.kwh(load)), rel=1e-3)


@pytest.mark.parametrize("header", ["Leistung AC in kW", "AC in kW", "Pac in kW", "AC output (kW)"])
def test_a_plain_inverters_ac_stays_its_output(tmp_path, header):
    table = P.table({header: 5 * P.pv, "Battery SOC (%)": 60 + 10 * P.drift()})
    assert Added(tmp_path, table, "pv", 5).kwh() == pytest.approx(P.kwh(5 * P.pv), rel=1e-3)


@pytest.mark.parametrize(("asset", "is_doubted"), [({}, True), ({"Turbine": "T1"}, False)])
def test_warnings_without_an_asset_are_named(tmp_path, asset, is_doubted):
    times = [START + timedelta(minutes=97 * n * n) for n in range(6)]
    log = {"Time": times, "Severity": "Warning", "Message": "Gearbox oil level low"}
    added = Added(tmp_path, pl.DataFrame(log | asset), "wind", 2000)
    assert ("Warnings that name no asset" in added.doubts) == is_doubted


def test_a_solar_logs_script_is_called_so(tmp_path):
    lines = (f'm[mi++]="13.03.24 12:{m:02}:00|{900 + m};950;4000;410"' for m in range(55, 0, -5))
    assert "is JavaScript" in read(tmp_path, "\n".join(lines), "min240313.js", **PV)[1].problem


def test_meter_numbers_written_as_exponents_are_called_so(tmp_path):
    meters = {"4.10021E+11": 5 * P.pv, "5.20034E+11": 4 * P.pv * P.noise()}
    tables = (P.table({"meter": number, "Power (kW)": kw}) for number, kw in meters.items())
    text = csv(pl.concat(tables).sort("Timestamp"))
    assert "as an exponent" in read(tmp_path, text, **PV)[1].problem
    rule = {"match": "*", "asset_column": "meter"}
    assert set(read(tmp_path, text, **PV, files=[rule])[0]["asset"]) == set(meters)
