import polars as pl
import pytest

from tasks.findings.detectors import degradation, pyranometers, wind_sensors
from tests.support import codes
from tests.tasks.findings.vitals import plants
from tests.tasks.findings.vitals.plants import GOLDEN, age, altered, causes, day, night, site

SPEED, POWER, LIGHT = pl.col("wind_speed_m_s"), pl.col("power_kw"), pl.col("irradiance_w_m2")


@pytest.fixture(scope="module")
def farm():
    scada, weather = plants.farm(200)
    return scada.drop(*plants.PARTS), weather


def wind(folder, scada, **frames):
    return night(site(folder, scada, **frames), wind_sensors)


def sun(folder, scada, **frames):
    return night(site(folder, scada, GOLDEN, **frames), pyranometers, degradation)


def only(asset, subject):
    return [("sensor", asset, subject, subject)]


def turned(scada, asset, since, angle_deg, until=10**6):
    names = ("heading_deg", "wind_direction_deg")
    return altered(scada, asset, since, until, **{n: (pl.col(n) + angle_deg) % 360 for n in names})


def test_healthy_wind_sensors_are_judged(tmp_path, farm):
    survey = wind(tmp_path, farm[0])
    assert not survey.findings
    assert [check.assets for check in survey.checks] == [4, 4]


@pytest.mark.parametrize(("turbines", "factor"), [("T", 1.1), ("T[01]", 0.88), ("T1", 0.8)])
def test_an_anemometer_drifts(tmp_path, farm, turbines, factor):
    scada = farm[0].filter(pl.col("asset").str.contains(turbines))
    survey = wind(
        tmp_path, altered(scada, "T1", 170, wind_speed_m_s=SPEED * factor), weather=farm[1]
    )
    assert causes(survey) == only("T1", "anemometer")
    assert survey.findings[0].severity == pytest.approx(100 * abs(factor - 1), abs=2.5)
    assert abs((survey.findings[0].since - day(170)).days) <= 2


def test_a_weak_turbine_and_a_mended_anemometer_are_no_drift(tmp_path, farm):
    assert not wind(tmp_path, altered(farm[0], "T1", 170, power_kw=POWER * 0.75)).findings
    assert not wind(tmp_path, altered(farm[0], "T1", 0, 150, wind_speed_m_s=SPEED * 0.8)).findings


@pytest.mark.parametrize("reading", [0.0, 7.3, None])
def test_a_dead_instrument_is_one_finding(tmp_path, farm, reading):
    dead = altered(farm[0], "T2", 190, wind_speed_m_s=reading, wind_direction_deg=reading)
    survey = wind(tmp_path, dead)
    assert causes(survey) == only("T2", "anemometer")
    assert survey.findings[0].remedy.needs_person


def test_a_column_that_left_the_export_orders_nothing(tmp_path, farm):
    (found,) = wind(tmp_path, altered(farm[0], "T", 170, wind_speed_m_s=None)).findings
    assert (found.asset, found.remedy) == (None, None)


def test_a_step_in_heading(tmp_path, farm):
    stepped = turned(farm[0], "T1", 170, 15)
    survey = wind(tmp_path, stepped)
    assert causes(survey) == only("T1", "heading")
    assert survey.findings[0].severity == pytest.approx(15, abs=2)
    assert causes(wind(tmp_path, stepped.drop("heading_deg"))) == only("T1", "vane")
    assert not wind(tmp_path, turned(farm[0], "T1", 0, 25, until=170)).findings


def test_of_two_turbines_only_the_weather_tells_which_has_turned(tmp_path, farm):
    pair = turned(farm[0], "T1", 170, 25).filter(pl.col("asset") < "T2")
    assert causes(wind(tmp_path, pair)) == only("", "heading")
    assert causes(wind(tmp_path, pair, weather=farm[1])) == only("T1", "heading")


@pytest.mark.parametrize("witness", ["sky", "weather", "sensors"])
def test_a_pyranometer_steps_but_a_weak_array_is_not_its_fault(tmp_path, witness):
    scada, weather = plants.arrays(200, 3 if witness == "sensors" else 1)
    frames = {"weather": weather} if witness == "weather" else {}
    stepped = altered(scada, "A0", 165, irradiance_w_m2=LIGHT * 0.82)
    assert causes(sun(tmp_path, stepped, **frames)) == only("A0", "pyranometer")
    for factor in (0.8, 1.2):
        changed = altered(scada, "A0", 165, power_kw=POWER * factor)
        assert not sun(tmp_path, changed, **frames).findings


def test_a_dead_pyranometer_that_all_share_is_one_finding(tmp_path):
    scada = plants.arrays(60, 3)[0].with_columns(LIGHT.first().over("time"))
    assert causes(sun(tmp_path, altered(scada, "A", 50, irradiance_w_m2=0.0))) == only(
        "", "pyranometer"
    )


@pytest.mark.parametrize("true_pct", [-0.5, -3.0])
def test_the_interval_holds_the_true_rate_and_only_a_fast_one_is_a_finding(tmp_path, true_pct):
    survey = sun(tmp_path, plants.arrays(1100, 2, true_pct)[0])
    rate = survey.condition.output_change_pct_per_year
    assert rate.low <= true_pct <= rate.high < rate.low + 2.5
    assert causes(survey) == [("degradation", "", "panels", "")] * (true_pct < -2)


def test_under_two_years_give_no_rate(tmp_path):
    survey = sun(tmp_path, plants.arrays(700)[0])
    assert survey.condition.output_change_pct_per_year is None
    assert not survey.findings


@pytest.mark.parametrize("drift_per_year", [-0.03, 0.03])
def test_a_drifting_pyranometer_gives_no_rate_of_its_own(tmp_path, drift_per_year):
    scada, weather = plants.arrays(1460)
    scada = scada.with_columns(LIGHT * (1 + drift_per_year * age(0) / 365))
    alone = sun(tmp_path, scada)
    assert causes(alone) == only("A0", "pyranometer")
    assert alone.condition.output_change_pct_per_year is None
    assert "degradation_untrusted" in codes(alone.warnings)
    rate = sun(tmp_path, scada, weather=weather).condition.output_change_pct_per_year
    assert rate.low <= -0.5 <= rate.high
