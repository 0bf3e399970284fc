"""A wind farm and a policy, as the simulators read them.

A part is one unit of a component, on one turbine, in one failure mode. Its whole state is its
virtual birthday: work that restores a share q of its age moves that day forward. Day 0 is the
first day of the plan.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from schemas.plan.hazard import Job
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.plant.life import discount_factors
from tasks.plant.weibull import Weibull

CORRECTIVE, IMPERFECT, PERFECT = range(3)
"""Kinds of job."""

OPPORTUNITY, SWITCH, DISPATCH = range(3)
"""A mode's thresholds, in the order in which a part reaches them."""

NEVER = 1 << 30
"""A day beyond every horizon."""

MONTH_SPAN = 32
"""Days that cover any month. Hazard tables run this far beyond the oldest age."""


@dataclass(frozen=True)
class Mode:
    """One way in which a component fails, and the work that it takes."""

    law: Weibull
    corrective: Job
    preventive: Job
    failure_restoration: float = 1.0
    imperfect_restoration: float = 0.75
    output_share: float = 1.0


@dataclass(frozen=True)
class Slot:
    """Where a part sits, and its state on day 0."""

    turbine: int
    mode: int
    age_days: int = 0
    multipliers: tuple[float, ...] = (1.0,)
    """What context does to its hazard, month by month from January of the first year, repeating."""
    renews: int = -1
    """The index of a part that is new whenever this one is: the same unit in its minor mode."""


class Terms(NamedTuple):
    """Crews and prices."""

    crews: int = 1
    crew_hours_per_day: float = 8.0
    jobs_per_turbine_day: int = 1
    crew_cost_per_hour: float = 0.0
    crew_cost_per_day: float = 0.0
    visit_cost: float = 0.0
    energy_price_per_mwh: float = 0.0
    penalty_per_mwh: float = 0.0
    discount_rate_per_year: float = 0.0


class Farm(NamedTuple):
    terms: Terms
    days: int
    rated_mw: FloatArray
    # By part. Parts of one mode that share their context share a profile.
    # Narrow types keep a large farm in the processor's cache.
    turbine: NDArray[np.int32]
    mode: NDArray[np.int16]
    profile: NDArray[np.int32]
    renews: NDArray[np.int32]
    born: IntArray
    # By mode and kind of job.
    restoration: FloatArray
    parts_cost: FloatArray
    crew_hours: FloatArray
    downtime_days: FloatArray
    # By mode.
    output_share: FloatArray
    # Cumulative hazard by mode and age in days: what the planner believes, and what happens.
    believed: FloatArray
    actual: FloatArray
    # By profile, and the multiplier also by month of the context's cycle.
    profile_mode: IntArray
    steady: BoolArray
    multiplier: FloatArray
    # The same multiplier exactly, in a quarter of the memory: a count times the profile's unit.
    multiplier_count: NDArray[np.uint16]
    multiplier_unit: NDArray[np.float32]
    # By month, from that of the oldest birthday.
    month_in_cycle: NDArray[np.uint32]
    month_end: IntArray
    # By day, from `past_days` before the first.
    past_days: int
    month_of: IntArray
    # By day. The yield is what one MW has made before that day.
    yield_mwh: FloatArray
    discount: FloatArray
    standing_cost: float


class WindPolicy(NamedTuple):
    """When each mode gets which preventive job.

    Past its opportunity threshold a part is worked on if a crew is on site anyway: with the first
    of its two jobs or, past the switch, with the second. Past the dispatch threshold it sends for
    a crew itself.
    """

    thresholds: FloatArray
    """By mode, rising: cumulative hazard, which is -ln(reliability). Infinity is never."""
    jobs: IntArray
    last_day: IntArray
    """By mode: no preventive job starts later."""
    by_age: bool = False
    """Thresholds are ages in days, blind to context."""
    campaign_days: int = 1
    """Thresholds are looked at only this often."""


def run_to_failure(modes: int) -> WindPolicy:
    return WindPolicy(
        np.full((modes, 3), np.inf), np.full((modes, 2), PERFECT), np.full(modes, NEVER)
    )


