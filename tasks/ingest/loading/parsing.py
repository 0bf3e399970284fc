"""A table's text as times and numbers, asset by asset, with what could not be read set aside."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import polars as pl

from schemas.errors import DataError
from schemas.signals import SENTINELS
from tasks.ingest.assets.names import asset_key
from tasks.ingest.forms import limits
from tasks.ingest.forms.clock import to_utc
from tasks.ingest.forms.dates import STAMP_COLUMNS, find_date_order, parse_stamps
from tasks.ingest.forms.numbers import is_missing, parse_numbers, unit_in_cells
from tasks.ingest.forms.opening import as_text
from tasks.ingest.forms.table import FAULT, LINE, RawTable, plain_text
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.meaning.vocabulary import TOTAL
from tasks.ingest.screening.rejects import rejects

NO_TIME = "no readable time"
A_TOTAL = "a total of the other assets"
SKIPPED_HOUR = "a time that the clock change skips"
STRAY_TIME = "a stray time in the hour that the clocks skip"
EARLIEST_YEAR, LATEST_YEAR = 1940, 2099


@dataclass
class Parsed:
    rows: int = 0
    by_asset: dict[str | None, list[pl.DataFrame]] = field(default_factory=dict)
    """LINE, the stamp columns and a column for each header that is read."""
    rejected: list[pl.DataFrame] = field(default_factory=list)
    bad_values: list[pl.DataFrame] = field(default_factory=list)
    """Rejects of single values, which get their time once it is known."""


def written_time(batch: pl.DataFrame, headers: list[str]) -> pl.Series:
    return batch.select(
        pl.concat_str(list(dict.fromkeys(headers)), separator=" ", ignore_nulls=True)
    ).to_series()


def is_readable(stamps: pl.DataFrame) -> pl.Series:
    clock = stamps["day_first"].fill_null(stamps["month_first"])
    return clock.dt.year().is_between(EARLIEST_YEAR, LATEST_YEAR).fill_null(False)


def asset_names(column: pl.Series, seen: dict[str, str]) -> pl.Series:
    """Each asset under its first spelling in the file; `seen` holds those by key."""
    text = as_text(column)
    written = text.drop_nulls().unique(maintain_order=True)
    tidy = (
        plain_text(written)
        .str.strip_chars()
        .str.replace(r"^(\d+)\.0$", "$1")
        .set(is_missing(written), None)
    )
    names = [name and seen.setdefault(asset_key(name), name) for name in tidy]
    return (
        text
        if names == written.to_list()
        else text.replace(written, pl.Series(names, dtype=pl.String))
    )


def parse_series(table: RawTable, layout: Layout) -> Parsed:
    rule = layout.rule
    times = as_list(rule.time)
    signals = layout.signals_by_header
    asset_column = as_list(rule.asset_column) if rule.kind == "scada" else []
    parsed = Parsed()
    spellings: dict[str, str] = {}
    for batch in table.batches(list(dict.fromkeys([*times, *asset_column, *signals]))):
        parsed.rows += batch.height
        limits.refuse_above(parsed.rows * len(signals), limits.VALUES, table.name, "values")
        stamps = parse_stamps([batch[header] for header in times], rule.time_format)
        asset = asset_names(batch[asset_column[0]], spellings) if asset_column else None
        faults = [batch[FAULT], pl.when(~is_readable(stamps)).then(pl.lit(NO_TIME))]
        if asset is not None:
            faults.append(pl.when(asset.is_null()).then(pl.lit("no asset")))
            listed = set(map(asset_key, rule.totals))
            totals = [n for key, n in spellings.items() if key in listed or re.search(TOTAL, n)]
            if 0 < len(totals) < len(spellings):
                faults.append(pl.when(asset.is_in(totals)).then(pl.lit(A_TOTAL)))
        fault = pl.select(pl.coalesce(faults)).to_series()
        if fault.count():
            bad = fault.is_not_null()
            written = written_time(batch.filter(bad), times)
            parsed.rejected.append(
                rejects(batch[LINE].filter(bad), fault.filter(bad), value=written)
            )
            batch, stamps = batch.filter(~bad), stamps.filter(~bad)
            asset = None if asset is None else asset.filter(~bad)
        numbers = _numbers(table, layout, batch, signals, parsed)
        frame = pl.DataFrame([batch[LINE], *_slim(stamps), *numbers])
        if asset is None:
            parsed.by_asset.setdefault(layout.asset, []).append(frame)
            continue
        parts = frame.with_columns(asset.alias(FAULT)).partition_by(
            FAULT, as_dict=True, include_key=False
        )
        for (spelling,), part in parts.items():
            parsed.by_asset.setdefault(str(spelling), []).append(part)
    sound = parsed.rows - sum(map(len, parsed.rejected))
    require_rows(table, parsed.rows, sound, parsed.rejected)
    return parsed


def _slim(stamps: pl.DataFrame) -> list[pl.Series]:
    """Most files need only one reading of their dates; the rest would double the memory."""
    same = stamps["day_first"].equals(stamps["month_first"])
    kept = [c for c in stamps if c.count() and not (same and c.name in ("month_first", "dotted"))]
    return [column.alias(f"*{column.name}") for column in kept]


def stamps_of(frame: pl.DataFrame) -> pl.DataFrame:
    absent = {
        "day_first": pl.lit(None, pl.Datetime("us")),
        "month_first": pl.col("*day_first")
        if "*dotted" not in frame
        else pl.lit(None, pl.Datetime("us")),
        "offset_s": pl.lit(None, pl.Int32),
        "dotted": pl.lit(False),
    }
    return frame.with_columns(
        (pl.col(f"*{name}") if f"*{name}" in frame else absent[name]).alias(f"*{name}")
        for name in STAMP_COLUMNS
    ).select(pl.col(f"*{name}").alias(name) for name in STAMP_COLUMNS)


def require_rows(table: RawTable, rows: int, sound: int, rejected: list[pl.DataFrame]) -> None:
    """A file in which most rows fail is being read the wrong way."""
    if 2 * sound >= rows or (sound and rows - sound <= 5):
        return
    faults = pl.concat(rejected).filter(pl.col("signal").is_null())
    first = faults.filter(pl.col("reason") == pl.col("reason").mode().min()).row(0, named=True)
    remedy = {
        NO_TIME: "Set `time` or `time_format` in its [[files]] rule",
        "no asset": "Set `asset` or `asset_column` in its [[files]] rule",
    }.get(first["reason"], "Check its `delimiter`, or export it again")
    raise DataError(
        f"{table.name}, line {first['row']}: {first['reason']} ({first['value']!r}), and "
        f"{rows - sound:,} of {rows:,} rows fail. {remedy}."
    )


def _numbers(
    table: RawTable, layout: Layout, batch: pl.DataFrame, signals: dict[str, str], parsed: Parsed
) -> Iterator[pl.Series]:
    rule = layout.rule
    numbers = parse_numbers(batch.select(*signals), table.name, rule.decimal, table.delimiter)
    marks = [mark for mark in rule.missing if isinstance(mark, str)]
    own_sentinels = pl.Series([str(mark) for mark in rule.missing], dtype=pl.String)
    sentinels = [*SENTINELS, *own_sentinels.cast(pl.Float64, strict=False).drop_nulls()]
    for header, signal in signals.items():
        text, values = batch[header], numbers[header]
        if text.dtype == pl.String and layout.rule.columns[signal].unit is None:
            layout.settle_column(signal, unit=unit_in_cells(text.head(100)))
        unread = (~values.is_finite()).fill_null(text.is_not_null()).arg_true()
        unread = unread.filter(~is_missing(as_text(text.gather(unread)), marks))
        if len(unread) > max(values.count(), 5) and signal in ("power_kw", "load_kw"):
            raise DataError(
                f"{table.name}, line {batch[LINE][unread[0]]}: {text[unread[0]]!r} in column "
                f"{header!r} is not a number, like most of its cells. Set `decimal`, `missing` or "
                "`columns` in its [[files]] rule."
            )
        # Rounding lets a 32-bit -99.9 match.
        marked = values.round(3).is_in(sentinels).arg_true()
        for at, reason in ((unread, "not a number"), (marked, "a logger's mark for no value")):
            if len(at):
                written = as_text(text.gather(at))
                parsed.bad_values.append(rejects(batch[LINE].gather(at), reason, signal, written))
                values = values.scatter(at, None)
        yield values


def settle_date_order(layout: Layout, stamps: list[pl.DataFrame], name: str) -> None:
    if layout.rule.date_order or not stamps:
        return
    header, is_series = " ".join(as_list(layout.rule.time)), layout.rule.kind != "events"
    order, sure = find_date_order(pl.concat(stamps), name, series=is_series, header=header)
    layout.settle(date_order=order)
    if order and not sure:
        layout.doubts.append(f"Dates are read {order.replace('_', ' ')}; `date_order` settles it.")


def in_utc(stamps: pl.DataFrame, layout: Layout) -> tuple[pl.Series, pl.Series]:
    """Times, and the reason for each that is null."""
    rule = layout.rule
    clock = stamps[rule.date_order or "day_first"]
    offset_s = stamps["offset_s"].clear(len(clock)) if rule.ignore_offsets else stamps["offset_s"]
    layout.has_offsets |= not offset_s.has_nulls()
    time = to_utc(clock, offset_s, layout.zone, at_end=rule.stamps == "end")
    lost = clock.filter(time.is_null()).is_null()
    return time, lost.replace_strict({True: NO_TIME, False: SKIPPED_HOUR}, return_dtype=pl.String)
