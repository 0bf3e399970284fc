"""A year of values without times, as design tools take and give a load."""

import re
from dataclasses import replace
from datetime import datetime

import polars as pl

from schemas.errors import DataError
from schemas.site import SiteConfig
from schemas.site.files import FileRule
from tasks.ingest.forms.clock import offset_name
from tasks.ingest.forms.table import FAULT, LINE, RawTable, table_in_memory
from tasks.ingest.meaning import columns
from tasks.ingest.meaning.vocabulary import meaning_of, split_unit, words_of
from tasks.ingest.weather.reading import NOMINAL_YEAR
from tasks.plant.calendar import HOURS_PER_YEAR, standard_offset_s

_STEPS_S = (3600, 1800, 900, 600, 300, 60)
_LEAP_DAY = 59
_COUNT = re.compile(
    r"(time ?)?(step|index|stamp)|no|nr|n|t|time|month|day|hours?( of \w+)?|hr|minute|hora|heure"
)
_OUTPUT = re.compile(r"\b(pv|solar|wind|generat\w*|produc\w*|output|yield)\b")


def from_list(table: RawTable, rule: FileRule, config: SiteConfig) -> RawTable | None:
    """None for a table that is not of this kind."""
    numeric = [
        header
        for header in table.headers
        if columns.is_numeric(table, header) and len(columns.values_of(table, header))
    ]
    values = [header for header in numeric if not _counts(table, header)]
    if not values or (rule.time and not rule.layout) or rule.kind in ("scada", "events"):
        return None
    rows = table.whole(values)
    rows = rows if _step_s(rows.height) else _by_line(rows, values[0])
    step_s = _step_s(rows.height)
    if step_s is None:
        if rule.layout or (len(table.headers) == 1 and rows.height > 1000):
            raise DataError(
                f"{table.name}: has {rows.height:,} values and no times. A year takes 8,760, "
                "17,520 or 35,040, or as many as a leap year has. Mend the list, or add times."
            )
        return None
    doubts = list(table.doubts)
    if len(values) == 1 and not rule.columns and (name := _as_load(table, values[0])):
        rows = rows.rename({values[0]: name})
        doubts.append(f"Its values are taken as demand; `columns` settles it, as {name!r}.")
    elif len(values) == 1 and "load_kw" in rule.columns:
        rows = rows.rename({values[0]: rule.columns["load_kw"].column})
    per_day = 86_400 // step_s
    if rows.height > HOURS_PER_YEAR * 3600 // step_s:
        rows = pl.concat([rows[: _LEAP_DAY * per_day], rows[(_LEAP_DAY + 1) * per_day :]])
    time = pl.lit(datetime(NOMINAL_YEAR, 1, 1)) + pl.duration(
        seconds=pl.int_range(pl.len()) * step_s
    )
    rows = rows.select(LINE, FAULT, time.alias("time"), pl.exclude(LINE, FAULT))
    zone = offset_name(standard_offset_s(config.timezone, NOMINAL_YEAR))
    stated = {"layout": "list", "series": "typical", "timezone": zone, "stamps": "start"}
    wide = table_in_memory(rows, table.name, f"{table.form}, a year without times")
    return replace(wide, stated=stated, doubts=doubts, delimiter=table.delimiter)


def _counts(table: RawTable, header: str) -> bool:
    if _COUNT.fullmatch(words_of(re.sub(r"[(\[].*", "", header))):
        return True
    steps = table.sample[header].cast(pl.Float64, strict=False).diff().drop_nulls()
    return len(table.headers) > 1 and (steps == 1).sum() > 0.9 * len(steps) > 0


def _by_line(rows: pl.DataFrame, header: str) -> pl.DataFrame:
    """Every line from the first number to the last, so that an empty one is a gap."""
    lines = rows.filter(pl.col(header).cast(pl.String).str.contains(r"^\s*[-+.,]?\d"))[LINE]
    if lines.is_empty():
        return rows
    every = pl.int_range(lines[0], lines[-1] + 1, dtype=pl.UInt32, eager=True).to_frame(LINE)
    return every.join(rows, on=LINE, how="left", maintain_order="left")


def _step_s(count: int) -> int | None:
    return next((s for s in _STEPS_S if count * s in (365 * 86_400, 366 * 86_400)), None)


def _as_load(table: RawTable, header: str) -> str | None:
    """The header that a lone column gets, unless its own says what it is."""
    meaning = meaning_of(header)
    if meaning and meaning.signal != "power_kw":
        return None
    if _OUTPUT.search(words_of(f"{header} {table.name.rpartition('/')[2]}")) and not re.search(
        "load|demand", table.name, re.IGNORECASE
    ):
        raise DataError(
            f"{table.name}: has no times, and seems to list output rather than demand. Add a "
            f"column of times, or map it in a [[files]] rule: `columns.load_kw = {header!r}`, or "
            f"`columns.pv_yield_kw_per_kw = {header!r}` for a yield per kW."
        )
    unit = split_unit(header)[1]
    return f"load ({unit})" if unit else "load"
