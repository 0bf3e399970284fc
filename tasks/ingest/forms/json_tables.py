"""The tables in JSON and JSON Lines, however deep a service's reply has put them."""

import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from schemas.errors import DataError
from tasks.ingest.forms import limits
from tasks.ingest.forms.dates import looks_like_date, parse_stamps
from tasks.ingest.forms.header import distinct_names
from tasks.ingest.forms.table import RawTable, numbered, table_in_memory

Row = dict[str, Any]
_NAMES = ("columns", "headers", "header", "fields", "cols", "keys")
_CONTAINERS = re.compile(
    r"data|values?|datapoints|points|results?|records|rows|items|series|body|response|readings"
    r"|entries|list|payload|\d+",
    re.IGNORECASE,
)
_UNIT = re.compile(r"(.*\.)?(units?|uom|unit_?of_?measure(ment)?)", re.IGNORECASE)
_EPOCH = re.compile(r"[12]\d{9}(\d{3}){0,3}(\.\d+)?")


@dataclass
class _Found:
    rows: list[Row]
    facts: Row = field(default_factory=dict)
    """What stands beside the rows, and holds for them all."""


def open_json(text: str, name: str, wanted: str | None) -> list[RawTable]:
    try:
        found = _tables(_documents(text, name))
    except RecursionError:
        raise DataError(f"{name}: is nested too deeply. Export it as a table.") from None
    if wanted and wanted not in found:
        paths = ", ".join(found) or "none"
        raise DataError(f"{name}: has no list {wanted!r}. Set `sheet` to one of {paths}.")
    if not found:
        raise DataError(f"{name}: is JSON without a list of records. Export it again or remove it.")
    longer = [path for path, table in found.items() if len(table.rows) > 1]
    paths_read = [wanted] if wanted else longer or list(found)
    return [
        _raw_table(found[path], path, f"{name}/{path}" if len(paths_read) > 1 else name)
        for path in paths_read
    ]


def _documents(text: str, name: str) -> Any:
    """One document, or the list of those that follow each other."""
    decoder, gap = json.JSONDecoder(parse_float=str, strict=False), re.compile(r"[\s,\x1e]*")
    documents, at = [], 0
    try:
        while at < len(text):
            document, end = decoder.raw_decode(text, at)
            documents.append(document)
            at = gap.match(text, end).end()  # type: ignore[union-attr]
    except ValueError as error:
        raise DataError(
            f"{name}, line {getattr(error, 'lineno', 1)}: is not whole JSON "
            f"({getattr(error, 'msg', error)}). Export it again, or mend that line."
        ) from None
    return documents[0] if len(documents) == 1 else documents


def _is_time(cell: Any) -> bool:
    return looks_like_date(str(cell)) or bool(_EPOCH.fullmatch(str(cell)))


def _is_plain(node: Any) -> bool:
    return not isinstance(node, dict | list)


def _fields(node: Any, prefix: str = "") -> Row:
    """An object's plain values, by their paths."""
    if not isinstance(node, dict):
        return {} if isinstance(node, list) else {prefix[:-1] or "value": node}
    row: Row = {}
    for key, value in node.items():
        if _is_plain(value):
            row[prefix + key] = value
        elif not _is_keyed_by_time(value):
            row |= _fields(value, f"{prefix}{key}.")
    return row


def _is_keyed_by_time(node: Any) -> bool:
    return isinstance(node, dict) and bool(node) and all(map(_is_time, list(node)[:3]))


def _tables(node: Any) -> dict[str, _Found]:
    """By path."""
    if isinstance(node, list):
        return _in_list(node) if node else {}
    if not isinstance(node, dict):
        return {}
    if _is_keyed_by_time(node):
        if any(isinstance(value, list) for value in node.values()):
            return _in_list(list(node.values()))
        return {"": _Found([{"time": time} | _fields(value) for time, value in node.items()])}
    if rows := _under_names(node) or _side_by_side(node):
        own = {key: value for key, value in node.items() if not _is_column(value)}
        return {"": _Found(rows, _fields(own))}
    found = {
        f"{key}.{path}".rstrip("."): table
        for key, value in node.items()
        if not _is_plain(value)
        for path, table in _tables(value).items()
    }
    holders = {path.split(".")[0] for path in found} | set(found)
    facts = _fields({key: value for key, value in node.items() if key not in holders})
    for table in found.values():
        table.facts = facts | table.facts
    return _siblings_joined(found)


def _is_column(node: Any) -> bool:
    """A list of values, or values by their row's number, as pandas writes them."""
    if isinstance(node, dict):
        return list(node)[:2] == ["0", "1"] and all(map(_is_plain, node.values()))
    return isinstance(node, list) and len(node) > 1 and all(map(_is_plain, node))


def _under_names(node: Row) -> list[Row]:
    """Rows as lists, with the names of their columns in a list beside them."""
    names = next((v for k, v in node.items() if k.lower() in _NAMES and isinstance(v, list)), [])
    names = [
        n.get("name") or n.get("text") or n.get("id") if isinstance(n, dict) else n for n in names
    ]
    for rows in (value for value in node.values() if names and isinstance(value, list) and value):
        if all(isinstance(row, list) and len(row) == len(names) for row in rows):
            named = [dict(zip(map(str, names), row, strict=True)) for row in rows]
            index = node.get("index")
            if isinstance(index, list) and len(index) == len(rows) and _is_time(index[0]):
                return [{"time": time} | row for time, row in zip(index, named, strict=True)]
            return named
    return []


