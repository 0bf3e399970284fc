"""A design in sentences: what to build, what it costs and what the alternatives do."""

import numpy as np

from schemas.wording import listed, money
from tasks.sizing.offers import NAMES, Counts
from tasks.sizing.problem import Problem, Solution


def percent(share: float) -> str:
    """Rounded down, so that a near miss never reads as a hit."""
    return f"{int(share * 10_000 + 1e-6) / 100:g}%"


def additions(problem: Problem, design: Counts) -> str:
    items = []
    for name, added in problem.added(design).items():
        count, names = design.get(name, 0), NAMES[name]
        size = f"{np.round(added, 1):,.10g} {names.unit}"
        if count and name == "generator":
            items.append(f"{size} of generator")
        elif count:
            items.append(f"{count:,} {names.singular if count == 1 else names.plural} ({size})")
    return listed(items) or "nothing"


def _served(problem: Problem, share: float) -> str:
    measure = "hours" if problem.settings.service_measure == "hours" else "demand"
    return f"{percent(share)} of {measure}"


def alternative(what: str, problem: Problem, solution: Solution, currency: str) -> str:
    text = f"{what} costs {money(solution.cost_per_year, currency)} a year"
    if solution.feasible and solution.service_rate == 1:
        return f"{text}."
    served = _served(problem, solution.service_rate)
    if (source := problem.settings.shortage_covered_by) != "unserved":
        served += f" without the {source}"
    if solution.feasible:
        return f"{text}, and serves {served}."
    return f"{text}, but serves {served}, which is below sizing.service_rate."


def summary(
    problem: Problem, best: Solution, limits: list[str], payback_years: float | None, currency: str
) -> str:
    added, cost = additions(problem, best.design), money(best.cost_per_year, currency)
    nothing, builds = problem.appraise({}), any(best.design.values())
    against = alternative(" Building nothing", problem, nothing, currency) if builds else ""
    if not best.feasible:
        return (
            f"No design serves {_served(problem, problem.settings.required_service_rate)}, because "
            f"of {listed(limits)}: the most within reach is {percent(best.service_rate)}, with "
            f"{added} added, at {cost} a year.{against}"
        )
    per_kwh = f"{best.cost_per_year / problem.mean(problem.load_kwh):,.3f} per kWh"
    outcome = f"{_served(problem, best.service_rate)} at {cost} a year, or {per_kwh}"
    installed = any(offer.installed for offer in problem.offers.values())
    if builds:
        pays = payback_years is not None and best.cost_per_year < nothing.cost_per_year
        payback = f"; it pays back in {payback_years:.1f} years" if pays else ""
        return f"{'Add' if installed else 'Build'} {added} to serve {outcome}{payback}.{against}"
    if installed:
        beside = " with the grid," if problem.grid else ""
        return f"Add nothing:{beside} what is installed serves {outcome}."
    if problem.grid:
        return f"Build nothing: the grid alone is cheapest, and serves {outcome}."
    what = {
        "unserved": "bearing the whole shortage",
        "generator": "running the generator for everything",
        "grid": "buying everything from the grid",
    }[problem.settings.shortage_covered_by]
    return f"Build nothing: {what} is cheapest, at {cost} a year."
