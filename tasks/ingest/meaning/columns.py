"""Which columns of a table hold the time, the asset and each signal."""

import re
from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from schemas.signals import MAIN_SIGNAL
from schemas.site.files import FileRule
from tasks.ingest.forms.clock import to_utc
from tasks.ingest.forms.dates import looks_like_date, parse_stamps
from tasks.ingest.forms.numbers import is_missing
from tasks.ingest.forms.table import RawTable
from tasks.ingest.meaning import vocabulary
from tasks.ingest.meaning.vocabulary import (
    header_key,
    meaning_of,
    words_of,
)

_CALENDAR = (
    "year|yr|jahr|annee|ano|anno|jaar",
    "month|mo|monat|mois|mes|mese|maand",
    "day|dy|tag|jour|dia|giorno|dag",
    "hour|hr|he|hour ending|stunde|heure|hora|ora|uur",
    "minute|min|minuto",
    "second|sec",
)
_CLOCK = r"(?i)^(1899-12-3\d |1900-01-01 )?\d\d?[:h]\d\d(:\d\d([.,]\d+)?)?\s*([ap]m|z|[-+–].*)?$"
_COMPONENTS = re.compile(r"inverter|facility|tracker|combiner|transformer|gearbox|generator|other")
_MOST_LAG = timedelta(minutes=30)
"""Two clocks that differ by less, and by no more than a step, are taken to agree."""
_MOST_DOTTED_NAMES = 60
"""Of assets such as 1.1 and 1.2, among the first rows."""
_LEAST_STEPS = 10
_LEAST_BLOCK_ROWS = 12
"""Of an asset whose rows follow another's, as after a swap."""
LABEL_END = r"(?:(?![^\W_])|(?<=\d)(?=(?-i:[A-Z][a-z]{2})))"
"""Where a word ends, or a new one follows its number, as in `Inv1Power`."""
ASSET_LABEL = rf"(?:{vocabulary.ASSET_WORDS}|t)[ _#-]?\d+"


def values_of(table: RawTable, header: str) -> pl.Series:
    column = table.sample[header]
    return column.filter(~is_missing(column))


def sole_value(table: RawTable, headers: str | re.Pattern[str]) -> list[str]:
    """The value of a column with such a header, if all of the first rows share it."""
    header = next((h for h in table.headers if re.fullmatch(headers, words_of(h))), None)
    values = values_of(table, header).unique().to_list() if header else []
    return values if len(values) == 1 else []


def _share(values: pl.Series, pattern: str) -> float:
    return int(values.str.contains(pattern).sum()) / max(len(values), 1)


def is_numeric(table: RawTable, header: str) -> bool:
    values = values_of(table, header)
    return values.is_empty() or _share(values, r"^[-+−(']?[\d.,][^:]*$") >= 0.5


def _holds_dates(table: RawTable, header: str) -> bool:
    first = [cell for cell in table.sample[header].drop_nulls().head(200) if len(cell) > 4][:20]
    if first and _share(pl.Series(first), r"^(1899-12-3|1900-01-01)") < 0.5:
        if 2 * sum(map(looks_like_date, first)) > len(first):
            return True
        words = words_of(header)
        named = vocabulary.TIME_WORDS.search(words) or re.fullmatch("t|start|end|column 1", words)
        if named and not meaning_of(header):
            return 2 * parse_stamps([pl.Series(first)])["day_first"].count() > len(first)
    return False


def _with_clock(table: RawTable, header: str) -> list[str]:
    """A column of dates, with the column of times of day that belongs to it."""
    if _share(values_of(table, header), r"\d:\d\d") and not _all_midnight(table, header):
        return [header]
    at = table.headers.index(header)
    for other in [*table.headers[at + 1 : at + 3], *table.headers[max(at - 1, 0) : at]]:
        words, values = words_of(other), values_of(table, other)
        is_length = re.search(r"dur|dauer|down|repair|total", words)
        of_the_end = _is_end(other) > _is_end(header) and not re.fullmatch(_CALENDAR[3], words)
        if is_length or of_the_end or _holds_dates(table, other):
            continue
        named = re.fullmatch(f"{_CALENDAR[3]}|(start |end )?time|zeit|uhrzeit|tijd", words)
        if _share(values, _CLOCK) > 0.5 or (named and _share(values, r"^[\d.,]+$") > 0.5):
            return [header, other]
    return [header]


