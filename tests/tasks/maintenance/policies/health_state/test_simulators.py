from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from tasks.maintenance.policies.health_state.search.calibration import adjusted, calibrate
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation import model
from tasks.maintenance.policies.health_state.simulation.ledger import Contract
from tasks.maintenance.policies.health_state.simulation.model import (
    RUN_TO_FAILURE,
    SOILING,
    Element,
    Rule,
    UnitState,
    Work,
)
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.health_state.simulation.weather import LOAD, RAIN_CHANCE, STEADY
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tests.tasks.maintenance.policies.health_state.reference import simulate_by_day
from wattkeep.studies import diego_de_almagro_case as case

INVERTER = model.ELEMENTS.index("inverter")
SIMULATORS = {
    "tuned": lambda plant, policies, runs: simulate(plant, policies, keys(runs)),
    "reference": simulate_by_day,
}


def keys(runs):
    return run_keys(0, Purpose.REPORT, runs)


def small_plant(days=1100, **changes):
    """Three unequal blocks on two transformers, with every feature in play."""
    plant = adjusted(case.plant(), np.array([2.0, 400, 30, 1, 4, 8]))
    plant = plant._replace(
        ageing=np.ascontiguousarray(plant.ageing[:, :days]),
        degradation=plant.degradation[:days],
        discount=plant.discount[:days],
    )
    elements = plant.elements.copy()
    elements["duration_scale"] = 20.0
    elements["preventive_outage_days"], elements["inspection_outage_days"] = 1.4, 0.1
    elements["published_curve"][0, 1:3], elements["halts"][0, 2] = False, False
    elements["odds_scale"], elements["odds_exponent"] = 0.02, 0.8
    elements["failure_restoration"][0, 1:3] = 0.5, 0.0
    weather = plant.weather.copy()
    weather[:, RAIN_CHANCE, :120] = 0.03
    units = [UnitState(0.1, 40.0, 40, 10, 2.0), UnitState(), UnitState(0.3, 90.0, 400, 400, 0.5)]
    ahead = np.arange(1.0, days + 1)
    return plant._replace(
        block_kw=np.array([500.0, 650.0, 900.0]),
        first_block=np.array([0, 2, 3]),
        elements=elements,
        units=model.table([units] * 6),
        work=Work(minimum_spacing_days=10),
        weather=weather,
        first_day_of_year=200,
        ageing=np.tile(model.ageing_curve(ahead, days, 0.8), (6, 1)),
        discount=1.08 ** (-ahead / 365),
    )._replace(**changes)


def steady_plant(element, days):
    """One block of which only the inverter fails, in unchanging weather and with perfect work."""
    sound = Element(STEADY, 0.0, 0.0, 0.0, 0.0, 0.0, published_curve=False)
    weather = np.ones((1, 6, 365))
    weather[:, RAIN_CHANCE] = 0
    return case.plant()._replace(
        block_kw=np.ones(1),
        first_block=np.array([0, 1]),
        elements=model.table([[element if place == INVERTER else sound for place in range(6)]]),
        units=model.table([[UnitState()]] * 6),
        work=Work(restoration_beta=0.0),
        weather=weather,
        ageing=np.ones((6, days)),
        degradation=np.ones(days),
        discount=np.ones(days),
    )


def weibull_element(shape, scale_days, **changes):
    fields = {"odds_scale": shape / scale_days, "odds_exponent": (shape - 1) / 2, "halts": False}
    base = Element(LOAD, 2 / scale_days**2, 0.0, 1.0, 5.0, 0.0, False, **fields)
    return replace(base, **changes)


def only(rule, element=INVERTER):
    return model.with_rule(RUN_TO_FAILURE, element, rule)


