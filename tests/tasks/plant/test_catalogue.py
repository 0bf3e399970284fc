"""The catalogue against WOMBAT's own figures, and against simulated lives."""

import numpy as np
import pytest

from schemas.site import SiteConfig
from tasks.plant.modes import FailureMode, LoggedRepair

MENDED = LoggedRepair("repair", 0, 0, False)


def failure_mode(component, mode="major", rated_kw=2000, **settings):
    site = {"kind": "wind", "rated_kw": rated_kw, "timezone": "UTC"}
    config = SiteConfig.model_validate({**site, "components": {component: settings}})
    return FailureMode(config, "wind", component, mode, rated_kw)


def simulated_rate(law, restoration, runs=200_000, years=20):
    random = np.random.default_rng(0)
    ages, clock, failures = np.zeros(runs), np.zeros(runs), 0
    while len(ages):
        failed_at = (ages**law.shape + random.exponential(size=len(ages))) ** (1 / law.shape)
        clock += (failed_at - ages) * law.scale_days
        inside = clock < years * 365.25
        ages, clock = (1 - restoration) * failed_at[inside], clock[inside]
        failures += len(ages)
    return failures / runs / years


@pytest.mark.parametrize(
    ("component", "settings", "restoration", "per_year"),
    [
        ("gearbox", {}, 1, 0.068),
        ("gearbox", {"failure_restoration": 0}, 0, 0.068),
        ("gearbox", {"failure_restoration": 0.4}, 0.4, 0.068),
        ("gearbox", {"shape": 6}, 1, 0.068),
        ("generator", {}, 1, 0.043),
        ("main_bearing", {}, 1, 1 / 270.222),
        ("converter", {}, 1, 1 / 31.592),
    ],
)
def test_a_part_fails_at_its_stated_rate_however_it_is_restored(
    component, settings, restoration, per_year
):
    law = failure_mode(component, **settings).law
    assert simulated_rate(law, restoration) == pytest.approx(per_year, rel=0.025)


def test_the_main_bearings_repairs_are_priced_as_repairs():
    """WOMBAT's 3.5 MW turbine: 691 USD every 25.593 years, and 9,680 USD every 93.54."""
    repairs = failure_mode("main_bearing", "minor", 3500)
    per_year = simulated_rate(repairs.law, 0)
    assert per_year == pytest.approx(1 / 25.593 + 1 / 93.54, rel=0.01)
    bill = per_year * repairs.jobs().corrective.parts_cost
    assert bill == pytest.approx(691.4 / 25.593 + 9680.01 / 93.54, rel=0.015)


def test_a_log_of_failures_mended_in_place_brings_in_the_major_repairs():
    bearing = failure_mode("main_bearing", rated_kw=3500)
    law = bearing.law_as([MENDED], 0)
    assert simulated_rate(law, 0) == pytest.approx(1 / 270.222 + 1 / 93.54, rel=0.025)
    few, many = (bearing.jobs([MENDED] * count).corrective.parts_cost for count in (3, 3000))
    assert many == pytest.approx(9680, rel=0.01)
    assert many < few < bearing.jobs().corrective.parts_cost / 4


def test_the_geared_parts_say_that_their_source_is_unreleased():
    assert "in no release" in failure_mode("gearbox").source
    assert "0.13.5" in failure_mode("main_bearing").source
