"""Read one file, whatever it holds. A load and a dry run differ only in where the rows go."""

import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import polars as pl

from schemas.errors import DataError
from schemas.site import SiteConfig
from tasks.ingest.events.logs import EventLog, classify_log
from tasks.ingest.events.table import read_log
from tasks.ingest.forms.opening import open_tables
from tasks.ingest.forms.table import HEAD_ROWS, RawTable
from tasks.ingest.forms.unpack import unpack
from tasks.ingest.inbox.ledger import FileTable, Span
from tasks.ingest.inbox.rules import rule_by_name
from tasks.ingest.loading.account import layout_lines
from tasks.ingest.loading.series import Stream, read_series, span_of
from tasks.ingest.loading.times import settle_stated
from tasks.ingest.meaning.columns import find_times
from tasks.ingest.meaning.detection import find_layout
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.shapes.widening import widen
from tasks.ingest.weather.formats import read_weather, recognise
from tasks.ingest.weather.reading import WeatherFile
from warehouse.events import ClassifiedLog

_MOST_WARNINGS = 4


class Sink(Protocol):
    def begin(self, part: FileTable, table: RawTable | None) -> None: ...
    def add_stream(self, part: FileTable, stream: Stream) -> None: ...
    def add_weather(self, part: FileTable, weather: WeatherFile, stream: Stream) -> None: ...
    def add_log(self, part: FileTable, log: EventLog, classified: ClassifiedLog) -> None: ...
    def finish(
        self, part: FileTable, layout: Layout | None, rejected: list[pl.DataFrame]
    ) -> None: ...
    def abandon(self, part: FileTable) -> None: ...


def read_file(path: Path, name: str, config: SiteConfig, sink: Sink) -> list[FileTable]:
    """A part for each table in the file. One that cannot be read has a `problem` and no rows."""
    if rule_by_name(config, name).kind == "ignore":
        return [FileTable(file=name, kind="ignore")]
    parts: list[FileTable] = []
    with tempfile.TemporaryDirectory(prefix="wattkeep-") as folder, _noting_problems(name, parts):
        for member, plain in unpack(path, name, Path(folder)):
            with _noting_problems(member, parts):
                parts += _read_plain(plain, member, config, sink, Path(folder))
    return parts


@contextmanager
def _noting_problems(name: str, parts: list[FileTable]) -> Iterator[None]:
    try:
        yield
    except (
        DataError,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
        zipfile.BadZipFile,
    ) as error:
        parts.append(FileTable(file=name, problem=_problem(name, error)))


def _problem(name: str, error: BaseException) -> str:
    if isinstance(error, DataError):
        return str(error)
    reason = str(error).partition("\n")[0][:200]
    return f"{name}: is damaged or cut short ({reason}). Export or copy it again."


def _read_plain(
    path: Path, name: str, config: SiteConfig, sink: Sink, scratch: Path
) -> list[FileTable]:
    rule = rule_by_name(config, name)
    if rule.kind == "ignore":
        return [FileTable(file=name, kind="ignore")]
    if recognise(path, name):
        return [_read_provider(read_weather(path, config, name), name, rule.priority, sink)]
    tables = open_tables(path, name, rule, scratch)
    parts = [_read_table(table, config, sink) for table in tables]
    if any(part.problem is None for part in parts):
        # A workbook's cover or legend, beside sheets that hold data.
        for part, table in zip(parts, tables, strict=True):
            if part.problem and not find_times(table)[0] and not _is_list(table):
                part.kind, part.problem = "ignore", None
    return parts


def _is_list(table: RawTable) -> bool:
    return len(table.headers) == 1 and table.sample.height == HEAD_ROWS


def _read_provider(weather: WeatherFile, name: str, priority: int, sink: Sink) -> FileTable:
    part = FileTable(
        file=name, kind="weather", form=weather.format, priority=priority, issued=weather.issued
    )
    part.doubts = weather.notes
    part.quarantined = _whole_rows([weather.rejected])
    part.rows = weather.frame.height + part.quarantined
    sink.begin(part, None)
    if weather.frame.height:
        span = span_of(weather.frame, "weather", None, weather.frame["interval_s"][0], True)
        part.spans.append(span)
        sink.add_weather(part, weather, Stream(span, weather.frame))
    sink.finish(part, None, [weather.rejected])
    return part


def _read_table(table: RawTable, config: SiteConfig, sink: Sink) -> FileTable:
    try:
        table = widen(table, config)
    except (DataError, pl.exceptions.PolarsError) as error:
        return FileTable(
            file=table.name, headers=table.headers, problem=_problem(table.name, error)
        )
    part = FileTable(file=table.name, form=table.form, headers=table.headers)
    sink.begin(part, table)
    try:
        layout = find_layout(table, config)
        settle_stated(table, layout)
        part.kind, part.priority = layout.rule.kind, layout.rule.priority
        if part.kind == "ignore":
            return part
        read = _read_events if part.kind == "events" else _read_measurements
        rejected = read(table, layout, config, part, sink)
    except (DataError, pl.exceptions.PolarsError) as error:
        sink.abandon(part)
        return FileTable(
            file=table.name, headers=table.headers, problem=_problem(table.name, error)
        )
    part.quarantined = _whole_rows(rejected)
    part.reading = list(layout_lines(part, layout))
    part.doubts = list(dict.fromkeys(layout.doubts))
    part.warnings = list(layout.warnings.values())[:_MOST_WARNINGS]
    sink.finish(part, layout, rejected)
    return part


def _whole_rows(rejected: list[pl.DataFrame]) -> int:
    return sum(frame["signal"].null_count() for frame in rejected)


def _read_measurements(
    table: RawTable, layout: Layout, config: SiteConfig, part: FileTable, sink: Sink
) -> list[pl.DataFrame]:
    series = read_series(table, layout, config)
    part.rows, part.signals = series.rows, list(layout.rule.columns)
    part.typical = layout.rule.series == "typical"
    for stream in series.streams:
        if layout.rule.series == "forecast" and stream.span.table == "weather":
            part.issued = stream.span.first.date()
        part.spans.append(stream.span)
        sink.add_stream(part, stream)
    read = part.rows - _whole_rows(series.rejected)
    part.records_per_row = max(1, round(sum(span.rows for span in part.spans) / max(read, 1)))
    return series.rejected


def _read_events(
    table: RawTable, layout: Layout, config: SiteConfig, part: FileTable, sink: Sink
) -> list[pl.DataFrame]:
    log, part.rows, rejected = read_log(table, layout)
    classified = classify_log(log, config)
    counts = dict(log.rows["asset"].value_counts().rows())
    part.spans = [
        Span(table="events", spelling=asset, first=first, last=last, rows=counts[asset])
        for asset, first, last in classified.spans.select("asset", "first_time", "last_time").rows()
    ]
    sink.add_log(part, log, classified)
    times = log.rows.select(pl.col("row").cast(pl.Int64), time="start_time")
    return [frame.join(times, on="row", how="left") for frame in [*rejected, classified.rejected]]
