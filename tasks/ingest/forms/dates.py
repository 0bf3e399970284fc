"""Dates and times as people write them, read as the clock showed them."""

import re
from collections.abc import Sequence
from datetime import datetime

import polars as pl

from schemas.errors import DataError
from schemas.site.files import DateOrder
from tasks.ingest.forms.table import plain_text

_MONTHS = (
    "jan|ene|gen|jän",
    "feb|fev|fév",
    "mar|mär|mrz|mrt",
    "apr|avr|abr",
    "may|mai|mag|mei|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aoû|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|déc|dic",
)
_NAMED = "(?:" + "|".join(_MONTHS) + r")[a-zäéûç]*\.?"
_WEEKDAY = r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[,. ]+"
_DATE = re.compile(
    rf"['\"]?(?:[a-z]{{3,9}},? )?(\d{{4}}[-/.年]\d\d?[-/.月]\d|\d\d?([-/.]) ?\d\d?\2 ?\d\d"
    rf"|\d{{4}}[-/]\d\d$|\d\d?[-/]\d{{4}}$|\d{{8}}[t _:]\d\d|\d\d \d\d \d{{4}}"
    r"|\d{4}:\d\d:\d\d[ :]\d\d:"
    rf"|\d\d?(?:st|nd|rd|th)?[-./ ]*{_NAMED}[-/, ]*\d\d|{_NAMED}[- ]\d\d?(?:\D+\d\d|\d\d))",
    re.IGNORECASE,
)
_PARTS = (
    r"^(?<a>\d{1,4})(?<mark>[-/.]) ?(?<b>\d{1,2})[-/.] ?(?<c>\d{1,4})\.?"
    r"(?:(?:[t_:]|,?\s+(?:at |- )?)(?<hour>\d{1,2})(?:[:.h]?(?<minute>\d\d))?"
    r"(?:[:.]?(?<second>\d\d)(?<fraction>[.,]\d+)?)?\s*(?:(?<half>[ap])\.?\s?m\.?|h|uhr)?)?"
    r"\s*(?<zone>[a-z]{1,4})?\s*(?:(?<sign>[-+])(?<zone_h>\d{1,2}):?(?<zone_m>\d\d)?)?"
    r"(?:\s*\[.*\]|\s+[a-z]{3,4})?$"
)
# Abbreviations that mean one thing only; CST and IST, for example, do not.
ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1} | {
    "cest": 2,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "edt": -4,
    "est": -5,
    "mdt": -6,
    "mst": -7,
    "pdt": -7,
    "pst": -8,
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ])\d\d:\d\d(:\d\d)?(Z|\+00:00)?")
_ORDER_IN_HEADER = re.compile(r"(?i)(?<![a-z/.-])(?:(dd|tt|jj)[-/.]mm|mm[-/.]dd)[-/.][yja]{2}")
_MICROSECONDS = pl.Datetime("us")
_EXCEL_EPOCH_DAYS = 25569
STAMP_COLUMNS = ("day_first", "month_first", "offset_s", "dotted")


def looks_like_date(cell: str) -> bool:
    return bool(_DATE.match(cell))


def parse_stamps(columns: Sequence[pl.Series], time_format: str | None = None) -> pl.DataFrame:
    """Clock time under each order of day and month, and the UTC offset where one is written."""
    column = columns[0] if len(columns) == 1 else _joined(columns)
    if column.dtype in (pl.Datetime, pl.Date):
        return _from_datetimes(column)
    text = column.cast(pl.String)
    if time_format:
        return _from_datetimes(_by_pattern(text.str.strip_chars(), time_format))
    if (quick := _from_iso(text)) is not None:
        return quick
    distinct = text.unique().to_frame("text")
    parsed_once = distinct.hstack(_from_text(distinct["text"]))
    return (
        text.to_frame("text")
        .join(parsed_once, on="text", how="left", maintain_order="left")
        .drop("text")
    )


