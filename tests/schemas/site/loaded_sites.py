"""Tiny simulated exports, read or loaded under given settings."""

import sqlite3
import tempfile
from contextlib import closing
from datetime import date, datetime
from pathlib import Path

import polars as pl
import tomlkit

from schemas.workspace import SitePaths
from tasks.computation import Computation
from tasks.context import SiteRun
from tasks.pipeline import run_site_directly
from tasks.validate import stage
from tests.schemas.site.keys import merged, with_lists
from tests.schemas.site.planned_sites import STAGE, WIND
from tests.tasks.ingest import sites
from tests.tasks.ingest.events import support as events
from tests.tasks.sources.support import fetch, inbox

TURBINE = sites.turbine(rows=48, minutes=60)
TIME, POWER = pl.col("time"), pl.col("power_kw")
AS_OF = date(2024, 4, 1)


def _file(content, name="export.csv"):
    def run(folder, settings):
        rows, part, _ = sites.read(folder, content, name, **with_lists(settings))
        return part.kind, None if rows is None else rows.rows()

    return run


def _timed(pattern):
    return _file(TURBINE.with_columns(TIME.dt.strftime(pattern)))


def _named(*assets):
    return pl.concat(TURBINE.with_columns(asset=pl.lit(name), lot=pl.lit("x")) for name in assets)


def _fresh(folder, settings, **files):
    site = sites.Site(Path(tempfile.mkdtemp(dir=folder)), **with_lists(settings))
    for name, content in files.items():
        site.put(f"{name}.csv", content)
    return site


def _loaded(folder, settings):
    site = _fresh(folder, settings, a=_named("T1"), b=_named("T1").with_columns(POWER * 0.9))
    data = site.run(AS_OF).data
    return data.assets, data.expectations, site.sql("SELECT * FROM scada ORDER BY ALL")


def _configured(paths, settings):
    paths.config_file.write_text(tomlkit.dumps(with_lists(merged(WIND, settings))))
    return paths


def _night(folder, settings):
    paths = _configured(_fresh(folder, {}, a=_named("T1")).paths, settings)
    return run_site_directly(paths, until="ingest").as_of


def _pooled(folder, settings):
    log = f"{events.CANONICAL}\nT1,gearbox,failure,2022-05-01,\nT1,gearbox,failure,2023-05-01,\n"
    site = _fresh(folder, {}, log=log)
    for name in ("peer", "farm"):
        site.paths = SitePaths(site.paths.root, name)
        site.put("log.csv", log)
        run = SiteRun(site.paths, _configured(site.paths, settings).load_config(), AS_OF)
        data = stage.run(run)
    with closing(Computation(run, data, lambda _: None)) as computation:
        computation.advance(STAGE["hazard"])
        return computation.results


_WORK_LOG = f"""{events.CANONICAL},code,message
A,gearbox,failure,2020-02-01,,7,Broken tooth
A,gearbox,failure,2020-02-02,,8,Noise
B,pitch,failure,2020-06-01,,9,Stuck"""
_STATUS_LOG = f"""{events.STATUS}
A,2020-02-01 00:00,2020-02-01 06:00,Stop,3110,Frequency converter error,Forced outage
A,2020-02-01 06:30,2020-02-01 09:00,Stop,3110,Frequency converter error,Forced outage
B,2020-03-01 00:00,,Stop,3110,Frequency converter error,Forced outage
B,2020-03-02 00:00,,Warning,1860,Oil filter gear choked,"""


def _log(text):
    def run(folder, settings):
        site = events.Site(**with_lists(settings))
        site.load(text)
        site.refresh()
        return [sorted(map(repr, t.rows())) for t in (site.incidents, site.windows, site.alarms)]

    return run


def _queried(folder, settings):
    site = _fresh(folder, {}).paths
    for name, power_kw in (("a", 1), ("b", 2)):
        with closing(sqlite3.connect(site.root / f"{name}.db", isolation_level=None)) as database:
            database.execute("CREATE TABLE scada (time, power_kw)")
            for day in (1, 20):
                database.execute("INSERT INTO scada VALUES (?, ?)", [f"2024-03-{day:02}", power_kw])
    source = {"url": "sqlite:///a.db", "name": "historian", "query": "SELECT * FROM scada"}
    fetch(site, source | settings.get("sources", {}))
    return inbox(site)


_TEXT = TURBINE.write_csv(datetime_format="%Y-%m-%d %H:%M")
_SHEETS = {"a": TURBINE.head(24), "b": TURBINE.tail(24)}
_JSON = ", ".join(f'"{name}": {rows.write_json()}' for name, rows in _SHEETS.items())
_TAGS = TURBINE.unpivot(index="time", variable_name="tag")
_GROUPS = TURBINE.select("time", "power_kw", **{"North power_kw": POWER * 0.9})
SITES = {
    "export": _file(TURBINE.with_columns(other=POWER * 0.1), "T7/export.csv"),
    "offsets": _timed("%Y-%m-%dT%H:%M+01:00"),
    "short_dates": _file(
        sites.turbine(datetime(2024, 3, 4), 24, 60).with_columns(TIME.dt.strftime("%d/%m/%Y %H:%M"))
    ),
    "two_times": _file(TURBINE.with_columns(logged=TIME.dt.offset_by("5h"))),
    "sparse": _file(TURBINE.filter(~TIME.dt.hour().is_in([3, 4, 9]))),
    "counter": _file(TURBINE.select("time", energy_kwh=POWER.sort())),
    "tags": _file(_TAGS.with_columns(p=pl.col("tag").reverse(), q=pl.col("value") / 2)),
    "fleet": _file(_named("T1", "T2", "Park")),
    "groups": _file(_GROUPS),
    "weather": _file(TURBINE.drop("power_kw"), "weather.csv"),
    "cyrillic": _file(_named("Ветер").write_csv().encode("cp1251")),
    "thousands": _file(
        TURBINE.select("time", power_kw=1 + POWER.cum_count() / 1000 * 7).write_csv(
            float_precision=3, separator=";"
        )
    ),
    "two_headers": _file(_TEXT.replace("\n", "\ntime,wind_speed_m_s,power_kw\n", 1)),
    "sheets": _file(f"{{{_JSON}}}", "export.json"),
    "log_file": _file(f"{events.CANONICAL},seen\nA,yaw,failure,2020-02-01,2020-02-02,2020-02-05"),
    "loaded": _loaded,
    "night": _night,
    "pooled": _pooled,
    "work_log": _log(_WORK_LOG),
    "status_log": _log(_STATUS_LOG),
    "queried": _queried,
}
