"""One unit's life, skipping from event to event.

Wear after n days is Σ α·stress·k, with k counted from an origin. With running sums of the stress
and of stress × day, it is read for any day in constant time. It only rises between events, so the
day of the next planned job is found by bisection, and failures by thinning: candidates are drawn
at the odds of a stretch's last day, and each is kept in proportion to its own day's chance.

Days are counted from 1 here, and 0 is the start.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.compiled import njit
from tasks.maintenance.policies.health_state.simulation import ledger as account
from tasks.maintenance.policies.health_state.simulation.model import MIDPOINT, STEEPNESS, Work
from tasks.maintenance.policies.life_cycle.streams import exponential, substream, uniform
from tasks.plant.calendar import YEAR_DAYS

# For functions that only compiled code calls: without wrappers they compile a third sooner.
inner = njit(nogil=True, error_model="numpy", no_cpython_wrapper=True)
_inlined = njit(nogil=True, error_model="numpy", no_cpython_wrapper=True, forceinline=True)

# The published odds at the top of each band of wear: a bound that costs no exponentials.
_BANDS_PER_WEAR = 512
_BAND_TOPS = np.append(np.arange(1, 2 * _BANDS_PER_WEAR) / _BANDS_PER_WEAR, np.inf)
_BAND_ODDS = np.exp(STEEPNESS * (MIDPOINT - np.exp(-_BAND_TOPS)))

# Columns of a course.
STRESS_SUM, WEIGHTED_SUM, AGEING_WEAR = range(3)
# Columns of the daily values. The last two hold what the present transformer and block pass on.
SOILED_KWH_PER_KW, DISCOUNT, TRANSFORMER_SHARE, BLOCK_SHARE = range(4)


class Curve(NamedTuple):
    """Wear on any day until the unit's next event."""

    rate: float
    origin: float
    offset: float


class Luck(NamedTuple):
    """A unit's random stream since its last restoration or failure."""

    key: np.uint64
    draws: int
    endurance: float
    """The odds that can add up before the next candidate failure."""
    reach_days: int
    """A stretch that was lately short enough for a tight bound."""


_ENDURANCE_DRAW, _QUALITY_DRAW = range(2)


class Outages(NamedTuple):
    """Where a unit's outages are booked."""

    daily: FloatArray
    touched: IntArray
    """The days whose share is below 1, after their count. Only these need resetting."""
    years: FloatArray
    column: int
    rated_kw: float


@_inlined
def _own_wear(course: FloatArray, curve: Curve, day: int) -> float:
    sums = course[day, WEIGHTED_SUM] - curve.origin * course[day, STRESS_SUM]
    return curve.offset + curve.rate * sums


@_inlined
def _wear(course: FloatArray, curve: Curve, day: int) -> float:
    return max(_own_wear(course, curve, day) + course[day, AGEING_WEAR], 0.0)


@_inlined
def _curve_from(course: FloatArray, rate: float, day: int, wear: float, age_days: float) -> Curve:
    origin = day - age_days
    return Curve(rate, origin, wear - _own_wear(course, Curve(rate, origin, 0.0), day))


@_inlined
def _first_beyond(course: FloatArray, curve: Curve, level: float, first: int, last: int) -> int:
    """The first day from `first` on which wear exceeds `level`, or `last` if none before it."""
    if first >= last or _wear(course, curve, last) <= level:
        return last
    start_wear = _wear(course, curve, first)
    if start_wear > level:
        return first
    # Wear is nearly linear in age squared, which lands close; doubling steps then bracket it.
    start_square = (first - curve.origin) ** 2
    slope, day = curve.rate / 2 + 1e-300, first
    for _ in range(2):
        age_days = math.sqrt(start_square + (level - start_wear) / slope)
        day = int(max(min(curve.origin + age_days + 1, last), first + 1))
        rise = max(_wear(course, curve, day) - start_wear, 1e-100)
        slope = rise / ((day - curve.origin) ** 2 - start_square)
    step = 1
    while last - first > 1:
        if _wear(course, curve, day) > level:
            last, day = day, day - step
        else:
            first, day = day, day + step
        step *= 2
        if not first < day < last:
            day = (first + last) // 2
    return last


