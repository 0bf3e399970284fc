"""Past forecasts, scored as the actuals arrive beside persistence and climatology."""

from typing import Literal

import numpy as np

from schemas.plan.power import ForecastScore
from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import DAY_S, HOUR_S
from tasks.power.tables import Table, align, column, concat, group_means, size, take

Quantity = Literal["production", "demand"]

TRACKED_DAYS = 7
KEPT_DAYS = 90
_HORIZONS = {"day 1": (0, 1), "days 2-7": (1, TRACKED_DAYS)}


def issue(time: IntArray, band: FloatArray, climatology: FloatArray, actuals: Table) -> Table:
    """Tonight's forecast. Persistence repeats the last day, if that is at most a week old."""
    last_s = actuals["time"].max(initial=0)
    fresh = (actuals["time"] > last_s - DAY_S) & (last_s > time[0] - 7 * DAY_S)
    last_day = take(actuals, fresh)
    repeated = group_means(last_day["time"] // HOUR_S % 24, column(last_day, "value"), 24)
    return {
        "issued": np.full(len(time), time[0]),
        "time": time,
        **dict(zip(("p10", "p50", "p90"), band, strict=True)),
        "persistence": repeated[time // HOUR_S % 24],
        "climatology": climatology,
    }


def carry(earlier: Table | None, tonight: Table) -> Table:
    """A second run on one day replaces that day's forecast."""
    if earlier is None:
        return concat([tonight])
    age_s = tonight["issued"][0] - earlier["issued"]
    return concat([take(earlier, (age_s > 0) & (age_s <= KEPT_DAYS * DAY_S)), tonight])


def score_forecasts(
    forecasts: Table, actuals: Table, quantity: Quantity, scale: float
) -> list[ForecastScore]:
    """Hours in which nothing was forecast and nothing came, such as nights, do not count."""
    rows = forecasts | {"actual": column(align(actuals, forecasts["time"]), "value")}
    lead_days = (rows["time"] - rows["issued"]) // DAY_S
    counted = np.isfinite(rows["actual"]) & (np.maximum(rows["actual"], rows["p90"]) > 1e-3 * scale)
    scores = []
    for horizon, (first, last) in _HORIZONS.items():
        part = take(rows, counted & (lead_days >= first) & (lead_days < last))
        if not size(part):
            continue
        actual = part["actual"]
        errors = {}
        for name in ("p50", "persistence", "climatology"):
            error = np.abs(part[name] - actual)[np.isfinite(part[name])]
            errors[name] = round(100 * float(error.mean()) / scale, 2) if len(error) else None
        inside = (actual >= part["p10"]) & (actual <= part["p90"])
        scores.append(
            ForecastScore(
                quantity=quantity,
                horizon=horizon,
                hours=size(part),
                nmae_pct=errors["p50"] or 0.0,
                persistence_nmae_pct=errors["persistence"],
                climatology_nmae_pct=errors["climatology"] or 0.0,
                coverage_pct=round(100 * float(inside.mean()), 1),
            )
        )
    return scores
