"""What operating conditions, weather and production do to a hazard (Sa'ad, 3.3.7 and 3.4.4–6).

They multiply the hazard, never the reliability, which could otherwise exceed 1.
"""

import math
from collections.abc import Iterable

import numpy as np

from schemas.plan.hazard import HazardModel
from schemas.site.maintenance import MaintenanceSettings, OperatingCondition
from tasks.arrays import FloatArray
from tasks.plant.seasons import WEATHER_SIGNALS, Seasons

# The monthly means that the annex's Table 1 grades from 1 to 5.
_GRADED_RANGES = ((-0.27, 22.3), (129.6, 432.1), (44.0, 56.4))
NOMINAL_GRADE = 3.0

PV_CAUSES: dict[str, dict[str, tuple[float, tuple[float, float, float]]]] = {
    "panels": {
        "hot spot": (7.13e-7, (0.0, -0.36987, 0.0)),
        "bypass diode": (5.85e-7, (0.0, -0.36099, 0.0)),
        "junction box": (7.87e-7, (0.141, 0.0, 0.1019)),
        "delamination": (5.44e-7, (0.22828, 0.0, 0.31899)),
        "broken glass": (5.44e-7, (0.46102, 0.0, 0.0)),
        "broken cells": (7.13e-6, (0.29365, 0.0, 0.0)),
        "soldering tape": (4.84e-6, (0.43783, 0.0, 0.08031)),
        "interconnections": (4.68e-6, (0.21301, 0.0, 0.40773)),
        "discoloration": (1.36e-20, (0.0, 0.12771, 0.07625)),
        "corrosion": (1.61e-21, (0.15279, 0.20559, 0.0)),
    },
    "dc_wiring": {
        "cut": (4.83e-8, (0.3645, 0.0, 0.0)),
        "corrosion": (1.68e-7, (0.13266, 0.0, 0.33833)),
    },
    "ac_wiring": {
        "cut": (1.30e-8, (0.3645, 0.0, 0.0)),
        "corrosion": (8.82e-8, (0.13266, 0.0, 0.33833)),
    },
    "inverter": {"failure": (9.51e-6, (0.35918, 0.0, 0.17964))},
}
"""Failures per hour (Table 3.2) and weights of the weather signals (annex, Table 3), by cause."""


def condition_multiplier(conditions: Iterable[OperatingCondition]) -> float:
    """exp(Σ b·z), as in 3.71."""
    return math.exp(sum(condition.weight * condition.severity for condition in conditions))


def weather_multiplier(component: str, grades: FloatArray) -> FloatArray:
    """3.46 over a component's causes, scaled to 1 where all three grades are nominal."""
    causes = list(PV_CAUSES[component].values())
    by_cause = np.exp(np.array([weights for _, weights in causes]) @ (grades - NOMINAL_GRADE))
    return np.average(by_cause, axis=0, weights=[rate for rate, _ in causes])


def _grades(seasons: Seasons) -> FloatArray:
    return np.array(
        [
            np.interp(seasons.weather[signal], span, (1, 5))
            if signal in seasons.weather
            else np.full(12, NOMINAL_GRADE)
            for signal, span in zip(WEATHER_SIGNALS, _GRADED_RANGES, strict=True)
        ]
    )


def seasonal_multiplier(
    model: HazardModel, seasons: Seasons, settings: MaintenanceSettings
) -> FloatArray:
    """Weather and production by month, with a mean of 1: the law holds for the site's usual year.

    A hazard model with a context of its own already has them.
    """
    multiplier = np.ones(12)
    if model.model != "weibull":
        return multiplier
    if settings.production_wear and seasons.kw_per_kw.any():
        multiplier *= seasons.kw_per_kw
    if settings.weather_wear and model.technology == "pv" and model.component in PV_CAUSES:
        multiplier *= weather_multiplier(model.component, _grades(seasons))
    if model.technology == "wind" and seasons.wind_classes is not None:
        multiplier *= seasons.wind_classes @ np.exp(settings.wind_class_weight * np.arange(3))
    return multiplier / multiplier.mean()
