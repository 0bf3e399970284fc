"""The one shape of everything that goes to quarantine."""

from collections.abc import Callable

import polars as pl

BATCH_ROWS = 1_000_000
RowCheck = Callable[[pl.DataFrame], tuple[pl.DataFrame, list[pl.DataFrame]]]
"""Gives the rows that may be stored, and the rejects. The validate stage supplies it."""

REJECT_SCHEMA = pl.Schema(
    {"row": pl.Int64, "reason": pl.String, "signal": pl.String, "value": pl.String}
)


def rejects(
    row: pl.Series,
    reason: str | pl.Series,
    signal: str | None = None,
    value: pl.Series | None = None,
) -> pl.DataFrame:
    """Without a signal, the whole row is set aside."""
    return (
        row.to_frame("row")
        .with_columns(reason=pl.lit(reason), signal=pl.lit(signal), value=pl.lit(value))
        .cast(REJECT_SCHEMA)
        .with_columns(pl.col("value").str.head(200))
    )


def set_aside(
    rows: pl.DataFrame, signal: str, at: pl.Series, reason: str
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows without a signal's values at these positions, and those values as rejects."""
    taken = rows[at]
    found = rejects(taken["row"], reason, signal, taken[signal])
    known = [column for column in ("time", "file_id") if column in rows]
    return rows.with_columns(rows[signal].clone().scatter(at, None)), found.hstack(
        taken.select(known)
    )
