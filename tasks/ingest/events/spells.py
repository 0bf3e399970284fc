"""Logs in which a later row ends an earlier one.

A row's `ends_by` names its channel: `state …` for a log that is in one state at a time, `alarm …`
for an alarm that has one row for coming and one for going. The ends are found over all the files
together, since an alarm may come in one export and go in the next.
"""

from collections.abc import Mapping

import polars as pl

from tasks.ingest.events.roles import FRAME, TRUE, cell_text, is_flag
from tasks.ingest.events.vocabulary import CLEARED, RAISED, fold
from tasks.ingest.meaning.vocabulary import words_of

OWN_END, STATE, ALARM = "column", "state ", "alarm "
GOES = "*goes"
"""The column that marks the rows that clear an alarm."""
_SWITCH_HEADERS = ("active", "is active", "state", "alarm state", "on off", "value", "status")


def with_switch(rows: pl.DataFrame, roles: Mapping[str, str]) -> pl.DataFrame | None:
    """The rows with GOES in place of the column or columns that say so, if there are any."""
    if rows["end_time"].count():
        return None
    cells = rows.select(cell_text(h).alias(h) for h in rows.columns if h not in FRAME)
    if not (alarm := roles.get("code") or roles.get("message")):
        flags = [column.name for column in cells if is_flag(column)]
        return _flags_as_alarms(rows, flags) if flags and "component" not in roles else None
    for column in cells:
        if column.name != alarm and (goes := _goes(column)) is not None:
            return rows.drop(pl.selectors.by_name(column.name)).with_columns(goes.alias(GOES))
    return None


def _goes(column: pl.Series) -> pl.Series | None:
    if fold(column.name) in _SWITCH_HEADERS and is_flag(column):
        comes = column.str.contains(TRUE)
        goes = ~comes
    else:
        comes, goes = (column.str.contains(f"(?i)^({each})$") for each in (RAISED, CLEARED))
    raised, cleared = int(comes.sum()), int(goes.sum())
    # A list that shows each alarm once, with its present state, has mostly cleared ones.
    is_switch = cleared <= 1.5 * raised + 1 and raised + cleared >= max(0.9 * column.count(), 1)
    return goes.fill_null(False) if is_switch else None


def _flags_as_alarms(rows: pl.DataFrame, flags: list[str]) -> pl.DataFrame:
    """A table with a column for each alarm gives a row wherever one of them changes."""
    goes = pl.col(GOES)
    changes = [
        rows.select(*FRAME, (~cell_text(flag).str.contains(TRUE)).alias(GOES))
        .drop_nulls(GOES)
        .sort("start_time", "row")
        .filter(goes.ne_missing(goes.shift().over("asset")))
        .with_columns(Message=pl.lit(words_of(flag)))
        for flag in flags
    ]
    return pl.concat(changes).sort("row", "Message")


def without_repeated_states(rows: pl.DataFrame) -> pl.DataFrame:
    """A state that is written again, as in a sampled table, goes on."""
    said = pl.struct("kind", "level", "code", "message")
    repeats = said.eq_missing(said.shift().over("asset", "ends_by"))
    is_state = pl.col("ends_by").str.starts_with(STATE).fill_null(False)
    return rows.sort("start_time", "row").filter(~(is_state & repeats))


def with_ends(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row of a channel ends at the next: any other state, or the row that clears its alarm."""
    channel = pl.col("ends_by")
    is_state, is_alarm = channel.str.starts_with(STATE), channel.str.starts_with(ALARM)
    ends = is_state | (is_alarm & (pl.col("kind").shift(-1) == "ignore"))
    end = pl.when(ends).then(pl.col("start_time").shift(-1)).over("asset", "ends_by")
    return without_repeated_states(rows).with_columns(end_time=pl.coalesce("end_time", end))
