"""How one table is read: its rule, with what the rule leaves unset filled in."""

import json
from dataclasses import dataclass, field
from datetime import date
from difflib import get_close_matches
from typing import Any

from schemas.errors import DataError
from schemas.signals import SIGNALS, Table
from schemas.site.files import ColumnRule, FileRule
from schemas.units import units_of
from tasks.ingest.forms.table import RawTable
from tasks.ingest.meaning.pins import Question
from tasks.ingest.meaning.power import Power
from tasks.ingest.meaning.vocabulary import find_column, split_unit

FROM_NAME = "the file's name"
FROM_PREAMBLE = "the lines above the table"
NAME_DOUBT = "The asset is taken from the file's name; `asset` settles it."


@dataclass
class Layout:
    rule: FileRule
    """Filled in as the table is read, so that it can be written into `site.toml`."""
    given: FileRule
    groups: dict[str | None, dict[str, str]] = field(default_factory=dict)
    """Headers by signal: under None, or under each asset that has columns of its own."""
    terms: dict[tuple[str | None, str], list[tuple[int, str]]] = field(default_factory=dict)
    """By group and signal, the further headers that are added or subtracted, with their signs."""
    asset: str | None = None
    """The asset of every row, unless a column or a column group names it."""
    asset_from: str = ""
    mentions: list[str] = field(default_factory=list)
    """Names that a table of weather carries. If one is an asset's, so is the weather."""
    doubts: list[str] = field(default_factory=list)
    """Guesses that a setting would settle."""
    questions: list[Question] = field(default_factory=list)
    """Those of the doubts that a choice of column would settle."""
    warnings: dict[str, str] = field(default_factory=dict)
    """By a code for the fault: assets of one file tend to share one, with other figures."""
    sampled: Power | None = None
    """How power was read in a sample of all assets. It stands in for an asset that is idle."""
    has_offsets: bool = False

    def settle(self, **settings: Any) -> None:
        self.rule = self.rule.model_copy(update=settings)

    def settle_column(self, signal: str, **settings: Any) -> None:
        column = self.rule.columns[signal].model_copy(update=settings)
        self.settle(columns={**self.rule.columns, signal: column})

    def warn(self, code: str, text: str) -> None:
        self.warnings.setdefault(code, text)

    def ask(self, question: Question) -> None:
        self.doubts.append(question.doubt)
        self.questions.append(question)

    @property
    def signals_by_header(self) -> dict[str, str]:
        """Every column of numbers that is read."""
        first = {h: signal for group in self.groups.values() for signal, h in group.items()}
        further = {h: signal for (_, signal), terms in self.terms.items() for _, h in terms}
        return {h: signal for h, signal in further.items() if signal in self.rule.columns} | first

    @property
    def zone(self) -> str:
        return self.rule.timezone or "UTC"

    def was_extra(self, signal: str) -> bool:
        """Whether the rule may date from when this name was free for an extra signal.

        Those had no `unit`. Such a column still goes to `scada_extra`, as it is.
        """
        column = self.given.columns.get(signal)
        is_later = signal in SIGNALS and SIGNALS[signal].since_format > 1
        return bool(is_later and column and not column.unit and self.rule.kind in ("scada", None))

    def table_of(self, signal: str) -> Table | None:
        """Where a signal goes; None for an extra one."""
        if signal not in SIGNALS:
            return None
        homes = SIGNALS[signal].tables
        if self.was_extra(signal) and "scada" not in homes and "load_kw" not in self.rule.columns:
            return None
        return "scada" if self.rule.kind == "scada" and "scada" in homes else homes[-1]


def listed_headers(headers: list[str]) -> str:
    more = f" and {len(headers) - 15} more" if len(headers) > 15 else ""
    return ", ".join(headers[:15]) + more


def lacks_main_signal(name: str, headers: list[str], signal: str) -> str:
    return (
        f"{name}, header: has no {signal} column. It has: {listed_headers(headers)}. "
        f'Export it again, or map it in a [[files]] rule: `columns.{signal} = "Header"`. '
        "Where each asset has a column, name the assets in `asset_groups` and leave them out of it."
    )


def toml_value(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    plain = int(value) if isinstance(value, float) and value.is_integer() else value
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")


def column_setting(signal: str, column: ColumnRule) -> str:
    """The line of `site.toml` that maps it."""
    fields = column.model_dump(exclude_defaults=True)
    is_first = signal in SIGNALS and SIGNALS[signal].since_format == 1
    if is_first and column.unit == units_of(signal)[0] == split_unit(column.column)[1]:
        del fields["unit"]
    if len(fields) == 1:
        return f"columns.{signal} = {toml_value(column.column)}"
    inner = ", ".join(f"{name} = {toml_value(value)}" for name, value in fields.items())
    return f"columns.{signal} = {{ {inner} }}"


def absent_column(table: RawTable, wanted: str, setting: str) -> str:
    near = get_close_matches(wanted, table.headers, 1)
    has = f"Did you mean {near[0]!r}?" if near else f"It has: {listed_headers(table.headers)}."
    return (
        f"{table.name}, header: has no column {wanted!r}, which `{setting}` names. {has} "
        "Export it again with that column, correct its [[files]] rule, or give it one of its own."
    )


def require_column(table: RawTable, wanted: str, setting: str) -> str:
    if (header := find_column(table.headers, wanted)) is None:
        raise DataError(absent_column(table, wanted, setting))
    return header
