"""What a user settles while a site is drafted, by `--map` or by an answer. The rest is weighed."""

from dataclasses import dataclass

from pydantic import ValidationError

from schemas.errors import ConfigError
from schemas.site.files import ColumnRule, FileRule
from schemas.units import unit_named

ROLES = {"time": "time", "asset": "asset_column"}
"""What `--map` takes beside signals, with the setting of each."""


@dataclass(frozen=True)
class Pin:
    """Holds for each table that has the column."""

    signal: str
    column: ColumnRule
    is_refused: bool = False
    """Such a table does not hold the signal. With an empty header, no table does."""


@dataclass(frozen=True)
class Question:
    """A doubt about a column, with the readings to choose from. The first is the one taken."""

    doubt: str
    signal: str
    options: list[ColumnRule]

    def answered(self, option: int | None) -> Pin:
        return Pin(self.signal, self.options[option or 0], is_refused=option is None)


class PinnedRule(FileRule):
    """Unlike `columns`, pins leave the other signals to be found. It is never written to a file."""

    pins: list[Pin] = []


def pins_of(rule: FileRule) -> list[Pin]:
    return rule.pins if isinstance(rule, PinnedRule) else []


def parse_pin(signal: str, text: str) -> Pin:
    """`COLUMN`, `COLUMN:UNIT`, `A + B` for a sum, or nothing to leave the signal unread."""
    headers, _, unit = text.rpartition(":")
    if not (headers and unit_named(unit)):
        headers, unit = text, ""
    first, *rest = (header.strip() for header in headers.split(" + "))
    column = ColumnRule(column=first, plus=rest, unit=unit_named(unit))
    try:
        FileRule(columns={} if signal in ROLES else {signal: column})
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ")
        raise ConfigError(f"--map {signal}={text}: {reason}.") from None
    return Pin(signal, column, is_refused=not first)
