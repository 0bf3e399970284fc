"""Sites with little or nothing on record, and what `site.toml` can replace."""

from datetime import date

import numpy as np
import pytest

from schemas.errors import ConfigError
from schemas.site import SiteConfig
from schemas.toml import parse_settings
from tasks.hazard.stage import run
from tasks.plant.failures import expected_failures
from tasks.plant.weibull import Weibull
from tests.support import stage_context
from tests.tasks.hazard.fleets import event, logged_context, model_of, risks_of, turbines


def unlogged(folder, kind="wind", rated_kw=2000.0, count=1, **config):
    config = {"kind": kind, "rated_kw": rated_kw, **config}
    assets = turbines(count, kind, rated_kw)
    return run(stage_context(folder, date(2020, 1, 1), config=config, assets=assets))


def test_no_log_and_zero_one_and_three_failures(tmp_path):
    logs = [[], [event(0, 3000)], [event(0, 3000), event(1, 2200), event(2, 3400)]]
    quiet, *failing = (run(logged_context(tmp_path, turbines(3), log, 3652)) for log in logs)
    results = [quiet, unlogged(tmp_path, count=3), *failing]
    models = [model_of(result) for result in results]
    assert [model.basis for model in models] == ["assumed", "assumed", "blended", "blended"]
    assert all(model.wears_out and 2 < model.shape < 3.5 for model in models)
    chances = [risks_of(result)[0].failure_365_days for result in results]
    # The catalogue expects two failures in these thirty turbine-years.
    quiet, assumed, one, three = (chance.value for chance in chances)
    assert quiet < one < three and one < assumed
    assert all(0 < one.low < one.value < one.high < 0.6 for one in chances)
    assert all(len(model.draws) == 40 and model.source for model in models)
    assert "no maintenance log" in results[1].assumptions[0].text


def test_sentences_name_parts_plainly_and_own_up_to_a_silent_log(tmp_path):
    told = unlogged(tmp_path, "pv", 653).assumptions[0].text
    assert "DC wiring" in told and "more" not in told
    silent = run(logged_context(tmp_path, turbines(40), [], 3652))
    assert any("No major failure of gearbox" in line.text for line in silent.assumptions)
    assert "is taken to rise" in model_of(silent).note


def test_a_heavier_starting_law_moves_less(tmp_path):
    def fitted(worth):
        config = {"components": {"gearbox": {"prior_failures": worth}}}
        return model_of(run(logged_context(tmp_path, turbines(4), [], 3652, config=config)))

    assert fitted(50).scale_days < fitted(1).scale_days


def test_one_failure_in_the_first_days_does_not_condemn_the_fleet(tmp_path):
    result = run(logged_context(tmp_path, turbines(6), [event(0, 10)], 30))
    assert risks_of(result)[1].failure_365_days.value < 0.1


def test_an_assumed_risk_is_the_closed_form(tmp_path):
    law = {"shape": 2, "scale_days": 20_000, "units_per_asset": 3}
    risk = risks_of(unlogged(tmp_path, components={"gearbox": law}))[0]
    exact = 1 - np.exp(-3 * ((3652 + 90) ** 2 - 3652**2) / 20_000**2)
    assert risk.failure_90_days.value == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize(
    ("kind", "rated_kw", "least", "most"),
    [("wind", 2050, 8, 20), ("pv", 3.4, 10, 40), ("pv", 653, 3, 10), ("pv", 110_000, 3, 10)],
)
def test_yearly_repair_bills_per_kw_are_plausible(tmp_path, kind, rated_kw, least, most):
    models = unlogged(tmp_path, kind, rated_kw).hazard_models
    laws = [(Weibull(m.shape, m.scale_days), m.failure_restoration) for m in models]
    rates = [expected_failures(*law, 0, 7305) / 20 for law in laws]
    bill = np.dot(rates, [m.units_per_asset * m.corrective.parts_cost for m in models])
    assert least < bill / rated_kw < most
    shares = [m.units_per_asset * m.output_share_per_unit for m in models]
    down_hours = np.multiply(rates, shares) @ [m.corrective.downtime_hours for m in models]
    assert down_hours / 8766 < 0.015


