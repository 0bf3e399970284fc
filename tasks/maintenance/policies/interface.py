"""What every policy is given, and what it gives back: `offer(situation) -> Offer | None`."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from schemas.plan.due import WorkResult
from schemas.plan.sizing import Sizing, SizingResult
from tasks.arrays import FloatArray, IntArray
from tasks.context import StageContext
from tasks.maintenance.policies.monthly.ledger import Costs, Ledger, Tariff
from tasks.plant.parts import TECHNOLOGIES

if TYPE_CHECKING:
    from tasks.sizing.site import SiteProblem


class Offer(WorkResult):
    """Its notes reach the plan in any case, and its work and its design only if it governs."""

    summary: str
    shown: dict[str, Any] = {}
    """Fields of the plan's `policy`."""
    sizing: Sizing | None = None
    """Where it would build something other than the sizing stage chose."""
    can_govern: bool = True
    keeps_reliability: bool = False
    """It honours `maintenance.min_reliability`."""


@dataclass(frozen=True)
class Situation:
    """The plant is `context.plant`. What several policies derive from it is worked out once."""

    context: StageContext
    _ledgers: dict[tuple[float, ...], Ledger] = field(default_factory=dict)

    @cached_property
    def sized(self) -> "tuple[SiteProblem, IntArray] | None":
        """The sizing problem, and the design that the sizing stage chose in it."""
        from tasks.sizing.site import site_demand, site_problem

        context, sizing = self.context, self.context.result(SizingResult).sizing
        if sizing and (demand := site_demand(context)) and (site := site_problem(context, demand)):
            design = sizing.design
            return site, np.array([design.panels, design.turbines, design.batteries])
        return None

    @property
    def new_kw(self) -> FloatArray:
        return (self.sized[1] * self.sized[0].problem.unit)[:2] if self.sized else np.zeros(2)

    def ledger_with(self, new_kw: FloatArray) -> Ledger:
        """The installed plant with so many kW of new panels and turbines."""
        if (key := tuple(new_kw.tolist())) not in self._ledgers:
            plant, added = self.context.plant, zip(TECHNOLOGIES, key, strict=True)
            new = [plant.new_unit(technology, kw) for technology, kw in added if kw > 0]
            kept = plant.units if plant.config.sizing.keep_installed or not new else []
            self._ledgers[key] = Ledger([*kept, *new], plant)
        return self._ledgers[key]

    @property
    def ledger(self) -> Ledger:
        """Where nothing is installed yet, the policies show what the sized plant will need."""
        return self.ledger_with(np.zeros(2) if self.context.assets else self.new_kw)

    @property
    def tariff(self) -> Tariff:
        return Tariff(dict.fromkeys(TECHNOLOGIES, np.full(12, self.context.prices.per_kwh)))

    @cached_property
    def costs(self) -> Costs:
        return self.ledger.costs(self.tariff)
