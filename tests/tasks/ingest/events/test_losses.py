"""Simulated plants, in which the energy that each stop lost is known."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from tasks.ingest.events import losses
from tests.tasks.ingest.events.support import CANONICAL, Site

START = datetime(2020, 1, 1)
SLOTS = 60 * 144
STOP = slice(40 * 144 + 30, 42 * 144)
FAILURE = "A,gearbox,failure,2020-02-10 05:00,2020-02-12 00:00"
TIME = pl.datetime_range(START, START + timedelta(60), "10m", closed="left", eager=True)


def plant(strengths, *, kind="wind", stop=STOP, without=(), log=FAILURE):
    """A site whose asset A stops, with what A would have produced."""
    noise = np.random.default_rng(1)
    days = np.arange(SLOTS) / 144
    wind = 7.5 + 3 * np.sin(days * 1.7) + 2 * np.sin(days * 9.1)
    sun = 900 * np.clip(-np.cos(2 * np.pi * days), 0, 1) * (0.9 + 0.1 * np.sin(days * 1.3))
    ideal = 2 * sun if kind == "pv" else 1800 * np.clip((wind**2 - 9) / 135, 0, 1)
    site = Site(assets=strengths, kind=kind)
    for asset, strength in strengths.items():
        power = ideal * strength * noise.normal(1, 0.03, SLOTS)
        if asset == "A":
            true_kwh = power / 6
            power[stop] = 0
        signals = {"power_kw": power, "wind_speed_m_s": wind, "irradiance_w_m2": sun}
        frame = pl.DataFrame({"asset": asset, "time": TIME, "interval_s": 600.0, **signals})
        site.add_scada(frame.drop(without))
    site.load(f"{CANONICAL}\n{log}")
    return site, true_kwh


@pytest.mark.parametrize(
    ("strengths", "options", "tolerance"),
    [
        ({"A": 0.8, "B": 1.0, "C": 1.05}, {"without": ["wind_speed_m_s"]}, 0.01),
        ({"A": 0.8, "B": 1.0, "dead": 0.0}, {}, 0.05),
        ({"A": 0.8}, {}, 0.01),
        ({"A": 0.8}, {"kind": "pv"}, 0.01),
        ({"A": 0.8}, {"kind": "pv", "without": ["irradiance_w_m2"]}, 0.15),
    ],
)
def test_the_loss_is_what_the_asset_would_have_produced(strengths, options, tolerance):
    site, true_kwh = plant(strengths, **options)
    lost_kwh = true_kwh[STOP].sum()
    assert site.refresh().incidents["lost_kwh"][0] == pytest.approx(lost_kwh, rel=tolerance)
    own = site.report.availability[0]
    assert own.time_pct == pytest.approx(100 * (1 - 43 / 1440), abs=0.01)
    assert 100 - own.energy_pct == pytest.approx(
        100 * lost_kwh / true_kwh.sum(), rel=tolerance, abs=0.01
    )
    assert site.report.losses[0].lost_kwh == own.lost_kwh


def test_a_ticket_left_open_on_a_running_asset_loses_only_the_stop():
    site, true_kwh = plant({"A": 1, "B": 1}, log="A,gearbox,failure,2020-02-09,2020-02-25")
    assert site.refresh().incidents["lost_kwh"][0] == pytest.approx(true_kwh[STOP].sum(), rel=0.03)


def test_overlapping_stops_share_the_loss():
    log = f"{FAILURE}\nA,yaw,service,2020-02-11,2020-02-11 08:00"
    site, true_kwh = plant({"A": 1, "B": 1}, log=log)
    assert site.refresh().incidents["lost_kwh"].sum() == pytest.approx(
        true_kwh[STOP].sum(), rel=0.01
    )


def test_a_stop_shorter_than_an_interval():
    site, true_kwh = plant({"A": 1, "B": 1}, log="A,yaw,failure,2020-02-10 05:02,2020-02-10 05:07")
    half_slot_kwh = true_kwh[STOP.start] / 2
    assert site.refresh().incidents["lost_kwh"][0] == pytest.approx(half_slot_kwh, rel=0.1)


def test_later_data_changes_nothing_and_corrected_data_does(monkeypatch):
    site, _ = plant({"A": 1, "B": 1})
    lost_kwh = site.refresh(date(2020, 2, 13)).incidents["lost_kwh"][0]
    site.connection.execute("UPDATE scada_rows SET power_kw = 1 WHERE time >= '2020-02-13'")
    with monkeypatch.context() as patch:
        patch.delattr(losses, "lost_output")
        assert site.refresh().incidents["lost_kwh"][0] == lost_kwh
    site.connection.execute("DELETE FROM stop_losses")
    assert site.refresh().incidents["lost_kwh"][0] == lost_kwh
    site.connection.execute("UPDATE scada_rows SET power_kw = power_kw / 2")
    assert site.refresh().incidents["lost_kwh"][0] == pytest.approx(lost_kwh / 2, rel=0.01)


def test_a_stop_outside_scada_has_no_estimate():
    site, _ = plant(
        {"A": 1}, log="A,yaw,failure,2020-03-10,2020-03-11\nA,yaw,failure,2019-01-01,2019-01-02"
    )
    assert site.refresh().incidents["lost_kwh"].to_list() == [None, None]


@pytest.mark.parametrize(
    ("has_own_wind", "most_bias", "most_spread"), [(True, 0.02, 0.05), (False, 0.05, 0.2)]
)
def test_invented_stops_in_real_scada(real_data, has_own_wind, most_bias, most_spread):
    """Every third day loses six hours. A single neighbour, now and then in a wake, is rougher."""
    turbines = ["02", "03"]
    time = pl.col("time")
    is_stopped = (time.dt.ordinal_day() % 3 == 0) & (time.dt.hour() < 6) & (time.dt.month() > 1)
    site = Site(assets=turbines, rated_kw=2050)
    for turbine in turbines:
        frame = pl.read_csv(real_data / f"kelmarsh/kelmarsh_{turbine}.csv", try_parse_dates=True)
        frame = frame.select(
            asset=pl.lit(turbine), time="date", power_kw="power", wind_speed_m_s="wind speed"
        )
        if turbine == "02":
            stops = (
                frame.filter(is_stopped)
                .group_by(day=time.dt.date())
                .agg(
                    kwh=pl.col("power_kw").clip(0).sum() / 6,
                    low=pl.col("power_kw").fill_null(0).min(),
                )
            )
            stops = stops.filter(pl.col("low") > 0).sort("day")
            frame = frame.with_columns(pl.when(~is_stopped).then("power_kw").otherwise(0))
            frame = frame if has_own_wind else frame.drop("wind_speed_m_s")
        site.add_scada(frame.with_columns(interval_s=600.0))
    site.load("\n".join([CANONICAL, *(f"02,yaw,failure,{d},{d} 06:00" for d in stops["day"])]))
    error_kwh = site.refresh().incidents["lost_kwh"] - stops["kwh"]
    bias, spread = (
        error / stops["kwh"].sum() for error in (error_kwh.sum(), error_kwh.abs().sum())
    )
    print(f"{stops.height} stops: total {bias:+.1%}, mean absolute error {spread:.1%}")
    assert abs(bias) < most_bias
    assert spread < most_spread
