"""Which columns of a table hold the time, the asset and each signal."""

import re
from collections.abc import Mapping, Sequence

import polars as pl

from schemas.site import SiteConfig
from schemas.site.files import FileRule
from tasks.ingest.assets.names import asset_key, configured_names
from tasks.ingest.forms.dates import looks_like_date, parse_stamps
from tasks.ingest.forms.numbers import is_missing
from tasks.ingest.forms.table import RawTable
from tasks.ingest.meaning import vocabulary
from tasks.ingest.meaning.vocabulary import (
    Meaning,
    canonical_signal,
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
_ASSET_LABEL = rf"(?:{vocabulary.ASSET_WORDS}|t)[ _#-]?\d+"


def values_of(table: RawTable, header: str) -> pl.Series:
    column = table.sample[header]
    return column.filter(~is_missing(column))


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


def _calendar_columns(table: RawTable) -> list[str]:
    found = []
    for names in _CALENDAR:
        header = next((h for h in table.headers if re.fullmatch(names, words_of(h))), None)
        if header is None:
            break
        found.append(header)
    return found if len(found) > 1 else []


def find_asset_column(table: RawTable) -> tuple[str, int] | None:
    """The column that names assets, with its rank among `vocabulary.ASSET_HEADERS`."""
    ranked = []
    for header in table.headers:
        rank = vocabulary.asset_header_rank(header)
        values = values_of(table, header)
        if rank is None:
            if not len(values) or _share(values, f"(?i)^{_ASSET_LABEL}$") < 0.9:
                continue
            rank = len(vocabulary.ASSET_HEADERS)
        if header_key(header) == "id" and values.n_unique() == len(values):
            continue
        if header_key(header) == "unit" and _share(values, r"(?i)^[km]?wh?$|/|°") > 0.5:
            continue
        names_parts = _share(values.str.to_lowercase(), f"^({_COMPONENTS.pattern})$") > 0.5
        ranked.append((names_parts, header_key(header) != "asset", rank, header))
    return next(((header, rank) for *_, rank, header in sorted(ranked)), None)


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
        and not meaning_of(header)
        and sample[header].n_unique() * moments <= 2 * sample.height
        and sample.n_unique([*times, header]) >= 0.95 * sample.height
    )
    return next(fitting, None)


def find_signals(headers: Sequence[str], hub_height_m: float | None) -> dict[str, list[str]]:
    """The headers that may hold each signal, the likeliest first."""

    def unlikeliness(pair: tuple[str, Meaning]) -> tuple[float, ...]:
        header, meaning = pair
        height_gap = abs((meaning.height_m or 0) - (hub_height_m or 100))
        return (
            canonical_signal(header) is None,
            len(meaning.unexplained),
            meaning.is_energy,
            # Beside a plant's own output, the grid's is what was bought or sold.
            words_of(header).startswith("grid"),
            meaning.is_counter,
            height_gap if meaning.signal.startswith("wind") else 0,
            any(map(str.isdigit, vocabulary.split_unit(header)[0])),
        )

    meanings = [(header, meaning) for header in headers if (meaning := meaning_of(header))]
    found: dict[str, list[str]] = {}
    for header, meaning in sorted(meanings, key=unlikeliness):
        found.setdefault(meaning.signal, []).append(header)
    return found


def without_label(header: str, label: str) -> str | None:
    """`T01_Power` without `T01`; None if the header is not that asset's."""
    found = re.search(rf"(?<![^\W_]){re.escape(label)}(?![^\W_]|\.\d)", header, re.IGNORECASE)
    if found is None:
        return None
    rest = f"{header[: found.start()].rstrip(' _-.:/|')} {header[found.end() :].lstrip(' _-.:/|')}"
    return re.sub(r"[(\[] *[)\]]", "", rest).strip()


def find_asset_groups(headers: Sequence[str], config: SiteConfig) -> list[str]:
    """The assets that each have a column of power, where a table holds several side by side."""
    if any(canonical_signal(header) == "power_kw" for header in headers):
        return []
    patterns = (
        _ASSET_LABEL + r"(?:\.\d+)?",
        r"[^\W\d_]+[ _#-]?\d+",
        r"\d+",
        r"[^\W\d_]+",
        r"[^_:|]+",
    )
    configured = configured_names(config)
    for pattern in patterns:
        by_rest: dict[str, list[str]] = {}
        for header in headers:
            for label in re.findall(rf"(?<![^\W_]){pattern}(?![^\W_])", header, re.IGNORECASE):
                rest = without_label(header, label)
                if rest is not None and _is_power_of(label, rest, header, configured):
                    by_rest.setdefault(header_key(rest), []).append(label.strip())
        fullest: list[str] = max(by_rest.values(), key=len, default=[])
        labels = list(dict.fromkeys(fullest))
        if len(labels) > 1:
            return labels
    # Nothing but numbered names, such as `Kelmarsh 1` and `Kelmarsh 2`.
    stems = {re.sub(r"\d+$", "", header) for header in headers}
    are_names = len(stems) == 1 < len(headers) and stems != {"column "}
    return list(headers) if are_names and not meaning_of(headers[0]) else []


def is_asset_label(label: str) -> bool:
    return bool(re.fullmatch(_ASSET_LABEL, label, re.IGNORECASE))


def _is_power_of(label: str, rest: str, header: str, configured: Mapping[str, str]) -> bool:
    is_asset = asset_key(label) in configured or is_asset_label(label)
    name, unit = vocabulary.split_unit(rest)
    if not words_of(name):
        is_source = re.fullmatch("pv|solar|wind", label.lower()) and unit is not None
        return bool(is_asset or is_source) and unit in (None, "W", "kW", "MW", "kWh", "MWh", "Wh")
    meaning, whole = meaning_of(rest), meaning_of(header)
    if meaning is None or meaning.signal != "power_kw" or (meaning.unexplained and not is_asset):
        return False
    if is_asset or label.lower() in ("pv", "solar", "wind"):
        return True
    # A label must not be what says which power it is: AC or DC, mean or greatest, load or output.
    is_name = whole is not None and (whole.unexplained or not label.isalpha() or len(label) == 1)
    return bool(is_name and whole and whole.signal == "power_kw" and label.lower() != "dc")
