"""Read files as a load would, and keep only what was found."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from schemas.signals import MAIN_SIGNAL
from schemas.site import SiteConfig
from schemas.units import measure_of
from tasks.ingest.assets.names import rating_kw
from tasks.ingest.drafting.output import Output, joined
from tasks.ingest.events.logs import EventLog
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.ledger import FileTable
from tasks.ingest.inbox.rules import named_columns
from tasks.ingest.loading.account import unread_headers
from tasks.ingest.loading.reading import read_file
from tasks.ingest.loading.series import Stream
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.meaning.lexicon import gloss
from tasks.ingest.meaning.values import HOUR_S
from tasks.ingest.meaning.vocabulary import header_key, split_unit
from tasks.ingest.screening.rejects import RowCheck
from tasks.ingest.weather.reading import WeatherFile
from warehouse.events import ClassifiedLog


@dataclass
class TableReading:
    """How one table would be read."""

    part: FileTable
    layout: Layout | None = None
    sample: pl.DataFrame | None = None
    log: EventLog | None = None
    is_status_log: bool = False
    coordinates: tuple[float, float] | None = None
    outputs: dict[str, Output] = field(default_factory=dict)
    """Of each asset that has power."""
    peak_share: float = 0.0
    """The highest mean over an hour, as a share of the rating."""
    load: Output | None = None
    serials: dict[str, str] = field(default_factory=dict)
    """Assets by serial number, where the table has a column of each."""
    set_aside: Counter[str] = field(default_factory=Counter)
    """Rows and values by reason."""
    notes: list[str] = field(default_factory=list)

    @property
    def energy_mwh(self) -> float | None:
        own = [self.load] if self.part.kind == "demand" else self.outputs.values()
        sums = [float(output.kwh.sum()) / 1000 for output in own if output]
        return sum(sums) if sums else None

    @property
    def layout_key(self) -> tuple[str | None, ...] | None:
        """Equal for tables that one rule can read, whatever units their headers state."""
        if self.layout is None:
            return None
        rule = self.layout.rule
        names = [split_unit(name) for name in named_columns(rule)]
        return rule.kind, rule.timezone, *(f"{header_key(n)} {measure_of(u)}" for n, u in names)

    @property
    def unread(self) -> list[str]:
        return unread_headers(self.part, self.layout) if self.layout else []


@dataclass
class Onlooker:
    config: SiteConfig
    check: RowCheck | None = None
    findings: dict[str, TableReading] = field(default_factory=dict)
    _table: RawTable | None = None

    def begin(self, part: FileTable, table: RawTable | None) -> None:
        self._table = table
        self.findings[part.file] = TableReading(part, sample=table.sample if table else None)

    def add_stream(self, part: FileTable, stream: Stream) -> None:
        finding, rows, span = self.findings[part.file], stream.rows, stream.span
        rating = rating_kw(self.config, span.spelling or "")
        if self.check:
            rows, rejected = self.check(rows.with_columns(rated_kw=float(rating)))
            self.finish(part, None, rejected)
        signal = MAIN_SIGNAL.get(span.table)
        if signal and signal in rows and rows[signal].count():
            output = Output.of(rows, signal, span.interval_s or HOUR_S, rating)
            if span.spelling:
                finding.outputs[span.spelling] = output
                peak_kw = output.valid_kwh.max() * HOUR_S / output.step_s
                finding.peak_share = max(finding.peak_share, peak_kw / rating)
            else:
                finding.load = joined([finding.load, output]) if finding.load else output

    def add_weather(self, part: FileTable, weather: WeatherFile, stream: Stream) -> None:
        if weather.latitude is not None and weather.longitude is not None:
            self.findings[part.file].coordinates = (weather.latitude, weather.longitude)
        self.add_stream(part, stream)

    def add_log(self, part: FileTable, log: EventLog, classified: ClassifiedLog) -> None:
        finding = self.findings[part.file]
        finding.log, finding.notes = log, classified.notes
        finding.is_status_log = classified.source == "status"

    def finish(self, part: FileTable, layout: Layout | None, rejected: list[pl.DataFrame]) -> None:
        finding = self.findings[part.file]
        finding.layout = layout
        if layout and self._table and layout.rule.kind == "scada" and layout.rule.asset_column:
            finding.serials = _serials(self._table, layout.rule.asset_column)
        for frame in rejected:
            finding.set_aside.update(dict(frame["reason"].value_counts().rows()))

    def abandon(self, part: FileTable) -> None:
        self.findings[part.file] = TableReading(part, sample=self.findings[part.file].sample)


def _serials(table: RawTable, asset_column: str) -> dict[str, str]:
    header = next(
        (h for h in table.headers if h != asset_column and "serial" in gloss(h).ideas), None
    )
    if header is None:
        return {}
    both = [asset_column, header]
    pairs = {
        (asset.strip(), serial.strip())
        for batch in table.batches(both)
        for asset, serial in batch.select(pl.col(both).cast(pl.String)).drop_nulls().unique().rows()
    }
    owners = Counter(serial for _, serial in pairs)
    return {serial: asset for asset, serial in sorted(pairs) if serial and owners[serial] == 1}


def examine(
    files: Mapping[str, Path],
    config: SiteConfig,
    *,
    check: RowCheck | None = None,
    progress: Callable[[str], None] = lambda _: None,
) -> list[TableReading]:
    findings = []
    for name, path in files.items():
        progress(f"Reading {name}")
        onlooker = Onlooker(config, check)
        try:
            parts = read_file(path, name, config, onlooker)
        except PermissionError:
            parts = [
                FileTable(file=name, problem=f"{name}: cannot be opened. Check its permissions.")
            ]
        for part in parts:
            finding = onlooker.findings.get(part.file, TableReading(part))
            finding.part = part
            findings.append(finding)
    return findings
