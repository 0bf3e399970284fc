"""Anemometers that drift or die, dead vanes, and steps in a turbine's heading."""

from collections.abc import Sequence

import numpy as np

from schemas.plan.findings import Finding
from tasks.arrays import FloatArray
from tasks.findings.survey import Survey
from tasks.findings.vitals import ridge, shifts
from tasks.findings.vitals.days import Days
from tasks.findings.vitals.dead_sensors import (
    Sensor,
    dead_sensors,
    distinct_sensors,
    report,
    since_last_work,
)
from tasks.findings.vitals.reporting import daily_chart, leniency, sensor_finding
from tasks.findings.vitals.robust import median, median_of_others
from tasks.findings.vitals.sensor_days import WEATHER, wind_days

Grids = dict[str, FloatArray]

_USUAL_MISS = 0.02
_LEAST_TURN_DEG = 8.0
_LEAST_TURN_FROM_WEATHER_DEG = 20.0
"""A weather model's direction is off by some degrees for a season on end."""
_DIRECTIONS = {"heading_deg": "heading sensor", "wind_direction_deg": "vane"}


def _over_power(grids: Grids, rows: Sequence[int], kept: FloatArray) -> FloatArray:
    """Each anemometer against the wind that its turbine's power implies, by its early curve."""
    log_speed = grids["log_speed"][rows] * kept
    drivers = np.nan_to_num(np.stack([grids["log_load"], grids["log_load_square"]], -1)[rows])
    weights = np.zeros_like(log_speed)
    for own, values in zip(weights, log_speed, strict=True):
        own[shifts.early_days(values)] = 1
    curves = ridge.fit(log_speed[:, None], drivers, weights[:, None], _USUAL_MISS)
    miss = log_speed - ridge.predict(curves, drivers)[:, 0]
    # The air's density and turbulence move all curves alike.
    return miss - np.where(np.isfinite(miss).sum(0) >= 3, median(miss.T), 0)


def _drifts(
    survey: Survey, days: Days, grids: Grids, sensors: Sequence[Sensor]
) -> tuple[list[Finding], set[str]]:
    """A weak turbine also leaves its curve, but its anemometer still agrees with the others."""
    if not sensors:
        return [], set()
    least = survey.context.config.findings.sensor_drift_pct / 100
    kept = since_last_work(survey, days, sensors, "anemometer")
    over_power = _over_power(grids, [sensor.row for sensor in sensors], kept)
    found, judged = [], set[str]()
    for sensor, own, counted in zip(sensors, over_power, kept, strict=True):
        others, name = grids["over_others"][sensor.row] * counted, "its neighbours"
        if alone := not shifts.long_enough(others):
            others, name = grids["over_weather"][sensor.row] * counted, "the weather"
        if not (shifts.long_enough(others) and (shift := shifts.since_the_start(own))):
            continue
        judged.update(sensor.serves)
        ease = leniency(survey, "sensor", sensor.asset, "anemometer")
        if not shift.clear(least * ease, 4 * ease):
            continue
        witness = shifts.since(others, shift.since)
        if not (witness and shifts.confirms(witness, shift, ease)):
            continue
        # One that was far out from the start and has come into line with the others was mended.
        apart = abs(median(others[shift.since :]))
        if not alone and apart < abs(witness.size) / 4:
            continue
        error_pct, since = 100 * np.expm1(shift.size), days.date(shift.since)
        side = "high" if error_pct > 0 else "low"
        lines = {"Against its power": shift.change, f"Against {name}": witness.change}
        found.append(
            sensor_finding(
                sensor.asset,
                "anemometer",
                since,
                title=f"anemometer reads {side}",
                text=f"The anemometer {sensor.owner} reads {abs(error_pct):.0f}% too {side}, since "
                f"{since}. Output has not changed with it, so the turbine is not at fault. "
                "Calibrate or replace the anemometer.",
                evidence=f"its wind against the power and {name}",
                chart=daily_chart(
                    "Error of the wind speed",
                    "%",
                    days,
                    shift.since,
                    {label: 100 * np.expm1(values) for label, values in lines.items()},
                ),
                severity=abs(error_pct),
            )
        )
    return found, judged


def _wrapped(angle_deg: FloatArray) -> FloatArray:
    return (angle_deg + 180) % 360 - 180


def _turned_deg(bearing_deg: FloatArray) -> FloatArray:
    """How far each row has turned from its early days, against the other rows."""
    start_deg = np.zeros((len(bearing_deg), 1))
    for row, values in enumerate(bearing_deg):
        early = values[shifts.early_days(values)]
        centre = np.angle(np.exp(1j * np.radians(early)).sum(), deg=True)
        start_deg[row] = centre + median(_wrapped(early - centre))
    turned = _wrapped(bearing_deg - start_deg)
    # Among three or more, the median is a witness that the culprit cannot move.
    many = np.isfinite(turned).sum(0) >= 3
    if len(turned) < 3:
        return _wrapped(turned - median_of_others(turned))
    return np.where(many, _wrapped(turned - median(turned.T)), np.nan)


