"""Search on one set of runs, select on a second, and test the winner on a third."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray
from tasks.context import StageContext
from tasks.maintenance.policies.life_cycle.comparison import significantly_better
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tasks.maintenance.policies.opportunistic.memory import SearchMemory, settings_digest
from tasks.maintenance.policies.opportunistic.model import WindPolicy, run_to_failure
from tasks.maintenance.policies.opportunistic.search import Trial, find_front, polish, thinned
from tasks.maintenance.policies.opportunistic.site import WindSite
from tasks.maintenance.policies.opportunistic.space import Space

_FRONT_POINTS = 6
_WORLDS = {Purpose.SEARCH: 5, Purpose.SELECTION: 16, Purpose.REPORT: 32}
_TURBINES_PER_WORLD = 60
"""A farm of this size averages enough of its own luck in one run."""


def make_trial(
    context: StageContext, site: WindSite, purpose: Purpose, block: int = 0, depth: float = 1.0
) -> Trial:
    """`depth` multiplies the runs, and spends them first on more worlds. Blocks share no run."""
    settings, seed = context.config.opportunistic, context.config.seed
    repeats = min(6.0, max(0.5, _TURBINES_PER_WORLD / len(site.assets))) * settings.effort_factor
    most_worlds = _WORLDS[Purpose.REPORT]
    worlds = min(most_worlds, max(3, round(_WORLDS[purpose] * depth * min(1.0, repeats))))
    # Two runs of a world tell luck from the uncertainty of the laws.
    least = 2 if purpose == Purpose.REPORT else 1
    runs = worlds * max(least, round(_WORLDS[purpose] * depth * repeats / worlds))
    return Trial(
        site.worlds(worlds, seed, purpose),
        run_keys(seed, purpose, runs, first=block << 20),
        context.threads,
        settings.lost_energy_premium_per_mwh,
    )


def search_fully(
    context: StageContext, site: WindSite, space: Space, selection: Trial
) -> SearchMemory:
    """NSGA-II explores on few runs. The preferred point is then refined on many, since near the
    optimum policies differ by less than a few runs' luck."""
    settings, axes = context.config.opportunistic, len(space.axes)
    rough = make_trial(context, site, Purpose.SEARCH)
    fine = make_trial(context, site, Purpose.SEARCH, block=1, depth=max(2.0, 16 / axes))
    population, generations = min(24, 12 + 2 * axes), min(20, 4 + 2 * axes)
    seeds = space.seeds()
    starts = np.vstack([polish(space, rough, seeds[0], (0.1,)), seeds])
    front = find_front(space, rough, starts, population, generations, context.config.seed)
    rivals, calendar = [rough.best(space, front), seeds[0]], np.empty(0)
    if settings.calendar_days is None:
        # Each mode's best interval by renewal theory, then tuned on the whole farm; or no work.
        fixed = space.on_calendar(settings.calendar_visit_days)
        tuned = polish(fixed, fine, seeds[0], (0.1, 0.05))
        calendar = selection.best(fixed, [seeds[0], tuned, np.ones_like(tuned)])
        rivals.append(calendar)
    best = polish(space, fine, fine.best(space, rivals), (0.1, 0.05, 0.03))
    return SearchMemory(
        searched_on=context.as_of,
        settings=settings_digest(context, site, space),
        centres_days=[axis.centre_days for axis in space.axes],
        # Theory's own answer stays in the running, in case the search has fitted its luck.
        front=np.vstack([best, seeds[0], thinned(front, _FRONT_POINTS)]).tolist(),
        calendar=calendar.tolist(),
    )


def search_on(context: StageContext, site: WindSite, space: Space, best: FloatArray) -> FloatArray:
    """One more step from the best so far, on runs that no earlier night has seen."""
    trial = make_trial(context, site, Purpose.SEARCH, block=context.as_of.toordinal())
    return polish(space, trial, best, (0.04,))


@dataclass(frozen=True)
class ChosenPolicy:
    policy: WindPolicy
    best_candidate: int
    means: FloatArray
    """Mean tallies of the chosen policy, then of its rivals."""


def choose(
    context: StageContext,
    site: WindSite,
    selection: Trial,
    candidates: list[WindPolicy],
    standing: WindPolicy | None,
) -> ChosenPolicy:
    """The standing policy, at first that of doing nothing, unless a candidate clearly beats it."""
    idle = run_to_failure(len(site.models))
    policies = [standing or idle, idle, *candidates]
    tallies = selection.tallies(policies)
    scores = selection.score(tallies).mean(axis=(1, 2))
    means, policy, best = tallies.mean(axis=(1, 2)), policies[0], int(scores.argmin())
    # Most of the cost may be beyond any policy's reach, so the bar is set by what is not.
    at_stake = min(scores[1] - scores[best], scores[0])
    bar = context.config.opportunistic.switch_gain_fraction * at_stake
    if scores[0] - scores[best] > bar:
        # Fresh runs, since those that picked the challenger flatter it.
        test = make_trial(context, site, Purpose.SELECTION, block=1, depth=2)
        challenger = _without_doubtful_work(site, test, policies[best])
        if _beats(test, challenger, policy, bar):
            policy = challenger
            means[0] = selection.tallies([policy]).mean(axis=(0, 1, 2))
            means = np.delete(means, best, axis=0)
    return ChosenPolicy(policy, int(scores[2:].argmin()) if candidates else 0, means)


def _beats(trial: Trial, challenger: WindPolicy, standing: WindPolicy, bar: float = 0.0) -> bool:
    challenger_score, standing_score = trial.score(trial.tallies([challenger, standing]))
    return significantly_better(challenger_score + bar, standing_score)


def _without_doubtful_work(site: WindSite, trial: Trial, policy: WindPolicy) -> WindPolicy:
    """Work on a law that is only assumed must clearly pay on its own."""
    for mode, model in enumerate(site.models):
        if model.basis == "assumed" and np.isfinite(policy.thresholds[mode]).any():
            without = policy._replace(thresholds=policy.thresholds.copy())
            without.thresholds[mode] = np.inf
            policy = policy if _beats(trial, policy, without) else without
    return policy
