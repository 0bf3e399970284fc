import numpy as np
import pytest

from tasks.plant.failures import raised_failures
from tasks.plant.weibull import Weibull


@pytest.mark.parametrize(
    ("shape", "restoration", "age", "horizon", "factor"),
    [(1, 0, 0, 365, 40), (2.5, 1, 500, 200, 8), (2.5, 1, 100, 3000, 5), (1.5, 0.5, 900, 700, 3)],
)
def test_a_raised_hazard_ends_with_the_first_failure_or_the_year(
    shape, restoration, age, horizon, factor
):
    random, runs, scale = np.random.default_rng(0), 40_000, 1000

    def hazard(days):
        return (days / scale) ** shape

    year = hazard(age + 365) - hazard(age)
    luck = random.exponential(size=runs)
    luck = np.where(luck < factor * year, luck / factor, luck - (factor - 1) * year)
    ages, clock, failures = np.full(runs, float(age)), np.zeros(runs), 0
    while (clock < horizon).any():
        failed_at = scale * (hazard(ages) + luck) ** (1 / shape)
        clock += failed_at - ages
        failures += (clock < horizon).sum()
        ages, luck = failed_at * (1 - restoration), random.exponential(size=runs)
    ours = raised_failures(Weibull(shape, scale), restoration, age, horizon, factor)
    assert ours == pytest.approx(failures / runs, rel=0.015)
