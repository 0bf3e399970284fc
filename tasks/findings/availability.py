"""Each asset's last year in the information categories of IEC 61400-26-1."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from schemas.plan.findings import AssetAvailability
from tasks.arrays import FloatArray, IntArray
from tasks.context import StageContext
from tasks.findings.energy import spells
from tasks.findings.energy.logged import WEATHERS, Cause, Logs, Marks
from tasks.findings.energy.output import Output
from tasks.plant.calendar import HOURS_PER_YEAR, YEAR_DAYS
from tasks.power.days import LocalDays
from tasks.power.tables import HOUR_S

_STOPS = {
    "technical_standby_hours": (Cause.STANDBY,),
    "out_of_environmental_specification_hours": WEATHERS,
    "requested_shutdown_hours": (Cause.REQUESTED, Cause.CURTAILMENT),
    "out_of_electrical_specification_hours": (Cause.GRID,),
    "scheduled_maintenance_hours": (Cause.SERVICE,),
    "forced_outage_hours": (Cause.FAULT, Cause.DERATED),
}
_CALM_OR_DARK = "out_of_environmental_specification_hours"
_LOST = (
    "own_stops_kwh",
    "service_kwh",
    "grid_kwh",
    "curtailment_kwh",
    "weather_kwh",
    "weakness_kwh",
)


def _pct(part: float, whole: float) -> float | None:
    return round(100 * part / whole, 2) if whole > 0 else None


def _stopped_hours(down: FloatArray, cause: IntArray) -> dict[str, float]:
    by_cause = np.bincount(cause, down, len(Cause))
    return {name: float(by_cause[list(causes)].sum()) for name, causes in _STOPS.items()}


def _record(
    asset: str, span: tuple[date, date], hours: Mapping[str, float], calm: float, **more: object
) -> AssetAvailability:
    """`hours` has every category that is known; `calm` is what of the weather's is not a stop."""
    known = sum(hours.values()) - hours["information_unavailable_hours"]
    stopped = sum(hours[name] for name in _STOPS) - calm
    serviced, forced = hours["scheduled_maintenance_hours"], hours["forced_outage_hours"]
    return AssetAvailability.model_validate(
        {
            "asset": asset,
            "since": span[0],
            "until": span[1],
            **{name: round(value, 2) for name, value in hours.items()},
            "operational_pct": _pct(known - stopped, known),
            "technical_pct": _pct(known - serviced - forced, known - serviced),
            **more,
        }
    )


def from_scada(output: Output, losses: Mapping[str, FloatArray]) -> list[AssetAvailability]:
    days, ledger, records = output.days, output.ledger, []
    first_day = max(len(days) - YEAR_DAYS, 0)
    for row, asset in enumerate(output.assets):
        first = max(int(days.starts[first_day]), int(np.argmax(ledger.covered[row] > 0)))
        year = np.s_[row, first:]
        cause, down, covered = (
            output.hours.cause[year],
            output.hours.down[year],
            output.potential.covered[year],
        )
        # A PV logger that sleeps at night hides nothing.
        asleep = output.solar & (output.hours.possible[year] < 0.005)
        known = np.where(asleep, 1, np.maximum(covered, down))
        calm = np.clip(ledger.idle[year] + known - covered, down, known) - down
        # The nights of an asset that stands still by day are part of its stop.
        produces, stands = covered > ledger.idle[year], down > 0
        resumed = spells.soonest(stands)
        in_stop = (resumed < spells.soonest(produces)) & (
            spells.latest(stands) >= spells.latest(produces)
        )
        cause = np.where(in_stop, cause[np.minimum(resumed, len(cause) - 1)], cause)
        down, calm = down + calm * in_stop, calm * ~in_stop
        running = known - down - calm
        partial = (cause > 0) & (down == 0) | (output.weakness[row, days.of_hour[first:]] > 0)
        hours = _stopped_hours(down, cause) | {
            "full_performance_hours": running[~partial].sum(),
            "partial_performance_hours": running[partial].sum(),
            "information_unavailable_hours": (1 - known).sum(),
        }
        hours[_CALM_OR_DARK] += calm.sum()
        made = max(losses["produced_kwh"][row, first_day:].sum(), 0)
        lost = sum(losses[name][row, first_day:].sum() for name in _LOST)
        records.append(
            _record(
                asset.id,
                (output.date_of(first), output.date_of(-1)),
                hours,
                calm.sum(),
                source="scada_and_log" if output.potential.logged[year].any() else "scada",
                production_pct=_pct(made, made + lost),
            )
        )
    return records


def from_logs(context: StageContext, logs: Logs, assets: list[str]) -> list[AssetAvailability]:
    """For assets without SCADA, whose every hour with no logged stop counts as full performance."""
    timed = logs.stops.filter(pl.col("asset").is_in(assets))["asset"].unique().sort().to_list()
    if not timed:
        return []
    windows = context.records.log_windows().select(
        "asset",
        start_s=pl.col("start_time").dt.epoch("s"),
        end_s=pl.col("end_time").dt.epoch("s"),
        why=int(Cause.FAULT),
    )
    records = []
    for asset in timed:
        if (own := windows.filter(asset=asset)).is_empty():
            continue
        end = -(-max(own["end_s"]) // HOUR_S)
        time = HOUR_S * np.arange(max(min(own["start_s"]) // HOUR_S, end - HOURS_PER_YEAR), end)
        if not len(time):
            continue
        watched, stops, limits = (
            Marks.of(s, [asset], time) for s in (own, logs.stops, logs.limits)
        )
        known = watched.share[0]
        down = np.minimum(stops.share[0], known)
        partial = np.minimum(limits.share[0], known - down)
        hours = _stopped_hours(down, stops.cause[0]) | {
            "full_performance_hours": (known - down - partial).sum(),
            "partial_performance_hours": partial.sum(),
            "information_unavailable_hours": (1 - known).sum(),
        }
        days = LocalDays.of(time, context.config.timezone)
        span = days.date(0), days.date(len(days) - 1)
        records.append(_record(asset, span, hours, 0.0, source="log"))
    return records
