import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from schemas.site.sizing import SizingSettings
from tasks.sizing.dispatch import Battery, Years
from tasks.sizing.monthly_rule import monthly_rule
from tasks.sizing.problem import Problem
from tasks.sizing.search import appraise, optimise
from tests.tasks.sizing.reference import (
    OUESSANT_OPTIMA,
    linear_problem,
    lp_optimum,
    one_year,
    ouessant,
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
    years = Years(load, np.array([sun, wind]), np.array([0.7, 0.3]))
    return Problem(years, settings, random.choice([0, 0.08]), installed_kw=(5.0, 0.0))


@pytest.mark.parametrize("measure", ["hours", "energy"])
@pytest.mark.parametrize("seed", range(20))
def test_the_optimum_is_that_of_enumeration(seed, measure):
    problem = random_problem(seed, measure, most=(22, 15, 25))
    ranges = (range(low, high + 1) for low, high in zip(problem.fewest, problem.most, strict=True))
    designs = np.array(list(itertools.product(*ranges)))
    found = optimise(problem)
    totals = problem.totals(designs)
    rates = problem.service_rate(totals)
    enough = rates >= min(problem.settings.service_rate, rates.max()) - 1e-12
    assert found.cost_per_year == pytest.approx(problem.cost(designs, totals)[enough].min())
    assert found.feasible == problem.meets_service_rate(totals).any()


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
    problem = Problem(years, SizingSettings(battery=battery), 0.05)
    design = np.array([[10, 0, 1]])
    assert problem.battery_life_years(design, problem.totals(design)) == pytest.approx(life_years)
    annuities = [sum(1.05**-year for year in range(1, life + 1)) for life in (25, life_years)]
    shortage = 365 * (12 - 10 * 0.8 * 0.95) * 0.5
    expected = 4000 / annuities[0] + 3500 / annuities[1] + 4 * 15 + 10 * 5 + shortage
    assert appraise(problem, design[0]).cost_per_year == pytest.approx(expected)


def test_the_monthly_rule_balances_the_year():
    plan = monthly_rule(np.full(12, 100.0), np.repeat([15.0, 5.0], 6), Battery(1, 1, 0.8))
    assert (plan.units, plan.battery_kwh) == (10, 6 * 50 / 0.8)
    assert plan.stored_kwh.tolist() == [50, 100, 150, 200, 250, 300, 250, 200, 150, 100, 50, 0]
    assert not plan.shortage_kwh.any()
