"""A row for each tag and time, as historians, home automation and meters write."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from schemas.errors import DataError
from schemas.site.files import FileRule
from schemas.units import unit_named
from tasks.ingest.forms import limits
from tasks.ingest.forms.dates import parse_stamps
from tasks.ingest.forms.header import distinct_names
from tasks.ingest.forms.opening import as_text
from tasks.ingest.forms.table import FAULT, HEAD_ROWS, LINE, RawTable, plain_text
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning import columns
from tasks.ingest.meaning.layout import listed_headers, require_column
from tasks.ingest.meaning.lexicon import gloss
from tasks.ingest.meaning.vocabulary import (
    EVENT_WORDS,
    UNIT_HEADER,
    find_column,
    meaning_of,
    split_unit,
    words_of,
)

_VALUE = re.compile(
    r"(\w+ )?(val|value|wert|valor|valeur|valore|waarde|reading)|v|y|state|volume|volumen|messwert"
    r"|quantity|amount|measurement|avg|average|mean|数值|值"
)
_TAG = re.compile(
    r"(\w+ )?(tag|entity|statistic|signal|registe?r|registre|registro|variable|parameter|metric"
    r"|channel|kanal|point|datapoint|sensor|field|measurand|item|obis|topic|target|attribute"
    r"|测点)( ?(name|id|code|path|key|of list))?"
)
_QUALITY = re.compile(r"(\w+ )?(quality|qualitat|qualite|calidad)( code)?|status( code)?")
_ASIDE = re.compile(r"desc|remark|comment|note|kind|component")
"""Words of a log's headers that a historian's may have too."""
_BAD = r"(?i)^(bad|invalid|schlecht|comm fail|not connected)"
_TARIFF = (
    r"(?i)[ _-]+(day|night|dag|nacht|jour|nuit|(off|on)?[ -]?peak|shoulder|[hn]t|h[pc]|t[1-4]"
    r"|(tariff?|rate) ?\d)\b"
)
_PREFIX = r"^(sensor\.|\\\\[^\\]+\\)"
"""Says only that it is a sensor, or on which server."""
_NUMBER = r"^\s*[-+−]?[\d.,]*\d"
_NAME, _CELL, _PLACE = "*name", "*cell", "*place"
_LEAST_SPLIT = 1.2
"""Rows to a time. Tags may cover different periods."""
_BATCH_CELLS = 5_000_000


def from_tags(
    table: RawTable, times: list[str], ends: list[str], rule: FileRule
) -> RawTable | None:
    """None for a table that is not of this kind."""
    others = [header for header in table.headers if header not in (*times, *ends)]
    tags = [require_column(table, header, "tag_column") for header in as_list(rule.tag_column)]
    is_given = bool(tags or rule.layout or rule.value_column)
    if rule.value_column:
        value: str | None = require_column(table, rule.value_column, "value_column")
    else:
        value = _value_column(table, [header for header in others if header not in tags])
    others = [header for header in others if header != value]
    if value and times and (is_given or _may_hold_tags(table, times, value, others)):
        rows = table.whole([*times, value, *others])
        rows = rows.with_columns(as_text(rows[h]).str.strip_chars() for h in [value, *others])
        tags = tags or _tag_column(table, rows, times, value, others, is_given)
        if tags and (is_given or _holds_measurements(rows[value])):
            wide = pivot(table, rows, times, tags, value, rule)
            stated = {"layout": "tags", "tag_column": tags[0] if len(tags) == 1 else tags}
            return replace(wide, stated=table.stated | stated | {"value_column": value})
    if is_given:
        raise DataError(
            f"{table.name}, header: no column of times, of tags or of values is found among: "
            f"{listed_headers(table.headers)}. Set `time`, `tag_column` and `value_column` in its "
            "[[files]] rule."
        )
    return None


def _named(pattern: re.Pattern[str], headers: Sequence[str]) -> list[str]:
    return [header for header in headers if pattern.fullmatch(words_of(header))]


def _varies_in_numbers(table: RawTable, header: str) -> bool:
    return columns.is_numeric(table, header) and columns.values_of(table, header).n_unique() > 1


def _value_column(table: RawTable, headers: list[str]) -> str | None:
    named = [h for h in headers if _VALUE.fullmatch(words_of(split_unit(h)[0]))]
    if named:
        return max(named, key=lambda h: (columns.is_numeric(table, h), "val" in h.lower()))
    numeric = [h for h in headers if _varies_in_numbers(table, h) and not _named(_TAG, [h])]
    numeric = [header for header in numeric if "serial" not in gloss(header).ideas]
    return numeric[0] if len(numeric) == 1 else None


def _may_hold_tags(table: RawTable, times: list[str], value: str, others: list[str]) -> bool:
    """Judged from the first rows, so that an ordinary table is not read twice."""
    words = [words_of(header) for header in others if not _named(_TAG, [header])]
    is_log = any(EVENT_WORDS.search(each) and not _ASIDE.search(each) for each in words)
    beside = [header for header in others if header not in _named(_VALUE, others)]
    if is_log or any(meaning_of(h) and _varies_in_numbers(table, h) for h in beside):
        return False
    asset = _asset_column(table, others)
    texts = [h for h in others if h != asset and not columns.is_numeric(table, h)]
    repeats = 1.5 * table.sample.n_unique(times) <= table.sample.height
    return bool(_named(_TAG, others) or (texts and (repeats or not meaning_of(value))))


def _asset_column(table: RawTable, headers: list[str]) -> str | None:
    """One that plainly names assets. `Name` and `Id` may as well name tags."""
    left = [h for h in headers if not _named(_TAG, [h]) and h not in _unit_columns(table, headers)]
    found = columns.find_asset_column(replace(table, headers=left))
    is_vague = found and re.fullmatch(r"(\w+ )?(name|id)", words_of(found[0])) and found[1] >= 3
    return found[0] if found and not is_vague else None


def _unit_columns(table: RawTable, headers: Sequence[str]) -> list[str]:
    """`Unit` may also number the turbines."""
    return [
        header
        for header in _named(UNIT_HEADER, headers)
        if not len(values := columns.values_of(table, header))
        or not values.str.contains(r"\d$").all()
        or unit_named(values[0])
    ]


def _tag_column(
    table: RawTable,
    rows: pl.DataFrame,
    times: list[str],
    value: str,
    others: list[str],
    is_given: bool,
) -> list[str]:
    """The column whose cells name signals, or else whose header says that they do."""
    asset = _asset_column(table, others)
    apart = [asset, *_unit_columns(table, others), *_named(_QUALITY, others)]
    moments = rows.n_unique([*times, *as_list(asset)])
    ranked = []
    for header in (header for header in others if header not in apart):
        names = rows[header].drop_nulls().unique()
        if not 0 < len(names) <= limits.COLUMNS:
            continue
        is_named = bool(_named(_TAG, [header]))
        has_signals = any(meaning_of(re.sub(_PREFIX, "", name)) for name in names.sort()[:500])
        splits = rows.n_unique([*times, *as_list(asset), header]) >= _LEAST_SPLIT * moments
        if meaning_of(value) and not is_given:
            # The header says what the values are, so the names may be those of assets.
            fits = splits and (has_signals or "regist" in header.lower())
        else:
            # A column of units shows that rows differ in what they measure.
            is_meant = is_given or has_signals or bool(_unit_columns(table, others))
            fits = is_named or (splits and is_meant) or (has_signals and _is_vague(header))
        if fits:
            ranked.append((has_signals, is_named, splits, -others.index(header), header))
    return [max(ranked)[-1]] if ranked else []


def _is_vague(header: str) -> bool:
    return bool(re.search(r"\b(name|id|key|type|description)\b", words_of(header)))


def _holds_measurements(cells: pl.Series) -> bool:
    """Flags that go on and off are a log's."""
    numbers = cells.filter(cells.str.contains(_NUMBER))
    return 4 * len(numbers) > cells.count() and not numbers.is_in(["0", "1"]).all()


