import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.sizing.dispatch import Operation, Totals, dispatch, trace
from tasks.sizing.kernels.battery import Battery
from tasks.sizing.kernels.generator import Generator
from tasks.sizing.problem import Problem
from tests.tasks.sizing.reference import TARIFF, one_year, ouessant_with_generator, unfading
from tests.tasks.sizing.sites import series

NAMES = ("pv", "wind", "battery", "generator")
WEAK_GRID = {**TARIFF, "max_import_kw": 14, "outages": [{"from_hour": 19, "to_hour": 23}]}
batteries = st.builds(
    Battery, *[st.floats(0.5, 1)] * 3, st.floats(0.05, 2), st.sampled_from([1.0, 0.9999, 0.99])
)
sizes = st.tuples(
    st.floats(0, 150), st.floats(0, 80), st.sampled_from([0, 20, 300, 1e5]), st.floats(0, 30)
)
generators = st.builds(Generator, st.floats(0, 1), st.booleans(), st.floats(0, 1))


def named(size):
    return dict(zip(NAMES, size, strict=False))


def totals_of(size, operation):
    return Totals.of(dispatch(named(np.array(size, dtype=float)[:, None]), operation))


def operated(seed, hours, battery, generator=None, grid=None):
    years = one_year(*series(seed, hours), "UTC")
    return Operation(
        years, battery, generator=generator, grid=Problem(years, unfading(grid=grid)).grid
    )


@given(
    st.integers(0, 99), sizes, batteries, st.none() | generators, st.sampled_from([None, WEAK_GRID])
)
def test_energy_balances_and_every_limit_holds(seed, size, battery, generator, grid):
    size = size if generator else size[:3]
    operation = operated(seed, 1500, battery, generator, grid)
    hours, totals = trace(named(size), operation), totals_of(size, operation)
    supplied = hours.production_kwh + hours.discharged_kwh + hours.generator_kwh + hours.import_kwh
    used = hours.load_kwh + hours.charged_kwh + hours.export_kwh + hours.curtailed_kwh
    np.testing.assert_allclose(supplied + hours.shortage_kwh, used, atol=1e-6)
    assert hours.charge_kwh.min() >= -1e-9
    assert hours.charge_kwh.max() <= size[2] * battery.depth_of_discharge + 1e-9
    flow = np.maximum(hours.charged_kwh, hours.discharged_kwh)
    assert flow.max() <= size[2] * battery.power_kw_per_kwh + 1e-6
    assert hours.import_kwh.max() <= 14 and not hours.import_kwh[0, 19::24].any()
    if generator:
        running = hours.generator_kwh[hours.generator_kwh > 0]
        assert ((running >= generator.min_load_fraction * size[3]) & (running <= size[3])).all()
    # The year ends no emptier than it began, and just as full without generator or grid.
    stored = hours.charged_kwh[0, 0] * battery.charge_efficiency
    drawn = hours.discharged_kwh[0, 0] / battery.discharge_efficiency
    gained = hours.charge_kwh[0, -1] * battery.kept_per_hour - (
        hours.charge_kwh[0, 0] - stored + drawn
    )
    assert gained >= -1e-5 and (generator or grid or gained <= 1e-5)
    for name in {*hours._fields} & {*totals._fields}:
        assert getattr(totals, name).item() == pytest.approx(getattr(hours, name).sum(), abs=1e-5)
    assert totals.shortage_hours.item() == np.count_nonzero(hours.shortage_kwh)
    assert totals.generator_hours.item() == np.count_nonzero(hours.generator_kwh)


@given(st.integers(0, 99), sizes, sizes, batteries)
def test_more_plant_never_adds_a_shortage_in_any_hour(seed, size, extra, battery):
    operation = operated(seed, 500, battery)
    less, more = (trace(named(s[:3]), operation) for s in (size, np.add(size, extra)))
    assert (more.shortage_kwh <= less.shortage_kwh + 1e-6).all()


def test_a_day_worked_by_hand():
    # 6 kW of the 9 spare get in, 90% of it is stored, and 80% of that comes out again.
    operation = Operation(one_year([1, 10], [1, 0], [0, 0]), Battery(0.9, 0.8, 1.0, 0.5))
    given_kwh = 6 * 0.9 * 0.8
    found = [total.item() for total in totals_of([10, 0, 12], operation)[:3]]
    assert found == pytest.approx([10 - given_kwh, 1, given_kwh])


@pytest.mark.parametrize(
    ("cycle_charging", "output", "starts"),
    [(False, [4, 0, 4, 0, 4, 0], 3), (True, [10, 0, 0, 0, 0, 10], 2)],
)
def test_a_generator_worked_by_hand(cycle_charging, output, starts):
    """A load of 2 kW, a 10 kW generator that runs at 4 kW or more, and 10 kWh without losses."""
    years = one_year([2] * 6, [0] * 6, [0] * 6)
    operation = Operation(years, Battery(), generator=Generator(0.4, cycle_charging, 0.8))
    assert trace(named([0, 0, 10, 10]), operation).generator_kwh[0].tolist() == output
    assert totals_of([0, 0, 10, 10], operation).generator_starts.item() == starts


@pytest.mark.parametrize(
    ("plant", "rating_kw", "min_load", "rule", "kwh", "hours", "fuel_l", "shed_kwh"),
    [
        (1, 1800, 0, "load_following", 1_672_884.4, 3310, 894_861.1, 0),
        (1, 900, 0, "load_following", 1_607_825.2, 3310, 640_276.3, 65_059.2),
        (0, 1800, 0, "load_following", 6_774_979.0, 8760, 2_955_184.8, 0),
        (1, 1800, 0.3, "load_following", 1_715_858.4, 2553, 796_596.6, 0),
        (1, 1800, 0.3, "cycle_charging", 2_193_049.2, 1226, 724_806.3, 0),
    ],
)
def test_ouessant(real_data, plant, rating_kw, min_load, rule, kwh, hours, fuel_l, shed_kwh):
    """The first three rows are those of Microgrids.py 0.3.1, the others of an independent loop."""
    generator = {"installed_kw": rating_kw, "min_load_fraction": min_load, "dispatch": rule}
    problem = ouessant_with_generator(real_data, generator)
    design = {"pv": 7500 * plant, "wind": 9 * plant, "battery": 1000 * plant}
    totals = problem.totals(problem.rows(design))
    litres = problem.fuel_l(rating_kw, totals.generator_hours, totals.generator_kwh)
    found = (totals.generator_kwh, totals.generator_hours, litres, totals.shortage_kwh)
    assert np.ravel(found) == pytest.approx([kwh, hours, fuel_l, shed_kwh], abs=0.1)


@pytest.mark.parametrize(
    ("generator", "grid"), [(None, None), (Generator(0.3, True, 0.8), None), (None, WEAK_GRID)]
)
def test_totals_do_not_depend_on_threads_or_neighbours(generator, grid):
    operation = operated(0, 400, Battery(0.9, 0.9, 0.8, 0.5, 0.9999), generator, grid)
    designs = np.random.default_rng(0).uniform(0, 1, (140, 4)) ** 3 * [200, 80, 9000, 20]
    designs[::10, 2] = 0
    together = dispatch(named(designs.T), operation, threads=3)
    alone = np.hstack([dispatch(named(design[:, None]), operation) for design in designs[::5]])
    assert np.array_equal(together[:, ::5], alone)
