"""CSV and its kin, read in blocks, with each row's line number."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from schemas.errors import DataError
from schemas.site.files import FileRule
from tasks.ingest.forms import limits
from tasks.ingest.forms.header import find_header
from tasks.ingest.forms.sections import with_sections
from tasks.ingest.forms.table import (
    FAULT,
    HEAD_ROWS,
    LINE,
    RawTable,
    text_frame,
    without_blank_rows,
)
from tasks.ingest.forms.unpack import as_utf8

BLOCK_BYTES = 2**24
_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_OVERFLOW = "overflow"
_MOST_PREAMBLE_LINES = 5000
"""A mast's logger lists the history of every sensor above its table."""
_JUDGED_LINES = 60
_DATED = r"\d[-/.]\d\d?[-/.]\d|\d{8}"
_DATA_LINE = re.compile(rf'{_DATED}|^[\s"]*-?\d'.encode())


def open_text(path: Path, name: str, rule: FileRule, scratch: Path) -> RawTable:
    path, encoding = as_utf8(path, name, rule.encoding, scratch)
    raw = _head(path, name)
    lines = [line.decode(errors="replace").strip("\ufeff\r\n\0") for line in raw]
    declared = re.match(r'"?sep=(.)', lines[0], re.IGNORECASE) if lines else None
    if declared:
        lines[0] = ""
    delimiter = rule.delimiter or (declared[1] if declared else _find_delimiter(lines))
    rows, ends = _head_rows(lines, delimiter)
    header = find_header(rows, name, rule)
    lines_above = ends[header.data_from - 1] if header.data_from else 0
    start = sum(map(len, raw[:lines_above]))
    body = _Body(path, name, delimiter, header.names, start, lines_above + 1)
    sample = text_frame(rows[header.data_from :][:HEAD_ROWS], header.names)
    guessed = rule.encoding is None and not encoding.startswith("utf")
    table = RawTable(
        name=name,
        headers=header.names,
        sample=without_blank_rows(sample, header.names),
        batches=body.batches,
        form=f"{encoding} text with {_DELIMITERS.get(delimiter, repr(delimiter))}",
        preamble=header.preamble,
        delimiter=delimiter,
        doubts=[f"It is not UTF-8 and is read as {encoding}; `encoding` settles it."] * guessed,
    )
    return with_sections(table, path, raw, lines_above)


def _head(path: Path, name: str) -> list[bytes]:
    lines: list[bytes] = []
    run_of_data = 0
    with path.open("rb") as stream:
        while line := stream.readline(limits.LINE_BYTES + 1):
            if len(line) > limits.LINE_BYTES:
                raise limits.long_line(name, len(lines) + 1)
            lines.append(line)
            run_of_data = (
                run_of_data + 1 if _DATA_LINE.search(line) else run_of_data * line.isspace()
            )
            enough = HEAD_ROWS if run_of_data >= _JUDGED_LINES else _MOST_PREAMBLE_LINES
            if len(lines) >= enough or stream.tell() > BLOCK_BYTES:
                break
    return lines


