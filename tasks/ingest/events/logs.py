"""Turn the rows of one log file into events."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from fnmatch import fnmatchcase

import polars as pl

from schemas.site import SiteConfig
from tasks.digests import digest
from tasks.ingest.events import spells
from tasks.ingest.events.habits import Habits, habits_of, lists_states
from tasks.ingest.events.meaning import (
    IGNORE,
    RUNNING,
    WARNING,
    Meaning,
    Reader,
    plain_code,
    rule_column,
)
from tasks.ingest.events.roles import ROLES, cell_text, column_roles
from tasks.ingest.events.vocabulary import fold
from tasks.ingest.forms.clock import zone_to_utc
from tasks.ingest.forms.stated import stated_zone
from tasks.plant.calendar import local_time
from warehouse.events import ClassifiedLog

IS_EVENT = ~pl.col("kind").is_in([IGNORE, WARNING])
_READER_VERSION = 3
"""Raise it when the same log and settings would be read differently."""
_NOT_MEANING = ("cost", "duration", "source", "order", "commissioned")
_TIME = pl.Datetime("us")
_MEANING = pl.Schema(zip(Meaning._fields, [pl.String] * 6 + [pl.Boolean] * 2, strict=True))
_STAMP = r"(\d{4}-\d\d-\d\d(?:[ T]\d\d:\d\d(?::\d\d)?)?)"
_PERIOD = re.compile(rf"(?:interval|period|window|range)\W+{_STAMP} ?(?:-|–|to) ?{_STAMP}", re.I)


@dataclass(frozen=True)
class EventLog:
    file: str
    rows: pl.DataFrame
    """`row`, `asset`, `start_time` and `end_time` in UTC, and the other columns as text."""
    preamble: Sequence[str] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    """The headers that the file's rule gives a role."""
    has_end_column: bool = False


def reading_key(config: SiteConfig) -> str:
    """The settings that `classify_log` depends on. When they change, logs must be read again."""
    rules = config.events.model_dump_json(include={"rules", "logs"})
    return f"{_READER_VERSION} {config.kind} {config.timezone} {list(config.components)} {rules}"


def file_matches(file: str, pattern: str) -> bool:
    """By its path or any part of it. An overwritten file's earlier version has `@digest` added."""
    path = re.sub(r"@[0-9a-f]{8,}", "", file.casefold())
    return any(fnmatchcase(name, pattern.casefold()) for name in (path, *path.split("/")))


def classify_log(log: EventLog, config: SiteConfig) -> ClassifiedLog:
    given = log.rows.height
    rows, roles, habits = _by_role(log, config)
    source = "status" if habits.is_status_log else "log"
    undated = _rejected(rows, pl.col("start_time").is_null(), "no start time", None, pl.lit(None))
    undated = undated.unique(maintain_order=True)
    rules = [rule for rule in config.events.rules if file_matches(log.file, rule.files)]
    rows = _with_meaning(rows.drop_nulls("start_time"), Reader(config, rules, habits))
    spans = rows.group_by("asset", maintain_order=True).agg(
        first_time=pl.col("start_time").min(),
        last_time=pl.col("start_time").max(),
        commissioned=pl.col("commissioned")
        .str.head(10)
        .min()
        .str.to_datetime("%Y-%m-%d", strict=False),
    )
    kept, bad_values = _events(_worth_keeping(rows, habits, config.timezone), roles, source)
    ignored = given - undated.height - kept.filter(IS_EVENT)["row"].n_unique()
    return ClassifiedLog(
        file=log.file,
        source=source,
        events=kept,
        ignored=ignored,
        rejected=pl.concat([undated, bad_values]).sort("row", "reason"),
        spans=spans,
        declared=_declared_period(log.preamble, config.timezone),
        notes=_notes(source, roles, kept, ignored),
    )


