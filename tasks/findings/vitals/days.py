"""Daily statistics that are carried from night to night, so that a quiet night reads one day."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
from pydantic import BaseModel

from tasks.arrays import FloatArray, IntArray
from tasks.digests import code_hash, digest
from tasks.findings.survey import Survey
from tasks.ingest.inbox.ledger import Source
from tasks.plant.calendar import local_day, local_time, start_of_day_utc
from warehouse import vitals
from warehouse.artifacts import read_frame
from warehouse.records import SiteRecords

_ASSET_DAYS_PER_READ = 50_000
_THINNED_FROM_ASSETS = 16
"""A site this large may be read thinly, which hardly changes a daily mean."""
_LOOK_BACK_DAYS = 2
"""A day's statistics may depend on so many days before it."""
_READ_SETTINGS = {"timezone", "latitude", "longitude", "pv"}


@dataclass(frozen=True)
class Days:
    """Local days up to the last one on record. Arrays have them as their last axis."""

    first: date
    count: int

    def index(self, day: date) -> int:
        return (day - self.first).days

    def indices(self, frame: pl.DataFrame) -> IntArray:
        return frame["day"].to_physical().to_numpy() + self.index(date(1970, 1, 1))

    def grids(self, frame: pl.DataFrame, key: str, names: Sequence[str]) -> dict[str, FloatArray]:
        """Each column of numbers by name and day, with NaN where there is no row."""
        frame = frame.filter(pl.col(key).is_in(names))
        at = positions(frame[key], names), self.indices(frame)
        grids = {}
        for series in frame.select(pl.selectors.numeric()):
            grids[series.name] = np.full((len(names), self.count), np.nan)
            grids[series.name][at] = series.to_numpy()
        return grids

    def date(self, index: int) -> date:
        return self.first + timedelta(int(index))


@dataclass(frozen=True)
class Stretch:
    """Whole local days that are read at once."""

    records: SiteRecords
    first: date
    end: date
    timezone: str
    thinned: bool

    def span(self, look_back_days: int = 0) -> tuple[datetime, datetime]:
        """In UTC, with a margin for the hours that straddle a local midnight."""
        days, margin = (self.first - timedelta(look_back_days), self.end), timedelta(hours=1)
        start, end = (start_of_day_utc(day, self.timezone) for day in days)
        return start - margin, end + margin

    def hours(self, signals: Sequence[str]) -> pl.DataFrame:
        """Hourly SCADA from a little before the stretch, by asset and time, with its `day`."""
        hours = vitals.hourly_scada(self.records, signals, self.span(_LOOK_BACK_DAYS), self.thinned)
        names = sorted(hours["asset"].unique())
        times, of_row = np.unique(hours["time"].to_numpy(), return_inverse=True)
        middle = local_time(pl.lit(pl.Series(times)) + pl.duration(minutes=29), self.timezone)
        day = pl.select(middle.dt.date()).to_series().gather(of_row)
        order = np.argsort(positions(hours["asset"], names) * len(times) + of_row)
        return hours.with_columns(day=day)[order]


class _Basis(BaseModel):
    """What the carried statistics were made from."""

    key: str
    first: date
    last: date
    files: dict[str, datetime | None]
    """The first time of each loaded file, by a digest of what is noted of it."""


def positions(values: pl.Series, names: Sequence[str]) -> IntArray:
    return values.cast(pl.Enum(names)).to_physical().to_numpy().astype(np.int64)


def _first_measurement(record: str) -> datetime | None:
    parts = Source.model_validate_json(record).parts
    spans = [span for part in parts for span in part.spans if span.table in ("scada", "weather")]
    return min((span.first for span in spans), default=None)


def _still_true_before(kept: _Basis, tonight: _Basis) -> date:
    """A file that came, went or changed outdates every day from its first on."""
    if kept.key != tonight.key or kept.first > tonight.first:
        return tonight.first
    both = kept.files | tonight.files
    changed = (both[name] for name in kept.files.keys() ^ tonight.files.keys())
    outdated = [first.date() - timedelta(1) for first in changed if first]
    return max(tonight.first, min(kept.last, tonight.last, *outdated))


def carried_days(
    survey: Survey,
    tables: Sequence[str],
    summarise: Callable[[Stretch], Sequence[pl.DataFrame]],
    most_days: int,
    *,
    may_thin: bool = True,
) -> tuple[Days, list[pl.DataFrame]] | None:
    """Tables with a `day`, the same as if every day were summarised tonight. None without SCADA."""
    context, carry_over, timezone = (
        survey.context,
        survey.carry_over,
        survey.context.config.timezone,
    )
    names, what = [f"findings.{table}" for table in tables], "daily statistics of sensors"
    if not (span := vitals.scada_span(context.records)):
        return None
    first, last = (local_day(moment, timezone) for moment in span[:2])
    thinned = (
        may_thin and len(context.all_assets) >= _THINNED_FROM_ASSETS and span[2] <= vitals.THINNED_S
    )
    first = max(first, last - timedelta(most_days - 1))
    days = Days(first, (last - first).days + 1)
    if names[0] in carry_over.artifacts:  # An earlier detector has asked for them tonight.
        stored = (context.store.get(carry_over.artifacts[name]) for name in names)
        return days, [read_frame(content or b"") for content in stored]

    kept = carry_over.recall(f"{names[0]}_basis", _Basis.model_validate_json, what)
    records, known = vitals.file_records(context.records), kept.files if kept else {}
    files = {digest(record)[:16]: record for record in records or ()}
    basis = _Basis(
        key=digest(
            code_hash(),
            thinned,
            context.config.model_dump(mode="json", include=_READ_SETTINGS),
            [(asset.id, asset.technology, asset.rated_kw) for asset in context.all_assets],
        ),
        first=first,
        last=last,
        files={n: known[n] if n in known else _first_measurement(r) for n, r in files.items()},
    )
    start, pieces = first, []
    if kept and records is not None and (fresh := _still_true_before(kept, basis)) > first:
        recalled = [carry_over.recall(name, read_frame, what) for name in names]
        if len(found := [frame for frame in recalled if frame is not None]) == len(names):
            start = fresh
            pieces.append([f.filter(pl.col("day").is_between(first, fresh, "left")) for f in found])
    while start <= last:
        length = max(7, _ASSET_DAYS_PER_READ // max(len(context.all_assets), 1))
        end = min(start + timedelta(length), last + timedelta(1))
        made = summarise(Stretch(context.records, start, end, timezone, thinned))
        pieces.append([f.filter(pl.col("day").is_between(start, end, "left")) for f in made])
        start = end
    frames = [pl.concat(parts, rechunk=True) for parts in zip(*pieces, strict=True)]
    for name, frame in zip(names, frames, strict=True):
        carry_over.keep(name, frame)
    carry_over.keep(f"{names[0]}_basis", basis)
    return days, frames
