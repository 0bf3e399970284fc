"""What is carried from night to night, and the forecast."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from tasks.power import notes, stage
from tasks.power.forecast import tracking
from tasks.power.models.interface import Trainer
from tests.support import texts
from tests.tasks.power import sites

WEATHER = sites.wind_weather(150)
SCADA = sites.wind_scada(WEATHER, turbines=2)
HINDCAST = {"weather": {"hindcast": True}}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    context = sites.site(folder, sites.day(90), HINDCAST, scada=SCADA, weather=WEATHER)
    return context, stage.run(context)


@pytest.fixture
def trainings(monkeypatch):
    calls, train = [], Trainer.train
    monkeypatch.setattr(Trainer, "train", lambda *given: calls.append(1) or train(*given))
    return calls


def variant(first, as_of, config=HINDCAST, scada=SCADA):
    context, result = first
    changed = sites.site(context.site.root, as_of, config, scada=scada, weather=WEATHER)
    return stage.run(sites.later(changed, as_of, result))


def versions(result):
    return [model.version for model in result.power_models]


def test_four_models_are_scored_and_one_is_champion(first):
    models = first[1].power_models
    assert [model.name for model in models] == ["analytical", "physical", "ann", "svr"]
    assert sum(model.champion for model in models) == 1
    assert all(model.nrmse_pct >= model.nmae_pct > 0 for model in models)
    assert sites.champion(first[1]).nmae_pct < 1


def test_a_run_repeats_exactly_with_or_without_its_own_past(first):
    context, result = first
    assert stage.run(replace(context, threads=4)) == result
    assert stage.run(sites.later(context, context.as_of, result)) == result


def test_the_forecast_is_corrected_to_the_site_and_its_band_holds(first):
    hourly = first[1].forecast.hourly
    ahead = SCADA.filter(pl.col("time").is_between(sites.day(90), sites.day(106), "left"))
    actual = ahead.group_by("time").agg(pl.sum("power_kw"), pl.mean("wind_speed_m_s")).sort("time")
    low, high = np.array([(hour.power_kw.p10, hour.power_kw.p90) for hour in hourly]).T
    power_kw = actual["power_kw"].to_numpy()
    assert np.mean((power_kw >= low) & (power_kw <= high)) == pytest.approx(0.82, abs=0.07)
    wind = np.mean([hour.wind_speed_m_s for hour in hourly])
    assert wind == pytest.approx(actual["wind_speed_m_s"].mean(), rel=0.03)
    days = first[1].forecast.daily
    assert [day.source for day in days[15:17]] == ["weather", "climatology"]
    energy_kwh = sum(day.kwh_per_kw["wind"] for day in days[:16]) * 2 * sites.RATED_KW
    assert energy_kwh == pytest.approx(power_kw.sum(), rel=0.06)


def test_a_later_night_scores_without_training(first, trainings):
    result = variant(first, sites.day(97))
    assert (trainings, versions(result)) == ([], versions(first[1]))
    assert sites.champion(result).tested_to == sites.day(96)
    score = result.forecast.scores[1]
    assert score.horizon == "days 2-7"
    assert score.nmae_pct < 0.5 * min(score.persistence_nmae_pct, score.climatology_nmae_pct)


def test_one_more_day_keeps_the_yields_and_mends_them(first):
    results = first[1], variant(first, sites.day(91))
    before, after = ({k: v for k, v in r.artifacts.items() if "outputs" in k} for r in results)
    assert before and before == after
    (stored,) = first[0].store.folder.rglob(*before.values())
    stored.write_bytes(b"damaged")
    mended = variant(first, sites.day(91))
    assert mended.artifacts == results[1].artifacts and "damaged" in texts(mended.warnings)[0]


def test_late_files_for_the_last_day_do_not_undo_the_training(first, trainings):
    late = pl.when(pl.col("time") >= sites.day(89)).then(0.99).otherwise(1)
    variant(first, sites.day(91), scada=SCADA.with_columns(pl.col("power_kw") * late))
    assert trainings == []


def test_enough_new_data_bring_one_challenge_on_days_that_none_has_seen(first, trainings):
    models = variant(first, sites.day(121)).power_models
    assert len(trainings) == 1
    assert all(model.tested_from >= model.trained_to for model in models[1:])
    assert all(model.tested_from > sites.day(100) for model in models)


def test_a_changed_history_or_setting_trains_afresh(first):
    halved = variant(first, sites.day(90), scada=SCADA.with_columns(pl.col("power_kw") / 2))
    before = sites.champion(first[1]).annual_kwh_per_kw
    assert sites.champion(halved).annual_kwh_per_kw == pytest.approx(before / 2, rel=0.02)
    shorter = variant(first, sites.day(90), {"power": {"history_days": 30}})
    assert shorter.power_models[1].trained_from == sites.day(60)


def test_a_damaged_model_is_trained_again_with_a_warning(first):
    context, result = first
    (context.store.folder / result.artifacts["power.wind.ann"]).write_bytes(b"damaged")
    again = stage.run(sites.later(context, context.as_of, result))
    assert versions(again) == versions(result)
    assert any("damaged" in warning for warning in texts(again.warnings))


def test_a_drifting_anemometer_is_warned_of(first):
    drift = pl.when(pl.col("time") >= sites.day(90)).then(1.15).otherwise(1)
    scada = SCADA.with_columns(pl.col("wind_speed_m_s") * drift)
    assert any("drifted" in w for w in texts(variant(first, sites.day(105), scada=scada).warnings))


def test_a_forecast_loses_weight_with_lead_time(first):
    context, result = first
    gale = WEATHER.filter(pl.col("time") >= sites.day(90)).with_columns(
        wind_speed_m_s=18.0, series=pl.lit("forecast")
    )
    weather = pl.concat([WEATHER, gale], how="diagonal")
    live = sites.site(context.site.root, context.as_of, {}, scada=SCADA, weather=weather)
    days = stage.run(sites.later(live, context.as_of, result)).forecast.daily
    energy = [day.kwh_per_kw["wind"] for day in days]
    assert energy[0] > 22 > energy[7] > energy[15]
    assert energy[15] == pytest.approx(energy[16], abs=1.5)


def test_past_forecasts_are_scored_by_hand_and_a_failing_band_is_warned_of():
    time = 3600 * np.arange(24 * 20)
    actuals = {"time": time, "value": np.where(time < 86_400, 0.2, 0.5)}
    forecasts = None
    for day in time.reshape(20, 24)[1:]:
        band = np.tile([[0.1], [0.3], [0.4]], 24)
        past = {name: values[time < day[0]] for name, values in actuals.items()}
        forecasts = tracking.carry(forecasts, tracking.issue(day, band, np.full(24, 0.45), past))
    (score,) = tracking.score_forecasts(forecasts, actuals, "production", 1.0)
    assert (score.nmae_pct, score.climatology_nmae_pct, score.coverage_pct) == (20, 5, 0)
    assert score.persistence_nmae_pct == pytest.approx(30 / 19, abs=0.01)
    assert "drifted" in next(notes.forecast_drifts([score])).text


def test_yields_stay_the_same_from_night_to_night_so_that_later_stages_can_rest(tmp_path):
    weather = sites.wind_weather(500)
    scada = sites.wind_scada(weather).tail(100 * 24)
    context = sites.site(tmp_path, sites.day(495), {}, scada=scada, weather=weather)
    result = stage.run(context)
    following = stage.run(sites.later(context, sites.day(496), result))
    assert following.artifacts["power.yields"] == result.artifacts["power.yields"]
