"""Read files as a load would, and keep only what was found."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from schemas.site import SiteConfig
from tasks.ingest.assets.names import rating_kw
from tasks.ingest.events.logs import EventLog
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.ledger import FileTable
from tasks.ingest.loading.reading import read_file
from tasks.ingest.loading.series import Stream
from tasks.ingest.meaning.layout import Layout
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
    energy_mwh: float | None = None
    power: pl.DataFrame = field(default_factory=pl.DataFrame)
    """`time` and `power_kw` once an hour for the first asset, to compare files by."""
    set_aside: Counter[str] = field(default_factory=Counter)
    """Rows and values by reason."""
    notes: list[str] = field(default_factory=list)


@dataclass
class Onlooker:
    config: SiteConfig
    check: RowCheck | None = None
    findings: dict[str, TableReading] = field(default_factory=dict)

    def begin(self, part: FileTable, table: RawTable | None) -> None:
        self.findings[part.file] = TableReading(part, sample=table.sample if table else None)

    def add_stream(self, part: FileTable, stream: Stream) -> None:
        finding, rows = self.findings[part.file], stream.rows
        if self.check:
            rating = rating_kw(self.config, stream.span.spelling or "")
            rows, rejected = self.check(rows.with_columns(rated_kw=float(rating)))
            self.finish(part, None, rejected)
        if "power_kw" in rows and not finding.power.width:
            hourly = rows.select("time", "power_kw").filter(pl.col("time").dt.minute() < 10)
            finding.power = hourly.unique(pl.col("time").dt.truncate("1h"), keep="first")
        for signal in {"power_kw", "load_kw"} & set(rows.columns):
            interval_s = pl.col("interval_s").fill_null(stream.span.interval_s or 3600)
            kw_s = (
                rows.unique("time", keep="last").select((pl.col(signal) * interval_s).sum()).item()
            )
            if stream.span.table == part.kind:
                finding.energy_mwh = (finding.energy_mwh or 0) + kw_s / 3.6e6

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
        for frame in rejected:
            finding.set_aside.update(dict(frame["reason"].value_counts().rows()))

    def abandon(self, part: FileTable) -> None:
        self.findings[part.file] = TableReading(part, sample=self.findings[part.file].sample)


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
