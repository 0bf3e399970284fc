"""One failure mode's history as spells of age at risk.

Work that restores a share q takes a unit from age a to (1 − q)·a (Kijima's second model). Where an
asset has N units and the log does not say which was worked on, their mean age falls by q/N.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.hazard.incidents import LONGEST_DOWN_DAYS, Event, Window
from tasks.hazard.posterior import LifeData
from tasks.plant.catalogue import MAJOR, REPAIR_RESTORATION
from tasks.plant.weibull import Weibull

YOUNGEST_FAILURE_DAYS = 0.5
"""A failure on the day of a renewal came at some time in that day, not at age zero."""
_INSTANT_DAYS = 1e-6
_GAP_DAYS = 30.0
"""An unlogged stretch of this length may hide a renewal."""
_SURELY_FAILED = 3.0
"""Cumulative hazard at which 95% of units have failed."""


@dataclass(frozen=True)
class PartRecord:
    """One asset's record for one component."""

    events: Sequence[Event]
    windows: Sequence[Window]
    start_day: float
    start_known: bool = True
    units: int = 1
    weight: float = 1.0
    """Its hazard as a multiple of one standard unit's."""
    failure_restoration: float = 0.0
    """What the site says that a failure in this mode restores."""
    renewed_by_major: bool = False
    """The site says that a major failure renews the component, in all its modes."""
    repair_restoration: float | None = None


@dataclass(frozen=True)
class Rules:
    """What work does to a mode's age, where the site does not say."""

    repair_restoration: float = REPAIR_RESTORATION
    shares_major_renewals: bool = True
    """Work that names the major mode renews this one too."""


@dataclass(frozen=True)
class AgeSpells:
    """Stretches of logged running, each of which ends in a failure or is censored."""

    asset: IntArray
    start_day: FloatArray
    entry_days: FloatArray
    exit_days: FloatArray
    weight: FloatArray
    failed: BoolArray
    sure: BoolArray
    """The log is unbroken since the unit was new, so its age is known."""

    def where(self, keep: BoolArray) -> Self:
        return type(self)(*(getattr(self, column.name)[keep] for column in fields(self)))

    @property
    def end_day(self) -> FloatArray:
        return self.start_day + (self.exit_days - self.entry_days)

    @property
    def evidence(self) -> LifeData:
        ages = np.maximum(self.exit_days[self.failed], YOUNGEST_FAILURE_DAYS)
        return LifeData(self.entry_days, self.exit_days, self.weight, ages)


@dataclass
class Life:
    """A unit followed through its history."""

    history: PartRecord
    renewal_law: Weibull | None
    day: float
    sure: bool
    age_days: float = 0.0
    renewed_day: float | None = None
    age_guessed: bool = False
    down_until: float = -np.inf
    rows: list[tuple[float, float, float, bool, bool]] = field(default_factory=list)
    failures: list[Event] = field(default_factory=list)
    unwatched_failures: int = 0

    @property
    def watched_days(self) -> float:
        return sum(exit_days - entry_days for _, entry_days, exit_days, _, _ in self.rows)

    def run_until(self, day: float) -> None:
        for start, end in self.history.windows:
            if end > self.day and start < day:
                self._run_unlogged(start)
                self._run_logged(min(end, day))
        self._run_unlogged(day)

    def fail(self, failure: Event) -> None:
        if not any(start <= failure.day <= end for start, end in self.history.windows):
            self.unwatched_failures += 1
            return
        self.failures.append(failure)
        if self.rows:
            start, entry, age, failed, _ = self.rows[-1]
            just_ended = abs(start + age - entry - self.day) < _INSTANT_DAYS
            if just_ended and age == self.age_days and not failed:
                self.rows[-1] = (start, entry, age, True, self.sure)
                return
        self.rows.append((self.day, self.age_days, self.age_days + _INSTANT_DAYS, True, self.sure))

    def stay_down(self, failure: Event) -> None:
        """A unit that awaits its repair cannot fail again."""
        if self.history.units == 1:
            back = max(failure.end_day, failure.remedy.end_day if failure.remedy else -np.inf)
            self.down_until = min(back, failure.day + LONGEST_DOWN_DAYS)

    def restore(self, share: float, event: Event) -> None:
        if event.kind != "installed":
            share /= self.history.units
        self.age_days *= 1 - share
        if share == 1:
            self.renewed_day, self.sure, self.age_guessed = event.day, True, False
            # The new unit starts to age when the work ends.
            self.day = max(self.day, min(event.end_day, event.day + LONGEST_DOWN_DAYS))
            self.down_until = -np.inf

    def _run_logged(self, day: float) -> None:
        start = max(self.day, self.down_until)
        if start < day:
            entry = self.age_days + (start - self.day)
            self.rows.append((start, entry, self.age_days + (day - self.day), False, self.sure))
        self._grow(day)

    def _run_unlogged(self, day: float) -> None:
        days, law = day - self.day, self.renewal_law
        if days > _GAP_DAYS:
            self.sure = False
            if (
                law
                and law.shape > 1
                and law.expected_failures(self.age_days, days) > _SURELY_FAILED
            ):
                self.age_days, self.day, self.age_guessed = law.settled_age_days, day, True
        self._grow(day)

    def _grow(self, day: float) -> None:
        if day > self.day:
            self.age_days += day - self.day
            self.day = day


def follow(
    history: PartRecord, mode: str, today: float, rules: Rules, renewal_law: Weibull | None = None
) -> Life:
    """Walk through a history.

    `renewal_law` is given where failed units are exchanged. A unit that could hardly have lasted
    through an unlogged stretch then leaves it at the usual age of such units.
    """
    events = history.events
    installed = bool(events) and events[0].kind == "installed"
    start_day = min([history.start_day, *(event.day for event in events[:1])])
    if installed:
        start_day = events[0].day
    life = Life(history, renewal_law, start_day, installed or history.start_known)
    for event in events:
        share = _restoration(event, mode, history, rules)
        failed = event.kind == "failure" and event.mode == mode
        if failed or share:
            life.run_until(event.day)
            if failed:
                life.fail(event)
                life.stay_down(event)
            life.restore(share, event)
    life.run_until(today)
    return life


def _restoration(event: Event, mode: str, history: PartRecord, rules: Rules) -> float:
    """The share of this mode's age that an event removes."""
    own = event.mode in (None, mode)
    shared = event.mode == MAJOR and rules.shares_major_renewals
    if event.kind == "repair":
        stated = history.repair_restoration
        return own * (rules.repair_restoration if stated is None else stated)
    if event.kind != "failure":
        return float(own or shared)
    if event.stop:
        return 0.0
    return history.failure_restoration if own else float(shared and history.renewed_by_major)


def spells_of(lives: Sequence[Life]) -> AgeSpells:
    rows = np.array([row for life in lives for row in life.rows], dtype=np.float64).reshape(-1, 5)
    asset = np.repeat(np.arange(len(lives)), [len(life.rows) for life in lives])
    weight = np.array([life.history.weight for life in lives], dtype=np.float64)[asset]
    start_day, entry_days, exit_days, failed, sure = rows.T
    return AgeSpells(asset, start_day, entry_days, exit_days, weight, failed > 0, sure > 0)
