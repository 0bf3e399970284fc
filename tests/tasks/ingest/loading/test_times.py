"""Stamps, clocks and loggers that write on change. All data is invented."""

from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.ingest.forms.stated import stated_stamps, stated_zone
from tasks.ingest.loading.parsing import SKIPPED_HOUR, STRAY_TIME
from tasks.ingest.screening.runs import stuck
from tests.tasks.ingest.sites import read, turbine

START = datetime(2024, 3, 12)
PV = {"kind": "pv", "rated_kw": 100}


def kwh(rows, signal="power_kw"):
    return (rows[signal] * rows["interval_s"]).sum() / 3600


def sunny_minutes(seed, days=8):
    minute = np.arange(days * 1440)
    cloud = np.interp(minute, minute[::60], np.random.default_rng(seed).uniform(0.4, 1, days * 24))
    power = np.maximum(-90 * np.cos(2 * np.pi * minute / 1440), 0) * cloud
    return pl.DataFrame(
        {"time": [START + timedelta(minutes=int(m)) for m in minute], "power_kw": power}
    )


def on_change(table, deadband, heartbeat):
    power, kept = table["power_kw"].to_numpy(), [0]
    for at in range(len(power)):
        if abs(power[at] - power[kept[-1]]) > deadband or at - kept[-1] >= heartbeat:
            kept.append(at)
    return table[kept]


@pytest.mark.parametrize(("seed", "deadband", "heartbeat"), [(0, 1, 60), (1, 0.5, 30), (2, 2, 120)])
def test_a_logger_that_writes_on_change_keeps_its_energy(tmp_path, seed, deadband, heartbeat):
    truth = sunny_minutes(seed)
    rows, part, _ = read(tmp_path, on_change(truth, deadband, heartbeat), **PV)
    assert kwh(rows) == pytest.approx(truth["power_kw"].sum() / 60, rel=0.005)
    assert "`on_change`" in part.doubts[0]


def test_lost_rows_are_gaps_and_not_held(tmp_path):
    table = sunny_minutes(0, 3).sample(fraction=0.6, seed=0).sort("time")
    rows, part, _ = read(tmp_path, table, **PV)
    assert rows.height == table.height
    assert "set `on_change = true`" in part.doubts[0]


def test_entities_with_clocks_of_their_own(tmp_path):
    text = """entity_id,state,last_changed
sensor.pv_power,60,2024-03-12T10:00:00.000Z
sensor.pv_power,30,2024-03-12T10:25:00.000Z
sensor.pv_power,unavailable,2024-03-12T11:00:00.000Z
sensor.pv_power,12,2024-03-12T11:30:00.000Z
sensor.pv_power,0,2024-03-12T12:00:00.000Z
sensor.outdoor_temperature,11.5,2024-03-12T10:03:07.120Z
sun.sun,above_horizon,2024-03-12T06:00:00.000Z
"""
    rows, _, _ = read(tmp_path, text, **PV)
    assert kwh(rows) == pytest.approx(25 + 17.5 + 6)
    assert rows["air_temperature_c"].max() == 11.5


def test_a_counter_that_is_written_on_change(tmp_path):
    seconds = np.cumsum(np.random.default_rng(0).integers(60, 2000, 200)).tolist()
    times = [START + timedelta(seconds=s) for s in seconds]
    table = pl.DataFrame({"time": times, "Energy counter (kWh)": 500.0 + np.arange(200)})
    rows, _, _ = read(tmp_path, table, **PV, files=[{"on_change": True}])
    assert kwh(rows) == pytest.approx(199, abs=1e-3)


@pytest.mark.parametrize(("rows", "first_minute"), [(288, 0), (287, 10)])
def test_days_that_run_to_the_next_midnight_are_stamped_at_the_end(tmp_path, rows, first_minute):
    found, _, _ = read(tmp_path, turbine(START + timedelta(minutes=10), rows))
    assert found["time"][0] == START + timedelta(minutes=first_minute)


@pytest.mark.parametrize(
    "above",
    [
        "Time stamps indicate the end of the time step.\ntime,RECORD no,power_kw",
        '"TOA5","mast","CR1000","1","OS","CPU:a","1","Ten"\nTIMESTAMP,RECORD,Power\nTS,RN,kW\n,,Avg',
    ],
)
def test_the_preamble_shows_end_stamps(tmp_path, above):
    body = [f"{t},{n},{p}" for n, (t, p, _) in enumerate(turbine(rows=30).rows())]
    rows, _, rejected = read(tmp_path, "\n".join([above, *body]))
    assert (rows["time"][0], rejected) == (START - timedelta(minutes=10), [])


@pytest.mark.parametrize(
    ("line", "stamps"),
    [
        ("Time stamps indicate the beginning of the time step.", "start"),
        ("Timestamp: interval ending", "end"),
        ("Zeitstempel = Ende des Intervalls", "end"),
        ("Time refers to the centre of the averaging period", "middle"),
        ("End time 2024-01-31", None),
        ("Time interval: 10 min", None),
        ("Time period end 31 Jan", None),
    ],
)
def test_stamps_in_words(line, stamps):
    assert stated_stamps([line]) == stamps


@pytest.mark.parametrize(
    ("line", "zone"),
    [
        ("Time Zone: UTC-5:00", "-05:00"),
        ("Time zone UTC+5.5", "+05:30"),
        ("Time offset (hrs) -7", "-07:00"),
        ("UTC offset: +0545", "+05:45"),
        ("Time zone: GMT", "UTC"),
        ("Time offset (min) 10", None),
    ],
)
def test_a_zone_in_words(line, zone):
    assert stated_zone(["Time", line]) == zone


@pytest.mark.parametrize(("kept", "reason"), [(1, STRAY_TIME), (6, SKIPPED_HOUR)])
def test_one_stray_row_is_not_a_clock_without_daylight_saving(tmp_path, kept, reason):
    table = turbine(datetime(2024, 3, 31), 60)
    table = pl.concat([table[: 12 + kept], table[18:]])
    _, _, rejected = read(tmp_path, table, timezone="Europe/Berlin")
    assert [why for _, why in rejected] == [reason] * kept


@pytest.mark.parametrize(
    ("years", "series"), [([2007, 2015, 2011] * 4, "typical"), ([2007] * 12, "observed")]
)
def test_months_of_mixed_years_are_a_typical_year(tmp_path, years, series):
    days = pl.datetime_range(datetime(2001, 1, 1), datetime(2001, 12, 31), "1d", eager=True)
    times = [day.replace(year=years[day.month - 1]) for day in days]
    rows, _, _ = read(tmp_path, pl.DataFrame({"time": times, "ghi_w_m2": np.arange(365.0)}))
    assert set(rows["series"]) == {series}


def test_stuck_values_are_those_of_pvanalytics():
    import pandas as pd
    from pvanalytics.quality.gaps import stale_values_diff

    random = np.random.default_rng(0)
    values = random.random(60).repeat(random.integers(1, 10, 60))
    peer = stale_values_diff(pd.Series(values), window=6, mark="all")
    assert stuck(values, 1, 6, 0).tolist() == peer.tolist()
