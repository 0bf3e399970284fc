import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.sizing.dispatch import Battery, dispatch, trace
from tests.tasks.sizing.reference import one_year
from tests.tasks.sizing.sites import series

batteries = st.builds(
    Battery, *[st.floats(0.5, 1)] * 3, st.floats(0.05, 2), st.sampled_from([1.0, 0.9999, 0.99])
)
sizes = st.tuples(st.floats(0, 150), st.floats(0, 80), st.sampled_from([0, 20, 300, 1e5]))


@given(st.integers(0, 99), sizes, batteries)
def test_energy_balances_and_the_charge_stays_in_bounds(seed, size, battery):
    years, size = one_year(*series(seed, 1500)), np.array(size)
    hours = trace(size, years, battery)
    supplied = years.generation_kw(size) + hours.discharged_kwh + hours.shortage_kwh
    used = years.load_kw + hours.charged_kwh + hours.curtailed_kwh
    np.testing.assert_allclose(supplied, used, atol=1e-6)
    assert 0 <= hours.charge_kwh.min() <= hours.charge_kwh.max()
    assert hours.charge_kwh.max() <= size[2] * battery.depth_of_discharge
    flow = np.maximum(hours.charged_kwh, hours.discharged_kwh)
    assert flow.max() <= size[2] * battery.power_kw_per_kwh + 1e-6
    # Rolling the last hour to the front shows that the year ends as it began.
    stored = hours.charged_kwh * battery.charge_efficiency
    drawn = hours.discharged_kwh / battery.discharge_efficiency
    held = np.roll(hours.charge_kwh, 1) * battery.kept_per_hour
    np.testing.assert_allclose(held + stored - drawn, hours.charge_kwh, atol=1e-5)
    totals = dispatch(size[None], years, battery)
    assert totals.shortage_kwh.item() == pytest.approx(hours.shortage_kwh.sum(), abs=1e-6)
    assert totals.shortage_hours.item() == np.count_nonzero(hours.shortage_kwh)


@given(st.integers(0, 99), sizes, sizes, batteries)
def test_more_plant_never_adds_a_shortage_in_any_hour(seed, size, extra, battery):
    years = one_year(*series(seed, 500))
    less, more = (trace(np.array(s), years, battery) for s in (size, np.add(size, extra)))
    assert (more.shortage_kwh <= less.shortage_kwh + 1e-6).all()


def test_a_day_worked_by_hand():
    # 6 kW of the 9 spare get in, 90% of it is stored, and 80% of that comes out again.
    years = one_year([1, 10], [1, 0], [0, 0])
    totals = dispatch(np.array([[10.0, 0, 12]]), years, Battery(0.9, 0.8, 1.0, 0.5))
    assert [t.item() for t in totals] == pytest.approx([10 - 6 * 0.9 * 0.8, 10, 1])


def test_totals_do_not_depend_on_threads_or_neighbours():
    years, battery = one_year(*series(0, 2000)), Battery(0.9, 0.9, 0.8, 0.5, 0.9999)
    designs = np.random.default_rng(0).uniform(0, 1, (300, 3)) ** 3 * [200, 80, 9000]
    together = np.array(dispatch(designs, years, battery, threads=3))
    alone = np.hstack([dispatch(design[None], years, battery) for design in designs])
    assert np.array_equal(together, alone)
