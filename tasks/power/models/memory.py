"""What one night leaves for the next, as JSON and safetensors. Loading them runs no code."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import ValidationError
from safetensors import SafetensorError
from safetensors.numpy import load, save

from schemas.base import Record
from tasks.power.models.interface import Model
from tasks.power.models.selection import Errors
from tasks.power.tables import Table
from warehouse.artifacts import ArtifactStore

FORMAT = 1
"""Raise it when stored arrays change their meaning, and every site trains afresh."""


def to_bytes(table: Table) -> bytes:
    return save({name: np.ascontiguousarray(values) for name, values in table.items()})


def table_digest(table: Table) -> str:
    return hashlib.sha256(to_bytes(table)).hexdigest()


def get_table(store: ArtifactStore, digest: str | None) -> Table | None:
    content = store.get(digest) if digest else None
    try:
        return None if content is None else dict(sorted(load(content).items()))
    except SafetensorError:
        return None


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
    start_s: int
    settled_s: int
    """SCADA before this is in the stored tables and scores. What is later is read every night."""
    weather_end_s: int
    history_digest: str
    cards: list[Card]
    champion: str
    note: str


@dataclass(frozen=True)
class Memory:
    state: State
    models: dict[str, Model]
    ledger: Table
    hours: Table
    reference: Table

    def store(self, store: ArtifactStore, prefix: str) -> dict[str, str]:
        tables = {"ledger": self.ledger, "hours": self.hours, "reference": self.reference}
        tables |= {name: model.tensors for name, model in self.models.items()}
        contents = {name: to_bytes(table) for name, table in tables.items()}
        contents["state"] = self.state.model_dump_json().encode()
        return {f"{prefix}.{name}": store.put(content) for name, content in contents.items()}


def recall(store: ArtifactStore, digests: Mapping[str, str], prefix: str) -> Memory | None:
    """None where any part is missing or damaged."""
    try:
        state = State.model_validate_json(store.get(digests[f"{prefix}.state"]) or b"")
    except ValidationError:
        return None
    names = [card.name for card in state.cards]
    tables = {}
    for name in ("ledger", "hours", "reference", *names):
        if (table := get_table(store, digests.get(f"{prefix}.{name}"))) is None:
            return None
        tables[name] = table
    models = {name: Model(name, tables[name]) for name in names}
    return Memory(state, models, tables["ledger"], tables["hours"], tables["reference"])
