"""Policies that are optimised by simulating the site's remaining life."""

from datetime import date
from typing import Literal, get_args

from schemas.base import Basis, Estimate, Record
from schemas.plan.due import WorkResult

OutcomeName = Literal["optimised", "calendar", "run_to_failure"]
OUTCOMES: tuple[OutcomeName, ...] = get_args(OutcomeName)


class PolicyRule(Record):
    component: str
    mode: str | None = None
    action: str
    threshold: float | None
    """The reliability or health at which the action is taken. Null: never."""
    interval_days: float | None = None
    """The typical time between such actions."""


class PolicyOutcome(Record):
    """A model estimate over the horizon, from seeds that the search never saw."""

    name: OutcomeName
    total_cost: Estimate
    """Maintenance, penalties and lost energy, discounted."""
    cost_parts: dict[str, float]
    lost_energy_mwh: float
    availability_pct: float
    failures_per_year: float


class FrontPoint(Record):
    maintenance_cost: float
    lost_energy_mwh: float
    chosen: bool = False
    total_cost: float | None = None
    """With the value of the lost energy. The wind front trades this against lost energy."""


class LifeCyclePolicy(Record):
    kind: Literal["opportunistic", "health_state"]
    summary: str
    basis: Basis
    horizon_years: float
    rules: list[PolicyRule]
    variables: dict[str, float]
    """The policy as the search sees it. The next night starts from here."""
    standing_since: date
    """A policy stands until a significantly better one is found."""
    outcomes: list[PolicyOutcome]
    saving_vs_calendar: Estimate
    saving_vs_run_to_failure: Estimate
    evaluation_runs: int
    front: list[FrontPoint] = []


class Dirt(Record):
    """When one asset's panels were last clean."""

    asset: str
    washed: date
    """By a crew or by rain. Without any record, the day of commissioning."""
    cleaned: date | None
    is_current: bool
    """Had they been washed since, the records would show it."""
    cleaning_cost: float
    """With labour, and without the visit."""


class CleaningRule(Record):
    """When cleaning pays, as the PV policy found. Lists are by day, for a year from the plan's."""

    dry_days: int | None
    """From clean panels to the next cleaning. Null: it never pays."""
    loss_per_day: float
    basis: Basis
    rain_chance: list[float]
    rain_is_current: bool
    sales_per_kw: list[float]
    """Of clean panels, with the penalties that they avoid."""
    panels: list[Dirt]


class LifeCycleResult(WorkResult):
    policies: list[LifeCyclePolicy] = []
    cleaning: CleaningRule | None = None
