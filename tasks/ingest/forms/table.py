"""A table as a file holds it, before anything is known about its meaning."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

LINE = "*line"
"""The column with each row's line in the file, from 1. No header can take this name."""
FAULT = "*fault"
"""The column that says why a row's fields cannot be trusted; null for a sound row."""
BATCH_ROWS = 500_000
HEAD_ROWS = 600


@dataclass(frozen=True)
class RawTable:
    name: str
    headers: list[str]
    sample: pl.DataFrame
    """The first rows, as text."""
    batches: Callable[[Sequence[str]], Iterator[pl.DataFrame]]
    """The columns asked for, with LINE and FAULT. Blank and comment rows are left out."""
    form: str
    """How it is written, in a few words."""
    preamble: list[str] = field(default_factory=list)
    delimiter: str | None = None
    doubts: list[str] = field(default_factory=list)
    stated: dict[str, Any] = field(default_factory=dict)
    """Settings of a [[files]] rule that the form itself shows."""
    sparse: bool = False
    """Its columns were written apart, so an empty cell only means that there was no news."""

    def whole(self, wanted: Sequence[str]) -> pl.DataFrame:
        batches = list(self.batches(wanted))
        if batches:
            return pl.concat(batches).select(LINE, FAULT, *wanted)
        return numbered(self.sample.select(wanted).clear())


def numbered(cells: pl.DataFrame) -> pl.DataFrame:
    """With LINE and FAULT, for sound rows that are counted from 1."""
    return cells.with_row_index(LINE, 1).with_columns(pl.lit(None, pl.String).alias(FAULT))


def table_in_memory(rows: pl.DataFrame, name: str, form: str, **more: Any) -> RawTable:
    """`rows` has LINE, FAULT and text."""
    cells = rows.drop(LINE, FAULT)
    return RawTable(
        name=name,
        headers=cells.columns,
        sample=cells.head(HEAD_ROWS).select(pl.all().cast(pl.String).str.strip_chars()),
        batches=lambda wanted: iter([rows.select(LINE, FAULT, *wanted)]),
        form=form,
        **more,
    )


def text_frame(rows: Sequence[Sequence[str]], headers: Sequence[str]) -> pl.DataFrame:
    columns = {
        header: [row[index] or None if index < len(row) else None for row in rows]
        for index, header in enumerate(headers)
    }
    return pl.DataFrame(columns, schema=dict.fromkeys(headers, pl.String))


def without_unit(header: str) -> str:
    """As the file has it, where a unit from the row below was added."""
    return re.sub(r"(?<=\S) \([^()]*\)$", "", header)


def plain_text(column: pl.Series) -> pl.Series:
    """One way to write each letter and space, and no control characters."""
    if not column.str.contains("[^ -~]").any():
        return column
    column = column.str.replace_all(r"\x1b\[[\d;]*m|[\x00-\x08\u200b\ufeff]", "")
    wide = column.str.contains("[！-～]").fill_null(False)
    letters = column.str.normalize("NFKC").zip_with(wide, column.str.normalize("NFC"))
    return letters.str.replace_all("[\xa0\u202f]", " ")


def without_blank_rows(frame: pl.DataFrame, columns: Sequence[str]) -> pl.DataFrame:
    """Drops comment rows too. Only rows that start oddly are looked at in full."""
    first = frame[columns[0]]
    suspect = first.is_null() | (first < "$")
    if not suspect.any():
        return frame
    blank = pl.all_horizontal(pl.col(columns).str.strip_chars(" \t\r\0\x1a").fill_null("") == "")
    comment = pl.col(columns[0]).str.contains(r"^\s*#(\s|$|[^\dN])").fill_null(False)
    return frame.filter(~(blank | comment))
