"""One night's search for faults: what the detectors share, and what they have found so far."""

from dataclasses import dataclass, field

from schemas.base import Note
from schemas.plan.findings import Check, Finding
from schemas.plan.power import Condition
from tasks.carry_over import CarryOver
from tasks.context import StageContext


@dataclass
class Survey:
    context: StageContext
    carry_over: CarryOver
    condition: Condition
    findings: list[Finding] = field(default_factory=list)
    """Those that stand tonight. The stage gives them their ids."""
    checks: list[Check] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)

    def found(self, asset: str | None, *kinds: str) -> list[Finding]:
        """By earlier detectors, so that one cause gives one finding."""
        return [each for each in self.findings if each.asset == asset and each.kind in kinds]