def _by_role(log: EventLog, config: SiteConfig) -> tuple[pl.DataFrame, dict[str, str], Habits]:
    """The rows with their cells under their roles, and with `ends_by`."""
    settings = [each for each in config.events.logs if file_matches(log.file, each.files)]
    source = next((each.source for each in settings if each.source), None)
    states = next((s.until_next_row for s in settings if s.until_next_row is not None), None)
    cells = log.rows.with_columns(
        pl.col("row").cast(pl.Int64),
        pl.col("asset").cast(pl.String),
        pl.col("start_time").cast(_TIME),
        end_time=(pl.col("end_time") if "end_time" in log.rows else pl.lit(None)).cast(_TIME),
    )
    roles = column_roles(cells, log.roles)
    is_work = source == "log" or "order" in roles
    if not (is_work or states) and (switched := spells.with_switch(cells, roles)) is not None:
        cells = switched
        given = {role: header for role, header in log.roles.items() if header in cells}
        roles = column_roles(cells.drop(spells.GOES), given)
    is_paired = spells.GOES in cells and bool(cells[spells.GOES].any())
    ruled = {rule_column(header) for rule in config.events.rules for header in rule.columns}
    columns = roles | {rule_column(h): h for h in cells.columns if rule_column(h) in ruled}
    rows = cells.select(
        "row",
        "asset",
        "start_time",
        "end_time",
        *(cell_text(header).alias(key) for key, header in columns.items()),
        goes=pl.col(spells.GOES) if spells.GOES in cells else False,
    )
    habits = habits_of(log.file, rows, roles, source or ("status" if is_paired or states else None))
    timed = pl.col("end_time").is_not_null()
    if "duration" in roles:
        timed |= pl.col("duration").is_not_null()
    if spells.GOES in cells and habits.is_status_log:
        ends_by = spells.ALARM + pl.coalesce(r for r in ("code", "message") if r in roles)
        habits = replace(habits, is_chatty=False)
    elif states or (states is None and habits.is_status_log and lists_states(rows, roles)):
        # Another layout, such as the same turbine's warnings, has states of its own.
        ends_by = pl.lit(spells.STATE + digest(sorted(map(fold, cells.columns)))[:8])
        habits = replace(habits, is_chatty=False)
    else:
        has_ends = log.has_end_column or "duration" in roles
        ends_by = pl.when(timed | (has_ends and not habits.is_chatty)).then(pl.lit(spells.OWN_END))
    timed_text = pl.when(timed & habits.is_chatty).then(pl.lit("yes"))
    return rows.with_columns(ends_by=ends_by, timed=timed_text), roles, habits


def _with_meaning(rows: pl.DataFrame, reader: Reader) -> pl.DataFrame:
    """A controller repeats a few hundred texts, so each is read once."""
    frame = ("row", "asset", "start_time", "end_time", "goes", "ends_by")
    keys = [column for column in rows.columns if column not in (*frame, *_NOT_MEANING)]
    rows = rows.with_columns(entry=pl.struct(keys).rank("dense") - 1)
    entries = rows.unique("entry").sort("entry").select(keys).to_dicts()
    meanings = pl.DataFrame([reader.meaning(entry) for entry in entries], _MEANING, orient="row")
    absent = [pl.lit(None, pl.String).alias(role) for role in ROLES if role not in rows]
    rows = rows.with_columns(absent).rename({"component": "part"}).drop("mode")
    goes = pl.col("goes")
    # A warning that is classed as one stands beside the log's states, and ends none of them.
    is_aside = pl.col("ends_by").str.starts_with(spells.STATE) & (pl.col("kind") == WARNING)
    is_aside &= pl.col("severity").is_not_null() & (not reader.habits.lists_warnings)
    return rows.hstack(meanings[rows["entry"]]).with_columns(
        pl.when(~goes).then(pl.col("level", "unmapped")).name.keep(),
        kind=pl.when(goes).then(pl.lit(IGNORE)).otherwise("kind"),
        ends_by=pl.when(~is_aside.fill_null(False)).then("ends_by"),
    )


def _worth_keeping(rows: pl.DataFrame, habits: Habits, timezone: str) -> pl.DataFrame:
    """Of the ignored rows, those that end another, and each day's last signs of life.

    From these a replay knows how far the log reached on its date, and that an asset ran.
    """
    if not habits.is_status_log:
        return rows.filter(pl.col("kind") != IGNORE)
    day = local_time(pl.col("start_time"), timezone).dt.date()
    is_running = pl.col("level").eq_missing(RUNNING)
    rows = rows.sort("start_time", "row").with_columns(
        is_last=pl.struct("asset", day, is_running).is_last_distinct()
    )
    changes = spells.without_repeated_states(rows.with_row_index("position"))["position"]
    is_change = pl.int_range(pl.len()).is_in(changes.implode())
    in_channel = (pl.col("ends_by") != spells.OWN_END).fill_null(False)
    wanted = is_change & ((pl.col("kind") != IGNORE) | in_channel)
    rows = rows.with_columns(wanted=wanted).filter(pl.col("wanted") | pl.col("is_last"))
    wanted = pl.col("wanted")
    return rows.with_columns(
        pl.when(wanted).then(pl.col("ends_by", "unmapped")).name.keep(),
        kind=pl.when(wanted).then("kind").otherwise(pl.lit(IGNORE)),
        level=pl.when(wanted | is_running).then("level"),
    ).sort("row", maintain_order=True)