def _side_by_side(node: Row) -> list[Row]:
    """A list for each column, of which one holds times."""
    columns = {
        key: list(value.values()) if isinstance(value, dict) else value
        for key, value in node.items()
        if _is_column(value)
    }
    length = max((len(values) for values in columns.values() if _is_time(values[0])), default=0)
    columns = {key: values for key, values in columns.items() if len(values) == length}
    if len(columns) < 2:
        return []
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _in_list(items: list[Any]) -> dict[str, _Found]:
    if all(map(_is_plain, items)):
        return {"": _Found([{"value": item} for item in items])} if len(items) >= 24 else {}
    if all(isinstance(item, list) and all(map(_is_plain, item)) for item in items):
        return {"": _Found(_from_cells(items))}
    found: dict[str, _Found] = defaultdict(lambda: _Found([]))
    records = []
    for item in items:
        is_flat = isinstance(item, dict) and all(map(_is_plain, item.values()))
        if is_flat and not _is_keyed_by_time(item):
            records.append(item)
            continue
        if isinstance(item, dict) and (day := _day_record(item)):
            records.append(day)
            continue
        inner = _tables(item)
        own = _fields(item) if isinstance(item, dict) else {}
        for path, table in inner.items():
            has_times = any(map(_is_time, table.rows[0].values())) if table.rows else False
            # What tells one series from the next goes with its rows; its period does not.
            facts = {k: v for k, v in table.facts.items() if not (has_times and _is_time(v))}
            found[path].rows += [row | facts | row for row in table.rows]
        if own and not any(
            _is_time(v) for t in inner.values() for r in t.rows[:1] for v in r.values()
        ):
            records.append(own)
    if records:
        found[""].rows += records
    return dict(found)


def _day_record(item: Row) -> Row:
    """A date beside one list of that day's values, which become numbered columns."""
    lists = [(key, value) for key, value in item.items() if _is_column(value)]
    own = _fields(item)
    if len(lists) != 1 or not any(map(_is_time, own.values())):
        return {}
    key, values = lists[0]
    if not isinstance(values, list) or len(values) < 23 or _is_time(values[0]):
        return {}
    said = f" ({key})" if _subject(key) else ""
    return own | {f"{number}{said}": value for number, value in enumerate(values, start=1)}


def _from_cells(rows: list[list[Any]]) -> list[Row]:
    """Rows under a first one of names, or else times with values."""
    first = rows[0]
    if all(isinstance(c, str) and re.search(r"[^\W\d_]", c) and not _is_time(c) for c in first):
        return [dict(zip(first, row, strict=False)) for row in rows[1:]]
    time_at = next((at for at, cell in enumerate(first) if _is_time(cell)), None)
    values = iter(["value", *(f"column {at}" for at in range(3, len(first) + 2))])
    names = ["time" if at == time_at else next(values) for at in range(len(first))]
    return [dict(zip(names, row, strict=False)) for row in rows]


def _siblings_joined(found: dict[str, _Found]) -> dict[str, _Found]:
    """Lists of one build, each under the name of a signal or an asset, as one with that name."""
    alike: dict[tuple[str, ...], list[str]] = defaultdict(list)
    for path, table in found.items():
        alike[tuple(sorted(table.rows[0])) if table.rows else ()].append(path)
    for keys, paths in alike.items():
        if len(paths) > 1 and keys and all(map(_subject, paths)):
            label = "tag" if any(key.lower() in ("value", "v", "y") for key in keys) else "name"
            label = f"{label} of list" if label in keys else label
            rows = []
            for path in paths:
                table = found.pop(path)
                own = {label: _subject(path)} | _unit(table.facts)
                rows += [row | own | row for row in table.rows]
            found["*" if "*" not in found else f"*{paths[0]}"] = _Found(rows, table.facts)
    return found


def _subject(path: str) -> str:
    """The keys of a path that say what it holds."""
    keys = path.split(".")
    return ".".join(key for key in keys if key != "*" and not _CONTAINERS.fullmatch(key))


def _unit(facts: Row) -> Row:
    units = [value for key, value in facts.items() if _UNIT.fullmatch(key)]
    return {"unit": units[-1]} if units else {}


def _raw_table(found: _Found, path: str, name: str) -> RawTable:
    keys = list({key: None for row in found.rows for key in row})
    limits.refuse_above(len(keys), limits.COLUMNS, name, "columns")
    limits.refuse_above(len(keys) * len(found.rows), limits.WORKBOOK_CELLS, name, "values")
    names = ["unit" if _UNIT.fullmatch(key) else key for key in keys]
    if len(keys) <= 2 and (subject := _subject(path).rpartition(".")[2]):
        names = [subject if key.lower() == "value" else key for key in names]
    cells = pl.DataFrame(
        pl.Series(header, [_text(row.get(key)) for row in found.rows], pl.String)
        for key, header in zip(keys, distinct_names(names), strict=True)
    )
    cells = cells.with_columns(_from_epoch(column) for column in cells if _is_epoch(column))
    if "unit" not in cells and (unit := _unit(found.facts)):
        cells = cells.with_columns(unit=pl.lit(_text(unit["unit"]), pl.String))
    facts = [f"{key.rpartition('.')[2]}: {value}" for key, value in found.facts.items()]
    return table_in_memory(numbered(cells), name, "JSON", preamble=facts[:100])


def _is_epoch(column: pl.Series) -> bool:
    is_named = re.search(r"(_at|At|^from|^to|^dt|^t)$", column.name)
    return bool(is_named and column.count() and column.str.contains(f"^{_EPOCH.pattern}$").all())


def _from_epoch(column: pl.Series) -> pl.Series:
    return parse_stamps([column])["day_first"].dt.to_string("%F %T%.3fZ").alias(column.name)


def _text(value: Any) -> str | None:
    # A lone surrogate is valid in JSON, but not in a column.
    return None if value is None else str(value).encode(errors="replace").decode()
