import numpy as np
import pytest

from tasks.power import stage
from tasks.power.condition import soiling
from tasks.power.condition.growth import find_step_up
from tests.support import codes
from tests.tasks.power import sites


def noisy(seed, days=300, deviation=0.02):
    return np.random.default_rng(seed).normal(1, deviation, days)


def test_noise_is_not_taken_for_soiling():
    for seed in range(20):
        rain = np.random.default_rng(seed).random(700) < 0.03 * (seed % 2)
        assert soiling.fit_soiling(noisy(seed, 700, 0.03), rain) is None


def test_soiling_is_found_from_its_recoveries_alone():
    index = noisy(0, 400, 0.01) * 0.997 ** (np.arange(400) % 45)
    fit = soiling.fit_soiling(index, np.zeros(400, dtype=bool))
    assert fit.rate_per_day == pytest.approx(0.003, rel=0.1)


def test_the_stage_measures_soiling_and_rain(tmp_path):
    weather = sites.sun_weather(175)
    scada = sites.pv_scada(weather, 0.996 ** (np.arange(175) % 30))
    rain = np.where(np.arange(175 * 24) % (30 * 24) == 2, 12.0, 0)
    frames = {"scada": scada, "weather": weather.with_columns(precipitation_mm=rain)}
    found = stage.run(sites.site(tmp_path, sites.day(175), sites.PV, **frames)).condition
    assert found.soiling.loss_pct_per_day == pytest.approx(0.4, rel=0.1)
    assert found.soiling.present_loss_pct == pytest.approx(9.2, abs=1.2)
    assert found.soiling.rain_cleanings_per_year == pytest.approx(12.5, abs=0.1)
    assert found.soiling.last_cleaned == sites.day(150)


def test_a_step_up_is_dated_and_sized_unless_it_is_a_repair_or_a_sensor():
    index, peaks, day = noisy(0), 0.5 * noisy(1), np.arange(300)
    grown = np.where(day >= 220, 1.4, 1)
    assert find_step_up(index * grown, peaks * grown, True) == (220, pytest.approx(1.4, abs=0.03))
    assert find_step_up(index * np.nan, peaks * grown, True) == (220, pytest.approx(1.4, abs=0.05))
    assert find_step_up(index * grown, peaks, True) is None
    mended = np.where((day >= 60) & (day < 220), 0.7, 1)
    assert find_step_up(index * mended, peaks * mended, True) is None
    spring = 1 - 0.4 * np.cos(2 * np.pi * day / 365)
    assert find_step_up(index * spring, peaks * spring, True) is None
    assert find_step_up(index * np.nan, peaks * spring, True) is None


def test_the_first_wash_of_panels_that_were_dirty_from_the_start_is_no_step_up():
    day = np.arange(100)
    for seed in range(10):
        index, peaks = noisy(seed, 100, 0.01), 0.5 * noisy(seed + 10, 100)
        washed = 0.998 ** np.where(day < 40, day + 80, day - 40)
        assert find_step_up(index * washed, peaks * washed, True) is None
        doubled = 0.998**day * np.where(day < 40, 1, 2)
        assert find_step_up(index * doubled, peaks * doubled, True)[0] == 40


@pytest.mark.parametrize("stated", [False, True])
def test_the_forecast_is_of_the_plant_as_it_is_now(tmp_path, stated):
    weather = sites.sun_weather(90)
    scada = sites.pv_scada(weather, np.where(np.arange(90) < 70, 0.6, 1))
    context = sites.site(tmp_path, sites.day(90), sites.PV, scada=scada)
    if stated:
        context.assets[0].__dict__["commissioned"] = sites.day(70)
    result = stage.run(context)
    whole = sites.pv_scada(weather)["power_kw"].mean() * 8760 / 100
    assert sites.champion(result).annual_kwh_per_kw == pytest.approx(whole, rel=0.03)
    assert ("output_stepped_up" in codes(result.warnings)) != stated
    assert stage.run(sites.later(context, context.as_of, result)) == result
