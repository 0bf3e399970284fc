"""The PV half of the life-cycle stage: calibrate, search, compare, and list the work."""

import math
from dataclasses import dataclass, replace

import numpy as np

from schemas.plan.life_cycle import OUTCOMES, LifeCyclePolicy, LifeCycleResult
from tasks.context import StageContext
from tasks.maintenance.policies.health_state import memory, outcomes, wording
from tasks.maintenance.policies.health_state.due import due_work
from tasks.maintenance.policies.health_state.memory import Calibration
from tasks.maintenance.policies.health_state.outcomes import Evaluation
from tasks.maintenance.policies.health_state.outlook import PvOutlook
from tasks.maintenance.policies.health_state.search import genetic, racing
from tasks.maintenance.policies.health_state.search.calibration import adjusted, calibrate
from tasks.maintenance.policies.health_state.search.problem import (
    PvProblem,
    from_variables,
    to_variables,
)
from tasks.maintenance.policies.health_state.simulation.model import (
    ELEMENTS,
    RUN_TO_FAILURE,
    SOILING,
    Policy,
    PvPlant,
    copies,
    within,
)
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.health_state.site.blocks import (
    Blocks,
    best_law,
    build_plant,
    drawn_laws,
)
from tasks.maintenance.policies.health_state.site.laws import DRAWS
from tasks.maintenance.policies.health_state.site.reading import Site, as_policy, read_site
from tasks.maintenance.policies.life_cycle.comparison import (
    common_basis,
    rounded,
    saving,
    significantly_better,
    standing_policy,
)
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys

_SEARCHED_BLOCKS = 32
"""A smaller plant is searched as several copies, since its rare failures say little in one run."""
_USUAL_EVENTS = 8000
"""Events in one run at which the effort is the usual one."""
_CALIBRATION_FAILURES = 10_000
_WORTH_SWITCHING = 0.002


@dataclass(frozen=True)
class _Effort:
    copies: int
    search_runs: int
    runs_per_draw: int


def _effort(site: Site, blocks: int, warm: bool) -> _Effort:
    """Fewer runs where each has many events, and on a night that carries on from the last."""
    settings = site.context.config.health_state
    # A contract's penalty depends on the luck of one plant, which copies would average out.
    contracted = settings.contract != type(settings.contract)()
    count = 1 if contracted else math.ceil(_SEARCHED_BLOCKS / blocks)
    events = sum(law.site_failures[0] for law in site.laws.values()) + 20 * blocks
    ease = _USUAL_EVENTS / events
    search_runs = min(3 * ease / count, 12) * settings.effort_factor / (4 if warm else 1)
    runs_per_draw = min(24 * ease, 64) * settings.effort_factor / (12 if warm else 1)
    return _Effort(count, max(round(search_runs), 1), max(round(runs_per_draw), 2))


def _calibrated(layout: Blocks, present_plan: Policy) -> Calibration:
    site, context = layout.site, layout.site.context
    scales_days = {element: layout.health_scale_days(element) for element in site.laws}
    plant = best_law(build_plant(layout, scales_days))
    failures = np.zeros(len(ELEMENTS))
    for element, law in site.laws.items():
        # A level hazard matches its law as it stands.
        if layout.published or law.shapes[0] > 1:
            failures[element] = law.site_failures[0]
    count = math.ceil(4 * _SEARCHED_BLOCKS / len(plant.block_kw))
    fewest = count * failures[failures > 0].min(initial=np.inf)
    most = 30 * _CALIBRATION_FAILURES / max(count * failures.sum(), 1.0)
    runs = int(np.clip(min(_CALIBRATION_FAILURES / fewest, most), 4, 200))
    # A fitted law is in age since renewal, so it already says what happens without planned work.
    policy = present_plan if layout.published else RUN_TO_FAILURE
    keys = run_keys(context.config.seed, Purpose.CALIBRATION, runs)
    factors, reached = calibrate(
        copies(plant, count), policy, count * failures, keys, context.threads
    )
    misses = np.divide(reached, count * failures, out=np.ones(len(ELEMENTS)), where=failures > 0)
    return Calibration(
        made_on=context.as_of,
        fingerprint=memory.fingerprint(site),
        inputs=memory.inputs(site),
        scales_days=scales_days,
        factors=factors.tolist(),
        misses=misses.tolist(),
    )


def _chosen(problem: PvProblem, challenger: Policy, standing: Policy | None) -> Policy:
    """The standing policy, or at first run-to-failure, unless the challenger clearly beats it."""
    holder = standing or RUN_TO_FAILURE
    if challenger == holder:
        return holder
    keys = run_keys(problem.seed, Purpose.SELECTION, problem.runs)
    costs = problem.costs([challenger, holder], keys).reshape(2, DRAWS, -1)
    better = significantly_better(costs[0], costs[1], _WORTH_SWITCHING if standing else 0.0)
    return challenger if better else holder


