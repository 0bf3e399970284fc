from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

from tasks.maintenance.policies.opportunistic import ledger as books
from tasks.maintenance.policies.opportunistic import model as m
from tasks.maintenance.policies.opportunistic import search, simulator
from tasks.maintenance.policies.opportunistic.space import Space, best_age, find_axes, stakes_of
from tasks.plant import renewal
from tasks.plant.weibull import Weibull
from tests.tasks.maintenance.policies.opportunistic.test_simulators import (
    assert_mean,
    at_age,
    keys,
    one_part,
)
from wattkeep.studies import opportunistic_wind

LAW = Weibull(3.0, 400.0)


def cost_per_day(age):
    survival = np.exp(-LAW.cumulative_hazard(age))
    days = integrate.quad(lambda t: np.exp(-LAW.cumulative_hazard(t)), 0, age)[0]
    return (200 * survival + 1000 * (1 - survival)) / days


BEST = optimize.minimize_scalar(cost_per_day, bounds=(50, 600))


def best_age_of(law, restoration):
    at_stake = stakes_of(one_part(law, 9000, restoration), law, [0])
    return best_age(at_stake, 9000, imperfect=False)


def test_best_ages_match_the_closed_forms():
    assert best_age_of(LAW, 1.0)[0] == pytest.approx(BEST.x, rel=0.01)
    assert best_age_of(LAW, 0.0)[0] == pytest.approx(400 * (200 / (2 * 1000)) ** (1 / 3), rel=0.01)
    assert best_age_of(Weibull(1.0, 400.0), 1.0) is None
    assert best_age_of(Weibull(1.0, 400.0), 0.0) is None


@pytest.mark.parametrize("days_left", [100, 700, 5000])
@pytest.mark.parametrize(("job", "age_after"), [(m.PERFECT, 0), (m.IMPERFECT, 75)])
def test_avoided_cost_is_the_simulated_difference(days_left, job, age_after):
    old, young = (
        one_part(LAW, days_left, age_days=age, discount_rate_per_year=0.05)
        for age in (300, age_after)
    )
    left, renewed = (simulator.simulate(f, m.run_to_failure(1), keys(8000)) for f in (old, young))
    expected = renewal.avoided_cost(stakes_of(old, LAW, [0])[job], 300, days_left)
    assert_mean(books.total_cost(left - renewed), expected, bias=0.015)


@given(st.lists(st.floats(0, 1), min_size=3, max_size=3), st.booleans())
def test_every_point_of_the_space_keeps_the_thresholds_in_order(genes, published):
    space = Space(1, find_axes(one_part(LAW, 3000), {0: LAW}, [0], wind_down=False))
    policy = replace(space, published_order=published).policy(np.array(genes))
    assert 0 < policy.thresholds[0, 0] <= policy.thresholds[0, 1] <= policy.thresholds[0, 2]
    assert not (published and policy.jobs[0].tolist() == [m.IMPERFECT, m.PERFECT])


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5)), min_size=1))
def test_the_front_is_what_enumeration_finds(points):
    front = {p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)}
    assert [points[i] for i in search.non_dominated(np.array(points, float))] == sorted(front)


def test_both_searches_reach_the_known_optimum_from_a_poor_start():
    farm = one_part(LAW, 20_000)
    space = Space(1, find_axes(farm, {0: LAW}, []))
    trial, start = search.Trial([farm], keys(60)), np.array([[0.85, 0.3, 0.5]])
    front = search.find_front(space, trial, start, 12, 20, seed=0)
    polished = search.polish(space, trial, start[0], [0.1] * 5 + [0.05] * 2)
    policies = [at_age(BEST.x), *map(space.policy, (front[0], polished, start[0]))]
    best, *found, poor = search.Trial([farm], keys(600, seed=1)).mean_scores(policies)
    assert max(found) < 1.015 * best < 0.7 * poor


def test_the_study_gives_verdicts_and_draws_its_fronts():
    size = opportunistic_wind.Size(2, 6, 2, (), 1, 2, 4, turbines=4)
    study = opportunistic_wind.study(1, lambda _: None, size)
    rows = {row.quantity: row for row in study.rows}
    verdicts = [row.computed for row in study.rows if row.published == "holds"]
    assert len(verdicts) == 7 and set(verdicts) <= {"holds", "reversed", "not shown"}
    optimised = rows["D (context, 20 years): cost over 20 years"].computed
    assert optimised < rows["Run to failure: cost over 20 years"].computed
    assert [ElementTree.fromstring(svg).tag[-3:] for svg in study.figures.values()] == ["svg"] * 2
