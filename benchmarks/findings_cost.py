"""The findings stage against the power stage, on a simulated farm with 20 temperatures a turbine.

Times are CPU seconds. The warehouse is a file of 130 million temperatures, laid out as one export
for each turbine and then one for each day would leave it. Another process writes it, so that it
does not count as memory.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import polars as pl

from benchmarks import power_data
from benchmarks.power_training import MOST_GB, START, regional_weather, turbine
from schemas.plan import Plan, Provenance
from schemas.signals import temperature_signal
from tasks.findings import stage as findings_stage
from tasks.power import stage as power_stage
from tests.tasks.power import sites
from warehouse import loads
from warehouse.connection import Connection, writing
from warehouse.records import SiteRecords

SIGNALS = [
    temperature_signal(component, f"point_{number}")
    for component in ("gearbox", "generator", "transformer", "converter", "main_bearing")
    for number in range(4)
]
HOT = ("T007", "gearbox")
_HOT_DAYS, _DAILY_FILES = 40, 3


def _load(connection: Connection, rows: pl.DataFrame, days: int) -> None:
    loads.insert_rows(connection, "scada", rows)
    is_hot = (pl.col("asset") == HOT[0]) & (pl.col("time") >= START + timedelta(days - _HOT_DAYS))
    connection.register("given", rows.with_columns(hot=is_hot.cast(pl.Float64)).to_arrow())
    for index, signal in enumerate(SIGNALS):
        connection.execute(
            "INSERT INTO scada_extra_rows (asset, time, signal, value) "
            "SELECT asset, time, $1, floor(10 * (20 + air_temperature_c + power_kw / $2 "
            "+ hot * $3) + hash(power_kw + $2) % 40) / 10 FROM given",
            [signal, 30 + index, 10 * signal.startswith(HOT[1])],
        )


def build(path: Path, turbines: int, days: int) -> None:
    weather = regional_weather(days + 1)
    hourly = weather.gather_every(6).with_columns(interval_s=3600.0, series=pl.lit("observed"))
    late = pl.col("time") >= START + timedelta(days - _DAILY_FILES)
    with writing(path) as connection:
        loads.insert_rows(connection, "weather", hourly)
        newest = []
        for number in range(turbines):
            rows = turbine(number, weather).with_columns(heading_deg="wind_direction_deg")
            _load(connection, rows.filter(~late), days)
            newest.append(rows.filter(late))
        for _, rows in pl.concat(newest).group_by(pl.col("time").dt.date(), maintain_order=True):
            _load(connection, rows, days)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=62)
    parser.add_argument("--days", type=int, default=730)
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the warehouse")
    size = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        path = (size.keep or Path(name)) / f"farm_{size.turbines}_{size.days}.duckdb"
        if not path.exists():
            builder = multiprocessing.get_context("spawn").Process(
                target=build, args=(path, size.turbines, size.days)
            )
            builder.start()
            builder.join()
        names = pl.DataFrame({"asset": [f"T{number:03d}" for number in range(size.turbines)]})
        empty = sites.site(Path(name), START.date(), {}, scada=names)
        previous, seconds = None, []
        for night in (START + timedelta(size.days), START + timedelta(size.days + 1)):
            records = SiteRecords.open(path, night)
            context = replace(empty, as_of=night.date(), records=records, previous=previous)
            started = time.process_time()
            power = power_stage.run(context)
            between = time.process_time()
            found = findings_stage.run(replace(context, results=[*context.results, power]))
            seconds.append((between - started, time.process_time() - between))
            records.close()
            kept = Provenance.model_construct(artifacts=power.artifacts | found.artifacts)
            previous = Plan.model_construct(
                provenance=kept, as_of=night.date(), **dict(found), power_models=power.power_models
            )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_gb = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    (power_s, first_s), (_, quiet_s) = seconds
    print(f"Simulated: {size.turbines} turbines, {size.days} days, {len(SIGNALS)} temperatures")
    print(f"power stage, first night {power_s:.1f} s")
    print(f"findings, first night {first_s:.1f} s: {first_s / power_s:.2f} of that")
    print(f"findings, quiet night {quiet_s:.1f} s: {quiet_s / power_s:.2f} of that")
    print(f"peak memory of both stages {peak_gb:.2f} GB")
    hot = [(each.asset, each.component) for each in found.findings if each.kind == "overheating"]
    return power_data.verdict(
        {
            "the hot gearbox is found, and no other part": hot == [HOT],
            "first night within twice the power stage": first_s <= 2 * power_s,
            "quiet night within a tenth of that": quiet_s <= 0.2 * power_s,
            f"under {MOST_GB:g} GB": peak_gb < MOST_GB,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
