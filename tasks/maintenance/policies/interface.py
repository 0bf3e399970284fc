"""What every policy is given, and what it gives back: `offer(situation) -> Offer | None`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from schemas.plan.due import WorkResult
from schemas.plan.sizing import Sizing, SizingResult
from tasks.context import StageContext
from tasks.maintenance.policies.monthly.ledger import Costs, PartLedger, Tariff
from tasks.plant.parts import TECHNOLOGIES

if TYPE_CHECKING:
    from tasks.maintenance.policies.monthly.recommendation import Recommendation


class Offer(WorkResult):
    """Its notes reach the plan in any case, and its work only if it governs."""

    summary: str
    shown: dict[str, Any] = {}
    """Fields of the plan's `policy`."""
    can_govern: bool = True
    keeps_reliability: bool = False
    """It honours `maintenance.min_reliability`."""


@dataclass(frozen=True)
class Situation:
    """The plant is `context.plant`. What several policies derive from it is worked out once."""

    context: StageContext
    _ledgers: dict[tuple[float, ...], PartLedger] = field(default_factory=dict)

    @cached_property
    def recommendation(self) -> "Recommendation | None":
        """What to build once repairs are counted, for a site that serves a load."""
        if (sizing := self.context.result(SizingResult).sizing) is None:
            return None
        from tasks.maintenance.policies.monthly.recommendation import recommend

        return recommend(self.context, sizing, self.ledger_with, self.tariff)

    @property
    def sizing(self) -> Sizing | None:
        """With the one design that the whole plan recommends."""
        found = self.recommendation
        return found.sizing if found else self.context.result(SizingResult).sizing

    def ledger_with(self, new_kw: Mapping[str, float]) -> PartLedger:
        """The installed plant with so many kW of new panels and turbines."""
        if (key := tuple(new_kw.get(name, 0.0) for name in TECHNOLOGIES)) not in self._ledgers:
            plant, added = self.context.plant, zip(TECHNOLOGIES, key, strict=True)
            new = [plant.new_unit(technology, kw) for technology, kw in added if kw > 0]
            kept = plant.units if plant.config.sizing.keep_installed or not new else []
            self._ledgers[key] = PartLedger([*kept, *new], plant)
        return self._ledgers[key]

    @property
    def ledger(self) -> PartLedger:
        """Where nothing is installed yet, the policies show what the sized plant will need."""
        found = None if self.context.assets else self.recommendation
        return self.ledger_with(found.new_kw if found else {})

    @property
    def tariff(self) -> Tariff:
        return Tariff(dict.fromkeys(TECHNOLOGIES, np.full(12, self.context.prices.per_kwh)))

    @cached_property
    def costs(self) -> Costs:
        return self.ledger.costs(self.tariff)
