"""Open a plain file as tables, whatever its format. The content decides, not the suffix."""

import re
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from schemas.errors import DataError
from schemas.site.files import FileRule
from tasks.ingest.forms import limits
from tasks.ingest.forms.delimited import open_text
from tasks.ingest.forms.header import distinct_names, find_header
from tasks.ingest.forms.json_tables import open_json
from tasks.ingest.forms.markup import Grid, markup_grids
from tasks.ingest.forms.nem12 import MARKET_TIME, nem12_grid
from tasks.ingest.forms.table import (
    BATCH_ROWS,
    FAULT,
    HEAD_ROWS,
    LINE,
    RawTable,
    numbered,
    table_in_memory,
    text_frame,
    without_blank_rows,
)
from tasks.ingest.forms.unpack import as_utf8, first_bytes, is_workbook
from tasks.plant.calendar import HOURS_PER_YEAR

_SOUND = pl.lit(None, pl.String).alias(FAULT)
_DOCUMENT = re.compile(
    r'(?P<json>\{\s*["}]|\[\s*([\[{"\]]|[-\d.]+\s*,))|(?P<nem12>100,NEM12,)'
    r"|<(\?xml|!doctype|!--|html|table|meta|head|style|div|(\w+:)?workbook)",
    re.IGNORECASE,
)


def open_tables(path: Path, name: str, rule: FileRule, scratch: Path) -> list[RawTable]:
    if first_bytes(path, 4) == b"PAR1":
        return [_open_parquet(path, name)]
    if is_workbook(path):
        return _open_workbook(path, name, rule)
    head = first_bytes(path, 4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    start = _DOCUMENT.match(head.decode("latin-1"))
    if start is None and re.search(r"\.(nd)?jsonl?$", name, re.IGNORECASE):
        # Whatever stands before it is then named as the fault.
        start = _DOCUMENT.search(head.decode("latin-1"))
    if start is None:
        return [open_text(path, name, rule, scratch)]
    limits.refuse_above(path.stat().st_size, limits.DOCUMENT_BYTES, name, "bytes of JSON or XML")
    plain, _ = as_utf8(path, name, rule.encoding, scratch)
    text = plain.read_text("utf-8", errors="replace").strip("\ufeff \t\r\n\0")
    if start["json"]:
        return open_json(text, name, rule.sheet)
    if start["nem12"]:
        table = _sheet_table(_frame(nem12_grid(text, name), name), name, rule, "NEM12")
        return [replace(table, stated={"timezone": MARKET_TIME})]
    grids = markup_grids(text, name)
    chosen = {sheet: _frame(grids[sheet], name) for sheet in _sheets(list(grids), name, rule)}
    return _sheet_tables(chosen, name, rule, "XML or HTML")


def _frame(grid: Grid, name: str) -> pl.DataFrame:
    width = max(map(len, grid), default=0)
    limits.refuse_above(width * len(grid), limits.WORKBOOK_CELLS, name, "cells")
    return text_frame(grid, [str(position) for position in range(width)])


def _sheets(present: list[str], name: str, rule: FileRule) -> list[str]:
    if rule.sheet and rule.sheet not in present:
        sheets = ", ".join(present)
        raise DataError(f"{name}: has no sheet {rule.sheet!r}. Set `sheet` to one of {sheets}.")
    return [rule.sheet] if rule.sheet else present


def _open_parquet(path: Path, name: str) -> RawTable:
    scan = pl.scan_parquet(path, glob=False)
    schema = scan.collect_schema()
    limits.refuse_above(len(schema), limits.COLUMNS, name, "columns")
    flat = [c for c, kind in schema.items() if not kind.is_nested() and kind != pl.Binary]
    headers = distinct_names(flat)
    scan = scan.select(flat).rename(dict(zip(flat, headers, strict=True)))
    rows = scan.select(pl.len()).collect().item()

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        limits.refuse_above(rows * len(wanted), limits.VALUES, name, "values")
        for start in range(0, rows, BATCH_ROWS):
            frame = scan.select(wanted).slice(start, BATCH_ROWS).collect()
            yield frame.with_row_index(LINE, start + 1).with_columns(_SOUND)

    head = scan.head(HEAD_ROWS).collect()
    return RawTable(name, headers, pl.DataFrame([as_text(c) for c in head]), batches, "Parquet")


def as_text(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        column = column.dt.total_seconds().cast(pl.String) + " s"
    return column.cast(pl.String)


def _refuse_huge_workbook(path: Path, name: str) -> None:
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.refuse_above(unpacked, limits.WORKBOOK_UNPACKED_BYTES, name, "bytes unpacked")
        for member in archive.namelist():
            if not member.startswith("xl/worksheets/sheet"):
                continue
            with archive.open(member) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
            if corner:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(corner[1])))
                limits.refuse_above(columns * int(corner[2]), limits.WORKBOOK_CELLS, name, "cells")


def _open_workbook(path: Path, name: str, rule: FileRule) -> list[RawTable]:
    import fastexcel

    _refuse_huge_workbook(path, name)
    try:
        book = fastexcel.read_excel(path.read_bytes())
        grids = {
            sheet: book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string").to_polars()
            for sheet in _sheets(book.sheet_names, name, rule)
        }
    except fastexcel.FastExcelError as error:
        raise DataError(
            f"{name}: does not open as a workbook ({str(error).splitlines()[0]}). "
            "Save it again as .xlsx, without a password."
        ) from None
    return _sheet_tables(grids, name, rule, "Excel")


def _sheet_tables(
    grids: dict[str, pl.DataFrame], name: str, rule: FileRule, form: str
) -> list[RawTable]:
    # One column is a note, unless it is long enough to list a year.
    grids = {
        s: g for s, g in grids.items() if g.height > (1 if g.width > 1 else HOURS_PER_YEAR - 1)
    }
    if not grids:
        raise DataError(f"{name}: no sheet holds a table. Export it again or remove it.")
    tables, problems = [], []
    for sheet, grid in grids.items():
        try:
            own_name = f"{name}/{sheet}" if len(grids) > 1 else name
            tables.append(_sheet_table(grid, own_name, rule, form))
        except DataError as problem:
            problems.append(problem)
    if not tables:
        raise problems[0]
    return tables


def _sheet_table(grid: pl.DataFrame, name: str, rule: FileRule, form: str) -> RawTable:
    rows = [[(cell or "").strip() for cell in row] for row in grid.head(HEAD_ROWS).iter_rows()]
    header = find_header(rows, name, rule)
    grid.columns = header.names
    body = without_blank_rows(numbered(grid).slice(header.data_from), header.names)
    return table_in_memory(body, name, form, preamble=header.preamble)
