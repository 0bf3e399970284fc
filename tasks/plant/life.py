"""How long the site has left, and what money is worth along the way."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from schemas.base import DAYS_PER_YEAR, Note
from schemas.plan.data import Asset
from tasks.arrays import FloatArray

EXTENSION_YEARS = 5
"""A site that has outlived its stated life is taken to run this long from the next New Year."""


@dataclass(frozen=True)
class Horizon:
    end: date
    days: int
    warnings: tuple[Note, ...] = ()

    @property
    def years(self) -> float:
        return self.days / DAYS_PER_YEAR


def remaining_life(assets: Sequence[Asset], as_of: date, life_years: float) -> Horizon:
    """From the plan's date to the end of life, counted from the assets' mean commissioning."""
    start = as_of.replace(day=1)
    if assets:
        days = [asset.commissioned.toordinal() for asset in assets]
        start = date.fromordinal(round(np.average(days, weights=[a.rated_kw for a in assets])))
    stated = min(start, as_of) + timedelta(round(life_years * DAYS_PER_YEAR))
    if stated > as_of:
        return Horizon(stated, (stated - as_of).days)
    end = date(as_of.year + 1 + EXTENSION_YEARS, 1, 1)
    text = (
        f"The site's life of {life_years:g} years ended on {stated}, so its policy is planned up "
        f"to {end}; set economics.life_years."
    )
    note = Note(code="life_ended", setting="economics.life_years", text=text)
    return Horizon(end, (end - as_of).days, (note,))


def discount_factors(days: int, rate_per_year: float) -> FloatArray:
    """What a unit spent on each day is worth on the first."""
    return (1 + rate_per_year) ** (-np.arange(days) / DAYS_PER_YEAR)
