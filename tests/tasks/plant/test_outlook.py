import numpy as np
import pytest

from tasks.plant.failures import seasonal_failures
from tasks.plant.weibull import Weibull
from tests.tasks.planning.farm import GEARBOX, Farm, risk, work
from tests.tasks.plant.simulation import mean_failures

FAILURE_COST = 200_000 + 4000 + 240 * 500 * 0.07 + 800


def worn_gearbox(restoration):
    law = {"shape": 8.41, "scale_days": 604, "failure_restoration": restoration}
    return Farm(models=[GEARBOX.model_copy(update=law)], risks=[risk(age_days=550)])


@pytest.mark.parametrize("restoration", [1.0, 0.75, 0.3])
def test_budget_and_spares_count_the_failures_that_a_simulation_has(restoration):
    plan, truth = worn_gearbox(restoration).plan(), mean_failures(8.41, 604, 550, 365, restoration)
    assert plan.spares[0].expected_failures == pytest.approx(truth, rel=0.02)
    cost = sum(month.expected_failure_cost for month in plan.budget)
    assert cost == pytest.approx(truth * FAILURE_COST, rel=0.02)


def test_a_planned_renewal_starts_the_count_anew():
    farm = worn_gearbox(0.75)
    farm.due = [work(component="gearbox", due=21, delay_cost_per_day=1000)]
    plan = farm.plan()
    day = (plan.work_orders[0].date - plan.as_of).days
    truth = mean_failures(8.41, 604, 550, day, 0.75) + mean_failures(8.41, 604, 0, 365 - day, 0.75)
    assert plan.spares[0].expected_failures == pytest.approx(truth, abs=0.01)


def test_a_hard_season_brings_a_failure_forward_and_does_not_multiply_it():
    law, season = Weibull(8.41, 604), np.repeat([1.8, 0.2], [182, 183])
    renewed = seasonal_failures(law, 1.0, 550, season)
    assert renewed.sum() == pytest.approx(1, abs=0.02)
    assert renewed[:30].sum() == pytest.approx(
        1 - np.exp(-1.8 * ((580 / 604) ** 8.41 - (550 / 604) ** 8.41)), abs=0.002
    )
    minimal = seasonal_failures(law, 0.0, 100, season)
    assert minimal == pytest.approx(season * np.diff((np.arange(100, 466) / 604) ** 8.41))


def test_a_finding_raises_the_budget_by_the_chance_that_it_adds():
    farm = Farm(models=[GEARBOX.model_copy(update={"shape": 1, "scale_days": 1e6})])
    farm.risks = [risk().model_copy(update={"finding_factor": 1000})]
    cost = sum(month.expected_failure_cost for month in farm.plan().budget)
    assert cost == pytest.approx(-np.expm1(-0.365) * FAILURE_COST, rel=0.01)
