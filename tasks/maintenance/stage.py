"""The maintenance stage: every policy side by side, and the work that the governing one wants."""

from collections.abc import Callable
from functools import cache

import numpy as np

from schemas.plan.due import DueWork
from schemas.plan.hazard import HazardResult
from schemas.plan.life_cycle import LifeCycleResult
from schemas.plan.policy import MaintenanceResult, Policy, PolicyName, SelectivePolicy
from schemas.plan.sizing import Sensitivity, SizingResult
from schemas.wording import some, words
from tasks.arrays import FloatArray, IntArray
from tasks.context import StageContext
from tasks.digests import code_hash, settings_digest
from tasks.maintenance.policies.integrated import JointSearch
from tasks.maintenance.policies.monthly import report
from tasks.maintenance.policies.monthly.due import periodic_work, visit_work
from tasks.maintenance.policies.monthly.intervals import Reliability
from tasks.maintenance.policies.monthly.ledger import Fleet
from tasks.maintenance.policies.monthly.site import (
    check_conditions,
    site_seasons,
    site_tariff,
    site_timeline,
)
from tasks.maintenance.policies.monthly.visits import VisitSearch
from tasks.maintenance.policies.periodic import plan_periodic
from tasks.plant.parts import TECHNOLOGIES, installed_units, new_unit
from tasks.sizing.site import SiteProblem, site_demand, site_problem

_LARGEST_DRIFT = 0.005


def run(context: StageContext) -> MaintenanceResult:
    check_conditions(context)
    config, life_cycle = context.config, context.result(LifeCycleResult)
    fleet_of, sized = _fleets(context), _sized(context)
    new_kw = (sized[1] * sized[0].problem.unit)[:2] if sized else np.zeros(2)
    # Where nothing is installed yet, the policies show what the sized plant will need.
    fleet = fleet_of(np.zeros(2) if context.assets else new_kw)
    if not fleet.parts:
        summary = "No equipment with a failure law is on record, so there is nothing to maintain."
        return MaintenanceResult(policy=Policy(governing="periodic", summary=summary), due=[])

    tariff = site_tariff(context)
    costs = fleet.costs(tariff)
    by_age = plan_periodic(fleet, costs)
    periodic = report.periodic_report(fleet, by_age, config.currency)

    for_availability = config.maintenance.objective == "availability"
    aim = fleet.downtime if for_availability else costs
    search = VisitSearch(Reliability(fleet), aim, config.maintenance.min_reliability)
    ranked = search.ranked()
    selective = report.selective_report(search, ranked, costs, config.currency)

    offers: dict[PolicyName, tuple[str, list[DueWork]]] = {
        "periodic": (periodic.summary, periodic_work(fleet, costs, by_age)),
        "selective": (
            selective.summary,
            visit_work(search, costs, next(iter(ranked.values())), for_availability),
        ),
    }
    if life_cycle.policies:
        offers["life_cycle"] = " ".join(p.summary for p in life_cycle.policies), life_cycle.due
    integrated = None
    if sized and fleet_of(new_kw).parts:
        sequential, joint = JointSearch(sized[0], fleet_of, tariff).plans(sized[1])
        integrated = report.integrated_report(sequential, joint, config.currency)
        work = visit_work(joint.search, joint.costs, joint.schedule)
        offers["integrated"] = integrated.summary, work

    governing, warnings = _governing(context, list(offers))
    warnings += report.floor_warnings(search, costs, selective, config.currency)
    policy = Policy(
        governing=governing,
        summary=offers[governing][0],
        life_cycle=life_cycle.policies,
        periodic=periodic,
        selective=selective,
        integrated=integrated,
        sensitivities=_standing_sensitivities(context, selective)
        or report.sensitivities(
            search, tariff, selective.cost_per_year, config.economics.energy_price_per_mwh
        ),
    )
    return MaintenanceResult(
        policy=policy, due=offers[governing][1], warnings=warnings, assumptions=_assumptions(fleet)
    )


