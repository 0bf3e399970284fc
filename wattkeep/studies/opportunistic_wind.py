"""Izquierdo et al.'s four scenarios, optimised and compared in one simulated world.

Failures always follow the operating context. The scenarios differ in whether the policy sees it,
and in how many years it is optimised for. Thresholds on a plain Weibull reliability are thresholds
on age, whatever its parameters, so the age-only scenarios search ages.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes

from dashboards.drawing import chart, short_numbers
from dashboards.plots import BLUE, GREEN, GREY, ORANGE
from schemas.base import Estimate
from schemas.study import Study, StudyRow
from tasks.arrays import FloatArray
from tasks.maintenance.policies.life_cycle.comparison import estimate
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from tasks.maintenance.policies.opportunistic.ledger import LOST_MWH, total_cost
from tasks.maintenance.policies.opportunistic.model import WindPolicy, run_to_failure
from tasks.maintenance.policies.opportunistic.search import (
    Trial,
    find_front,
    non_dominated,
    objectives,
    polish,
    thinned,
)
from tasks.maintenance.policies.opportunistic.space import Space, find_axes
from wattkeep.studies import wind_farm_case as case

_SEED = 0
_SHORT, _LONG = 7, case.LIFE_YEARS
_FRONT_POINTS = 10


@dataclass(frozen=True)
class Size:
    searches: int = 6
    """Each scenario is searched this often, so that intervals include the search's own luck."""
    population: int = 40
    generations: int = 50
    polish_steps: tuple[float, ...] = (0.1, 0.1, 0.05, 0.05, 0.025)
    search_worlds: int = 6
    selection_worlds: int = 16
    report_worlds: int = 100
    turbines: int = case.TURBINES


@dataclass(frozen=True)
class Scenario:
    label: str
    by_age: bool
    years: int
    colour: str


SCENARIOS = {
    "A": Scenario("age only, 7 years", True, _SHORT, GREY),
    "B": Scenario("age only, 20 years", True, _LONG, ORANGE),
    "C": Scenario("context, 7 years", False, _SHORT, GREEN),
    "D": Scenario("context, 20 years", False, _LONG, BLUE),
}

# The claim, the scenario that should win, the one that should lose, and the years that they run.
_FINDINGS = (
    ("Context beats age only over 7 years", "C", "A", _SHORT),
    ("Context beats age only when 7-year policies run for 20", "C", "A", _LONG),
    ("Context beats age only over 20 years", "D", "B", _LONG),
    ("With age only, a 20-year policy beats a 7-year one", "B", "A", _LONG),
    ("With context, a 20-year policy beats a 7-year one", "D", "C", _LONG),
    ("A 20-year age-only policy beats a 7-year one with context", "B", "C", _LONG),
)


@dataclass(frozen=True)
class Optimum:
    """From each search its cheapest policy and its least lossy one; from all, one front."""

    cheapest: list[WindPolicy]
    least_lossy: list[WindPolicy]
    front: list[WindPolicy]


def run(threads: int, progress: Callable[[str], None]) -> Study:
    return study(threads, progress, Size())


def study(threads: int, progress: Callable[[str], None], size: Size) -> Study:
    optima = {}
    for name, scenario in SCENARIOS.items():
        progress(f"Scenario {name} ({scenario.label}): {size.searches} searches")
        optima[name] = _optimise(scenario, size, threads)
    progress("Running the policies on weather and failures that no search has seen")
    rows, figures, cost, lost = [], {}, {}, {}
    for years in (_SHORT, _LONG):
        trial = _trial(Purpose.REPORT, size.report_worlds, years, size, threads)
        fronts = {}
        for name in (n for n, scenario in SCENARIOS.items() if scenario.years <= years):
            # By search and world.
            cheapest = trial.tallies(optima[name].cheapest)[:, :, 0]
            cost[name, years] = total_cost(cheapest)
            lost[name, years] = trial.tallies(optima[name].least_lossy)[:, :, 0, LOST_MWH]
            fronts[name] = objectives(trial.tallies(optima[name].front))
            rows += _outcome_rows(f"{name} ({SCENARIOS[name].label})", years, cheapest)
        idle = trial.tallies([run_to_failure(len(case.MODES))])[:, :, 0]
        rows += _outcome_rows("Run to failure", years, idle)
        figures[f"fronts_{years}_years.svg"] = _draw_fronts(fronts, years)
    findings = [
        _finding(claim, cost[loser, years], cost[winner, years], f"In cost, {winner} on {loser}")
        for claim, winner, loser, years in _FINDINGS
    ]
    claim = "Context reaches lower lost energy over 20 years"
    findings.append(_finding(claim, lost["B", _LONG], lost["D", _LONG], "In least loss, D on B"))
    return Study(
        title=(
            f"Opportunistic maintenance of {size.turbines} turbines (Izquierdo et al.), with "
            "simulated wind and assumed context effects, prices and repair times"
        ),
        rows=findings + rows,
        figures=figures,
    )


