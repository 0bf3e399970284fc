from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special

from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tasks.maintenance.policies.opportunistic import ledger as books
from tasks.maintenance.policies.opportunistic import model as m
from tasks.maintenance.policies.opportunistic import simulator
from tasks.maintenance.policies.opportunistic.ledger import FAILED, LOG_COLUMNS, OPEN, new_ledger
from tasks.plant.weibull import Weibull
from tests.tasks.maintenance.policies.opportunistic import reference
from tests.tasks.maintenance.policies.opportunistic.sites import job

START = date(2021, 1, 1)
BOTH = pytest.mark.parametrize("simulate", [simulator.simulate, reference.simulate])


def keys(runs, seed=0):
    return run_keys(seed, Purpose.REPORT, runs)


def one_part(law, days, restoration=1.0, multipliers=(1.0,), age_days=0, **terms):
    mode = m.Mode(law, job(1000, 4, 12), job(200, 4, 6), restoration)
    part = m.Slot(0, 0, age_days, multipliers)
    return m.build_farm([mode], [part], [2000], np.full(days, 10.0), m.Terms(**terms), START)


def at_age(days, kind=m.PERFECT):
    return m.WindPolicy(
        np.full((1, 3), float(days)), np.full((1, 2), kind), np.array([m.NEVER]), True
    )


def assert_mean(samples, expected, bias=0.0):
    error = 4 * samples.std() / np.sqrt(len(samples))
    assert samples.mean() == pytest.approx(expected, abs=error + bias * expected)


def logged(simulate, farm, policy, seed=0):
    ledger = new_ledger(farm, 20_000)
    tally = simulate(farm, policy, keys(1, seed), ledger)[0]
    rows = ledger.log[: int(tally[books.FAILURES] + tally[books.PREVENTIVE_JOBS])]
    log = dict(zip(LOG_COLUMNS, rows.T, strict=True))
    return tally, {name: v if name == "start_hour" else v.astype(int) for name, v in log.items()}


@st.composite
def cases(draw):
    """A farm and a policy of any kind, often with more work than the crews can do."""
    random = np.random.default_rng(draw(st.integers(0, 10**6)))
    turbines, count, days = random.integers(1, 7), random.integers(1, 5), random.integers(1, 900)
    modes = [
        m.Mode(
            Weibull(random.uniform(0.7, 6), random.uniform(30, 400)),
            job(random.uniform(0, 900), random.uniform(0, 40), random.uniform(0, 90)),
            job(random.uniform(0, 500), random.uniform(0, 12), random.uniform(0, 12)),
            failure_restoration=random.choice([0, 0.5, 1]),
            output_share=random.choice([1, 1, 0.3]),
        )
        for _ in range(count)
    ]
    parts = [
        m.Slot(
            turbine,
            mode,
            int(random.integers(0, 300)),
            tuple(random.lognormal(0, 0.6, random.choice([1, 12]))),
            turbine * count + 1 if mode == 0 and count > 1 and turbine % 2 else -1,
        )
        for turbine in range(turbines)
        for mode in range(count)
    ]
    terms = m.Terms(random.integers(1, 4), 8, random.integers(1, 3), 50, 20, 300, 80, 30, 0.05)
    rated_kw, yields = random.uniform(10, 3000, turbines), random.uniform(0, 24, days)
    farm = m.build_farm(modes, parts, rated_kw, yields, terms, START)
    truth = [Weibull(mode.law.shape * 1.1, mode.law.scale_days * 0.9) for mode in modes]
    by_age = bool(random.integers(2))
    thresholds = np.sort(random.uniform(0.01, 1, (count, 3))) * (300 if by_age else 1)
    thresholds[np.arange(3) >= random.choice([0, 1, 2, 3, 3, 3], (count, 1))] = np.inf
    jobs, last_day = random.integers(1, 3, (count, 2)), random.integers(0, 2 * days, count)
    policy = m.WindPolicy(thresholds, jobs, last_day, by_age, int(random.choice([1, 1, 30])))
    return m.with_actual_laws(farm, truth), policy


@given(cases())
def test_the_tuned_simulator_does_what_the_reference_does(case):
    plain = reference.simulate(*case, keys(4))
    np.testing.assert_allclose(simulator.simulate(*case, keys(4)), plain, rtol=1e-9, atol=1e-6)


@given(cases())
def test_costs_add_up_from_the_jobs(case):
    farm, terms = case[0], case[0].terms
    tally, log = logged(simulator.simulate, *case)
    discount = 1.05 ** (-np.arange(farm.days) / 365.25)
    each = (farm.mode[log["part"]], log["job"])
    work = farm.parts_cost[each] + terms.crew_cost_per_hour * farm.crew_hours[each]
    expected = (
        work @ discount[log["day"]]
        + terms.visit_cost * discount[np.unique(log["day"])].sum()
        + terms.crews * terms.crew_cost_per_day * discount.sum()
    )
    energy = tally[books.ENERGY_VALUE] + tally[books.PENALTIES]
    assert books.total_cost(tally) - energy == pytest.approx(expected)
    assert energy <= tally[books.LOST_MWH] * (80 + 30) + 1e-6


