"""Sensors that no longer answer to the wind or the sun, while the plant produces."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta

import numpy as np
import polars as pl

from schemas.plan.findings import Finding
from tasks.arrays import FloatArray
from tasks.findings.energy.cold import may_be_frozen
from tasks.findings.survey import Survey
from tasks.findings.vitals.days import Days
from tasks.findings.vitals.reporting import daily_chart, sensor_finding
from tasks.findings.vitals.robust import closing_run, latest
from tasks.plant.calendar import local_day, start_of_day_utc
from tasks.power.days import known_median

_DEAD_DAYS, _WITHIN_DAYS = 3, 30
_LEAST_GOOD_DAYS = 7
_LATE_FILE_DAYS = 10
"""A site's only sensor may have a file of its own, that comes later than the others."""


@dataclass(frozen=True)
class Sensor:
    """One instrument. A wide export may repeat its readings for every asset."""

    row: int
    asset: str | None
    """None for a mast's, or one that assets share."""
    owner: str
    """For a sentence: "of T01" or "that all assets share"."""
    serves: tuple[str, ...]


def distinct_sensors(survey: Survey, names: Sequence[str], readings: FloatArray) -> list[Sensor]:
    """Those that ever read, but not those of retired assets."""
    context = survey.context
    standing = {asset.id for asset in context.assets}
    retired = {asset.id for asset in context.all_assets} - standing
    copies: dict[bytes, list[int]] = {}
    for row, name in enumerate(names):
        known = readings[row][np.isfinite(readings[row])]
        if name and name not in retired and len(known):
            # By the last readings that differ, since two dead sensors both read zero.
            moving = known[np.diff(known, prepend=np.nan) != 0][-_WITHIN_DAYS:]
            copies.setdefault(moving.tobytes() if len(moving) > 1 else name.encode(), []).append(
                row
            )
    sensors = []
    for rows in copies.values():
        name, serves = names[rows[0]], tuple(names[row] for row in rows)
        asset = name if len(rows) == 1 and name in standing else None
        owner = f"of {name}" if len(rows) == 1 else f"that {len(rows)} assets share"
        sensors.append(Sensor(rows[0], asset, owner, serves))
    return sensors


def since_last_work(
    survey: Survey, days: Days, sensors: Sequence[Sensor], *components: str
) -> FloatArray:
    """By sensor and day: 1, but NaN until it was last seen to or its asset was replaced."""
    context = survey.context
    done = context.records.incidents().filter(
        pl.col("component").is_in(components),
        pl.col("kind").is_in(["replacement", "repair", "inspection"]),
    )
    fresh = [(asset.id, days.index(asset.commissioned)) for asset in context.assets]
    for asset, start in done.select("asset", "start_time").iter_rows():
        fresh.append((asset, days.index(local_day(start, context.config.timezone)) + 1))
    named = {asset.id for asset in context.all_assets}
    kept = np.ones((len(sensors), days.count))
    for own, sensor in zip(kept, sensors, strict=True):
        starts = (
            day for asset, day in fresh if (asset if asset in named else None) == sensor.asset
        )
        own[: max([0, *starts])] = np.nan
    return kept


def _in_frost(survey: Survey, since: date) -> bool:
    start = start_of_day_utc(since - timedelta(1), survey.context.config.timezone)
    start_s = start.replace(tzinfo=UTC).timestamp()
    return any(
        may_be_frozen(known_median(each.air_temperature_c[:, each.time >= start_s]))
        for each in survey.ledgers
    )


def dead_sensors(
    survey: Survey,
    days: Days,
    sensors: Sequence[Sensor],
    grids: dict[str, FloatArray],
    signal: str,
    subject: str,
    dead_share: float,
) -> dict[Sensor, Finding]:
    """`dead_share` of each day's running hours must be missing or frozen."""
    rows = [sensor.row for sensor in sensors]
    missing, frozen = (grids[f"{signal}_{state}"][rows] for state in ("missing", "frozen"))
    bad = np.where(np.isnan(missing), np.nan, missing + frozen >= dead_share)
    recent = latest(bad, _DEAD_DAYS, _WITHIN_DAYS)
    others_work = bool((recent == 0).any())
    found = {}
    for place in np.flatnonzero(recent.min(-1) == 1).tolist():
        sensor, since = sensors[place], closing_run(bad[place])
        silent = np.nanmean(missing[place, since:]) > np.nanmean(frozen[place, since:])
        if (bad[place, :since] == 0).sum() < _LEAST_GOOD_DAYS and (silent or not others_work):
            continue
        overdue = len(sensors) == 1 and np.nansum(bad[place, since:]) >= _LATE_FILE_DAYS
        ordered = not silent or others_work or overdue
        whole_site = not ordered and len(sensors) > 1
        state = "given no usable reading" if silent else "stood at one value"
        advice = "Mend or replace it." if ordered else "Check that the export still holds it."
        if ordered and _in_frost(survey, days.date(since)):
            ordered, advice = False, "It may be under ice or snow, so work waits for the thaw."
        which = f"Every {subject}" if whole_site else f"The {subject} {sensor.owner}"
        told = f"{which} has {state} since {days.date(since)}, while the plant produced."
        working = {"Working": 100 * (1 - missing[place] - frozen[place])}
        found[sensor] = sensor_finding(
            None if whole_site else sensor.asset,
            subject.split()[0],
            days.date(since),
            title=f"{subject} is dead" if ordered else f"{subject} gives no readings",
            text=f"{told} {advice}",
            evidence="its readings in the hours of production",
            chart=daily_chart(
                f"Hours of production with a live {subject}", "%", days, since, working
            ),
            severity=100,
            ordered=ordered,
        )
    return found


def report(survey: Survey, findings: Sequence[Finding]) -> None:
    """The worst of each subject on each asset, and of the site's own."""
    worst = {
        (each.asset, each.subject): each for each in sorted(findings, key=lambda f: f.severity)
    }
    survey.findings += worst.values()
