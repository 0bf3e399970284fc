"""Text that repeats its header under a title, as a logger does for each of its inverters."""

import mmap
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from tasks.ingest.forms.table import LINE, RawTable

SECTION = "Section"
"""The added column that holds each row's title."""
_MOST_TITLE_BYTES = 200


def with_sections(table: RawTable, path: Path, head: Sequence[bytes], start: int) -> RawTable:
    """`head` is the file's first lines, and `start` the index of the first below the header."""
    is_titled = start >= 2 and len(table.headers) > 1 and _title(head[start - 2], table)
    if not is_titled or SECTION in table.headers:
        return table
    found = [(start, _title(head[start - 2], table))]
    found += _further(path, table, head[start - 1].strip(), sum(map(len, head[:start])), start)
    lines, titles = (pl.Series(each) for each in zip(*found, strict=True))
    if titles.n_unique() < 2 or (titles == "").any():
        return table
    frame_lines = pl.concat([lines - 1, lines]).implode()

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        for batch in table.batches([header for header in wanted if header != SECTION]):
            rows = batch.filter(~pl.col(LINE).cast(pl.Int64).is_in(frame_lines))
            yield rows.with_columns(titles[lines.search_sorted(rows[LINE]) - 1].alias(SECTION))

    headers = [*table.headers, SECTION]
    first = next(batches(headers)).head(table.sample.height).select(headers)
    sample = first.select(pl.all().str.strip_chars().replace("", None))
    return replace(table, headers=headers, sample=sample, batches=batches)


def _further(
    path: Path, table: RawTable, header: bytes, at: int, line: int
) -> Iterator[tuple[int, str]]:
    """The line of each repeated header, and the title above it. `line` lines end before `at`."""
    with path.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
        while header and (end := text.find(b"\n" + header, at)) >= 0:
            line += text[at : end + 1].count(b"\n")
            at = end + 1
            yield line + 1, _title(text[text.rfind(b"\n", 0, end) + 1 : end], table)


def _title(line: bytes, table: RawTable) -> str:
    """`INV1` of `#INV1 ESN:2101`. Empty for a line of several cells."""
    text = line.decode(errors="replace").strip(f'\ufeff#" \t\r\n{table.delimiter}')
    if len(line) > _MOST_TITLE_BYTES or (table.delimiter or ",") in text:
        return ""
    return re.sub(r"( +\w+:\S+)+$", "", text)
