"""Choosing between Weibull, Cox and the network on simulated fleets, and reusing the choice."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from schemas.signals import string_signal, temperature_signal
from tasks.context import Peer
from tasks.hazard.stage import run
from tests.support import codes
from tests.tasks.hazard.fleets import (
    at,
    bent_effect,
    event,
    fleet_context,
    linear_effect,
    logged_context,
    model_of,
    no_effect,
    risks_of,
    simulated_fleet,
    turbines,
)

COX_ONLY = {"hazard": {"most_complex_model": "cox"}}
DAYS = 2192


def effect_of(model, signal):
    return next(effect for effect in model.context_effects if effect.signal == signal)


def after(context, result):
    previous = SimpleNamespace(provenance=SimpleNamespace(artifacts=result.artifacts))
    return replace(context, previous=previous)


@pytest.fixture(scope="module")
def windy():
    return simulated_fleet(30, 6, linear_effect, scale_days=400)


def windy_context(folder, events, days=DAYS, config=COX_ONLY, **frames):
    return logged_context(folder, turbines(30), events, days, frames=frames, config=config)


def test_the_network_wins_on_a_bent_effect(tmp_path):
    events, scada, truth = simulated_fleet(100, 6, bent_effect, scale_days=400)
    context = logged_context(tmp_path, turbines(100), events, DAYS, frames={"scada": scada})
    result = run(context)
    model = model_of(result)
    assert model.model == max(model.held_out, key=lambda score: score.gain).model == "neural"
    assert (model.shape, model.scale_days) == pytest.approx((2.5, 400), rel=0.1)
    heat = effect_of(model, "air_temperature_c")
    assert min(heat.multiplier_at_low, heat.multiplier_at_high) > 1.3
    months = np.array([at(day).month for day in range(DAYS)])
    usual = np.array([truth[:, months == month].mean(axis=1) for month in range(1, 13)]).T
    ours = np.array([risk.monthly_multiplier for risk in risks_of(result)])
    assert np.corrcoef(np.log(usual).ravel(), np.log(ours).ravel())[0, 1] > 0.85
    assert ours.mean() == pytest.approx(1, abs=0.02)
    assert run(replace(context, threads=2)) == result


def test_plain_weibull_wins_without_an_effect(tmp_path):
    model = model_of(run(fleet_context(tmp_path, 60, 6, no_effect, scale_days=400)))
    assert [score.model for score in model.held_out] == ["weibull", "cox", "neural"]
    assert (model.model, model.context_effects) == ("weibull", [])


def test_cox_wins_on_a_linear_effect_of_an_extra_signal(tmp_path, windy):
    events, scada, _ = windy
    # Extra signals are read from the day before.
    extra = scada.select(
        "asset", pl.col("time").dt.offset_by("-1d"), signal=pl.lit("oil"), value="wind_speed_m_s"
    )
    model = model_of(run(windy_context(tmp_path, events, config=None, scada_extra=extra)))
    oil = effect_of(model, "oil")
    slope = np.log(oil.multiplier_at_high / oil.multiplier_at_low) / (oil.high - oil.low)
    assert (model.model, slope) == ("cox", pytest.approx(0.25, abs=0.06))


def test_weather_shared_by_units_of_one_age_stands_in_for_scada(tmp_path):
    options = {"shape": 1.3, "scale_days": 400, "renew": False, "shared": True}
    events, scada, _ = simulated_fleet(30, 6, linear_effect, **options)
    weather = scada.filter(asset="T000").select("time", pl.col("wind_speed_m_s") * 0.7)
    recent = scada.filter(pl.col("time") > at(DAYS - 90)).select("asset", "time", "wind_speed_m_s")
    model = model_of(run(windy_context(tmp_path, events, scada=recent, weather=weather)))
    wind = effect_of(model, "wind_speed_m_s")
    slope = np.log(wind.multiplier_at_high / wind.multiplier_at_low) / (wind.high - wind.low)
    assert (model.model, slope) == ("cox", pytest.approx(0.25, abs=0.05))


def test_history_longer_than_the_scada_still_counts(tmp_path, windy):
    events, scada, _ = windy
    recent = scada.filter(pl.col("time") > at(DAYS / 3))
    model = model_of(run(windy_context(tmp_path, events, scada=recent)))
    assert (model.model, model.failures) == ("cox", len(events) / 2)
    assert (model.shape, model.scale_days) == pytest.approx((2.5, 400), rel=0.15)


def test_the_standstill_after_a_failure_is_not_taken_for_its_cause(tmp_path):
    events, scada, _ = simulated_fleet(30, 6, no_effect, scale_days=400)
    down = pl.DataFrame(events).select("asset", time=pl.col("start_time").dt.truncate("1d"), down=1)
    scada = scada.join(down.unique(), on=["asset", "time"], how="left")
    scada = scada.with_columns(pl.col("power_kw") / (1 + 9 * pl.col("down").fill_null(0)))
    assert (
        model_of(run(windy_context(tmp_path, events, scada=scada.drop("down")))).model == "weibull"
    )


def test_a_site_without_failures_borrows_its_peers_context_model(tmp_path, windy):
    events, scada, _ = windy
    other = windy_context(tmp_path, events, scada=scada)
    calm = scada.filter(asset="T000").with_columns(pl.col("wind_speed_m_s") - 3)
    peers = [Peer("other", other.config, other.assets, other.records)]
    context = logged_context(
        tmp_path, turbines(1), [], DAYS, DAYS - 1, frames={"scada": calm}, config=COX_ONLY
    )
    model = model_of(run(replace(context, peers=peers)))
    assert model.model == "cox"
    assert model.scale_days > 1.1 * model_of(run(other)).scale_days


def test_later_nights_train_only_when_the_evidence_changes(tmp_path, windy):
    events, scada, _ = windy
    first = run(windy_context(tmp_path, events, scada=scada))

    def trains(events, scada, config=COX_ONLY):
        said = []
        context = after(windy_context(tmp_path, events, DAYS + 1, config, scada=scada), first)
        result = run(replace(context, progress=said.append))
        return bool(said), result

    trained, quiet = trains(events, scada)
    assert not trained and quiet.artifacts == first.artifacts
    assert model_of(quiet).context_effects == model_of(first).context_effects
    assert risks_of(quiet)[0].age_days == pytest.approx(risks_of(first)[0].age_days + 1)
    assert trains([*events, event(0, DAYS + 0.5)], scada)[0]
    assert trains(events, scada.with_columns(pl.col("wind_speed_m_s") * 1.1))[0]
    assert trains(events, scada, {**COX_ONLY, "seed": 1})[0]
    for artifact in (tmp_path / "models" / "site").iterdir():
        artifact.write_text("damaged")
    trained, again = trains(events, scada)
    assert trained and codes(again.warnings) == {"stored_state_lost"}


def test_context_can_be_switched_off(tmp_path, windy):
    events, scada, _ = windy
    config = {"hazard": {"most_complex_model": "weibull"}}
    model = model_of(run(windy_context(tmp_path, events, config=config, scada=scada)))
    assert (model.model, model.held_out) == ("weibull", [])


def test_temperatures_and_string_currents_are_symptoms_and_not_context(tmp_path, windy):
    events, scada, _ = windy
    days = scada.select("asset", "time", value="wind_speed_m_s")
    names = [temperature_signal("gearbox", str(n)) for n in range(9)] + [
        *map(string_signal, "123456")
    ]
    extra = days.join(pl.DataFrame({"signal": names}), how="cross")
    plain = run(windy_context(tmp_path, events, scada=scada))
    assert model_of(plain).model == "cox"
    assert run(windy_context(tmp_path, events, scada=scada, scada_extra=extra)) == plain
