"""The plain day-by-day simulator, against which the tuned one is tested.

It follows the publication's equations as they stand, and shares no logic and no random numbers
with the tuned simulator.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tasks.arrays import FloatArray, map_threads
from tasks.compiled import njit
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.ledger import PvLedger
from tasks.maintenance.policies.health_state.simulation.model import (
    MIDPOINT,
    SOILING,
    STEEPNESS,
    TRANSFORMER,
    Policy,
    PvPlant,
    Records,
    Work,
    records,
)
from tasks.maintenance.policies.health_state.simulation.weather import (
    KWH_PER_KW,
    RAIN_CHANCE,
    STEADY,
    WIND,
)
from tasks.plant.calendar import YEAR_DAYS

Generator = np.random.Generator


def simulate_by_day(
    plant: PvPlant, policies: Sequence[Policy], runs: int, seed: int = 0, threads: int = 1
) -> PvLedger:
    """Run each policy under the plant's first draw of the laws."""
    ledger = PvLedger.blank(plant, len(policies), runs)
    rules = [records(policy) for policy in policies]

    def one(place: tuple[int, int]) -> None:
        chance = np.random.default_rng([seed, *place])
        _run(plant, rules[place[0]], chance, ledger.accounts[place], ledger.years[place])

    map_threads(one, [(p, run) for p in range(len(policies)) for run in range(runs)], threads)
    return ledger


