"""The plant's soiling, from its ledger, its rain and its logged cleanings."""

import numpy as np
import polars as pl

from schemas.base import DAYS_PER_YEAR
from schemas.plan.power import Soiling
from tasks.arrays import IntArray
from tasks.power.condition.soiling import fit_soiling
from tasks.power.days import LocalDays, known_median, performance_index
from tasks.power.forecast.site import rounded
from tasks.power.ledger import Ledger
from tasks.power.tables import HOUR_S, Table, align, column

SOILING_ARTIFACT = "power.soiling"
"""The `loss` on each day of the PV ledger, as a share."""


def measure_soiling(
    ledger: Ledger, days: LocalDays, hours: Table, logged: IntArray, cleaning_rain_mm: float
) -> tuple[Soiling, pl.DataFrame] | None:
    """`hours` has the rain, and `logged` the times at which the whole plant was cleaned."""
    rain_mm = column(align(hours, ledger.time), "precipitation_mm")
    wet = days.sums(rain_mm) >= cleaning_rain_mm
    cleaned = wet | (days.sums(np.isin(ledger.time, logged // HOUR_S * HOUR_S)) > 0)
    free = ledger.free & (ledger.downscaled <= 24)
    energies = ledger.power / ledger.size, ledger.modelled * ledger.covered
    index = performance_index(*(days.sums(np.where(free, kwh, 0)) for kwh in energies))
    if (fit := fit_soiling(known_median(index), cleaned)) is None:
        return None
    rains = np.sum(wet & ~np.append(False, wet[:-1]))
    rain_years = np.count_nonzero(days.sums(np.isfinite(rain_mm))) / DAYS_PER_YEAR
    last = int(fit.cleanings[-1]) if len(fit.cleanings) else None
    soiling = Soiling(
        loss_pct_per_day=rounded(100 * fit.rate_per_day, 3),
        present_loss_pct=round(100 * fit.loss[-1], 2),
        rain_cleanings_per_year=round(rains / rain_years, 1) if rain_years else None,
        last_cleaned=None if last is None else days.date(last - int(cleaned[last - 1])),
        mean_loss_pct=round(100 * fit.loss.mean(), 2),
        dry_spells=fit.spells,
    )
    return soiling, pl.DataFrame({"loss": fit.loss})