@_inlined
def _odds(element: Any, exposure: float, wear: float) -> float:
    if element.published_curve:
        return exposure * math.exp(STEEPNESS * (MIDPOINT - math.exp(-wear)))
    return exposure * element.odds_scale * wear**element.odds_exponent


@_inlined
def _odds_bound(element: Any, exposure: float, wear: float) -> float:
    if element.published_curve:
        return exposure * _BAND_ODDS[int(min(wear * _BANDS_PER_WEAR, len(_BAND_ODDS) - 1))]
    return _odds(element, exposure, wear)


@_inlined
def _new_luck(unit_key: np.uint64, spell: int, reach_days: int) -> Luck:
    key = substream(unit_key, spell)
    return Luck(key, _QUALITY_DRAW + 1, exponential(key, _ENDURANCE_DRAW), reach_days)


@_inlined
def _pick(values: FloatArray, key: np.uint64, draw: int) -> float:
    return values[int(uniform(key, draw) * len(values))]


@_inlined
def _until_failure(
    element: Any, exposure: float, course: FloatArray, curve: Curve, now: int, stop: int, luck: Luck
) -> tuple[bool, int, Luck]:
    """Whether the unit fails by `stop`, and the day that it gets to."""
    key, draws, endurance, reach = luck
    failed = False
    while now < stop and not failed:
        span = min(stop - now, reach)
        bound = _odds_bound(element, exposure, _wear(course, curve, now + span))
        while bound * span > 1 and span > 1:
            span = reach = span // 2
            bound = _odds_bound(element, exposure, _wear(course, curve, now + span))
        if endurance >= bound * span:
            endurance -= bound * span
            now, reach = now + span, min(2 * reach, len(course))
            continue
        now += min(int(endurance / bound) + 1, span)
        odds = _odds(element, exposure, _wear(course, curve, now))
        failed = uniform(key, draws) * -math.expm1(-bound) * (1 + odds) < odds
        endurance = exponential(key, draws + 1)
        draws += 2
    return failed, now, Luck(key, draws, endurance, reach)


@_inlined
def _failure_mode(modes: FloatArray, luck: Luck) -> tuple[float, float]:
    """Its hours and its impact."""
    key, draws = luck.key, luck.draws
    mode = int(uniform(key, draws) * len(modes))
    hours = modes[mode, 0] + uniform(key, draws + 1) * (modes[mode, 1] - modes[mode, 0])
    return hours, modes[mode, 2] + uniform(key, draws + 2) * (modes[mode, 3] - modes[mode, 2])


