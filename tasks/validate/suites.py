"""Great Expectations on rows that are being loaded: the signals' limits, and the site's own."""

import difflib
import os
import threading
import warnings
from collections.abc import Sequence
from functools import cache
from typing import Any

import polars as pl

from schemas.errors import ConfigError, DataError
from schemas.signals import SIGNALS, Signal
from schemas.site.expectations import ExpectationSettings
from tasks.ingest.assets.names import asset_key
from tasks.ingest.screening.rejects import BATCH_ROWS, RowCheck, set_aside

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


def built(settings: ExpectationSettings, origin: str) -> Any:
    """The library's own object. Raises ConfigError for a name or an argument that it lacks."""
    gx, _ = _engine()
    kinds = [kind for name, kind in vars(gx.expectations).items() if name.startswith("Expect")]
    by_name = {kind.expectation_type: kind for kind in kinds if hasattr(kind, "expectation_type")}
    place = f"{origin}: the expectation {settings.title!r}"
    if settings.expect not in by_name or "query" in settings.expect:
        usable = [name for name in by_name if name and "query" not in name]
        nearest = difflib.get_close_matches(settings.expect, usable, 1, 0)[0]
        raise ConfigError(f"{place}: there is no `{settings.expect}`. Did you mean `{nearest}`?")
    try:
        return by_name[settings.expect](**settings.arguments)
    except Exception as error:  # Its validators raise errors of several families.
        problems = error.errors() if hasattr(error, "errors") else []
        said = {each["loc"][0]: each["msg"] for each in problems} or {"__root__": error}
        text = "; ".join(
            f"`{key}`: {why}".removeprefix("`__root__`: ") for key, why in said.items()
        )
        raise ConfigError(f"{place}: {text}. Mend its arguments.") from None


def judge(frame: pl.DataFrame, expectations: Sequence[Any], *, with_positions: bool) -> list[Any]:
    """The library's result for each. An error inside one is not raised: it leaves it empty."""
    gx, definition = _engine()
    detail: dict[str, Any] = {"result_format": "BASIC", "partial_unexpected_count": 3}
    if with_positions:
        detail = {"result_format": "COMPLETE", "partial_unexpected_count": 0}
        detail["return_unexpected_index_query"] = False
    numbered = [each.copy(update={"meta": {"n": n}}) for n, each in enumerate(expectations)]
    with _ONE_AT_A_TIME, warnings.catch_warnings(action="ignore"):
        batch = definition.get_batch(batch_parameters={"dataframe": frame.to_pandas()})
        suite = gx.ExpectationSuite(name="wattkeep", expectations=numbered)
        results = batch.validate(suite, result_format=detail).results
    return sorted(results, key=lambda result: result.expectation_config.meta["n"])


def error_in(result: Any) -> str | None:
    info = result.exception_info or {}
    for raised in [info, *info.values()]:
        if hasattr(raised, "get") and raised.get("raised_exception"):
            return str(raised.get("exception_message")).partition("\n")[0][:200]
    return None


def _failing(frame: pl.DataFrame, expectations: Sequence[Any]) -> list[list[int]]:
    positions: list[list[int]] = [[] for _ in expectations]
    for start in range(0, frame.height, BATCH_ROWS):
        results = judge(frame.slice(start, BATCH_ROWS), expectations, with_positions=True)
        for found, result in zip(positions, results, strict=True):
            if "unexpected_index_list" not in result.result:
                raise DataError(f"{result.expectation_config.type} broke off: {error_in(result)}")
            found += [start + index for index in result.result["unexpected_index_list"]]
    return positions


def range_text(signal: Signal, relation: str) -> str:
    unit = "× the rating" if signal.limits_per_rated_kw else signal.unit
    return f"{signal.name} {relation} {signal.low:g} to {signal.high:g} {unit}"


def range_reason(signal: Signal) -> str:
    return range_text(signal, "outside")


def own_reason(settings: ExpectationSettings) -> str:
    return f"not as expected: {settings.title}"


def validate(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """The rows without the values that break a limit, and those values. Power needs `rated_kw`."""
    signals = [s for s in SIGNALS.values() if s.name in rows and rows[s.name].count()]
    if not signals:
        return rows, []
    frame = rows.select(
        pl.col(s.name) / pl.col("rated_kw") if s.limits_per_rated_kw else pl.col(s.name)
        for s in signals
    )
    between = _engine()[0].expectations.ExpectColumnValuesToBeBetween
    limits = [between(column=s.name, min_value=s.low, max_value=s.high) for s in signals]
    found = []
    for signal, at in zip(signals, _failing(frame, limits), strict=True):
        if at:
            rows, taken = set_aside(rows, signal.name, pl.Series(at), range_reason(signal))
            found.append(taken)
    return rows, found


def rows_in_scope(rows: pl.DataFrame, settings: ExpectationSettings) -> pl.DataFrame:
    """Those of its assets and within `where`. Comparing columns takes a value in each."""
    if settings.assets:
        wanted = set(map(asset_key, settings.assets))
        names = rows["asset"].drop_nulls().unique().to_list() if "asset" in rows else []
        chosen = [name for name in names if asset_key(name) in wanted]
        rows = rows.filter(pl.col("asset").is_in(chosen)) if chosen else rows.clear()
    for name, (low, high) in settings.where.items():
        rows = rows.filter(pl.col(name).is_between(low, high))
    return rows.drop_nulls(settings.columns) if len(settings.columns) > 1 else rows


def _table_of(rows: pl.DataFrame) -> str:
    if "series" in rows:
        return "weather"
    is_demand = any(SIGNALS[name].tables == ("demand",) for name in SIGNALS.keys() & rows.columns)
    return "demand" if is_demand else "scada"


def _quarantine(
    rows: pl.DataFrame, settings: ExpectationSettings, expectation: Any
) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
    """Extra signals come as `signal` and `value`, and lose the whole row."""
    is_long, wide = "signal" in rows, rows.with_row_index("at")
    if is_long and (name := settings.columns[0]) not in {*SIGNALS, *wide.columns}:
        wide = wide.filter(pl.col("signal") == name).rename({"value": name})
    needed = {*settings.columns, *settings.where}
    if settings.table != _table_of(rows) or not needed <= set(wide.columns):
        return rows, []
    wide = rows_in_scope(wide, settings).drop_nulls(settings.columns)
    if not (failed := _failing(wide.select(settings.columns), [expectation])[0]):
        return rows, []
    if is_long:
        _, taken = set_aside(wide, name, pl.Series(failed), own_reason(settings))
        return rows.filter(~pl.int_range(pl.len()).is_in(wide["at"][failed].to_list())), [taken]
    found = []
    for column in settings.columns:
        rows, taken = set_aside(rows, column, wide["at"][failed], own_reason(settings))
        found.append(taken)
    return rows, found


def row_check(expectations: Sequence[ExpectationSettings], origin: str) -> RowCheck:
    """The limits, then the site's expectations that quarantine. A wrong one of any kind raises."""
    own = [(settings, built(settings, origin)) for settings in expectations]

    def check(rows: pl.DataFrame) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        rows, found = validate(rows)
        for settings, expectation in own:
            if settings.outcome == "quarantine":
                rows, taken = _quarantine(rows, settings, expectation)
                found += taken
        return rows, found

    return check
