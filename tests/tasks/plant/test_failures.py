import itertools

import numpy as np
import pytest
from scipy import special

from schemas.site.maintenance import MaintenanceSettings
from tasks.plant.failures import expected_failures, structure_hazard
from tasks.plant.seasons import Seasons
from tasks.plant.wear import (
    PV_CAUSES,
    seasonal_multiplier,
    weather_multiplier,
)
from tasks.plant.weibull import Weibull
from tests.tasks.plant.simulation import mean_failures
from tests.tasks.sizing.sites import model


@pytest.mark.parametrize(
    ("shape", "restoration", "age", "horizon"),
    [(2.5, 1, 0, 3), (7.5, 1, 1.4, 0.5), (1.5, 0.75, 0.6, 20), (3, 0, 0.5, 1), (0.7, 1, 2, 2)],
)
def test_expected_failures_agree_with_simulation(shape, restoration, age, horizon):
    simulated = mean_failures(shape, 1, age, horizon, restoration)
    ours = expected_failures(Weibull(shape, 100), restoration, 100 * age, 100 * horizon)
    assert ours == pytest.approx(simulated, rel=0.03)


@pytest.mark.parametrize("needed", [1, 2, 3])
def test_parallel_strings_agree_with_enumeration(needed):
    works = 0.8
    states = np.array(list(itertools.product([0, 1], repeat=6))).reshape(-1, 3, 2)
    chances = np.where(states, works, 1 - works).prod(axis=(1, 2))
    reliability = chances[states.all(axis=2).sum(axis=1) >= needed].sum()
    hazard = structure_hazard(-np.log([works]), 2, 3, needed)
    assert np.exp(-hazard) == pytest.approx(reliability)


def test_the_weather_multiplier_is_one_in_nominal_weather():
    for component in PV_CAUSES:
        assert weather_multiplier(component, np.full(3, 3.0)) == pytest.approx(1)
    assert weather_multiplier("inverter", np.array([4.0, 3, 3])) == pytest.approx(np.exp(0.35918))


def test_seasons_move_wear_between_months_unless_the_hazard_has_its_own_context():
    output = np.repeat([0.4, 0.2], 6)
    classes = np.repeat([[0, 0, 1.0], [1, 0, 0]], 6, axis=0)
    seasons = Seasons(output, output, {"air_temperature_c": np.repeat([30, -5], 6)}, classes)

    def ratio(law, **settings):
        multiplier = seasonal_multiplier(law, seasons, MaintenanceSettings(**settings))
        assert multiplier.mean() == pytest.approx(1)
        return multiplier[0] / multiplier[-1]

    inverter = model("inverter", technology="pv")
    assert ratio(model()) == ratio(inverter, weather_wear=False) == pytest.approx(2)
    assert ratio(model(), production_wear=False, wind_class_weight=0.5) == pytest.approx(np.e)
    assert ratio(inverter) == pytest.approx(2 * np.exp(4 * 0.35918))
    assert ratio(model(model="cox"), wind_class_weight=0.5) == 1


@pytest.mark.parametrize("days", [10_000, 500_000])
def test_expected_failures_match_the_renewal_theorem(days):
    mean, square = (500**power * special.gamma(1 + power / 2) for power in (1, 2))
    renewals = days / mean + square / (2 * mean**2) - 1
    assert expected_failures(Weibull(2, 500), 1.0, 0, days) == pytest.approx(renewals, rel=0.02)
