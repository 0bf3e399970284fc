"""Discounting, and the figures that judge a cash flow. Flows are by year, from year 0."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tasks.arrays import FloatArray


def capital_recovery(rate: float, years: ArrayLike) -> FloatArray:
    """The equal yearly payment that repays 1 over the years."""
    years = np.asarray(years, dtype=np.float64)
    return rate / -np.expm1(-np.log1p(rate) * years) if rate else 1 / years


def renewals(life_years: float, project_years: int) -> tuple[FloatArray, float]:
    """How often something new is bought again in each year, and the share of a life left over."""
    lives = project_years / life_years
    bought = math.ceil(lives - 1e-9)
    by_year = np.floor(np.arange(project_years + 1) / life_years + 1e-9).clip(0, bought - 1)
    return np.diff(by_year, prepend=0), max(bought - lives, 0.0)


def net_present_value(flows: FloatArray, rate: float) -> float:
    return float(flows @ (1 + rate) ** -np.arange(len(flows), dtype=np.float64))


def internal_rate_of_return(flows: FloatArray) -> float | None:
    """The rate above which the investment no longer pays. Replacements can add lower roots."""
    if flows[0] >= 0:
        return None
    roots = np.roots(flows)
    growth = roots.real[(np.abs(roots.imag) < 1e-9) & (roots.real > 0)]
    return float(growth.max()) - 1 if len(growth) else None


def payback_years(flows: FloatArray) -> float | None:
    """Undiscounted, from when the sum stays above 0. A year's flow comes in evenly."""
    total = np.cumsum(flows)
    if flows[0] >= 0 or total[-1] < 0:
        return None
    last = int(np.flatnonzero(total < 0)[-1])
    return last - float(total[last] / flows[last + 1])
