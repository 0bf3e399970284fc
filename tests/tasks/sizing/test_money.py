import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.sizing.money import internal_rate_of_return, net_present_value, payback_years, renewals


def test_a_cash_flow_with_a_replacement_and_salvage():
    flows = np.array([-4_717_503, *[657_510.02] * 25])
    bought, left = renewals(15, 25)
    flows -= 1_274_583 * bought
    flows[-1] += 1_274_583 * left
    assert net_present_value(flows, 0.05) == pytest.approx(4_061_773, abs=1)
    assert internal_rate_of_return(flows) == pytest.approx(0.12728, abs=5e-6)
    assert payback_years(flows) == pytest.approx(7.175, abs=5e-4)


@pytest.mark.parametrize(
    ("life", "bought", "left"),
    [
        (4, [0, 0, 0, 0, 0], 0),
        (2, [0, 0, 1, 0, 0], 0),
        (1.5, [0, 0, 1, 1, 0], 1 / 3),
        (16, [0] * 5, 0.75),
    ],
)
def test_nothing_is_bought_again_as_the_project_ends(life, bought, left):
    found = renewals(life, 4)
    assert found[0].tolist() == bought and found[1] == pytest.approx(left)


def test_payback_waits_for_a_replacement_that_undoes_it():
    assert payback_years(np.array([-10.0, 6, 6, -4, 8])) == 3.25
    assert payback_years(np.array([-10.0, 6, 6, -4])) is None
    assert internal_rate_of_return(np.array([-10.0, -1, -1])) is None


@given(st.lists(st.floats(1, 500), min_size=1, max_size=60))
def test_the_rate_of_return_brings_the_present_value_to_zero(savings):
    flows = np.array([-1000, *savings])
    assert net_present_value(flows, internal_rate_of_return(flows)) == pytest.approx(0, abs=1e-4)
