"""The Diego de Almagro plant as Cortés Olivares (2022) gives it, and what stands in for the rest.

M. Cortés Olivares, MSc thesis, Universidad de Chile, 2022, chapter 4.
"""

from functools import cache

import numpy as np

from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.simulation import model
from tasks.maintenance.policies.health_state.simulation.model import (
    Dust,
    Element,
    Policy,
    PvPlant,
    Rule,
    UnitState,
    Work,
)
from tasks.maintenance.policies.health_state.simulation.modes import MODE_COUNTS, MODES
from tasks.maintenance.policies.health_state.simulation.weather import (
    STRESS_OF,
    Hours,
    cell_temperature_c,
    sample_around,
    weather_years,
)
from tasks.plant.calendar import YEAR_DAYS

BLOCKS = 49
TRANSFORMERS = 23
PLANT_KW = 32_000.0
BLOCK_KW = PLANT_KW / BLOCKS
LATITUDE, LONGITUDE = -26.4, -70.0
PRICE_PER_KWH = 0.05
DECADE_DAYS = 10 * YEAR_DAYS

# USD for one job and kW of a block: a tenth of the printed values, as its footnote 10 says.
INSPECTION_PER_KW = 0.15
PREVENTIVE_PER_KW = 2.0
CORRECTIVE_PER_KW = 5.0
CLEANING_PER_KW = 0.16

FAILURES_PER_YEAR = np.array([56.0, 8.0, 13.0, 78.0, 16.0, 12.0])
"""Table 3, in the order of `model.ELEMENTS`."""
WEAR_RATES = (1 / (365 * 147), 3e-8, 1 / (365 * 4760), 1 / (365 * 22), 1 / (365 * 440), 14e-7)
"""Table 4. Calibration starts here, as the stresses that go with them are not all given."""
SOILING_PER_DAY = 0.00413
"""Reaches the published threshold in the published 51 days. Table 4's factor would take 1,219."""
MAINTENANCE_LIMIT = 0.9
"""An assumption: the thesis gives no number. Of 0.75 to 0.9, this best fits its preventive cost."""
AGEING_YEARS = (25, None, 20, 20, 20, None)
"""When ageing leaves 80% of an element's health. Structures and transformers do not age."""
DEGRADATION_PER_YEAR = 0.2 / 25
"""Table 2: the panels keep 80% of their power after 25 years."""


def _calendar(inspect_every_days: int, restore_every_days: int) -> Rule:
    return Rule(restore_every_days=restore_every_days, inspect_every_days=inspect_every_days)


BEST_PRACTICE: Policy = (
    _calendar(182, 364),
    _calendar(182, 364),
    _calendar(182, 364),
    _calendar(30, 182),
    _calendar(182, 364),
    _calendar(364, 1820),
    _calendar(model.NEVER, 121),
)
"""Table 6, rounded down so that each decade holds the stated number of jobs."""

PUBLISHED_POLICIES: tuple[Policy, Policy] = (
    (
        Rule(0.68, 0.26, 157),
        Rule(0.22, 0.75, 2),
        Rule(0.73, 0.35, 330),
        Rule(0.66, 0.67, 15),
        Rule(0.70, 0.64, 276),
        Rule(0.73, 0.66, 171),
        Rule(0.81),
    ),
    (
        Rule(0.68, 0.44, 340),
        Rule(0.74, 0.32, 277),
        Rule(0.71, 0.53, 8),
        Rule(0.66, 0.34, 36),
        Rule(0.69, 0.19, 307),
        Rule(0.65, 0.42, 349),
        Rule(0.81),
    ),
)
"""Table 15, for each decade."""
PUBLISHED_INTERVAL_DAYS = (
    (183, None, 1202, 93, 384, 670, 51),
    (181, 2129, 1262, 90, 385, 784, 51),
)
"""Tables 19 and 20: days between restorations, which take each one to be perfect."""

