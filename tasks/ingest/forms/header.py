"""Find a table's header among titles, comments and unit rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import takewhile

from schemas.errors import DataError
from schemas.site.files import FileRule
from schemas.units import conversion, unit_named
from tasks.ingest.forms import limits
from tasks.ingest.forms.dates import looks_like_date
from tasks.ingest.forms.numbers import MISSING
from tasks.ingest.forms.slots import find_slots
from tasks.ingest.inbox.rules import has_columns
from tasks.ingest.meaning.vocabulary import is_known

_NUMBER = re.compile(r"[-+−]?[\d.,' \xa0]*\d([eE][-+]?\d+)?")
_BY_ITS_UNIT = {"wind_speed_m_s": "wind speed", "wind_direction_deg": "wind direction"}
_RIVAL_ROWS = 3
_LEAST_DAYS = 5
"""A log's row may hold a few dates and little else."""
_STATISTICS = {"avg", "smp", "min", "max", "std", "tot", "mean", "ts", "rn", "unit", "units"}


@dataclass(frozen=True)
class Header:
    names: list[str]
    preamble: list[str]
    data_from: int
    """The index of the first row below the header and its unit rows."""


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or looks_like_date(cell)


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in row if cell.lower() not in MISSING]


def _is_data(row: Sequence[str]) -> bool:
    cells = _filled(row)
    if not (any(map(looks_like_date, cells)) or 2 * sum(map(_is_value, cells)) > len(cells)):
        return False
    if names_days(row):
        return False
    if not cells or _is_value(cells[0]):
        return True
    # Inverters' serial numbers may head their columns.
    are_serials = len(cells) > 2 and all(re.fullmatch(r"\d{6,}", cell) for cell in cells[1:])
    return not (_names_times_of_day(row) or (are_serials and is_known(cells[0])))


def names_days(row: Sequence[str]) -> bool:
    """As the header of a table with a day in each column, which a total may end."""
    days = [cell for cell in row[1:] if looks_like_date(cell)]
    if len(set(days)) < max(_LEAST_DAYS, len(_filled(row)) - 2) or _is_value(row[0]):
        return False
    return not any(re.search(r"\d:\d\d", re.sub(r"00:00(:00)?$", "", day)) for day in days)


def _names_times_of_day(row: Sequence[str]) -> bool:
    # A spreadsheet writes a time of day with a date of 1899 or 1900.
    if any(looks_like_date(cell) and not cell.startswith(("1899", "1900")) for cell in row):
        return False
    slots = {position for group in find_slots(row) for position in group.positions}
    return bool(slots) and not any(_is_value(c) for at, c in enumerate(row) if at not in slots)


def find_header(rows: Sequence[Sequence[str]], name: str, rule: FileRule) -> Header:
    """`rows` are the file's first, with stripped cells."""
    header_row = rule.header_row
    width = max(map(len, rows), default=0)
    limits.refuse_above(width, limits.COLUMNS, name, "columns")
    if header_row == 0 or (header_row is None and _is_bare_list(rows)):
        return Header(distinct_names([""] * width), [], 0)
    at = _likeliest_header(rows, name) if header_row is None else header_row - 1
    if at >= len(rows) or not any(rows[at]):
        raise DataError(f"{name}, line {at + 1}: is empty. Set `header_row` to the header's line.")
    if header_row is not None:
        wide = _header_at(rows, at)
        return wide if has_columns(rule, wide.names) else _header_at(rows, at, reach=1)
    upper = rows[at - 1] if at else []
    is_lower = len(upper) == len(rows[at]) and all(upper) and _has_repeats(upper)
    likeliest = _header_at(rows, at - (is_lower and _names_groups(upper)))
    if has_columns(rule, likeliest.names):
        return likeliest
    # The columns that a rule names outweigh our guess.
    near = [
        i for i in range(max(at - _RIVAL_ROWS, 0), at + _RIVAL_ROWS + 1) if any(rows[i : i + 1])
    ]
    rivals = (_header_at(rows, i, reach=1) for i in near if any(rows[i]) and not _is_data(rows[i]))
    return next((rival for rival in rivals if has_columns(rule, rival.names)), likeliest)


def _header_at(rows: Sequence[Sequence[str]], at: int, reach: int = _RIVAL_ROWS) -> Header:
    """Within `reach` rows, devices may be named above it, and units below a row of other facts."""
    names = [rows[at][0].lstrip("# "), *rows[at][1:]]
    top, below = at, at + 1
    if _has_repeats(names):
        above = range(at - 1, max(at - 1 - reach, -1), -1)
        groups = [
            i
            for i in above
            if _names_groups(rows[i]) and (i == at - 1 or _tells_apart(rows[i], names))
        ]
        if groups:
            top, names = groups[0], _joined(rows[groups[0]], names)
        elif below < len(rows) and _names_groups(rows[below]) and not _is_unit_row(rows[below]):
            below, names = below + 1, _joined(names, rows[below])
    if _is_logger_units(rows, below):
        names = list(map(_with_unit, names, [*rows[below], *[""] * len(names)]))
        below += 1 + (below + 1 < len(rows) and not _is_data(rows[below + 1]))
    facts = list(takewhile(lambda row: not _is_data(row), rows[below : below + reach]))
    below += next((i for i, row in enumerate(facts) if _is_unit_row(row)), 0)
    while below < len(rows) and _is_unit_row(rows[below]):
        units = [*rows[below], *[""] * len(names)]
        names = [_with_unit(header, unit) for header, unit in zip(names, units, strict=False)]
        below += 1
    preamble = [" ".join(cell for cell in row if cell) for row in rows[:top] if any(row)]
    return Header(distinct_names(_with_channels(names, preamble)), preamble, below)


