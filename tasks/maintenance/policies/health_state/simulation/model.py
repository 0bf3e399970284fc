"""A PV plant as both simulators see it.

A unit's *health* runs from 1 down to 0. Its *wear* is -ln(health), which turns the daily products
of the publication into sums.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.plant.calendar import YEAR_DAYS

ELEMENTS = ("panels", "structure", "dc_wiring", "inverter", "ac_wiring", "transformer")
"""The elements that can fail. The seventh, soiling, only dims the output."""
TRANSFORMER = ELEMENTS.index("transformer")
SOILING = len(ELEMENTS)
NAMES = (*ELEMENTS, "soiling")

NEVER = 10**7
"""An interval in days that no horizon reaches."""


# The published failure curve: odds = exp(STEEPNESS × (MIDPOINT - health)).
STEEPNESS = 30.0
MIDPOINT = 0.5

Records = np.recarray[Any, np.dtype[Any]]


@dataclass(frozen=True)
class Element:
    """How the units of one element wear and fail, and what work on one of them costs."""

    stress: int
    wear_rate: float
    """α under mean stress: health falls by a factor of (1 - α)^k on day k after restoration."""
    inspection_cost: float
    preventive_cost: float
    corrective_cost: float
    maintenance_limit: float
    """Below this health there is a defect to find. A palliative fix restores up to it."""
    published_curve: bool = True
    """Otherwise the daily odds of failure are `odds_scale` × wear^`odds_exponent`."""
    odds_scale: float = 0.0
    odds_exponent: float = 0.0
    failure_restoration: float = 1.0
    """Share of its age that a unit loses when it is repaired after failing."""
    halts: bool = True
    """A failure stops the whole unit, which neither wears nor fails again until it is repaired."""
    duration_scale: float = 1.0
    impact: float = 1.0
    """Multiplies the share of the unit's output that a failure mode takes."""
    inspection_outage_days: float = 0.0
    preventive_outage_days: float = 0.0


@dataclass(frozen=True)
class Dust:
    loss_per_day: float
    cleaning_cost: float
    """For the whole plant."""
    lowest_ratio: float = 0.0
    ratio: float = 1.0
    """Soiled over clean output, at the start."""
    days_since_cleaned: int = 0


@dataclass(frozen=True)
class UnitState:
    """One unit at the start."""

    wear: float = 0.0
    age_days: float = 0.0
    days_since_restored: int = 0
    days_since_inspected: int = 0
    exposure: float = 1.0
    """Multiplies its odds of failure."""


@dataclass(frozen=True)
class Rule:
    """When one element is worked on. For soiling, to restore is to clean."""

    restore_below: float = 0.0
    inspect_below: float = 0.0
    inspection_spacing_days: int = YEAR_DAYS
    """Between inspections, while health stays below `inspect_below`."""
    restore_every_days: int = NEVER
    inspect_every_days: int = NEVER


Policy = tuple[Rule, ...]
"""A rule for each of `NAMES`."""
RUN_TO_FAILURE: Policy = (Rule(),) * len(NAMES)


class Work(NamedTuple):
    """How well, and how often at most, people work on a unit."""

    restoration_alpha: float = 30.0
    restoration_beta: float = 4.0
    """Restored health is multiplied by a Beta(alpha, beta) draw. A beta of 0 is perfect work."""
    detection_probability: float = 0.5
    palliative_fraction: float = 0.5
    minimum_spacing_days: int = 1

    @property
    def mean_restoration(self) -> float:
        return self.restoration_alpha / (self.restoration_alpha + self.restoration_beta)


class PvPlant(NamedTuple):
    """Blocks of five elements in series, which feed transformers."""

    block_kw: FloatArray
    first_block: IntArray
    """Transformer t carries blocks `first_block[t]` up to, but not including, the next entry."""
    elements: Records
    """`Element` by draw of the uncertain laws and element."""
    soiling: Records
    """`Dust` by draw."""
    units: Records
    """`UnitState` by element and block. Transformers take the first places of their row."""
    modes: FloatArray
    """By element and mode: the least and most hours, and the least and most impact."""
    mode_counts: IntArray
    work: Work
    weather: FloatArray
    """By year, row and day of the year. Each year of a run is drawn from these."""
    first_day_of_year: int
    ageing: FloatArray
    """By element and day: the factor that age puts on health."""
    degradation: FloatArray
    """By day: the panels' output against that of the weather years."""
    discount: FloatArray

    @property
    def days(self) -> int:
        return len(self.discount)

    def unit_count(self, element: int) -> int:
        if element == SOILING:
            return 1
        return len(self.first_block) - 1 if element == TRANSFORMER else len(self.block_kw)


def records(items: Sequence[Any]) -> Records:
    """Dataclasses of one kind as an array whose fields compiled code can read by name."""
    layout = np.dtype([(field.name, field.type) for field in fields(items[0])], align=True)
    values = attrgetter(*(field.name for field in fields(items[0])))
    return np.array([values(item) for item in items], dtype=layout).view(np.recarray)


def table(rows: Sequence[Sequence[Any]]) -> Records:
    flat = records([item for row in rows for item in row])
    return flat.reshape(len(rows), -1).view(np.recarray)


def with_rule(policy: Policy, element: int, rule: Rule) -> Policy:
    return (*policy[:element], rule, *policy[element + 1 :])


def within(policy: Policy, limits: Policy) -> Policy:
    """The policy, with no interval longer than the limits allow."""
    return tuple(
        replace(
            rule,
            restore_every_days=min(rule.restore_every_days, limit.restore_every_days),
            inspect_every_days=min(rule.inspect_every_days, limit.inspect_every_days),
        )
        for rule, limit in zip(policy, limits, strict=True)
    )


def even_groups(blocks: int, transformers: int) -> IntArray:
    """`first_block` for transformers that share the blocks as evenly as they can."""
    return np.arange(transformers + 1) * blocks // transformers


def ageing_curve(age_days: FloatArray, final_days: float, final_health: float) -> FloatArray:
    """Equation 6 with its shape factor of 0.01 a day, held level after the final day."""
    return 1 - (1 - final_health) * np.exp(0.01 * np.minimum(age_days - final_days, 0))


def wear_of(health: float) -> float:
    return -math.log(health) if health > 0 else math.inf


def copies(plant: PvPlant, count: int) -> PvPlant:
    """Several such plants side by side, under the same weather."""
    blocks, transformers = len(plant.block_kw), plant.unit_count(TRANSFORMER)
    units = np.tile(plant.units, count)
    units[TRANSFORMER, : count * transformers] = np.tile(
        plant.units[TRANSFORMER, :transformers], count
    )
    starts = (plant.first_block[:-1] + blocks * np.arange(count)[:, None]).ravel()
    soiling = plant.soiling.copy()
    soiling["cleaning_cost"] *= count
    return plant._replace(
        block_kw=np.tile(plant.block_kw, count),
        first_block=np.append(starts, blocks * count),
        units=units.view(np.recarray),
        soiling=soiling,
    )
