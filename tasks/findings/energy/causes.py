"""Why each hour fell short. The log's word comes first, and then what SCADA shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.findings.energy import cold, spells
from tasks.findings.energy.logged import Cause, Marks
from tasks.findings.energy.nights import held_by_night
from tasks.findings.energy.potential import Potential
from tasks.power.days import known_median
from tasks.power.tables import coalesce, month_of, ratio

# Standing still is a stop once the asset could make this much per kW, going by:
_BY_SENSOR = 0.03
_BY_PEERS = {"pv": 0.08, "wind": 0.2}
_BY_WEATHER = 0.35
_BY_HABIT = 0.25
_LONGEST_CALM_HOURS = 96
_STORM_MARGIN_M_S = 3.0
_SHORT = 0.95
_ONE_CAP_KW_PER_KW = 0.004
_SNOW_LATITUDE_DEG = 40
_WINTER_MONTHS = {True: (11, 0, 1, 2), False: (5, 6, 7)}
"""From 0, by whether the site is in the north."""
_DARKEST_SHARE = 0.15
"""Of the usual output: less than any cloud leaves."""


@dataclass(frozen=True)
class Shortfalls:
    """By asset and hour. Energy is in kWh per kW."""

    cause: IntArray
    down: FloatArray
    """The share of the hour for which it stood still and should not have."""
    possible: FloatArray
    """Over the whole hour."""
    lost: FloatArray
    """To the cause."""
    unrecorded: FloatArray
    """Possible in the part of the hour that has neither record nor cause."""


def _proven_stops(potential: Potential) -> BoolArray:
    ledger, plant, known = potential.ledger, potential.plant, potential.known
    still = (ledger.idle >= potential.covered) & (potential.covered > 0)
    by_peers = np.isfinite(potential.peers)
    beside = (known > _BY_PEERS[plant.technology]) & (ledger.idle > 0.3 * potential.covered)
    beside &= potential.level < known * (1 - ledger.idle / 2)
    if plant.solar:
        dark_day = (potential.days.peaks(potential.level) < 0.01)[:, potential.days.of_hour]
        lasting = dark_day & (coalesce(known, potential.usual) > _BY_PEERS["pv"])
        by_habit = np.isnan(known) & (potential.usual > _BY_HABIT)
    else:
        lasting = (spells.run_lengths(still) > _LONGEST_CALM_HOURS) & ~(known < _BY_PEERS["wind"])
        by_habit = np.zeros_like(still)
    alone = still & (lasting | by_habit | (known > _BY_WEATHER))
    sensed = (ledger.stopped > 0) & (known > _BY_SENSOR) & (potential.covered > 0)
    return np.where(potential.sensed, sensed, np.where(by_peers, beside, alone))


def _down(potential: Potential) -> tuple[FloatArray, IntArray]:
    """A stop runs on through the calms and nights inside it. Also the last hour of output."""
    idle, covered = potential.ledger.idle, potential.covered
    proven, producing = _proven_stops(potential), idle < covered
    last_output, next_output = spells.latest(producing), spells.soonest(producing)
    begun = spells.latest(proven) >= np.maximum(last_output, 0)
    inside = begun & (spells.soonest(proven) <= next_output) & ~producing
    return np.where(proven | inside, np.minimum(idle, covered), 0), last_output


def _together(down: BoolArray, last_output: IntArray, covered: FloatArray) -> BoolArray:
    """Nothing runs, and these stopped within an hour of each other."""
    nothing_runs = (down | (covered == 0)).all(axis=0)
    with_last = down & (last_output >= np.where(down, last_output, -1).max(axis=0) - 1)
    enough = with_last.sum(axis=0) >= np.maximum(down.sum(axis=0) / 2, 2)
    return with_last & nothing_runs & enough & (last_output >= 0)


def _held_with_others(potential: Potential, held: BoolArray) -> BoolArray:
    """A limit on most assets comes from outside. One asset alone is derating itself."""
    days, level = potential.days, potential.level
    on_day, producing = days.sums(held) > 0, days.peaks(level) > 0.05
    shared = held & (on_day.sum(axis=0) > producing.sum(axis=0) / 2)[days.of_hour]
    if potential.plant.solar or len(level) < 2:
        return shared
    # No two turbines give the very same power below their curves, unless they are told to.
    short = potential.sensed & (level > 0.04) & (level < 0.9 * potential.known - 0.02)
    same = short & (np.abs(level - known_median(level)) < _ONE_CAP_KW_PER_KW)
    return shared | same & (same.sum(axis=0) >= max(2, len(level) / 2))


def is_winter(potential: Potential) -> BoolArray:
    """By day, where the site lies far enough from the equator for snow."""
    latitude, days = potential.plant.latitude, potential.days
    months = (
        _WINTER_MONTHS[latitude > 0] if latitude and abs(latitude) >= _SNOW_LATITUDE_DEG else ()
    )
    return np.isin(month_of(potential.ledger.time[days.starts]), months)


def _snow(potential: Potential) -> BoolArray:
    ledger, days = potential.ledger, potential.days
    counted = (potential.covered > 0) & ~potential.logged & (ledger.limited == 0)
    made = days.sums(np.where(counted, potential.level, 0))
    lit = np.fmax(
        coalesce(potential.modelled, _DARKEST_SHARE * potential.usual), potential.from_peers
    )
    due = days.sums(np.where(counted, lit, 0))
    air_c = days.means(known_median(ledger.air_temperature_c))
    wintry = is_winter(potential) & (made.max(axis=0) > 0)
    air_c = coalesce(air_c, np.where(wintry, cold.WINTRY_C, np.nan))
    return cold.snowy_days(ratio(made, due), air_c)[:, days.of_hour]


def explain(potential: Potential, stops: Marks, limits: Marks, work: Marks) -> Shortfalls:
    ledger, plant, covered, level = (
        potential.ledger,
        potential.plant,
        potential.covered,
        potential.level,
    )
    possible = coalesce(potential.known, potential.usual)
    down, last_output = _down(potential)
    is_down, short = down > 0, level < _SHORT * possible
    held = (ledger.held > 0) & short
    one_limit = _held_with_others(potential, held) & ~is_down
    if plant.solar:
        by_weather = coalesce(potential.modelled, potential.usual)
        in_cold, chill = _snow(potential) & (covered > 0), Cause.SNOW
        storm = np.zeros_like(in_cold)
        possible = np.where(in_cold, np.maximum(possible, by_weather), possible)
    else:
        telling = np.where(potential.sensed, potential.known, potential.from_peers)
        one_limit |= held_by_night((is_down | held) & ~potential.logged, potential.days)
        capped = held | one_limit | potential.logged | (ledger.limited > 0)
        air_c, chill = ledger.air_temperature_c, Cause.ICING
        in_cold = cold.iced_hours(level, telling, air_c, capped)
        in_cold |= cold.iced_up_together(is_down & ~capped, air_c)
        storm = is_down & (ledger.resource > plant.curve.cut_out_m_s - _STORM_MARGIN_M_S)
    # A ticket may stay open on an asset that runs.
    logged_down = np.where(stops.share < 1, stops.share, ledger.idle + 1 - covered).clip(0, 1)
    reasons = [
        (is_down & (work.share > 0) & (stops.cause <= Cause.STANDBY), work.cause),
        ((logged_down > 0) & (logged_down >= down / 4), stops.cause),
        (ledger.limited > 0, Cause.CURTAILMENT),
        ((limits.share > 0) & short & ~(is_down & (limits.cause == Cause.DERATED)), limits.cause),
        (in_cold, chill),
        (one_limit, Cause.CURTAILMENT),
        (storm, Cause.WEATHER),
        (_together(is_down, last_output, covered), Cause.GRID),
        (is_down, Cause.FAULT),
        (held, Cause.DERATED),
    ]
    cause: NDArray[Any] = np.zeros(level.shape, np.int8)
    for where, why in reversed(reasons):
        np.copyto(cause, why, "unsafe", where)
    former = (ledger.covered > 0) & np.isnan(ledger.size)
    begun = np.logical_or.accumulate((ledger.covered > 0) & ~former, axis=1)
    before_record = ~begun & ~former
    cause[former | before_record] = Cause.NONE
    unknown = former | (covered > 0) & np.isnan(potential.known) & (cause == Cause.NONE)
    possible = np.where(before_record, 0, np.where(unknown, np.nan_to_num(level), possible))

    lost = np.where(cause > 0, np.maximum(possible * covered - ledger.power, 0), 0)
    only_logged = (logged_down > 0) & ~is_down & (cause == stops.cause)
    lost = np.where(only_logged, np.minimum(lost, possible * logged_down), lost)
    # A frozen logger's figure stays in the books as produced.
    missing = possible * (1 - covered) - np.where(covered == 0, ledger.power, 0)
    explained = (covered == 0) & (cause > 0)
    lost += np.where(explained, missing * logged_down, 0)
    unrecorded = missing * np.where(explained, 1 - logged_down, 1)
    down = np.where(cause > 0, np.maximum(down, logged_down), 0)
    return Shortfalls(cause, down, possible, lost, unrecorded)
