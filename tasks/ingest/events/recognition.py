"""Tell a log from measurements by its values, and find the times and assets that logs have."""

import re
from datetime import timedelta

import polars as pl

from schemas.site.files import FileRule
from schemas.wording import listed
from tasks.ingest.events import vocabulary as words
from tasks.ingest.events.mentions import ASSET_WORDS
from tasks.ingest.events.roles import ROLES, cell_text, column_roles, is_flag, share
from tasks.ingest.events.vocabulary import fold
from tasks.ingest.forms.dates import looks_like_date, parse_stamps
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning.layout import Layout, require_column
from tasks.ingest.meaning.vocabulary import asset_header_rank, words_of

_ACTUAL = re.compile(r"^(act(ual)?|ist) ?(start|begin|finish|end)|^malf\w* (start|end)")
_END = re.compile(
    r"\b(end|finish|off|reset|clear|gone|restor|recover|resolv)|finish|结束|恢复|复位|消除|完成"
)
_NO_END = re.compile(
    r"ack|sched|targ|plan|requir|due|creat|modif|updat|export|report|next|确认|计划"
)
_ASSET = re.compile(
    r"serial|^ser no$|^s ?n$|seriennummer|n(umer)?o (de|di) serie|matricola|^asset ?num"
    r"|^unit title$|^station ?(nr|no|id)$|(风机|机组|设备|逆变器)(名称|编?号)?$"
)
_EVENT_TIME = re.compile(r"\b(event|alarm|fault|failure)")
_LOCATION = re.compile(r"^(func\w* loc\w*|floc|tplnr|location|technischer platz)$")
_LABEL = rf"(?i)(?:^|[^a-z])((?:{ASSET_WORDS['hybrid']}|wt|t)[ _]?\d{{1,3}})(?:\D|$)"
_MOST = 0.8
_MOST_READINGS = 3
_FEW_VALUES = 10


def is_log(table: RawTable, rule: FileRule) -> bool:
    """It has a column of changing sentences, and hardly any of readings. `rule` has its times."""
    if {"message", "severity"} & set(rule.columns):
        return True
    taken = {*as_list(rule.time), *as_list(rule.end_time)}
    cells = table.sample.select(cell_text(h).alias(h) for h in table.headers if h not in taken)
    roles = column_roles(cells)
    if "order" in roles and "message" in roles:
        return True
    numbers = [
        column
        for column in cells
        if column.name not in roles.values()
        and not (asset_header_rank(column.name) is not None or _ASSET.search(words_of(column.name)))
        and _most(column.str.contains(r"^-?\d+([.,]\d+)?([eE][-+]?\d+)?$"))
    ]
    readings = list(filter(_varies, numbers))
    if len(readings) > _MOST_READINGS or (readings and _is_evenly_spaced(table, rule)):
        return False
    if "message" not in roles:
        is_flagged = any(is_flag(c) and words.FAULT_CLASS.search(words_of(c.name)) for c in cells)
        is_dated_so = any(_EVENT_TIME.search(words_of(header)) for header in taken)
        return not readings and (is_flagged or is_dated_so)
    if {"code", "severity"} & set(roles) or _tells(cells, roles):
        return True
    # Sentences in a language that we do not know, at odd times and with no measurement beside.
    is_worded = cells.height > _FEW_VALUES and not readings and len(numbers) <= 1
    return is_worded and not _is_evenly_spaced(table, rule)


def _tells(cells: pl.DataFrame, roles: dict[str, str]) -> bool:
    told = (words.FAILED, words.WORK_DONE, words.SERVICED, words.ALL_CLEAR)
    return any(share(cells[roles["message"]], said) for said in told)


def _varies(numbers: pl.Series) -> bool:
    return bool(numbers.str.contains("[.,]").any()) or numbers.n_unique() > _FEW_VALUES


def _is_evenly_spaced(table: RawTable, rule: FileRule) -> bool:
    """Measurements are stamped on whole five minutes, and events whenever they happen."""
    stamps = table.sample[as_list(rule.time)[-1]].drop_nulls()
    return _most(stamps.str.contains(r"^[^:]*\d:\d[05](:00\b.*|[^:\d].*)?$"))


def _most(flags: pl.Series) -> bool:
    return flags.count() > 0 and flags.sum() >= _MOST * flags.count()


