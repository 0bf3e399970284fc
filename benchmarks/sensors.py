"""Sensor findings and degradation on measured data, and faults put into Kelmarsh's sensors."""

import sys
import tempfile
from datetime import date, datetime, timedelta
from pathlib import Path

import polars as pl

from benchmarks import power_data
from benchmarks.overheating import loaded
from tasks.findings.detectors import degradation, pyranometers, wind_sensors
from tests.tasks.findings.vitals.plants import night, site

RDTOOLS_PCT_PER_YEAR = -0.48
"""PVDAQ system 4, by RdTools 3.2.1 with a temperature coefficient of −0.45% per K."""
_SYSTEMS = {"system4": 1.0, "stf": 94.0}
_STARTS = [datetime(2020, month, 1) for month in (4, 7, 10)]
_DAYS_TO_FIND = 45
_FAULTS = {
    "anemometer +10%": ("anemometer", pl.col("wind_speed_m_s") * 1.1),
    "anemometer −10%": ("anemometer", pl.col("wind_speed_m_s") * 0.9),
    "direction +12°": ("vane", (pl.col("wind_direction_deg") + 12) % 360),
    "power −20%, which is no sensor's fault": (None, pl.col("power_kw") * 0.8),
}


def _pv(folder: Path, root: Path) -> dict[str, bool]:
    surveys = {}
    for name, rated_kw in _SYSTEMS.items():
        files = list(folder.glob(f"pvdaq_years/*{name}*"))
        context = loaded(root, name, files, kind="pv", rated_kw=rated_kw, timezone="America/Denver")
        surveys[name] = survey = night(context, pyranometers, degradation)
        print(name, survey.condition.output_change_pct_per_year, *(f.text for f in survey.findings))
    rate, stf = surveys["system4"].condition.output_change_pct_per_year, surveys["stf"]
    return {
        "PVDAQ 4 within 0.15 points of RdTools": abs(rate.value - RDTOOLS_PCT_PER_YEAR) <= 0.15,
        "PVDAQ 4 has no finding": not surveys["system4"].findings,
        "STF has a sensor finding": [each.kind for each in stf.findings] == ["sensor"],
    }


def _wind(folder: Path, root: Path) -> dict[str, bool]:
    scada, weather = power_data.kelmarsh_scada(folder), power_data.kelmarsh_era5(folder)
    scada = scada.filter(pl.col("time").dt.minute() == 0).with_columns(interval_s=3600.0)
    untouched = site(root, scada, weather=weather)
    nights = [date(2020, 3, 1) + timedelta(14 * number) for number in range(22)]
    false = sum(len(night(untouched, wind_sensors, as_of=each).findings) for each in nights)
    print(f"Kelmarsh untouched: {false} findings on {len(nights)} nights")
    met = {"no finding on untouched Kelmarsh": not false}
    for name, (subject, changed) in _FAULTS.items():
        right = []
        for asset in scada["asset"].unique().sort():
            for start in _STARTS:
                hit = (pl.col("asset") == asset) & (pl.col("time") >= start)
                column = changed.meta.output_name()
                rows = scada.with_columns(pl.when(hit).then(changed).otherwise(column))
                as_of = start.date() + timedelta(_DAYS_TO_FIND)
                found = night(site(root, rows, weather=weather), wind_sensors, as_of=as_of).findings
                right.append(
                    [(f.asset, f.subject) for f in found] == [(asset, subject)] * bool(subject)
                )
        print(f"{name}: right in {sum(right)} of {len(right)}, after {_DAYS_TO_FIND} days")
        if not subject:
            met["a weak turbine's sensor is never blamed"] = all(right)
    return met


def main() -> int:
    folder = power_data.real_data()
    with tempfile.TemporaryDirectory() as name:
        return power_data.verdict(_pv(folder, Path(name)) | _wind(folder, Path(name)))


if __name__ == "__main__":
    sys.exit(main())
