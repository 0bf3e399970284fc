from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from schemas.plan.findings import FindingsResult
from tasks.maintenance import stage
from tasks.maintenance.policies.life_cycle import stage as life_cycle
from tasks.sizing import stage as sizing
from tests.tasks.maintenance.policies.health_state.sites import (
    BUILT,
    KWH_PER_KW_DAY,
    TODAY,
    law,
    plan,
    pv_site,
    yields,
)
from tests.tasks.sizing.sites import demand

DUSTY = {"soiling_pct_per_day": 0.3, "washing_rains_per_year": 0, "cleaning_cost_per_kw": 0.5}


def test_a_site_with_a_load_gets_its_cleanings_and_warranty_work_under_every_policy(tmp_path):
    site = pv_site(
        tmp_path,
        [law(shape=1.0)],
        blocks=1,
        settings=DUSTY | {"warranty": {"inverter": {"inspect_every_days": 365}}},
        economics={"visit_cost": 0},
        frames={"demand": demand()},
        weather=yields().with_columns(model=np.array(["physical"]).repeat(8760)),
    )
    site = replace(
        site, results=[*site.results, FindingsResult(), sizing.run(site), life_cycle.run(site)]
    )
    square_root_rule = np.sqrt(2 * 0.5 / (0.003 * KWH_PER_KW_DAY * 0.07))
    for policy in ("integrated", "periodic", "selective", "life_cycle"):
        settings = site.config.maintenance.model_copy(update={"policy": policy})
        result = stage.run(
            replace(site, config=site.config.model_copy(update={"maintenance": settings}))
        )
        assert result.policy.governing == policy
        cleanings = [work.due.toordinal() for work in result.due if work.action == "clean"]
        assert (
            np.diff(cleanings) == pytest.approx(square_root_rule, rel=0.15) and len(cleanings) > 9
        )
        inspections = [
            (work.due, work.required_by) for work in result.due if work.action == "inspect"
        ]
        assert inspections == [(BUILT + timedelta(5 * 365), "warranty")]


def test_a_warranty_does_not_repeat_a_renewal_that_the_policy_plans(tmp_path):
    settings = {"soiling_pct_per_day": 0, "warranty": {"inverter": {"restore_every_days": 1600}}}
    site = pv_site(
        tmp_path, [law()], blocks=1, renewed=[TODAY - timedelta(1500)], settings=settings
    )
    assert [(work.due, work.required_by) for work in plan(site).due] == [(TODAY, None)]


def test_a_warranty_replacement_does_not_rest_on_the_assumed_law(tmp_path):
    dear = law(
        shape=1.0,
        basis="assumed",
        preventive={"parts_cost": 1e5, "crew_hours": 1, "downtime_hours": 1},
    )
    settings = {"soiling_pct_per_day": 0, "warranty": {"inverter": {"restore_every_days": 1800}}}
    (work,) = plan(pv_site(tmp_path, [dear], blocks=1, settings=settings)).due
    assert (work.action, work.required_by, work.withheld) == ("replace", "warranty", None)
