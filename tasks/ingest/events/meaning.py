"""What one row of a log means: the site's rules first, then the built-in words."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from schemas.signals import EVENT_KINDS
from schemas.site import SiteConfig
from schemas.site.events import EventRule
from tasks.ingest.events import vocabulary as words
from tasks.ingest.events.habits import Habits
from tasks.ingest.events.roles import TRUE
from tasks.ingest.events.vocabulary import fold

OTHER = "other"
WHOLE_ASSET = ""
"""The component of an installation that names none."""
IGNORE, WARNING = "ignore", "warning"
"""The kinds of rows that are no events."""
RUNNING = "running"
"""The level of an ignored row that says that the asset produces."""

_CAUSE_OF_KIND = {"failure": "fault", "service": "service", "inspection": "service"}
_OUTSIDE_CAUSES = {"curtailment": words.CURTAILED, "grid": words.GRID, "weather": words.WEATHER}

Text = Mapping[str, str]
"""A row's folded cells by role; empty where it has none."""


class Meaning(NamedTuple):
    component: str
    kind: str
    mode: str | None
    level: str | None
    cause: str | None
    """These two as in the `alarms` view."""
    unmapped: str | None
    """`kind` or `component`, where that was not recognised."""
    stopped: bool
    """The asset stood still from the row's start to its end."""
    corrective: bool
    """Work that a failure called for, though the log may have no row for the failure."""


class _Kind(NamedTuple):
    name: str
    level: str | None = "stop"
    cause: str | None = None
    corrective: bool = False
    known: bool = True


_IGNORED = _Kind(IGNORE, None)
_UNCLASSIFIED = _Kind(OTHER, None, known=False)


@dataclass(frozen=True)
class Reader:
    """Reads the rows of one log, given as text by role (`message`, `code`) and by rule column."""

    config: SiteConfig
    rules: Sequence[EventRule]
    habits: Habits

    def meaning(self, row: Mapping[str, str | None]) -> Meaning:
        text = defaultdict(str, {role: fold(cell) for role, cell in row.items()})
        matched = [rule for rule in self.rules if _matches(rule, row, text)]
        ruled = next((_ruled_kind(rule.kind, text) for rule in matched if rule.kind), None)
        kind = ruled or self._kind(row, text)
        component = next((rule.component for rule in matched if rule.component), None)
        component = component or self._component(row.get("component"), text, kind.name)
        is_entry = not self.habits.is_status_log and not text["type"]
        is_wordless = not any(text[role] for role in ("message", "code", "severity", "status"))
        if (
            not kind.known
            and is_entry
            and self.habits.lists_failures
            and (component or is_wordless)
        ):
            kind = _Kind("failure", known=False)
        mode = next((rule.mode for rule in matched if rule.mode), None)
        mode = mode or self._mode(row.get("mode"), text, kind.name)
        ruled_cause = next((rule.cause for rule in matched if rule.cause), None)
        cause = ruled_cause or kind.cause or _CAUSE_OF_KIND.get(kind.name)
        unmapped = None
        if not kind.known:
            unmapped = "kind"
        elif component is None and kind.name in ("failure", "replacement", "repair"):
            unmapped = "component"
        is_limit = cause == "curtailment" and not _says_stopped(text)
        return Meaning(
            component=component or (WHOLE_ASSET if kind.name == "installed" else OTHER),
            kind=kind.name,
            mode=mode,
            level="limit" if is_limit and kind.name != IGNORE else kind.level,
            cause=cause,
            unmapped=unmapped,
            stopped=kind.level == "stop" and kind.name not in ("installed", "cleaning"),
            corrective=kind.corrective,
        )

    def _kind(self, row: Mapping[str, str | None], text: Text) -> _Kind:
        flags = {
            role.removesuffix("_flag"): bool(re.match(TRUE, cell or ""))
            for role, cell in row.items()
            if role.endswith("_flag")
        }
        if self.habits.is_status_log:
            kind = _status_kind(text, flags, self.habits, "category" in row)
        else:
            kind = _work_kind(text, flags.get("fault", False))
        if self.habits.lists_stops and not kind.known:
            return kind._replace(level="stop")
        if kind.name == "external" and kind.cause is None:
            return kind._replace(cause=_outside_cause(f"{text['type']} {text['message']}"))
        return kind

    def _component(self, given: str | None, text: Text, kind: str) -> str | None:
        wind, pv = words.WIND_COMPONENTS, words.PV_COMPONENTS
        patterns = {"wind": wind, "pv": pv, "hybrid": (*pv[:3], *wind, *pv[3:])}[self.config.kind]
        known = [*self.config.components, *(name for name, _ in (*wind, *pv)), OTHER]
        if given and self.habits.is_canonical:
            same = (name for name in known if _stem(name) == _stem(given))
            return next(same, (given.lower() if given.isupper() else given).strip(" .,;:") or None)
        for name in self.config.components:
            if fold(name) == text["component"]:
                return name
        own = [(name, re.compile(rf"\b{fold(name)}\b")) for name in self.config.components]
        # "Icing (anemometer)" names what noticed an outside cause, not what failed.
        roles = ("component",) if kind == "external" else ("component", "message")
        found = (
            name
            for role in roles
            for name, pattern in (*own, *patterns)
            if pattern.search(text[role])
        )
        component = next(found, None)
        if kind == "cleaning" and self.config.kind != "wind" and component in (None, "panels"):
            return "soiling"
        return component

    def _mode(self, given: str | None, text: Text, kind: str) -> str | None:
        if given:
            return given.lower() if given.isupper() or text["mode"] in ("minor", "major") else given
        is_free_text = not (self.habits.is_status_log or self.habits.is_canonical)
        is_sensor_fault = kind == "failure" and words.SENSOR.search(text["message"])
        return "minor" if is_free_text and is_sensor_fault else None