def _trial(
    purpose: Purpose, worlds: int, years: int, size: Size, threads: int, n: int = 0
) -> Trial:
    """One run in each world. The nth trial of a purpose has weather and luck of its own."""
    first = n * worlds
    farms = [case.farm([_SEED, purpose, first + w], years, size.turbines) for w in range(worlds)]
    return Trial(farms, run_keys(_SEED, purpose, worlds, first), threads)


def _optimise(scenario: Scenario, size: Size, threads: int) -> Optimum:
    laws = {index: mode.simulated().law for index, mode in enumerate(case.MODES)}
    typical = case.farm([_SEED, Purpose.CALIBRATION], turbines=size.turbines)
    # As published: any mode may get work up to the last day, with thresholds in the printed order.
    axes = find_axes(typical, laws, list(laws), wind_down=False)
    space = Space(len(laws), axes, by_age=scenario.by_age, published_order=True)
    selection = _trial(Purpose.SELECTION, size.selection_worlds, scenario.years, size, threads)
    cheapest, least_lossy, policies, points = [], [], [], []
    for n in range(size.searches):
        trial = _trial(Purpose.SEARCH, size.search_worlds, scenario.years, size, threads, n)
        genes = find_front(space, trial, space.seeds(), size.population, size.generations, n)
        # The findings turn on a per cent or two, so the cheap end of the front is refined.
        cheap_end = polish(space, trial, genes[0], size.polish_steps)
        found = [space.policy(row) for row in (cheap_end, *thinned(genes, 2 * _FRONT_POINTS))]
        points.append(objectives(selection.tallies(found)))
        cheapest.append(found[points[-1][:, 0].argmin()])
        least_lossy.append(found[points[-1][:, 1].argmin()])
        policies += found
    front = thinned(non_dominated(np.vstack(points)), _FRONT_POINTS)
    return Optimum(cheapest, least_lossy, [policies[index] for index in front])


def mean_with_interval(samples: FloatArray) -> Estimate:
    """Of samples by search and world, each of which adds its own error to the mean."""
    by_search, by_world = estimate(samples.mean(axis=1)), estimate(samples.mean(axis=0))
    value = by_search.value
    margin = math.hypot(by_search.high - value, by_world.high - value)
    return Estimate(value=value, low=value - margin, high=value + margin)


def _finding(claim: str, loser: FloatArray, winner: FloatArray, measure: str) -> StudyRow:
    gain = mean_with_interval(100 * (loser - winner) / loser.mean())
    verdict = "holds" if gain.low > 0 else "reversed" if gain.high < 0 else "not shown"
    return StudyRow(
        quantity=claim,
        published="holds",
        computed=verdict,
        note=f"{measure} gains {gain.value:.2f}% (90% interval {gain.low:.2f} to {gain.high:.2f}).",
    )


def _outcome_rows(label: str, years: int, tallies: FloatArray) -> list[StudyRow]:
    amounts = {
        ("cost", "M EUR"): mean_with_interval(total_cost(tallies) / 1e6),
        ("lost energy", "GWh"): mean_with_interval(tallies[..., LOST_MWH] / 1e3),
    }
    return [
        StudyRow(
            quantity=f"{label}: {name} over {years} years",
            published=None,
            computed=round(amount.value, 2),
            unit=unit,
            note=f"90% interval {amount.low:.2f} to {amount.high:.2f}; the paper only plots it.",
        )
        for (name, unit), amount in amounts.items()
    ]


def _draw_fronts(fronts: dict[str, FloatArray], years: int) -> str:
    def draw(axes: Axes) -> None:
        for name, points in fronts.items():
            scenario, (cost, lost_mwh) = SCENARIOS[name], points.T
            # Policies that run beyond their own horizon form no front, so they are not joined.
            own = scenario.years == years
            label = f"{name}: {'age' if scenario.by_age else 'context'}"
            marker = "o" if own else "x"
            axes.plot(lost_mwh, cost, marker, color=scenario.colour, markersize=3, label=label)
            if own:
                front = non_dominated(points)
                axes.plot(lost_mwh[front], cost[front], color=scenario.colour)
        short_numbers(axes.xaxis)

    title = f"Simulated cost against lost energy over {years} years"
    x_label = f"Lost energy over {years} simulated years, MWh"
    svg = str(chart(title, "Discounted cost, EUR", draw, x_label).svg)
    # A file of its own needs the namespaces that a page supplies.
    namespaces = 'xmlns="http://www.w3.org/2000/svg" xmlns:xlink="http://www.w3.org/1999/xlink"'
    return svg.replace("<svg", f"<svg {namespaces}", 1)
