"""Ingest and validation against a bare DuckDB load of the same CSV. The data is simulated.

Each load runs in a fresh process, which starts its libraries before the clock does.
"""

import argparse
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from datetime import date, datetime, timedelta
from pathlib import Path

import duckdb
import numpy as np
import polars as pl

from schemas.site import SiteConfig
from schemas.workspace import SitePaths
from tasks.context import SiteRun
from tasks.validate import stage
from tasks.validate.suites import validate
from warehouse.connection import quote_text

TURBINES = 50
ROWS_A_DAY = 144 * TURBINES
START = datetime(2015, 1, 1)
CONFIG = SiteConfig(kind="wind", rated_kw=2000, timezone="Europe/Berlin")


def write_days(path: Path, first_day: int, days: int) -> None:
    """Ten-minute rows of every turbine; one power value in 10,000 is out of range."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as out:
        for day in range(first_day, first_day + days, 50):
            random = np.random.default_rng(day)
            row = day * ROWS_A_DAY + np.arange(min(50, first_day + days - day) * ROWS_A_DAY)
            wind = 8 * random.weibull(2, len(row))
            power = 2000 * np.clip((wind - 3) / 9, 0, 1) ** 2
            pl.select(
                asset="T" + pl.Series(row % TURBINES + 1).cast(pl.String),
                time=START + pl.duration(minutes=pl.lit(pl.Series(row // TURBINES * 10))),
                power_kw=np.where(random.random(len(row)) < 1e-4, 99_999, power),
                wind_speed_m_s=wind,
                wind_direction_deg=random.uniform(0, 360, len(row)),
                air_temperature_c=random.normal(10, 2, len(row)),
            ).write_csv(
                out,
                include_header=day == first_day,
                float_precision=2,
                datetime_format="%Y-%m-%dT%H:%M:%SZ",
            )
    os.utime(path, (0, 0))


def _timed(work: Callable[[], object]) -> tuple[float, float, float]:
    """CPU seconds, wall seconds and the process's peak memory in GB."""
    cpu, wall = time.process_time(), time.perf_counter()
    work()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_gb = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    return time.process_time() - cpu, time.perf_counter() - wall, peak_gb


def bare_load(csv: Path) -> tuple[float, float, float]:
    with duckdb.connect(csv.parent.parent / "bare.duckdb") as connection:
        query = f"CREATE TABLE scada AS FROM read_csv({quote_text(csv)}); CHECKPOINT"
        return _timed(lambda: connection.execute("SET enable_progress_bar = false").execute(query))


def ingest(site: SitePaths, as_of: date, rows: int) -> tuple[float, float, float]:
    validate(pl.DataFrame({"wind_speed_m_s": [1.0]}))

    def work() -> None:
        totals = stage.run(SiteRun(site, CONFIG, as_of)).data.file_totals
        if totals is None or totals.loaded != rows:
            raise AssertionError(f"{rows:,} rows were expected, not {totals}")

    return _timed(work)


def measure(folder: Path, rows: int, *, in_full: bool) -> dict[str, tuple[float, float, float]]:
    site, days = SitePaths(folder, f"rows-{rows}"), round(rows / ROWS_A_DAY)
    as_of = (START + timedelta(days + 3)).date()
    history = site.inbox / "history.csv"
    write_days(history, 0, days)
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        times = {"first load": pool.submit(ingest, site, as_of, days * ROWS_A_DAY).result()}
        if in_full:
            times["DuckDB alone"] = pool.submit(bare_load, history).result()
            write_days(site.inbox / "day.csv", days, 1)
            times["one more day"] = pool.submit(
                ingest, site, as_of, (days + 1) * ROWS_A_DAY
            ).result()
    for name, (cpu_s, wall_s, peak_gb) in times.items():
        print(f"{rows:>11,} rows, {name:<13}{cpu_s:7.2f} CPU s{wall_s:7.2f} s{peak_gb:6.2f} GB")
    return times


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000, help="targets hold for the default")
    rows = parser.parse_args().rows
    with tempfile.TemporaryDirectory() as folder:
        small = measure(Path(folder), rows // 10, in_full=False)["first load"]
        large = measure(Path(folder), rows, in_full=True)
    first = large["first load"]
    checks = [
        ("CPU time against DuckDB alone", first[0] / large["DuckDB alone"][0], 4),
        ("peak memory in GB", first[2], 2),
        ("CPU time a row against a tenth of the rows", first[0] / small[0] / 10, 1.3),
        ("one more day against the first load", large["one more day"][0] / first[0], 0.05),
    ]
    for name, value, most in checks:
        print(f"{name}: {value:.3f} (at most {most}){'' if value <= most else ' MISSED'}")
    return int(any(value > most for _, value, most in checks))


if __name__ == "__main__":
    sys.exit(main())