def _stem(component: str) -> str:
    """Equal for `main_bearing` and `Main bearings.`"""
    return fold(component).replace(" ", "").removesuffix("s")


def rule_column(header: str) -> str:
    """The key under which a row holds a column that a rule names."""
    return f"column {fold(header)}"


def plain_code(code: object) -> str:
    """A spreadsheet may write code 10 as `10.0` or `0010`."""
    text = str("" if code is None else code).strip().casefold()
    return str(int(whole[1])) if (whole := re.fullmatch(r"(\d{1,18})([.,]0+)?", text)) else text


def _matches(rule: EventRule, row: Mapping[str, str | None], text: Text) -> bool:
    if rule.codes and plain_code(row.get("code")) not in map(plain_code, rule.codes):
        return False
    searched = [text[role] for role in ("message", "type", "component")]
    if rule.text and not any(fold(part) in field for part in rule.text for field in searched):
        return False
    return all(
        rule_column(header) in row and fold(row[rule_column(header)]) == fold(value)
        for header, value in rule.columns.items()
    )


def _ruled_kind(name: str, text: Text) -> _Kind:
    if name == IGNORE:
        return _IGNORED
    if name in (WARNING, "limit"):
        return _Kind(WARNING, name, _outside_cause(text["message"]))
    return _Kind(name, cause=_outside_cause(text["message"]) if name == "external" else None)


def _outside_cause(message: str) -> str | None:
    if words.SENSOR.search(message) and words.FAILED.search(message):
        return None
    return next((cause for cause, said in _OUTSIDE_CAUSES.items() if said.search(message)), None)


def _class_of(text: Text) -> str:
    return text["severity"] or text["status"] or text["type"]


def _says_stopped(text: Text) -> bool:
    return bool(words.STOP_CLASS.search(f"{_class_of(text)} {text['message']}"))


def _warning(message: str) -> _Kind:
    level = "limit" if words.DERATED.search(message) else WARNING
    return _Kind(WARNING, level, _outside_cause(message))


def _status_kind(
    text: Text, flags: Mapping[str, bool], habits: Habits, has_category: bool
) -> _Kind:
    """By what the controller says of the row, and only then by its message."""
    severity, message = _class_of(text), text["message"]
    is_limit = words.CURTAILED.search(message) or text["category"].startswith("partial perf")
    if words.ALL_CLEAR.search(message) or (not message and words.NO_CODE.match(text["code"])):
        return _IGNORED
    if words.INFO_CLASS.match(severity):
        if is_limit:
            return _Kind(WARNING, "limit", _outside_cause(message))
        return _Kind(IGNORE, RUNNING if words.PRODUCING.search(message) else None)
    if words.WARNING_CLASS.match(severity) or flags.get("warning"):
        return _warning(message)
    if category := words.CATEGORIES.get(text["category"]):
        name, cause = category
        return _Kind(name, cause="curtailment" if is_limit and name == "external" else cause)
    if habits.lists_warnings and not severity and not flags.get("fault"):
        return _IGNORED if words.PRODUCING.search(message) else _warning(message)
    is_fault = bool(flags.get("fault") or words.FAULT_CLASS.match(severity))
    is_stop = bool(flags.get("stop") or words.STOP_CLASS.match(severity))
    if habits.is_chatty and not (text["timed"] or is_fault or is_stop):
        return _remark(message)
    if flags.get("service") or words.SERVICE_CLASS.match(severity):
        return _Kind("service")
    if _outside_cause(message) or (words.EXTERNAL.search(message) and "sensor" not in message):
        return _Kind("external")
    if has_category and is_stop:
        # The log marks its forced outages, and this is not one.
        return _Kind(OTHER, known=False)
    # Where a log flags its faults or its stops, what it leaves unflagged is not one.
    kind = _by_message(message, is_fault, is_stop, flags.get("fault", True))
    if flags.get("stop") is False and kind.level == "stop":
        return _warning(message)
    if not kind.known and is_limit:
        return _Kind(WARNING, "limit")
    if not kind.known and text["category"].endswith("performance") and not is_stop:
        return _IGNORED
    return kind