def given_roles(table: RawTable, layout: Layout) -> dict[str, str]:
    """The headers that the rule's `columns` name."""
    if unknown := [role for role in layout.given.columns if role not in ROLES]:
        layout.warn(
            "unknown_role",
            f"{table.name}: `columns.{unknown[0]}` is not read, since a log's columns are "
            f"{listed(ROLES)}.",
        )
    return {
        role: require_column(table, column.column, f"columns.{role}")
        for role, column in layout.given.columns.items()
        if role in ROLES
    }


def settle_log_columns(table: RawTable, layout: Layout) -> None:
    """What the rule leaves unset. When work was done counts, not when it was planned."""
    given = layout.given
    dated = [h for h in table.headers if _holds_dates(table.sample[h])]
    actual = [
        h
        for h in dated
        if _ACTUAL.search(words_of(h)) and 2 * table.sample[h].count() >= table.sample.height
    ]
    starts = [h for h in actual if not _END.search(words_of(h))]
    if starts and not given.time and starts[0] not in as_list(layout.rule.time):
        layout.settle(time=starts[:1])
    free = [h for h in [*actual, *dated] if h not in as_list(layout.rule.time)]
    ends = [h for h in free if _END.search(words_of(h)) and not _NO_END.search(words_of(h))]
    found = as_list(layout.rule.end_time)
    if ends and not given.end_time and (not found or (ends[0] in actual and ends[0] not in found)):
        layout.settle(end_time=ends[:1])
    elif not (found or given.time) and (later := _later_column(table, layout.rule, free)):
        layout.settle(end_time=[later])
        layout.doubts.append(f"{later!r} is taken as each row's end; `end_time` settles it.")
    if given.asset or given.asset_column or given.asset_pattern:
        return
    header = next((h for h in table.headers if asset_labels(table.sample[h]) is not None), None)
    if header is None and not layout.rule.asset_column:
        # A file may be named after the plant, and hold all its assets.
        least = 2 if layout.asset else 0
        named = (h for h in table.headers if _ASSET.search(words_of(h)))
        header = next((h for h in named if table.sample[h].drop_nulls().n_unique() >= least), None)
    is_open = header is None and not (layout.asset or layout.rule.asset_column or given.time)
    if is_open and (header := _label_column(table, layout.rule)):
        layout.doubts.append(f"{header!r} is taken to name the asset; `asset_column` settles it.")
    if header is not None:
        layout.settle(asset_column=header)
        layout.asset, layout.asset_from = None, f"column {header!r}"


def _later_column(table: RawTable, rule: FileRule, dated: list[str]) -> str | None:
    """The one other column of times, whatever its header, if it is later in nearly every row."""
    if len(set(dated)) != 1 or _NO_END.search(words_of(dated[0])):
        return None
    start, end = (
        parse_stamps([table.sample[h] for h in headers], rule.time_format)
        for headers in (as_list(rule.time), dated[:1])
    )
    # The same moment in another zone is later by the same time in every row.
    lengths = (end[order] - start[order] for order in ("day_first", "month_first"))
    is_end = any(_most(each > timedelta()) and each.n_unique() > 2 for each in lengths)
    return dated[0] if is_end else None


def _label_column(table: RawTable, rule: FileRule) -> str | None:
    """The one column of names such as `V07` that come again and again."""
    cells = table.sample.drop(as_list(rule.time) + as_list(rule.end_time))
    roles = column_roles(cells).values()
    labelled = [
        column.name
        for column in cells
        if column.name not in roles
        and _most(column.str.contains(r"^\p{L}{1,12}[ _#-]?\d{1,3}$"))
        and 1 < column.n_unique() <= len(column) / 2
    ]
    return labelled[0] if len(labelled) == 1 else None


def _holds_dates(column: pl.Series) -> bool:
    first = column.drop_nulls().head(20)
    return 2 * sum(map(looks_like_date, first)) > len(first)


def asset_labels(column: pl.Series) -> pl.Series | None:
    """`WTG03` of `WF1-WTG03-GBX`, if the column holds such functional locations."""
    if not _LOCATION.match(fold(column.name)):
        return None
    places = column.cast(pl.String)
    labels = places.str.extract(_LABEL)
    return labels if _most(labels.is_not_null().filter(places.is_not_null())) else None
