"""From columns as parsed to a signal's values: sums of several, and an interval of their own."""

import numpy as np
import polars as pl

from schemas.site.files import ColumnRule, FileRule
from schemas.units import conversion, measure_of, unit_named
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.meaning.scaling import in_own_unit
from tasks.ingest.meaning.values import LEAST_VALUES
from tasks.ingest.meaning.vocabulary import split_unit

_LEAST_RATIO = 1.9
_REGULAR_SHARE = 0.8


def summed(layout: Layout, label: str | None, signal: str, is_sparse: bool) -> pl.Expr:
    """A signal's column with those that are added to it. Parsed columns are named `=header`."""
    first = pl.col(f"={layout.groups[label][signal]}")
    further = layout.terms.get((label, signal))
    if not further:
        return first
    column = layout.rule.columns[signal]
    terms = [first, *(sign * pl.col(f"={header}") for sign, header in further)]
    is_energy = (
        measure_of(unit_named(column.unit or "") or split_unit(column.column)[1]) == "energy"
    )
    has_news = pl.any_horizontal(term.is_not_null() for term in terms)
    if column.cumulative:
        return pl.when(has_news).then(
            pl.sum_horizontal((t.forward_fill() for t in terms), ignore_nulls=False)
        )
    # A tag that is silent still has its value; a register that is, has counted nothing.
    terms = [term.forward_fill() for term in terms] if is_sparse and not is_energy else terms
    return pl.when(has_news).then(pl.sum_horizontal(terms))


def converted(
    signal: str, column: ColumnRule, rows: pl.DataFrame, rule: FileRule, name: str
) -> pl.Series:
    """In the signal's unit. A column that fills only every few rows has an interval of its own."""
    own_s = _own_interval_s(signal, column, rows, rule)
    if own_s:
        rows = rows.with_columns(
            _spread(signal, own_s, at_end=rule.stamps == "end"), interval_s=own_s
        )
    return pl.Series(signal, in_own_unit(signal, column, rows, name), nan_to_null=True)


def _own_interval_s(
    signal: str, column: ColumnRule, rows: pl.DataFrame, rule: FileRule
) -> float | None:
    """For a meter or a sum of sunshine whose values come at even steps, longer than the rows'."""
    known = conversion(signal, column.unit or "")
    is_amount = known and (known.is_energy or (signal.endswith("_kw") and not rule.on_change))
    count = rows[signal].count()
    if (
        not is_amount
        or column.cumulative
        or not LEAST_VALUES / 2 <= count <= rows.height / _LEAST_RATIO
    ):
        return None
    gaps = np.diff(rows["time"].filter(rows[signal].is_not_null()).dt.epoch("s").to_numpy())
    step_s = float(np.median(gaps))
    is_longer = step_s >= _LEAST_RATIO * np.median(rows["interval_s"].to_numpy())
    return step_s if is_longer and (gaps == step_s).mean() >= _REGULAR_SHARE else None


def _spread(signal: str, interval_s: float, *, at_end: bool) -> pl.Expr:
    """Each value on all the rows that its interval covers."""
    stamp = pl.when(pl.col(signal).is_not_null()).then(pl.col("time"))
    filled = [e.backward_fill() if at_end else e.forward_fill() for e in (stamp, pl.col(signal))]
    is_covered = (pl.col("time") - filled[0]).abs().dt.total_seconds() < interval_s
    return pl.when(is_covered).then(filled[1]).alias(signal)
