"""Faults planted in simulated data are found, and nothing else is."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from schemas.signals import SIGNALS
from tasks.ingest.screening.quality import SUN_AT_NIGHT, UNIT_CHANGE
from tasks.validate import suites
from tasks.validate.clock import clock_errors_s
from tests.support import texts
from tests.tasks.ingest.sites import Site, read, turbine

PV = {"kind": "pv", "rated_kw": 100, "latitude": 0, "longitude": 0}


def array(days=10):
    hours = np.arange(days * 96) / 4
    sun = np.clip(np.sin((hours % 24 - 6) * np.pi / 12), 0, None).round(4)
    return turbine(rows=len(hours), minutes=15).select(
        "time", power_kw=80 * sun, irradiance_w_m2=900 * sun
    )


def planted(rows, at, **values):
    return rows.with_columns(rows[name].clone().scatter(at, v) for name, v in values.items())


def lines(at, reason):
    return [(index + 2, reason) for index in at]


def test_every_limit_of_the_schema_is_enforced_across_batches(monkeypatch):
    monkeypatch.setattr(suites, "BATCH_ROWS", 3)
    rows = pl.DataFrame(
        {name: [s.low, s.low - 1, None, s.high, s.high + 1] for name, s in SIGNALS.items()},
        strict=False,
    ).with_columns(row=pl.int_range(5), rated_kw=1.0)
    kept, rejected = suites.validate(rows)
    assert [found["row"].to_list() for found in rejected] == [[1, 4]] * len(SIGNALS)
    assert all(kept[name].count() == 2 for name in SIGNALS)


def test_a_stuck_anemometer_loses_its_values_and_power_stays(tmp_path):
    at = range(50, 90)
    rows, _, rejected = read(tmp_path, planted(turbine(), at, wind_speed_m_s=7.7))
    assert rejected == lines(at, "a stuck sensor")
    assert rows["power_kw"].null_count() == 0


def test_a_frozen_logger_loses_its_power_too(tmp_path):
    rows, _, _ = read(tmp_path, planted(turbine(), range(50, 90), wind_speed_m_s=7.7, power_kw=500))
    assert rows["power_kw"].null_count() == 40


@pytest.mark.parametrize("power_kw", [0, -3.5, 0.5, 800, 2000])
def test_stops_curtailment_and_clipping_are_true_output(tmp_path, power_kw):
    assert read(tmp_path, planted(turbine(), range(50, 250), power_kw=power_kw))[2] == []


def test_a_spike(tmp_path):
    assert read(tmp_path, planted(turbine(), [9], wind_speed_m_s=55))[2] == lines([9], "a spike")


@pytest.mark.parametrize(("factor", "unit"), [(1000, "W"), (0.001, "MW")])
def test_a_unit_that_changes_is_caught_and_can_be_declared(tmp_path, factor, unit):
    clean = turbine()
    changed = pl.concat([clean[:144], clean[144:].with_columns(pl.col("power_kw") * factor)])
    assert read(tmp_path, changed)[2] == lines(range(144, 288), UNIT_CHANGE)
    column = {"column": "power_kw", "unit_changes": [{"since": date(2024, 3, 13), "unit": unit}]}
    rows, _, _ = read(tmp_path, changed, files=[{"columns": {"power_kw": column}}])
    assert rows["power_kw"].to_list() == pytest.approx(clean["power_kw"].to_list())


def test_sun_at_night_is_quarantined_but_a_wrong_zone_is_named(tmp_path):
    _, part, rejected = read(tmp_path, planted(array(), [4], irradiance_w_m2=400), **PV)
    assert (rejected, part.warnings) == (lines([4], SUN_AT_NIGHT), [])
    for site in (PV, PV | {"latitude": None, "longitude": None}):
        _, part, rejected = read(tmp_path, array(), files=[{"timezone": "+08:00"}], **site)
        assert rejected == []
        assert "`timezone`" in part.warnings[0]


def test_a_clock_shift_is_dated(tmp_path):
    rows = array(60)
    late = rows[96 * 30 :].with_columns(pl.col("time") + timedelta(hours=1))
    site = Site(tmp_path, **PV)
    site.put("roof.csv", pl.concat([rows[: 96 * 30], late]))
    day = datetime(2024, 3, 12) + timedelta(30)
    assert any(f"+1.0 h near {day:%F}" in warning for warning in texts(site.run().warnings))


def test_a_wrong_rating_or_column_is_named(tmp_path):
    assert "`rated_kw`" in read(tmp_path, turbine(), rated_kw=200)[1].warnings[0]
    unrelated = turbine().with_columns(turbine(seed=1)["wind_speed_m_s"])
    assert "does not follow" in read(tmp_path, unrelated)[1].warnings[0]


def test_a_seasons_drift_is_no_clock_error():
    time = np.arange(0, 365 * 86_400, 1800)
    drift_s = 2700 * np.exp(-(((time / 86_400 - 300) / 30) ** 2))
    sun, shaded = (-np.cos(2 * np.pi * (time + late) / 86_400) for late in (0, drift_s))
    assert not clock_errors_s(time, shaded, time, 1000 * sun, 0).any()
