"""All that is known of each column before a signal is chosen: header, unit, vendor and values."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from schemas.errors import DataError
from schemas.signals import SENTINELS
from schemas.site.files import ColumnRule, FileRule
from schemas.units import measure_of, unit_named
from tasks.ingest.forms.dates import parse_stamps
from tasks.ingest.forms.numbers import parse_numbers, unit_in_cells
from tasks.ingest.forms.opening import as_text
from tasks.ingest.forms.table import FAULT, RawTable
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning import columns
from tasks.ingest.meaning.lexicon import gloss
from tasks.ingest.meaning.naming import BY_UNIT, NAMED, Meaning, says_nothing
from tasks.ingest.meaning.values import DAY_S, Values
from tasks.ingest.meaning.vendors import Vendor
from tasks.ingest.meaning.vocabulary import (
    UNIT_HEADER,
    canonical_signal,
    header_key,
    meaning_of,
    split_unit,
)

CERTAIN = 9
"""The plainness of a signal's own name, or of a vendor's entry."""
_MOST_CELLS_READ = 4_000_000
_STRETCHES, _STRETCH_ROWS = 12, 1000


@dataclass(frozen=True)
class Candidate:
    header: str
    """Without the asset, where each asset has columns of its own."""
    meaning: Meaning | None
    values: Values
    is_grouped: bool = False
    is_added: bool = False
    """Its vendor says that it is one of several to be added up."""
    plus: tuple[str, ...] = ()

    @property
    def ideas(self) -> frozenset[str]:
        return self.meaning.ideas if self.meaning else frozenset()

    @property
    def unit(self) -> str | None:
        return self.meaning.unit if self.meaning else None

    @property
    def signal(self) -> str | None:
        return self.meaning.signal if self.meaning else None

    @property
    def plainness(self) -> int:
        return self.meaning.plainness if self.meaning else 0

    @property
    def unexplained(self) -> tuple[str, ...]:
        return self.meaning.unexplained if self.meaning else ()

    @property
    def header_score(self) -> float:
        return self.plainness - 0.4 * min(len(self.unexplained), 3) + 3 * self.is_grouped

    @property
    def is_open(self) -> bool:
        """Whether the header leaves it to the values."""
        return self.meaning is None or not (self.unit or self.ideas or self.plainness >= NAMED)


@dataclass
class Choice:
    """The column that a signal gets."""

    candidate: Candidate
    rule: ColumnRule
    doubt: str | None = None
    """Why it may be wrong, as a clause."""
    others: list[ColumnRule] = field(default_factory=list)
    """What may be right instead."""


def rule_of(candidate: Candidate, **settings: object) -> ColumnRule:
    own = {"column": candidate.header, "plus": list(candidate.plus)}
    is_unwritten = candidate.unit != split_unit(candidate.header)[1]
    return ColumnRule.model_validate(
        own | {"unit": candidate.unit if is_unwritten else None} | settings
    )


@dataclass
class Evidence:
    """A table's columns of numbers. Their values are read once, and only if they are asked for."""

    table: RawTable
    rule: FileRule
    headers: list[str]
    vendor: Vendor | None
    asset_column: str | None
    _admitted: list[str] = field(default_factory=list)
    _values: dict[str, Values] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.headers = [
            header
            for header in self.headers
            if canonical_signal(header)
            or (self._may_be_a_signal(header) and self._holds_readings(header))
        ]

    def _holds_readings(self, header: str) -> bool:
        """Not the row's time once more, in seconds since 1970."""
        cells = self.table.sample[header].cast(pl.Float64, strict=False)
        if cells.count() > 1 and cells.is_between(3e8, 4.2e9).all():
            times = [self.table.sample[time] for time in as_list(self.rule.time)]
            lag_s = cells.to_numpy() - _seconds(parse_stamps(times, self.rule.time_format))
            if (np.abs(lag_s) < DAY_S).any():
                return False
        return columns.is_numeric(self.table, header)

    def admit(self, headers: list[str]) -> None:
        """Columns that the user has named, whatever their headers say."""
        self.headers = list(dict.fromkeys([*self.headers, *headers]))
        self._admitted = headers

    def _may_be_a_signal(self, header: str) -> bool:
        if self.vendor and (known := self.vendor.column(header)):
            return known.signal is not None
        name, unit = split_unit(header)
        return bool(meaning_of(header)) or says_nothing(gloss(name), unit)

    def values(self, header: str) -> Values:
        if not self._values:
            self._values = _sampled(self.table, self.rule, self.headers, self.asset_column)
        return self._values[header]

    def candidates(self, headers: Mapping[str, str], *, is_grouped: bool) -> list[Candidate]:
        """`headers` has the table's own by the name that a rule would give them."""
        unit = next(iter(columns.sole_value(self.table, UNIT_HEADER)), "")
        found = []
        for name, header in headers.items():
            if header not in self.headers:
                continue
            in_cells = unit_in_cells(self.table.sample[header].head(100))
            meaning = meaning_of(name, unit_named(in_cells or "")) if in_cells else meaning_of(name)
            if (
                unit_named(unit)
                and not (meaning and meaning.unit)
                and (meaning or self.values(header).varies)
            ):
                meaning = meaning_of(name, unit_named(unit)) or meaning
            known = self.vendor.column(name) if self.vendor else None
            if known and known.signal:
                stated = split_unit(name)[1] or known.unit
                meaning = Meaning(known.signal, stated, measure_of(stated) == "energy")
            if meaning and (known or canonical_signal(name)):
                meaning = replace(meaning, plainness=CERTAIN)
            if is_grouped and not header_key(split_unit(name)[0]) and meaning is None:
                meaning = (
                    None if split_unit(name)[1] else Meaning("power_kw", None, plainness=BY_UNIT)
                )
            if not known or known.signal or header in self._admitted:
                is_added = bool(known and known.is_added)
                found.append(Candidate(name, meaning, self.values(header), is_grouped, is_added))
        return found


