import numpy as np
import pytest

from tasks.maintenance.policies.health_state.simulation.weather import (
    Hours,
    cell_temperature_c,
    sample_around,
)
from wattkeep.studies.diego_de_almagro import study


@pytest.fixture(scope="module")
def rows():
    found = study(threads=1, progress=lambda message: None, fresh_runs=40, search_runs=1)
    return {row.quantity: row for row in found.rows}


def test_the_base_decade_is_within_a_tenth_of_the_thesis(rows):
    checked = [
        row for name, row in rows.items() if name.startswith(("Table 3", "Years 1-10, best"))
    ]
    assert len(checked) == 11
    for row in checked:
        assert row.computed == pytest.approx(row.published, rel=0.1), row.quantity


@pytest.mark.parametrize("decade", ["Years 1-10", "Years 11-20"])
def test_the_search_beats_the_published_policy(rows, decade):
    assert rows[f"{decade}, optimised: lead over the Table 15 policy"].computed > 0


def test_cell_temperature_agrees_with_pvlib():
    from pvlib.temperature import TEMPERATURE_MODEL_PARAMETERS, sapm_cell

    light, air, wind = np.random.default_rng(0).random((3, 50)) * [[1200], [40], [12]]
    constants = TEMPERATURE_MODEL_PARAMETERS["sapm"]["open_rack_glass_glass"]
    assert cell_temperature_c(Hours(light, air, wind)) == pytest.approx(
        sapm_cell(light, air, wind, **constants)
    )


def test_sampled_weather_centres_on_the_typical_year_with_a_sixth_of_its_range():
    air = 20 + 6.0 * (np.arange(365) % 2)[None, :, None] + np.zeros((1, 365, 24))
    sampled = sample_around(Hours(0 * air, air, air), 4, np.random.default_rng(0))
    assert (sampled.air_temperature_c - air).mean() == pytest.approx(0, abs=0.02)
    assert (sampled.air_temperature_c - air).std() == pytest.approx(1, abs=0.02)
    assert not sampled.irradiance_w_m2.any()