def hazard_table(laws: Sequence[Weibull], ages: int) -> FloatArray:
    """Capped far beyond one failure a day, so that no law overflows."""
    log_age = np.log(np.arange(1, ages))
    table = np.zeros((len(laws), ages))
    for row, law in zip(table, laws, strict=True):
        row[1:] = np.exp(np.minimum(law.shape * (log_age - np.log(law.scale_days)), 600))
    return table


def with_actual_laws(farm: Farm, laws: Sequence[Weibull]) -> Farm:
    """The same farm and beliefs, in a world where these laws hold."""
    return farm._replace(actual=hazard_table(laws, farm.believed.shape[1]))


def build_farm(
    modes: Sequence[Mode],
    parts: Sequence[Slot],
    rated_kw: Sequence[float],
    daily_kwh_per_kw: FloatArray,
    terms: Terms,
    start: date,
) -> Farm:
    """The horizon is the length of `daily_kwh_per_kw`."""
    days, past_days = len(daily_kwh_per_kw), max(part.age_days for part in parts)
    dates = np.datetime64(start) + np.arange(-past_days, days)
    months = (dates.astype("datetime64[M]") - np.datetime64(f"{start.year:04}-01")).astype(np.int64)
    month_numbers, month_of, lengths = np.unique(months, return_inverse=True, return_counts=True)
    contexts = dict.fromkeys((part.mode, part.multipliers) for part in parts)
    profiles = {context: index for index, context in enumerate(contexts)}
    cycle_months = math.lcm(*{len(values) for _, values in profiles})
    multiplier = np.array([values * (cycle_months // len(values)) for _, values in profiles], float)
    unit = 2 ** np.ceil(np.log2(np.clip(multiplier.max(axis=1), 1e-9, 1e9) / 65535))
    count = np.clip(np.rint(multiplier / unit[:, None]), 1, 65535)
    table = hazard_table([mode.law for mode in modes], past_days + days + MONTH_SPAN + 1)
    discount = discount_factors(days, terms.discount_rate_per_year)
    jobs = [(mode.corrective, mode.preventive, mode.preventive) for mode in modes]
    restoration = np.array([(m.failure_restoration, m.imperfect_restoration, 1.0) for m in modes])
    parts_cost = np.array([[job.parts_cost for job in row] for row in jobs])
    # A corrective job is priced as it is done, so only the overhaul needs the paper's c·q².
    parts_cost[:, IMPERFECT] *= restoration[:, IMPERFECT] ** 2
    return Farm(
        # One set of types, so that the simulators compile once.
        terms=Terms._make(
            kind(value) for kind, value in zip(Terms.__annotations__.values(), terms, strict=True)
        ),
        days=days,
        rated_mw=np.array(rated_kw) / 1000,
        turbine=np.array([part.turbine for part in parts], np.int32),
        mode=np.array([part.mode for part in parts], np.int16),
        profile=np.array([profiles[part.mode, part.multipliers] for part in parts], np.int32),
        born=np.array([-part.age_days for part in parts]),
        renews=np.array([part.renews for part in parts], np.int32),
        restoration=restoration,
        parts_cost=parts_cost,
        crew_hours=np.array([[job.crew_hours for job in row] for row in jobs]),
        downtime_days=np.array([[job.downtime_hours for job in row] for row in jobs]) / 24,
        output_share=np.array([mode.output_share for mode in modes], dtype=np.float64),
        believed=table,
        actual=table,
        profile_mode=np.array([mode for mode, _ in profiles]),
        steady=np.ptp(multiplier, axis=1) == 0,
        multiplier=count * unit[:, None],
        multiplier_count=count.astype(np.uint16),
        multiplier_unit=unit.astype(np.float32),
        month_in_cycle=(month_numbers % cycle_months).astype(np.uint32),
        month_end=np.cumsum(lengths) - past_days,
        past_days=past_days,
        month_of=month_of,
        yield_mwh=np.concatenate([[0.0], np.cumsum(daily_kwh_per_kw)]),
        discount=discount,
        standing_cost=float(terms.crews * terms.crew_cost_per_day * discount.sum()),
    )


def maintained_modes(policy: WindPolicy) -> list[int]:
    return np.flatnonzero(np.isfinite(policy.thresholds[:, OPPORTUNITY])).tolist()
