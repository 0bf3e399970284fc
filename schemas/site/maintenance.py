"""Which maintenance policy governs, and its limits."""

from typing import Literal

from pydantic import Field

from schemas.base import Settings

PolicyName = Literal["periodic", "selective", "integrated", "life_cycle"]
"""Each names a module of `tasks.maintenance.policies`."""
Objective = Literal["cost", "availability"]


class OperatingCondition(Settings):
    """A known condition, such as abrasive wear. Multiplies a hazard by exp(weight × severity)."""

    component: str
    """The component that it acts on."""
    assets: list[str] = []
    """The assets that have it. Unset: all."""
    weight: float = Field(ge=-3, le=3)
    """Logarithm of the hazard ratio for one step of severity."""
    severity: float = Field(1.0, ge=0, le=3)
    """0 is normal."""


class MaintenanceSettings(Settings):
    """Which maintenance policy governs, and its limits."""

    policy: Literal["auto", PolicyName] = "auto"
    """The policy that renewals follow. `auto` is `integrated` where the site serves a load,
    and `life_cycle` elsewhere."""
    min_reliability: float = Field(0.0, ge=0, le=1)
    """R*: the least chance that an asset gets from one visit to the next without a major failure,
    in the selective and integrated policies. At 0, only what pays is done."""
    objective: Objective = "cost"
    """What the selective policy seeks: the lowest cost or the highest availability."""
    horizon_months: int = Field(24, ge=1, le=60)
    """How far ahead visits are planned and R* is kept. Costs count to the site's end of life."""
    max_visits: int = Field(24, ge=1, le=60)
    """The most visits within the horizon. There is at most one a month."""
    strings_needed_share: float = Field(0.0, ge=0, le=1)
    """Share of its parallel strings that an asset needs to count as working. At 0, any one."""
    corrective_cost_factor: float = Field(1.0, ge=0, le=1000)
    """Multiplies the parts and labour of every failure."""
    corrective_time_factor: float = Field(1.0, ge=0, le=1000)
    """Multiplies the downtime of every failure."""
    preventive_cost_factor: float = Field(1.0, ge=0, le=1000)
    """Multiplies the parts of every renewal."""
    production_wear: bool = True
    """Wear follows output. A hazard model with a context of its own already says how."""
    weather_wear: bool = True
    """PV wear follows the weather, on the same condition."""
    wind_class_weight: float = Field(0.0, ge=0, le=3)
    """Logarithm of a turbine's hazard ratio from one wind class to the next (to 6, to 8 and above
    8 m/s), on the same condition."""
    conditions: list[OperatingCondition] = []
