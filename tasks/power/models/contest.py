"""The first choice of a champion, and every later challenge to it."""

from dataclasses import dataclass

import numpy as np

from schemas.site.power import PowerSettings
from tasks.power.models import selection
from tasks.power.models.interface import Model, Trainer
from tasks.power.models.selection import Card, Errors
from tasks.power.tables import Table, moment, size, take

_FEWEST_TRIAL_ROWS = 24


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
    if not selection.can_train(rows):
        return without_training()
    most = settings.max_training_rows
    errors = selection.rolling_origin(rows, trainer, most)
    champion = selection.first_champion(errors, settings.promotion_margin_pct)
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
    if not selection.can_train(earlier):
        return standings
    models = {model.name: model for model in trainer.train(earlier, most)}
    cards = {
        name: _card(model, earlier, most, selection.score(model, trial, trainer.plant))
        for name, model in models.items()
    }
    holder = standings.champion
    defence = selection.score(standings.models[holder], trial, trainer.plant)
    errors = [card.errors for card in cards.values()]
    best = selection.winner(defence, errors, settings.promotion_margin_pct)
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
