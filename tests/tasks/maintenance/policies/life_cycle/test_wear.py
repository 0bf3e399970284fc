"""The wear settings of `[maintenance]` reach both simulated policies."""

import math
from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from schemas.site.maintenance import MaintenanceSettings
from tasks.maintenance.policies.life_cycle import stage
from tests.tasks.maintenance.policies.health_state import sites as pv
from tests.tasks.maintenance.policies.opportunistic import sites as wind


def planned(site, **settings):
    config = site.config.model_copy(update={"maintenance": MaintenanceSettings(**settings)})
    return stage.run(replace(site, config=config))


@pytest.mark.parametrize("technology", ["wind", "pv"])
def test_a_condition_multiplies_the_failures_of_a_level_hazard(tmp_path, technology):
    if technology == "wind":
        site = wind.night(tmp_path, models=[wind.model("inverter", 1.0, 400, 100)])
    else:
        site = pv.pv_site(
            tmp_path, [pv.law(shape=1.0, scale_days=400)], settings={"soiling_pct_per_day": 0}
        )
    plain, worn = (
        planned(site, conditions=conditions).policies[0].outcomes[-1].failures_per_year
        for conditions in ([], [{"component": "inverter", "weight": 0.921}])
    )
    assert worn / plain == pytest.approx(math.exp(0.921), rel=0.05)


def test_production_moves_a_turbines_wear_into_the_windy_months(tmp_path):
    site = wind.night(tmp_path, models=wind.MODELS[1:2], opportunistic={"effort_factor": 0.2})
    assert planned(site).due != planned(site, production_wear=False).due


@pytest.mark.parametrize(
    ("setting", "component"), [("production_wear", "inverter"), ("weather_wear", "panels")]
)
def test_the_seasons_wear_a_pv_plant_unless_they_are_switched_off(tmp_path, setting, component):
    summer = 1 - 0.7 * (pl.col("hour") * 2 * np.pi / 8760).cos()
    site = pv.pv_site(
        tmp_path,
        [pv.law(component)],
        renewed=[pv.TODAY.replace(year=2023, month=month) for month in (1, 2, 3, 4)],
        settings={"soiling_pct_per_day": 0},
        weather=pv.yields().with_columns(pl.col("kw_per_kw", "irradiance_w_m2") * summer),
    )
    seasonal, steady = ([w.due for w in planned(site, **{setting: on}).due] for on in (True, False))
    assert seasonal and steady and seasonal != steady
