"""What only shows when files are seen together: overlaps, counters and the usual interval."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
import polars as pl

from schemas.signals import MAIN_SIGNAL, SIGNALS, Table
from tasks.context import SiteRun
from tasks.ingest.assets.names import rating_kw
from tasks.ingest.inbox.ledger import FileTable, Source, Span, parts_of
from tasks.ingest.meaning.scaling import counter_steps
from warehouse import coverage, loads, overlaps
from warehouse.connection import Connection

_EPOCH = datetime(1970, 1, 1)
_HOUR_S = 3600.0


def settle(
    connection: Connection, run: SiteRun, ledger: dict[str, Source], touched: list[Span]
) -> None:
    """Work out the views afresh over the time that the touched spans cover."""
    parts = parts_of(ledger)
    tables: tuple[Table, ...] = ("scada", "weather", "demand")
    spans: dict[str, list[Span]] = {
        t: [span for part in parts for span in part.spans if span.table == t] for t in tables
    }
    intervals_s = {table: _usual_interval_s(spans[table]) for table in tables}
    loads.describe_site(connection, run.site.id, intervals_s)
    bridged = _replace_bridges(connection, run, spans)
    for table in tables:
        times = [t for span in touched if span.table == table for t in (span.first, _end(span))]
        if not (times := times + bridged.get(table, [])):
            continue
        # A coarse row that starts earlier may reach into the window.
        reach = timedelta(seconds=1.2 * max((s.interval_s or 0 for s in spans[table]), default=0))
        window = (min(times) - reach, max(times))
        overlaps.settle(connection, table, window, _finer_files(parts, table, window))
        if table == "scada":
            overlaps.settle(connection, "scada_extra", window, {})
        # Rows that borrow the usual interval change with it.
        times = [
            *window,
            *(t for s in spans[table] if not s.interval_is_sure for t in (s.first, s.last)),
        ]
        coverage.update_coverage(connection, table, min(times).date(), max(times).date())


def _end(span: Span) -> datetime:
    return span.last + timedelta(seconds=span.interval_s or 0)


def _usual_interval_s(spans: list[Span]) -> float:
    """For rows of a file too short to show its own."""
    rows: Counter[tuple[bool, float]] = Counter()
    for span in spans:
        if span.interval_s:
            rows[span.interval_is_sure, span.interval_s] += span.rows
    if rows:
        return max(rows, key=lambda key: (key[0], rows[key], -key[1]))[1]
    gaps = [(b - a).total_seconds() for a, b in pairwise(sorted({span.first for span in spans}))]
    return min(gaps, default=_HOUR_S)


def _finer_files(
    parts: list[FileTable], table: str, window: tuple[datetime, datetime]
) -> dict[int, list[int]]:
    by_step: dict[tuple[str | None, float], list[tuple[int, Span]]] = defaultdict(list)
    for part in parts:
        for span in part.spans:
            measures = table == "weather" or MAIN_SIGNAL[table] in span.signals
            if span.table == table and span.interval_s and span.interval_is_sure and measures:
                by_step[span.asset, span.interval_s].append((part.id, span))
    # Weather is averaged to hours before use, so only rows longer than that can clash.
    least_s = _HOUR_S if table == "weather" else 0
    finer: dict[int, set[int]] = defaultdict(set)
    for (asset, step_s), coarse in by_step.items():
        fine = [
            pair
            for (a, s), own in by_step.items()
            if a == asset and 1.4 * s < step_s
            for pair in own
        ]
        for coarse_id, span in coarse if step_s > least_s else []:
            if span.first <= window[1] and window[0] <= span.last:
                finer[coarse_id] |= {
                    i for i, f in fine if f.first < _end(span) and span.first <= f.last
                }
    return {coarse_id: sorted(ids) for coarse_id, ids in finer.items() if ids}


def _replace_bridges(
    connection: Connection, run: SiteRun, spans: dict[str, list[Span]]
) -> dict[str, list[datetime]]:
    """Returns, by table, the times of the bridges that came or went."""
    old = {
        view: loads.bridge_rows(connection, view, signal) for view, signal in MAIN_SIGNAL.items()
    }
    new = {}
    for view, stored in old.items():
        rows = [row[-stored.width :] for row in _bridges(spans[view], MAIN_SIGNAL[view], run)]
        new[view] = pl.DataFrame(rows, stored.schema, orient="row")
    changed = {view: set(old[view].rows()) ^ set(new[view].rows()) for view in old}
    if any(changed.values()):
        loads.delete_rows(connection, [loads.BRIDGE_ID])
        for view, frame in new.items():
            loads.insert_rows(connection, view, frame.with_columns(file_id=loads.BRIDGE_ID, row=0))
    every = any(changed.values())
    return {view: [row[-3] for row in [*changed[view], *new[view].rows()]] for view in old if every}


def _bridges(
    spans: list[Span], signal: str, run: SiteRun
) -> Iterator[tuple[str | None, datetime, float, float]]:
    """A file's last counter reading has its successor in the next file."""
    counted = sorted(
        (s for s in spans if s.counter), key=lambda s: (s.asset or "", s.first, s.last)
    )
    limits, before = SIGNALS[signal], None
    for span in counted:
        if before is not None and before.asset == span.asset:
            start, end = before.counter[-1], span.counter[0]
            if 0 < end.seconds - start.seconds <= 1.5 * (span.interval_s or 31 * 86400):
                seconds, kwh = np.array([[start.seconds, end.seconds], [start.kwh, end.kwh]])
                power_kw, interval_s = (float(steps[0]) for steps in counter_steps(seconds, kwh))
                scale = rating_kw(run.config, span.asset) if span.asset else 1
                if limits.low <= power_kw / scale <= limits.high:
                    yield (
                        span.asset,
                        _EPOCH + timedelta(seconds=start.seconds),
                        power_kw,
                        interval_s,
                    )
            if span.last <= before.last:
                continue
        before = span
