"""PV yield from weather alone, against PVWatts. `python -m benchmarks.yields DATA_FOLDER`."""

import shutil
import sys
import tempfile
from contextlib import closing
from datetime import date
from pathlib import Path

from schemas.workspace import Workspace
from tasks.computation import Computation
from tasks.context import SiteRun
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


if __name__ == "__main__":
    for file, latitude, longitude, tracking, theirs in PVWATTS:
        ours = kwh_per_kw(Path(sys.argv[1], "weather", file), latitude, longitude, tracking)
        print(f"{file} {tracking}: {ours:,.0f} against {theirs:,} ({ours / theirs - 1:+.1%})")
