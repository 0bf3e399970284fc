"""Small pieces of the plan's sentences."""

from schemas.plan.findings import WHOLE_ASSET
from schemas.plan.orders import WorkOrder
from schemas.wording import asset_name, words
from tasks.planning.jobs import DueJob

_NOUNS = {
    "replace": "replacement",
    "repair": "repair",
    "inspect": "inspection",
    "clean": "cleaning",
    "service": "service",
}


def percent(chance: float) -> str:
    if chance < 0.001:
        return "under 0.1%"
    return f"{chance:.1%}" if chance < 0.1 else f"{min(chance, 0.99):.0%}"


def title(work: DueJob | WorkOrder) -> str:
    """Such as "gearbox replacement on T3"."""
    asset = asset_name(work.asset)
    noun, component = _NOUNS[work.action], words(work.component)
    if work.mode == "minor" and work.action in ("replace", "repair"):
        return f"{noun} of minor {component} parts on {asset}"
    if component == WHOLE_ASSET or (component == "soiling" and work.action == "clean"):
        return f"{noun} of {asset}"
    return f"{component if component.endswith(noun) else f'{component} {noun}'} on {asset}"
