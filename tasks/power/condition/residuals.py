"""What the residuals say of one technology's assets."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from schemas.base import DAYS_PER_YEAR
from schemas.plan.data import Asset
from schemas.plan.power import AssetPerformance, Soiling, Underperformance
from tasks.arrays import FloatArray, IntArray
from tasks.power.condition import losses
from tasks.power.condition.losses import Loss
from tasks.power.condition.soiling import SoilingFit, fit_soiling
from tasks.power.forecast.site import rounded
from tasks.power.inputs.flags import IDLE_KW_PER_KW
from tasks.power.models import physical
from tasks.power.tables import DAY_S, Table, column, day_date, ratio
from tasks.power.technology import Equipment

_RECENT_DAYS = 30
_IDLE_DAYS = 4
_LEAST_IDLE_KWH_PER_KW = 1.0
_LEAST_GAP_TO_FLEET = 0.15
"""Sensors, wakes and orientation make assets differ by less than this. An assumption."""


@dataclass(frozen=True)
class Ledger:
    """Daily energy in kWh per kW, by asset and day."""

    assets: list[Asset]
    first_day: int
    actual: FloatArray
    expected: FloatArray
    stopped: FloatArray
    curtailed: FloatArray

    @classmethod
    def of(cls, assets: list[Asset], table: Table) -> "Ledger":
        first = int(table["day"].min())
        shape = (len(assets), int(table["day"].max()) - first + 1)
        cell = np.ravel_multi_index((table["asset"], table["day"] - first), shape)
        amounts = (
            np.bincount(cell, table[name], shape[0] * shape[1]).reshape(shape).astype(float)
            for name in ("actual", "expected", "stopped", "curtailed")
        )
        return cls(assets, first, *amounts)

    @property
    def days(self) -> int:
        return self.actual.shape[1]

    @cached_property
    def index(self) -> FloatArray:
        return losses.performance_index(self.actual, self.expected)

    def date(self, day: int) -> date:
        return day_date(self.first_day + day)


def _own_loss(index: FloatArray, expected: FloatArray, least: float) -> Loss | None:
    """Without peers a loss must be sudden, and must not have come last year at this time too."""
    loss = losses.find_loss(index, expected, least, sudden=True)
    if loss is None:
        return None
    last_year = losses.fall_since(index, expected, loss.day - 365, len(index) - 365)
    return None if last_year > loss.fraction / 2 else loss


def _report(ledger: Ledger, asset: int, loss: Loss, compared_with: str) -> Underperformance:
    rated_kw = ledger.assets[asset].rated_kw
    fraction = min(loss.fraction, 1.0)
    expected, actual = ledger.expected[asset, loss.day :], ledger.actual[asset, loss.day :]
    due = actual.sum() / (1 - fraction) if fraction < 0.5 else expected.sum() * loss.level
    lost_kwh = due * fraction * rated_kw
    return Underperformance(
        asset=ledger.assets[asset].id,
        since=ledger.date(loss.day),
        loss_pct=round(100 * fraction, 1),
        lost_kwh=rounded(lost_kwh),
        loss_kwh_per_day=rounded(lost_kwh / max(np.count_nonzero(expected), 1)),
        compared_with=compared_with,
    )


def _gaps_to_fleet(ledger: Ledger, reference: Table, plant: Equipment) -> FloatArray:
    """How far each asset's present output in one same weather lies below the fleet's median."""
    recent = ratio(*(v[:, -_RECENT_DAYS:].sum(axis=1) for v in (ledger.actual, ledger.expected)))
    levels = np.where(reference["fitted"], physical.levels(reference["physical"], plant), np.nan)
    if np.isfinite(levels * recent).sum() < 3:
        return np.zeros(len(levels))
    always, now = (1 - values / np.nanmedian(values) for values in (levels, levels * recent))
    return np.where(always >= _LEAST_GAP_TO_FLEET, now, 0)


def underperforming(
    ledger: Ledger, reference: Table, plant: Equipment, least: float, soiling: SoilingFit | None
) -> list[Underperformance]:
    index = ledger.index
    relative = losses.against_peers(index) if len(index) > 1 else None
    gaps = _gaps_to_fleet(ledger, reference, plant)
    clean = index / (1 - soiling.loss) if soiling else index
    # Dust that the fit has missed is no fault of the asset.
    least_alone = least + (soiling.loss[-1] / 2 if soiling else 0)
    found = []
    for asset, expected in enumerate(ledger.expected):
        loss = None if relative is None else losses.find_loss(relative[asset], expected, least)
        # A peer that recovers makes the others look worse, though their own output has not fallen.
        if loss and losses.fall_since(clean[asset], expected, loss.day, ledger.days) > 0:
            found.append(_report(ledger, asset, loss, "its own past and the other assets"))
        elif loss := _own_loss(clean[asset], expected, least_alone):
            found.append(_report(ledger, asset, loss, "its own past"))
        elif (gap := float(gaps[asset])) >= max(least, _LEAST_GAP_TO_FLEET):
            loss = Loss(int(np.argmax(expected > 0)), gap, 1 / max(1 - gap, 0.01))
            found.append(_report(ledger, asset, loss, "the other assets, over its whole record"))
    return found


def performances(ledger: Ledger) -> list[AssetPerformance]:
    actual, expected, stopped, curtailed = (
        values[:, -_RECENT_DAYS:].sum(axis=1)
        for values in (ledger.actual, ledger.expected, ledger.stopped, ledger.curtailed)
    )
    return [
        AssetPerformance(
            asset=asset.id,
            performance_pct=round(100 * actual[k] / expected[k], 1) if expected[k] > 0.1 else None,
            stopped_kwh=rounded(stopped[k] * asset.rated_kw),
            curtailed_kwh=rounded(curtailed[k] * asset.rated_kw),
        )
        for k, asset in enumerate(ledger.assets)
    ]


def held_back(ledger: Ledger) -> dict[str, str]:
    """Assets that have lost most of their energy for days and are not yet back: how much, when."""
    lost = ledger.stopped + ledger.curtailed
    net = lost - ledger.expected
    held = (net[:, -_IDLE_DAYS:].sum(axis=1) > _LEAST_IDLE_KWH_PER_KW) & (net[:, -1] >= 0)
    found = {}
    for k in np.flatnonzero(held):
        # The spell starts where the running total of `net` to the end is greatest.
        first = ledger.days - 1 - int(np.cumsum(net[k, ::-1]).argmax())
        asset = ledger.assets[k]
        lost_kwh = rounded(lost[k, first:].sum() * asset.rated_kw, 2)
        found[asset.id] = f"{lost_kwh:,.10g} kWh since {ledger.date(first)}"
    return found


def never_ran(ledger: Ledger, reference: Table) -> list[str]:
    idle = (reference["ceiling"] < IDLE_KW_PER_KW) & ~(ledger.actual > 0).any(axis=1)
    return [ledger.assets[k].id for k in np.flatnonzero(idle)]


def measure_soiling(
    ledger: Ledger, hours: Table, logged: IntArray, plant: Equipment, cleaning_rain_mm: float
) -> tuple[SoilingFit, Soiling] | None:
    """`hours` has the rain, and `logged` the times at which the whole plant was cleaned."""
    rain_day, logged_day = (
        (time + plant.utc_offset_s) // DAY_S - ledger.first_day for time in (hours["time"], logged)
    )
    rain_mm = column(hours, "precipitation_mm")
    known = (rain_day >= 0) & (rain_day < ledger.days) & np.isfinite(rain_mm)
    wet = np.bincount(rain_day[known], rain_mm[known], ledger.days) >= cleaning_rain_mm
    cleaned = wet | np.isin(np.arange(ledger.days), logged_day)
    fit = fit_soiling(losses.day_medians(ledger.index), cleaned)
    if fit is None:
        return None
    rains = np.sum(wet & ~np.append(False, wet[:-1]))
    rain_years = len(np.unique(rain_day[known])) / DAYS_PER_YEAR
    last = int(fit.cleanings[-1]) if len(fit.cleanings) else None
    return fit, Soiling(
        loss_pct_per_day=rounded(100 * fit.rate_per_day, 3),
        present_loss_pct=round(100 * fit.loss[-1], 2),
        rain_cleanings_per_year=round(rains / rain_years, 1) if rain_years else None,
        last_cleaned=None if last is None else ledger.date(last - int(cleaned[last - 1])),
        mean_loss_pct=round(100 * fit.loss.mean(), 2),
        dry_spells=fit.spells,
    )
