"""What the warehouse holds as of the plan's date, and what an operator should know about it."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from datetime import timedelta

import numpy as np
import polars as pl

from schemas.base import Note
from schemas.plan.data import (
    Asset,
    Coverage,
    DataReport,
    DataResult,
    FileReport,
    QuarantineCount,
    QuarantinedValue,
)
from schemas.signals import Table
from schemas.wording import counted, some
from tasks.context import SiteRun
from tasks.ingest.assets.inventory import find_assets
from tasks.ingest.events.report import events_report
from tasks.ingest.inbox.ledger import FileTable, Source, is_correction, parts_of
from tasks.ingest.inbox.listing import Listing
from tasks.plant.calendar import DAY_S, HOUR_S, standard_offset_s
from tasks.validate import file_notes
from tasks.validate.clock import clock_errors_s, clock_jumps
from tasks.validate.sufficiency import find_obstacle
from warehouse import coverage as queries
from warehouse.connection import Connection
from warehouse.records import SiteRecords

STALE_DAYS = 3
_MOST_FILES = 100
_LEAST_COMPLETE_PCT = 90
_LONG_GAP_DAYS = 7


def data_result(
    connection: Connection, run: SiteRun, ledger: dict[str, Source], listing: Listing
) -> DataResult:
    parts = parts_of(ledger)
    assets = find_assets(parts, run.config, run.until)
    coverage, behind_days = _coverage(connection, run)
    counts = queries.quarantine_counts(connection, run.until)
    sample = queries.quarantine_sample(connection, run.until, each=5)
    files, overruled = _file_reports(connection, parts)
    events, event_warnings, event_assumptions = events_report(connection, run)
    if all(part.typical for part in parts if any(s.table == "demand" for s in part.spans)):
        behind_days.pop("demand", None)
    measured = [table for table in ("scada", "demand", "weather") if table in behind_days]
    freshness = min(behind_days[measured[0]].values()) if measured else None
    data = DataReport(
        assets=assets,
        coverage=coverage,
        freshness_days=None if freshness is None else round(freshness, 2),
        stale=freshness is not None and freshness > STALE_DAYS,
        quarantined=_quarantined(counts),
        quarantine_sample=[QuarantinedValue(**row) for row in sample.head(100).to_dicts()],
        events=events,
        files=files[:_MOST_FILES],
        file_totals=_totals(files),
    )
    warnings = [
        *file_notes.faults(parts, listing),
        *file_notes.quarantined(counts, parts, run),
        *file_notes.overruled(overruled),
        *file_notes.whole_plant(assets, parts, run),
        *_feed_warnings(data, behind_days.get("scada", {})),
        *_clock_warning(connection, run, assets),
        *event_warnings,
    ]
    absent = [path for path in ledger if path not in listing.files and path not in listing.waiting]
    assumptions = [
        *file_notes.guesses(parts),
        *file_notes.planned_load(parts, SiteRecords(connection, run.until).planned_load_from()),
        *_asset_assumptions(assets, run),
        *file_notes.absent(absent),
        *event_assumptions,
    ]
    return DataResult(
        data=data,
        inputs={path: ledger[path].sha256 for path in sorted(ledger)},
        obstacle=find_obstacle(connection, run, parts, data),
        warnings=warnings,
        assumptions=assumptions,
    )


def _coverage(
    connection: Connection, run: SiteRun
) -> tuple[list[Coverage], dict[str, dict[str, float]]]:
    """Also, by table and asset, the days from the end of the last row to the plan's date."""
    coverage = []
    behind_days: dict[str, dict[str, float]] = defaultdict(dict)
    tables: tuple[Table, ...] = ("scada", "weather", "demand")
    for table in tables:
        days = queries.daily_coverage(connection, table, run.until)
        step_days = pl.col("day").diff().dt.total_days()
        totals = days.group_by("asset", maintain_order=True).agg(
            pl.col("rows", "seconds", "kwh").sum(),
            pl.col("first").min(),
            pl.col("last", "interval_s").last(),
            gap=(step_days - (pl.col("interval_s").shift() / DAY_S).ceil()).max().fill_null(0),
        )
        for row in totals.to_dicts():
            end = row["last"] + timedelta(seconds=row["interval_s"])
            behind_days[table][row["asset"]] = max(0, (run.until - end) / timedelta(days=1))
            complete = row["seconds"] / (end - row["first"]).total_seconds()
            coverage.append(
                Coverage(
                    table=table,
                    **{key: row[key] for key in ("asset", "rows", "first", "last")},
                    complete_pct=round(100 * min(complete, 1), 1),
                    longest_gap_days=max(0, int(row["gap"])),
                    energy_mwh=None if table == "weather" else round(row["kwh"] / 1000, 3),
                )
            )
    return coverage, behind_days


def _quarantined(counts: list[tuple[str, str, int]]) -> list[QuarantineCount]:
    rest: Counter[str] = Counter()
    for _, reason, values in counts[_MOST_FILES:]:
        rest[reason] += values
    rows = [*counts[:_MOST_FILES], *(("other files", *pair) for pair in rest.most_common())]
    return [QuarantineCount(file=file, reason=reason, values=n) for file, reason, n in rows]


