"""A provider's file as cells or JSON, however it was saved again on its way to us."""

import csv
import json
import re
import tempfile
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import DataError
from tasks.ingest.forms import limits
from tasks.ingest.forms.numbers import parse_numbers
from tasks.ingest.forms.unpack import as_utf8, first_bytes, unpack

HEAD_LINES = 80
# Eighty years of hours with twenty variables take 100 MB.
TEXT_BYTES = 2**28
_HEAD_BYTES = 2**16
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+([eE][-+]?\d+)?")
_LEADING = [
    (("year", "month", "day", "hour"), ("minute",)),
    (("year", "mo", "dy"), ("hr",)),
    (("year", "doy"), ("hr",)),
    (("date (mm/dd/yyyy)", "time (hh:mm)"), ()),
    (("time(utc)",), ()),
    (("time",), ()),
    (("location_id", "latitude", "longitude", "elevation", "utc_offset_seconds"), ()),
    (("latitude", "longitude", "elevation", "utc_offset_seconds"), ()),
]
"""The headers with which providers' tables start, and those that follow where they exist."""


@dataclass(frozen=True)
class Grid:
    """The table of a file, as text."""

    cells: pl.DataFrame
    """`row`, the line in the file, and a column for each header."""
    broken: list[int]
    """Lines that belong to the table and are not a whole row."""


@dataclass(frozen=True)
class Document:
    name: str
    text: str

    @property
    def is_json(self) -> bool:
        return self.text.lstrip()[:1] in ("{", "[")

    @cached_property
    def json(self) -> Any:
        try:
            return json.loads(self.text)
        except (ValueError, RecursionError) as error:
            raise DataError(
                f"{self.name}: is not whole JSON ({error}). Download it again."
            ) from None

    @cached_property
    def rows(self) -> list[tuple[int, list[str]]]:
        """The line number and cells of each line that is not blank, with decimal points."""
        if self.delimiter == "," and '"' not in self.text:
            return self._written_rows
        return [(number, list(map(_pointed, cells))) for number, cells in self._written_rows]

    @cached_property
    def delimiter(self) -> str:
        lines = self.text.split("\n", 200)[:200]
        sample = [line for line in lines if re.match(r'\s*"?\d', line)] or lines[:5]
        marks = (mark for mark in ";\t|" if 2 * sum(mark in line for line in sample) > len(sample))
        return next(marks, ",")

    @cached_property
    def _written_rows(self) -> list[tuple[int, list[str]]]:
        rows = []
        for number, line in enumerate(self.text.split("\n"), start=1):
            if len(line) > limits.LINE_BYTES:
                raise limits.long_line(self.name, number)
            cells = _cells(line, self.delimiter)
            if cells and not cells[0].lower().startswith("sep="):
                rows.append((number, cells))
        return _in_usual_order(rows)

    def find(self, pattern: str) -> int | None:
        """The first of the top rows whose cells, joined by commas, start with the pattern."""
        heads = (",".join(cells) for _, cells in islice(self.rows, HEAD_LINES))
        return next((i for i, line in enumerate(heads) if re.match(pattern, line, re.I)), None)

    def above(self, index: int) -> str:
        return "\n".join(" ".join(cells) for _, cells in self.rows[:index])

    def grid(self, header: int, stamp: str, names: Sequence[str] | None = None) -> Grid:
        """The rows under a header that start with `stamp`, down to the next table's header."""
        names = list(names or self.rows[header][1])
        limits.refuse_above(len(names), limits.COLUMNS, self.name, "columns")
        is_stamp = re.compile(stamp).match
        rows, broken = [], []
        for number, cells in self._written_rows[header + 1 :]:
            if cells[0].lower() == names[0].lower() and cells != names:
                break
            is_cut = number == self.rows[-1][0] and not self.text.endswith("\n")
            fits = len(cells) == len(names) or (len(cells) < len(names) and not is_cut)
            # A program that holds every column as floats writes the year as 2020.0.
            cells[:4] = [cell.removesuffix(".0") for cell in cells[:4]]
            if fits and is_stamp(",".join(cells[:6]) + ","):
                rows.append([number, *cells, *[""] * (len(names) - len(cells))])
            elif cells[0][:1].isdigit() or 2 * sum(c[-1:].isdigit() for c in cells) > len(names):
                broken.append(number)
        if not rows:
            raise DataError(f"{self.name}: has no rows of weather. Download it again.")
        schema = pl.Schema({"row": pl.Int64} | dict.fromkeys(names, pl.String))
        return Grid(self._with_plain_numbers(pl.DataFrame(rows, schema, orient="row")), broken)

    def _with_plain_numbers(self, cells: pl.DataFrame) -> pl.DataFrame:
        """Numbers as any other table may write them. The first column is the time, or a part."""
        text = cells[:, 2:]
        # Without commas between the cells, even 1.002 may be a thousand and two.
        doubtful = r"[^\w.?-]|\d-$" if self.delimiter == "," else r"\d"
        odd = [column.name for column in text if column.str.contains(doubtful).any()]
        if not odd:
            return cells
        numbers = parse_numbers(text, self.name, None, self.delimiter)
        return cells.with_columns(
            numbers[name].cast(pl.String).str.strip_suffix(".0").fill_null(text[name])
            for name in odd
        )


def _in_usual_order(rows: list[tuple[int, list[str]]]) -> list[tuple[int, list[str]]]:
    """With the columns of the time, or of the place, in front again, if someone has moved them."""
    order: list[int] = []
    ordered: list[tuple[int, list[str]]] = []
    for number, cells in rows:
        if not any(cell[-1:].isdigit() for cell in cells[:1]) or len(ordered) < HEAD_LINES:
            order = _usual_order(cells) or order
        # Notes below a table are shorter than its rows.
        if order and 2 * len(cells) > len(order) and order != sorted(order):
            padded = [*cells, *[""] * (len(order) - len(cells))]
            cells = [*(padded[at] for at in order), *cells[len(order) :]]
        ordered.append((number, cells))
    return ordered


def _usual_order(cells: list[str]) -> list[int]:
    """Empty for a row that is no header."""
    names = [cell.lower() for cell in cells]
    for needed, further in _LEADING:
        if len(names) > 1 and all(name in names for name in needed):
            first = [names.index(name) for name in (*needed, *further) if name in names]
            return [*first, *(at for at in range(len(names)) if at not in first)]
    return []


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter)) if '"' in line else None
    except csv.Error:
        cells = None
    cells = [cell.strip() for cell in cells or line.split(delimiter)]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _pointed(cell: str) -> str:
    return cell.replace(",", ".") if _DECIMAL_COMMA.fullmatch(cell) else cell


def open_document(path: Path, name: str, *, head_only: bool = False) -> Document:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        if first_bytes(path, 2) == b"\x1f\x8b":
            _, path = next(unpack(path, name, scratch))
        if head_only:
            head = first_bytes(path, _HEAD_BYTES)
            path = scratch / "head"
            path.write_bytes(head)
        limits.refuse_above(path.stat().st_size, TEXT_BYTES, name, "bytes in a weather file")
        text = as_utf8(path, name, None, scratch)[0].read_text("utf-8-sig", errors="replace")
    return Document(name, unicodedata.normalize("NFKC", text.lstrip("\ufeff")))
