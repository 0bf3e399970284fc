"""Validate rows and write them to the warehouse, in batches that may span many small files."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

import polars as pl

from tasks.context import SiteRun
from tasks.ingest.assets.names import asset_key, configured_names, rating_kw
from tasks.ingest.events.logs import EventLog
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.ledger import FileTable, Source, Span
from tasks.ingest.loading.series import Stream
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.screening.rejects import BATCH_ROWS, RowCheck
from tasks.ingest.weather.reading import WeatherFile
from warehouse import events, loads
from warehouse.connection import Connection


class Writer:
    def __init__(
        self, connection: Connection, run: SiteRun, known: list[FileTable], check: RowCheck
    ) -> None:
        self.connection, self.run, self._check = connection, run, check
        self.source = Source(path="", sha256="")
        """The file that is being read."""
        self._ids = count(max((part.id for part in known), default=0) + 1)
        self._names = {
            asset_key(span.asset): span.asset for part in known for span in part.spans if span.asset
        } | configured_names(run.config)
        self._pending: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def begin(self, part: FileTable, table: RawTable | None) -> None:
        part.id = next(self._ids)

    def add_stream(self, part: FileTable, stream: Stream) -> None:
        """A forecast that was made after the plan's date is held back."""
        if part.issued and part.issued > self.run.as_of and stream.span.table == "weather":
            return
        span = self._named(stream.span)
        labels = {"file_id": pl.lit(part.id)} | (
            {"asset": pl.lit(span.asset)} if span.asset else {}
        )
        if stream.extra is not None:
            for rows in stream.extra.iter_slices(BATCH_ROWS):
                self._queue("scada_extra", rows.with_columns(**labels))
        rating = rating_kw(self.run.config, span.asset or "")
        for rows in stream.rows.iter_slices(BATCH_ROWS):
            self._queue(span.table, rows.with_columns(**labels, rated_kw=float(rating)))

    def add_weather(self, part: FileTable, weather: WeatherFile, stream: Stream) -> None:
        self.add_stream(part, stream)

    def add_log(self, part: FileTable, log: EventLog, classified: events.ClassifiedLog) -> None:
        names = {span.spelling: span.asset for span in map(self._named, part.spans) if span.asset}
        asset = pl.col("asset").replace(names)
        named = replace(
            classified,
            events=classified.events.with_columns(asset),
            spans=classified.spans.with_columns(asset),
        )
        events.store_log(self.connection, named, self.source.rank(part))

    def finish(self, part: FileTable, layout: Layout | None, rejected: list[pl.DataFrame]) -> None:
        for frame in rejected:
            self._queue("quarantine", frame.with_columns(file_id=pl.lit(part.id)))

    def abandon(self, part: FileTable) -> None:
        if part.spans:
            self.remove([part])

    def remove(self, parts: list[FileTable]) -> None:
        self.flush()
        loads.delete_rows(self.connection, [part.id for part in parts if part.id])
        for part in parts:
            if part.kind == "events":
                events.forget_log(self.connection, part.file)

    def flush(self) -> None:
        for view in [*loads.KEYS, "quarantine"]:
            self._write(view)

    def _named(self, span: Span) -> Span:
        if span.spelling is not None:
            span.asset = self._names.setdefault(asset_key(span.spelling), span.spelling)
        return span

    def _queue(self, view: str, rows: pl.DataFrame) -> None:
        if rows.height:
            self._pending[view].append(rows)
        if sum(map(len, self._pending[view])) >= BATCH_ROWS // 2:
            self._write(view)

    def _write(self, view: str) -> None:
        if not (frames := self._pending.pop(view, [])):
            return
        rows = pl.concat(frames, how="diagonal_relaxed")
        if view != "quarantine":
            rows, rejected = self._check(rows)
            self._pending["quarantine"] += rejected
        loads.insert_rows(self.connection, view, rows.drop("rated_kw", strict=False))
