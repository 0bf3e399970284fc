"""What the ANN and the SVR learn from: the weather, and what the physical model misses in it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from schemas.base import DAYS_PER_YEAR
from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S
from tasks.power.models import physical
from tasks.power.tables import Table, column, take
from tasks.power.technology import Equipment

_YEAR_S = DAYS_PER_YEAR * DAY_S
_SOLSTICE_S = 171.5 * DAY_S
_SEASON = -1
_DAYS_TO_LEARN_SEASONS = 300


@dataclass(frozen=True)
class Examples:
    inputs: FloatArray
    targets: FloatArray
    weights: FloatArray
    asset: IntArray
    time: IntArray
    assets: int

    def take(self, rows: IntArray) -> Self:
        names = ("inputs", "targets", "weights", "asset", "time")
        return replace(self, **{name: getattr(self, name)[rows] for name in names})


def _features(parameters: FloatArray, asset: IntArray, rows: Table, plant: Equipment) -> FloatArray:
    """Weather and the time only. Blade angle and rotor speed are results, never inputs."""
    driving = physical.drive(parameters, asset, rows, plant)
    hour = 2 * np.pi * (rows["time"] % DAY_S) / DAY_S
    if plant.solar:
        season = np.cos(2 * np.pi * (rows["time"] - _SOLSTICE_S) / _YEAR_S)
        others = [column(rows, "air_temperature_c"), season]
    else:
        direction = np.radians(column(rows, "wind_direction_deg"))
        others = [
            np.sin(direction),
            np.cos(direction),
            column(rows, "regional_m_s") - rows["resource"],
            column(rows, "lull_m_s"),
            column(rows, "gust_m_s"),
        ]
    return np.column_stack([driving, np.sin(hour), np.cos(hour), *others])


def reach(modelled: FloatArray, plant: Equipment) -> FloatArray:
    """How far output strays from the physical model: not at all at night, little at full power."""
    share = np.clip(modelled, 0, 1)
    if plant.solar:
        return np.sqrt(share)
    return np.where(modelled > 0, 0.03 + 2 * np.sqrt(share * (1 - share)), 0)


def inputs(tensors: Table, asset: IntArray, rows: Table, plant: Equipment) -> FloatArray:
    """Standardised. What is unknown takes its usual value, and nothing is extrapolated."""
    features = _features(tensors["physical"], asset, rows, plant)
    held = np.clip(features, tensors["lowest"], tensors["highest"])
    return np.nan_to_num((held - tensors["means"]) * tensors["scales"])


def prepare(parameters: FloatArray, rows: Table, plant: Equipment) -> tuple[Table, Examples]:
    """The tensors that turn weather into inputs, and the examples."""
    modelled = physical.predict(parameters, rows["asset"], rows, plant)
    keep = physical.plausible(rows["power"], modelled) & (reach(modelled, plant) > 0)
    if keep.sum() < physical.FEWEST_ROWS:
        keep[:] = True
    rows, modelled = take(rows, keep), modelled[keep]
    features = _features(parameters, rows["asset"], rows, plant)
    usable = np.isfinite(features).mean(axis=0) > 0.2
    if plant.solar and np.ptp(rows["time"]) < _DAYS_TO_LEARN_SEASONS * DAY_S:
        usable[_SEASON] = False
    features[:, ~usable] = 0
    spread = np.nanstd(features, axis=0)
    scales = np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-9)
    # Output turns on the resource more sharply than on anything else.
    scales[0] *= 2
    lowest, highest = np.nanquantile(features, [0.002, 0.998], axis=0)
    strays = np.maximum(reach(modelled, plant), 1e-3)
    unit = max(float(np.abs(rows["power"] - modelled).mean() / strays.mean()), 1e-6)
    tensors = {
        "physical": parameters,
        "means": np.nanmean(features, axis=0),
        "scales": scales,
        "lowest": lowest,
        "highest": highest,
        "unit": np.array([unit]),
    }
    return tensors, Examples(
        inputs(tensors, rows["asset"], rows, plant),
        (rows["power"] - modelled) / (strays * unit),
        strays / strays.mean(),
        rows["asset"],
        rows["time"],
        len(parameters),
    )
