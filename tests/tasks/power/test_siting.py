import numpy as np
import pytest
from scipy import integrate, stats

from benchmarks import yields
from schemas.site import SiteConfig
from tasks.power import stage
from tasks.power.models import curves, physical
from tasks.power.technology import Equipment
from tests.support import codes
from tests.tasks.power import sites

CURVE = [[3, 0], [5, 200], [8, 1000], [12, 2000], [20, 2000], [28, 500]]


def equipment(kind, **settings):
    basics = {"kind": kind, "rated_kw": 2000, "timezone": "UTC"}
    return Equipment.of(SiteConfig.model_validate(basics | settings), kind)


def night(folder, weather, **config):
    return stage.run(sites.site(folder, sites.day(10), config, weather=weather))


@pytest.mark.parametrize("case", yields.PVWATTS, ids=str)
def test_pv_yield_is_that_of_pvwatts(real_data, case):
    file, *place, theirs = case
    assert yields.kwh_per_kw(real_data / "weather" / file, *place) == pytest.approx(theirs, 0.03)


def test_stated_losses_include_the_inverter():
    rows = {"resource": np.array([500.0, 1400]), "air_temperature_c": np.array([10.0, -20])}
    usual, stated, both = (
        physical.data_sheet(rows, equipment("pv", pv=pv))
        for pv in ({}, {"losses_fraction": 0.14}, {"losses_fraction": 0, "dc_ac_ratio": 2})
    )
    assert usual == pytest.approx([0.96 * stated[0], 1 / 1.15])
    assert (stated[1], both[1]) == (1, 0.5)


def test_what_was_learnt_keeps_its_released_name_until_the_light_or_the_curve_changes():
    released = (
        "Plant(technology='pv', curve=WindCurve(cut_in_m_s=3.0, rated_m_s=12.0, cut_out_m_s=25.0, "
        "exponent=2.0), panels=PvSettings(tilt_deg=None, azimuth_deg=None, "
        "temperature_coefficient_per_c=-0.004, losses_fraction=0.14), latitude=None, "
        "longitude=None, utc_offset_s=0)"
    )
    assert equipment("pv", elevation_m=900, pv={"dc_ac_ratio": 1.3}).key == released
    assert equipment("pv", pv={"tracking": "single_axis"}).key != released


def test_a_makers_curve_with_losses():
    plant = equipment("wind", wind={"power_curve_kw": CURVE, "losses_fraction": 0.1})
    power = physical.data_sheet({"resource": np.array([2, 4, 10, 24, 28.5])}, plant)
    assert power == pytest.approx(0.9 * np.array([0, 100, 1500, 1250, 0]) / 2000)
    speed = np.linspace(0, 28, 5000)
    weighted = np.interp(speed, *np.transpose(CURVE)) * stats.weibull_min.pdf(speed, 2, scale=8)
    mean = integrate.trapezoid(weighted, speed) / 2000
    assert curves.weibull_mean_kw_per_kw(2, 8, plant.curve) == pytest.approx(mean, 1e-3)
    short = equipment("wind", rated_kw=30, wind={"power_curve_kw": CURVE[:4]}).curve
    assert list(curves.wind_kw_per_kw([24, 26], short)) == [1, 0]


@pytest.mark.parametrize(
    "wind",
    [
        {"power_curve_kw": CURVE, "rated_m_s": 11},
        {"power_curve_kw": CURVE[::-1]},
        {"power_curve_kw": [pair[::-1] for pair in CURVE[:4]]},
    ],
)
def test_a_doubtful_curve_is_refused(wind):
    with pytest.raises(ValueError, match="power_curve_kw"):
        equipment("wind", wind=wind)


@pytest.mark.parametrize("hpa", [np.nan, 1013.0, 632.6])
def test_thin_air(hpa):
    """The standard atmosphere has 0.8364 kg/m³ and −9.7 °C at 3,800 m."""
    rows = {"resource": [9.0], "air_temperature_c": [-9.7], "pressure_hpa": [hpa]}
    plant = equipment("wind", elevation_m=3800)
    expected = curves.wind_kw_per_kw([9 * np.cbrt(0.8364 / 1.225)], plant.curve)
    power = physical.data_sheet({name: np.array(v) for name, v in rows.items()}, plant)
    assert power == pytest.approx(expected, 1e-3)


def test_wind_of_unknown_height_and_air(tmp_path):
    weather, hub = sites.wind_weather(10), {"hub_height_m": 100}
    unknown = night(tmp_path, weather, wind=hub)
    assert "unknown_wind_height" in codes(unknown.warnings)
    assert {"assumed_sea_level", "no_wind_losses"} <= codes(unknown.assumptions)
    weather = weather.with_columns(wind_height_m=10.0)
    assert "wind_below_the_hub" in codes(night(tmp_path, weather).warnings)
    known = night(tmp_path, weather, wind=hub, elevation_m=0)
    assert codes(known.warnings) == {"short_weather_record"}
    assert "assumed_sea_level" not in codes(known.assumptions)


@pytest.mark.parametrize(
    ("latitude", "azimuth", "warned"),
    [
        (45, 0, True),
        (45, 340, True),
        (-34, 180, True),
        (45, 90, False),
        (-34, 0, False),
        (2, 0, False),
    ],
)
def test_panels_that_face_the_pole(tmp_path, latitude, azimuth, warned):
    place = {"latitude": latitude, "longitude": 0, "pv": {"azimuth_deg": azimuth}}
    result = night(tmp_path, sites.sun_weather(10), **sites.PV, **place)
    assert ("panels_face_the_pole" in codes(result.warnings)) == warned
