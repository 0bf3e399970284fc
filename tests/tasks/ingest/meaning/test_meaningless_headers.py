"""Clean simulated files under headers that say nothing: read right or doubted, never misread."""

import string

import numpy as np
import pytest

from tests.tasks.ingest.meaning.plants import Added, Plant

SEEDS = range(60)


def nonsense(random, count):
    """Random letters, numbered channels, or the short codes that could mean anything."""
    style = random.integers(3)
    if style == 0:
        return ["".join(random.choice(list(string.ascii_letters), 6)) for _ in range(count)]
    if style == 1:
        return [f"{random.choice(['col', 'ch_', 'K'])}{n}" for n in random.permutation(20)[:count]]
    return list(random.permutation([*"ABDEGHPQTVWXYZ"])[:count])


def drawn(seed):
    """A site's kind and rating, its true columns by signal, and how they are written."""
    plant = Plant(seed, days=4, minutes=[10, 15, 60][seed % 3])
    random = plant.random
    kind = ["wind", "pv"][seed % 2]
    rated_kw = float(random.choice([800, 2000, 3600] if kind == "wind" else [3, 15, 100, 20_000]))
    others = {"air_temperature_c": plant.air, "pressure_hpa": plant.pressure}
    if kind == "wind":
        others |= {"wind_speed_m_s": plant.wind, "wind_direction_deg": plant.direction}
    else:
        others |= {"irradiance_w_m2": plant.sun, "humidity_pct": plant.humidity}
    truth = {"power_kw": rated_kw * (plant.wtg if kind == "wind" else plant.pv)}
    truth |= {signal: values for signal, values in others.items() if random.random() < 0.6}
    written = truth | {
        "power_kw": truth["power_kw"] * random.choice([1, 1, 1000, 1e-3 if rated_kw > 500 else 1])
    }
    order = random.permutation(list(written))
    columns = dict(zip(nonsense(random, len(order)), (written[s] for s in order), strict=True))
    return plant, kind, rated_kw, truth, columns


def judged(folder, seed):
    """Whether the power is right, whether all that is read is, and whether there is a CHECK."""
    plant, kind, rated_kw, truth, columns = drawn(seed)
    site = Added(folder, plant.table(columns), kind, rated_kw)
    has_power = site.kwh() == pytest.approx(plant.kwh(truth["power_kw"]), rel=2e-3)
    read = set(site.rows.columns) - {"row", "time", "interval_s", "table", "asset", "series"}
    is_right = has_power and all(
        signal in truth
        and np.mean(site.values(signal)) == pytest.approx(truth[signal].mean(), rel=0.01)
        for signal in read - {"wind_height_m"}
    )
    return has_power, is_right, "# CHECK:" in site.draft.text


def test_none_is_misread_in_silence_and_most_are_read_right(tmp_path):
    outcomes = {seed: judged(tmp_path / str(seed), seed) for seed in SEEDS}
    assert [
        seed for seed, (_, is_right, is_doubted) in outcomes.items() if not (is_right or is_doubted)
    ] == []
    assert np.mean([has_power for has_power, _, _ in outcomes.values()]) >= 0.8
