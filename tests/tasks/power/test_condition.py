import numpy as np
import polars as pl
import pytest

from tasks.power import stage
from tasks.power.condition import losses, soiling
from tests.tasks.power import sites


def noisy(seed, days=300, deviation=0.02):
    return np.random.default_rng(seed).normal(1, deviation, days)


def test_noise_and_seasons_raise_no_alarm():
    season = 1 + 0.08 * np.cos(2 * np.pi * np.arange(300) / 365)
    for seed in range(40):
        assert losses.find_loss(noisy(seed), np.ones(300), 0.05) is None
        assert losses.find_loss(noisy(seed) * season, np.ones(300), 0.05, sudden=True) is None


@pytest.mark.parametrize("days_ago", [8, 40, 200])
def test_a_step_is_dated_and_sized(days_ago):
    index = noisy(0)
    index[-days_ago:] *= 0.9
    loss = losses.find_loss(index, np.ones(300), 0.05)
    assert loss.day == pytest.approx(300 - days_ago, abs=1)
    assert loss.fraction == pytest.approx(0.1, abs=0.02)


def test_a_mended_loss_is_no_longer_flagged():
    index = noisy(0)
    index[200:290] *= 0.85
    assert losses.find_loss(index, np.ones(300), 0.05) is None


def test_noise_is_not_taken_for_soiling():
    for seed in range(20):
        rain = np.random.default_rng(seed).random(700) < 0.03 * (seed % 2)
        assert soiling.fit_soiling(noisy(seed, 700, 0.03), rain) is None


def test_soiling_is_found_from_its_recoveries_alone():
    index = noisy(0, 400, 0.01) * 0.997 ** (np.arange(400) % 45)
    fit = soiling.fit_soiling(index, np.zeros(400, dtype=bool))
    assert fit.rate_per_day == pytest.approx(0.003, rel=0.1)


def test_the_stage_measures_soiling_and_rain_and_blames_no_asset(tmp_path):
    weather = sites.sun_weather(175)
    scada = sites.pv_scada(weather, 0.996 ** (np.arange(175) % 30))
    rain = np.where(np.arange(175 * 24) % (30 * 24) == 2, 12.0, 0)
    frames = {"scada": scada, "weather": weather.with_columns(precipitation_mm=rain)}
    found = stage.run(sites.site(tmp_path, sites.day(175), sites.PV, **frames)).condition
    assert found.soiling.loss_pct_per_day == pytest.approx(0.4, rel=0.1)
    assert found.soiling.present_loss_pct == pytest.approx(9.2, abs=1.2)
    assert found.soiling.rain_cleanings_per_year == pytest.approx(12.5, abs=0.1)
    assert found.soiling.last_cleaned == sites.day(150)
    assert found.underperforming == []


def test_the_stage_names_losses_and_prices_them(tmp_path):
    healthy = sites.wind_scada(sites.wind_weather(90), turbines=5)
    asset, time = pl.col("asset"), pl.col("time")
    hit = (asset == "T1") & (time >= sites.day(76))
    dead = (asset == "T2") & (time >= sites.day(86))
    factor = pl.when(hit).then(0.9).when(dead).then(0).when(asset == "T3").then(0.75).otherwise(1)
    scada = healthy.with_columns(pl.col("power_kw") * factor)
    result = stage.run(sites.site(tmp_path, sites.day(90), {}, scada=scada))
    found = {loss.asset: loss for loss in result.condition.underperforming}
    assert set(found) == {"T1", "T3"}
    assert abs((found["T1"].since - sites.day(76)).days) <= 1
    assert found["T1"].lost_kwh == pytest.approx(0.1 * healthy.filter(hit)["power_kw"].sum(), 0.15)
    assert (found["T3"].since, round(found["T3"].loss_pct / 5)) == (sites.day(0), 5)
    stopped_kwh = result.condition.assets[2].stopped_kwh
    assert stopped_kwh == pytest.approx(healthy.filter(dead)["power_kw"].sum(), rel=0.1)
    told = f"T2 ({float(f'{stopped_kwh:.2g}'):,.0f} kWh since {sites.day(86)})"
    assert any("Stops" in warning and told in warning for warning in result.warnings)