def _by_message(message: str, is_fault: bool, is_stop: bool, may_fail: bool) -> _Kind:
    affirmed = words.DENIED.sub("", message)
    if words.WARNING.search(message) and not (is_fault or is_stop):
        return _warning(message)
    if words.FAILED.search(affirmed):
        return _Kind("failure") if may_fail else _Kind(OTHER, cause="fault")
    if words.REQUESTED.search(message):
        return _Kind(OTHER, cause="requested")
    if words.STANDBY.search(message):
        return _Kind(OTHER, cause="standby")
    if words.SERVICED.search(message) and not words.SYMPTOM.search(message):
        return _Kind("service")
    if is_fault or is_stop:
        return _Kind("failure") if is_fault else _Kind(OTHER, known=False)
    if words.DERATED.search(message):
        return _warning(message)
    if words.SYMPTOM.search(message):
        return _Kind(OTHER, WARNING, known=False)
    if words.PRODUCING.search(affirmed):
        return _Kind(IGNORE, RUNNING)
    return _IGNORED if words.RUNNING.search(affirmed) else _UNCLASSIFIED


def _remark(message: str) -> _Kind:
    """A passing remark is at most a warning."""
    kind = _by_message(message, is_fault=False, is_stop=False, may_fail=True)
    if kind.name == "failure":
        return _warning(message)
    return kind if kind.name in (IGNORE, WARNING) else _UNCLASSIFIED


def _work_kind(text: Text, is_breakdown: bool) -> _Kind:
    label = text["type"]
    if words.NOT_DONE.match(text["status"]) or label in ("info", "information", "informational"):
        return _IGNORED
    if label in EVENT_KINDS:
        return _Kind(label)
    if words.WARNING.match(label):
        return _warning(text["message"])
    # One type for all orders, such as "Service/Repair", says nothing of any of them.
    if words.SERVICED.search(label) and words.REPAIRED.search(label):
        label = ""
    message = words.DENIED.sub("", text["message"])
    broke = is_breakdown or bool(words.CORRECTIVE.search(label) or words.FAILED.search(label))
    planned = not broke and bool(
        words.PREVENTIVE.search(f"{label} {message}") or words.SERVICED.search(label)
    )
    if words.NOT_BEGUN.match(text["status"]) and "teco" not in text["status"]:
        return _Kind("failure") if broke else _IGNORED
    if kind := _named_work(label):
        return _Kind(kind, corrective=broke and kind in ("replacement", "repair"))
    failed = bool(words.FAILED.search(message))
    if _renews(message):
        return _Kind("replacement", corrective=not planned)
    if words.EXTERNAL.search(message):
        return _Kind("external")
    if broke or (failed and not planned):
        return _Kind("failure")
    if words.REPAIRED.search(message) or words.REPLACED.search(message):
        routine = planned or bool(words.SERVICED.search(message))
        if words.SMALL_PART.search(message):
            return _Kind("service" if routine else "failure")
        return _Kind("repair", corrective=not routine)
    if kind := _named_work(message):
        # Installing an update or a bracket renews nothing.
        return _Kind("service" if kind == "installed" and "commission" not in message else kind)
    if planned or words.SERVICED.search(message):
        return _Kind("service")
    return _by_label(text)


def _by_label(text: Text) -> _Kind:
    """A severity is often the work's priority, so it counts only where all else is silent."""
    if words.WENT_WRONG.match(text["severity"]):
        return _Kind("failure")
    is_bare = not (text["message"] or text["type"] or text["component"])
    return _IGNORED if is_bare and words.INFO_CLASS.match(text["severity"]) else _UNCLASSIFIED


def _renews(message: str) -> bool:
    """A new fan or sensor does not make the generator new."""
    return bool(words.REPLACED.search(message) and not words.SMALL_PART.search(message))


def _named_work(text: str) -> str | None:
    kinds = (
        ("replacement", words.REPLACED),
        ("repair", words.REPAIRED),
        ("cleaning", words.CLEANED),
        ("inspection", words.INSPECTED),
        ("installed", words.INSTALLED),
        ("external", words.EXTERNAL),
    )
    return next((kind for kind, pattern in kinds if pattern.search(text)), None)