@inner
def _interrupt(
    outages: Outages, first_day: int, duration_days: float, impact: float, accounts: FloatArray
) -> None:
    """Lose a share of what the other outages have left, so that no kWh is lost twice."""
    daily, touched = outages.daily, outages.touched
    for day in range(first_day, min(first_day + math.ceil(duration_days), len(daily))):
        share = impact * min(duration_days - (day - first_day), 1.0)
        left = daily[day, TRANSFORMER_SHARE] * daily[day, BLOCK_SHARE]
        lost_kwh = outages.rated_kw * daily[day, SOILED_KWH_PER_KW] * left * share
        accounts[account.LOST_KWH] += lost_kwh
        accounts[account.DISCOUNTED_LOST_KWH] += lost_kwh * daily[day, DISCOUNT]
        outages.years[(day - 1) // YEAR_DAYS, account.DELIVERED_KWH] -= lost_kwh
        if daily[day, outages.column] == 1 and 1 - share < 1:
            touched[0] += 1
            touched[touched[0]] = day
        daily[day, outages.column] *= 1 - share


@_inlined
def _level(health: float) -> float:
    return -math.log(health) if health > 0 else math.inf


@inner
def live(
    element: Any,
    unit: Any,
    rule: Any,
    work: Work,
    modes: FloatArray,
    restored_wear: FloatArray,
    course: FloatArray,
    outages: Outages,
    unit_key: np.uint64,
    accounts: FloatArray,
) -> None:
    """Take one unit through the horizon. `restored_wear` holds equally likely wears after work."""
    days, daily, rate = len(course) - 1, outages.daily, element.wear_rate
    restore_level, inspect_level = _level(rule.restore_below), _level(rule.inspect_below)
    defect_level = _level(element.maintenance_limit)
    curve = _curve_from(course, rate, 0, unit.wear, unit.age_days)
    planned_on = restored_on = -unit.days_since_restored
    inspected_on = -unit.days_since_inspected
    now = spells = 0
    # Each spell between restorations has a stream of its own, which keeps policies in step.
    luck = _new_luck(unit_key, spells, days)

    while now < days:
        stop = min(planned_on + rule.restore_every_days, inspected_on + rule.inspect_every_days)
        stop = min(max(stop, now + 1), days)
        earliest = max(now + 1, restored_on + work.minimum_spacing_days)
        stop = _first_beyond(course, curve, restore_level, earliest, stop)
        earliest = max(now + 1, inspected_on + rule.inspection_spacing_days)
        stop = _first_beyond(course, curve, inspect_level, earliest, stop)

        failed, now, luck = _until_failure(element, unit.exposure, course, curve, now, stop, luck)
        if failed:
            hours, impact = _failure_mode(modes, luck)
            duration_days = hours * element.duration_scale / 24
            _interrupt(outages, now, duration_days, impact * element.impact, accounts)
            accounts[account.FAILURES] += 1
            accounts[account.CORRECTIVE_COST] += element.corrective_cost * daily[now, DISCOUNT]
            spells += 1
            luck = _new_luck(unit_key, spells, min(4 * luck.reach_days, days))
            kept = 1 - element.failure_restoration
            fresh = _pick(restored_wear, luck.key, _QUALITY_DRAW)
            wear = kept**2 * _own_wear(course, curve, now) + (1 - kept**2) * fresh
            age_days = kept * (now - curve.origin)
            if element.halts:
                now = min(now + max(math.ceil(duration_days) - 1, 0), days)
            curve = _curve_from(course, rate, now, wear, age_days)
            continue

        # Planned restoration comes first; an inspection on the same day may then ask for one.
        rested = now - restored_on >= work.minimum_spacing_days
        restoring = now - planned_on >= rule.restore_every_days or (
            rested and _wear(course, curve, now) > restore_level
        )
        if restoring:
            planned_on = now
        while True:
            if restoring:
                spells += 1
                luck, restored_on = _new_luck(unit_key, spells, days), now
                fresh = _pick(restored_wear, luck.key, _QUALITY_DRAW)
                curve = _curve_from(course, rate, now, fresh, 0.0)
                if element.preventive_outage_days > 0:
                    _interrupt(outages, now, element.preventive_outage_days, 1.0, accounts)
                accounts[account.RESTORATIONS] += 1
                accounts[account.PREVENTIVE_COST] += element.preventive_cost * daily[now, DISCOUNT]

            wear, waited = _wear(course, curve, now), now - inspected_on
            suspect = wear > inspect_level and waited >= rule.inspection_spacing_days
            if not (suspect or waited >= rule.inspect_every_days):
                break
            inspected_on = now
            if element.inspection_outage_days > 0:
                _interrupt(outages, now, element.inspection_outage_days, 1.0, accounts)
            accounts[account.INSPECTIONS] += 1
            accounts[account.INSPECTION_COST] += element.inspection_cost * daily[now, DISCOUNT]
            finding = uniform(luck.key, luck.draws)
            luck = Luck(luck.key, luck.draws + 2, luck.endurance, luck.reach_days)
            if wear <= defect_level or finding >= work.detection_probability:
                break
            if finding < work.detection_probability * work.palliative_fraction:
                fresh = _pick(restored_wear, luck.key, luck.draws - 1)
                curve = _curve_from(course, rate, now, defect_level + fresh, now - curve.origin)
                accounts[account.PALLIATIVES] += 1
                break
            restoring = now - restored_on >= work.minimum_spacing_days
