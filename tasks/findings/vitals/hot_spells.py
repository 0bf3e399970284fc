"""Spells in which a temperature stands above its normal, followed from night to night.

A model does not learn from a spell, so a fault cannot become the new normal by lasting. But a mild
one that went away by itself is what that temperature does, and is learned like any other days.
"""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
from pydantic import BaseModel

from tasks.arrays import BoolArray
from tasks.findings.vitals import normal_heat
from tasks.findings.vitals.days import Days
from tasks.findings.vitals.heat_days import HeatDays
from tasks.findings.vitals.normal_heat import (
    JUDGED_DAYS,
    LEARNED_DAYS,
    LEAST_LEARNED_DAYS,
    UNLEARNED_DAYS,
    Verdict,
)
from tasks.findings.vitals.robust import onset

Work = Mapping[tuple[int, int], Sequence[date]]
"""The days on which the part of an asset's signal was replaced or repaired."""

CLOSING_STRENGTH = 0.7
_LEEWAY_AFTER_WORK = 2.0
"""A new part may run warmer than the old. Until its normal is known, it takes twice the rise."""
_RUN_UP_DAYS = 14
"""So long before a spell, the rise may have begun."""
_CATCH_UP_DAYS, _CATCH_UP_STEP_DAYS = 360, 40
_FORGOTTEN_AFTER_DAYS = 640
"""By then too little of the healthy past is left to compare with."""


class Spell(BaseModel):
    asset: str
    signal: str
    since: date
    until: date | None = None
    clear: bool = False
    """It has at some time been further above its normal than healthy days go."""


class Spells(BaseModel):
    """Each temperature's are in order of time."""

    through: date | None = None
    """The last day on which any temperature could be judged."""
    spells: list[Spell] = []

    @property
    def standing(self) -> list[Spell]:
        return [spell for spell in self.spells if spell.until is None]


def twin_groups(signals: Sequence[str]) -> list[list[int]]:
    """Names that differ only in their digits."""
    groups = defaultdict(list)
    for index, signal in enumerate(signals):
        groups[re.sub(r"_?\d+", "", signal)].append(index)
    return [group for group in groups.values() if len(group) > 1]


def _learned_days(days: Days, today: int, spells: Sequence[Spell]) -> BoolArray:
    """Of one temperature: the year before its standing spell, less the clear earlier spells."""
    learned, end = np.ones(today + 1, dtype=bool), today + 1 - UNLEARNED_DAYS
    for spell in spells:
        start = max(days.index(spell.since) - _RUN_UP_DAYS, 0)
        if spell.until is None:
            end = min(end, start)
        elif spell.clear:
            learned[start : max(days.index(spell.until) + 1, 0)] = False
    index = np.arange(today + 1)
    return learned & (index < end) & (index >= end - LEARNED_DAYS)


def _normal_days(
    heat: HeatDays, today: int, spells: Mapping[tuple[int, int], Sequence[Spell]]
) -> BoolArray:
    """Twins share their cooling, so one's spell may leave the others too warm or too cool."""
    learned = np.tile(_learned_days(heat.days, today, ()), (*heat.measured_c.shape[:2], 1))
    with_twins = {signal: group for group in twin_groups(heat.signals) for signal in group}
    for row, signal in spells:
        group = with_twins.get(signal, [signal])
        shared = [spell for twin in group for spell in spells.get((row, twin), ())]
        learned[row, group] = _learned_days(heat.days, today, shared)
    return learned


def judge_day(
    heat: HeatDays, earlier: Sequence[Spell], work: Work, today: int, least_k: float
) -> tuple[Verdict, list[Spell]]:
    """Train on the past of `today`, and open and close spells. The verdict's days end with it."""
    days, shape = heat.days, heat.measured_c.shape[:2]
    worked = {
        at: max(past)
        for at, dates in work.items()
        if (past := [index for index in map(days.index, dates) if 0 <= index <= today])
    }
    spells: dict[tuple[int, int], list[Spell]] = defaultdict(list)
    for spell in earlier:
        recent = today - days.index(spell.since) < _FORGOTTEN_AFTER_DAYS
        if recent and spell.asset in heat.assets and spell.signal in heat.signals:
            at = heat.assets.index(spell.asset), heat.signals.index(spell.signal)
            spells[at].append(spell)
    learned, leeway = _normal_days(heat, today, spells), np.ones(shape)
    for at, day in worked.items():
        known = np.isfinite(heat.measured_c[at][day + 1 : today + 1])
        if (known & learned[at][day + 1 :]).sum() >= LEAST_LEARNED_DAYS:
            learned[at][: day + 1] = False
        elif known.sum() >= JUDGED_DAYS:
            leeway[at] = _LEEWAY_AFTER_WORK
        elif not any(spell.until is None for spell in spells.get(at, ())):
            leeway[at] = np.nan  # Work ends no spell; only the readings after it can.
    seen = slice(int(learned.any((0, 1)).argmax()), today + 1)
    measured_c = heat.measured_c[..., seen]
    verdict = normal_heat.judge(
        measured_c,
        heat.drivers[:, seen],
        heat.hours[:, seen],
        learned[..., seen],
        twin_groups(heat.signals),
        least_k * leeway,
    )
    for at, own in spells.items():
        if own[-1].until is None and verdict.strength[at] < CLOSING_STRENGTH:
            own[-1] = own[-1].model_copy(update={"until": days.date(today)})
    for row, signal in np.argwhere(verdict.strength >= 1).tolist():
        at = row, signal
        own, earliest = spells[at], worked.get(at, 0)
        if own and own[-1].until is None:
            continue
        start = seen.start + onset(measured_c[at] - verdict.expected_c[at], verdict.rise_k[at])
        spell = Spell(
            asset=heat.assets[row],
            signal=heat.signals[signal],
            since=days.date(max(start, earliest)),
        )
        # One that comes back so soon, with no work between, never went away.
        ended = own[-1].until if own else None
        if ended and max(today - UNLEARNED_DAYS, earliest) < days.index(ended):
            spell = own.pop().model_copy(update={"until": None})
        own.append(spell)
    for at, own in spells.items():
        if own[-1].until is None and verdict.rise_k[at] >= verdict.clear_k[at]:
            own[-1] = own[-1].model_copy(update={"clear": True})
    return verdict, [spell for at in sorted(spells) for spell in spells[at]]


def follow(heat: HeatDays, kept: Spells, work: Work, least_k: float) -> tuple[Verdict, Spells]:
    """Tonight's verdict, over all days. Nights that were not run are made up in long steps."""
    last, spells = heat.days.count - 1, kept.spells
    through = kept.through or heat.days.date(last) - timedelta(_CATCH_UP_DAYS)
    earliest = max(heat.days.index(through), last - _CATCH_UP_DAYS, UNLEARNED_DAYS)
    for day in reversed(range(last - _CATCH_UP_STEP_DAYS, earliest, -_CATCH_UP_STEP_DAYS)):
        _, spells = judge_day(heat, spells, work, day, least_k)
    verdict, spells = judge_day(heat, spells, work, last, least_k)
    unseen = ((0, 0), (0, 0), (heat.days.count - verdict.expected_c.shape[-1], 0))
    verdict = replace(
        verdict, expected_c=np.pad(verdict.expected_c, unseen, constant_values=np.nan)
    )
    judged = np.isfinite(verdict.strength).any()
    return verdict, Spells(through=heat.days.date(last) if judged else kept.through, spells=spells)