def _steps(
    survey: Survey,
    days: Days,
    bearing_deg: FloatArray,
    sensors: Sequence[Sensor],
    label: str,
    subject: str,
) -> tuple[dict[Sensor, Finding], set[str]]:
    """The first row of `bearing_deg` is the weather's, which votes where neighbours are few."""
    rows = [sensor.row for sensor in sensors]
    live = [row for row in rows if len(shifts.recent_days(bearing_deg[row])) == shifts.RECENT_DAYS]
    weather = len(live) < 3 and len(shifts.recent_days(bearing_deg[0])) == shifts.RECENT_DAYS
    sensors = [sensor for sensor in sensors if sensor.row in live]
    if len(live) + weather < 2:
        return {}, set()
    bearing_deg = bearing_deg[live + [0] * weather]
    bearing_deg[: len(live)] *= since_last_work(survey, days, sensors, "heading", "vane")
    least_deg = _LEAST_TURN_DEG if len(live) > 1 else _LEAST_TURN_FROM_WEATHER_DEG
    witnesses = "its neighbours" if len(live) > 1 else "the weather"
    undecided = len(live) == 2 and not weather
    found, judged = {}, set[str]()
    for place, (sensor, turned) in enumerate(zip(sensors, _turned_deg(bearing_deg), strict=False)):
        if not (shift := shifts.since_the_start(turned)):
            continue
        judged.update(sensor.serves)
        asset = None if undecided else sensor.asset
        ease = leniency(survey, "sensor", asset, subject)
        if not shift.clear(least_deg * ease, 4 * ease):
            continue
        apart_deg = _wrapped(bearing_deg[place] - np.delete(bearing_deg, place, 0))
        apart_deg = median(apart_deg[:, shifts.recent_days(turned)])
        if median(np.abs(apart_deg)) < abs(shift.size) / 2:
            continue  # It has come into line with the others: it was set right.
        if len(live) == 2 and not abs(apart_deg[0]) > least_deg * ease / 2:
            continue  # The two agree, so it is the weather that is off.
        since, turn = days.date(shift.since), f"{abs(shift.size):.0f}°"
        text = f"The {label} {sensor.owner} has turned by {turn} against {witnesses}"
        if undecided:
            text = (
                f"The {label}s {sensors[0].owner} and {sensors[1].owner} have turned {turn} apart"
            )
        found[sensor] = sensor_finding(
            asset,
            subject,
            since,
            title=f"{subject} is off by {turn}",
            text=f"{text}, since {since}. Check the vane and the north mark: if the rotor truly "
            "stands askew to the wind, it loses energy.",
            evidence=f"its direction against {witnesses}",
            chart=daily_chart(
                f"Turn of the {label}", "°", days, shift.since, {"Turn": shift.change}
            ),
            severity=abs(shift.size),
        )
    return found, judged


def detect(survey: Survey) -> None:
    turbines = {asset.id for asset in survey.context.assets if asset.technology == "wind"}
    if not turbines:
        return
    by_speed, by_direction = set[str](), set[str]()
    if carried := wind_days(survey):
        days, table = carried
        names = sorted({WEATHER, *table["asset"].unique()})
        grids = days.grids(table, "asset", names)
        sensors = distinct_sensors(survey, names, grids["wind_speed_m_s"])
        dead = dead_sensors(survey, days, sensors, grids, "wind_speed_m_s", "anemometer", 0.8)
        found, by_speed = _drifts(survey, days, grids, [s for s in sensors if s not in dead])
        found += dead.values()
        by_speed.update(name for sensor in dead for name in sensor.serves)
        # One instrument may give both speed and direction, and the direction follows the heading.
        gone, turned = {sensor.serves for sensor in dead}, set[tuple[str, ...]]()
        # Either signal may show a step first, and the finding must stay the same.
        subject = "heading" if np.isfinite(grids["heading_deg"][1:]).any() else "vane"
        for signal, label in _DIRECTIONS.items():
            sensors = distinct_sensors(survey, names, grids[signal])
            # In a steady wind, a direction may hold for most of a day.
            dead = dead_sensors(survey, days, sensors, grids, signal, label, 0.98)
            living = [sensor for sensor in sensors if sensor not in dead]
            steps, judged = _steps(survey, days, grids[f"{signal}_turn"], living, label, subject)
            found += [each for sensor, each in dead.items() if sensor.serves not in gone | turned]
            found += [each for sensor, each in steps.items() if sensor.serves not in turned]
            turned.update(sensor.serves for sensor in (*dead, *steps))
            by_direction |= judged | {name for sensor in dead for name in sensor.serves}
        report(survey, found)
    for looks_for, signal, judged in (
        ("drifting anemometers", "wind speed", by_speed),
        ("steps in heading or wind direction", "heading or wind direction", by_direction),
    ):
        lacking = f"six weeks of {signal}, beside a neighbour's or the weather's"
        survey.checked("sensor", looks_for, len(judged & turbines), lacking, "wind")