@njit(cache=True, nogil=True)
def _run(
    plant: PvPlant, rules: Records, chance: Generator, accounts: FloatArray, years: FloatArray
) -> None:
    weather = _sample_weather(plant, chance)
    clean = weather[KWH_PER_KW] * plant.degradation
    soiled = clean * _soiling_ratios(plant, rules[SOILING], weather, chance, accounts[SOILING])
    _book_energy(plant, plant.block_kw.sum(), clean, soiled, accounts[SOILING])
    for day in range(len(clean)):
        years[day // YEAR_DAYS, account.CLEAN_KWH] += clean[day] * plant.block_kw.sum()
        years[day // YEAR_DAYS, account.SOILED_KWH] += soiled[day] * plant.block_kw.sum()

    # Each element passes on a share of what reaches it, so no kWh is lost twice.
    for transformer in range(len(plant.first_block) - 1):
        first, last = plant.first_block[transformer], plant.first_block[transformer + 1]
        carried = soiled * _live(plant, TRANSFORMER, transformer, rules, weather, chance, accounts)
        _book_energy(
            plant, plant.block_kw[first:last].sum(), soiled, carried, accounts[TRANSFORMER]
        )
        for block in range(first, last):
            energy = carried
            for element in range(TRANSFORMER):
                passed = energy * _live(plant, element, block, rules, weather, chance, accounts)
                _book_energy(plant, plant.block_kw[block], energy, passed, accounts[element])
                energy = passed
            for day in range(len(energy)):
                years[day // YEAR_DAYS, account.DELIVERED_KWH] += (
                    energy[day] * plant.block_kw[block]
                )


@njit(cache=True, nogil=True)
def _sample_weather(plant: PvPlant, chance: Generator) -> FloatArray:
    weather = np.empty((plant.weather.shape[1], len(plant.discount)))
    year = 0
    for day in range(len(plant.discount)):
        day_of_year = (plant.first_day_of_year + day) % YEAR_DAYS
        if day == 0 or day_of_year == 0:
            year = int(chance.random() * len(plant.weather))
        for row in range(len(weather)):
            weather[row, day] = plant.weather[year, row, day_of_year]
    return weather


@njit(cache=True, nogil=True)
def _book_energy(
    plant: PvPlant, rated_kw: float, before: FloatArray, after: FloatArray, accounts: FloatArray
) -> None:
    lost = discounted = 0.0
    discount = plant.discount
    for day in range(len(before)):
        lost += before[day] - after[day]
        discounted += (before[day] - after[day]) * discount[day]
    accounts[account.LOST_KWH] += lost * rated_kw
    accounts[account.DISCOUNTED_LOST_KWH] += discounted * rated_kw


@njit(cache=True, nogil=True)
def _soiling_ratios(
    plant: PvPlant, rule: Any, weather: FloatArray, chance: Generator, accounts: FloatArray
) -> FloatArray:
    """Equations 9 and 10, with rain."""
    soiling = plant.soiling[0]
    ratios = np.empty(len(plant.discount))
    ratio, since_cleaned = soiling.ratio, soiling.days_since_cleaned
    for day in range(len(ratios)):
        ratio = max(ratio * (1 - soiling.loss_per_day * weather[WIND, day]), soiling.lowest_ratio)
        ratios[day] = ratio
        since_cleaned += 1
        if chance.random() < weather[RAIN_CHANCE, day]:
            ratio = 1.0
        dirty = ratio < rule.restore_below and since_cleaned >= plant.work.minimum_spacing_days
        if dirty or since_cleaned >= rule.restore_every_days:
            ratio, since_cleaned = 1.0, 0
            accounts[account.RESTORATIONS] += 1
            accounts[account.PREVENTIVE_COST] += soiling.cleaning_cost * plant.discount[day]
    return ratios


@njit(cache=True, nogil=True)
def _restored(work: Work, chance: Generator) -> float:
    if work.restoration_beta == 0:
        return 1.0
    return chance.beta(work.restoration_alpha, work.restoration_beta)


@njit(cache=True, nogil=True)
def _failure_chance(element: Any, exposure: float, health: float) -> float:
    if element.published_curve:
        odds = exposure * math.exp(STEEPNESS * (MIDPOINT - health))  # Equation 28.
    else:
        odds = exposure * element.odds_scale * (-math.log(health)) ** element.odds_exponent
    return odds / (1 + odds)


@njit(cache=True, nogil=True)
def _interrupt(passing: FloatArray, first_day: int, duration_days: float, impact: float) -> None:
    """Equation 30."""
    for day in range(first_day, min(first_day + math.ceil(duration_days), len(passing))):
        passing[day] *= 1 - impact * min(duration_days - (day - first_day), 1.0)


@njit(cache=True, nogil=True)
def _live(
    plant: PvPlant,
    kind: int,
    place: int,
    rules: Records,
    weather: FloatArray,
    chance: Generator,
    all_accounts: FloatArray,
) -> FloatArray:
    """Take one unit through the horizon, and return the share of energy it passes on each day."""
    element, unit, rule = plant.elements[0, kind], plant.units[kind, place], rules[kind]
    work, discount, accounts = plant.work, plant.discount, all_accounts[kind]
    stress, ageing = weather[element.stress], plant.ageing[kind]
    passing = np.ones(len(discount))
    health, age_days = math.exp(-unit.wear), unit.age_days
    planned_on = restored_on = -1 - unit.days_since_restored
    inspected_on = -1 - unit.days_since_inspected
    repaired_on = -1

    for day in range(len(discount)):
        if day <= repaired_on:
            continue
        age_days += 1
        if element.stress == STEADY:
            health *= 1 - element.wear_rate * age_days  # Equations 24 and 25.
        else:
            health *= (1 - element.wear_rate * stress[day]) ** age_days  # Equation 1.
        health = max(health, 1e-300)

        if chance.random() < _failure_chance(element, unit.exposure, health * ageing[day]):
            ranges = plant.modes[kind, int(chance.random() * plant.mode_counts[kind])]
            duration_days = chance.uniform(ranges[0], ranges[1]) * element.duration_scale / 24
            impact = chance.uniform(ranges[2], ranges[3]) * element.impact
            _interrupt(passing, day, duration_days, impact)
            accounts[account.FAILURES] += 1
            accounts[account.CORRECTIVE_COST] += element.corrective_cost * discount[day]
            kept = 1 - element.failure_restoration
            health = health ** (kept**2) * _restored(work, chance) ** (1 - kept**2)
            age_days *= kept
            if element.halts:
                repaired_on = day + math.ceil(duration_days) - 1
            continue

        rested = day - restored_on >= work.minimum_spacing_days
        worn = health * ageing[day] < rule.restore_below
        if (worn and rested) or day - planned_on >= rule.restore_every_days:
            health, age_days, planned_on, restored_on = _restored(work, chance), 0.0, day, day
            _interrupt(passing, day, element.preventive_outage_days, 1.0)
            accounts[account.RESTORATIONS] += 1
            accounts[account.PREVENTIVE_COST] += element.preventive_cost * discount[day]

        waited = day - inspected_on
        suspect = health * ageing[day] < rule.inspect_below
        if (
            suspect and waited >= rule.inspection_spacing_days
        ) or waited >= rule.inspect_every_days:
            inspected_on = day
            _interrupt(passing, day, element.inspection_outage_days, 1.0)
            accounts[account.INSPECTIONS] += 1
            accounts[account.INSPECTION_COST] += element.inspection_cost * discount[day]
            defective = health * ageing[day] < element.maintenance_limit
            if not (defective and chance.random() < work.detection_probability):
                continue
            if chance.random() < work.palliative_fraction:
                health = element.maintenance_limit * _restored(work, chance)
                accounts[account.PALLIATIVES] += 1
            elif day - restored_on >= work.minimum_spacing_days:
                health, age_days, restored_on = _restored(work, chance), 0.0, day
                _interrupt(passing, day, element.preventive_outage_days, 1.0)
                accounts[account.RESTORATIONS] += 1
                accounts[account.PREVENTIVE_COST] += element.preventive_cost * discount[day]
    return passing