def _sampled(
    table: RawTable, rule: FileRule, headers: list[str], asset_column: str | None
) -> dict[str, Values]:
    """Stretches from all over the file's first part: its first rows may be a single night."""
    times = as_list(rule.time)
    wanted = list(dict.fromkeys([*times, *as_list(asset_column), *headers]))
    batches = []
    for batch in table.batches(wanted):
        batches.append(batch.filter(batch[FAULT].is_null()).select(wanted))
        if sum(map(len, batches)) * len(table.headers) >= _MOST_CELLS_READ:
            break
    rows = pl.concat(batches, how="vertical_relaxed") if batches else table.sample.select(wanted)
    stride = max(rows.height // _STRETCHES, _STRETCH_ROWS)
    index = np.flatnonzero(np.arange(rows.height) % stride < _STRETCH_ROWS)
    rows = rows[index]
    seconds = _seconds(parse_stamps([rows[header] for header in times], rule.time_format))
    asset = as_text(rows[asset_column]).rank("dense").fill_null(0) if asset_column else 0
    run = np.asarray(asset, float) * (_STRETCHES + 1) + index // stride * (stride > _STRETCH_ROWS)
    order = np.lexsort((seconds, run))
    order = order[np.isfinite(seconds[order])]
    numbers = _numbers(rows.select(headers), table, rule)
    return {h: Values(numbers[h][order], seconds[order], run[order]) for h in headers}


def _seconds(stamps: pl.DataFrame) -> np.ndarray:
    """In whichever order of day and month reads more rows, and then spans less time."""
    readings = [stamps[order].dt.epoch("ms") / 1000 for order in ("day_first", "month_first")]
    best = min(readings, key=lambda s: (s.null_count(), (s.max() or 0) - (s.min() or 0)))  # type: ignore[operator]
    return best.to_numpy().astype(float)


def _numbers(cells: pl.DataFrame, table: RawTable, rule: FileRule) -> dict[str, np.ndarray]:
    try:
        numbers = parse_numbers(cells, table.name, rule.decimal, table.delimiter)
    except DataError:
        # If a column that is read has such numbers, the load says so.
        numbers = parse_numbers(cells, table.name, ".", table.delimiter)
    marks = [*SENTINELS, *(mark for mark in rule.missing if not isinstance(mark, str))]
    arrays = {column.name: column.to_numpy() for column in numbers}
    return {
        header: np.where(np.isin(values.round(3), marks) | np.isinf(values), np.nan, values)
        for header, values in arrays.items()
    }
