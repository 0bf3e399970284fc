"""Failure laws, what failures and renewals cost, and each installed part's risk."""

from datetime import date
from typing import Literal

from schemas.base import Access, Basis, Estimate, Record, StageResult, Technology

ModelName = Literal["weibull", "cox", "neural"]


class Job(Record):
    """One piece of work on one unit of a component."""

    parts_cost: float
    """Parts and special equipment. Labour, the visit and lost energy come on top."""
    crew_hours: float
    downtime_hours: float


class ContextEffect(Record):
    """What one signal does to the hazard, against its median, with the others as they come."""

    signal: str
    low: float
    """Its 10th percentile of daily means, in its own unit."""
    median: float
    high: float
    """Its 90th percentile."""
    multiplier_at_low: float
    multiplier_at_high: float


class HeldOutScore(Record):
    """How well one candidate predicted failures in periods that it was not fitted on."""

    model: ModelName
    log_likelihood: float
    """Summed over the held-out periods. Higher is better."""
    gain: float
    """Over the plain Weibull law."""
    gain_standard_error: float


class FailureRecord(Record):
    """The site's own logged failures in one mode, without those of pooled sites."""

    failures: int
    site_years: float
    """The time watched, in years of the whole plant as it now stands."""
    per_year: float
    expected: float
    """What the law gives for that time, with any rise or fall that it assumes since."""
    dispersion: float = 1.0
    """Above 1 where failures come in bursts: so many count as one piece of evidence."""


class HazardModel(Record):
    """How one unit of a component fails in one mode: a Weibull law times a context multiplier."""

    component: str
    mode: str = "major"
    """`major` needs the part renewed or rebuilt, `minor` a repair, `trip` only a reset."""
    technology: Technology
    model: ModelName = "weibull"
    failures: int
    shape: float
    scale_days: float
    basis: Basis
    wears_out: bool
    """The hazard rises with age. Where it does not, renewing by age buys nothing."""
    draws: list[tuple[float, float]] = []
    """Equally likely pairs of shape and scale in days: the uncertainty of the law."""
    failure_restoration: float = 0.0
    """Share of its age that a unit loses when repaired after failing: 0 minimal, 1 perfect."""
    units_per_asset: int = 1
    output_share_per_unit: float = 1.0
    """Share of the asset's output that is lost while one unit is down."""
    corrective: Job
    preventive: Job
    inspection: Job
    costs_assumed: bool = True
    access: Access = "ground"
    """What preventive work needs, and so which wind limit applies."""
    note: str = ""
    """What the law rests on and what follows from it, in plain sentences."""
    source: str = ""
    """Where the starting law comes from."""
    rated_kw: float | None = None
    """The asset rating for which the law and the jobs are stated: the site's median."""
    exposure_unit_years: float = 0.0
    """Time in which a failure would have been logged, summed over units and pooled sites."""
    pooled_failures: int = 0
    """How many of `failures` happened at other sites."""
    shape_interval: tuple[float, float] | None = None
    """90% interval of the shape."""
    prior_contradicted: bool = False
    """The records disagree with the starting law, which has given way."""
    record: FailureRecord | None = None
    """Null where no log watched the site's own assets."""
    contradicts_record: bool = False
    """The law itself is far from the site's own record, so nothing is ordered on it."""
    repair_restoration: float = 0.75
    """Share of its age that a unit loses in a logged `repair`."""
    failures_per_year: Estimate | None = None
    """Expected in the coming year over all the site's assets, if no part is renewed early."""
    context_effects: list[ContextEffect] = []
    """Empty for the plain Weibull law."""
    held_out: list[HeldOutScore] = []
    """The candidates that were tried. Empty where failures are too few to compare them."""


class ComponentRisk(Record):
    """One asset's component, in one failure mode, on the plan's date."""

    asset: str
    component: str
    mode: str = "major"
    age_days: float
    """The age at which to read the law: time since renewal, less what repairs restored."""
    last_renewed: date | None = None
    monthly_multiplier: list[float] = [1.0] * 12
    """What this asset's usual operating context does to the hazard, January to December.

    It includes `asset_multiplier`.
    """
    asset_multiplier: float = 1.0
    """What its size and its own record of failures do to the hazard, against the site's law."""
    finding_factor: float = 1.0
    """What a standing finding does to the hazard, until the unit fails or is renewed.

    It is in the chances below, and in neither multiplier above.
    """
    finding_id: str | None = None
    failures: int = 0
    """Its own failures on record."""
    failure_30_days: Estimate
    """Chance that at least one of its units fails in that time."""
    failure_90_days: Estimate
    failure_365_days: Estimate


class HazardResult(StageResult):
    hazard_models: list[HazardModel]
    component_risks: list[ComponentRisk]
