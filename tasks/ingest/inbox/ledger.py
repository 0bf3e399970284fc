"""What was found in each file. It is kept in the warehouse, so that no file is read twice."""

import re
from datetime import date, datetime
from typing import Literal

from pydantic import BaseModel

from tasks.ingest.assets.names import stem_of
from tasks.ingest.meaning.vocabulary import words_of
from warehouse.connection import Connection
from warehouse.loads import source_records

_CORRECTION = re.compile(
    r"\b(correct\w*|corr|fix|fixed|re ?export\w*|revis\w*|rev|updated?|amended|final|korr\w*"
    r"|corrig\w*|correg\w*|v [2-9])\b"
)


_OUTDATED = re.compile(r"\b(old|orig|original|raw|draft|preliminary|provisional)\b")


class Reading(BaseModel):
    """A counter at a moment, in seconds since 1970."""

    seconds: float
    kwh: float


class Span(BaseModel):
    """A file's rows of one asset in one table."""

    table: Literal["scada", "weather", "demand", "events"]
    spelling: str | None = None
    """The asset as the file writes it."""
    asset: str | None = None
    """The id under which the rows are stored."""
    first: datetime
    last: datetime
    rows: int
    interval_s: float | None = None
    interval_is_sure: bool = True
    signals: list[str] = []
    counter: list[Reading] = []
    """The first and last reading, where power comes from a counter."""


class FileTable(BaseModel):
    """One table of a file."""

    file: str
    id: int = 0
    kind: str | None = None
    form: str = ""
    headers: list[str] = []
    signals: list[str] = []
    """Those that have a column, even an empty one."""
    priority: int = 0
    rows: int = 0
    records_per_row: int = 1
    """More than one where a row holds several assets, or both demand and weather."""
    quarantined: int = 0
    spans: list[Span] = []
    issued: date | None = None
    """When a forecast was made."""
    typical: bool = False
    """It describes any year, so that its dates say nothing of a feed."""
    reading: list[str] = []
    """How its times, assets and columns were read, a line each."""
    doubts: list[str] = []
    warnings: list[str] = []
    problem: str | None = None

    @property
    def period(self) -> tuple[datetime, datetime]:
        first = min((span.first for span in self.spans), default=datetime.min)
        return first, max((span.last for span in self.spans), default=datetime.min)


class Source(BaseModel):
    """One version of one file."""

    path: str
    """Below the site's folder; `@` and a digest follow for a version that was overwritten."""
    sha256: str
    settings: str = ""
    """A digest of the settings that it was read with."""
    fetch_order: int | None = None
    """For a weather service's reply, its place among the others."""
    arrival: int = 0
    """For an inbox file, the number of the load that first saw it."""
    version: int | None = None
    """For a version that was overwritten, its place among all such."""
    parts: list[FileTable] = []

    def rank(self, part: FileTable) -> str:
        """Where files overlap the greater wins, in plain string order."""
        name = re.sub(r"\d+", lambda number: number[0].zfill(20), stem_of(part.file).lower())
        first, last = part.period
        return " ".join(
            [
                f"{part.priority + 1000:04}",
                "inbox" if self.fetch_order is None else f"fetched{self.fetch_order:06}",
                "present" if self.version is None else f"earlier{self.version:06}",
                str(1 + is_correction(part.file) - bool(_OUTDATED.search(words_of(part.file)))),
                f"{self.arrival:06}",
                first.isoformat(timespec="seconds"),
                last.isoformat(timespec="seconds"),
                f"{name}\t{part.file}",
            ]
        )


def is_correction(name: str) -> bool:
    return bool(_CORRECTION.search(words_of(name)))


def read_ledger(connection: Connection) -> dict[str, Source]:
    sources = map(Source.model_validate_json, source_records(connection))
    return {source.path: source for source in sources}


def parts_of(ledger: dict[str, Source]) -> list[FileTable]:
    return [part for path in sorted(ledger) for part in ledger[path].parts]
