"""Scores on data that came after the training, and which of them wins."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Self

import numpy as np

from schemas.base import Record
from tasks.plant.calendar import DAY_S
from tasks.power.models.interface import Model, Trainer, sample
from tasks.power.tables import Table, size, take
from tasks.power.technology import Equipment

_ORIGINS = (1 / 2, 2 / 3, 5 / 6)
_MOST_TEST_ROWS = 40_000
FEWEST_DAYS = 4
FEWEST_ROWS = 48


class Errors(Record):
    """Sums of errors per kW, which add up from test to test."""

    rows: int = 0
    signed: float = 0.0
    absolute: float = 0.0
    squared: float = 0.0
    first: int | None = None
    last: int | None = None

    def __add__(self, other: Self) -> Self:
        times = [t for t in (self.first, self.last, other.first, other.last) if t is not None]
        return type(self)(
            rows=self.rows + other.rows,
            signed=self.signed + other.signed,
            absolute=self.absolute + other.absolute,
            squared=self.squared + other.squared,
            first=min(times, default=None),
            last=max(times, default=None),
        )

    @property
    def mean_absolute(self) -> float:
        return self.absolute / self.rows


def score(model: Model, rows: Table, plant: Equipment) -> Errors:
    if not size(rows):
        return Errors()
    tested = sample(rows, _MOST_TEST_ROWS, 0)
    error = model.predict(tested, tested["asset"], plant) - tested["power"]
    return Errors(
        rows=size(tested),
        signed=float(error.sum()),
        absolute=float(np.abs(error).sum()),
        squared=float((error**2).sum()),
        first=int(rows["time"].min()),
        last=int(rows["time"].max()),
    )


def can_train(rows: Table) -> bool:
    return size(rows) >= FEWEST_ROWS and len(np.unique(rows["time"] // DAY_S)) >= FEWEST_DAYS


def rolling_origin(rows: Table, trainer: Trainer, most_rows: int) -> dict[str, Errors]:
    """Three times over, train on all before an origin and test from there to the next."""
    time = rows["time"]
    origins = [*np.quantile(time, _ORIGINS), np.inf]
    errors: dict[str, Errors] = {}
    for origin, following in pairwise(origins):
        later = take(rows, (time >= origin) & (time < following))
        for model in trainer.train(take(rows, time < origin), most_rows // 3):
            found = score(model, later, trainer.plant)
            errors[model.name] = errors.get(model.name, Errors()) + found
    return errors


def winner(standing: Errors, challengers: Sequence[Errors], margin_pct: float) -> int | None:
    """The best challenger, if it beats the standing model by the margin."""
    best = min(range(len(challengers)), key=lambda index: challengers[index].mean_absolute)
    bar = standing.mean_absolute * (1 - margin_pct / 100)
    return best if challengers[best].mean_absolute < bar else None


def first_champion(errors: dict[str, Errors], margin_pct: float) -> str:
    """The physical model, unless another is clearly better."""
    best = winner(errors["physical"], list(errors.values()), margin_pct)
    return "physical" if best is None else list(errors)[best]


class Card(Record):
    """A model's data window, in seconds, and its errors on later data."""

    name: str
    trained_from: int | None = None
    trained_to: int | None = None
    training_rows: int = 0
    errors: Errors = Errors()
