"""Pyranometers that drift or die.

Light that parts from the plant's output may be the fault of either. It is the sensor's where a
third witness sees the light move too: other sensors, the weather, or the clear sky.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.plan.findings import Finding
from tasks.arrays import FloatArray
from tasks.findings.survey import Survey
from tasks.findings.vitals import shifts
from tasks.findings.vitals.days import Days
from tasks.findings.vitals.dead_sensors import (
    Sensor,
    dead_sensors,
    distinct_sensors,
    report,
    since_last_work,
)
from tasks.findings.vitals.reporting import daily_chart, leniency, sensor_finding
from tasks.findings.vitals.robust import median
from tasks.findings.vitals.sensor_days import LIGHTS, WEATHER, sun_days
from tasks.findings.vitals.shifts import Shift

Series = dict[str, FloatArray]
Comparison = Callable[[FloatArray, float], Shift | None]

_CLEAR_SHARE = 0.85
"""The quantile of the days' peaks that stands for a clear sky."""
_WINDOWS = {365: 0.6, 60: 1.0, 21: 1.4}
"""Days compared with the first year's, and the least change as a multiple of the setting."""
_STEP_MULTIPLE = 2.0
_WITNESSES = {
    "over_others": "the other pyranometers",
    "over_weather_plane": "the weather",
    "over_weather": "the weather",
    "peak": "the clear sky",
}


@dataclass(frozen=True)
class _Case:
    """A change of the light against the output, and what the best witness saw meanwhile."""

    shift: Shift
    least_multiple: float
    witness: Shift | None
    witness_name: str
    whole_year: bool = False


def _best_witness(series: Series, compare: Comparison) -> tuple[Shift | None, str]:
    """The surest, whatever it says."""
    heard = [
        (shift, name)
        for key, name in _WITNESSES.items()
        if (shift := compare(series[key], _CLEAR_SHARE if key == "peak" else 0.5))
    ]
    return min(heard, key=lambda each: each[0].error) if heard else (None, "")


def _cases(series: Series) -> Iterator[_Case]:
    own = series["over_output"]
    for window, multiple in _WINDOWS.items():

        def compare(values: FloatArray, share: float, last_days: int = window) -> Shift | None:
            return shifts.since_the_first_year(values, last_days, share)

        if shift := compare(own, 0.5):
            yield _Case(shift, multiple, *_best_witness(series, compare), window == max(_WINDOWS))
    if not (shift := shifts.since_the_start(own)) or not shift.size:
        return
    # Across seasons, only a witness in the same plane will do. Which plane the sensor lies in is
    # not sure, so it must have left the weather in both.
    if witness := shifts.since_the_start(series["over_others"]):
        yield _Case(shift, 1.0, witness, _WITNESSES["over_others"])
    elif shifts.confirms(shifts.since_the_start(series["over_weather"]), shift):
        witness = shifts.since_the_start(series["over_weather_plane"])
        yield _Case(shift, _STEP_MULTIPLE, witness, _WITNESSES["over_weather"])
    # Across a sudden step, the season has had no time to change.
    lag = np.arange(len(own)) - shift.since

    def across(values: FloatArray, share: float, reach: int = 28) -> Shift | None:
        return shifts.between(
            values, (lag < 0) & (lag >= -reach), (lag >= 0) & (lag < reach), share
        )

    step = across(own, 0.5, 10)
    sudden = step and step.size / shift.size > 0.75
    yield _Case(shift, _STEP_MULTIPLE, *(_best_witness(series, across) if sudden else (None, "")))


def _is_the_sensor(case: _Case, least: float, ease: float) -> bool:
    shift, witness = case.shift, case.witness
    if not (witness and shift.clear(case.least_multiple * least * ease, 3 * ease)):
        return False
    if not median(shift.change[shifts.recent_days(shift.change)]) / shift.size >= 0.5 * ease:
        return False
    # Panels do not improve with the years, and their decline hides a part of a sensor's.
    outdone = witness.size / shift.size > 1.5 / ease and not (case.whole_year and shift.size < 0)
    return shifts.confirms(witness, shift, ease) and not outdone


def _drift(days: Days, sensor: Sensor, case: _Case) -> Finding:
    error_pct, since = 100 * np.expm1(case.shift.size), days.date(case.shift.since)
    side, theirs = "high" if error_pct > 0 else "low", sensor.serves == (WEATHER,)
    advice = "Check where it comes from." if theirs else "Clean, level and calibrate the sensor."
    line = {"Against the output": 100 * np.expm1(case.shift.change)}
    return sensor_finding(
        sensor.asset,
        "pyranometer",
        since,
        title=f"pyranometer reads {side}",
        text=f"The pyranometer {sensor.owner} reads {abs(error_pct):.0f}% too {side} by its early "
        f"record, since about {since}. The panels are not the cause: it has moved against "
        f"{case.witness_name} too. {advice}",
        evidence=f"its light against the plant's output and {case.witness_name}",
        chart=daily_chart("Error of the irradiance", "%", days, case.shift.since, line),
        severity=abs(error_pct),
        ordered=not theirs,
    )


def _examine(
    survey: Survey, days: Days, grids: Series, sensors: list[Sensor]
) -> tuple[list[Finding], bool]:
    """The drifts, and whether any sensor could be judged."""
    least, found, judged = survey.context.config.findings.sensor_drift_pct / 100, [], False
    for sensor, kept in zip(
        sensors, since_last_work(survey, days, sensors, "pyranometer"), strict=True
    ):
        series = {key: grids[key][sensor.row] * kept for key in ("over_output", *_WITNESSES)}
        if sensor.serves == (WEATHER,):
            series |= dict.fromkeys(("over_weather", "over_weather_plane"), kept * np.nan)
        ease = leniency(survey, "sensor", sensor.asset, "pyranometer")
        apart = median(series["over_others"][shifts.recent_days(series["over_others"])])
        for case in _cases(series):
            judged = True
            # One that has come into line with the others was mended.
            if _is_the_sensor(case, least, ease) and not abs(apart) < abs(case.shift.size) / 3:
                found.append(_drift(days, sensor, case))
                break
    return found, judged


def detect(survey: Survey) -> None:
    arrays = sum(asset.technology == "pv" for asset in survey.context.assets)
    if not arrays:
        return
    found, judged, fitted = [], False, False
    if carried := sun_days(survey):
        days, (table, _) = carried
        names = sorted({WEATHER, *table["asset"].unique()})
        lights = [days.grids(table.filter(pl.col("signal") == s), "asset", names) for s in LIGHTS]
        for grids in lights:
            sensors = distinct_sensors(survey, names, grids["light"])
            dead = dead_sensors(survey, days, sensors, grids, "light", "pyranometer", 0.8)
            drifts, could = _examine(survey, days, grids, [s for s in sensors if s not in dead])
            found += [*dead.values(), *drifts]
            judged, fitted = judged or could or bool(dead), fitted or bool(sensors)
        if not fitted:  # The site's own weather station may have come as a weather file.
            station = Sensor(0, None, "behind the weather files", (WEATHER,))
            found, judged = _examine(survey, days, lights[0], [station])
        report(survey, found)
    lacking = "six weeks of irradiance"
    survey.checked("sensor", "drifting pyranometers", arrays * judged, lacking, "pv")
