"""What sort of log a file is, judged from all its rows before any one of them is read."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePosixPath

import polars as pl

from tasks.ingest.events import vocabulary as words
from tasks.ingest.events.roles import share
from tasks.ingest.events.vocabulary import fold

_FEW_ROWS = 12
# A controller writes the same few texts again and again, and at least weekly.
_REPEATS, _QUIET_DAYS = 3, 7
_CHATTY_ROWS_A_DAY, _CHATTY_ROWS, _CHATTY_TIMED_SHARE = 20, 50, 0.25
_LEAST_WORK_SHARE = 0.2
_LEAST_RUNNING_SHARE = 0.2

_STATUS_NAME = re.compile("status|alarm|warning")
_WARNINGS_NAME = re.compile("warn|告警|警告")
_MIXED_NAME = re.compile("alarm|fault|error|event|status|故障")
_STOPS_NAME = re.compile(r"downtime|\bstop(page)?s\b|stillstand|parada|停机")
_FAILURES_NAME = re.compile(r"failure|\bfaults?\b|breakdown|ausfall|storung|averia|panne\b|故障")


@dataclass(frozen=True)
class Habits:
    is_status_log: bool
    """A controller wrote it, and not a person."""
    is_canonical: bool
    lists_warnings: bool
    lists_stops: bool
    lists_failures: bool
    """These three: its name or a header says that every row is one."""
    is_chatty: bool
    """It notes every switching, so a row without an end is a passing remark."""


def template(message: pl.Expr) -> pl.Expr:
    """A message without its readings, so that `Hot generator 141°C` and `… 143°C` are one."""
    reading = r"[-+]? *\d+[.,]\d+|[-+]? *\d{2,}|[:=] *[-+]?\d+"
    return message.str.replace_all(reading, " #").str.replace_all(" +", " ").str.strip_chars()


def habits_of(
    file: str, rows: pl.DataFrame, roles: Mapping[str, str], source: str | None
) -> Habits:
    """`rows` have their columns by role. `source` is what the site's settings say."""
    is_canonical = fold(roles.get("component")) == "component" and fold(roles.get("type")) == "kind"
    name = fold(PurePosixPath(file).name)
    titles = [name, *(fold(roles.get(role)) for role in ("message", "code"))]
    is_status_log = source == "status" if source else not is_canonical and _is_status(name, rows)
    asset_days = rows.select("asset", pl.col("start_time").dt.date()).n_unique()
    return Habits(
        is_status_log=is_status_log,
        is_canonical=is_canonical,
        lists_warnings=any(_WARNINGS_NAME.search(t) and not _MIXED_NAME.search(t) for t in titles),
        lists_stops=any(map(_STOPS_NAME.search, [name, fold(roles.get("duration"))])),
        lists_failures=any(map(_FAILURES_NAME.search, [*titles, fold(roles.get("mode"))])),
        is_chatty=rows.height >= max(_CHATTY_ROWS, _CHATTY_ROWS_A_DAY * asset_days)
        and rows["end_time"].count() < _CHATTY_TIMED_SHARE * rows.height,
    )


def _is_status(name: str, rows: pl.DataFrame) -> bool:
    def part(role: str, pattern: re.Pattern[str]) -> float:
        return share(rows[role], pattern) if role in rows else 0.0

    if "order" in rows:
        return False
    if "category" in rows:
        return True
    if part("type", words.WORK_TYPE) >= _LEAST_WORK_SHARE:
        return False
    if any(part(role, words.CONTROLLER_CLASS) for role in ("severity", "status", "type")):
        return True
    is_work = part("message", words.WORK_DONE) >= _LEAST_WORK_SHARE
    if "cost" in rows or (is_work and "code" not in rows):
        return False
    if "type" not in rows and (
        _STATUS_NAME.search(name) or ("code" in rows and "component" not in rows)
    ):
        return True
    return _is_repetitive(rows)


def _is_repetitive(rows: pl.DataFrame) -> bool:
    said = "code" if "code" in rows else "message"
    if said not in rows or rows[said].count() < _FEW_ROWS:
        return False
    texts = rows.select(pl.col(said) if said == "code" else template(pl.col(said))).n_unique()
    start = pl.col("start_time")
    days = rows.select((start.max() - start.min()).dt.total_days()).item() or 0
    asset_days = days * rows["asset"].n_unique()
    return texts * _REPEATS <= rows.height and asset_days <= _QUIET_DAYS * rows.height


def lists_states(rows: pl.DataFrame, roles: Mapping[str, str]) -> bool:
    """Whether each row lasts until the next: none has an end, and many say that all is well."""
    if rows["end_time"].count() or "duration" in roles or rows.is_empty():
        return False
    if rows.height < _FEW_ROWS and re.search("stat|warn", fold(roles.get("message"))):
        return True
    if "message" in rows:
        return share(rows["message"], words.RUNNING) >= _LEAST_RUNNING_SHARE
    return "code" in rows and share(rows["code"], words.NO_CODE) >= _LEAST_RUNNING_SHARE
