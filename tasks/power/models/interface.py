"""The four power models behind one interface. A model is a name and plain arrays."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import HOUR_S
from tasks.power.models import ann, examples, physical, svr
from tasks.power.tables import Table, size, take
from tasks.power.technology import Equipment

_LEARNERS = {"ann": ann.predict, "svr": svr.predict}
_ASSETS_FOR_FLEET = 5


@dataclass(frozen=True)
class Model:
    name: str
    tensors: Table
    """Empty for a model that rests on the data sheet alone."""

    def predict(self, rows: Table, asset: IntArray, plant: Equipment) -> FloatArray:
        """Power per kW. Every row's resource must be known."""
        if self.name == "analytical":
            return physical.analytical(rows, plant)
        if not self.tensors:
            return physical.data_sheet(rows, plant)
        parameters = self.tensors["physical"]
        power = physical.predict(parameters, asset, rows, plant)
        if self.name == "physical":
            return power
        inputs = examples.inputs(self.tensors, asset, rows, plant)
        missed = _LEARNERS[self.name](self.tensors, inputs, asset) * self.tensors["unit"][0]
        corrected = power + examples.reach(power, plant) * missed
        return np.clip(corrected, np.minimum(power, 0), parameters[asset, -1])

    def fleet_kw_per_kw(self, hours: Table, plant: Equipment) -> FloatArray:
        """The mean over a few assets from the weakest to the strongest; NaN without weather."""
        chosen = np.zeros(1, dtype=np.int64)
        if self.tensors:
            ranked = np.argsort(physical.levels(self.tensors["physical"], plant), kind="stable")
            count = min(_ASSETS_FOR_FLEET, len(ranked))
            chosen = ranked[((np.arange(count) + 0.5) * len(ranked) / count).astype(np.int64)]
        result = np.where(np.isfinite(hours["resource"]), 0.0, np.nan)
        driven = hours["resource"] > 0
        rows = take(hours, driven)
        rows["time"] = rows["time"] + HOUR_S // 2
        powers = [self.predict(rows, np.full(size(rows), asset), plant) for asset in chosen]
        result[driven] = np.maximum(np.mean(powers, axis=0), 0)
        return result


def sample(rows: Table, most: int, seed: int) -> Table:
    if size(rows) <= most:
        return rows
    return take(rows, np.sort(np.random.default_rng(seed).choice(size(rows), most, replace=False)))


@dataclass
class Trainer:
    """Trains all four models. The SVR is tuned once, on the first rows that it is given."""

    plant: Equipment
    assets: int
    seed: int
    tuning: svr.Tuning | None = None

    def train(self, rows: Table, most_rows: int) -> list[Model]:
        parameters = physical.fit_fleet(rows, self.plant, self.assets)
        chosen = sample(rows, most_rows, self.seed)
        shared, lessons = examples.prepare(parameters, chosen, self.plant)
        self.tuning = self.tuning or svr.tune(lessons, self.seed)
        return [
            Model("analytical", {}),
            Model("physical", {"physical": parameters}),
            Model("ann", shared | ann.fit(lessons, self.seed)),
            Model("svr", shared | svr.fit(lessons, self.tuning, self.seed)),
        ]
