"""Simulated plants whose truth is known, and what `site add` makes of their exports."""

import tomllib
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from schemas.site import SiteConfig
from schemas.workspace import Workspace
from tasks.ingest.drafting.dry_run import Onlooker
from tasks.ingest.inbox.listing import inbox_files
from tasks.ingest.loading.reading import read_file
from wattkeep.sites import add_site


class Plant:
    """Weather, a load, and the output of 1 kW of panels (`pv`) and of a 1 kW turbine (`wtg`)."""

    def __init__(self, seed=0, days=4, minutes=15):
        self.random = np.random.default_rng(seed)
        self.rows, self.step_h = days * 1440 // minutes, minutes / 60
        start, step = datetime(2023, 6, 13), timedelta(minutes=minutes)
        self.time = [start + n * step for n in range(self.rows)]
        hour = np.arange(self.rows) * self.step_h % 24
        self.sun = (
            950 * np.sin((hour - 6) / 13 * np.pi).clip(0) * (0.8 + 0.12 * self.drift()).clip(0.2, 1)
        )
        self.air = 17 + 6 * np.sin((hour - 9) / 12 * np.pi) + self.drift()
        self.module = self.air + self.sun / 35
        self.wind = (7.5 + 3.2 * self.drift()).clip(0.3)
        self.direction = (220 + 50 * self.drift()) % 360
        self.pressure = 930 + 4 * self.drift()
        self.humidity = (60 + 12 * self.drift()).clip(10, 100)
        self.pv = 0.9 * self.sun / 1000 * (1 - 0.004 * (self.module - 25))
        self.wtg = (((self.wind - 3) / 9).clip(0) ** 2 * self.noise()).clip(0, 1)
        self.load = (0.5 + 0.25 * np.sin((hour - 13) / 12 * np.pi) + 0.06 * self.drift()).clip(0.1)

    def drift(self):
        """Slow noise with unit variance."""
        steps = np.convolve(self.random.normal(size=self.rows + 11), np.hanning(12), "valid")
        return (steps - steps.mean()) / steps.std()

    def noise(self, share=0.02):
        return 1 + share * self.random.normal(size=self.rows)

    def counter(self, kw, start=0):
        return start + np.append(0, np.cumsum(kw[:-1])) * self.step_h

    def kwh(self, kw):
        return float(np.sum(kw) * self.step_h)

    def table(self, columns):
        cells = {
            header: np.round(values, 4) if isinstance(values, np.ndarray) else [values] * self.rows
            for header, values in columns.items()
        }
        return pl.DataFrame({"Timestamp": self.time, **cells})


class _Rows(Onlooker):
    def add_stream(self, part, stream):
        labels = {"table": stream.span.table, "asset": stream.span.spelling}
        rows = stream.rows.with_columns(**{k: pl.lit(v, pl.String) for k, v in labels.items()})
        if stream.extra is not None and stream.extra.height:
            wide = stream.extra.pivot("signal", index="time", values="value")
            rows = rows.join(wide, on="time", how="left", suffix=" extra")
        self.frames.append(rows)


class Added:
    """A site that is drafted from tables, and its rows as the draft or an edit of it reads them."""

    def __init__(self, root, files, kind, rated_kw, **options):
        self.site = Workspace(root).site("s")
        for name, table in (files if isinstance(files, dict) else {"export.csv": files}).items():
            (self.site.inbox / name).parent.mkdir(parents=True, exist_ok=True)
            table.write_csv(self.site.inbox / name, datetime_format="%Y-%m-%d %H:%M:%S")
        settings = {"kind": kind, "rated_kw": rated_kw, "timezone": "UTC"}
        self.draft = add_site(Workspace(root), "s", **settings, **options)
        self.doubts = " ".join(self.draft.doubts)
        self.read(self.draft.text)

    def read(self, text):
        sink = _Rows(SiteConfig.model_validate(tomllib.loads(text)))
        sink.frames = []
        files = inbox_files(self.site.inbox).items()
        self.parts = [
            part for name, path in files for part in read_file(path, name, sink.config, sink)
        ]
        self.rows = (
            pl.concat(sink.frames, how="diagonal_relaxed") if sink.frames else pl.DataFrame()
        )
        return self

    def values(self, signal):
        return self.rows[signal].drop_nulls().to_numpy() if signal in self.rows else np.array([])

    def kwh(self, signal="power_kw"):
        if signal not in self.rows:
            return 0.0
        return (self.rows[signal] * self.rows["interval_s"]).sum() / 3600

    @property
    def assets(self):
        return sorted(self.rows["asset"].drop_nulls().unique()) if self.rows.height else []