def _problem(layout: Blocks, plant: PvPlant, effort: _Effort, limits: Policy) -> PvProblem:
    site, context = layout.site, layout.site.context
    wearing = [e for e, law in site.laws.items() if layout.published or law.model.wears_out]
    return PvProblem(
        plant=copies(best_law(plant), effort.copies),
        terms=outcomes.terms_of(site, outcomes.background(site, plant)),
        runs=effort.search_runs,
        seed=context.config.seed,
        threads=context.threads,
        limits=limits,
        open_elements=(*wearing, *([SOILING] if site.climate.soiling_per_day > 0 else [])),
    )


def plan(context: StageContext) -> LifeCycleResult:
    settings = context.config.health_state
    site = read_site(context)
    layout = Blocks(site)
    limits = as_policy(settings.warranty, list(site.laws))
    stated = as_policy(settings.calendar, list(site.laws)) if settings.calendar else None

    carry_over = context.carry_over()
    calibration = carry_over.recall(
        memory.ARTIFACT, Calibration.model_validate_json, "PV calibration"
    )
    before = standing_policy(context.previous, "health_state")
    standing = from_variables(before.variables) if before else None
    warm = standing is not None and calibration is not None and calibration.suits(site)
    if calibration is None or not warm:
        context.progress("Calibrating the PV health model")
        calibration = _calibrated(layout, within(stated or RUN_TO_FAILURE, limits))
    plant = adjusted(build_plant(layout, calibration.scales_days), np.array(calibration.factors))

    context.progress("Optimising the PV policy")
    effort = _effort(site, len(plant.block_kw), warm)
    problem = _problem(layout, plant, effort, limits)
    standing = problem.confined(standing) if standing else None
    optimise = genetic.optimise if settings.optimiser == "genetic" else racing.optimise
    challenger = optimise(problem, standing if warm else None)
    runs = DRAWS * effort.runs_per_draw
    policy = _chosen(replace(problem, plant=drawn_laws(plant), runs=runs), challenger, standing)
    calendar = stated or calibration.calendar or racing.best_calendar(problem)
    if stated is None:
        calibration = calibration.model_copy(update={"calendar": calendar})

    evaluation = _evaluate(site, problem, drawn_laws(plant), [policy, calendar], runs)
    outlook = PvOutlook(layout, best_law(plant), within(policy, limits), evaluation)
    carry_over.keep(memory.ARTIFACT, calibration)
    variables = to_variables(policy)
    over_calendar, over_failure = (
        rounded(saving(evaluation.cost(baseline), evaluation.cost(outcomes.OPTIMISED)))
        for baseline in (outcomes.CALENDAR, outcomes.RUN_TO_FAILURE)
    )
    since = before.standing_since if before and before.variables == variables else context.as_of
    published = LifeCyclePolicy(
        kind="health_state",
        summary=wording.summary(outlook, over_calendar, over_failure),
        basis=common_basis(wording.bases(site).values()),
        horizon_years=round(site.horizon.years, 1),
        rules=list(wording.rules(outlook)),
        variables=variables,
        standing_since=since,
        outcomes=[evaluation.outcome(rival) for rival in range(len(OUTCOMES))],
        saving_vs_calendar=over_calendar,
        saving_vs_run_to_failure=over_failure,
        evaluation_runs=runs,
    )
    return LifeCycleResult(
        policies=[published],
        due=due_work(outlook),
        cleaning=outlook.cleaning_rule(),
        warnings=[*carry_over.warnings, *wording.warnings(outlook, calibration.misses)],
        assumptions=list(wording.assumptions(outlook)),
        artifacts=carry_over.artifacts,
    )


def _evaluate(
    site: Site, problem: PvProblem, plant: PvPlant, policies: list[Policy], runs: int
) -> Evaluation:
    """The given policies, then run-to-failure with and without the work that warranties demand."""
    every = [*(within(one, problem.limits) for one in (*policies, RUN_TO_FAILURE)), RUN_TO_FAILURE]
    distinct = list(dict.fromkeys(every))
    keys = run_keys(problem.seed, Purpose.REPORT, runs)
    ledger = simulate(plant, distinct, keys, problem.threads)
    places = [distinct.index(policy) for policy in every]
    ledger = replace(ledger, accounts=ledger.accounts[places], years=ledger.years[places])
    return Evaluation(plant, problem.terms, ledger, outcomes.background(site, plant))
