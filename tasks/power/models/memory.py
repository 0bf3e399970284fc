"""What one night leaves for the next, as JSON and safetensors. Loading them runs no code."""

from dataclasses import dataclass

from schemas.base import Record
from tasks.carry_over import CarryOver
from tasks.power.condition.growth import Growth
from tasks.power.models.contest import Standings
from tasks.power.models.interface import Model
from tasks.power.models.selection import Card
from tasks.power.tables import Table, from_bytes, to_bytes

FORMAT = 1
"""Raise it when stored arrays change their meaning, and every site trains afresh."""


class State(Record):
    signature: str
    """Of the settings and assets that all this was computed under."""
    first_release: bool = True
    """That signed defaults too, which every new setting changes, and kept no hourly ledger."""
    start_s: int
    settled_s: int
    """SCADA before this is in the stored tables and scores. What is later is read every night."""
    weather_end_s: int
    history_digest: str
    cards: list[Card]
    champion: str
    note: str
    growths: list[Growth] = []


@dataclass(frozen=True)
class ModelMemory:
    state: State
    models: dict[str, Model]
    ledger: Table
    hours: Table
    reference: Table

    @property
    def standings(self) -> Standings:
        return Standings(self.models, self.state.cards, self.state.champion, self.state.note)

    def keep(self, carry_over: CarryOver, prefix: str) -> None:
        tables = {"asset_hours": self.ledger, "hours": self.hours, "reference": self.reference}
        tables |= {name: model.tensors for name, model in self.models.items()}
        for name, table in tables.items():
            carry_over.keep(f"{prefix}.{name}", to_bytes(table))
        carry_over.keep(f"{prefix}.state", self.state)


def recall(carry_over: CarryOver, prefix: str, what: str) -> ModelMemory | None:
    """None where any part is missing or damaged."""
    if (state := carry_over.recall(f"{prefix}.state", State.model_validate_json, what)) is None:
        return None
    names = [card.name for card in state.cards]
    tables: dict[str, Table] = {"asset_hours": {}}
    for name in ("hours", "reference", *names, *["asset_hours"] * (not state.first_release)):
        if (table := carry_over.recall(f"{prefix}.{name}", from_bytes, what)) is None:
            return None
        tables[name] = table
    models = {name: Model(name, tables[name]) for name in names}
    return ModelMemory(state, models, tables["asset_hours"], tables["hours"], tables["reference"])
