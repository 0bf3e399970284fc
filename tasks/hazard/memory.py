"""Last night's context models, kept as JSON and reused while their evidence stands."""

import hashlib

import numpy as np
from pydantic import TypeAdapter

from schemas.base import Record
from schemas.plan.hazard import HeldOutScore
from tasks.hazard.lives import Spells
from tasks.hazard.multiplier import Scaling
from tasks.hazard.selection import Choice, ModelName

ARTIFACT = "hazard_context_models"
_METHOD = 1
"""Raise it when training changes, so that stored models are trained again."""


class StoredChoice(Record):
    model: ModelName
    scores: list[HeldOutScore]
    layers: list[list[list[float]]]
    limits: tuple[list[float], list[float]] | None

    @classmethod
    def of(cls, choice: Choice) -> "StoredChoice":
        scaling = choice.scaling
        return cls(
            model=choice.model,
            scores=choice.scores,
            layers=[layer.tolist() for layer in choice.layers],
            limits=(scaling.low.tolist(), scaling.high.tolist()) if scaling else None,
        )

    def choice(self) -> Choice:
        scaling = Scaling(*map(np.array, self.limits)) if self.limits else None
        return Choice(self.model, self.scores, [np.array(one) for one in self.layers], scaling)


CHOICES = TypeAdapter(dict[str, StoredChoice])
"""The artifact's layout: choices by fingerprint."""


def fingerprint(spells: Spells, last_failure_day: float, *others: object) -> str:
    """Digest of the record up to the last failure. Quiet days after it change nothing."""
    before = spells.where(spells.failed | (spells.start_day < last_failure_day))
    end_day = np.minimum(before.end_day, last_failure_day)
    columns = [before.asset, before.start_day, end_day, before.entry_days, before.weight]
    digest = hashlib.sha256(repr((_METHOD, *others)).encode())
    digest.update(np.round([*columns, before.failed], 5).tobytes())
    return digest.hexdigest()
