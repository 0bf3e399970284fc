"""The one design that a plan recommends: the cheapest once repairs and planned stops count.

Repairs that rest on the catalogue alone give a comparison, and do not change the design.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from schemas.plan.sizing import Sizing
from schemas.wording import money
from tasks.context import StageContext
from tasks.maintenance.policies.monthly.joint import JointChoice, JointSearch
from tasks.maintenance.policies.monthly.ledger import PartLedger, Tariff
from tasks.sizing.appraisal import counts_of
from tasks.sizing.demand import site_demand
from tasks.sizing.offers import Counts
from tasks.sizing.report import comparison, recommending
from tasks.sizing.site import SiteProblem, site_problem
from tasks.sizing.wording import additions


@dataclass(frozen=True)
class Recommendation:
    sizing: Sizing
    new_kw: Mapping[str, float]
    choice: JointChoice | None
    """None where the sizing stage's design has nothing to maintain."""


def recommend(
    context: StageContext,
    sizing: Sizing,
    ledger_of: Callable[[Mapping[str, float]], PartLedger],
    tariff: Tariff,
) -> Recommendation | None:
    if not ((demand := site_demand(context)) and (site := site_problem(context, demand))):
        return None
    problem = site.problem
    sized = counts_of(problem, sizing.design)
    if not ledger_of(problem.added(sized)).parts:
        return Recommendation(sizing, problem.added(sized), None)
    choice = JointSearch(site, ledger_of, tariff).choice(sized)
    sizing = _revised(sizing, site, sized, choice, context.config.currency)
    return Recommendation(sizing, problem.added(choice.design), choice)


def _revised(
    sizing: Sizing, site: SiteProblem, sized: Counts, choice: JointChoice, currency: str
) -> Sizing:
    problem, others = site.problem, []
    if choice.design != sized:
        sizing = recommending(sizing, site, problem.appraise(choice.design), currency)
        faults = []
        if choice.sequential.solution.design != sized:
            faults.append("its planned stops take it below sizing.service_rate")
        if choice.design != choice.sequential.solution.design:
            more = money(choice.sequential.cost_per_year - choice.cost_per_year, currency)
            faults.append(f"with repairs it costs {more} a year more")
        text = (
            f"If repairs are left out, adding {additions(problem, sized)} is cheapest, but "
            f"{', and '.join(faults)}."
        )
        others.append(comparison(problem, problem.appraise(sized), "without_repairs", text))
    if other := choice.passed_over:
        doubt = "that is too little to tell on estimated repairs"
        if other.on_assumed_repairs:
            doubt = "those repairs are typical values; set [components] to let them decide"
        text = (
            f"With repairs counted, adding {additions(problem, other.design)} would save "
            f"{money(other.saving_per_year, currency)} a year, but {doubt}."
        )
        others.append(comparison(problem, problem.appraise(other.design), "with_repairs", text))
    return sizing.model_copy(update={"comparisons": [*sizing.comparisons, *others]})
