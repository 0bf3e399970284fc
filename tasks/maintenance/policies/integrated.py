"""The integrated policy: the design and the visits under one objective, where there is a load."""

from collections.abc import Iterator

from schemas.base import Note
from schemas.plan.policy import IntegratedPolicy
from schemas.plan.sizing import Sizing
from schemas.wording import money
from tasks.maintenance.policies.interface import Offer, Situation
from tasks.maintenance.policies.monthly.due import visit_work
from tasks.maintenance.policies.monthly.joint import JointPlan
from tasks.maintenance.policies.monthly.report import (
    unreached_clause,
    visit_fields,
    visits_in_words,
)
from tasks.sizing.appraisal import design_record
from tasks.sizing.wording import additions, percent


def offer(situation: Situation) -> Offer | None:
    context, found = situation.context, situation.recommendation
    if not (found and found.choice and (joint := found.choice.best)):
        return None
    report = _report(found.choice.sequential, joint, context.config.currency)
    return Offer(
        summary=report.summary,
        shown={"integrated": report},
        # Otherwise the plan is for another site, and has no work for what stands here.
        can_govern=context.config.sizing.keep_installed or not context.assets,
        keeps_reliability=True,
        due=visit_work(joint.search, joint.costs, joint.schedule),
        assumptions=list(_repair_notes(found.sizing, joint, context.config.currency)),
    )


def _repair_notes(sizing: Sizing, joint: JointPlan, currency: str) -> Iterator[Note]:
    if repairs := joint.cost_parts["maintenance"]:
        other = "".join(f" {c.text}" for c in sizing.comparisons if c.kind == "with_repairs")
        text = (
            f"Maintaining the design's panels and turbines costs about {money(repairs, currency)} "
            f"a year, which the sizing's cost and cash flow leave out.{other}"
        )
        yield Note(code="repairs_beside_sizing", setting="components", text=text)


def _report(sequential: JointPlan, best: JointPlan, currency: str) -> IntegratedPolicy:
    search, solution = best.search, best.solution
    renewals = search.renewals(best.schedule)
    fields = visit_fields(search, best.schedule, renewals)
    saving = round(sequential.cost_per_year - best.cost_per_year, 2)
    shortfall = unreached_clause(search, best.schedule)
    if not solution.feasible:
        shortfall += f"; it serves only {percent(solution.service_rate)}"
        fields["feasible"] = False
        fields["binding_limits"].append(
            "sizing.service_rate is out of reach within the unit limits."
        )
    against = f"{money(saving, currency)} less than" if saving else "the same as"
    return IntegratedPolicy(
        summary=(
            f"Adding {additions(best.problem, solution.design)}, with "
            f"{visits_in_words(search.ledger, best.schedule, renewals)}, costs "
            f"{money(best.cost_per_year, currency)} a year with repairs, {against} sizing first "
            f"and maintenance after{shortfall}."
        ),
        cost_per_year=best.cost_per_year,
        design=design_record(best.problem, solution.design),
        cost_parts=best.cost_parts,
        service_rate=round(solution.service_rate, 6),
        sequential_cost_per_year=sequential.cost_per_year,
        saving_per_year=saving,
        **fields,
    )
