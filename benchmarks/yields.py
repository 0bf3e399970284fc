"""PV yield from weather alone, against PVWatts; and steps in a real load with strong seasons."""

import shutil
import sys
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.power_data import real_data, verdict
from schemas.workspace import Workspace
from tasks.arrays import FloatArray
from tasks.computation import Computation
from tasks.context import SiteRun
from tasks.sizing.meters.steps import drift_factor, find_step
from tasks.stages import STAGES
from tasks.validate import stage as ingest

PVWATTS = (
    ("tmy_45.000_8.000_2005_2023.csv", 45.0, 8.0, "fixed", 1303),
    ("tmy_45.000_8.000_2005_2023.csv", 45.0, 8.0, "single_axis", 1450),
    ("nsrdb_atacama_tmy.csv", -20.63, -69.9, "fixed", 2061),
    ("nsrdb_atacama_tmy.csv", -20.63, -69.9, "single_axis", 2582),
)
"""kWh per kW a year under the defaults of PVWatts v8, from NREL's PySAM 7.1.1."""


def kwh_per_kw(weather: Path, latitude: float, longitude: float, tracking: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        site = Workspace(Path(folder)).site("site")
        site.inbox.mkdir(parents=True)
        shutil.copy(weather, site.inbox)
        site.config_file.write_text(
            f'kind = "pv"\nrated_kw = 1\ntimezone = "UTC"\nlatitude = {latitude}\n'
            f'longitude = {longitude}\npv.tracking = "{tracking}"\n'
        )
        run = SiteRun(site, site.load_config(), date(2025, 1, 1))
        with closing(Computation(run, ingest.run(run), lambda _: None)) as computation:
            computation.advance(STAGES[0])
        models = dict(computation.results[0])["power_models"]
        return float(next(model.annual_kwh_per_kw for model in models if model.champion))


def step_alarms(island_kw: FloatArray) -> dict[str, tuple[int, int, int]]:
    """The island's year, begun on each day: cases, those warned of, and those corrected."""
    years = [np.roll(island_kw.reshape(-1, 24), -start, axis=0) for start in range(365)]
    day = np.arange(365)[:, None]
    cases = {
        "untouched": years,
        "untouched, 4 or 8 months": [year[:days] for year in years for days in (120, 240)],
        "doubled for 3 months": [year * np.where(day >= 273, 2, 1) for year in years],
        "half again for 3 months": [year * np.where(day >= 273, 1.5, 1) for year in years],
        "halved for 5 months": [year * np.where(day >= 200, 0.5, 1) for year in years],
    }
    counts = {}
    for name, loads in cases.items():
        found = [(find_step(load), drift_factor(load)) for load in loads]
        corrected = sum(bool(step and step.proven) for step, _ in found)
        counts[name] = len(loads), sum(map(any, found)), corrected
    return counts


def main() -> int:
    folder, errors = real_data(), []
    for file, latitude, longitude, tracking, theirs in PVWATTS:
        ours = kwh_per_kw(folder / "weather" / file, latitude, longitude, tracking)
        errors.append(ours / theirs - 1)
        print(f"{file} {tracking}: {ours:,.0f} against {theirs:,} ({errors[-1]:+.1%})")
    island = pl.read_csv(folder / "ouessant" / "Ouessant_data_2016.csv", skip_rows=1)
    alarms = step_alarms(island["Load"].to_numpy())
    for name, (cases, warned, corrected) in alarms.items():
        print(f"Ouessant {name}: {warned} of {cases} warned of, {corrected} corrected")
    return verdict(
        {
            "within 3% of PVWatts": max(map(abs, errors)) <= 0.03,
            "no step in a real year": alarms["untouched"][1] == 0,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
