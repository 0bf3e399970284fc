"""What one night leaves for the next: the policy in the plan, and the search in an artifact."""

import hashlib
import math
from datetime import date

from schemas.base import Record
from schemas.wording import significant
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.maintenance.policies.opportunistic.model import (
    IMPERFECT,
    PERFECT,
    WindPolicy,
    maintained_modes,
    run_to_failure,
)
from tasks.maintenance.policies.opportunistic.site import WindSite
from tasks.maintenance.policies.opportunistic.space import Space

ARTIFACT = "life_cycle.wind_search"
WAIT_VARIABLE = "visit_wait_days"

_LEVELS = ("opportunity_hazard", "switch_hazard", "dispatch_hazard")
_JOBS = ("first_job_is_repair", "second_job_is_repair")
_SEARCH_LASTS_DAYS = 365
_LARGEST_DRIFT = 0.2
"""In the log of a mode's best age. Beyond it the old front is no guide."""


class SearchMemory(Record):
    searched_on: date
    settings: str
    centres_days: list[float]
    front: list[list[float]]
    """Genes. The first is the best for the site's preference."""
    calendar: list[float]


def settings_digest(context: StageContext, site: WindSite, space: Space) -> str:
    names = [site.name(axis.mode) for axis in space.axes]
    ratings_kw = [asset.rated_kw for asset in site.assets]
    config = context.config
    settings = (config.opportunistic, config.economics, config.seed, site.farm.terms)
    return hashlib.sha256(repr((settings, names, ratings_kw)).encode()).hexdigest()


def recall(
    context: StageContext, carry_over: CarryOver, site: WindSite, space: Space
) -> SearchMemory | None:
    """The last full search, if it still applies."""
    what = "search of the turbines' policy"
    memory = carry_over.recall(ARTIFACT, SearchMemory.model_validate_json, what)
    applies = memory and (
        memory.settings == settings_digest(context, site, space)
        and (context.as_of - memory.searched_on).days < _SEARCH_LASTS_DAYS
        and all(
            abs(math.log(axis.centre_days / days)) < _LARGEST_DRIFT
            for axis, days in zip(space.axes, memory.centres_days, strict=True)
        )
    )
    return memory if applies else None


def to_variables(site: WindSite, policy: WindPolicy) -> dict[str, float]:
    """Thresholds as cumulative hazards. One that is never reached is left out."""
    variables = {}
    for mode in maintained_modes(policy):
        values = [*policy.thresholds[mode], *(policy.jobs[mode] == IMPERFECT)]
        for name, value in zip(_LEVELS + _JOBS, values, strict=True):
            if math.isfinite(value):
                variables[f"{site.name(mode)}.{name}"] = significant(value, 6)
    return variables


def from_variables(site: WindSite, space: Space, variables: dict[str, float]) -> WindPolicy:
    """The policy on tonight's farm. Work that no longer pays or is not allowed drops out."""
    policy = run_to_failure(space.modes)
    for axis in space.axes:
        name = site.name(axis.mode)
        levels = [variables.get(f"{name}.{level}", math.inf) for level in _LEVELS]
        repairs = [axis.imperfect and variables.get(f"{name}.{job}") for job in _JOBS]
        policy.thresholds[axis.mode] = levels
        policy.jobs[axis.mode] = [IMPERFECT if repair else PERFECT for repair in repairs]
        policy.last_day[axis.mode] = axis.last_day
    return policy