@given(cases())
def test_crews_and_turbines_are_never_overbooked(case):
    farm = case[0]
    _, log = logged(simulator.simulate, *case)
    start = log["start_hour"]
    end = start + farm.crew_hours[farm.mode[log["part"]], log["job"]]
    assert (start // 8 == log["day"]).all()
    assert (log["crew"] < farm.terms.crews).all()
    for crew in range(farm.terms.crews):
        own = log["crew"] == crew
        assert (start[own][1:] >= end[own][:-1] - 1e-9).all()
    turbine_days = farm.turbine[log["part"]] * farm.days + log["day"]
    assert np.bincount(turbine_days, minlength=1).max() <= farm.terms.jobs_per_turbine_day


@given(cases())
def test_an_opportunity_never_brings_a_crew(case):
    _, log = logged(simulator.simulate, *case)
    assert set(log["day"][log["queue"] == OPEN]) <= set(log["day"][log["queue"] != OPEN])


@given(cases())
def test_a_repaired_part_works_again(case):
    _, log = logged(simulator.simulate, *case)
    for part in np.unique(log["part"]):
        own = log["part"] == part
        assert (log["waiting_since"][own][1:] > log["day"][own][:-1]).all()
    assert ((log["job"] == m.CORRECTIVE) == (log["queue"] == FAILED)).all()


@BOTH
def test_run_to_failure_follows_the_renewal_theorem(simulate):
    shape, scale, days = 3.0, 400.0, 8000
    # A failure is found the next morning, half a day late on average.
    mean = scale * special.gamma(1 + 1 / shape) + 0.5
    variance = scale**2 * special.gamma(1 + 2 / shape) - (mean - 0.5) ** 2
    tallies = simulate(one_part(Weibull(shape, scale), days), m.run_to_failure(1), keys(1500))
    assert_mean(tallies[:, books.FAILURES], days / mean + (variance / mean**2 - 1) / 2)


@BOTH
def test_minimal_repair_meets_the_hazard_of_the_seasons(simulate):
    law, winter_only = Weibull(2.0, 900.0), (3.0, 3.0, *[0.0] * 10)
    farm = one_part(law, 730, restoration=0.0, multipliers=winter_only, age_days=1000)
    expected = 3 * (law.expected_failures(1000, 59) + law.expected_failures(1365, 59))
    assert_mean(simulate(farm, m.run_to_failure(1), keys(4000))[:, books.FAILURES], expected, 0.01)


@BOTH
def test_age_replacement_costs_what_barlow_and_proschan_say(simulate):
    law, age, days = Weibull(3.0, 400.0), 200, 30_000
    survival = np.exp(-law.cumulative_hazard(age))
    cycle_days = integrate.quad(lambda t: np.exp(-law.cumulative_hazard(t)), 0, age)[0]
    expected = days * (200 * survival + 1000 * (1 - survival)) / cycle_days
    # The cycle that the horizon cuts short costs nothing: 0.3% here.
    assert_mean(
        books.total_cost(simulate(one_part(law, days), at_age(age), keys(400))), expected, 0.004
    )


def test_an_imperfect_job_restores_q_and_costs_q_squared():
    farm = one_part(Weibull(9, 1e6), 251, energy_price_per_mwh=100, penalty_per_mwh=35)
    tally, log = logged(simulator.simulate, farm, at_age(100, m.IMPERFECT))
    assert log["day"].tolist() == [100, 175, 250]
    assert tally[books.PREVENTIVE_PARTS] == pytest.approx(3 * 200 * 0.75**2)
    assert tally[books.LOST_MWH] == pytest.approx(3 * 2 * 10 / 4)
    assert tally[books.ENERGY_VALUE] == pytest.approx(100 * tally[books.LOST_MWH])
    assert tally[books.PENALTIES] == 0


def test_a_failure_loses_the_wind_of_its_own_day_and_pays_the_penalty():
    mode = m.Mode(Weibull(2000, 9.5), job(0, 1, 36), job(0))
    terms = m.Terms(energy_price_per_mwh=100, penalty_per_mwh=35)
    farm = m.build_farm([mode], [m.Slot(0, 0)], [2000], np.arange(15.0), terms, START)
    tally = simulator.simulate(farm, m.run_to_failure(1), keys(1))[0]
    assert tally[books.LOST_MWH] == pytest.approx(2 * (10 + 11 / 2))
    assert books.total_cost(tally) == pytest.approx(135 * tally[books.LOST_MWH])


@BOTH
def test_a_turbine_that_is_always_broken_loses_its_energy_once(simulate):
    modes = [m.Mode(Weibull(1, 0.01), job(0, 500, 900), job(0))] * 3
    parts = [m.Slot(0, mode) for mode in range(3)]
    farm = m.build_farm(modes, parts, [1000], np.full(100, 10.0), m.Terms(), START)
    assert simulate(farm, m.run_to_failure(3), keys(1))[0, books.LOST_MWH] == pytest.approx(990)


@given(cases())
def test_threads_do_not_change_the_result(case):
    farm, policy = case
    one, three = (simulator.evaluate([farm, farm], [policy], keys(6), n) for n in (1, 3))
    assert np.array_equal(one, three)
    assert np.array_equal(one.reshape(6, -1), simulator.simulate(farm, policy, keys(6)))
