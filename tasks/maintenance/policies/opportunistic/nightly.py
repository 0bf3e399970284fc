"""The wind half of the life-cycle stage."""

from collections.abc import Iterator

import numpy as np

from schemas.base import DAYS_PER_YEAR, Note
from schemas.plan.life_cycle import OUTCOMES, LifeCyclePolicy, LifeCycleResult
from schemas.wording import words
from tasks.context import StageContext
from tasks.maintenance.policies.life_cycle.comparison import rounded, saving, standing_policy
from tasks.maintenance.policies.life_cycle.streams import Purpose
from tasks.maintenance.policies.opportunistic import choice, memory, report
from tasks.maintenance.policies.opportunistic.due import due_work
from tasks.maintenance.policies.opportunistic.ledger import FAILURES, total_cost
from tasks.maintenance.policies.opportunistic.memory import WAIT_VARIABLE, SearchMemory
from tasks.maintenance.policies.opportunistic.model import (
    IMPERFECT,
    WindPolicy,
    maintained_modes,
    run_to_failure,
)
from tasks.maintenance.policies.opportunistic.site import WindSite, read_site
from tasks.maintenance.policies.opportunistic.space import Space, find_axes
from tasks.plant.calendar import YEAR_DAYS


def plan(context: StageContext) -> LifeCycleResult:
    if (site := read_site(context)) is None:
        text = "The turbines have no failure mode that takes a crew, and so no policy."
        return LifeCycleResult(warnings=[Note(code="no_failure_modes", text=text)])
    settings = context.config.opportunistic
    space = _space(context, site)
    carry_over = context.carry_over()
    chosen, search = _search(context, site, space, memory.recall(context, carry_over, site, space))
    if search:
        carry_over.keep(memory.ARTIFACT, search)
    # What is reported and ordered is the policy exactly as the plan stores it.
    policy = memory.from_variables(site, space, memory.to_variables(site, chosen.policy))
    calendar, warnings = _calendar(context, site, space, search)
    record = _record(context, site, space, policy, calendar, chosen)
    wait_days = int(record.variables[WAIT_VARIABLE])
    if settings.calendar_days is not None and record.saving_vs_calendar.high < 0:
        setting = "opportunistic.lost_energy_premium_per_mwh"
        text = (
            "The turbines' present calendar plan is cheaper than the optimised policy; keep to it "
            f"unless {setting} is meant to buy the difference."
        )
        warnings.append(Note(code="calendar_is_cheaper", setting=setting, text=text))
    return LifeCycleResult(
        policies=[record],
        due=due_work(site, policy, context.as_of, wait_days, settings.lost_energy_premium_per_mwh),
        warnings=[*site.warnings, *carry_over.warnings, *warnings],
        assumptions=list(_assumptions(context, site, policy)),
        artifacts=carry_over.artifacts,
    )


def _space(context: StageContext, site: WindSite) -> Space:
    settings = context.config.opportunistic
    wearing = {m: site.law(m) for m, model in enumerate(site.models) if model.wears_out}
    imperfect = [
        mode
        for mode in wearing
        if settings.imperfect_repairs and 0 < site.models[mode].repair_restoration < 1
    ]
    axes = find_axes(site.farm, wearing, imperfect, settings.lost_energy_premium_per_mwh)
    return Space(len(site.models), axes)


def _search(
    context: StageContext, site: WindSite, space: Space, last: SearchMemory | None
) -> tuple[choice.ChosenPolicy, SearchMemory | None]:
    # A full search leaves many close candidates, which takes more runs to tell apart.
    depth = 2 if space.axes and last is None else 1
    selection = choice.make_trial(context, site, Purpose.SELECTION, depth=depth)
    if not space.axes:
        return choice.choose(context, site, selection, [], None), None
    if last is None:
        context.progress("Searching the turbines' life-cycle policy")
        last = choice.search_fully(context, site, space, selection)
        genes = np.array(last.front)
    else:
        genes = np.array(last.front)
        genes = np.vstack([genes, choice.search_on(context, site, space, genes[0])])
    before = standing_policy(context.previous, "opportunistic")
    standing = memory.from_variables(site, space, before.variables) if before else None
    chosen = choice.choose(context, site, selection, list(map(space.policy, genes)), standing)
    genes[[0, chosen.best_candidate]] = genes[[chosen.best_candidate, 0]]
    front = genes[: len(last.front)].tolist()
    return chosen, last.model_copy(update={"front": front})


