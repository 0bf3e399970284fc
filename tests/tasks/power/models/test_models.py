from dataclasses import replace

import numpy as np
import pytest
from safetensors.numpy import load

from schemas.site import SiteConfig
from schemas.site.power import PowerSettings
from tasks.plant.calendar import DAY_S
from tasks.power.inputs import flags
from tasks.power.models import contest, physical, selection
from tasks.power.models.interface import Model, Trainer
from tasks.power.models.selection import Card
from tasks.power.tables import from_frame, take, to_bytes
from tasks.power.technology import Equipment
from tasks.validate.clock import clock_errors_s
from tests.tasks.power import sites

CONFIG = SiteConfig(kind="hybrid", rated_kw=1, timezone="UTC")
WIND, PV = Equipment.of(CONFIG, "wind"), Equipment.of(CONFIG, "pv")


def rows_of(days=60, wake=0.0):
    table = from_frame(sites.wind_scada(sites.wind_weather(days), wake=wake))
    return table | {
        "resource": table["wind_speed_m_s"],
        "power": table["power_kw"] / sites.RATED_KW,
        "asset": np.zeros(days * 24, dtype=np.int64),
        "hours": np.ones(days * 24),
    }


class Recording:
    """Trains the physical model alone, and notes what it was shown."""

    plant = WIND

    def __init__(self):
        self.newest = []

    def train(self, rows, most_rows):
        self.newest.append(rows["time"].max())
        return [Model("physical", {"physical": physical.fit_fleet(rows, WIND, 1)})]


def test_the_learners_find_what_the_bins_miss_and_load_as_plain_arrays():
    rows = rows_of(120, wake=0.08)
    earlier = rows["time"] < np.median(rows["time"])
    test = take(rows, ~earlier)
    models = {m.name: m for m in Trainer(WIND, 1, 0).train(take(rows, earlier), 5000)}
    errors = {name: selection.score(m, test, WIND).mean_absolute for name, m in models.items()}
    assert max(errors["ann"], errors["svr"]) < 0.5 * errors["physical"] < errors["analytical"]
    for name, model in models.items():
        loaded = Model(name, load(to_bytes(model.tensors)))
        assert selection.score(loaded, test, WIND).mean_absolute == errors[name]


def test_the_bins_recover_the_curve_and_correct_for_density():
    rows = rows_of(200)
    air_c = np.random.default_rng(0).uniform(-20, 40, len(rows["time"]))
    thickness = np.cbrt(283.15 / (air_c + 273.15))
    rows |= {"air_temperature_c": air_c, "power": sites.true_curve(rows["resource"] * thickness)}
    model = Model("physical", {"physical": physical.fit_fleet(rows, WIND, 1)})
    assert selection.score(model, rows, WIND).mean_absolute < 0.002


def test_an_inverters_limit_does_not_bend_the_gain():
    rows = {"resource": np.linspace(20, 1100, 2000)}
    unlimited = physical.data_sheet(rows, PV)
    *_, gain, limit = physical.fit_asset(rows | {"power": np.minimum(unlimited, 0.5)}, PV)
    assert (gain, limit) == pytest.approx((0.86 * 0.96 * 0.97, 0.5))


def test_rolling_origin_tests_only_on_what_follows_the_training(monkeypatch):
    tested, score = [], selection.score
    monkeypatch.setattr(
        selection, "score", lambda m, rows, p: tested.append(rows["time"]) or score(m, rows, p)
    )
    trainer = Recording()
    errors = selection.rolling_origin(rows_of(), trainer, 1000)
    assert all(t.min() > newest for t, newest in zip(tested, trainer.newest, strict=True))
    assert errors["physical"].rows == len(np.unique(np.concatenate(tested))) == 30 * 24


@pytest.mark.parametrize(("spoil", "promoted"), [(1.0, False), (1.2, True)])
def test_a_champion_gives_way_only_to_a_better_model_on_unseen_data(spoil, promoted):
    rows, trainer = rows_of(120), Recording()
    new_from_s = rows["time"][0] + 90 * DAY_S
    (model,) = trainer.train(take(rows, rows["time"] < new_from_s), 0)
    holder = replace(model, tensors={"physical": model.tensors["physical"] * spoil})
    before = contest.Standings({"physical": holder}, [Card(name="physical")], "physical", "")
    after = contest.challenge(before, rows, new_from_s, trainer, PowerSettings())
    assert (after.models["physical"] is not holder) == promoted
    assert after.cards[0].errors.first > trainer.newest[-1] > new_from_s


def test_stops_curtailment_and_stuck_sensors_are_flagged():
    rows = {name: values.copy() for name, values in rows_of(30).items()}
    rows["resource"][100:130] = np.random.default_rng(0).uniform(9, 14, 30)
    rows["power"][100:110], rows["power"][110:130] = 0, 0.3
    rows["resource"][200:210] = 7.25
    found = flags.flag_rows(rows, WIND, 1.0, on_site=True)
    assert set(found[100:110]) == {flags.STOPPED}
    assert set(found[110:130]) == {flags.CURTAILED}
    assert set(found[200:210]) == {flags.UNKNOWN}
    assert np.mean(found[300:] == flags.FREE) > 0.99


def test_daylight_saving_in_a_loggers_clock_is_found_to_the_day():
    weather = from_frame(sites.sun_weather(90))
    time, light = weather["time"] + 1800, weather["irradiance_w_m2"]
    ahead_s = np.where((time - time[0]) // DAY_S // 30 == 1, 3600, 0)
    found = clock_errors_s(time + ahead_s, light / 1100, time, light, 0)
    assert np.array_equal(found[light > 0], ahead_s[light > 0])


def test_the_margin_decides_only_where_it_exceeds_the_lead():
    errors = {
        name: selection.Errors(rows=1, absolute=error)
        for name, error in {"analytical": 2.0, "physical": 1.0, "ann": 0.9}.items()
    }
    champions = [selection.first_champion(errors, margin) for margin in (0, 1, 9, 11, 50)]
    assert champions == ["ann", "ann", "ann", "physical", "physical"]