@pytest.mark.parametrize(
    "policy",
    [
        RUN_TO_FAILURE,
        case.BEST_PRACTICE,
        case.PUBLISHED_POLICIES[0],
        model.within((Rule(0.62, 0.8, 12),) * 6 + (Rule(0.93),), case.BEST_PRACTICE),
        (Rule(0.95, 0.99, 10),) * 6 + (Rule(0.999),),
    ],
)
def test_every_account_of_the_two_simulators_agrees(policy):
    plant = small_plant()
    tuned, plain = simulate(plant, [policy], keys(1500)), simulate_by_day(plant, [policy], 400)
    for ours, theirs in ((tuned.accounts[0], plain.accounts[0]), (tuned.years[0], plain.years[0])):
        spread = np.maximum(ours.std(axis=0), theirs.std(axis=0))
        error = spread * np.sqrt(1 / len(ours) + 1 / len(theirs))
        ours, theirs = ours.mean(axis=0), theirs.mean(axis=0)
        assert (np.abs(ours - theirs) <= 4.5 * error + 1e-9 * np.abs(theirs)).all()


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_minimal_repair_fails_as_the_cumulative_hazard_says(simulator):
    plant = steady_plant(weibull_element(2.5, 1000, failure_restoration=0.0), 2000)
    failures = SIMULATORS[simulator](plant, [RUN_TO_FAILURE], 1500).total(account.FAILURES)
    assert failures.mean() == pytest.approx(2**2.5, rel=0.04)


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize("age_days", [250, np.inf])
def test_age_replacement_and_run_to_failure_match_renewal_theory(simulator, age_days):
    life, days = stats.weibull_min(3, scale=400), 60_000
    plant = steady_plant(weibull_element(3, 400), days)
    rule = Rule(float(np.exp(-((age_days / 400) ** 2))))
    cost = SIMULATORS[simulator](plant, [only(rule)], 40).work_cost().mean()
    cycle_days = integrate.quad(life.sf, 0, min(age_days, 4000))[0]
    assert cost / days == pytest.approx(
        (5 * life.cdf(age_days) + life.sf(age_days)) / cycle_days, rel=0.03
    )


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_the_published_curve_gives_the_mean_life_that_its_equations_sum_to(simulator):
    rate, days = 1 / (365 * 22), 50_000
    health = np.cumprod((1 - rate) ** np.arange(1, 1000))
    survival = np.cumprod(1 - 1 / (1 + np.exp(-30 * ((1 - health) - 0.5))))
    plant = steady_plant(Element(LOAD, rate, 0.0, 1.0, 5.0, 0.9, halts=False), days)
    failures = SIMULATORS[simulator](plant, [RUN_TO_FAILURE], 10).total(account.FAILURES)
    assert days / failures.mean() == pytest.approx(1 + survival.sum(), rel=0.01)


@pytest.mark.parametrize("simulator", SIMULATORS)
@pytest.mark.parametrize(("threshold", "published_days"), [(0.73, 670), (0.65, 784)])
def test_the_transformer_reaches_its_thresholds_when_published(
    simulator, threshold, published_days
):
    element = Element(STEADY, 14e-7, 0.0, 1.0, 5.0, 0.9, published_curve=False)
    jobs = [
        SIMULATORS[simulator](steady_plant(element, days), [only(Rule(threshold))], 1)
        .total(account.RESTORATIONS)
        .item()
        for days in (published_days - 1, published_days + 1)
    ]
    assert jobs == [0, 1]


@pytest.mark.parametrize("simulator", SIMULATORS)
def test_cleaning_at_the_published_threshold_comes_every_51_days(simulator):
    plant = steady_plant(weibull_element(1, 1e12), 51 * 20)
    books = SIMULATORS[simulator](plant, [only(Rule(0.81), SOILING)], 1).accounts[0, 0, SOILING]
    ratios = (1 - case.SOILING_PER_DAY) ** np.arange(1, 52)
    assert books[account.RESTORATIONS] == 20
    assert books[account.LOST_KWH] == pytest.approx(20 * (1 - ratios).sum())


def test_outages_that_overlap_lose_each_kwh_once():
    plant = small_plant(400)
    plant.elements["preventive_outage_days"] = 30.0
    ledger = simulate(plant, [(Rule(restore_every_days=10),) * 7], keys(3))
    assert ledger.total(account.LOST_KWH) == pytest.approx(
        ledger.years[..., account.CLEAN_KWH].sum(axis=-1), rel=0.03
    )
    assert ledger.years.min() > -1e-6


