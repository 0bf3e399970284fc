"""Every kWh from potential down to produced energy, by asset and month."""

import numpy as np

from schemas.plan.findings import MonthlyLosses
from schemas.plan.power import AssetPerformance
from tasks.arrays import FloatArray
from tasks.findings.energy.logged import OWN_STOPS, WEATHERS, Cause
from tasks.findings.energy.output import Output
from tasks.power.forecast.site import rounded
from tasks.power.tables import ratio

_DECIMALS = 2
_RECENT_DAYS = 30
_CAUSES = {
    "own_stops_kwh": OWN_STOPS,
    "service_kwh": (Cause.SERVICE, Cause.REQUESTED),
    "grid_kwh": (Cause.GRID,),
    "curtailment_kwh": (Cause.CURTAILMENT,),
    "weather_kwh": WEATHERS,
}


def daily_losses(output: Output) -> dict[str, FloatArray]:
    """In kWh per kW by asset and day, under the names of `MonthlyLosses`."""
    days, hours, plain = output.days, output.hours, output.plain
    made = output.made_plainly
    weakness = np.array([output.weakness_lost(row) for row in range(len(made))])
    dirt = output.potential.soiling
    soiling = np.maximum(made + weakness, 0) * dirt / (1 - dirt)
    # A curve that was learnt from a weak or dirty asset is too low by as much.
    healthy = made + weakness + soiling
    modelled = days.sums(np.where(plain, hours.possible * output.potential.covered, 0)) / (1 - dirt)
    gain = ratio(healthy.sum(axis=1), modelled.sum(axis=1), 1.0)[:, None]
    judged = days.sums(plain & np.isfinite(output.potential.known * output.ledger.size)) > 0
    return {name: output.lost_to(*causes) for name, causes in _CAUSES.items()} | {
        "weakness_kwh": weakness,
        "soiling_kwh": soiling,
        "no_data_kwh": days.sums(hours.unrecorded),
        "unexplained_kwh": np.where(judged, gain * modelled - healthy, 0),
        "produced_kwh": output.produced,
    }


def monthly_losses(output: Output, daily: dict[str, FloatArray]) -> list[MonthlyLosses]:
    months, starts = np.unique(output.days.dates.astype("datetime64[M]"), return_index=True)
    begun = np.cumsum(np.add.reduceat(output.days.sums(output.ledger.covered), starts, 1), 1) > 0
    parts = {
        name: (np.add.reduceat(values, starts, 1) * output.rated_kw[:, None]).round(_DECIMALS) + 0.0
        for name, values in daily.items()
    }
    parts["potential_kwh"] = np.sum(list(parts.values()), axis=0).round(_DECIMALS)
    return [
        MonthlyLosses(
            asset=output.assets[row].id,
            month=months[month].item(),
            **{name: values[row, month] for name, values in parts.items()},
        )
        for row, month in np.argwhere(begun)
    ]


def performances(output: Output) -> list[AssetPerformance]:
    first = int(output.days.starts[max(len(output.days) - _RECENT_DAYS, 0)])
    recent, potential, hours = np.s_[:, first:], output.potential, output.hours
    plain = output.plain[recent] & np.isfinite(potential.modelled[recent])
    made, due = (
        np.where(plain, kwh[recent], 0).sum(axis=1)
        for kwh in (output.ledger.power, potential.modelled * potential.covered)
    )
    held = output.due_to(Cause.CURTAILMENT, Cause.DERATED)[recent]
    stopped, curtailed = (
        np.where(chosen, hours.lost[recent], 0).sum(axis=1) * output.rated_kw
        for chosen in ((hours.down[recent] > 0) & ~held, held)
    )
    return [
        AssetPerformance(
            asset=asset.id,
            performance_pct=round(100 * made[row] / due[row], 1) if due[row] > 0.1 else None,
            stopped_kwh=rounded(stopped[row]),
            curtailed_kwh=rounded(curtailed[row]),
        )
        for row, asset in enumerate(output.assets)
    ]
