"""All power and hazard models for a simulated farm, against three exact SVR fits.

The yardstick is scikit-learn's SVR on one turbine-year of ten-minute rows, fitted once and counted
three times. Times are CPU seconds, and include importing torch and scikit-learn.
"""

import argparse
import resource
import sys
import tempfile
import time
from dataclasses import replace
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
from scipy import special

from benchmarks import power_data
from benchmarks.power_data import KELMARSH_KW
from tasks.context import StageContext
from tasks.hazard import stage as hazard_stage
from tasks.power import stage
from tests.tasks.power import sites

START = datetime(2019, 1, 1)
ROWS_PER_DAY = 144
MOST_GB = 3.0
_FAILURES_PER_TURBINE_YEAR = {"gearbox": 0.4, "blades": 0.3, "pitch": 0.8, "yaw": 0.3}


def regional_weather(days: int) -> pl.DataFrame:
    generator, count = np.random.default_rng(0), days * ROWS_PER_DAY
    chance = special.ndtr(sites.wandering(generator, count, 0.995))
    season = np.cos(2 * np.pi * np.arange(count) / (365 * ROWS_PER_DAY))
    return pl.DataFrame(
        {
            "time": np.datetime64(START, "us") + np.arange(count) * np.timedelta64(10, "m"),
            "wind_speed_m_s": 8 * np.sqrt(-np.log1p(-chance)),
            "wind_direction_deg": (230 + 90 * sites.wandering(generator, count, 0.998)) % 360,
            "air_temperature_c": 10 - 7 * season + 3 * sites.wandering(generator, count, 0.99),
        }
    )


def turbine(number: int, weather: pl.DataFrame) -> pl.DataFrame:
    generator, count = np.random.default_rng(number + 1), len(weather)
    wind = weather["wind_speed_m_s"].to_numpy() * (
        1 + 0.08 * sites.wandering(generator, count, 0.7)
    )
    wake = 1 + 0.03 * np.sin(np.radians(weather["wind_direction_deg"].to_numpy()) + number / 9)
    felt = wind * wake + 0.2 * generator.standard_normal(count)
    stopped = sites.wandering(generator, count, 0.98) > 2.2
    share = np.clip(1.06 * special.expit((felt - 8.2) / 1.4) - 0.03, 0, 1) * ~stopped
    return weather.with_columns(
        asset=pl.lit(f"T{number:03d}"),
        interval_s=600.0,
        wind_speed_m_s=wind,
        power_kw=KELMARSH_KW * share,
        blade_angle_deg=np.where(stopped, 90, np.maximum(3 * (felt - 12), 0)),
    )


def logs(names: list[str], days: int) -> dict[str, pl.DataFrame]:
    generator = np.random.default_rng(0)
    failures = [
        {"asset": name, "component": component, "start_time": START + timedelta(day)}
        for name in names
        for component, rate in _FAILURES_PER_TURBINE_YEAR.items()
        for day in generator.uniform(0, days - 2, generator.poisson(rate * days / 365))
    ]
    return {
        "incidents": pl.DataFrame(failures).with_columns(
            kind=pl.lit("failure"),
            source=pl.lit("log"),
            end_time=pl.col("start_time") + pl.duration(hours=12),
        ),
        "log_windows": pl.DataFrame({"asset": names}).with_columns(
            start_time=START, end_time=START + timedelta(days)
        ),
    }


def exact_svr_s(scada: pl.DataFrame) -> float:
    """With scikit-learn's C and γ, and a tube of 1% of the rating."""
    from sklearn.svm import SVR

    rows = scada.filter(pl.col("blade_angle_deg") < 90)
    inputs = rows.select("wind_speed_m_s", "wind_direction_deg", "air_temperature_c").to_numpy()
    inputs = (inputs - inputs.mean(axis=0)) / inputs.std(axis=0)
    started = time.process_time()
    SVR(epsilon=0.01).fit(inputs, rows["power_kw"].to_numpy() / KELMARSH_KW)
    return time.process_time() - started


def farm(folder: Path, turbines: int, days: int) -> StageContext:
    """With one more day in its records than its date shows."""
    weather = regional_weather(days + 1)
    hourly = weather.gather_every(6).with_columns(interval_s=3600.0)
    names = [f"T{number:03d}" for number in range(turbines)]
    heads = pl.concat(turbine(number, weather.head(1)) for number in range(turbines))
    as_of: date = (START + timedelta(days)).date()
    context = sites.site(folder, as_of, {}, scada=heads, weather=hourly, **logs(names, days))
    for number in range(turbines):
        sites.add_scada(context, turbine(number, weather).slice(1))
    return context


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turbines", type=int, default=62)
    parser.add_argument("--days", type=int, default=730)
    parser.add_argument("--svr-days", type=int, default=365, help="fewer make the target harder")
    size = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        context = farm(Path(name), size.turbines, size.days)
        started = time.process_time()
        power = stage.run(context)
        power_s = time.process_time() - started
        hazard = hazard_stage.run(replace(context, results=[*context.results, power]))
        hazard_s = time.process_time() - started - power_s
        started = time.process_time()
        stage.run(sites.later(context, context.as_of + timedelta(1), power))
        next_night_s = time.process_time() - started
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_gb = peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)
    print(f"Simulated: {size.turbines} turbines, {size.days} days")
    print("nMAE %:", *(f"{model.name} {model.nmae_pct}" for model in power.power_models))
    print(f"power {power_s:.1f} s, {len(hazard.hazard_models)} hazard models {hazard_s:.1f} s")
    print(
        f"power on the next night {next_night_s:.1f} s: {next_night_s / power_s:.0%} of the first"
    )
    print(f"peak memory {peak_gb:.2f} GB, with the whole warehouse held in memory")
    print("Fitting the exact SVR, which takes a minute or two", flush=True)
    budget_s = 3 * exact_svr_s(turbine(0, regional_weather(size.svr_days)))
    print(f"three exact SVR fits {budget_s:.1f} s: ratio {(power_s + hazard_s) / budget_s:.2f}")
    return power_data.verdict(
        {
            "within three exact SVR fits": power_s + hazard_s <= budget_s,
            f"under {MOST_GB:g} GB": peak_gb < MOST_GB,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