def test_a_repaired_unit_works_again():
    plant = steady_plant(weibull_element(1, 100, halts=True), 5000)
    plant = plant._replace(modes=np.full((6, 12, 4), [48.0, 48.0, 1.0, 1.0]))
    plant.soiling["loss_per_day"] = 0
    ledger = simulate(plant, [RUN_TO_FAILURE], keys(20))
    unfinished = 2 * ledger.total(account.FAILURES) - ledger.total(account.LOST_KWH)
    assert ledger.total(account.FAILURES).min() > 20
    assert set(unfinished.ravel().round(6)) <= {0.0, 1.0}


health = st.floats(0, 1)
interval = st.one_of(st.just(model.NEVER), st.integers(10, 600))
rules = st.builds(Rule, health, health, st.integers(10, 365), interval, interval)


@given(st.tuples(*[rules] * 7))
def test_costs_and_energy_add_up_and_spacing_holds(policy):
    plant = small_plant(500, discount=np.ones(500))
    ledger = simulate(plant, [policy], keys(2))
    books, energy = ledger.accounts[0], ledger.years[0].sum(axis=1)
    for count, cost, price in (
        (account.INSPECTIONS, account.INSPECTION_COST, "inspection_cost"),
        (account.RESTORATIONS, account.PREVENTIVE_COST, "preventive_cost"),
        (account.FAILURES, account.CORRECTIVE_COST, "corrective_cost"),
    ):
        priced = books[:, :SOILING, count] * plant.elements[price]
        assert books[:, :SOILING, cost] == pytest.approx(priced)
    lost_kwh = energy[:, account.CLEAN_KWH] - energy[:, account.DELIVERED_KWH]
    assert books[..., account.LOST_KWH].sum(axis=1) == pytest.approx(lost_kwh)
    assert books.min() >= 0
    for element, rule in enumerate(policy):
        most = plant.unit_count(element) * 500 / 10
        assert books[:, element, account.INSPECTIONS].max() <= most
        if rule.restore_every_days == model.NEVER:
            assert books[:, element, account.RESTORATIONS].max() <= most


def test_a_result_depends_on_neither_threads_nor_the_other_policies():
    plant, policies = small_plant(), [RUN_TO_FAILURE, case.BEST_PRACTICE, case.BEST_PRACTICE]
    together = simulate(plant, policies, keys(21), threads=3)
    alone = simulate(plant, policies[2:], keys(21))
    assert np.array_equal(together.accounts[2], alone.accounts[0])
    assert np.array_equal(together.years[2], alone.years[0])


def test_a_shortfall_is_charged_year_by_year():
    plant = steady_plant(weibull_element(1, 1e12), 365 + 73)
    plant.soiling["loss_per_day"] = 0
    plant.elements["preventive_outage_days"] = 36.5
    ledger = simulate(plant, [only(Rule(restore_every_days=300))], keys(1))
    energy = Contract(0.0, energy_kwh_per_year=350.0, penalty_per_kwh=2.0)
    availability = Contract(0.0, availability_fraction=0.95, penalty_per_availability=100.0)
    assert account.penalties(ledger, plant, energy).item() == pytest.approx(2 * (350 - 328.5))
    assert account.penalties(ledger, plant, availability).item() == pytest.approx(5.0)


def test_calibration_recovers_known_wear_rates():
    plant, truth = model.copies(small_plant(), 8), np.array([0.6, 2.0, 0.5, 1.5, 3.0, 2.0])
    seen = simulate(adjusted(plant, truth), [case.BEST_PRACTICE], keys(100))
    failures = seen.accounts[0, :, :SOILING, account.FAILURES].mean(axis=0)
    other_luck = run_keys(0, Purpose.CALIBRATION, 100)
    factors, reached = calibrate(plant, case.BEST_PRACTICE, failures, other_luck)
    assert reached == pytest.approx(failures, rel=0.02)
    assert factors == pytest.approx(truth, rel=0.1)