def test_pv_assets_of_every_size(tmp_path):
    roof, block, plant = (unlogged(tmp_path, "pv", kw) for kw in (3.4, 653, 110_000))
    assert "transformer" not in [model.component for model in roof.hazard_models]
    assert {model.units_per_asset for model in block.hazard_models} == {1}
    assert model_of(block, "panels").failures_per_year.value == pytest.approx(56 / 49, rel=0.01)
    inverter = model_of(plant, "inverter")
    assert inverter.units_per_asset * inverter.output_share_per_unit == pytest.approx(1, rel=1e-3)
    assert not any(model.wears_out for model in plant.hazard_models)


def test_a_site_without_assets_has_laws_and_no_risks(tmp_path):
    config = {"kind": "hybrid", "components": {"inverter": {"shape": 2}}}
    result = run(stage_context(tmp_path, date(2020, 1, 1), config=config))
    assert {(m.technology, m.basis) for m in result.hazard_models} == {
        ("wind", "assumed"),
        ("pv", "assumed"),
    }
    assert [m.technology for m in result.hazard_models if m.component == "inverter"] == ["pv"]
    assert result.component_risks == []


def test_settings_replace_the_catalogue(tmp_path):
    result = unlogged(
        tmp_path,
        components={
            "gearbox": {"enabled": False},
            "Main Bearing": {"corrective": {"parts_cost": 1000}, "access": "ground"},
            "slip_ring": {"scale_days": 3000, "modes": {"minor": {"scale_days": 200}}},
            "pitch": {"published_law": "izquierdo", "output_share_per_unit": 0.5},
        },
    )
    assert not risks_of(result) and not result.warnings
    bearing = model_of(result, "main_bearing")
    assert (bearing.preventive.parts_cost, bearing.access) == (700, "ground")
    assert model_of(result, "slip_ring", "minor").scale_days == 200
    pitch = model_of(result, "pitch")
    assert (pitch.shape, pitch.scale_days, pitch.output_share_per_unit) == (8.41, 604.4, 0.5)
    # No pitch system of this law is ten years old: it has been exchanged unseen.
    assert risks_of(result, "pitch")[0].age_days < 604
    assert "usual age" in result.assumptions[-1].text


def test_the_weight_of_a_starting_law_can_be_set(tmp_path):
    def scale_days(**law):
        config = {"components": {"gearbox": {"shape": 1, "scale_days": 9000, **law}}}
        events = [event(0, 400), event(0, 800)]
        return model_of(
            run(logged_context(tmp_path, turbines(1), events, 1000, config=config))
        ).scale_days

    assert scale_days() < scale_days(prior_failures=50) < scale_days(fixed=True) == 9000


def test_an_unknown_name_in_a_log_gets_a_modest_model(tmp_path):
    events = [event(0, 500, component="Service Lift"), event(0, 600, component="soiling")]
    result = run(logged_context(tmp_path, turbines(2), events, 1000))
    lift = result.hazard_models[-1]
    assert (lift.component, lift.basis, lift.wears_out) == ("service_lift", "blended", False)
    assert lift.corrective.parts_cost <= 2000 and len(result.hazard_models) == 7


def test_prices_in_another_currency(tmp_path):
    plain = unlogged(tmp_path, currency="NGN")
    converted = unlogged(tmp_path, currency="NGN", hazard={"catalogue_price_factor": 1000})
    by_rate = unlogged(tmp_path, currency="NGN", economics={"exchange_rate": 1000})
    assert by_rate.hazard_models == converted.hazard_models
    assert model_of(converted).corrective.parts_cost == 1000 * model_of(plain).corrective.parts_cost


def test_mistaken_settings_are_pointed_out(tmp_path):
    assert (
        "Did you mean `gearbox`?" in unlogged(tmp_path, components={"gearbx": {}}).warnings[0].text
    )
    with pytest.raises(ConfigError, match=r"components\.yaw.*only for main_bearing"):
        unlogged(tmp_path, components={"yaw": {"published_law": "saad"}})
    twice = {"yaw": {"shape": 2, "modes": {"major": {"shape": 3}}}}
    site = {"kind": "wind", "rated_kw": 1, "timezone": "UTC", "components": twice}
    with pytest.raises(ConfigError, match="`shape` is also set"):
        parse_settings(site, SiteConfig, "site.toml")