def _fields(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _head_rows(lines: Sequence[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """Rows, and the line on which each ends. A quoted cell may run over a few lines."""
    rows, ends, at = [], [], 0
    while at < len(lines):
        end = at + 1
        if lines[at].count('"') % 2 and re.search(f'(^|{re.escape(delimiter)})"', lines[at]):
            closing = (i for i in range(end, min(at + 20, len(lines))) if lines[i].count('"') % 2)
            end = next(closing, at) + 1
        rows.append(_fields(" ".join(lines[at:end]), delimiter))
        ends.append(at := end)
    return rows, ends


def _find_delimiter(lines: Sequence[str]) -> str:
    """The one that splits most lines alike, and a header too.

    A comma comes last, since numbers hold them too.
    """
    written = [line for line in lines if line.strip() and not line.startswith("#")]
    judged = written[-_JUDGED_LINES:]
    if _is_list_with_decimal_commas(judged):
        return ";"
    undated = [line for line in lines if not re.search(_DATED, line)]
    scores, headed = {}, set()
    for mark in _DELIMITERS:
        widths = Counter(len(_fields(line, mark)) for line in judged if mark in line)
        del widths[1]
        width, scores[mark] = next(iter(widths.most_common(1)), (0, 0))
        if any(mark in line and len(_fields(line, mark)) >= width - 1 for line in undated):
            headed.add(mark)
    fitting = [mark for mark, score in scores.items() if score >= 0.7 * max(scores.values())]
    return next((mark for mark in fitting if mark in headed), fitting[0])


def _is_list_with_decimal_commas(lines: Sequence[str]) -> bool:
    """`12,5` on each line is one number, unless the first part counts the lines."""
    if len(lines) < 24 or not all(re.fullmatch(r"-?[\d.]+(,\d+)?", line) for line in lines):
        return False
    first = np.array([float(line.split(",")[0].replace(".", "") or 0) for line in lines])
    is_dated = re.search(_DATED, lines[0].split(",")[0])
    return not is_dated and any("," in line for line in lines) and (np.diff(first) > 0).mean() < 0.9


@dataclass(frozen=True)
class _Body:
    path: Path
    name: str
    delimiter: str
    headers: list[str]
    start_byte: int
    first_line: int

    def batches(self, wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        positions = sorted({0, *(self.headers.index(header) for header in wanted)})
        names = {str(position): self.headers[position] for position in positions}
        line = self.first_line
        for block in self._blocks():
            count = self._count_lines(block, line)
            frame = self._parse_quickly(block, line, count, positions)
            if frame is None:
                frame = self._parse_carefully(block, line, positions)
            line += count
            fault = (
                pl.when(pl.col(_OVERFLOW).str.strip_chars() != "")
                .then(pl.lit("more fields than the header"))
                .when(pl.lit(self._is_cut_short(block)) & (pl.col(LINE) == line - 1))
                .then(pl.lit("the last line is cut short"))
            )
            frame = frame.with_columns(fault.alias(FAULT)).select(
                LINE, FAULT, *(pl.col(key).alias(header) for key, header in names.items())
            )
            yield without_blank_rows(frame, list(names.values()))

    def _blocks(self) -> Iterator[bytes]:
        with self.path.open("rb") as stream:
            stream.seek(self.start_byte)
            while block := stream.read(BLOCK_BYTES):
                tail = [stream.readline(limits.LINE_BYTES + 1)]
                quotes = block.count(b'"') + tail[0].count(b'"')
                while quotes % 2 and len(tail) < 200:
                    tail.append(stream.readline(limits.LINE_BYTES + 1))
                    quotes += tail[-1].count(b'"')
                yield block + b"".join(tail)

    def _count_lines(self, block: bytes, first_line: int) -> int:
        breaks = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n"))
        lengths = np.diff(breaks, prepend=-1, append=len(block) - 1)
        if lengths.max() > limits.LINE_BYTES:
            raise limits.long_line(self.name, first_line + int(lengths.argmax()))
        return len(breaks) + (not block.endswith(b"\n"))

    def _is_cut_short(self, block: bytes) -> bool:
        last = block[block.rfind(b"\n") + 1 :].decode(errors="replace")
        if not last or last.count('"') % 2:
            return False
        return len(_fields(last, self.delimiter)) < len(self.headers)

    def _parse_quickly(
        self, block: bytes, first_line: int, count: int, positions: list[int]
    ) -> pl.DataFrame | None:
        """None unless every line is one row."""
        if b'"' in block and f'{self.delimiter} "'.encode() in block:
            return None
        width = len(self.headers)
        header = self.delimiter.join([*map(str, range(width)), _OVERFLOW])
        try:
            frame = pl.read_csv(
                header.encode() + b"\n" + block,
                separator=self.delimiter,
                columns=[*positions, width],
                infer_schema=False,
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            return None
        return frame.with_row_index(LINE, first_line) if frame.height == count else None

    def _parse_carefully(self, block: bytes, first_line: int, positions: list[int]) -> pl.DataFrame:
        text = io.StringIO(block.decode(errors="replace"), newline="\n")
        reader = csv.reader(text, delimiter=self.delimiter, skipinitialspace=True)
        rows, lines, line = [], [], first_line
        width = len(self.headers)
        try:
            for cells in reader:
                if reader.line_num > line - first_line + 1 and self._swallowed_rows(cells):
                    raise csv.Error
                cells += [""] * (width - len(cells))
                rows.append([*(cells[position] for position in positions), "".join(cells[width:])])
                lines.append(line)
                line = first_line + reader.line_num
        except csv.Error:
            raise DataError(
                f"{self.name}, line {line}: a quote is not closed, or a field is far too long. "
                "Mend that line."
            ) from None
        frame = text_frame(rows, [*map(str, positions), _OVERFLOW])
        return frame.with_columns(pl.Series(LINE, lines, pl.UInt32))

    def _swallowed_rows(self, cells: Sequence[str]) -> bool:
        """Whether a cell of several lines is really rows that follow a stray quote."""
        inner = [line for cell in cells for line in cell.splitlines()[1:]]
        whole = [line for line in inner if line.count(self.delimiter) >= len(self.headers) - 1]
        return any(re.search(r"\d[-/.]\d+[-/.]\d", line) for line in whole)
