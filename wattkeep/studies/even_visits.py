"""Selective maintenance as Sa'ad states it (3.3.4, 3.4.3, 4.4.2), for the studies.

A new system gets N evenly spaced visits. The last one ends the horizon and renews everything.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.maintenance.policies.monthly.selection import select
from tasks.plant.weibull import Weibull

_TIE = 1 + 1e-7


@dataclass(frozen=True)
class Assembly:
    """What is renewed as one: causes of failure in series."""

    name: str
    causes: Sequence[Weibull]
    multiplier: float = 1.0

    def cumulative_hazard(self, age: FloatArray | float) -> FloatArray:
        return self.multiplier * np.sum([law.cumulative_hazard(age) for law in self.causes], axis=0)


@dataclass(frozen=True)
class EvenPlan:
    renewed: BoolArray
    """By assembly and visit."""
    total: float
    """Downtime or cost, in the unit of the prices."""

    @property
    def visits(self) -> int:
        return self.renewed.shape[1]


def even_tables(
    system: Sequence[Assembly], horizon: float, visits: int, renewal: FloatArray, failure: float
) -> tuple[FloatArray, FloatArray]:
    """Cost and hazard as `select` takes them, without the last visit."""
    edges = np.linspace(0, horizon, visits + 1)
    ages = np.maximum(edges - edges[:-1, None], 0)
    hazard = np.diff([assembly.cumulative_hazard(ages) for assembly in system], axis=2)
    cost, turns = failure * hazard, np.arange(1, visits)
    cost[:, turns, turns] += renewal[:, None]
    return cost, hazard


def best_even_plan(
    system: Sequence[Assembly],
    horizon: float,
    most_visits: int,
    renewal: FloatArray,
    failure: float,
    floor: float,
) -> EvenPlan | None:
    """None if no number of visits keeps the floor. A tie goes to the fewest visits."""
    best, cutoff, closing = None, math.inf, float(renewal.sum())
    # More visits give more choice, so they tend to set the best cutoff for the rest.
    for visits in range(most_visits, 0, -1):
        cost, hazard = even_tables(system, horizon, visits, renewal, failure)
        room = np.full(visits, -math.log(floor) if floor else 1e9)
        found = select(cost, hazard, room, cutoff * _TIE)
        if found and found.cost < cutoff * _TIE:
            renewed = np.roll(found.origins == np.arange(visits), -1, axis=1)
            cutoff = found.cost
            best = EvenPlan(renewed, cutoff + closing)
    return best


def published_failures(law: Weibull, load_shares: FloatArray, renewals: int) -> float:
    """Equation 2.68, with time in periods. It restarts the Weibull clock in every period.

    Its result therefore depends on the period's length.
    """
    shares = np.reshape(load_shares, (renewals, -1))
    periods_left = np.arange(shares.shape[1])[::-1]
    return float((shares * law.cumulative_hazard(1) * (1 + law.shape * periods_left)).sum())