def splitting_columns(rows: pl.DataFrame, keys: list[str], others: Sequence[str]) -> list[str]:
    """Those that are needed to tell rows of the same keys apart."""
    found: list[str] = []
    distinct = rows.n_unique(keys)
    for header in others:
        if distinct >= 0.95 * rows.height:
            break
        if 2 * rows[header].n_unique() <= max(rows.height, 4):
            more = rows.n_unique([*keys, *found, header])
            if more > 1.05 * distinct:
                found, distinct = [*found, header], more
    return found


def pivot(
    table: RawTable,
    rows: pl.DataFrame,
    times: list[str],
    tags: list[str],
    value: str,
    rule: FileRule,
) -> RawTable:
    """A column for each tag. `rows` are all of the table's, with text in all but the times."""
    others = [h for h in rows.columns if h not in (LINE, FAULT, *times, *tags, value)]
    asset = find_column(others, rule.asset_column or "") or _asset_column(table, others)
    units = _unit_columns(table, others)[:1]
    keys = [*times, *as_list(asset), *_named(re.compile("time ?zone|tz"), others)]
    free = [h for h in others if h not in (*keys, *units, *_named(_QUALITY, others))]
    tags = [*splitting_columns(rows, [*keys, *tags, *units], free), *tags]
    rows = rows.with_columns(_cells(rows, value, _named(_QUALITY, others)))
    rows = _with_names(rows, keys, tags, units, value)
    has_numbers = rows.filter(pl.col(_CELL).str.contains(_NUMBER))[_NAME].unique()
    rows = rows.filter(pl.col(_NAME).is_in(has_numbers.implode()) | pl.col(FAULT).is_not_null())
    names = rows.filter(pl.col(FAULT).is_null())[_NAME].unique(maintain_order=True).to_list()
    limits.refuse_above(len(names), limits.COLUMNS, table.name, "tags")
    headers = dict(zip(distinct_names([*keys, *names])[len(keys) :], names, strict=True))
    frame, cells = _placed(rows, keys, times, rule)

    def batches(wanted: Sequence[str]) -> Iterator[pl.DataFrame]:
        size = max(HEAD_ROWS, _BATCH_CELLS // len(wanted))
        for start in range(0, frame.height, size):
            yield part(start, size, wanted)

    def part(start: int, size: int, wanted: Sequence[str]) -> pl.DataFrame:
        own = frame.slice(start, size)
        for header in (header for header in wanted if header in headers):
            found = cells[headers[header],].filter(
                pl.col(_PLACE).is_between(start, start + size - 1)
            )
            empty = pl.repeat(None, own.height, dtype=pl.String, eager=True).alias(header)
            own = own.with_columns(empty.scatter(found[_PLACE] - start, found[_CELL]))
        return own.select(LINE, FAULT, *wanted)

    sample = part(0, HEAD_ROWS, [*keys, *headers]).drop(LINE, FAULT)
    return replace(
        table,
        headers=sample.columns,
        sample=pl.DataFrame([as_text(column).str.strip_chars() for column in sample]),
        batches=batches,
        form=f"{table.form}, a row for each tag and time",
        sparse=True,
    )


def _cells(rows: pl.DataFrame, value: str, qualities: list[str]) -> pl.Expr:
    """A value that the source itself calls bad is no number, and so goes to quarantine."""
    cell = pl.col(value)
    for header in qualities:
        quality = pl.col(header)
        # OPC's codes from 192 up are good, and those below 64 bad.
        is_opc = (rows[header] == "192").any()
        is_bad = quality.cast(pl.Int64, strict=False) < 64 if is_opc else quality.str.contains(_BAD)
        cell = pl.when(is_bad).then(pl.format("quality {}: {}", quality, cell)).otherwise(cell)
    return cell.alias(_CELL)


def _with_names(
    rows: pl.DataFrame, keys: list[str], tags: list[str], units: list[str], value: str
) -> pl.DataFrame:
    name = pl.concat_str(pl.col(tags).str.replace(_PREFIX, ""), separator=" ", ignore_nulls=True)
    rows = rows.with_columns(name.alias(_NAME))
    spellings = rows[_NAME].drop_nulls().unique(maintain_order=True)
    first: dict[str, str] = {}
    alike = [
        first.setdefault(plain.casefold().strip(" ."), plain) for plain in plain_text(spellings)
    ]
    joinings = [pl.col(_NAME).replace(spellings, alike)] if alike != spellings.to_list() else []
    if any(re.search("regist|tarif", header, re.IGNORECASE) for header in tags):
        joinings.append(pl.col(_NAME).str.replace(_TARIFF, ""))
    # Spellings of one tag, and a meter's tariffs, are one series if they take turns.
    for joining in joinings:
        joined = rows.with_columns(joining)
        if joined.n_unique([*keys, _NAME]) == rows.n_unique([*keys, _NAME]):
            rows = joined
    # A row without a value often has no unit either.
    unit = pl.lit(None, pl.String)
    if units:
        usual = {u: unit_named(u) or u or None for u in rows[units[0]].drop_nulls().unique()}
        unit = pl.col(units[0]).replace(usual).forward_fill().backward_fill().over(_NAME)
    unit = unit.fill_null(pl.lit(split_unit(value)[1], pl.String))
    return rows.with_columns(pl.coalesce(pl.format("{} ({})", _NAME, unit), _NAME).alias(_NAME))


def _placed(
    rows: pl.DataFrame, keys: list[str], times: list[str], rule: FileRule
) -> tuple[pl.DataFrame, dict[tuple[object, ...], pl.DataFrame]]:
    """The wide table's rows and, for each tag, its cells with their places among them."""
    # A time that a tag has twice, as when the clocks go back, gets a second row.
    rows = rows.with_columns(pl.int_range(pl.len()).over(*keys, _NAME).alias(_PLACE))
    identity = [*keys, FAULT, _PLACE]
    frame = rows.group_by(identity, maintain_order=True).agg(pl.col(LINE).first())
    if 2 * rows.height < frame.height * (rows[_NAME].n_unique() + 1):
        # Tags with clocks of their own follow each other in the file; the first rows show them all.
        stamps = parse_stamps([frame[header] for header in times], rule.time_format)
        clock = max(stamps["day_first"], stamps["month_first"], key=pl.Series.count)
        frame = frame.sort(pl.lit(clock), maintain_order=True, nulls_last=True)
    placed = rows.join(frame.drop(LINE).with_row_index("*at"), on=identity, nulls_equal=True)
    cells = placed.select(_NAME, _CELL, pl.col("*at").alias(_PLACE)).sort(_PLACE)
    return frame.drop(_PLACE), cells.partition_by(_NAME, as_dict=True)