def _by_pattern(text: pl.Series, pattern: str) -> pl.Series:
    zone = "UTC" if re.search("%:?z", pattern) else None
    # polars refuses an hour without minutes.
    minutes = re.search("%[HI]", pattern) and "%M" not in pattern
    text, whole = (text + " 00", f"{pattern} %M") if minutes else (text, pattern)
    try:
        return text.str.to_datetime(whole, strict=False, time_zone=zone)
    except pl.exceptions.PolarsError:
        return pl.repeat(None, len(text), dtype=_MICROSECONDS, eager=True)


def _stamps(clock: pl.Series, offset_s: pl.Series | int | None) -> pl.DataFrame:
    offset = offset_s if isinstance(offset_s, pl.Series) else pl.lit(offset_s)
    return clock.to_frame("day_first").with_columns(
        month_first="day_first", offset_s=offset.cast(pl.Int32), dotted=False
    )


def _from_datetimes(column: pl.Series) -> pl.DataFrame:
    if getattr(column.dtype, "time_zone", None) is None:
        return _stamps(column.cast(_MICROSECONDS), None)
    offset = (column.dt.base_utc_offset() + column.dt.dst_offset()).dt.total_seconds()
    return _stamps(column.dt.replace_time_zone(None).cast(_MICROSECONDS), offset)


def _from_iso(text: pl.Series) -> pl.DataFrame | None:
    """The quick way, for a column that is all in one ISO form."""
    form = _ISO.fullmatch(text[0] or "") if len(text) else None
    if form is None or (text.str.len_bytes() != len(form[0])).any():
        return None
    pattern = f"%Y-%m-%d{form[1]}%H:%M{':%S' if form[2] else ''}{form[3] or ''}"
    clock = text.str.to_datetime(pattern, time_unit="us", strict=False)
    if clock.null_count() > text.null_count():
        return None
    return _stamps(clock.dt.replace_time_zone(None), 0 if form[3] else None)


