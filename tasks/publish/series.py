"""The series behind a plan's pages, so that no page needs the warehouse."""

from datetime import datetime, timedelta

import polars as pl

from schemas.plan import Plan
from schemas.plan.findings import CURVES_ARTIFACT, DAILY_ARTIFACT, TEMPERATURES_ARTIFACT
from schemas.series import RECENT_DAYS, FileReading, RecentEnergy, SeriesIndex, SeriesTable
from schemas.signals import Table
from tasks.ingest.inbox.ledger import FileTable, parts_of, read_ledger
from tasks.plant.calendar import local_time
from warehouse.artifacts import ArtifactStore
from warehouse.coverage import daily_coverage
from warehouse.published import SERIES_INDEX
from warehouse.records import SiteRecords
from warehouse.series import pack_table, table_file

_SPAN = timedelta(days=730)
_ROUTINE_STANDBY = timedelta(hours=2)
_MOST_IN_LANE = 500
_LONGEST_TEXT = 160
_DAY_S = 86_400
_ARTIFACTS: dict[SeriesTable, str] = {
    "daily": DAILY_ARTIFACT,
    "curves": CURVES_ARTIFACT,
    "temperatures": TEMPERATURES_ARTIFACT,
}
# The column of time, and the bytes allowed for each asset. A small site counts as 60 assets.
_LIMITS: dict[SeriesTable, tuple[str | None, int]] = {
    "daily": ("day", 7_000),
    "curves": (None, 0),
    "temperatures": ("day", 11_000),
    "timeline": ("start", 6_000),
    "coverage": ("day", 1_500),
}
_FEWEST_ASSETS = 60


def series_files(plan: Plan, records: SiteRecords, store: ArtifactStore) -> dict[str, bytes]:
    tables = {
        table: frame
        for table, name in _ARTIFACTS.items()
        if name in plan.provenance.artifacts
        and (frame := store.get_frame(plan.provenance.artifacts[name])) is not None
    }
    tables |= {"timeline": _timeline(records, plan.timezone), "coverage": _coverage(records)}
    index = _index(plan, tables.get("daily"), parts_of(read_ledger(records.connection)))
    assets = max(len(plan.data.assets), _FEWEST_ASSETS)
    files = {SERIES_INDEX: index.model_dump_json().encode()}
    for table, frame in tables.items():
        time, most_bytes = _LIMITS[table]
        if frame.height:
            frame = frame.filter(_is_late(time)) if time and table != "coverage" else frame
            files[table_file(table)] = pack_table(_rounded(frame), most_bytes * assets, time)
    return files


def _is_late(time: str) -> pl.Expr:
    return pl.col(time) > pl.col(time).max() - _SPAN


def _rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """Digits that no chart shows would take most of the room."""
    return frame.with_columns(
        pl.col("^.*_kwh?$").round_sig_figs(4), pl.col("^.*_(c|hours)$").round(1)
    )


def _timeline(records: SiteRecords, timezone: str) -> pl.DataFrame:
    is_service = (pl.col("cause") == "service") & (pl.col("level") == "stop")
    is_brief = pl.col("end_time") - pl.col("start_time") < _ROUTINE_STANDBY
    alarms = records.alarms().filter(~((pl.col("cause") == "standby") & is_brief).fill_null(False))
    alarms = alarms.with_columns(
        lane=pl.when(is_service).then(pl.lit("work")).otherwise("level"),
        end_time=pl.coalesce("end_time", "seen_until"),
        text=pl.concat_str("code", "message", separator=" ", ignore_nulls=True),
    )
    # A controller's stops, and outside causes that have an end, are among the alarms.
    is_alarm = (pl.col("kind") == "external") & pl.col("end_time").is_not_null()
    logged = records.incidents().filter(pl.col("source").ne_missing("status"), ~is_alarm)
    what = pl.concat_str("component", "kind", separator=" ", ignore_nulls=True)
    is_stop = pl.col("kind").is_in(["failure", "external"])
    logged = logged.with_columns(
        lane=pl.when(is_stop).then(pl.lit("stop")).otherwise(pl.lit("work")),
        text=pl.concat_str(
            what.str.replace_all("_", " "), "message", separator=": ", ignore_nulls=True
        ),
    )
    rows = pl.concat([alarms, logged], how="diagonal").filter(_is_late("start_time"))
    rows = rows.select(
        "asset",
        "lane",
        "lost_kwh",
        start=local_time(pl.col("start_time"), timezone),
        end=local_time(pl.coalesce("end_time", "start_time"), timezone),
        text=pl.col("text").str.slice(0, _LONGEST_TEXT),
        total=pl.len().over("asset", "lane"),
    )
    longest_first = rows.sort(pl.col("end") - pl.col("start"), "start", descending=True)
    kept = longest_first.filter(pl.int_range(pl.len()).over("asset", "lane") < _MOST_IN_LANE)
    return kept.sort("asset", "start", "lane", "text")


def _coverage(records: SiteRecords) -> pl.DataFrame:
    tables: list[Table] = ["scada", "weather", "demand"]
    share = (100 * pl.col("seconds") / _DAY_S).clip(1, 100).round().cast(pl.UInt8)
    return pl.concat(
        daily_coverage(records.connection, table, records.until)
        .filter(_is_late("day"))
        .select("asset", "day", table=pl.lit(table), share_pct=share)
        for table in tables
    )


def _index(plan: Plan, daily: pl.DataFrame | None, parts: list[FileTable]) -> SeriesIndex:
    listed = {each.file for each in plan.data.files}
    index = SeriesIndex(
        files=[_reading(part) for part in parts if part.file in listed],
        has_open_meteo=any(part.form.startswith("Open-Meteo") for part in parts),
    )
    if daily is None or not (known := daily.drop_nulls(["produced_kwh", "expected_kwh"])).height:
        return index
    recent = known.filter(pl.col("day") > pl.col("day").max() - timedelta(RECENT_DAYS))
    sums = recent.group_by("asset").agg(pl.col("produced_kwh", "expected_kwh").sum().round(2))
    rows = [RecentEnergy(**row) for row in sums.sort("asset").iter_rows(named=True)]
    return index.model_copy(update={"recent": rows, "recent_until": known["day"].max()})


def _reading(part: FileTable) -> FileReading:
    first, last = (None if moment == datetime.min else moment for moment in part.period)
    signals = [f"signals: {', '.join(span.signals)}" for span in part.spans[:1] if span.signals]
    return FileReading(
        file=part.file,
        form=part.form,
        first=first,
        last=last,
        lines=part.reading or signals,
        doubts=[text.removeprefix(f"{part.file}: ") for text in [*part.doubts, *part.warnings]],
    )
