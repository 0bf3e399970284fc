"""How the load grows and the plant fades over a project."""

from typing import NamedTuple

import numpy as np

from schemas.site.sizing import SizingSettings
from tasks.arrays import FloatArray
from tasks.plant.calendar import YEAR_DAYS

_LOAD_LEVELS = 3


class Ages(NamedTuple):
    """States of the site. Each array has a value for each state."""

    load: FloatArray = np.ones(1)
    pv: FloatArray = np.ones(1)
    battery: FloatArray = np.ones(1)
    """These three are factors on today's load, output and capacity."""
    weights: FloatArray = np.ones(1)
    """Each state's share in the project's cost."""


def project_ages(settings: SizingSettings, discount_rate: float, battery_life_years: float) -> Ages:
    """The middle of each year of the project."""
    year = np.arange(settings.project_years, dtype=np.float64)
    worth, middle = (1 + discount_rate) ** -year, year + 0.5
    return Ages(
        (1 + settings.load_growth_per_year) ** year,
        (1 - settings.pv.fade_per_year) ** (middle % settings.pv.life_years),
        1 - settings.battery.fade_over_life * (middle / battery_life_years % 1),
        worth / worth.sum(),
    )


def design_ages(settings: SizingSettings, discount_rate: float, firm: bool = False) -> Ages:
    """The few states that a search tries: typical ones that carry the cost, then the worst.

    The typical ones have the load of the first year, of the last and midway, and the discounted
    mean fade of the years that they stand for. With a `firm` supply, no year is short, or worst.
    """
    yearly = project_ages(settings, discount_rate, settings.battery.life_years)
    loads = np.unique(np.linspace(yearly.load.min(), yearly.load.max(), _LOAD_LEVELS))
    shares = np.array([np.interp(yearly.load, loads, hat) for hat in np.eye(len(loads))])
    shares *= yearly.weights
    weights = shares.sum(axis=1)
    pv, battery = (1 - shares @ (1 - left) / np.maximum(weights, 1e-12) for left in yearly[1:3])
    typical = np.array([loads, pv, battery, weights / weights.sum()])
    worst = [] if firm else _worst_states(settings, yearly.load)
    return Ages(*np.column_stack([typical, *worst]))


def _worst_states(settings: SizingSettings, load: FloatArray) -> list[tuple[float, ...]]:
    """The highest load with the oldest panels and a battery at the end of its life.

    When that end comes depends on the design, so it is taken to fall in the worst year. A
    shrinking load meets its oldest plant late, so each third of the project has its own worst.
    """
    pv, battery = settings.pv, settings.battery
    if not (pv.fade_per_year or battery.fade_over_life):
        return []
    earliest_end = min(battery.life_years, battery.life_cycles / YEAR_DAYS)
    spans = min(_LOAD_LEVELS, len(load)) if settings.load_growth_per_year < 0 else 1
    return [
        (
            load[years].max(),
            (1 - pv.fade_per_year) ** min(years[-1] + 1, pv.life_years),
            1 - battery.fade_over_life * min((years[-1] + 1) / earliest_end, 1),
            0.0,
        )
        for years in np.array_split(np.arange(len(load)), spans)
    ]