def _events(
    rows: pl.DataFrame, roles: dict[str, str], source: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The events, and the values that had to be left out of them."""
    start = pl.col("start_time")
    costs = {text: _amount(text) for text in rows["cost"].drop_nulls().unique()}
    codes = {text: plain_code(text) for text in rows["code"].drop_nulls().unique()}
    rows = rows.with_columns(
        end_time=pl.coalesce("end_time", start + _duration(roles.get("duration", ""))),
        amount=pl.col("cost").replace_strict(costs, default=None, return_dtype=pl.Float64),
    )
    backwards = (pl.col("end_time") < start) & (pl.col("kind") != IGNORE)
    bad_cost = pl.col("cost").is_not_null() & pl.col("amount").is_null()
    rejected = pl.concat(
        [
            _rejected(rows, backwards, "ends before it starts", "end_time", pl.col("end_time")),
            _rejected(rows, bad_cost, "not an amount of money", "cost", pl.col("cost")),
        ]
    )
    stated_source = pl.col("source").str.to_lowercase()
    # Without a message, the log's own words for the entry are what a rule can be written for.
    fallback = pl.concat_str("part", "type", separator=": ", ignore_nulls=True)
    given, read = (
        pl.col(name).str.to_lowercase().str.replace_all(r"s?\W*$|[\W_]", "")
        for name in ("part", "component")
    )
    uninformative = given == read
    events = rows.select(
        "row",
        "asset",
        "kind",
        "start_time",
        "mode",
        "level",
        "cause",
        "ends_by",
        "stopped",
        "corrective",
        "unmapped",
        component=pl.col("component").first().over(pl.col("component").str.to_lowercase()),
        end_time=pl.when(~backwards).then("end_time"),
        source=pl.when(stated_source == "status").then(stated_source).otherwise(pl.lit(source)),
        message=pl.coalesce(
            "message", pl.when(pl.col("unmapped").is_not_null() | ~uninformative).then(fallback)
        ).replace("", None),
        cost="amount",
        code=pl.col("code").replace(codes),
    )
    return events, rejected


def _rejected(
    rows: pl.DataFrame, where: pl.Expr, reason: str, signal: str | None, value: pl.Expr
) -> pl.DataFrame:
    return (
        rows.filter(where)
        .with_columns(
            reason=pl.lit(reason), signal=pl.lit(signal, pl.String), value=value.cast(pl.String)
        )
        .select("row", "reason", "signal", "value")
    )


def _amount(text: str) -> float | None:
    """`1,250.50`, `1.250,50 €` and `1 250`. Three digits after the last mark are thousands."""
    digits = re.sub(r"^[A-Z]{3}|[A-Z]{3}$|[\s'’€$£¥]", "", text)
    if grouped := re.fullmatch(
        r"([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?", digits
    ):
        return float(f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}")
    is_number = re.fullmatch(r"\d{1,15}([.,]\d*)?([eE][+-]?\d\d?)?", digits)
    return float(digits.replace(",", ".")) if is_number else None


def _duration(header: str) -> pl.Expr:
    """`h:mm:ss`, or a number in the header's unit. A bare number could be anything."""
    unit = re.sub(r"^(duration|downtime|dauer|dur[ea]\w+?(?= |$))| ", "", fold(header))[:1]
    unit_s = {"d": 86_400, "h": 3_600, "m": 60, "s": 1}.get(unit)
    text = pl.col("duration")
    hours, minutes, seconds = (
        text.str.extract(r"^(\d{1,5}):(\d\d)(?::(\d\d))?$", part).cast(pl.Float64)
        for part in (1, 2, 3)
    )
    number = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    total_s = pl.coalesce(
        hours * 3_600 + minutes * 60 + seconds.fill_null(0), number * pl.lit(unit_s, pl.Float64)
    )
    return pl.duration(seconds=pl.when(total_s.abs() < 1e9).then(total_s).round().cast(pl.Int64))


def _declared_period(preamble: Sequence[str], site_zone: str) -> tuple[datetime, datetime] | None:
    text = "\n".join(preamble)
    if not (period := _PERIOD.search(text)):
        return None
    try:
        start, end = map(datetime.fromisoformat, period.groups())
        if ":" not in period[2]:
            end += timedelta(days=1)
        zone = stated_zone(["", *preamble]) or site_zone
        start, end = zone_to_utc(pl.Series([start, end]), zone)
    except (ValueError, OverflowError):
        return None
    return (start, end) if start and end and start < end else None


def _notes(source: str, roles: dict[str, str], events: pl.DataFrame, ignored: int) -> list[str]:
    what = "a controller's status log" if source == "status" else "a log of faults and work"
    used = ", ".join(f"{role} from `{header}`" for role, header in roles.items())
    kinds = events.filter(pl.col("kind") != IGNORE)["kind"].value_counts().rows()
    counts = [f"{count:,} {kind}" for kind, count in sorted(kinds)]
    ignored = max(ignored - events.filter(kind=WARNING).height, 0)
    notes = [
        f"Read as {what}{f', with {used}' if used else ''}.",
        f"Rows: {', '.join([*counts, f'{ignored:,} ignored'])}.",
    ]
    if events["ends_by"].str.starts_with(spells.STATE).any():
        notes.append("Each row lasts until the asset's next.")
    for missing, count in sorted(events["unmapped"].drop_nulls().value_counts().rows()):
        notes.append(f"No rule or known word gives the {missing} of {count:,} of them.")
    return notes