def _all_midnight(table: RawTable, header: str) -> bool:
    return _share(values_of(table, header), r"[ T]00:00(:00(\.0+)?)?$") > 0.95


def _is_end(header: str) -> bool:
    return bool(vocabulary.END_WORDS.search(words_of(header)))


def find_times(table: RawTable) -> tuple[list[str], list[str]]:
    """The columns of a row's time or start, and those of its end."""

    def unlikeliness(header: str) -> tuple[bool, ...]:
        words = words_of(header)
        return (
            header_key(header) not in ("time", "starttime"),
            bool(re.search(r"\bcod\b|commis|install|creat|modif|export", words)),
            not vocabulary.START_WORDS.search(words),
            "utc" not in words,
        )

    dated = sorted((h for h in table.headers if _holds_dates(table, h)), key=unlikeliness)
    starts = [header for header in dated if not _is_end(header)]
    ends = [header for header in dated if _is_end(header)] or [
        header
        for header in table.headers
        if _is_end(header)
        and vocabulary.TIME_WORDS.search(words_of(header))
        and _share(values_of(table, header), r"^[\d:.]+$") == 0
    ]
    if not dated:
        return _calendar_columns(table), []
    if not starts:
        return _with_clock(table, ends[0]), []
    return _with_clock(table, starts[0]), _with_clock(table, ends[0]) if ends else []


def time_disputes(table: RawTable, rule: FileRule, site_zone: str) -> list[str]:
    """A doubt for each further column of times that tells another moment than the one read.

    A log has times for much else, so there it is one that is off by the same in every row.
    """
    read = [rule.time] if isinstance(rule.time, str) else rule.time or []
    others = [
        h for h in table.headers if h not in read and not _is_end(h) and _holds_dates(table, h)
    ]
    doubts = []
    for header in others:
        rival = _with_clock(table, header)
        own = _moments(table, read, [rule.timezone or site_zone])
        theirs = _moments(table, rival, [site_zone, "UTC"])
        step = own[0].unique().sort().diff().median()
        if theirs[0].n_unique() < 3 or not isinstance(step, timedelta):
            continue
        is_a_date = not _share(values_of(table, rival[-1]), r"\d:\d\d|^\d{9,}")
        most = (
            timedelta(days=1)
            if is_a_date or _all_midnight(table, rival[-1])
            else min(step, _MOST_LAG)
        )
        gaps = [(one - other).abs().drop_nulls() for one in own for other in theirs]
        if rule.kind == "events" and not any(0 < gap.n_unique() <= 2 < len(gap) for gap in gaps):
            continue
        if not any(len(gap) and (gap <= most).sum() >= 0.9 * len(gap) for gap in gaps):
            both = table.sample.select(*dict.fromkeys([*read, *rival])).drop_nulls()
            first = both.sort(pl.concat_str(read) == pl.concat_str(rival), maintain_order=True)
            shown = (
                [" ".join(first[h][0] for h in each) for each in (read, rival)]
                if first.height
                else ["", ""]
            )
            has_offsets = parse_stamps([table.sample[h] for h in read])["offset_s"].count()
            zone = "" if has_offsets else f", as {rule.timezone}"
            doubts.append(
                f"{read[0]!r} ({shown[0]}) and {header!r} ({shown[1]}) tell different times. The "
                f"first is read{zone}; `time` and `timezone` settle it."
            )
    return doubts


def _moments(table: RawTable, headers: list[str], zones: list[str]) -> list[pl.Series]:
    """In UTC, for each order of day and month and each zone that they may be written in."""
    stamps = parse_stamps([table.sample[header] for header in headers])
    readings = [stamps[order] for order in ("day_first", "month_first")]
    most = max(reading.count() for reading in readings)
    usable = [reading for reading in readings if reading.count() == most]
    return [to_utc(clock, stamps["offset_s"], zone) for clock in usable for zone in zones]


def _calendar_columns(table: RawTable) -> list[str]:
    found: list[str] = []
    for names in _CALENDAR:
        header = next((h for h in table.headers if re.fullmatch(names, words_of(h))), None)
        beside = table.headers[table.headers.index(found[-1]) + 1 :][:1] if found else []
        is_clock = False
        if header is None and beside and len(found) <= 3:
            # A lone `m` or `d`, and a time of day, are known by their place.
            is_clock = len(found) == 3 and _share(values_of(table, beside[0]), _CLOCK) > 0.5
            header = beside[0] if is_clock or words_of(beside[0]) == names[0] else None
        if header is None:
            break
        found.append(header)
        if is_clock:
            break
    return found if len(found) > 1 else []


