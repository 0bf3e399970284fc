"""Last night's context models, kept as JSON and reused while their evidence stands."""

import hashlib

import numpy as np
from pydantic import TypeAdapter

from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.hazard.lives import AgeSpells
from tasks.hazard.multiplier import Covariates
from tasks.hazard.population import Population
from tasks.hazard.posterior import Prior
from tasks.hazard.selection import ContextModel, choose
from tasks.plant.modes import FailureMode
from tasks.plant.weibull import Weibull

_ARTIFACT = "hazard_context_models"
_BY_FINGERPRINT = TypeAdapter(dict[str, ContextModel])
_METHOD = 1
"""Raise it when training changes, so that stored models are trained again."""


def fingerprint(spells: AgeSpells, last_failure_day: float, *others: object) -> str:
    """Digest of the record up to the last failure. Quiet days after it change nothing."""
    before = spells.where(spells.failed | (spells.start_day < last_failure_day))
    end_day = np.minimum(before.end_day, last_failure_day)
    columns = [before.asset, before.start_day, end_day, before.entry_days, before.weight]
    digest = hashlib.sha256(repr((_METHOD, *others)).encode())
    digest.update(np.round([*columns, before.failed], 5).tobytes())
    return digest.hexdigest()


class RememberingChooser:
    """Trains context models, unless last night's rest on the same evidence."""

    def __init__(self, context: StageContext, carry_over: CarryOver) -> None:
        self.context, self.carry_over = context, carry_over
        self.kept: dict[str, ContextModel] = {}
        self.left_out: set[str] = set()
        parse = _BY_FINGERPRINT.validate_json
        self.stored = carry_over.recall(_ARTIFACT, parse, "hazard models") or {}

    def keep(self) -> None:
        if self.kept:
            self.carry_over.keep(_ARTIFACT, _BY_FINGERPRINT.dump_json(self.kept))

    def __call__(
        self,
        population: Population,
        part: FailureMode,
        spells: AgeSpells,
        prior: Prior,
        plain: Weibull,
        hold_shape: bool,
    ) -> tuple[ContextModel, Covariates | None]:
        limit, seed = self.context.config.hazard.most_complex_model, self.context.config.seed
        if limit == "weibull" or not population.assets or not population.measurements.signals:
            return ContextModel(), None
        self.left_out.update(population.measurements.left_out)
        last_day = float(spells.end_day[spells.failed].max())
        measured = population.measurements.digest(last_day)
        key = fingerprint(spells, last_day, measured, limit, seed, hold_shape, prior)
        if (stored := self.stored.get(key)) is None:
            self.context.progress(f"Comparing hazard models for {part.component} ({part.mode})")
            stored = choose(
                spells,
                population.measurements.covariates,
                plain,
                hold_shape=hold_shape,
                try_network=limit == "neural",
                seed=seed,
            )
        self.kept[key] = stored
        return stored, population.measurements.covariates if stored.layers else None
