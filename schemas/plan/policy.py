"""The maintenance policy that work orders follow, and the others beside it.

A cost per year is the expected, discounted cost over the site's remaining life, as an equal yearly
amount.
"""

from datetime import date
from typing import Literal

from schemas.base import Basis, Record, Technology
from schemas.plan.due import WorkResult
from schemas.plan.life_cycle import LifeCyclePolicy
from schemas.plan.sizing import Design, Sensitivity, Sizing
from schemas.site.maintenance import PolicyName


class CostPoint(Record):
    count: int
    """N: renewals on a periodic curve, visits on a selective one."""
    cost_per_year: float | None
    """Null where R* cannot be kept, or where this N was ruled out without being solved."""
    availability_pct: float | None = None


class PeriodicComponent(Record):
    """One failure mode, on the asset of median age. Every asset gets its own N*."""

    component: str
    mode: str
    technology: Technology
    asset: str
    basis: Basis
    renewals: int
    """N*: renewals over the remaining life."""
    interval_days: float | None
    cost_per_year: float
    curve: list[CostPoint]
    note: str = ""


class PeriodicPolicy(Record):
    summary: str
    cost_per_year: float
    run_to_failure_cost_per_year: float
    horizon_years: float
    components: list[PeriodicComponent]


class Renewal(Record):
    component: str
    mode: str
    assets: list[str]


class Visit(Record):
    date: date
    renewals: list[Renewal]
    """None at a visit that only confirms that the assets work, as R* demands."""


class VisitPolicy(Record):
    summary: str
    cost_per_year: float
    feasible: bool
    """If false, the assets that cannot keep R* get only the work that pays."""
    binding_limits: list[str] = []
    required_reliability: float
    reliability: float
    """The lowest chance of any asset getting through any interval without a major failure."""
    availability_pct: float
    failures_per_year: float
    """Like the availability, over the horizon."""
    horizon_months: int
    visits: list[Visit]


class SelectivePolicy(VisitPolicy):
    objective: Literal["cost", "availability"]
    curve: list[CostPoint]
    gap_pct: float = 0.0
    """How much better the optimum could be. 0: proved optimal."""


class IntegratedPolicy(VisitPolicy):
    design: Design
    """The same as the sizing's."""
    cost_parts: dict[str, float]
    """The parts of the sizing's cost, with `lost_sales` and `maintenance`. With a generator or
    grid also `replacement_energy`: the fuel and imports that stops cause."""
    service_rate: float
    sequential_cost_per_year: float
    """Sizing first and maintenance after, by the same objective."""
    saving_per_year: float


class Policy(Record):
    governing: PolicyName
    summary: str
    life_cycle: list[LifeCyclePolicy] = []
    periodic: PeriodicPolicy | None = None
    selective: SelectivePolicy | None = None
    integrated: IntegratedPolicy | None = None
    sensitivities: list[Sensitivity] = []
    """Of the selective policy."""


class MaintenanceResult(WorkResult):
    policy: Policy
    sizing: Sizing | None = None
    """The one that the plan recommends."""
