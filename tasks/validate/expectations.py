"""Each night's results of all expectations, for the plan.

They are taken from the warehouse and not from the night's load, so they are the same however the
files came in, and a plan can be reproduced.
"""

import difflib
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from schemas.base import Note, Record
from schemas.plan.data import DataResult
from schemas.plan.expectations import ExpectationResult
from schemas.signals import SIGNALS
from schemas.site.expectations import ExpectationSettings
from schemas.wording import counted, listed, some
from tasks.context import SiteRun
from tasks.digests import code_hash, digest, settings_digest
from tasks.ingest.assets.names import asset_key
from tasks.validate import suites
from warehouse import expectations as stored
from warehouse.atomic import write_atomically
from warehouse.connection import Connection


class _Kept(Record):
    key: str
    results: list[ExpectationResult]


def with_expectations(result: DataResult, connection: Connection, run: SiteRun) -> DataResult:
    """Kept for a second run on the same records, which then need not load the library."""
    key = digest(code_hash(), run.as_of, settings_digest(run.config), result.inputs, run.decisions)
    file, kept = run.site.state / "expectations.json", None
    with suppress(OSError, ValueError):
        kept = _Kept.model_validate_json(file.read_bytes())
    if kept is None or kept.key != key:
        set_aside = stored.values_set_aside(connection, run.until)
        own = [_own(connection, run, each, set_aside) for each in run.config.expectations]
        kept = _Kept(key=key, results=own + _limits(connection, run.until, set_aside))
        write_atomically(file, kept.model_dump_json())
    notes = [_note(each) for each in kept.results if not each.built_in and each.status != "passed"]
    data = result.data.model_copy(update={"expectations": kept.results})
    return result.model_copy(update={"data": data, "warnings": [*result.warnings, *notes]})


def _limits(
    connection: Connection, until: datetime, set_aside: dict[str, int]
) -> list[ExpectationResult]:
    counts = {v: stored.value_counts(connection, v, until) for v in ("scada", "weather", "demand")}
    results = []
    for name, signal in SIGNALS.items():
        held = {table: counts[table][name] for table in signal.tables if counts[table][name]}
        reason = suites.range_reason(signal)
        if (outside := set_aside.get(reason, 0)) or held:
            results.append(
                ExpectationResult(
                    name=suites.range_text(signal, "within"),
                    expectation="expect_column_values_to_be_between",
                    table=listed(held or signal.tables),
                    built_in=True,
                    outcome="quarantine",
                    status="failed" if outside else "passed",
                    checked=sum(held.values()) + outside,
                    unexpected=outside,
                )
            )
    return results


def _own(
    connection: Connection, run: SiteRun, settings: ExpectationSettings, set_aside: dict[str, int]
) -> ExpectationResult:
    expectation = suites.built(settings, str(run.site.config_file))
    outside = set_aside.get(suites.own_reason(settings), 0) // max(len(settings.columns), 1)
    read = [*settings.columns, *settings.where]
    known = stored.columns_of(connection, settings.table)
    since = run.until - timedelta(settings.days) if settings.days else datetime.min
    facts: dict[str, Any]
    if (unknown := [name for name in read if name not in known]) and not outside:
        nearest = difflib.get_close_matches(unknown[0], known, 1, 0)[0]
        detail = f"`{settings.table}` has no `{unknown[0]}`; the nearest is `{nearest}`"
        facts = {"status": "no_data", "detail": detail}
    else:
        read += ["asset"] * bool(settings.assets)
        wanted = set(map(asset_key, settings.assets))
        by_asset = stored.rows_by_asset(connection, settings.table, read, since, run.until)
        groups = (
            (asset, suites.rows_in_scope(rows, settings))
            for asset, rows in by_asset
            if not (asset and wanted) or asset_key(asset) in wanted
        )
        if settings.outcome == "warn":
            facts = _judged(groups, settings, expectation)
        else:
            left = sum(rows.drop_nulls(settings.columns).height for _, rows in groups)
            status = "failed" if outside else "passed" if left else "no_data"
            facts = {"status": status, "checked": left + outside, "unexpected": outside}
    return ExpectationResult(
        name=settings.title,
        expectation=settings.expect,
        table=settings.table,
        outcome=settings.outcome,
        **facts,
    )


def _judged(
    groups: Iterable[tuple[str | None, pl.DataFrame]],
    settings: ExpectationSettings,
    expectation: Any,
) -> dict[str, Any]:
    # A lack of rows or values is just what these look for. The others have nothing to judge.
    counts_gaps = "null" in settings.expect or not settings.columns
    checked, judged, unexpected, failed = 0, 0, [], {}
    for asset, rows in groups:
        rows = rows if counts_gaps else rows.drop_nulls(settings.columns)
        if rows.is_empty() and settings.columns:
            continue
        [result] = suites.judge(rows, [expectation], with_positions=False)
        if error := suites.error_in(result):
            return {"status": "error", "detail": error}
        checked, judged = checked + rows.height, judged + 1
        if "unexpected_count" in result.result:
            unexpected.append(result.result["unexpected_count"])
        if not result.success:
            failed[asset] = result.result
    return {
        "status": "failed" if failed else "passed" if judged else "no_data",
        "checked": checked,
        "unexpected": sum(unexpected) if unexpected else None,
        "assets": [asset for asset in failed if asset],
        "detail": "; ".join(filter(None, map(_seen, list(failed.items())[:3]))),
    }


def _seen(failure: tuple[str | None, dict[str, Any]]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            return f"({', '.join(map(shown, value[:5]))})"
        return f"{value:.6g}" if isinstance(value, float) else str(value)[:80]

    asset, result = failure
    values = result.get("partial_unexpected_list") or [result.get("observed_value")]
    text = ", ".join(dict.fromkeys(shown(value) for value in values if value is not None))
    return text and f"{asset or 'it'} has {text}"


def _note(result: ExpectationResult) -> Note:
    if result.status == "failed":
        text = "is not met" + (f" on {some(result.assets)}" if result.assets else "")
        if result.unexpected:
            text += f", by {result.unexpected:,} of {counted(result.checked, 'row')}"
        text += f" ({result.detail})." if result.detail else "."
        text += " Those values are in quarantine." * (result.outcome == "quarantine")
    else:
        why = result.detail or "no row falls under it"
        text = f"could not be checked ({why}). Look at it under `[[expectations]]`."
    code = "expectation_failed" if result.status == "failed" else "expectation_unchecked"
    return Note(code=code, setting="expectations", text=f'The expectation "{result.name}" {text}')
