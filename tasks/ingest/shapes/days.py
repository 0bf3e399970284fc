"""A day in each row, with a column for each time of day, as utilities write; or its mirror."""

import re
from dataclasses import replace

import polars as pl

from schemas.errors import DataError
from schemas.site import SiteConfig
from schemas.site.files import FileRule
from schemas.units import conversion
from tasks.ingest.forms.clock import fixed_offset_s, zone_to_utc
from tasks.ingest.forms.dates import find_date_order, looks_like_date, parse_stamps
from tasks.ingest.forms.header import distinct_names, names_days
from tasks.ingest.forms.numbers import is_missing
from tasks.ingest.forms.opening import as_text
from tasks.ingest.forms.slots import DAY_MINUTES, Slots, find_slots
from tasks.ingest.forms.stated import stated_stamps
from tasks.ingest.forms.table import FAULT, LINE, RawTable, numbered, table_in_memory
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning import columns
from tasks.ingest.meaning.layout import require_column
from tasks.ingest.meaning.vocabulary import meaning_of, split_unit
from tasks.ingest.shapes.tags import pivot, splitting_columns
from tasks.plant.calendar import local_time

_TIME, _TAG, _VALUE = "time", "*tag", "value"
_DAY, _MINUTE, _COLUMN = "*day", "*minute", "*column"


def with_days_in_rows(table: RawTable) -> RawTable:
    """A table with a day in each column is turned; any other comes back as it is."""
    clock = table.headers[0]
    if not (names_days(table.headers) and find_slots(table.sample[clock].fill_null("").to_list())):
        return table
    days = list(filter(looks_like_date, table.headers))
    rows = table.whole([clock, *days])
    if faulty := rows.drop_nulls(FAULT).select(LINE, FAULT).rows():
        raise DataError(f"{table.name}, line {faulty[0][0]}: {faulty[0][1]}. Mend that line.")
    date, *slots = distinct_names(["date", *as_text(rows[clock]).fill_null("")])
    turned = rows.select(days).transpose(include_header=True, header_name=date, column_names=slots)
    return table_in_memory(
        numbered(turned),
        table.name,
        f"{table.form}, turned",
        preamble=[*table.preamble, clock],
        delimiter=table.delimiter,
        doubts=table.doubts,
    )


def from_days(
    table: RawTable, dates: list[str], rule: FileRule, config: SiteConfig
) -> RawTable | None:
    """None for a table that is not of this kind."""
    groups = find_slots(table.headers)
    in_slots = {table.headers[at] for slots in groups for at in slots.positions}
    groups = [s for s in groups if columns.is_numeric(table, table.headers[s.positions[0]])]
    if not groups or not dates or not _holds_days(table, dates, rule):
        if rule.layout:
            raise DataError(
                f"{table.name}, header: has no column of dates with one for each time of day. "
                "Correct `layout` in its [[files]] rule."
            )
        return None
    others = [header for header in table.headers if header not in (*in_slots, *dates)]
    days = table.whole(table.headers)
    days = days.with_columns(as_text(days[h]).str.strip_chars() for h in [*others, *in_slots])
    stated, doubts = dict(table.stated, layout="days"), list(table.doubts)
    stamps = parse_stamps([days[header] for header in dates], rule.time_format)
    order = rule.date_order
    if order is None:
        order, sure = find_date_order(stamps, table.name, series=True, header=dates[0])
        stated["date_order"] = order
        doubts += (
            [f"Dates are read {order.replace('_', ' ')}; `date_order` settles it."]
            if order and not sure
            else []
        )
    days = days.with_columns(stamps[order or "day_first"].alias(_DAY))
    tags, kept = _describing_columns(table, days, others, rule)
    zone = rule.timezone or table.stated.get("timezone") or config.timezone
    parts = []
    for slots in groups:
        name = _quantity(table, slots, days.select(tags), kept, doubts)
        rows = _melted(table, days, slots, [*tags, *kept], zone)
        parts.append(rows.with_columns(pl.lit(name, pl.String).alias(_TAG)))
    if not (slots := groups[0]).are_starts:
        runs_to_midnight = (slots.minutes[0], slots.minutes[-1]) == (
            slots.step_minutes,
            DAY_MINUTES,
        )
        stated["stamps"] = stated_stamps(table.preamble) or ("end" if runs_to_midnight else "start")
    else:
        stated["stamps"] = "start"
    if slots.is_numbered and not rule.layout and table.headers[slots.positions[1]].isdecimal():
        doubts.append("Its numbered columns are taken as times of day; `layout` settles it.")
    rows = pl.concat(parts)
    long = table_in_memory(rows.drop(_TAG), table.name, table.form, preamble=table.preamble)
    wide = pivot(
        long, rows, [_TIME], [*tags, _TAG], _VALUE, rule.model_copy(update={"time_format": None})
    )
    form = f"{table.form}, a day in each row"
    return replace(wide, form=form, stated=stated, doubts=doubts, delimiter=table.delimiter)


