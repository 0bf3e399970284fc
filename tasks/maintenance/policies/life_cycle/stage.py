"""The life-cycle stage: one policy for each technology on the site."""

from schemas.plan.life_cycle import LifeCycleResult
from tasks.context import StageContext


def run(context: StageContext) -> LifeCycleResult:
    technologies = {asset.technology for asset in context.assets}
    parts = []
    # Each half loads its compiled simulator only on a site that needs it.
    if "wind" in technologies:
        from tasks.maintenance.policies.opportunistic.nightly import plan as plan_wind

        parts.append(plan_wind(context))
    if "pv" in technologies:
        from tasks.maintenance.policies.health_state.nightly import plan as plan_pv

        parts.append(plan_pv(context))
    return merge(parts)


def merge(parts: list[LifeCycleResult]) -> LifeCycleResult:
    """One result, in which a sentence that both halves wrote appears once."""
    return LifeCycleResult(
        policies=[policy for part in parts for policy in part.policies],
        cleaning=next((part.cleaning for part in parts if part.cleaning), None),
        due=[work for part in parts for work in part.due],
        warnings=list(dict.fromkeys(text for part in parts for text in part.warnings)),
        assumptions=list(dict.fromkeys(text for part in parts for text in part.assumptions)),
        artifacts={name: digest for part in parts for name, digest in part.artifacts.items()},
    )
