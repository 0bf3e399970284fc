"""The calendar plan that the optimised policy is measured against."""

from dataclasses import replace

import numpy as np

from schemas.base import Note
from tasks.arrays import FloatArray
from tasks.maintenance.policies.opportunistic.model import Policy, run_to_failure
from tasks.maintenance.policies.opportunistic.search import Trial, polish
from tasks.maintenance.policies.opportunistic.site import WindSite
from tasks.maintenance.policies.opportunistic.space import Space


def stated_calendar(
    site: WindSite, intervals_days: dict[str, int], visit_days: int
) -> tuple[Policy, list[Note]]:
    """The site's own plan, and a warning for names that match nothing."""
    policy, unknown = run_to_failure(len(site.models)), []
    visit_days = min([visit_days, *intervals_days.values()])
    names = [site.name(mode) for mode in range(len(site.models))]
    for name, days in intervals_days.items():
        known = [full for full in (name, f"{name}.major", f"{name}.minor") if full in names]
        if not known:
            unknown.append(name)
            continue
        mode = names.index(known[0])
        policy.thresholds[mode] = days - visit_days / 2
        # Nobody renews a part that will serve less than half of its interval.
        policy.last_day[mode] = site.farm.days - days // 2
    text = (
        f"opportunistic.calendar_days names {', '.join(unknown)}, which the turbines lack, so the "
        f"calendar plan is simulated without; choose from {', '.join(names)}."
    )
    warning = Note(code="unknown_name", setting="opportunistic.calendar_days", text=text)
    return policy._replace(by_age=True, campaign_days=visit_days), [warning] if unknown else []


def calendar_space(space: Space, visit_days: int) -> Space:
    """The same modes, jobs and wind-down as the optimised policy has, on fixed intervals."""
    return replace(space, by_age=True, campaign_days=visit_days)


def best_calendar(space: Space, search: Trial, selection: Trial) -> FloatArray:
    """Each mode's best interval by renewal theory, then tuned on the whole farm; or no work."""
    start = space.seeds()[0]
    candidates = [start, polish(space, search, start, (0.1, 0.05)), np.ones_like(start)]
    return candidates[selection.mean_scores([space.policy(c) for c in candidates]).argmin()]
