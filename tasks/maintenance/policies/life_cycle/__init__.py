"""The life-cycle policy: wind and PV, each simulated to the end of the site's life.

Its search is a stage of its own, so that a change of the sizing does not repeat it.
"""

from schemas.plan.life_cycle import LifeCycleResult
from tasks.maintenance.policies.interface import Offer, Situation


def offer(situation: Situation) -> Offer | None:
    found = situation.context.result(LifeCycleResult)
    if not found.policies:
        return None
    summary = " ".join(policy.summary for policy in found.policies)
    return Offer(summary=summary, shown={"life_cycle": found.policies}, due=found.due)
