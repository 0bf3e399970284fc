"""A warehouse in memory, loaded from logs written as CSV text."""

import io
from datetime import date
from pathlib import Path

import polars as pl

from schemas.plan.data import Asset
from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.ingest.events import history, logs, report
from tests.support import texts
from warehouse import events as store
from warehouse.connection import in_memory
from warehouse.migrations import migrate
from warehouse.records import SiteRecords

CANONICAL = "asset,component,kind,start_time,end_time"
STATUS = "asset,start_time,end_time,Status,Code,Message,IEC category"


def site_config(**settings):
    return SiteConfig.model_validate(
        {"kind": "wind", "rated_kw": 2000, "timezone": "UTC", **settings}
    )


def event_log(text, file="log.csv", preamble=()):
    lines = "\n".join(line.strip() for line in text.strip().splitlines())
    rows = pl.read_csv(io.StringIO(lines), infer_schema=False).with_row_index("row", 2)
    times = pl.selectors.by_name("start_time", "end_time", require_all=False)
    parsed = [
        rows.select(pl.col(name) + " 00:00")
        .to_series()
        .str.head(16)
        .str.to_datetime("%Y-%m-%d %H:%M")
        for name in rows.select(times).columns
    ]
    return logs.EventLog(file, rows.with_columns(parsed), preamble, {}, "end_time" in rows)


class Site:
    def __init__(self, assets=("A", "B"), commissioned=None, assets_settings=None, **settings):
        self.config = site_config(**settings, assets=assets_settings or {})
        self.assets = [
            Asset(
                id=name,
                technology="pv" if self.config.kind == "pv" else "wind",
                rated_kw=self.config.rated_kw,
                commissioned=commissioned or date(2000, 1, 1),
                commissioned_assumed=commissioned is None,
            )
            for name in assets
        ]
        self.connection = in_memory()
        migrate(self.connection, Path("memory"))

    def load(self, log, *args, **kwargs):
        log = event_log(log, *args, **kwargs) if isinstance(log, str) else log
        classified = logs.classify_log(log, self.config)
        store.store_log(self.connection, classified, log.file)
        return classified

    def add_scada(self, frame):
        self.connection.register("given", frame.to_arrow())
        self.connection.execute("INSERT INTO scada_rows BY NAME SELECT * FROM given")

    def run_of(self, as_of, decisions=()):
        return SiteRun(SitePaths(Path("nowhere"), "site"), self.config, as_of, decisions)

    def refresh(self, as_of=date(2021, 1, 1), decisions=()):
        run = self.run_of(as_of, decisions)
        history.refresh(self.connection, run, self.assets)
        self.report, *notes = report.events_report(self.connection, run)
        self.warnings, self.assumptions = map(texts, notes)
        records = SiteRecords(self.connection, run.until)
        self.events = self.connection.sql("SELECT * FROM events ORDER BY start_time, asset").pl()
        self.incidents, self.windows = records.incidents(), records.log_windows()
        self.alarms = records.alarms()
        return self
