import tomllib

import pytest

from schemas.site import SiteConfig
from tasks.publish.idle_settings import idle_settings
from tests.tasks.hazard.fleets import turbines


def warned(setting, kind="wind", assets=(), governing="life_cycle", sized=True):
    config = SiteConfig(kind=kind, rated_kw=50, timezone="UTC", **tomllib.loads(setting))
    return [note.setting for note in idle_settings(config, assets, governing, sized)]


@pytest.mark.parametrize(
    ("setting", "idle_on", "read_on"),
    [
        ("pv.tilt_deg = 10", {}, {"kind": "hybrid"}),
        ("health_state.warranty.clean_every_days = 90", {}, {"assets": turbines(1, "pv")}),
        ("opportunistic.penalty_per_mwh = 9", {"kind": "pv", "governing": "periodic"}, {}),
        ("opportunistic.penalty_per_mwh = 9", {"governing": "integrated"}, {}),
        ("maintenance.max_visits = 2", {}, {"governing": "integrated"}),
        ("maintenance.objective = 'availability'", {}, {"governing": "selective"}),
        ("sizing.service_rate = 0.9", {"sized": False}, {}),
    ],
)
def test_a_setting_is_named_once_where_it_cannot_act(setting, idle_on, read_on):
    assert warned(setting, **idle_on) == [setting.split()[0]]
    assert warned(setting, **read_on) == []


@pytest.mark.parametrize(
    ("setting", "idle_with", "read_with"),
    [
        ("sizing.generator.service_crew_hours = 3", "", "sizing.generator.installed_kw = 9"),
        ("sizing.grid.max_export_kw = 3", "", "sizing.grid.periods = [{export_price_per_kwh = 1}]"),
        (
            "sizing.generator.charge_to_fraction = 0.5",
            "sizing.generator.dispatch = 'load_following'",
            "",
        ),
    ],
)
def test_a_setting_may_need_another(setting, idle_with, read_with):
    assert warned(f"{setting}\n{idle_with}") == [setting.split()[0]]
    assert warned(f"{setting}\n{read_with}") == []


def test_a_default_that_is_written_out_asks_for_nothing():
    assert warned("maintenance.objective = 'cost'\npv.tracking = 'fixed'") == []
