"""From a weather model's wind or sunlight to what the site's own sensors measure."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import HOUR_S
from tasks.power.tables import Table, align, column, month_of, take
from tasks.power.technology import DAYLIGHT_W_M2, Equipment

FEWEST_HOURS = 72
_GROUPS = 96
_PRIOR_HOURS = 20
"""A group's factor counts for as much as the overall one once it has this many hours."""


def _groups(weather: Table, plant: Equipment) -> list[IntArray]:
    """Terrain and wakes act by direction, stability by the hour, and tilt by hour and season."""
    hour = weather["time"] // HOUR_S % 24
    if plant.solar:
        return [hour + 24 * ((month_of(weather["time"]) + 2) % 12 // 3)]
    sector = np.nan_to_num(column(weather, "wind_direction_deg") % 360 // 30, nan=12)
    return [sector.astype(np.int64), hour]


@dataclass(frozen=True)
class Correction:
    """Factors by group, then a map of quantiles, which keeps the spread that energy depends on."""

    factors: list[FloatArray]
    modelled: FloatArray
    measured: FloatArray

    def apply(self, weather: Table, plant: Equipment) -> Table:
        resource = weather["resource"]
        for factors, groups in zip(self.factors, _groups(weather, plant), strict=True):
            resource = resource * factors[groups]
        beyond = np.maximum(resource - self.modelled[-1], 0)
        mapped = np.interp(resource, self.modelled, self.measured) + beyond
        if plant.solar:
            return weather | {"resource": mapped}
        regional = np.where(column(weather, "downscaled") > 0, np.nan, weather["resource"])
        return weather | {"resource": mapped, "regional_m_s": regional}


def fit_correction(weather: Table, site: Table, plant: Equipment) -> Correction | None:
    """From the hours of weather that the site measured too."""
    measured = column(align(site, weather["time"]), "resource")
    both = (weather["resource"] > (DAYLIGHT_W_M2 if plant.solar else 0)) & np.isfinite(measured)
    weather, measured = take(weather, both), measured[both]
    if len(measured) < FEWEST_HOURS or measured.sum() <= 0:
        return None
    resource, factors = weather["resource"], []
    for groups in _groups(weather, plant):
        prior_measured, prior = _PRIOR_HOURS * measured.mean(), _PRIOR_HOURS * resource.mean()
        factor = (np.bincount(groups, measured, _GROUPS) + prior_measured) / (
            np.bincount(groups, resource, _GROUPS) + prior
        )
        factors.append(factor)
        resource = resource * factor[groups]
    levels = np.linspace(0.02, 0.98, 25)
    modelled, measured = (np.append(0, np.quantile(v, levels)) for v in (resource, measured))
    return Correction(factors, modelled, measured)


def corrected(weather: Table, correction: Correction | None, plant: Equipment) -> Table:
    return correction.apply(weather, plant) if correction else weather