def _standing_sensitivities(context: StageContext, selective: SelectivePolicy) -> list[Sensitivity]:
    """Last night's, for as long as the month, the settings and the solution that they vary last."""
    previous = context.previous
    if previous is None or (before := previous.policy.selective) is None:
        return []
    rows, cost = previous.policy.sensitivities, selective.cost_per_year
    # Each row knows the cost that it was solved against, so small drifts cannot add up unseen.
    bases = [
        row.cost_per_year / (1 + row.change_pct / 100)
        for row in rows
        if row.cost_per_year and row.change_pct is not None and row.change_pct > -100
    ]
    stands = (
        previous.as_of.replace(day=1) == context.as_of.replace(day=1)
        and previous.provenance.config_hash == settings_digest(context.config)
        and previous.provenance.code_hash == code_hash()
        and [v.renewals for v in before.visits] == [v.renewals for v in selective.visits]
        and all(abs(base - cost) <= _LARGEST_DRIFT * cost for base in bases)
    )
    return rows if stands and bases else []


def _fleets(context: StageContext) -> Callable[[FloatArray], Fleet]:
    """Gives the installed plant with so many kW of new panels and turbines."""
    config, hazard = context.config, context.result(HazardResult)
    installed = installed_units(context.assets, hazard, config)
    timeline, seasons = site_timeline(context), site_seasons(context)

    @cache
    def fleet(*new_kw: float) -> Fleet:
        added = zip(TECHNOLOGIES, new_kw, strict=True)
        new = [new_unit(technology, kw, hazard, config) for technology, kw in added if kw > 0]
        kept = installed if config.sizing.keep_installed or not new else []
        return Fleet([*kept, *new], timeline, seasons, config.maintenance)

    return lambda new_kw: fleet(*new_kw.tolist())


def _sized(context: StageContext) -> tuple[SiteProblem, IntArray] | None:
    """The sizing problem, and the design that the sizing stage chose in it."""
    sizing = context.result(SizingResult).sizing
    if sizing and (demand := site_demand(context)) and (site := site_problem(context, demand)):
        design = sizing.design
        return site, np.array([design.panels, design.turbines, design.batteries])
    return None


def _governing(context: StageContext, offered: list[PolicyName]) -> tuple[PolicyName, list[str]]:
    config = context.config
    if context.assets and not config.sizing.keep_installed:
        # The integrated plan is then for another site, and has no work for what stands here.
        offered = [name for name in offered if name != "integrated"]
    wanted = config.maintenance.policy
    order: list[PolicyName] = ["integrated", "life_cycle", "periodic"]
    if wanted != "auto":
        order.insert(0, wanted)
    governing = next(name for name in order if name in offered)
    warnings = []
    if wanted not in ("auto", governing):
        needs = (
            "a sized load on the installed plant"
            if wanted == "integrated"
            else "assets to simulate"
        )
        warnings.append(
            f"maintenance.policy is {wanted}, which needs {needs}; work follows the "
            f"{words(governing)} policy instead."
        )
    if config.maintenance.min_reliability and governing in ("periodic", "life_cycle"):
        warnings.append(
            f"Work follows the {words(governing)} policy, which does not keep "
            'maintenance.min_reliability; set maintenance.policy = "selective" for that.'
        )
    return governing, warnings


def _assumptions(fleet: Fleet) -> list[str]:
    majors = {row for row, part in enumerate(fleet.parts) if part.model.mode == "major"}
    constant = sorted(majors - set(fleet.renewable.tolist()))
    notes = [
        f"Periodic and selective costs count to {fleet.timeline.end:%B %Y} (economics.life_years)."
    ]
    if constant:
        names = some(words(fleet.parts[row].model.component) for row in constant)
        notes.append(
            f"Where the hazard does not rise with age, renewing by age buys nothing: {names}."
        )
    return notes
