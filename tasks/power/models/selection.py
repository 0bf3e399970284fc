"""Scores on data that came after the training, the first champion, and each challenge to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from schemas.base import Record
from schemas.site.power import PowerSettings
from tasks.plant.calendar import DAY_S
from tasks.power.models.interface import Model, Trainer, sample
from tasks.power.tables import Table, moment, size, take
from tasks.power.technology import Equipment

_ORIGINS = (1 / 2, 2 / 3, 5 / 6)
_MOST_TEST_ROWS = 40_000
FEWEST_DAYS = 4
FEWEST_ROWS = 48
_FEWEST_TRIAL_ROWS = 24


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


class Card(Record):
    """A model's data window, in seconds, and its errors on later data."""

    name: str
    trained_from: int | None = None
    trained_to: int | None = None
    training_rows: int = 0
    errors: Errors = Errors()


@dataclass(frozen=True)
class Standings:
    models: dict[str, Model]
    cards: list[Card]
    champion: str
    note: str


def without_training() -> Standings:
    models = {name: Model(name, {}) for name in ("analytical", "physical")}
    note = "No model could be tested, so the physical model on the data sheet's numbers stands in."
    return Standings(models, [Card(name=name) for name in models], "physical", note)


def _card(model: Model, rows: Table, most_rows: int, errors: Errors) -> Card:
    if not model.tensors:
        return Card(name=model.name, errors=errors)
    return Card(
        name=model.name,
        trained_from=int(rows["time"].min()),
        trained_to=int(rows["time"].max()),
        training_rows=size(rows) if model.name == "physical" else min(size(rows), most_rows),
        errors=errors,
    )


def first_contest(rows: Table, trainer: Trainer, settings: PowerSettings) -> Standings:
    """Choose by rolling-origin tests, then train on everything."""
    if not can_train(rows):
        return without_training()
    most = settings.max_training_rows
    errors = rolling_origin(rows, trainer, most)
    best = winner(errors["physical"], list(errors.values()), settings.promotion_margin_pct)
    champion = "physical" if best is None else list(errors)[best]
    models = {model.name: model for model in trainer.train(rows, most)}
    cards = [_card(model, rows, most, errors[name]) for name, model in models.items()]
    note = (
        "No other model was clearly better in three tests on later data."
        if champion == "physical"
        else "It had the lowest error in three tests on later data."
    )
    return Standings(models, cards, champion, note)


def challenge(
    standings: Standings, rows: Table, new_from_s: int, trainer: Trainer, settings: PowerSettings
) -> Standings:
    """Challengers learn up to the middle of the new rows, and all are tried on the rest."""
    time, most = rows["time"], settings.max_training_rows
    new = time[time >= new_from_s]
    if len(new) < 2 * _FEWEST_TRIAL_ROWS:
        return standings
    origin = np.median(new)
    earlier, trial = take(rows, time < origin), take(rows, time >= origin)
    if not can_train(earlier):
        return standings
    models = {model.name: model for model in trainer.train(earlier, most)}
    cards = {
        name: _card(model, earlier, most, score(model, trial, trainer.plant))
        for name, model in models.items()
    }
    holder = standings.champion
    defence = score(standings.models[holder], trial, trainer.plant)
    errors = [card.errors for card in cards.values()]
    best = winner(defence, errors, settings.promotion_margin_pct)
    trial_days = f"{moment(origin):%Y-%m-%d} to {moment(time.max()):%Y-%m-%d}"
    if best is not None:
        note = (
            f"It beat the former champion ({holder}) on {trial_days}, which neither had seen: "
            f"{errors[best].mean_absolute:.2%} against {defence.mean_absolute:.2%} of the rating."
        )
        return Standings(models, list(cards.values()), list(cards)[best], note)
    held = next(card for card in standings.cards if card.name == holder)
    models[holder] = standings.models[holder]
    cards[holder] = held.model_copy(update={"errors": defence})
    note = f"No retrained model was clearly better on {trial_days}, which none had seen."
    return Standings(models, list(cards.values()), holder, note)
