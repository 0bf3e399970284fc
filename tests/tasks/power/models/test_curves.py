import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tasks.power.models import curves


def test_katsina_matches_the_published_monthly_power():
    curve = curves.WindCurve(3, 14, 25, 2)
    power_kw = 3500 * curves.wind_kw_per_kw([5.4, 3.9, 4.5, 5.7], curve)
    assert power_kw == pytest.approx([377.33, 116.23, 210.56, 439.65], abs=0.01)


def test_a_turbine_stands_in_calm_and_in_storm():
    power = curves.wind_kw_per_kw([0, 3, 12, 25, 25.1], curves.WindCurve(3, 12, 25))
    assert power.tolist() == [0, 0, 1, 1, 0]


@given(st.floats(1.2, 4), st.floats(3, 14), st.floats(1, 3.5))
def test_the_weibull_average_matches_quadrature(shape, scale, exponent):
    curve = curves.WindCurve(3, 12, 22, exponent)
    speed = np.linspace(3, 22, 20_001)
    density = stats.weibull_min.pdf(speed, shape, scale=scale)
    expected = integrate.trapezoid(curves.wind_kw_per_kw(speed, curve) * density, speed)
    assert curves.weibull_mean_kw_per_kw(shape, scale, curve) == pytest.approx(expected, abs=1e-6)


@given(st.floats(1, 6), st.floats(1, 6), st.floats(-10, 45))
def test_the_beta_average_matches_quadrature(alpha, beta, air_c):
    share = (np.arange(20_000) + 0.5) / 20_000
    power = curves.pv_kw_per_kw(1000 * share, air_c, -0.004, 0.1)
    expected = np.mean(power * stats.beta.pdf(share, alpha, beta))
    computed = curves.beta_mean_kw_per_kw(curves.BetaLaw(alpha, beta, 1000), air_c, -0.004, 0.1)
    assert computed == pytest.approx(expected, rel=1e-3)


def test_the_laws_are_recovered_from_samples():
    generator = np.random.default_rng(0)
    assert curves.fit_weibull(7 * generator.weibull(2.3, 50_000)) == pytest.approx((2.3, 7), 0.02)
    law = curves.fit_beta(900 * generator.beta(2, 1.5, 50_000))
    assert (law.alpha, law.beta, law.peak_w_m2) == pytest.approx((2, 1.5, 900), rel=0.03)