def _file_reports(
    connection: Connection, parts: list[FileTable]
) -> tuple[list[FileReport], dict[str, int]]:
    """Also, by file, the rows whose values lost to different ones."""
    by_id = {part.id: part for part in parts}
    duplicates: Counter[str] = Counter()
    overruled: Counter[str] = Counter()
    for file_id, records, rows, lost in queries.hidden_rows(connection).rows():
        if part := by_id.get(file_id):
            duplicates[part.file] += rows * (records >= part.records_per_row)
            overruled[part.file] += lost
    duplicates.update(queries.repeated_log_rows(connection))
    newest_first = sorted(
        parts, key=lambda part: (bool(part.problem), part.period[1]), reverse=True
    )
    reports = [
        FileReport(
            file=part.file,
            kind=part.kind,
            rows=part.rows,
            loaded=part.rows - part.quarantined - duplicates[part.file],
            duplicates=duplicates[part.file],
            quarantined=part.quarantined,
            problem=part.problem,
        )
        for part in newest_first
    ]
    meant = [part.period for part in parts if part.priority or is_correction(part.file)]
    return reports, {
        part.file: overruled[part.file]
        for part in parts
        if overruled[part.file]
        and part.kind != "weather"
        and "@" not in part.file
        and not any(first <= part.period[1] and part.period[0] <= last for first, last in meant)
    }


def _totals(files: list[FileReport]) -> FileReport:
    counts = ("rows", "loaded", "duplicates", "quarantined")
    sums = {count: sum(getattr(file, count) for file in files) for count in counts}
    return FileReport.model_validate({"file": counted(len(files), "file"), **sums})


def _feed_warnings(data: DataReport, behind_days: dict[str, float]) -> Iterator[Note]:
    if data.stale:
        yield Note(
            code="stale_data",
            text=f"The newest measurement is {data.freshness_days:,.0f} days older than the plan's "
            "date. Check the feed, or use --as-of.",
        )
    newest = min(behind_days.values(), default=0)
    if silent := [asset for asset, days in behind_days.items() if days - newest > STALE_DAYS]:
        yield Note(
            code="silent_feed",
            text=f"The power of {some(silent)} ends over {STALE_DAYS} days before the others'.",
        )
    technology = {asset.id: asset.technology for asset in data.assets}
    # Many PV loggers sleep at night.
    gappy = [
        f"{row.asset or row.table} ({row.complete_pct:.0f}% complete"
        + (f", up to {row.longest_gap_days} days in a row)" if row.longest_gap_days > 1 else ")")
        for row in data.coverage
        if row.longest_gap_days >= _LONG_GAP_DAYS
        or row.complete_pct
        < _LEAST_COMPLETE_PCT * (0.4 if technology.get(row.asset or "") == "pv" else 1)
    ]
    if gappy:
        text = f"Records have gaps: {some(gappy)}. Gaps are left out, not filled."
        yield Note(code="gaps", text=text)


def _clock_warning(connection: Connection, run: SiteRun, assets: list[Asset]) -> Iterator[Note]:
    array = next((a for a in assets if a.technology == "pv" and a.has_scada), None)
    if array is None:
        return
    rows = SiteRecords(connection, run.until).scada(
        ["power_kw"], every=timedelta(minutes=30), asset=array.id
    )
    rows = rows.filter(pl.col("interval_s") <= HOUR_S).drop_nulls("power_kw")
    if rows.is_empty():
        return
    time = rows["time"].dt.epoch("s").to_numpy() + rows["interval_s"].to_numpy().astype(int) // 2
    share = rows["power_kw"].to_numpy() / array.rated_kw
    # Only the time of noon counts, so a mean sun over the equator will do.
    offset_s = standard_offset_s(run.config.timezone)
    hours = np.arange(time[0] - DAY_S, time[-1] + DAY_S, 1800)
    sun = -1000 * np.cos(2 * np.pi * (hours + offset_s) / DAY_S)
    if found := clock_jumps(time, clock_errors_s(time, share, hours, sun, offset_s)):
        jumps = some(f"{s / HOUR_S:+.1f} h near {np.datetime64(t // DAY_S, 'D')}" for t, s in found)
        yield Note(
            code="clock_jumps",
            text=f"The clock of {array.id} jumps against the sun: {jumps}. Check `timezone` in its "
            "[[files]] rule, and set `ignore_offsets = true` if the logger follows daylight saving "
            "but writes a fixed offset.",
            setting="files.timezone",
        )


def _asset_assumptions(assets: list[Asset], run: SiteRun) -> Iterator[Note]:
    if any(asset.commissioned_assumed for asset in assets):
        first = min(asset.commissioned for asset in assets if asset.commissioned_assumed)
        yield Note(
            code="commissioned_assumed",
            text=f"Operation is taken to start with the records, on {first}; set `commissioned`.",
            setting="commissioned",
        )
    unlisted = [asset for asset in assets if asset.id not in run.config.assets]
    logged = [asset.id for asset in unlisted if not asset.has_scada]
    if logged and any(asset.has_scada for asset in assets):
        yield Note(
            code="asset_only_in_logs",
            text=f"Only logs name {some(logged)}, each taken as an asset of its own; "
            "`aliases` under [assets] joins a name to an asset with SCADA.",
            setting="assets.aliases",
        )
    if run.config.kind == "hybrid" and unlisted:
        judged = some([f"{asset.id} as {asset.technology}" for asset in unlisted])
        yield Note(
            code="technology_guessed",
            text=f"Names and signals suggest {judged}; set `technology` under [assets].",
            setting="assets.technology",
        )