def find_asset_column(table: RawTable, times: Sequence[str] = ()) -> tuple[str, int] | None:
    """The column that names assets, with its rank among `vocabulary.ASSET_HEADERS`."""
    ranked = []
    for header in table.headers:
        rank = vocabulary.asset_header_rank(header)
        values = values_of(table, header)
        if rank is None:
            if not len(values) or _share(values, f"(?i)^{ASSET_LABEL}$") < 0.9:
                continue
            rank = len(vocabulary.ASSET_HEADERS)
        # A column of readings may be headed `Inverter` too.
        if _share(values, r"^-?\d+[.,]\d*[1-9]") > 0.3 and values.n_unique() > _MOST_DOTTED_NAMES:
            continue
        if (
            times
            and is_numeric(table, header)
            and _wanders(values)
            and _is_one_series(table, times)
        ):
            continue
        if header_key(header) == "id" and values.n_unique() == len(values):
            continue
        if header_key(header) == "unit" and _share(values, r"(?i)^[km]?wh?$|/|°") > 0.5:
            continue
        names_parts = _share(values.str.to_lowercase(), f"^({_COMPONENTS.pattern})$") > 0.5
        ranked.append((names_parts, header_key(header) != "asset", rank, header))
    return next(((header, rank) for *_, rank, header in sorted(ranked)), None)


def _wanders(values: pl.Series) -> bool:
    """As readings do. Names come in long blocks, or take turns."""
    blocks, kinds = len(values.rle()), values.n_unique()
    in_turns = (values == values.shift(kinds)).sum() >= 0.8 * max(len(values) - kinds, kinds)
    return kinds > 1 and not in_turns and len(values) < _LEAST_BLOCK_ROWS * blocks


def _is_one_series(table: RawTable, times: Sequence[str]) -> bool:
    """Whether it has power or load in one row for each step, which leaves room for one asset."""
    meanings = filter(None, map(meaning_of, table.headers))
    if not any(meaning.signal in MAIN_SIGNAL.values() for meaning in meanings):
        return False
    steps = _moments(table, list(times), ["UTC"])[0].sort().diff().drop_nulls().dt.total_seconds()
    usual = steps.median()
    if not isinstance(usual, float) or usual < 60 or len(steps) < _LEAST_STEPS:
        return False
    return bool(steps.is_between(0.75 * usual, 1.25 * usual).sum() >= 0.9 * len(steps))


def find_splitting_column(table: RawTable, rule: FileRule) -> str | None:
    """Where times repeat, a column whose few values each occur once at any time."""
    times = [rule.time] if isinstance(rule.time, str) else rule.time or []
    sample = table.sample.drop_nulls(times)
    moments = sample.n_unique(times)
    if sample.height < 12 or 2 * moments > sample.height + 1:
        return None
    read = {*times, *(column.column for column in rule.columns.values())}
    fitting = (
        header
        for header in table.headers
        if header not in read
        and _may_name_assets(header)
        and sample[header].n_unique() * moments <= 2 * sample.height
        and sample.n_unique([*times, header]) >= 0.95 * sample.height
    )
    return next(fitting, None)


def _may_name_assets(header: str) -> bool:
    """A bare `Meter` may hold its readings or its number."""
    meaning = meaning_of(header)
    return meaning is None or (meaning.ideas == {"meter"} and not meaning.unit)


def without_label(header: str, label: str) -> str | None:
    """`T01_Power` without `T01`; None if the header is not that asset's."""
    if label.lower() not in header.lower():
        return None
    found = re.search(rf"(?<![^\W_]){re.escape(label)}{LABEL_END}(?!\.\d)", header, re.IGNORECASE)
    if found is None:
        return None
    rest = f"{header[: found.start()].rstrip(' _-.:/|')} {header[found.end() :].lstrip(' _-.:/|')}"
    # Each asset's column may end in a channel's number of its own.
    return re.sub(r"[(\[] *[)\]]|__\d+$|_\d{5,}$", "", rest).strip()
