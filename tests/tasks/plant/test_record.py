from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from schemas.plan.hazard import FailureRecord
from tasks.plant.record import count_is_far, downtime_is_far, logged_per_year_if_far


@pytest.mark.parametrize("expected", [0.05, 1, 8, 40])
def test_far_counts_are_the_tails_of_poissons_law(expected):
    for logged in range(2, 120):
        tail = min(stats.poisson.cdf(logged, expected), stats.poisson.sf(logged - 1, expected))
        far = tail < 0.001 and not expected / 2 <= logged <= 2 * expected
        assert count_is_far(logged, expected) == far


def test_one_mishap_or_one_storm_proves_nothing():
    assert not count_is_far(1, 1e-6) and not count_is_far(25, 0.01, dispersion=25)


def test_a_policy_is_compared_with_the_sum_of_the_records():
    def far(modelled, years):
        record = FailureRecord(failures=0, site_years=years, per_year=6.25, expected=0)
        return logged_per_year_if_far([SimpleNamespace(record=record)] * 2, modelled)

    assert (far(50, 2), far(2, 2), far(20, 2), far(50, 0.08)) == (12.5, 12.5, None, None)


def test_far_downtime_is_in_the_tails_of_simulated_stops():
    random, stops, shares = np.random.default_rng(0), np.array([12.0]), np.array([0.01])
    totals = random.gamma(random.poisson(12, 400_000), 0.01)
    for quantile, far in ((0.0005, True), (0.002, False), (0.998, False), (0.9995, True)):
        assert downtime_is_far(np.quantile(totals, quantile), stops, shares) == far
    assert not downtime_is_far(0.0, 100 * stops, shares / 1000)
