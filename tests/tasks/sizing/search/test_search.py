import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.site.sizing import GeneratorOffer, SizingSettings
from tasks.sizing.dispatch import Years
from tasks.sizing.kernels.battery import Battery
from tasks.sizing.monthly_rule import monthly_rule
from tasks.sizing.problem import Problem
from tasks.sizing.search.optimum import optimise
from tasks.sizing.search.proof import lowest_costs
from tests.tasks.sizing.reference import (
    OUESSANT_OPTIMA,
    linear_problem,
    lp_optimum,
    one_year,
    ouessant,
    ouessant_with_generator,
    unfading,
)
from tests.tasks.sizing.sites import series


def random_problem(seed, measure, most=(None, None, None), grain=1.0):
    """Two short years, with prices scaled to match, and every kind of cost at work."""
    random = np.random.default_rng(seed)
    load, sun, wind = np.transpose([series(seed + year, 240) for year in (0, 1)], (1, 0, 2)).copy()
    generators = [
        {
            "unit_kw": kw * grain,
            "capital_per_kw": random.uniform(10, 90),
            "upkeep_per_kw_year": 0.2,
            "production_cost_per_kwh": random.choice([0, 0.01]),
            "max_units": limit,
        }
        for kw, limit in zip((8, 6), most, strict=False)
    ]
    battery = {
        "unit_kwh": 15 * grain,
        "capital_per_kwh": random.uniform(2, 15),
        "upkeep_per_kwh_year": 0.1,
        "storage_cost_per_kwh": random.choice([0, 0.05]),
        "life_cycles": random.choice([10, 60, 5000]),
        "installed_kwh": random.choice([0, 20]),
        "min_units": int(random.choice([0, 0, 3])),
        "max_units": most[2],
    }
    settings = SizingSettings(
        service_rate=random.choice([0, 0.5, 0.8, 0.9, 0.97, 1]),
        service_measure=measure,
        shortage_price_per_kwh=random.choice([0, 0.05, 0.3, 2]),
        pv=generators[0],
        wind=generators[1],
        battery=battery,
    )
    years = Years(load, {"pv": sun, "wind": wind}, np.array([0.7, 0.3]))
    return Problem(years, settings, random.choice([0, 0.08]), installed_kw={"pv": 5.0})


def with_generator(problem, seed):
    random = np.random.default_rng(seed)
    offer = GeneratorOffer(
        unit_kw=3,
        max_units=random.choice([2, 7, 7]),
        installed_kw=random.choice([0, 0, 6]),
        capital_per_kw=random.uniform(5, 60),
        life_hours=random.choice([300, 15_000]),
        fuel_price_per_l=random.choice([0.1, 0.3, 1]),
        upkeep_per_kw_hour=0.003,
        min_load_fraction=random.choice([0.3, 0.6]),
    )
    return problem.repriced(generator=offer)


def all_designs(problem):
    ranges = (range(low, high + 1) for low, high in zip(problem.fewest, problem.most, strict=True))
    return np.array(list(itertools.product(*ranges)))


def assert_as_enumerated(problem):
    found, designs = optimise(problem), all_designs(problem)
    by_rule = [problem.totals(designs, rule) for rule in problem.rules]
    rates = np.array([problem.service_rate(totals) for totals in by_rule])
    costs = np.array([problem.cost(designs, totals) for totals in by_rule])
    enough = rates >= min(problem.settings.service_rate, rates.max()) - 1e-12
    assert found.cost_per_year == pytest.approx(costs[enough].min())
    assert found.feasible == (rates.max() >= problem.settings.service_rate - 1e-12)
    return found, designs, np.where(enough, costs, np.inf).min(axis=0)


@pytest.mark.parametrize("measure", ["hours", "energy"])
@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_that_of_enumeration(seed, measure):
    assert_as_enumerated(random_problem(seed, measure, most=(22, 15, 25)))


@pytest.mark.parametrize("measure", ["hours", "energy"])
@pytest.mark.parametrize("seed", range(15))
def test_with_a_generator_and_its_minimum_load_too(seed, measure):
    problem = with_generator(random_problem(seed, measure, most=(9, 7, 11)), seed)
    found, designs, costs = assert_as_enumerated(problem)
    assert found.gap == 0
    if found.feasible:
        assert (lowest_costs(problem, designs, designs) <= costs * (1 + 1e-9)).all()