def _holds_days(table: RawTable, dates: list[str], rule: FileRule) -> bool:
    stamps = parse_stamps([table.sample[header] for header in dates], rule.time_format)
    clock = stamps["day_first"].fill_null(stamps["month_first"]).drop_nulls()
    return bool((clock == clock.dt.truncate("1d")).all())


def _describing_columns(
    table: RawTable, days: pl.DataFrame, others: list[str], rule: FileRule
) -> tuple[list[str], list[str]]:
    """The columns that say what a row's values are; and those of its asset and its unit."""
    texts = [header for header in others if not columns.is_numeric(table, header)]
    units = [h for h in texts if all(map(_is_unit, days[h].drop_nulls().unique().head(3)))][:1]
    found = columns.find_asset_column(replace(table, headers=[h for h in others if h not in units]))
    asset = as_list(rule.asset_column or (found[0] if found else None))
    asset = [require_column(table, header, "asset_column") for header in asset]
    tags = [require_column(table, header, "tag_column") for header in as_list(rule.tag_column)]
    free = [header for header in others if header not in (*asset, *units)]
    naming = [h for h in free if h in texts and any(map(meaning_of, days[h].drop_nulls().unique()))]
    tags = tags or naming[:1]
    rest = sorted((h for h in free if h not in tags), key=lambda header: header not in texts)
    return [*splitting_columns(days, [_DAY, *asset, *tags, *units], rest), *tags], [*asset, *units]


def _is_unit(text: str) -> bool:
    return split_unit(f"x ({text})")[1] is not None or text.lower() in ("kvarh", "kvah")


def _quantity(
    table: RawTable, slots: Slots, tags: pl.DataFrame, kept: list[str], doubts: list[str]
) -> str | None:
    """What the headers or the lines above them say of the values; None if the tags say all."""
    above = " ".join(table.preamble)
    words, unit = split_unit(slots.words)
    words = words.strip(" _")
    if not words and not tags.width:
        titles = [split_unit(line)[0].strip(" :") for line in table.preamble if meaning_of(line)]
        words = titles[0] if titles else _VALUE
    in_cells = [*(c for h in kept for c in table.sample[h].drop_nulls().head(1) if _is_unit(c))]
    in_tags = [
        name for column in tags for name in column.drop_nulls().unique() if split_unit(name)[1]
    ]
    if in_cells or in_tags:
        return words or None
    texts = [*table.headers, above, table.name]
    named = (
        m[0] for text in texts for m in re.finditer(r"(?i)(?<![a-z])[kM]Wh?(?![a-z])|\bWh\b", text)
    )
    unit = unit or next((text for text in named if conversion("load_kw", text)), None)
    meaning = meaning_of(words)
    if unit is None and (meaning is None or meaning.signal == "load_kw"):
        unit = "kWh"
        doubts.append("It states no unit and is read as kWh per interval; `unit` settles it.")
    return f"{words} ({unit})".strip() if unit else words


def _melted(
    table: RawTable, days: pl.DataFrame, slots: Slots, kept: list[str], zone: str
) -> pl.DataFrame:
    """A row for each cell with a value, in the file's order."""
    headers = [table.headers[at] for at in slots.positions]
    renamed = {header: f"*{index}" for index, header in enumerate(headers)}
    minutes = dict(zip(renamed.values(), slots.minutes, strict=True))
    rows = days.rename(renamed).unpivot(
        list(minutes), index=[LINE, FAULT, _DAY, *kept], variable_name=_COLUMN, value_name="*value"
    )
    rows = rows.filter(~is_missing(rows["*value"])).sort(LINE, maintain_order=True)
    since_midnight = pl.duration(
        minutes=pl.col(_COLUMN).replace_strict(minutes, return_dtype=pl.Int64)
    )
    rows = rows.with_columns(since_midnight.alias(_MINUTE))
    clock = pl.col(_DAY) + pl.col(_MINUTE)
    if slots.is_numbered and fixed_offset_s(zone) is None:
        # On a day of 23 or 25 hours, numbers count the time that has passed, not the clock's.
        length = pl.col(_MINUTE).max().over(LINE) + pl.duration(minutes=slots.step_minutes)
        midnight, following = (
            zone_to_utc(rows[_DAY].dt.offset_by(by), zone) for by in ("0d", "1d")
        )
        passed = local_time(pl.lit(midnight) + pl.col(_MINUTE), zone)
        clock = pl.when(length == pl.lit(following - midnight)).then(passed).otherwise(clock)
    rows = rows.select(LINE, FAULT, clock.alias(_TIME), *kept, pl.col("*value").alias(_VALUE))
    # A line without a date, such as a total, is set aside once.
    return rows.filter(pl.col(_TIME).is_not_null() | pl.col(LINE).is_first_distinct())
