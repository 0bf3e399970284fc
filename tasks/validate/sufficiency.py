"""Whether a site's records can support a plan and, if they cannot, why."""

from functools import partial

from schemas.plan.data import DataReport
from schemas.signals import MAIN_SIGNAL, SIGNALS
from tasks.context import SiteRun
from tasks.ingest.inbox.ledger import FileTable
from tasks.ingest.meaning.layout import lacks_main_signal
from tasks.ingest.screening.quality import UNIT_CHANGE
from tasks.validate.suites import range_reason
from warehouse import coverage as queries
from warehouse.connection import Connection
from warehouse.records import SiteRecords

_LEAST_VALUES = 24
_LEAST_DAYS = 7
"""Fewer values will do if they are totals over this long."""
_MOST_IMPOSSIBLE_PER_VALID = 4
_SEE_CHECK = "`wattkeep site check` shows how the files are read."


def find_obstacle(
    connection: Connection, run: SiteRun, parts: list[FileTable], data: DataReport
) -> str | None:
    """Power or demand will do. So will logs, assets or a stated load, if no file claims more."""
    if SiteRecords(connection, run.until).planned_load_from():
        return None
    problems = [part.problem for part in parts if part.problem]
    reasons = []
    for table in MAIN_SIGNAL:
        own = [p for p in parts if p.kind == table or any(s.table == table for s in p.spans)]
        # A replay must end as it did before the later files came.
        if own := [part for part in own if part.rows and part.period[0] < run.until]:
            if (reason := _shortcoming(connection, run, table, own, data)) is None:
                return None
            reasons.append(reason)
    has_events = data.events is not None and any(data.events.counts.values())
    if data.assets and not reasons and (has_events or (run.config.assets and not problems)):
        return None
    if run.config.sizing.yearly_load_kwh and not (reasons or problems):
        return None
    return "\n".join([*problems, *reasons][:3]) or _nothing_measured(parts, run)


def _nothing_measured(parts: list[FileTable], run: SiteRun) -> str:
    later = [p for p in parts if p.kind != "weather" and p.period[0] >= run.until]
    if first := min(later, key=lambda part: part.period[0], default=None):
        planned = ', or set `series = "typical"` for a planned load' * (first.kind == "demand")
        return (
            f"No power or demand is recorded before the plan's date; {first.file} starts on "
            f"{first.period[0]:%Y-%m-%d}. Choose a later --as-of{planned}. {_SEE_CHECK}"
        )
    held = ", ".join(f"{part.file} ({part.kind})" for part in parts[:3])
    return (
        f"No file holds a power_kw or load_kw column, or an asset's events: {held}. "
        "Add SCADA or demand, or map the column under `columns` in a [[files]] rule. For a site "
        "that is yet to be built, `sizing.yearly_load_kwh` will do."
    )


def _shortcoming(
    connection: Connection, run: SiteRun, table: str, parts: list[FileTable], data: DataReport
) -> str | None:
    signal = MAIN_SIGNAL[table]
    part = max(parts, key=lambda part: (signal in part.signals, part.rows))
    if signal not in part.signals:
        return lacks_main_signal(part.file, part.headers, signal)
    coverage = [row for row in data.coverage if row.table == table]
    lost = queries.quarantine_counts(connection, run.until, signal)
    causes = (UNIT_CHANGE, range_reason(SIGNALS[signal]))
    impossible = [row for row in lost if row[1] in causes]
    if lost and not coverage:
        return _in_quarantine(lost, signal, "every")
    # Zeros pass under any unit or rating, so they say nothing for the rest.
    above_zero = partial(queries.rows_above_zero, connection, table, run.until)
    count, valid = sum(row[2] for row in impossible), sum(row.rows for row in coverage)
    if count > valid / 100 and count > _MOST_IMPOSSIBLE_PER_VALID * above_zero():
        return _in_quarantine(impossible, signal, "nearly every")
    if not coverage:
        return f"{part.file}: its {signal} column is empty up to the plan's date. {_SEE_CHECK}"
    if not any(
        row.rows >= _LEAST_VALUES or (row.last - row.first).days >= _LEAST_DAYS for row in coverage
    ):
        return (
            f"{part.file}: too little for a plan. The fullest record has "
            f"{max(row.rows for row in coverage)} valid values of {signal} before the plan's date, "
            f"and at least {_LEAST_VALUES} are needed. Add more data."
        )
    if not any(row.energy_mwh for row in coverage) and not above_zero():
        return f"{part.file}: {signal} is never above zero. {_SEE_CHECK}"
    return None


def _in_quarantine(lost: list[tuple[str, str, int]], signal: str, how_many: str) -> str:
    file, reason, _ = lost[0]
    rating = "`rated_kw` and " * SIGNALS[signal].limits_per_rated_kw
    return (
        f"{file}: {how_many} value of {signal} is in quarantine ({reason}), so no plan can rest "
        f"on it. Check {rating}the column's `unit` and `scale`, or export it again."
    )
