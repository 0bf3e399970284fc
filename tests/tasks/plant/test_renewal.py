import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.plant.renewal import Stakes, avoided_cost, cost_rates, delay_cost_per_day
from tasks.plant.weibull import Weibull
from tests.tasks.plant.simulation import mean_failures


def stakes(restoration, shape=4.0):
    return Stakes(Weibull(shape, 1000), 10_000, restoration, 3000)


@pytest.mark.parametrize("restoration", [0, 0.25, 0.49, 0.5, 0.75, 1])
def test_a_renewal_is_worth_the_failures_that_a_simulation_saves(restoration):
    days = min(3000, 800 / max(1 - restoration, 1e-9))
    old, new = (mean_failures(4, 1000, age, days, restoration) for age in (800, 0))
    value = avoided_cost(stakes(restoration), 800, 3000)
    assert value == pytest.approx(10_000 * (old - new), rel=0.03)


@given(st.floats(0.05, 0.99), st.floats(1.5, 8), st.floats(300, 1100))
def test_a_little_more_restoration_changes_a_jobs_value_only_a_little(restoration, shape, age):
    def figures(share):
        at_stake = stakes(share, shape)
        rate = cost_rates(at_stake, np.linspace(0, age, 50))[-1]
        return avoided_cost(at_stake, age, 5000), delay_cost_per_day(at_stake, age), rate

    assert figures(restoration + 0.01) == pytest.approx(figures(restoration), rel=0.15)


def test_there_is_no_step_at_a_half():
    below, at = (avoided_cost(stakes(share, 8.41), 900, 5000) for share in (0.49, 0.5))
    assert at == pytest.approx(below, rel=0.03)