def _joined(columns: Sequence[pl.Series]) -> pl.Series:
    texts = [c.cast(pl.String).str.strip_chars().str.replace(r"\.0$", "") for c in columns]
    if len(texts) == 4 and texts[3].str.contains(":").any():
        texts = [texts[0] + "-" + texts[1] + "-" + texts[2], texts[3]]
    if len(texts) > 2 or texts[0].drop_nulls().str.contains(r"^\d{4}$").all():
        defaults = ["", "1", "1", "0", "0", "0"][len(texts) :]
        parts = [pl.lit(text) for text in texts] + [pl.lit(default) for default in defaults]
        padded = (part.str.zfill(2) for part in parts[3:])
        return pl.select(pl.format("{}-{}-{} {}:{}:{}", *parts[:3], *padded)).to_series()
    # A spreadsheet gives a date a midnight, and a time of day a date or a fraction.
    day = pl.select(_numbers_as_text(pl.lit(texts[0]))).to_series()
    day = day.str.replace(r"[ T]00:00(:00(\.0+)?)?$", "")
    clock = texts[1].str.replace(r"^1900-01-01 00:00:00$", "24:00").str.replace(r"^\d{4}-\S+ ", "")
    clock = clock.str.replace(r"^(\d\d?:\d\d)\s*[-–]\s*\d\d?:\d\d$", "$1")
    number = clock.cast(pl.Float64, strict=False)
    if number.is_between(0, 1, "none").any() and (number <= 1).all():
        seconds = (number * 86400).round().cast(pl.Int64)
        hms = (seconds // 3600, seconds // 60 % 60, seconds % 60)
        hour, minute, second = (part.cast(pl.String).str.zfill(2) for part in hms)
        clock = hour + ":" + minute + ":" + second
    elif (number >= 100).any() and (number <= 2400).all():
        clock = clock.str.zfill(4)
    return day + " " + clock


def _numbers_as_text(text: pl.Expr) -> pl.Expr:
    """Excel serial days and epoch times as ISO text."""
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    serial_s = ((number - _EXCEL_EPOCH_DAYS) * 86400).round()
    compact = text.str.contains(r"^(19|20)\d\d[01]\d[0-3]\d([0-2]\d([0-5]\d){1,2})?$")
    epoch_ms = pl.coalesce(
        pl.when(number.is_between(3e8 * per_s, 4.2e9 * per_s)).then((number / per_s * 1e3).round())
        for per_s in (1, 1e3, 1e6, 1e9)
    )

    def written(milliseconds: pl.Expr, pattern: str) -> pl.Expr:
        return milliseconds.cast(pl.Int64).cast(pl.Datetime("ms")).dt.to_string(pattern)

    serial_ms = pl.when(number.is_between(20_000, 80_000)).then(serial_s * 1e3)
    return pl.coalesce(
        pl.when(compact).then(text),
        written(serial_ms, "%Y-%m-%d %H:%M:%S"),
        written(epoch_ms, "%Y-%m-%d %H:%M:%S%.3fz"),
        text,
    )


def _in_digits(text: pl.Series) -> pl.Series:
    """Every way to write a date, brought to three numbers with marks between them."""
    text = plain_text(text).str.to_lowercase().str.strip_chars(" \t'\"=")
    if text.str.contains(r"^[\d.,e+]+$").any():
        text = pl.select(_numbers_as_text(pl.lit(text))).to_series()
    if text.str.contains(_NAMED).any() or text.str.contains(_WEEKDAY).any():
        text = text.str.replace(_WEEKDAY, "").str.replace(r"(\d)(st|nd|rd|th)\b", "$1")
        for month, names in enumerate(_MONTHS, start=1):
            name = rf"(?:{names})[a-zäéûç]*\.?"
            for pattern, iso in (
                (rf"^(\d{{4}})[-/ ]{name}[-/ ](\d\d?)", f"${{1}}-{month}-${{2}}"),
                (rf"^(\d\d?)[-./ ]*{name}[-/, ]*(\d{{4}}|\d\d)", f"y${{2}}-{month}-${{1}}"),
                (rf"^{name}[-/ ](\d\d?)[-/, ]+(\d{{4}}|\d\d)", f"y${{2}}-{month}-${{1}}"),
                (rf"^{name}[-/ ](\d{{4}}|\d\d)$", f"y${{1}}-{month}-1"),
            ):
                text = text.str.replace(pattern, iso)
        text = text.str.replace(r"^y(\d{4})", "$1").str.replace(r"^y([7-9])", "19$1")
        text = text.str.replace("^y", "20")
    return (
        text.str.replace(r"^(\d{4})年(\d+)月(\d+)日?", "$1-$2-$3")
        .str.replace(r"^(\d{4}):(\d\d):(\d\d)[ :](\d\d:)", "$1-$2-$3 $4")
        .str.replace(r"^(\d{4})(\d\d)(\d\d)[t _:]?(\d|$)", "$1-$2-$3 $4")
        .str.replace(r"^(\d\d|\d{4}) (\d\d) (\d{4}|\d\d)( |$)", "$1-$2-$3 ")
        .str.replace(r"^(\d+[-/.]\d+[-/.]\d+)[-/,;](\d\d?)[-:.](\d\d)[-:.](\d\d)", "$1 $2:$3:$4")
        .str.replace(r"^(\d+[-/.]\d+[-/.]\d+)[-/,;](\d\d?[:.]\d\d)$", "$1 $2")
        .str.replace(r"^(\d{4})[-/](\d\d?)$", "$1-$2-1")
        .str.replace(r"^(\d\d?)[-/.](\d{4})$", "$2-$1-1")
        .str.strip_chars()
    )


def _from_text(text: pl.Series) -> pl.DataFrame:
    parts = _in_digits(text).str.extract_groups(_PARTS).struct.unnest()
    a, b, c, hour, minute, second, zone_h, zone_m = (
        pl.col(name).cast(pl.Int32)
        for name in ("a", "b", "c", "hour", "minute", "second", "zone_h", "zone_m")
    )
    year_first = pl.col("a").str.len_bytes() == 4
    year = pl.when(year_first).then(a).when(c > 99).then(c).otherwise(c + 2000 - 100 * (c >= 70))
    # Where midnight is 0:00 AM, 12:00 AM is noon.
    is_noon = (hour == 12) & ((hour == 0) & (pl.col("half") == "a")).any()
    hour = (
        pl.when(pl.col("half").is_null() | (hour > 12) | is_noon)
        .then(hour)
        .otherwise(hour % 12 + 12 * (pl.col("half") == "p"))
    )
    hour, minute, second = (part.fill_null(0).cast(pl.Int64) for part in (hour, minute, second))
    fraction = pl.col("fraction").str.replace(",", ".").cast(pl.Float64).fill_null(0)
    seconds = hour * 3600 + minute * 60 + second
    since_midnight = pl.when((seconds < 90_000) & (minute < 60) & (second <= 60)).then(
        pl.duration(microseconds=seconds * 10**6 + (fraction * 1e6).round().cast(pl.Int64))
    )

    def clock(month: pl.Expr, day: pl.Expr) -> pl.Expr:
        month = pl.when(year_first).then(b).otherwise(month)
        day = pl.when(year_first).then(c).otherwise(day)
        date = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
        return date.cast(_MICROSECONDS) + since_midnight

    written = (zone_h * 3600 + zone_m.fill_null(0) * 60) * (1 - 2 * (pl.col("sign") == "-"))
    named = pl.col("zone").replace_strict(ZONE_HOURS, default=None, return_dtype=pl.Int32) * 3600
    return parts.select(
        day_first=clock(b, a),
        month_first=clock(a, b),
        offset_s=pl.coalesce(written, named).cast(pl.Int32),
        dotted=(pl.col("mark") == ".") & ~year_first,
    )


def find_date_order(
    stamps: pl.DataFrame, name: str, *, series: bool, header: str = ""
) -> tuple[DateOrder | None, bool]:
    """The order of day and month, None if it makes no difference; and whether that is certain."""
    by_day, by_month = stamps["day_first"], stamps["month_first"]
    if by_day.equals(by_month):
        return None, True
    only_day = int((by_day.is_not_null() & by_month.is_null()).sum())
    only_month = int((by_month.is_not_null() & by_day.is_null()).sum())
    if min(only_day, only_month) > 0.05 * max(only_day, only_month):
        raise DataError(
            f"{name}: some dates can only be day-first and others only month-first. Export it "
            "with one form, or set `date_order` in its [[files]] rule to quarantine the others."
        )
    if only_day != only_month:
        return ("day_first" if only_day > only_month else "month_first"), True
    if said := _ORDER_IN_HEADER.search(header):
        return ("day_first" if said[1] else "month_first"), True
    if stamps["dotted"].any():
        return "day_first", True
    readings: dict[DateOrder, pl.Series] = {"day_first": by_day, "month_first": by_month}
    fitting = [order for order, clock in readings.items() if _is_named_in(clock, name)]
    if len(fitting) != 1 and series:
        fitting = [order for order, clock in readings.items() if _runs_evenly(clock)]
    if len(fitting) == 1:
        return fitting[0], False
    at = (by_day != by_month).arg_true()[0]
    raise DataError(
        f"{name}: a date may be {by_day[at]:%d %B %Y} or {by_month[at]:%d %B %Y}, and no other "
        'row tells. Set `date_order = "day_first"` or `"month_first"` in its [[files]] rule.'
    )


def _is_named_in(clock: pl.Series, name: str) -> bool:
    first = clock.min()
    return isinstance(first, datetime) and bool(re.search(f"{first:%Y[-_.]?%m[-_.]?%d}", name))


def _runs_evenly(clock: pl.Series) -> bool:
    """Rows within a day run on into the next day; daily and monthly rows keep their step.

    Monthly rows are dated at a month's start or end, not on its ninth.
    """
    moments = clock.drop_nulls().unique().sort()
    days = moments.dt.date().unique().sort()
    steps = days.diff().drop_nulls().dt.total_days().to_list()
    if not steps or (min(steps) >= 28 and days.dt.day().is_between(2, 12).all()):
        return False
    return bool(max(steps) <= (7 if len(moments) > len(days) else 4 * min(steps)))