def _with_channels(names: list[str], preamble: list[str]) -> list[str]:
    """Headers such as `CH1Avg`, with what the lines above say of that channel."""
    blocks = re.split(r"(?im)^channel ?[#:]? ?(\d+)$", "\n".join(preamble))
    legend = {}
    for number, block in zip(blocks[1::2], blocks[2::2], strict=True):
        facts = dict(re.findall(r"(?m)^(description|height|units?):? (.+)$", block.lower()))
        if unit := unit_named(facts.get("units") or facts.get("unit") or ""):
            windy = [words for s, words in _BY_ITS_UNIT.items() if conversion(s, unit)]
            what = [*windy, re.sub(r"[()]", "", facts.get("description", ""))][0]
            legend[int(number)] = " ".join([what, facts.get("height", ""), f"[{unit}]"])
    channels = [re.fullmatch(r"(?i)ch ?(\d+) ?[a-z]*", name) for name in names]
    return [
        f"{name} ({legend[int(channel[1])]})" if channel and int(channel[1]) in legend else name
        for name, channel in zip(names, channels, strict=True)
    ]


def _is_bare_list(rows: Sequence[Sequence[str]]) -> bool:
    """Nothing but numbers, alone or after a count."""
    filled = [cells for row in rows if (cells := [cell for cell in row if cell])]
    if len(filled) < 24 or not all(len(row) <= 2 and _is_number(row[-1]) for row in filled):
        return False
    return all(len(row) == 1 or re.fullmatch(r"\d{1,5}(\.0)?", row[0]) for row in filled)


def _is_number(cell: str) -> bool:
    return cell.lower() in MISSING or bool(_NUMBER.fullmatch(cell) and not looks_like_date(cell))


def _is_logger_units(rows: Sequence[Sequence[str]], at: int) -> bool:
    """Data loggers give the time the unit `TS`, and say in the next row how values were taken."""
    return at < len(rows) and [cell.upper() for cell in rows[at][:1]] == ["TS"]


def _likeliest_header(rows: Sequence[Sequence[str]], name: str) -> int:
    """The fullest row of words above the data; known words count extra."""
    if not any(map(any, rows)):
        raise DataError(f"{name}: is empty. Export it again or remove it.")
    if any(row and re.match(r"\w+\[\w+\+\+\] *=", row[0]) for row in rows[:5]):
        raise DataError(
            f"{name}: is JavaScript, as a Solar-Log writes for its web page, and names no columns. "
            'Export CSV from the logger, or set `kind = "ignore"` in a [[files]] rule to skip it.'
        )
    sizes = Counter(len(row) for row in rows if _is_data(row))
    usual_width = max(sizes, key=lambda size: (sizes[size], size), default=0)
    scores: dict[int, float] = {}
    run_of_data = 0
    for index, row in enumerate(rows):
        run_of_data = run_of_data + 1 if _is_data(row) else 0
        if run_of_data >= 12:
            break
        cells = [cell for cell in row if cell]
        if (
            cells
            and not run_of_data
            and len(row) == usual_width
            and _is_logger_units(rows, index + 1)
        ):
            return index
        if cells and not run_of_data:
            known = sum(map(is_known, cells[:50]))
            score = len(cells) + 2 * known + 2 * (len(row) == usual_width)
            scores[index] = score / 3 if _is_unit_row(row) else score
    if not scores:
        raise DataError(
            f"{name}, line 1: there is no header. Add one, or set `header_row = 0` in its "
            "[[files]] rule and map `column 1`, `column 2` and so on."
        )
    # A comment is the header only if no plain line could be.
    last = max(scores)
    is_plain = not _is_comment(rows[last]) and not _is_unit_row(rows[last])
    if is_plain and len(rows[last]) == usual_width:
        scores = {index: score for index, score in scores.items() if not _is_comment(rows[index])}
    return max(scores, key=lambda index: scores[index])


def _is_comment(row: Sequence[str]) -> bool:
    return bool(row) and bool(re.match(r"#\s*\w", row[0]))


def _is_unit_row(row: Sequence[str]) -> bool:
    cells = _filled(row)
    units = sum(
        bool(unit_named(cell) or re.fullmatch(r"[(\[].*[)\]]", cell)) or cell.lower() in _STATISTICS
        for cell in cells
    )
    if not units or any(map(_is_value, cells)):
        return False
    return 2 * units >= len(cells) and not any(
        is_known(cell) for cell in cells[:1] if len(cell) > 3 and not unit_named(cell)
    )


def _with_unit(header: str, unit: str) -> str:
    unit = unit.strip("()[] ")
    return f"{header} ({unit})" if header and unit.lower() not in MISSING | _STATISTICS else header


def _has_repeats(names: Sequence[str]) -> bool:
    later = names[1 : max(index for index, name in enumerate(names) if name or not index) + 1]
    return len(set(later)) < len(later) or "" in later


def _names_groups(row: Sequence[str]) -> bool:
    return not _is_data(row) and len(set(_filled(row[1:]))) > 1


def _tells_apart(upper: Sequence[str], names: Sequence[str]) -> bool:
    return len(upper) == len(names) and not _has_repeats(_joined(upper, names))


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    """Two header rows as one. A merged cell above spans the blanks to its right."""
    names, group = [], ""
    for index in range(max(len(upper), len(lower))):
        above, own = (row[index] if index < len(row) else "" for row in (upper, lower))
        group = above or (group if index > 1 else "")
        names.append(f"{group} {own}".strip())
    return names


def distinct_names(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    distinct = []
    for position, given in enumerate(names, start=1):
        # polars would take a leading ^ or a lone * as a pattern.
        name = " ".join(given.split()).strip("\ufeff\u200b^* ") or f"column {position}"
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct
