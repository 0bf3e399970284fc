"""A finding keeps its id for as long as it stands."""

from collections.abc import Sequence

from schemas.plan import Plan
from schemas.plan.findings import Finding
from tasks.digests import digest

_ID_LENGTH = 8


def _cause(finding: Finding) -> tuple[str | None, ...]:
    return finding.kind, finding.asset, finding.component, finding.subject


def identified(findings: Sequence[Finding], previous: Plan | None) -> list[Finding]:
    """The costliest first. One that closed and comes back has a new start, and so a new id."""
    standing = {_cause(each): each.id for each in previous.findings} if previous else {}
    named = []
    for each in findings:
        name = f"F-{digest(_cause(each), each.since)[:_ID_LENGTH]}"
        if previous and each.since <= previous.as_of:
            name = standing.get(_cause(each), name)
        named.append(each.model_copy(update={"id": name}))
    return sorted(named, key=lambda each: (-each.cost_per_year, each.id))
