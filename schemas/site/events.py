"""How log rows become events."""

from datetime import date
from typing import Literal, Self

from pydantic import Field, model_validator

from schemas.base import Settings
from schemas.signals import EventKind

AlarmCause = Literal["fault", "service", "grid", "curtailment", "weather", "standby", "requested"]


class EventRule(Settings):
    """A row that meets every condition given takes the values given.

    For each value the first rule that sets it wins. What no rule sets is read from the log.
    """

    codes: list[int | str] = []
    """Condition: the row's status or fault code is one of these."""
    text: list[str] = []
    """Condition: the row's message, type or component holds one of these, in any letter case."""
    columns: dict[str, str] = {}
    """Condition: these columns hold exactly these values, in any letter case."""
    files: str = "*"
    """Condition: the file's name matches this pattern."""
    component: str | None = Field(None, min_length=1)
    """The component that the row is about."""
    kind: EventKind | Literal["warning", "limit", "ignore"] | None = None
    """What happened. A `warning` or a `limit` on output is kept as an alarm, and is no event.
    `ignore` leaves the row out."""
    cause: AlarmCause | None = None
    """Why the asset stopped or was limited."""
    mode: str | None = Field(None, min_length=1)
    """The failure mode, such as `minor` or `major`."""

    @model_validator(mode="after")
    def _says_something(self) -> Self:
        if not (self.codes or self.text or self.columns or self.files != "*"):
            raise ValueError("a rule needs a condition: codes, text, columns or files")
        if not (self.component or self.kind or self.mode or self.cause):
            raise ValueError("a rule must set a component, a kind, a mode or a cause")
        if not all(any(map(str.isalnum, words)) for words in self.text):
            raise ValueError("a text without letters or digits would match every row; remove it")
        return self


class LogHabits(Settings):
    """What sort of log some files are."""

    files: str = "*"
    """The logs whose names match this pattern."""
    source: Literal["status", "log"] | None = None
    """`status` if a controller writes it, `log` if people do. Unset: judged from its rows."""
    until_next_row: bool | None = None
    """Each row lasts until the asset's next. Unset: if no row has an end, and many say that all is
    well."""


class LogWindow(Settings):
    """The days on which a failure would have been written in a log."""

    files: str = "*"
    """The logs whose names match this pattern."""
    start: date | None = None
    """The first day. Unset: judged from the log."""
    end: date | Literal["ongoing"] | None = None
    """The last day, or `ongoing` for a log that is kept up to date. Unset: judged from the log."""
    assets: list[str] = []
    """The assets that these logs cover. Unset: judged from the log."""

    @model_validator(mode="after")
    def _runs_forward(self) -> Self:
        if self.start and isinstance(self.end, date) and self.end < self.start:
            raise ValueError("end is before start")
        return self


class EventSettings(Settings):
    """How log rows become events."""

    rules: list[EventRule] = []
    """Rules from codes or text to component, kind and mode, tried before the built-in words."""
    logs: list[LogHabits] = []
    """What sort of log each file is. For each value, the first entry that sets it counts."""
    windows: list[LogWindow] = []
    """When each log was kept. For each file and asset, the first entry that names the asset counts,
    else the first that names none."""
    merge_stops_minutes: float = Field(60.0, ge=0, le=14_400)
    """A row that starts this soon after another ends belongs to the same incident."""
    merge_entries_hours: float = Field(48.0, ge=0, le=2_400)
    """Entries without an end, on one component and this close, are one incident."""
    same_job_days: float = Field(14.0, ge=0, le=366)
    """A logged job this close to a completed order of the same kind is that order."""
