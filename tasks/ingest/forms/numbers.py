"""Numbers as people write them."""

from collections.abc import Sequence

import polars as pl

from schemas.errors import DataError
from schemas.units import unit_named
from tasks.ingest.forms.table import plain_text

_SIGNS = ("", "-", "--", "---", "–", "—", "?", ".", "\\n", "#n/a", "#nv")
_WORDS = ("nan", "-nan", "na", "n/a", "n.a.", "null", "none", "nat", "missing", "no data")
MISSING = frozenset(_SIGNS + _WORDS)

# A mark is surely decimal if three digits do not follow it, or a thousands group cannot precede it.
_DECIMAL = (
    r"^[-+]?(\d*{m}(\d{{1,2}}|\d{{4,}})|(0?|\d{{4,}}){m}\d+|[\d{o}]+{o}\d{{3}}{m}\d+)([eE].*)?$"
)
_GROUPED = r"^[-+]?[1-9]\d{{0,2}}({m}\d{{3}}){{{n}}}$"
_WELL_FORMED = r"^[-+]?(\d*|\d{{1,3}}({o}\d{{2,3}})*{o}\d{{3}})({m}\d*)?([eE][-+]?\d+)?$"
_MANY_HUNDREDS = 12
_MARKS = {".": {"m": r"\.", "o": ","}, ",": {"m": ",", "o": r"\."}}


def is_missing(text: pl.Series, also: Sequence[str] = ()) -> pl.Series:
    marks = [*MISSING, *(mark.strip().lower() for mark in also)]
    return text.str.strip_chars().str.to_lowercase().is_in(marks).fill_null(True)


def parse_numbers(
    frame: pl.DataFrame, name: str, decimal: str | None, delimiter: str | None
) -> pl.DataFrame:
    """Every column as floats: null where a cell is missing or not a number."""
    numbers = {column.name: _plain(column) for column in frame}
    dot_is_sure = decimal == "." or (decimal is None and delimiter in (",", None))
    awkward = {
        column.name: _tidy(column)
        for column in frame
        if column.dtype == pl.String
        and not (dot_is_sure and _only_gaps_failed(column, numbers[column.name]))
    }
    evidence = {header: _marks_shown(text) for header, text in awkward.items()}
    in_file = set().union(*evidence.values())
    if not in_file and any(
        (numbers[header] % 1 != 0).any() for header in frame.columns if header not in awkward
    ):
        in_file = {"."}
    for header, text in awkward.items():
        shown = evidence[header] or in_file
        mark = decimal or (min(shown) if len(shown) == 1 else _settle(text, name, delimiter))
        numbers[header] = _read(text, mark)
    return pl.DataFrame(numbers).fill_nan(None)


def _plain(column: pl.Series) -> pl.Series:
    if not (column.dtype.is_numeric() or column.dtype == pl.Boolean):
        column = column.cast(pl.String)
    return column.cast(pl.Float64, strict=False)


def _only_gaps_failed(text: pl.Series, numbers: pl.Series) -> bool:
    if numbers.null_count() == text.null_count():
        return True
    return bool(is_missing(text.filter(numbers.is_null())).all())


def _tidy(text: pl.Series) -> pl.Series:
    text = plain_text(text).str.strip_chars(" \t\xa0\"'=").str.replace("[−–]", "-")
    text = text.str.replace_all(r"\b[ \u2009'’](\d{3})\b", "$1")
    text = text.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]+)-$", "-$1$2")
    unit = unit_in_cells(text)
    return text.str.strip_suffix(unit).str.strip_chars() if unit else text


def unit_in_cells(text: pl.Series) -> str | None:
    """The one unit that follows the numbers, as in `12.5 kW`."""
    tails = text.drop_nulls().head(1000).str.extract(r"^[-+\d., ]*\d\s*([^\d\s.,].*)$").drop_nulls()
    usual = tails.mode().sort()
    return usual[0] if len(usual) and unit_named(usual[0]) else None


def _marks_shown(text: pl.Series) -> set[str]:
    """The decimal marks that the cells prove. A stray cell does not outvote a column."""
    counts = {}
    for mark, parts in _MARKS.items():
        grouped_twice = _GROUPED.format(m=parts["o"], n="2,")
        counts[mark] = int(text.str.contains(f"{_DECIMAL.format(**parts)}|{grouped_twice}").sum())
    # Whole hundreds beside nothing but groups of three: no way of writing decimals gives that.
    if not any(counts.values()) and text.str.contains(_GROUPED.format(m=",", n=1)).any():
        hundreds = text.filter(text.str.contains(r"^-?[1-9]\d\d$")).n_unique()
        counts["."] = int(hundreds >= _MANY_HUNDREDS)
    return {mark for mark, count in counts.items() if count and count >= max(counts.values())}


def _settle(text: pl.Series, name: str, delimiter: str | None) -> str:
    """Where nothing proves the mark, 1.234 among whole numbers below 1000 may be thousands."""
    dotted, commas = (
        text.filter(text.str.contains(_GROUPED.format(m=mark, n=1))) for mark in (r"\.", ",")
    )
    among_small = text.str.contains(r"^-?[1-9]\d{0,2}$").any()
    if commas.is_empty() and (dotted.is_empty() or delimiter != ";" or not among_small):
        return "."
    if dotted.is_empty() and delimiter == ";" and not among_small:
        return ","
    if dotted.is_empty() and delimiter == "," and among_small:
        return "."
    example = (commas if len(commas) else dotted)[0]
    raise DataError(
        f"{name}, column {text.name!r}: {example} may hold a decimal mark or a thousands "
        'separator. Set `decimal = ","` or `decimal = "."` in its [[files]] rule.'
    )


def _read(text: pl.Series, mark: str) -> pl.Series:
    well_formed = text.str.contains(_WELL_FORMED.format(**_MARKS[mark]))
    plain = text.str.replace_all(_MARKS[mark]["o"], "").str.replace(",", ".", literal=True)
    return plain.cast(pl.Float64, strict=False).set(~well_formed.fill_null(False), None)
