"""Headers that name a time of day, as in a table with a day in each row."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

DAY_MINUTES = 1440
_TIME = r"(\d\d?)(?:[:h](\d\d)(?::\d\d)?\s*([ap]m)?|\s*([ap]m)\b)"
_CLOCK = re.compile(
    rf"(?:1899-12-3\d |1900-01-0[01] )?(?<![\d:]){_TIME}(\s*(?:[-–]|to|bis|à|a)\s*{_TIME})?", re.I
)
_HOUR_RANGE = re.compile(r"(\d\d?)\s*h?\s*[-–]\s*\d\d?\s*h?", re.I)
_NUMBERED = re.compile(
    r"(?:(?:h|hh|he|hr|hour(?: ending)?|hora|heure|stunde|ora|uur|p|sp|per[ií]odo?|interval|slot"
    r"|qh?|v|val(?:ue|or)?|wert)[ _#.-]*)?(?P<rest>[km]?wh?[ _]*)?(?P<number>\d{1,3})(?:\.0)?"
    r"(?: ?(?:h|uhr|[시時时点點]))?(?P<unit> ?[(\[].*)?",
    re.I,
)
_SLOTS_A_DAY = (288, 144, 96, 48, 24)
_LEAST_CLOCK_SLOTS = 12


@dataclass(frozen=True)
class Slots:
    positions: list[int]
    """Of the columns, among the headers."""
    minutes: list[int]
    """As the headers give them, from midnight."""
    step_minutes: int
    words: str
    """What else each of the headers says, such as a unit."""
    is_numbered: bool = False
    are_starts: bool = False
    """The headers are numbers or ranges, so that they cannot mean an interval's end."""


def find_slots(headers: Sequence[str]) -> list[Slots]:
    """One for each quantity that has a column for each time of day."""
    if len(headers) < _LEAST_CLOCK_SLOTS:
        return []
    return _by_clock(headers) or _by_number(headers)


def _by_clock(headers: Sequence[str]) -> list[Slots]:
    groups: dict[str, list[tuple[int, int, bool]]] = defaultdict(list)
    for position, header in enumerate(headers):
        header = re.sub(r" #\d+$", "", header)
        if found := _CLOCK.search(header):
            hour, half = int(found[1]), (found[3] or found[4] or "").lower()
            hour = hour % 12 + 12 * (half == "pm") if half else hour
            words = header.replace(found[0], " ").strip(" _-")
            groups[words].append((position, 60 * hour + int(found[2] or 0), bool(found[5])))
        elif found := _HOUR_RANGE.fullmatch(header):
            groups[""].append((position, 60 * int(found[1]), True))
    slots = []
    for words, group in groups.items():
        positions, minutes, ranges = map(list, zip(*group, strict=True))
        if len(group) < _LEAST_CLOCK_SLOTS or re.search(r"\d[-/.]\d", words):
            continue
        steps = np.diff(minutes) % DAY_MINUTES
        step = int(np.median(steps))
        if step and (steps == step).mean() > 0.8:
            # A day may run on past midnight, as from 00:30 to 00:00.
            days = np.append(0, np.cumsum(np.diff(minutes) < -DAY_MINUTES / 2))
            since_midnight = (minutes + DAY_MINUTES * days).tolist()
            slots.append(Slots(positions, since_midnight, step, words, are_starts=all(ranges)))
    return slots


def _by_number(headers: Sequence[str]) -> list[Slots]:
    found = [(at, m) for at, header in enumerate(headers) if (m := _NUMBERED.fullmatch(header))]
    numbers = [int(match["number"]) for _, match in found]
    # The day on which the clocks go back has an hour more.
    per_day = next((n for n in _SLOTS_A_DAY if len(found) in (n, n * 25 // 24)), None)
    if per_day is None or numbers[0] > 1 or (np.diff(numbers) != 1).any():
        return []
    step, first = DAY_MINUTES // per_day, found[0][1]
    words = (first["rest"] or first["unit"] or "").strip(" _()[]")
    minutes = [step * index for index in range(len(found))]
    return [Slots([at for at, _ in found], minutes, step, words, True, True)]
