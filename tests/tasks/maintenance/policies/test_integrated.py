from datetime import date

import numpy as np
import pytest

from tasks.sizing import stage as sizing_stage
from tasks.sizing.lost_energy import lost_kwh
from tasks.sizing.problem import Problem
from tests.tasks.sizing.reference import one_year, unfading
from tests.tasks.sizing.sites import context, demand, maintain, model

DEAR_REPAIRS = [model(shape=1.0, scale_days=300, price=1500)]
COARSE = {"service_rate": 0.9, "pv": {"unit_kw": 5}, "battery": {"unit_kwh": 20}}


@pytest.mark.parametrize("policy", ["auto", "periodic"])
@pytest.mark.parametrize("born", [[], [date(2020, 1, 1)]])
def test_one_design_is_recommended_and_the_other_is_a_comparison(tmp_path, policy, born):
    settings = {"sizing": COARSE, "maintenance": {"policy": policy}}
    site = context(tmp_path, DEAR_REPAIRS, born=born, load=demand(), **settings)
    first, result = sizing_stage.run(site).sizing, maintain(site)
    sizing, joint = result.sizing, result.policy.integrated
    assert sizing.design == joint.design and joint.design.turbines < first.design.turbines
    assert f"{sizing.design.batteries} batteries" in sizing.summary
    (other,) = (each for each in sizing.comparisons if each.kind == "without_repairs")
    assert (other.design, other.cost_per_year) == (first.design, first.cost_per_year)
    bought = 2000 * 20 * sizing.design.turbines + 350 * sizing.design.battery_kwh
    assert sizing.upfront_cost == -sizing.cash_flow[0].net == bought
    assert sum(sizing.cost_parts.values()) == pytest.approx(sizing.cost_per_year, abs=0.05)


def test_repairs_from_the_catalogue_alone_are_only_a_comparison(tmp_path):
    typical = [law.model_copy(update={"basis": "assumed"}) for law in DEAR_REPAIRS]
    site = context(tmp_path, typical, load=demand(), sizing=COARSE)
    result = maintain(site)
    assert (
        result.sizing.design
        == result.policy.integrated.design
        == sizing_stage.run(site).sizing.design
    )
    other = result.sizing.comparisons[-1]
    assert other.kind == "with_repairs" and other.design.turbines < result.sizing.design.turbines
    assert any(other.text in note.text for note in result.assumptions)


def test_nothing_is_built_where_repairs_eat_the_saving(tmp_path):
    site = context(tmp_path, DEAR_REPAIRS, load=demand(), sizing={**COARSE, "grid": {}})
    assert sizing_stage.run(site).sizing.design.turbines
    result = maintain(site)
    assert result.sizing.summary.startswith("Build nothing") and result.policy.integrated is None


def test_with_a_generator_stops_cost_fuel_and_not_shortage(tmp_path):
    sizing = {**COARSE, "service_rate": 1, "generator": {"installed_kw": 25}}
    result = maintain(
        context(tmp_path, [model()], born=[date(2020, 1, 1)], load=demand(), sizing=sizing)
    )
    joint = result.policy.integrated
    assert result.policy.governing == "integrated" and joint.feasible
    assert joint.design == result.sizing.design
    assert joint.cost_parts["replacement_energy"] > 0 == joint.cost_parts["shortage"]
    assert "fuel_generator" in {job.component for job in result.due}


@pytest.mark.parametrize(
    ("supply", "worth"),
    [
        ({"generator": {"installed_kw": 20, "min_load_fraction": 0, "fuel_price_per_l": 2}}, 0.5),
        ({"grid": {"periods": [{"from_hour": 0, "to_hour": 6, "price_per_kwh": 0.6}]}}, 0.3),
    ],
)
def test_a_lost_kwh_is_worth_the_fuel_or_tariff_that_it_displaces(supply, worth):
    years = one_year(*np.outer([10, 0, 0.4], np.ones(8760)), "UTC")
    problem = Problem(years, unfading(**supply), installed_kw={"wind": 10})
    lost = lost_kwh(problem, problem.appraise({}), "wind", 5)
    assert lost.supply_cost == pytest.approx(worth) and not lost.shortage_share.any()
