"""What a night has to tell, whichever way it is sent."""

from dataclasses import dataclass
from datetime import date

from schemas.plan import Plan
from schemas.plan.findings import Finding
from schemas.status import SiteOutcome
from schemas.wording import money


@dataclass(frozen=True)
class News:
    site: str
    label: str
    """The site's id, marked where its data are simulated."""
    as_of: date
    run_id: str | None
    failed: bool
    message: str
    findings: list[str]
    """The new ones."""
    changes: list[str]


def new_findings(plan: Plan, previous: Plan | None) -> list[str]:
    """Their ids. One that was rejected or only watched, and has since got worse, is new again."""
    raised = {each.id: each for each in previous.findings if not each.rejected} if previous else {}
    return [
        each.id
        for each in plan.findings
        if not each.rejected
        and (each.id not in raised or (each.remedy and not raised[each.id].remedy))
    ]


def _told(finding: Finding, currency: str) -> str:
    cost = f" Left as it is, it costs about {money(finding.cost_per_year, currency)} a year."
    return finding.text + cost * (finding.cost_per_year > 0 and currency not in finding.text)


def news_of(outcome: SiteOutcome, plan: Plan | None) -> News:
    """`plan` is the one that this night published, if any."""
    new = [each for each in plan.findings if each.id in outcome.new_findings] if plan else []
    return News(
        site=outcome.site,
        label=outcome.site + (" (simulated)" if plan and plan.simulated else ""),
        as_of=outcome.as_of,
        run_id=outcome.run_id,
        failed=outcome.status == "failed",
        message=" ".join([outcome.message, *(outcome.warnings if outcome.exit_code else [])]),
        findings=[_told(each, plan.currency) for each in new] if plan else [],
        changes=[change.text for change in plan.changes] if plan else [],
    )
