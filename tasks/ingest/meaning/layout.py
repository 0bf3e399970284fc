"""How one table is read: its rule, with what the rule leaves unset filled in."""

from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import Any

from schemas.errors import DataError
from schemas.signals import SIGNALS, Table
from schemas.site.files import FileRule
from tasks.ingest.forms.table import RawTable, without_unit
from tasks.ingest.meaning.vocabulary import header_key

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
    asset: str | None = None
    """The asset of every row, unless a column or a column group names it."""
    asset_from: str = ""
    doubts: list[str] = field(default_factory=list)
    """Guesses that a setting would settle."""
    warnings: list[str] = field(default_factory=list)
    has_offsets: bool = False

    def settle(self, **settings: Any) -> None:
        self.rule = self.rule.model_copy(update=settings)

    def settle_column(self, signal: str, **settings: Any) -> None:
        column = self.rule.columns[signal].model_copy(update=settings)
        self.settle(columns={**self.rule.columns, signal: column})

    @property
    def zone(self) -> str:
        return self.rule.timezone or "UTC"

    def table_of(self, signal: str) -> Table | None:
        """Where a signal goes; None for an extra one."""
        if signal not in SIGNALS:
            return None
        homes = SIGNALS[signal].tables
        return "scada" if self.rule.kind == "scada" and "scada" in homes else homes[-1]


def listed_headers(headers: list[str]) -> str:
    more = f" and {len(headers) - 15} more" if len(headers) > 15 else ""
    return ", ".join(headers[:15]) + more


def lacks_main_signal(name: str, headers: list[str], signal: str) -> str:
    return (
        f"{name}, header: has no {signal} column. It has: {listed_headers(headers)}. "
        f'Export it again, or map it in a [[files]] rule: `columns.{signal} = "Header"`.'
    )


def find_column(headers: list[str], wanted: str) -> str | None:
    alike = (header for header in headers if header_key(header) == header_key(wanted))
    bare = (header for header in headers if header_key(without_unit(header)) == header_key(wanted))
    return wanted if wanted in headers else next(alike, None) or next(bare, None)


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
