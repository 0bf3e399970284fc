"""The tuned simulator: many policies under the same weather and luck."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.special import betaincinv

from tasks.arrays import BoolArray, FloatArray, IntArray, map_threads
from tasks.compiled import njit
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation import unit_life as column
from tasks.maintenance.policies.health_state.simulation.ledger import PvLedger
from tasks.maintenance.policies.health_state.simulation.model import (
    ELEMENTS,
    SOILING,
    TRANSFORMER,
    Policy,
    PvPlant,
    Records,
    Work,
    table,
)
from tasks.maintenance.policies.health_state.simulation.unit_life import Outages, inner, live
from tasks.maintenance.policies.health_state.simulation.weather import KWH_PER_KW, RAIN_CHANCE, WIND
from tasks.maintenance.policies.life_cycle.streams import KeyArray, substream, uniform
from tasks.plant.calendar import YEAR_DAYS

_QUANTILES = 2048
_WEATHER_STREAM = SOILING + 1
ALL_ELEMENTS = range(len(ELEMENTS))


@cache
def restored_wears(work: Work) -> FloatArray:
    """Equally likely wears after a restoration."""
    if work.restoration_beta == 0:
        return np.zeros(1)
    chances = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    return -np.log(betaincinv(work.restoration_alpha, work.restoration_beta, chances))


def simulate(
    plant: PvPlant,
    policies: Sequence[Policy],
    keys: KeyArray,
    threads: int = 1,
    elements: Iterable[int] = ALL_ELEMENTS,
) -> PvLedger:
    """Run each policy once per key. The runs are shared in order among the draws of the laws.

    Elements that are not listed never fail. Soiling is always simulated.
    """
    ledger = PvLedger.blank(plant, len(policies), len(keys))
    rules, wears = table(policies), restored_wears(plant.work)
    active = np.isin(ALL_ELEMENTS, list(elements))
    draws = np.arange(len(keys)) * len(plant.elements) // len(keys)
    ageing = np.ascontiguousarray(-np.log(plant.ageing))

    def some(runs: IntArray) -> None:
        _runs(plant, rules, active, wears, ageing, runs, keys, draws, ledger.accounts, ledger.years)

    batches = min(len(keys), 8 * threads if threads > 1 else 1)
    map_threads(some, np.array_split(np.arange(len(keys)), batches), threads)
    return ledger


@njit(cache=True, nogil=True)
def _runs(
    plant: PvPlant,
    rules: Records,
    active: BoolArray,
    wears: FloatArray,
    ageing: FloatArray,
    runs: IntArray,
    keys: KeyArray,
    draws: IntArray,
    accounts: FloatArray,
    years: FloatArray,
) -> None:
    days = len(plant.discount)
    courses = np.zeros((len(active), days + 1, 3))
    daily = np.ones((days + 1, 4))
    touched = np.zeros((2, days + 2), dtype=np.int64)
    places = np.zeros(days, dtype=np.int64)
    for day in range(days):
        daily[day + 1, column.DISCOUNT] = plant.discount[day]
        for kind in range(len(active)):
            courses[kind, day + 1, column.AGEING_WEAR] = ageing[kind, day]
    weather = plant.weather.reshape(plant.weather.size)

    for run in runs:
        key, elements = keys[run], plant.elements[draws[run]]
        _draw_years(plant, substream(key, _WEATHER_STREAM), places)
        for kind in range(len(active)):
            if active[kind]:
                _sum_stress(weather, places, elements[kind].stress, courses[kind])
        soiled_under = 0
        for policy in range(len(rules)):
            books, yearly, rule = accounts[policy, run], years[policy, run], rules[policy, SOILING]
            before = rules[soiled_under, SOILING]
            if (
                policy > 0
                and rule.restore_below == before.restore_below
                and rule.restore_every_days == before.restore_every_days
            ):
                for place in range(account.ACCOUNTS):
                    books[SOILING, place] = accounts[soiled_under, run, SOILING, place]
                for year in range(len(yearly)):
                    for place in (account.CLEAN_KWH, account.SOILED_KWH):
                        yearly[year, place] = years[soiled_under, run, year, place]
            else:
                soiling, soiled_under = plant.soiling[draws[run]], policy
                rain_key = substream(key, SOILING)
                _soil(
                    plant, soiling, rule, weather, places, rain_key, daily, books[SOILING], yearly
                )
            for year in range(len(yearly)):
                yearly[year, account.DELIVERED_KWH] = yearly[year, account.SOILED_KWH]
            _units(
                plant,
                elements,
                rules[policy],
                active,
                wears,
                courses,
                daily,
                touched,
                key,
                books,
                yearly,
            )


@inner
def _draw_years(plant: PvPlant, key: np.uint64, places: IntArray) -> None:
    """Where each day of the run finds its first weather row in the flattened years."""
    count, rows, _ = plant.weather.shape
    for year, first in enumerate(range(-plant.first_day_of_year, len(places), YEAR_DAYS)):
        start = int(uniform(key, year) * count) * rows * YEAR_DAYS
        for day in range(max(first, 0), min(first + YEAR_DAYS, len(places))):
            places[day] = start + day - first


@inner
def _sum_stress(weather: FloatArray, places: IntArray, row: int, course: FloatArray) -> None:
    total = weighted = 0.0
    for day in range(len(places)):
        stress = weather[places[day] + row * YEAR_DAYS]
        total += stress
        weighted += stress * (day + 1)
        course[day + 1, column.STRESS_SUM] = total
        course[day + 1, column.WEIGHTED_SUM] = weighted


@inner
def _soil(
    plant: PvPlant,
    soiling: Any,
    rule: Any,
    weather: FloatArray,
    places: IntArray,
    key: np.uint64,
    daily: FloatArray,
    accounts: FloatArray,
    years: FloatArray,
) -> None:
    """Dirt settles on the whole plant alike, so one series serves every block."""
    rated_kw, degradation, discount = _sum(plant.block_kw), plant.degradation, plant.discount
    loss_per_day, lowest_ratio = soiling.loss_per_day, soiling.lowest_ratio
    clean_below, every_days = rule.restore_below, rule.restore_every_days
    ratio, since_cleaned = soiling.ratio, soiling.days_since_cleaned
    for year in range(len(years)):
        clean_sum = soiled_sum = discounted_loss = 0.0
        for day in range(year * YEAR_DAYS, min((year + 1) * YEAR_DAYS, len(places))):
            place = places[day]
            ratio = max(
                ratio * (1 - loss_per_day * weather[place + WIND * YEAR_DAYS]), lowest_ratio
            )
            clean = weather[place + KWH_PER_KW * YEAR_DAYS] * degradation[day]
            daily[day + 1, column.SOILED_KWH_PER_KW] = clean * ratio
            clean_sum += clean
            soiled_sum += clean * ratio
            discounted_loss += clean * (1 - ratio) * discount[day]
            since_cleaned += 1
            rain_chance = weather[place + RAIN_CHANCE * YEAR_DAYS]
            if rain_chance > 0 and uniform(key, day) < rain_chance:
                ratio = 1.0
            dirty = ratio < clean_below and since_cleaned >= plant.work.minimum_spacing_days
            if dirty or since_cleaned >= every_days:
                ratio, since_cleaned = 1.0, 0
                accounts[account.RESTORATIONS] += 1
                accounts[account.PREVENTIVE_COST] += soiling.cleaning_cost * discount[day]
        years[year, account.CLEAN_KWH] = clean_sum * rated_kw
        years[year, account.SOILED_KWH] = soiled_sum * rated_kw
        accounts[account.LOST_KWH] += (clean_sum - soiled_sum) * rated_kw
        accounts[account.DISCOUNTED_LOST_KWH] += discounted_loss * rated_kw


@inner
def _units(
    plant: PvPlant,
    elements: Records,
    rules: Records,
    active: BoolArray,
    wears: FloatArray,
    courses: FloatArray,
    daily: FloatArray,
    touched: IntArray,
    key: np.uint64,
    accounts: FloatArray,
    years: FloatArray,
) -> None:
    """Each transformer, then the blocks that it carries."""
    for transformer in range(len(plant.first_block) - 1):
        first, last = plant.first_block[transformer], plant.first_block[transformer + 1]
        for block in range(first - 1, last):
            if block < first:
                place, kinds = transformer, range(TRANSFORMER, TRANSFORMER + 1)
                rated_kw = _sum(plant.block_kw[first:last])
                outages = Outages(daily, touched[0], years, column.TRANSFORMER_SHARE, rated_kw)
            else:
                place, kinds, rated_kw = block, range(TRANSFORMER), plant.block_kw[block]
                outages = Outages(daily, touched[1], years, column.BLOCK_SHARE, rated_kw)
            for kind in kinds:
                if active[kind]:
                    live(
                        elements[kind],
                        plant.units[kind, place],
                        rules[kind],
                        plant.work,
                        plant.modes[kind, : plant.mode_counts[kind]],
                        wears,
                        courses[kind],
                        outages,
                        substream(substream(key, kind), place),
                        accounts[kind],
                    )
            _reset(daily, touched[1], column.BLOCK_SHARE)
        _reset(daily, touched[0], column.TRANSFORMER_SHARE)


@inner
def _reset(daily: FloatArray, touched: IntArray, share: int) -> None:
    for place in range(1, touched[0] + 1):
        daily[touched[place], share] = 1.0
    touched[0] = 0


@inner
def _sum(values: FloatArray) -> float:
    total = 0.0
    for value in values:
        total += value
    return total
