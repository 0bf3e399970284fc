from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tasks.hazard.fitting import frailty_variance
from tasks.hazard.outlook import _hazards
from tasks.hazard.posterior import LifeData, Posterior, Prior, update
from tasks.plant.weibull import Weibull


def watched(law, units, days, random):
    lives = law.scale_days * random.weibull(law.shape, units)
    return LifeData(np.zeros(units), np.minimum(lives, days), np.ones(units), lives[lives < days])


def test_a_constant_rate_has_the_gamma_posterior():
    evidence = LifeData(np.zeros(1), np.array([1000.0]), np.array([3.0]), np.array([100.0, 700.0]))
    posterior = update(Prior(Weibull(1, 2000), 2, shape_spread=0), evidence, 20)
    exact = stats.gamma(2 + 2, scale=1 / (2 * 2000 + 3000))
    assert 1 / posterior.law.scale_days == pytest.approx(exact.mean())
    rates = np.quantile(1 / posterior.scales_days, [0.1, 0.9])
    assert rates == pytest.approx(exact.ppf([0.1, 0.9]), rel=0.02)


@pytest.mark.parametrize("units", [8, 120])
def test_intervals_cover_the_truth_about_nine_times_in_ten(units):
    random, prior, covered = np.random.default_rng(units), Prior(Weibull(2, 3000)), []
    for _ in range(100):
        shape = 2 * np.exp(random.normal(0, 0.25))
        truth = Weibull(shape, 3000 * (random.gamma(2, 0.5) * 2 / shape) ** (-1 / shape))
        posterior = update(prior, watched(truth, units, 2500, random), 20)
        drawn = (2000 / posterior.scales_days) ** posterior.shapes
        low, high = np.quantile(drawn, [0.05, 0.95])
        covered.append(low <= truth.cumulative_hazard(2000) <= high)
    assert 0.83 <= np.mean(covered) <= 0.97


@pytest.mark.parametrize("truth", [Weibull(0.7, 300), Weibull(5, 500)])
def test_a_contradicted_prior_gives_way_before_failures_are_plenty(truth):
    evidence = watched(truth, 15, 5000, np.random.default_rng(3))
    posterior = update(Prior(Weibull(2.5, 6500)), evidence, 20)
    assert (posterior.basis, posterior.contradicted) == ("blended", True)
    assert evidence.expected(posterior.law).sum() == pytest.approx(15, rel=0.1)
    assert posterior.law.shape == pytest.approx(truth.shape, rel=0.35)


def test_long_silence_contradicts_a_short_life():
    evidence = LifeData(np.zeros(10), np.full(10, 3000.0), np.ones(10), np.empty(0))
    posterior = update(Prior(Weibull(8.41, 604.4)), evidence, 20)
    assert posterior.contradicted
    assert evidence.expected(posterior.law).sum() < 1


@given(
    st.floats(0.3, 15),
    st.floats(1, 1e8),
    st.lists(st.floats(0, 1), max_size=30),
    st.floats(0, 9000),
    st.floats(1e-3, 9000),
)
def test_any_record_gives_a_finite_law(shape, scale_days, when, entry, days):
    ages = np.maximum(entry + days * np.array(when), 0.5)
    evidence = LifeData(np.array([entry]), np.array([entry + days]), np.ones(1), ages)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        posterior = update(Prior(Weibull(shape, scale_days)), evidence, 20)
    values = np.array([posterior.law.scale_days, *posterior.scales_days, *posterior.shapes])
    assert (np.isfinite(values) & (values > 0)).all()


def test_risk_adds_up_day_by_day():
    monthly, law = np.linspace(0.5, 2, 12), Weibull(2.5, 900)
    days = np.datetime64("2024-11-17") + np.arange(365)
    by_day = monthly[[day.month - 1 for day in days.tolist()]]
    total = np.cumsum(by_day * law.expected_failures(400 + np.arange(365), 1))
    posterior = Posterior(law, np.array([]), np.array([]), "assumed")
    fit = SimpleNamespace(posterior=posterior, ages_days=np.array([400.0]), monthly=monthly[None])
    ours = _hazards(fit, 1, date(2024, 11, 17))
    assert ours[0, 0] == pytest.approx(total[[29, 89, 364]])


def test_assets_differ_only_where_chance_cannot_explain_it():
    random, expected = np.random.default_rng(0), np.full(400, 8.0)
    assert frailty_variance(random.poisson(expected) + 0.0, expected) == 0
    unequal = random.poisson(expected * random.gamma(2, 0.5, 400)) + 0.0
    assert frailty_variance(unequal, expected) == pytest.approx(0.5, rel=0.25)
