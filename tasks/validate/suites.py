"""Great Expectations suites, generated from the signal schema and run in bounded batches."""

import os
import threading
import warnings
from functools import cache
from typing import Any

import polars as pl

from schemas.errors import DataError
from schemas.signals import SIGNALS, Signal
from tasks.ingest.screening.rejects import BATCH_ROWS, set_aside

# Great Expectations keeps one context for the whole process, and sites may share a process.
_ONE_AT_A_TIME = threading.Lock()


@cache
def _engine() -> tuple[Any, Any]:
    """The library, which takes seconds to import, and a batch definition for pandas frames."""
    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    asset = context.data_sources.add_pandas("wattkeep").add_dataframe_asset("rows")
    return gx, asset.add_batch_definition_whole_dataframe("batch")


def suite_for(signals: list[Signal]) -> Any:
    gx, _ = _engine()
    between = gx.expectations.ExpectColumnValuesToBeBetween
    return gx.ExpectationSuite(
        name="signals",
        expectations=[between(column=s.name, min_value=s.low, max_value=s.high) for s in signals],
    )


def range_reason(signal: Signal) -> str:
    unit = "× the rating" if signal.limits_per_rated_kw else signal.unit
    return f"{signal.name} outside {signal.low:g} to {signal.high:g} {unit}"


def _failures(rows: pl.DataFrame, signals: list[Signal]) -> dict[str, list[int]]:
    frame = rows.select(
        pl.col(s.name) / pl.col("rated_kw") if s.limits_per_rated_kw else pl.col(s.name)
        for s in signals
    ).to_pandas()
    with _ONE_AT_A_TIME:
        batch = _engine()[1].get_batch(batch_parameters={"dataframe": frame})
        outcome = batch.validate(
            suite_for(signals),
            result_format={
                "result_format": "COMPLETE",
                "partial_unexpected_count": 0,
                "return_unexpected_index_query": False,
            },
        )
    failures = {}
    for result in outcome.results:
        column = result.expectation_config.kwargs["column"]
        # An error inside an expectation is not raised: it only leaves the result empty.
        if "unexpected_index_list" not in result.result:
            raise DataError(f"Validation of {column} broke off: {result.exception_info}")
        failures[column] = result.result["unexpected_index_list"]
    return failures


def validate(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The rows without the values that break a limit, and those values. Power needs `rated_kw`."""
    signals = [s for s in SIGNALS.values() if s.name in rows and rows[s.name].count()]
    if not signals:
        return rows, []
    positions: dict[str, list[int]] = {signal.name: [] for signal in signals}
    for start in range(0, rows.height, BATCH_ROWS):
        for name, failed in _failures(rows.slice(start, BATCH_ROWS), signals).items():
            positions[name].extend(start + index for index in failed)
    found = []
    for signal in signals:
        if at := positions[signal.name]:
            rows, taken = set_aside(rows, signal.name, pl.Series(at), range_reason(signal))
            found.append(taken)
    return rows, found
