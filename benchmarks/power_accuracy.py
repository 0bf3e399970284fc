"""Power models against the baselines, and the forecast's coverage, on held-out real data.

Kelmarsh: one model per turbine, trained January to September 2020 and tested on the rest.
State Grid: trained on 2019 and tested on 2020. Errors are in % of the rating.
"""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks import power_data
from benchmarks.power_data import KELMARSH_KW, STATE_GRID_KW
from tasks.arrays import BoolArray, FloatArray
from tasks.context import StageContext
from tasks.power import stage
from tasks.power.inputs.rows import fine_rows
from tasks.power.inputs.weather import hourly_weather
from tasks.power.source import PowerSource, read_weather
from tasks.power.tables import Table, from_frame, seconds, size, take
from tests.tasks.power import sites

SPLIT, END = date(2020, 10, 1), date(2021, 1, 1)


def bins_baseline(rows: Table, training: BoolArray) -> FloatArray:
    """IEC 61400-12: the means of bins of 0.5 m/s."""
    speed, power = rows["resource"][training], rows["power"][training]
    _, bins, counts = np.unique(np.round(2 * speed), return_inverse=True, return_counts=True)
    return np.interp(rows["resource"], *(np.bincount(bins, v) / counts for v in (speed, power)))


def irradiance_baseline(rows: Table, training: BoolArray) -> FloatArray:
    """Irradiance, corrected for cell temperature and scaled by least squares."""
    cell_c = rows["air_temperature_c"] + 0.03 * rows["resource"]
    x = rows["resource"] * (1 - 0.004 * (cell_c - 25))
    return x * (x[training] @ rows["power"][training]) / (x[training] @ x[training])


def errors_pct(context: StageContext, scada: pl.DataFrame, published: float) -> dict[str, float]:
    """The stage trains and chooses on what precedes the context's date; all later rows test."""
    source = PowerSource(
        context, context.carry_over(), context.assets[0].technology, read_weather(context)
    )
    plant, standings = source.plant, source.trained.standings
    whole = sites.later(context, END, None)
    weather = hourly_weather(read_weather(whole).observed, plant, 0)
    rows = fine_rows(from_frame(scada), context.config.rated_kw, plant, weather, {})
    if plant.solar:
        kept = (rows["resource"] > 10) & np.isfinite(rows["air_temperature_c"])
    else:
        windy, feathered = rows["resource"] > 4.5, rows["blade_angle_deg"] > 30
        kept = ~(windy & feathered & (rows["power"] * KELMARSH_KW < 100))
    rows = take(rows, kept & np.isfinite(rows["power"] + rows["resource"]))
    training = rows["time"] < seconds(context.until)
    test = take(rows, ~training)
    baseline = (irradiance_baseline if plant.solar else bins_baseline)(rows, training)
    modelled = {"baseline": baseline[~training]} | {
        name: model.predict(test, np.zeros(size(test), dtype=np.int64), plant)
        for name, model in standings.models.items()
    }
    errors = {name: 100 * float(np.abs(p - test["power"]).mean()) for name, p in modelled.items()}
    print(
        f"{context.assets[0].id:<11}",
        *(f"{name} {error:.3f}" for name, error in errors.items()),
        f"champion: {standings.champion}",
        sep="  ",
    )
    # The stricter of the baseline as computed here and as computed apart from this project.
    return errors | {
        "baseline": min(errors["baseline"], published),
        "champion": errors[standings.champion],
    }


def coverage_pct(context: StageContext, scada: pl.DataFrame) -> float:
    """Of the plans' own hourly bands, each issued before the hours that it covers.

    The power models are those trained up to September.
    """
    frames, result, as_of = [], None, SPLIT
    while as_of < END:
        result = stage.run(sites.later(context, as_of, result))
        frames += [
            {"time": hour.time.replace(tzinfo=None), **hour.power_kw.model_dump()}
            for hour in result.forecast.hourly
        ]
        as_of += timedelta(16)
    actual = (
        scada.drop_nulls("power_kw")
        .group_by("asset", pl.col("time").dt.truncate("1h"))
        .agg(pl.mean("power_kw"))
        .group_by("time")
        .agg(pl.sum("power_kw"), pl.len())
        .filter(pl.col("len") == len(context.assets))
    )
    hours = pl.DataFrame(frames).join(actual, on="time")
    power = pl.col("power_kw")
    produced, net = hours.select(
        produced=power.clip(0).is_between("p10", "p90").mean() * 100,
        net=power.is_between("p10", "p90").mean() * 100,
    ).row(0)
    print(
        f"P10–P90 covers {produced:.1f}% of {len(hours)} held-out hours "
        f"({net:.1f}% if idle draw counts as below zero production)"
    )
    return produced


def main() -> int:
    data = power_data.real_data()
    scada, era5 = power_data.kelmarsh_scada(data), power_data.kelmarsh_era5(data)
    with tempfile.TemporaryDirectory() as name:
        folder, turbines = Path(name), []
        parts = scada.partition_by("asset", maintain_order=True)
        for part, published in zip(parts, (2.33, 2.59, 2.23), strict=True):
            context = sites.site(folder, SPLIT, {}, scada=part, weather=era5)
            turbines.append(errors_pct(context, part, published))
        plant = power_data.state_grid_scada(data)
        config = {"kind": "pv", "rated_kw": STATE_GRID_KW, "timezone": "Asia/Shanghai"}
        pv = errors_pct(sites.site(folder, date(2020, 1, 1), config, scada=plant), plant, 2.64)
        replay = {"weather": {"hindcast": True}, "power": {"retrain_after_days": 365}}
        farm = sites.site(folder, SPLIT, replay, scada=scada, weather=era5)
        coverage = coverage_pct(farm, scada)
    gain_pct = 100 * np.mean([1 - e["champion"] / e["baseline"] for e in turbines])
    print(f"The champion is {gain_pct:.1f}% better than the baseline on Kelmarsh")
    checks = {
        "ANN and SVR no worse than the baseline": all(
            e[name] <= e["baseline"] for e in (*turbines, pv) for name in ("ann", "svr")
        ),
        "champion 5% better on Kelmarsh": gain_pct >= 5,
        "champion no worse on State Grid": pv["champion"] <= pv["baseline"],
        "coverage of 75–85%": 75 <= coverage <= 85,
    }
    return power_data.verdict(checks)


if __name__ == "__main__":
    sys.exit(main())
