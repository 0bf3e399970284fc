"""Keep CSV files in step with a query: one for each month or, with a `key`, one in all."""

import csv
import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from datetime import UTC, date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import ConfigError
from schemas.site.sources import SourceSettings
from schemas.wording import counted
from schemas.workspace import SitePaths
from tasks.secrets import Secrets
from tasks.sources.landing import land, staging
from tasks.sources.memory import Memory, recall, remember
from warehouse.outside import queried

_EARLIEST = date(1970, 1, 1)
_ROWS_AT_ONCE = 50_000
_CLOCK_LEAD = timedelta(hours=15)
"""The most that a local clock is ahead of UTC. A later row is a slip, and no watermark."""


def _start(source: SourceSettings, memory: Memory) -> datetime:
    day = source.since or _EARLIEST
    if memory.newest:
        day = max(day, memory.newest.date() - timedelta(source.overlap_days))
    return datetime.combine(day, time())


def _asked(
    site: SitePaths, source: SourceSettings, secrets: Secrets, memory: Memory
) -> AbstractContextManager[tuple[list[str], Iterable[Sequence[Any]]]]:
    """`:since` takes the form of the column, as far as that has been seen."""
    start = _start(source, memory)
    forms: dict[str, datetime | str] = {"zoned": start.replace(tzinfo=UTC), "text": f"{start:%F}"}
    form = "text" if source.url.startswith("sqlite") else memory.time_form
    password = secrets.reveal(source.password) if source.password else None
    return queried(source, password, site.root, forms.get(form, start))


def _time_position(source: SourceSettings, columns: list[str]) -> int:
    if len(set(columns)) < len(columns):
        raise ConfigError("Two of the query's columns share a name. Rename one with AS.")
    if missing := [name for name in [source.time_column, *source.key] if name not in columns]:
        raise ConfigError(
            f"The query has no column {missing[0]!r}, only {', '.join(columns)}. "
            "Mend `time_column` or `key`."
        )
    return columns.index(source.time_column)


def _time_text(value: Any, memory: Memory) -> str:
    """ISO 8601, whose first 19 characters sort as the database compares them."""
    if isinstance(value, datetime):
        memory.time_form = "zoned" if value.tzinfo else "naive"
        return (value.astimezone(UTC) if value.tzinfo else value).isoformat()
    if isinstance(value, date):
        return f"{value}T00:00:00"
    with suppress(TypeError, ValueError):
        memory.time_form = "text"
        return datetime.fromisoformat(value).isoformat()
    raise ConfigError(
        f"`time_column` holds {value!r}, which is no time. Have the query give one in every row."
    )


def attempt(site: SitePaths, source: SourceSettings, secrets: Secrets) -> str:
    memory = recall(site, source)
    with _asked(site, source, secrets, memory) as (columns, rows):
        at = _time_position(source, columns)
        times = [_time_text(row[at], memory) for row in itertools.islice(rows, 1000)]
    if not times and not memory.newest:
        raise ConfigError("The query gives no rows. Check it, and `since`.")
    amount = counted(len(times), "row") + " or more" * (len(times) == 1000)
    return f"{amount} since {_start(source, memory).date()}, with {', '.join(columns)}"


def fetch(
    site: SitePaths, source: SourceSettings, secrets: Secrets, progress: Callable[[str], None]
) -> list[str]:
    """No file is touched until the last row has come."""
    memory = recall(site, source)
    start, latest = _start(source, memory), (datetime.now(UTC) + _CLOCK_LEAD).isoformat()
    is_first, oldest, newest, count = memory.newest is None, "9999", "", 0
    with staging(site) as folder:
        with _asked(site, source, secrets, memory) as (columns, rows):
            at, stream = _time_position(source, columns), iter(rows)
            while batch := [list(row) for row in itertools.islice(stream, _ROWS_AT_ONCE)]:
                for row in batch:
                    row[at] = _time_text(row[at], memory)
                oldest = min(oldest, *(row[at] for row in batch))
                newest = max([newest, *(row[at] for row in batch if row[at] < latest)])
                _spool(folder, source, columns, batch, at)
                progress(f"Fetching {source.folder}: {(count := count + len(batch)):,} rows")
        if not is_first and not source.key and oldest < start.isoformat():
            raise ConfigError(
                f"The query gave rows from before `:since`, which would be doubled. Compare "
                f"`{source.time_column}` with `:since`, or set `key`."
            )
        for spooled in sorted(folder.glob("*.csv")):
            target = site.inbox / source.folder / spooled.name
            if _merge(spooled, target, source, oldest[:19]):
                land(site, spooled, target)
    if newest:
        memory.newest = datetime.fromisoformat(newest[:19])
        remember(site, source, memory)
    return ["its query gives no rows"] * (is_first and not count)


def _spool(
    folder: Path, source: SourceSettings, columns: list[str], rows: list[list[Any]], at: int
) -> None:
    by_file: dict[str, list[list[Any]]] = {}
    for row in rows:
        by_file.setdefault("" if source.key else f"_{row[at][:7]}", []).append(row)
    for month, own in by_file.items():
        with (folder / f"{source.folder}{month}.csv").open(
            "a", encoding="utf-8", newline=""
        ) as file:
            csv.writer(file).writerows(own if file.tell() else [columns, *own])


def _merge(spooled: Path, target: Path, source: SourceSettings, oldest: str) -> bool:
    """Rewrite the spooled file as the target's next version. False where that is no different.

    Earlier rows give way from the oldest that came, so those that the database has purged stay.
    """
    clock = pl.col(source.time_column).str.head(19)
    rows = pl.read_csv(spooled, infer_schema=False)
    if target.exists():
        old = pl.read_csv(target, infer_schema=False)
        if not {source.time_column, *source.key} <= set(old.columns):
            raise ConfigError(
                f"{target} is from another query. Move it away, or set another `name`."
            )
        if source.key:
            kept = old.join(
                rows, on=source.key, how="anti", nulls_equal=True, maintain_order="left"
            )
        else:
            kept = old.filter(clock < oldest)
        rows = pl.concat([kept, rows], how="diagonal")
        if rows.columns == old.columns and rows.sort(pl.all()).equals(old.sort(pl.all())):
            return False
    rows.sort(clock, maintain_order=True).write_csv(spooled)
    return True
