"""Cortés Olivares's health-state maintenance of the 32 MW Diego de Almagro plant, rerun."""

import math
from collections.abc import Callable

import numpy as np

from schemas.study import Study, StudyRow
from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.search import racing
from tasks.maintenance.policies.health_state.search.calibration import adjusted, calibrate
from tasks.maintenance.policies.health_state.search.problem import PvProblem
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.ledger import Contract, PvLedger
from tasks.maintenance.policies.health_state.simulation.model import (
    ELEMENTS,
    NAMES,
    SOILING,
    Policy,
    PvPlant,
    wear_of,
)
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.life_cycle.comparison import estimate
from tasks.maintenance.policies.life_cycle.streams import Purpose, run_keys
from wattkeep.studies import diego_de_almagro_case as case

FRESH_RUNS = 1000
_CALIBRATION_RUNS = 60
_SEARCH_RUNS = 6
_SEED = 0
_DECADES = ("Years 1-10", "Years 11-20")
_BASE, _OPTIMISED, _PUBLISHED = range(3)

_STAND_IN = "The weather is a simulated clear-sky year, as the thesis does not give its own."
_NOTES = {
    (0, "energy"): _STAND_IN,
    (0, "preventive cost"): "Depends on the maintenance limit, which the thesis does not give.",
    (1, "profit"): "Higher, because the corrective cost is lower.",
    (1, "corrective cost"): (
        "Not reproduced: the printed ageing curve takes under 1% of health before year 20."
    ),
}


def calibration_factors(threads: int) -> FloatArray:
    """What Table 4's wear rates must be multiplied by to give Table 3 under best practice."""
    keys = run_keys(_SEED, Purpose.CALIBRATION, _CALIBRATION_RUNS)
    failures = 10 * case.FAILURES_PER_YEAR
    return calibrate(case.plant(), case.BEST_PRACTICE, failures, keys, threads)[0]


def run(threads: int, progress: Callable[[str], None]) -> Study:
    return study(threads, progress, FRESH_RUNS, _SEARCH_RUNS)


def study(
    threads: int, progress: Callable[[str], None], fresh_runs: int, search_runs: int
) -> Study:
    progress("Calibrating to the failure counts of Table 3")
    factors = calibration_factors(threads)
    keys = run_keys(_SEED, Purpose.REPORT, fresh_runs)
    rows = []
    for decade, label in enumerate(_DECADES):
        plant = adjusted(case.plant(decade), factors)
        progress(f"{label}: optimising the 19 variables")
        problem = PvProblem(plant, Contract(case.PRICE_PER_KWH), search_runs, _SEED, threads)
        best = racing.optimise(problem)
        progress(f"{label}: {fresh_runs:,} fresh runs of three policies")
        policies = [case.BEST_PRACTICE, best, case.PUBLISHED_POLICIES[decade]]
        ledger = simulate(plant, policies, keys, threads)
        if decade == 0:
            rows += _failure_rows(ledger, factors)
        rows += _money_rows(decade, ledger) + _policy_rows(decade, plant, best)
    return Study(title="Diego de Almagro: health-state maintenance of a 32 MW plant", rows=rows)


def _failure_rows(ledger: PvLedger, factors: FloatArray) -> list[StudyRow]:
    yearly = ledger.accounts[_BASE, :, : len(ELEMENTS), account.FAILURES].mean(axis=0) / 10
    return [
        StudyRow(
            quantity=f"Table 3 failures: {name}",
            published=case.FAILURES_PER_YEAR[element],
            computed=round(yearly[element], 1),
            unit="per year",
            note=f"On fresh runs, with {factors[element]:.3g} times Table 4's wear rate.",
        )
        for element, name in enumerate(ELEMENTS)
    ]


def _results(ledger: PvLedger) -> FloatArray:
    """By quantity, policy and run, in GWh and million USD."""
    energy_kwh = ledger.years[..., account.DELIVERED_KWH].sum(axis=-1)
    costs = (account.INSPECTION_COST, account.PREVENTIVE_COST, account.CORRECTIVE_COST)
    profit = energy_kwh * case.PRICE_PER_KWH - ledger.work_cost()
    return np.array([energy_kwh, profit, *map(ledger.total, costs)]) / 1e6


def _money_rows(decade: int, ledger: PvLedger) -> list[StudyRow]:
    label, results = _DECADES[decade], _results(ledger)
    base, optimised = case.BEST_PRACTICE_RESULTS[decade], case.OPTIMISED_RESULTS[decade]
    rows = [
        StudyRow(
            quantity=f"{label}, {name}: {quantity}",
            published=published[place],
            computed=round(results[place, policy].mean(), 1 if quantity == "energy" else 2),
            unit="GWh" if quantity == "energy" else "M USD",
            note=_NOTES.get((decade, quantity), "") if policy == _BASE else "",
        )
        for name, policy, published in (
            ("best practice", _BASE, base),
            ("Table 15 policy", _PUBLISHED, optimised),
            ("optimised", _OPTIMISED, optimised),
        )
        for place, quantity in enumerate(case.QUANTITIES)
    ]
    profit = results[case.QUANTITIES.index("profit")]
    lead = estimate(profit[_OPTIMISED] - profit[_PUBLISHED])
    dirt = ledger.accounts[:, :, SOILING]
    dirt_cost = (
        dirt[..., account.PREVENTIVE_COST] + case.PRICE_PER_KWH * dirt[..., account.LOST_KWH]
    )
    cleaning = dirt_cost[_PUBLISHED] - dirt_cost[_OPTIMISED]
    return [
        *rows,
        StudyRow(
            quantity=f"{label}, optimised: gain over best practice",
            published=round(100 * (optimised[1] / base[1] - 1), 1),
            computed=round(100 * (profit[_OPTIMISED].mean() / profit[_BASE].mean() - 1), 1),
            unit="%",
        ),
        StudyRow(
            quantity=f"{label}, optimised: lead over the Table 15 policy",
            published=None,
            computed=round(lead.value, 3),
            unit="M USD",
            note=(
                f"90% interval {lead.low:.3f} to {lead.high:.3f}, from {profit.shape[1]:,} "
                "paired runs that the search never saw. "
                f"{cleaning.mean() / 1e6:.2f} of it comes from the cleaning rule."
            ),
        ),
    ]


def _policy_rows(decade: int, plant: PvPlant, policy: Policy) -> list[StudyRow]:
    rows = []
    for element, (name, rule) in enumerate(zip(NAMES, policy, strict=True)):
        theirs, wear = case.PUBLISHED_POLICIES[decade][element], wear_of(rule.restore_below)
        if element == SOILING:
            action, days = "clean", wear / case.SOILING_PER_DAY
        else:
            action, days = "restore", math.sqrt(2 * wear / plant.elements[0, element].wear_rate)
        values = [
            (f"{action} below", theirs.restore_below, rule.restore_below or "never", "health"),
            (
                "clean every" if element == SOILING else "restore a perfect unit after",
                case.PUBLISHED_INTERVAL_DAYS[decade][element] or "never",
                round(days) if math.isfinite(days) else "never",
                "days",
            ),
        ]
        if element != SOILING:
            spacing = rule.inspection_spacing_days if rule.inspect_below else "never"
            values += [
                ("inspect below", theirs.inspect_below, rule.inspect_below or "never", "health"),
                ("then inspect every", theirs.inspection_spacing_days, spacing, "days"),
            ]
        rows += [
            StudyRow(
                quantity=f"{_DECADES[decade]}, {name}: {what}",
                published=published,
                computed=computed,
                unit=unit,
            )
            for what, published, computed, unit in values
        ]
    return rows
