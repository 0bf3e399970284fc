"""The plant's assets, each with its parts' laws, ages and multipliers."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from schemas.base import Technology
from schemas.plan.due import Action
from schemas.plan.hazard import ComponentRisk, HazardModel, Job
from schemas.site.maintenance import MaintenanceSettings
from tasks.arrays import FloatArray
from tasks.plant.weibull import Weibull

TECHNOLOGIES: tuple[Technology, Technology] = ("pv", "wind")
_EXCHANGED_FROM_RESTORATION = 0.5


@dataclass(frozen=True)
class Part:
    """One failure mode of one asset. It stands for all of the asset's units of that component."""

    asset: str
    rated_kw: float
    model: HazardModel
    multiplier: FloatArray
    """January to December: what context, known conditions and the seasons do to its hazard."""
    risk: ComponentRisk | None = None
    """None for plant that is still to be built."""

    @property
    def age_days(self) -> float:
        return self.risk.age_days if self.risk else 0.0

    @cached_property
    def law(self) -> Weibull:
        """With the year's mean multiplier in its scale."""
        return Weibull(self.model.shape, self.model.scale_days).times(float(self.multiplier.mean()))

    @property
    def season(self) -> FloatArray:
        """Each month's hazard against the year's mean."""
        return self.multiplier / max(self.multiplier.mean(), 1e-12)

    @property
    def stopped_kw(self) -> float:
        """While one unit is down."""
        return self.rated_kw * self.model.output_share_per_unit


@dataclass(frozen=True)
class Unit:
    """An installed asset, or one that stands for `count` assets still to be built."""

    name: str
    technology: Technology
    rated_kw: float
    parts: Sequence[Part]
    count: float = 1.0
    installed: bool = True


def restoring_action(model: HazardModel) -> Action:
    """A part that is exchanged when it fails is also exchanged beforehand."""
    exchanged = model.mode == "major" and model.failure_restoration >= _EXCHANGED_FROM_RESTORATION
    return "replace" if exchanged else "repair"


def claim_to_govern(model: HazardModel) -> tuple[bool, bool, bool]:
    """Ranks a component's modes. Only wear can be prevented, and what the log shows comes first."""
    return model.wears_out and model.basis != "assumed", model.wears_out, model.mode == "major"


def with_factors(model: HazardModel, settings: MaintenanceSettings) -> HazardModel:
    """Under the what-if factors of `[maintenance]`."""
    corrective = Job(
        parts_cost=model.corrective.parts_cost * settings.corrective_cost_factor,
        crew_hours=model.corrective.crew_hours * settings.corrective_cost_factor,
        downtime_hours=model.corrective.downtime_hours * settings.corrective_time_factor,
    )
    parts_cost = model.preventive.parts_cost * settings.preventive_cost_factor
    preventive = model.preventive.model_copy(update={"parts_cost": parts_cost})
    return model.model_copy(update={"corrective": corrective, "preventive": preventive})
