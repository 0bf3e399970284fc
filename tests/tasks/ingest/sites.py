"""A site in a temporary folder, and small simulated exports."""

import os
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.ingest.drafting.dry_run import Onlooker
from tasks.ingest.loading.reading import read_file
from tasks.validate import stage
from warehouse.connection import open_for_reading

BASE = {"kind": "wind", "rated_kw": 2000, "timezone": "UTC"}


class Site:
    def __init__(self, root, **settings):
        self.paths = SitePaths(root, "farm")
        self.settings = BASE | settings

    def put(self, name, content):
        path = self.paths.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pl.DataFrame):
            content = content.write_csv(datetime_format="%Y-%m-%d %H:%M:%S")
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        os.utime(path, (0, 0))
        return path

    def run(self, as_of=date(2030, 1, 1), **settings):
        self.config = SiteConfig.model_validate(self.settings | settings)
        return stage.run(SiteRun(self.paths, self.config, as_of))

    def sql(self, query):
        with open_for_reading(self.paths.warehouse) as connection:
            return connection.execute(query).fetchall()


def turbine(start=datetime(2024, 3, 12), rows=288, minutes=10, seed=0):
    """`time`, `power_kw` and `wind_speed_m_s` of a 2 MW turbine."""
    wind = (4 + 7 * np.random.default_rng(seed).random(rows)).round(2)
    return pl.DataFrame(
        {
            "time": [start + timedelta(minutes=minutes * row) for row in range(rows)],
            "power_kw": (2000 * ((wind - 3) / 9) ** 2).round(1),
            "wind_speed_m_s": wind,
        }
    )


class _Collector(Onlooker):
    def add_stream(self, part, stream):
        self.frames.append(stream.rows.with_columns(asset=pl.lit(stream.span.spelling, pl.String)))

    def add_log(self, part, log, classified):
        self.frames.append(classified.events)

    def finish(self, part, layout, rejected):
        self.rejected += [row for f in rejected for row in f["row", "reason"].rows()]


def read(folder, content, name="export.csv", /, **settings):
    """A file's rows, its first part and its rejects, without a warehouse or range checks."""
    site = Site(folder, **settings)
    config = SiteConfig.model_validate(site.settings)
    collector = _Collector(config)
    collector.frames, collector.rejected = [], []
    parts = read_file(site.put(name, content), name, config, collector)
    rows = pl.concat(collector.frames, how="diagonal") if collector.frames else None
    return rows, parts[0], sorted(collector.rejected)