def test_a_large_search_with_a_generator_matches_enumeration_on_ouessant(real_data):
    problem = ouessant_with_generator(
        real_data,
        {"unit_kw": 150, "max_units": 11},
        {"unit_kwh": 700, "max_units": 11},
        pv={"unit_kw": 400, "max_units": 11},
        wind={"unit_kw": 300, "max_units": 9},
    )
    assert assert_as_enumerated(problem)[0].design["generator"]


@pytest.mark.parametrize("seed", range(4))
def test_a_generator_on_offer_never_makes_the_answer_dearer(seed):
    alone = random_problem(seed, "energy", grain=0.1)
    problem = with_generator(alone, seed).with_keys(generator={"installed_kw": 0})
    found = optimise(problem)
    assert found.cost_per_year <= optimise(alone).cost_per_year * (1 + 1e-9)
    assert 0 <= found.gap < 1


@pytest.mark.parametrize(
    ("seed", "service_rate", "shortage_price"),
    [(0, 0.9, 0), (1, 0.99, 0.1), (2, 0.3, 0.4), (3, 1, 0)],
)
def test_fine_units_reach_the_optimum_of_a_linear_programme(seed, service_rate, shortage_price):
    years = one_year(*series(seed, 336))
    problem = linear_problem(
        years, service_rate, (4, 12, 1.7), 0.02, shortage_price, self_discharge_per_month=0.3
    )
    assert 1 - 1e-7 <= optimise(problem).cost_per_year / lp_optimum(problem) <= 1.001


@pytest.mark.parametrize(("service_rate", "optimum"), OUESSANT_OPTIMA.items())
def test_ouessant(real_data, service_rate, optimum):
    found = optimise(ouessant(real_data, service_rate))
    assert found.feasible
    assert optimum - 1 <= found.cost_per_year <= 1.001 * optimum


@given(
    st.integers(0, 999),
    st.sampled_from(["hours", "energy"]),
    st.floats(0.6, 1),
    st.sampled_from([1e-4, 0.003, 0.05]),
)
def test_cost_never_falls_as_the_service_rate_rises(seed, measure, rate, step):
    problem = random_problem(seed, measure, grain=0.3)
    lower, higher = (optimise(problem.repriced(service_rate=r)) for r in (rate - step, rate))
    assert higher.cost_per_year >= lower.cost_per_year * (1 - 1e-8)
    assert higher.service_rate >= rate - 1e-12


@pytest.mark.parametrize(("cycles", "life_years"), [(1e6, 15), (730, 2)])
def test_a_battery_lasts_by_cycles_or_by_years(cycles, life_years):
    # Each day fills the battery once, and each night empties it.
    day = np.arange(8760) % 24
    battery = {"unit_kwh": 10, "life_cycles": cycles, "self_discharge_per_month": 0}
    years = one_year(1.0 * (day < 12), 1.0 * (day >= 12), 0 * day)
    problem = Problem(years, unfading(battery=battery), 0.05)
    design = {"pv": 10, "battery": 1}
    row = problem.rows(design)
    found = problem.life_years("battery", problem.sizes(row), problem.totals(row))
    assert found == pytest.approx(life_years)
    annuities = [sum(1.05**-year for year in range(1, life + 1)) for life in (25, life_years)]
    shortage = 365 * (12 - 10 * 0.8 * 0.95) * 0.5
    expected = 4000 / annuities[0] + 3500 / annuities[1] + 4 * 15 + 10 * 5 + shortage
    assert problem.appraise(design).cost_per_year == pytest.approx(expected)


def test_a_generator_costs_its_fuel_its_upkeep_and_its_hours_of_life():
    generator = {"unit_kw": 20, "life_hours": 2 * 8760, "fuel_price_per_l": 1.5}
    years = one_year(*np.outer([10, 0, 0], np.ones(8760)))
    found = optimise(Problem(years, unfading(generator=generator, battery={"max_units": 0}), 0.05))
    fuel_l = 8760 * (0.08 * 20 + 0.25 * 10)
    expected = 1.5 * fuel_l + 0.02 * 20 * 8760 + 400 * 20 / (1 / 1.05 + 1 / 1.05**2)
    assert found.design["generator"] == 1 and found.cost_per_year == pytest.approx(expected)


def test_the_monthly_rule_balances_the_year():
    plan = monthly_rule(np.full(12, 100.0), np.repeat([15.0, 5.0], 6), Battery(1, 1, 0.8))
    assert (plan.units, plan.battery_kwh) == (10, 6 * 50 / 0.8)
    assert plan.stored_kwh.tolist() == [50, 100, 150, 200, 250, 300, 250, 200, 150, 100, 50, 0]
    assert not plan.shortage_kwh.any()
