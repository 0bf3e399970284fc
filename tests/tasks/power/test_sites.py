"""Every kind of site gets a whole forecast and honest yields."""

from datetime import date

import numpy as np
import polars as pl
import pytest

from schemas.plan.data import Asset
from tasks.power import stage
from tasks.power.inputs import flags
from tasks.power.models import curves
from tests.support import stage_context, texts
from tests.tasks.power import sites

WIND, SUN = sites.wind_weather(365), sites.sun_weather(365)
TURBINE, ARRAY = sites.wind_scada(WIND), sites.pv_scada(SUN)
POWER = ["asset", "time", "interval_s", "power_kw"]
PLACED = {**sites.PV, "latitude": -33.0, "longitude": 10.0}
GHI = SUN.rename({"irradiance_w_m2": "ghi_w_m2"})
DAY_S, MONTH_S = 86_400, 30.44 * 86_400


def run(folder, config, as_of=date(2026, 2, 28), **frames):
    context = sites.site(folder, as_of, config, **frames)
    result = stage.run(context)
    return result, sites.yields(context, result)


CASES = {
    "one row": ({}, {"scada": TURBINE.head(1)}),
    "one night hour": (sites.PV, {"scada": ARRAY.head(1)}),
    "two days": (PLACED, {"scada": ARRAY.head(48)}),
    "six days": ({"timezone": "Asia/Kolkata"}, {"scada": TURBINE.head(144)}),
    "never ran": ({}, {"scada": TURBINE.head(240).with_columns(power_kw=0.0)}),
    "constant": (sites.PV, {"scada": ARRAY.head(240).with_columns(power_kw=50.0)}),
    "no power": ({}, {"scada": TURBINE.head(240).drop("power_kw"), "weather": WIND}),
    "power alone": ({"timezone": "Pacific/Auckland"}, {"scada": TURBINE.select(POWER)}),
    "other years": ({}, {"scada": TURBINE.select(POWER).tail(500), "weather": WIND.head(500)}),
    "monthly": (PLACED, {"scada": sites.coarsened(ARRAY.select(POWER), "1mo", MONTH_S)}),
    "daily with wind": ({}, {"scada": sites.coarsened(TURBINE, "1d", DAY_S)}),
    "typical": (PLACED, {"weather": GHI.with_columns(series=pl.lit("typical"))}),
    "polar night": (
        {**PLACED, "latitude": 80.0},
        {"weather": GHI.head(72).with_columns(ghi_w_m2=0.0)},
    ),
    "calm": ({}, {"weather": WIND.head(72).with_columns(wind_speed_m_s=0.0)}),
    "no interval": ({}, {"scada": TURBINE.head(72).drop("interval_s")}),
    "no demand": ({}, {"weather": WIND, "demand": sites.hours(3, load_kw=0.0)}),
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", CASES)
def test_any_site_gets_a_whole_forecast_and_whole_years(tmp_path, case):
    config, frames = CASES[case]
    context = sites.site(tmp_path, date(2026, 2, 28), config, **frames)
    result = stage.run(context)
    assert (len(result.forecast.daily), len(result.forecast.monthly)) == (365, 12)
    assert sum(model.champion for model in result.power_models) == 1
    for band in (month.energy_mwh for month in result.forecast.monthly):
        assert 0 <= band.p10 <= band.p50 <= band.p90
    power = sites.yields(context, result).filter("champion")["kw_per_kw"]
    assert (len(power), power.null_count()) == (8760, 0)
    assert power.is_between(0, 1.1).all()
    assert stage.run(sites.later(context, context.as_of, result)) == result


def test_with_nothing_on_record_the_climate_is_assumed_and_yields_are_withheld(tmp_path):
    result, yields = run(tmp_path, {"kind": "hybrid"})
    assert yields.is_empty()
    assert sum("assumes" in warning for warning in texts(result.warnings)) == 2
    assert all(min(day.kwh_per_kw.values()) > 0 for day in result.forecast.daily)


def test_without_scada_the_data_sheet_and_a_stated_yield_are_used_as_they_are(tmp_path):
    stated = SUN["irradiance_w_m2"] / 1200
    weather = WIND.with_columns(pv_yield_kw_per_kw=stated, wind_height_m=10.0)
    config = {"kind": "hybrid", "wind": {"hub_height_m": 80, "shear_exponent": 1 / 3}}
    result, yields = run(tmp_path, config, weather=weather)
    assert [(m.name, m.nmae_pct) for m in result.power_models] == 2 * [
        ("analytical", None),
        ("physical", None),
    ]
    wind, pv = yields.filter("champion").partition_by("technology")
    expected = curves.wind_kw_per_kw(2 * WIND["wind_speed_m_s"], curves.WindCurve(3, 12, 25))
    assert wind["kw_per_kw"].to_numpy() == pytest.approx(expected, abs=1e-5)
    assert pv["kw_per_kw"].to_numpy() == pytest.approx(stated.to_numpy(), abs=1e-5)
    months = result.forecast.monthly
    analytical, middle = np.sum([(m.analytical_mwh, m.energy_mwh.p50) for m in months], axis=0)
    assert analytical == pytest.approx(middle, rel=0.05)


@pytest.mark.parametrize(("every", "interval_s"), [("1d", DAY_S), ("1mo", MONTH_S)])
def test_coarse_weather_is_downscaled_keeps_its_means_and_is_declared(tmp_path, every, interval_s):
    hourly = GHI.with_columns(WIND["wind_speed_m_s"])
    weather = sites.coarsened(hourly, every, interval_s).with_columns(precipitation_mm=3.0)
    result, yields = run(tmp_path, {"kind": "hybrid"}, weather=weather)
    wind, pv = yields.filter("champion").partition_by("technology")
    assert wind["wind_speed_m_s"].mean() == pytest.approx(WIND["wind_speed_m_s"].mean(), 1e-3)
    assert pv["irradiance_w_m2"].mean() == pytest.approx(GHI["ghi_w_m2"].mean(), 1e-3)
    assert pv["precipitation_mm"].sum() == pytest.approx(3 * len(weather), rel=0.01)
    assert pv.filter(pl.col("hour") % 24 == 0)["kw_per_kw"].max() == 0
    true = curves.wind_kw_per_kw(WIND["wind_speed_m_s"], curves.WindCurve(3, 12, 25)).mean()
    assert wind["kw_per_kw"].mean() == pytest.approx(true, rel=0.06)
    assert any("daily or monthly means" in line for line in texts(result.assumptions))


def test_a_gap_in_the_weather_is_filled_not_zeroed_and_is_declared(tmp_path):
    weather = WIND.filter(~pl.col("time").is_between(sites.day(100), sites.day(120)))
    result, yields = run(tmp_path, {}, weather=weather)
    gap = yields.filter("champion", pl.col("hour").is_between(2400, 2880))
    assert gap["kw_per_kw"].mean() > 0.25
    assert any("5.5%" in line for line in texts(result.assumptions))


def test_a_short_record_is_warned_of_and_follows_the_seasons(tmp_path):
    config = {**sites.PV, "latitude": 50.0, "longitude": 0.0, "pv": {"tilt_deg": 10}}
    result, _ = run(tmp_path, config, date(2022, 1, 1), weather=SUN.slice(160 * 24, 20 * 24))
    assert any("only 20 days" in warning for warning in texts(result.warnings))
    months = [month.energy_mwh.p50 for month in result.forecast.monthly]
    assert months[11] < 0.4 * months[5]


@pytest.mark.parametrize(("config", "scada"), [({}, TURBINE), (sites.PV, ARRAY)])
def test_an_asset_that_never_ran_teaches_nothing(tmp_path, config, scada):
    result, _ = run(tmp_path, config, scada=scada.head(240).with_columns(power_kw=0.0))
    assert sites.champion(result).nmae_pct is None
    assert sites.champion(result).annual_kwh_per_kw > 1000
    assert "no coordinates" in texts(result.assumptions)[-1]


@pytest.mark.parametrize(("true_m_s", "told"), [(19, 19), (25, None), (30, 30)])
def test_another_cut_out_speed_is_noticed(true_m_s, told):
    speed = 1.6 * WIND["wind_speed_m_s"].to_numpy()
    power = curves.wind_kw_per_kw(speed, curves.WindCurve(3, 12, true_m_s))
    power[2000:2500] = 0
    hours = {"time": 3600 * np.arange(8760), "resource": speed, "downscaled": 0 * speed}
    seen_m_s = flags.cut_out_seen_m_s(hours | {"power": power}, curves.WindCurve(3, 12, 25))
    assert (seen_m_s and round(seen_m_s)) == told


def test_monthly_energy_scales_the_data_sheet(tmp_path):
    scada = sites.coarsened(sites.pv_scada(SUN, 0.7).select(POWER), "1mo", MONTH_S)
    result, _ = run(tmp_path, sites.PV, scada=scada, weather=SUN)
    true = sites.pv_scada(SUN, 0.7)["power_kw"].sum() / 100
    assert sites.champion(result).annual_kwh_per_kw == pytest.approx(true, rel=0.01)
    assert sites.champion(result).nmae_pct is None


def test_a_logger_that_sleeps_at_night_has_dark_nights(tmp_path):
    _, yields = run(tmp_path, sites.PV, scada=ARRAY.select(POWER).filter(pl.col("power_kw") > 0))
    assert yields["kw_per_kw"].sum() == pytest.approx(ARRAY["power_kw"].sum() / 100, rel=0.01)


def test_stops_and_curtailment_are_not_learnt(tmp_path):
    scada = TURBINE.head(40 * 24)
    phase, power = pl.col("time").dt.ordinal_day() % 5, pl.col("power_kw")
    held = pl.when(phase < 2).then(0).when(phase == 2).then(power.clip(0, 600)).otherwise(power)
    _, yields = run(tmp_path, {}, scada=scada.with_columns(power_kw=held))
    hours = yields.filter("champion", pl.col("wind_speed_m_s").is_between(6, 14))
    error = hours["kw_per_kw"].to_numpy() - sites.true_curve(hours["wind_speed_m_s"].to_numpy())
    assert np.abs(error).mean() < 0.02


def test_a_hybrid_with_a_mast_a_wrong_clock_and_an_asset_without_scada(tmp_path):
    wind, sun = TURBINE.head(30 * 24), ARRAY.head(30 * 24)
    scada = pl.concat(
        [
            wind.select(POWER),
            wind.drop("power_kw").with_columns(asset=pl.lit("mast")),
            sun.select(POWER).with_columns(pl.col("time") + pl.duration(hours=2)),
        ],
        how="diagonal",
    )
    ratings = {"T0": ("wind", 2050), "T1": ("wind", 2050), "array": ("pv", 100)}
    assets = [
        Asset(id=name, technology=kind, rated_kw=kw, commissioned=sites.day(0))
        for name, (kind, kw) in ratings.items()
    ]
    frames = {"scada": scada, "weather": SUN}
    config = {"kind": "hybrid"}
    result = stage.run(
        stage_context(tmp_path, sites.day(30), config=config, assets=assets, frames=frames)
    )
    assert [model.nmae_pct < 1.5 for model in result.power_models if model.champion] == [True] * 2
    assert any("clock is 2 h off" in warning for warning in texts(result.warnings))
    daily_kwh = (2 * wind["power_kw"].sum() + sun["power_kw"].sum()) / 30
    assert result.forecast.monthly[0].energy_mwh.p50 == pytest.approx(daily_kwh * 0.031, rel=0.05)


def test_demand_follows_the_local_clock_and_the_week(tmp_path):
    local = pl.col("time").dt.replace_time_zone("UTC").dt.convert_time_zone("Europe/Paris")
    load_kw = pl.when(local.dt.weekday() > 5).then(50.0).otherwise(100.0)
    demand = sites.hours(365).with_columns(load_kw=load_kw)
    config = {"timezone": "Europe/Paris"}
    result, _ = run(tmp_path, config, date(2022, 1, 3), weather=WIND, demand=demand)
    week = [day.load_kwh for day in result.forecast.daily[:7]]
    assert week == pytest.approx([2400] * 5 + [1200] * 2, rel=0.07)
    year_mwh = sum(month.load_mwh.p50 for month in result.forecast.monthly)
    assert year_mwh == pytest.approx(demand["load_kw"].sum() / 1000, rel=0.02)
