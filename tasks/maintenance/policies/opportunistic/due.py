"""The jobs that a policy asks for in the coming year, if nothing fails first.

The days on which a part passes its thresholds follow from its birthday and the calendar, so they
do not move from night to night.
"""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from schemas.plan.due import Action, DueWork
from schemas.wording import significant, span
from tasks.arrays import IntArray
from tasks.maintenance.policies.opportunistic.model import (
    DISPATCH,
    IMPERFECT,
    NEVER,
    OPPORTUNITY,
    PERFECT,
    SWITCH,
    Farm,
    WindPolicy,
)
from tasks.maintenance.policies.opportunistic.site import WindSite
from tasks.maintenance.policies.opportunistic.space import stakes_of
from tasks.plant import renewal
from tasks.plant.calendar import YEAR_DAYS
from tasks.plant.work import work_on

ACTIONS: dict[int, Action] = {IMPERFECT: "repair", PERFECT: "replace"}
_POOR_SAVING_SHARE = 0.25


@dataclass(frozen=True)
class PlannedJob:
    day: int
    part: int
    job: int
    age_days: int
    level: int
    """The threshold that asks for it."""
    passed_on: int


def reliability(cumulative_hazard: float) -> float:
    """Rounded, keeping three digits of whichever is smaller: it or the chance of failure."""
    if cumulative_hazard > 0.1:
        return significant(np.exp(-cumulative_hazard))
    return round(1 - significant(-np.expm1(-cumulative_hazard), 2), 12)


def crossing_days(farm: Farm, policy: WindPolicy, part: int, born: int) -> IntArray:
    """When the part passes each threshold: in the past, in the coming year, or `NEVER`."""
    mode, end = farm.mode[part], min(farm.days, YEAR_DAYS)
    months = farm.month_in_cycle[farm.month_of[farm.past_days + born : farm.past_days + end]]
    daily = farm.multiplier[farm.profile[part], months] * np.diff(
        farm.believed[mode, : end - born + 1]
    )
    days = born + 1 + np.searchsorted(np.cumsum(daily), policy.thresholds[mode])
    return np.where(days < end, days, NEVER)


def _job_for_age(site: WindSite, part: int, job: int, age_days: int, day: int) -> int:
    """A repair leaves a long overdue part still old, so there a replacement may take its place."""
    if job != IMPERFECT:
        return job
    stakes = stakes_of(site.farm, site.law(site.farm.mode[part]), [part])
    repair, replacement = (
        renewal.avoided_cost(stakes[kind], age_days, site.farm.days - day) - stakes[kind].job_cost
        for kind in (IMPERFECT, PERFECT)
    )
    return PERFECT if replacement > 0 and repair < _POOR_SAVING_SHARE * replacement else job


def project(
    site: WindSite, policy: WindPolicy, parts: list[int], wait_days: int
) -> list[PlannedJob]:
    """Visit by visit. A part past its opportunity threshold joins the next planned visit, or is
    dated `wait_days` on, when a failure is expected to have brought a crew."""
    farm, born = site.farm, site.farm.born.copy()
    crossing = np.full((len(born), 3), NEVER)
    for part in parts:
        crossing[part] = crossing_days(farm, policy, part, born[part])
    jobs: list[PlannedJob] = []
    day, tracked = -1, set(parts)
    while True:
        latest = np.minimum(crossing[:, DISPATCH], crossing[:, OPPORTUNITY] + wait_days)
        day = max(day + 1, int(latest.min()))
        if day >= min(farm.days, YEAR_DAYS):
            return jobs
        waiting = np.flatnonzero(crossing[:, OPPORTUNITY] <= day).tolist()
        # A replacement goes first, since it spares the same unit's minor job.
        for part in sorted(waiting, key=lambda index: farm.renews[index] < 0):
            mode = farm.mode[part]
            if day > policy.last_day[mode]:
                crossing[part] = NEVER
            if crossing[part, OPPORTUNITY] > day:
                continue
            job = int(policy.jobs[mode, int(day >= crossing[part, SWITCH])])
            level = DISPATCH if day >= crossing[part, DISPATCH] else OPPORTUNITY
            age_days = int(day - born[part])
            if crossing[part, DISPATCH] < 0 or crossing[part, OPPORTUNITY] + wait_days < 0:
                job = _job_for_age(site, part, job, age_days, day)
            jobs.append(PlannedJob(day, part, job, age_days, level, int(crossing[part, level])))
            born[part] += int(farm.restoration[mode, job] * age_days + 0.5)
            crossing[part] = crossing_days(farm, policy, part, born[part])
            if job == PERFECT and (other := int(farm.renews[part])) in tracked:
                born[other] = day
                crossing[other] = crossing_days(farm, policy, other, day)


def due_work(
    site: WindSite, policy: WindPolicy, as_of: date, wait_days: int, premium_per_mwh: float
) -> list[DueWork]:
    farm = site.farm
    # The units of one component share an age, so one of them stands for all.
    first_units = np.unique(farm.turbine * len(site.models) + farm.mode, return_index=True)[1]
    parts = [int(p) for p in first_units if policy.thresholds[farm.mode[p], OPPORTUNITY] < np.inf]
    jobs = project(site, policy, parts, wait_days)
    return [work for job in jobs if (work := _describe(site, policy, job, as_of, premium_per_mwh))]


def _describe(
    site: WindSite, policy: WindPolicy, planned: PlannedJob, as_of: date, premium_per_mwh: float
) -> DueWork | None:
    """None for a job that would not pay on this particular part."""
    farm, job = site.farm, planned.job
    mode = farm.mode[planned.part]
    model, units = site.models[mode], site.models[mode].units_per_asset
    days_left = farm.days - planned.day
    plain = stakes_of(farm, site.law(mode), [planned.part])[job]
    avoided = renewal.avoided_cost(plain, planned.age_days, days_left)
    if not (pays := avoided > plain.job_cost):
        preferred = stakes_of(farm, site.law(mode), [planned.part], premium_per_mwh)[job]
        if renewal.avoided_cost(preferred, planned.age_days, days_left) <= preferred.job_cost:
            return None
    return work_on(
        site.parts[planned.part],
        ACTIONS[job],
        as_of + timedelta(planned.day),
        as_of,
        parts_cost=round(units * float(farm.parts_cost[mode, job]), 2),
        avoided_cost=round(units * avoided, 2),
        delay_cost_per_day=round(units * renewal.delay_cost_per_day(plain, planned.age_days), 4),
        why=_why(planned, policy.thresholds[mode, planned.level], as_of, pays),
        required_by=None if pays else "reliability",
        restoration=model.repair_restoration if job == IMPERFECT else None,
    )


def _why(planned: PlannedJob, threshold: float, as_of: date, pays: bool) -> str:
    falls = "fell" if planned.passed_on <= 0 else "falls"
    month = as_of + timedelta(planned.passed_on)
    clause = (
        f"it is {span(planned.age_days)} old when due and its reliability {falls} below "
        f"{reliability(threshold):g} in {month:%B %Y}"
    )
    if planned.level == OPPORTUNITY:
        clause += ", so the job may share a visit"
    return clause if pays else f"{clause}, and the site pays a premium to keep energy"
