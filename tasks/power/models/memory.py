"""What one night leaves for the next, as JSON and safetensors. Loading them runs no code."""

import hashlib
from dataclasses import dataclass

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load, save

from schemas.base import Record
from tasks.carry_over import CarryOver
from tasks.power.condition.growth import Growth
from tasks.power.models.interface import Model
from tasks.power.models.selection import Errors
from tasks.power.tables import Table

FORMAT = 1
"""Raise it when stored arrays change their meaning, and every site trains afresh."""


def to_bytes(table: Table) -> bytes:
    return save({name: np.ascontiguousarray(values) for name, values in table.items()})


def table_digest(table: Table) -> str:
    return hashlib.sha256(to_bytes(table)).hexdigest()


def from_bytes(content: bytes) -> Table:
    try:
        return dict(sorted(load(content).items()))
    except SafetensorError as error:
        raise ValueError(error) from error


class Card(Record):
    """A model's data window, in seconds, and its errors on later data."""

    name: str
    trained_from: int | None = None
    trained_to: int | None = None
    training_rows: int = 0
    errors: Errors = Errors()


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
class Memory:
    state: State
    models: dict[str, Model]
    ledger: Table
    hours: Table
    reference: Table

    def keep(self, carry_over: CarryOver, prefix: str) -> None:
        tables = {"asset_hours": self.ledger, "hours": self.hours, "reference": self.reference}
        tables |= {name: model.tensors for name, model in self.models.items()}
        for name, table in tables.items():
            carry_over.keep(f"{prefix}.{name}", to_bytes(table))
        carry_over.keep(f"{prefix}.state", self.state)


def recall(carry_over: CarryOver, prefix: str, what: str) -> Memory | None:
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
    return Memory(state, models, tables["asset_hours"], tables["hours"], tables["reference"])