QUANTITIES = ("energy", "profit", "inspection cost", "preventive cost", "corrective cost")
BEST_PRACTICE_RESULTS = ((698.8, 21.35, 0.98, 6.59, 6.02), (632.8, 12.98, 0.98, 6.59, 11.09))
"""Tables 7 and 8, in GWh and million USD."""
OPTIMISED_RESULTS = ((812.2, 33.47, 0.24, 5.34, 1.55), (746.5, 27.22, 0.0, 7.69, 2.4))
"""Tables 10 and 11."""


def _typical_year() -> Hours:
    """A stand-in: clear desert skies on north-south trackers, with assumed air and wind."""
    day, hour = np.meshgrid(np.arange(YEAR_DAYS), np.arange(24) + 0.5, indexing="ij")
    summer = np.cos(2 * np.pi * (day + 10) / YEAR_DAYS)
    declination, latitude = np.radians(-23.45 * summer), np.radians(LATITUDE)
    angle = np.radians(15 * (hour - 12))
    up = np.sin(latitude) * np.sin(declination)
    up = up + np.cos(latitude) * np.cos(declination) * np.cos(angle)
    across = np.cos(declination) * np.sin(angle)
    beam = 1360 * np.exp(-0.2 / np.maximum(up, 0.01)) * (up > 0)
    chance = np.random.default_rng(0)
    haze, warmth, breeze = chance.standard_normal((3, YEAR_DAYS, 1))
    afternoon = np.cos(2 * np.pi * (hour - 15) / 24)
    return Hours(
        irradiance_w_m2=(beam * np.hypot(up, across) * (1 - 0.05 * np.abs(haze)))[None],
        air_temperature_c=(18 + 4 * summer + 6 * afternoon + 1.5 * warmth)[None],
        wind_speed_m_s=((3.5 + 2 * afternoon) * np.exp(0.2 * breeze))[None],
    )


def _ac_kw_per_kw(hours: Hours) -> FloatArray:
    """Equations 15, 16, 20 and 21 (PVWatts), with the panels and inverters of Table 2."""
    light = hours.irradiance_w_m2
    light = np.where(light < 125, 0.008 * light**2, light)
    dc = np.maximum(light / 1000 * (1 - 0.0024 * (cell_temperature_c(hours) - 25)), 1e-9)
    efficiency = 0.972 / 0.9637 * (0.9858 - 0.0162 * dc - 0.0059 / dc)
    return np.clip(efficiency * dc, 0, 0.972)


@cache
def _weather() -> FloatArray:
    hours = sample_around(_typical_year(), 40, np.random.default_rng(1))
    return weather_years(hours, _ac_kw_per_kw(hours))


def plant(decade: int = 0) -> PvPlant:
    """The plant over its first or second decade, before calibration. Each starts in full health."""
    age_days = decade * DECADE_DAYS + np.arange(1.0, DECADE_DAYS + 1)
    elements = [
        Element(
            stress=stress,
            wear_rate=rate,
            inspection_cost=INSPECTION_PER_KW * BLOCK_KW,
            preventive_cost=PREVENTIVE_PER_KW * BLOCK_KW,
            corrective_cost=CORRECTIVE_PER_KW * BLOCK_KW,
            maintenance_limit=MAINTENANCE_LIMIT,
        )
        for stress, rate in zip(STRESS_OF, WEAR_RATES, strict=True)
    ]
    ageing = [
        model.ageing_curve(age_days, years * YEAR_DAYS, 0.8) if years else np.ones(DECADE_DAYS)
        for years in AGEING_YEARS
    ]
    return PvPlant(
        block_kw=np.full(BLOCKS, BLOCK_KW),
        first_block=model.even_groups(BLOCKS, TRANSFORMERS),
        elements=model.table([elements]),
        soiling=model.records([Dust(SOILING_PER_DAY, CLEANING_PER_KW * PLANT_KW)]),
        units=model.table([[UnitState()] * BLOCKS] * len(elements)),
        modes=MODES,
        mode_counts=MODE_COUNTS,
        work=Work(),
        weather=_weather(),
        first_day_of_year=0,
        ageing=np.array(ageing),
        degradation=1 - DEGRADATION_PER_YEAR * age_days / YEAR_DAYS,
        discount=np.ones(DECADE_DAYS),
    )