def _calendar(
    context: StageContext, site: WindSite, space: Space, search: SearchMemory | None
) -> tuple[WindPolicy, list[Note]]:
    settings = context.config.opportunistic
    if settings.calendar_days is not None:
        return _stated_calendar(site, settings.calendar_days, settings.calendar_visit_days)
    genes = np.array(search.calendar if search else [])
    return space.on_calendar(settings.calendar_visit_days).policy(genes), []


def _record(
    context: StageContext,
    site: WindSite,
    space: Space,
    policy: WindPolicy,
    calendar: WindPolicy,
    chosen: choice.ChosenPolicy,
) -> LifeCyclePolicy:
    trial, farm = choice.make_trial(context, site, Purpose.REPORT), site.farm
    tallies = trial.tallies([policy, calendar, run_to_failure(space.modes)])
    costs = total_cost(tallies)
    over_calendar, over_failure = (rounded(saving(rival, costs[0])) for rival in costs[1:])
    stated = context.config.opportunistic.calendar_days is not None
    savings = {
        "the site's calendar plan" if stated else "the best calendar plan": over_calendar,
        "running to failure": over_failure,
    }

    variables, since = memory.to_variables(site, policy), context.as_of
    failures_per_day = tallies[0, ..., FAILURES].mean() / farm.days
    wait_days = float(round(1 / max(failures_per_day, 1 / YEAR_DAYS)))
    standing = standing_policy(context.previous, "opportunistic")
    if standing and standing.variables | {WAIT_VARIABLE: 0} == variables | {WAIT_VARIABLE: 0}:
        since, wait_days = standing.standing_since, standing.variables.get(WAIT_VARIABLE, wait_days)

    years = farm.days / DAYS_PER_YEAR
    return LifeCyclePolicy(
        kind="opportunistic",
        summary=report.summary(site, policy, savings, context.config.currency, years),
        basis=report.basis(site, policy),
        horizon_years=round(years, 2),
        rules=report.rules(site, space, policy),
        variables=variables | {WAIT_VARIABLE: wait_days},
        standing_since=since,
        outcomes=[report.outcome(farm, *pair) for pair in zip(OUTCOMES, tallies, strict=True)],
        saving_vs_calendar=over_calendar,
        saving_vs_run_to_failure=over_failure,
        evaluation_runs=len(trial.keys),
        front=report.front(chosen.means),
    )


def _assumptions(context: StageContext, site: WindSite, policy: WindPolicy) -> Iterator[Note]:
    if context.config.opportunistic.calendar_days is None:
        yield Note.settled_by(
            "opportunistic.calendar_days",
            "calendar_unknown",
            "The turbines' present calendar plan is not given, so savings are measured against "
            "the best calendar that could be found",
        )
    modes = maintained_modes(policy)
    if repaired := [site.models[mode] for mode in modes if IMPERFECT in policy.jobs[mode]]:
        share, setting = repaired[0].repair_restoration, "opportunistic.imperfect_repairs"
        text = (
            f"A preventive repair is an overhaul, assumed to take {share:.0%} off the age of the "
            f"{words(repaired[0].component)} for {share**2:.0%} of the parts of a replacement. If "
            f"none is on offer, set {setting} = false."
        )
        yield Note(code="overhaul_assumed", setting=setting, text=text)
    if any((technology, mode) == ("wind", "trip") for technology, _, mode in context.plant.models):
        yield Note(
            code="trips_left_out",
            text="The turbines' life-cycle costs and availability count only failures that take a "
            "crew, and planned renewals. Trips, routine services and grid stops come on top.",
        )


def _stated_calendar(
    site: WindSite, intervals_days: dict[str, int], visit_days: int
) -> tuple[WindPolicy, list[Note]]:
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
