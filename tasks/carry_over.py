"""The one way in which a stage leaves something for the next night.

What is kept becomes an artifact that the plan names, so it changes when a plan is published and at
no other moment. What has gone missing is warned of and computed again.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import polars as pl
from pydantic import BaseModel

from schemas.base import Note
from warehouse.artifacts import ArtifactStore

Kept = TypeVar("Kept")


@dataclass
class CarryOver:
    store: ArtifactStore
    earlier: Mapping[str, str]
    """The previous plan's artifacts."""
    artifacts: dict[str, str] = field(default_factory=dict)
    warnings: list[Note] = field(default_factory=list)
    """These two go into the stage's result."""

    def recall(self, name: str, parse: Callable[[bytes], Kept], what: str) -> Kept | None:
        """What the previous plan kept. `parse` raises ValueError; `what` names it in a warning."""
        if name not in self.earlier:
            return None
        try:
            if (content := self.store.get(self.earlier[name])) is not None:
                return parse(content)
        except ValueError:
            pass
        text = f"The stored {what} went missing or got damaged, and had to be made again."
        if (note := Note(code="stored_state_lost", text=text)) not in self.warnings:
            self.warnings.append(note)
        return None

    def keep(self, name: str, content: bytes | BaseModel | pl.DataFrame) -> None:
        """Names start with the stage's. One that holds a digest of its inputs lapses with them."""
        if isinstance(content, pl.DataFrame):
            self.artifacts[name] = self.store.put_frame(content)
        else:
            raw = content if isinstance(content, bytes) else content.model_dump_json().encode()
            self.artifacts[name] = self.store.put(raw)
