"""Tune each element until the simulator fails as often as the plant does (section 3.4.5)."""

import numpy as np

from tasks.arrays import FloatArray
from tasks.maintenance.policies.health_state.simulation.ledger import FAILURES
from tasks.maintenance.policies.health_state.simulation.model import ELEMENTS, Policy, PvPlant
from tasks.maintenance.policies.health_state.simulation.simulator import simulate
from tasks.maintenance.policies.life_cycle.streams import KeyArray

_ROUNDS = 12
_TOLERANCE = 0.01
_LARGEST_STEP = 2.0
_LARGEST_FACTOR = 1e4


def adjusted(plant: PvPlant, factors: FloatArray) -> PvPlant:
    """Under the published curve an element wears faster by its factor; otherwise it fails more."""
    elements, units = plant.elements.copy(), plant.units.copy()
    published = elements["published_curve"][0]
    faster = np.where(published, factors, 1.0)
    fresh = -np.log(plant.work.mean_restoration)
    elements["wear_rate"] *= faster
    elements["odds_scale"] *= np.where(published, 1.0, factors)
    units["wear"] += (faster[:, None] - 1) * np.maximum(units["wear"] - fresh, 0)
    return plant._replace(elements=elements, units=units)


def calibrate(
    plant: PvPlant, policy: Policy, failures: FloatArray, keys: KeyArray, threads: int = 1
) -> tuple[FloatArray, FloatArray]:
    """Factors for `adjusted` that give `failures` over the horizon, and the failures they give.

    The elements fail independently, so one simulation serves a secant step for each of them. One
    that is to have no failures is left alone.
    """
    goal = np.log(np.maximum(failures, 1e-300))
    point, slope = np.zeros(len(ELEMENTS)), np.ones(len(ELEMENTS))
    best_point, best_miss = point.copy(), np.where(failures > 0, np.inf, 0.0)
    last: tuple[FloatArray, FloatArray] | None = None
    for _ in range(_ROUNDS):
        unsettled = np.abs(best_miss) > _TOLERANCE
        if not unsettled.any():
            break
        trial = adjusted(plant, np.exp(point))
        ledger = simulate(trial, [policy], keys, threads, np.flatnonzero(unsettled).tolist())
        counts = ledger.accounts[0, :, : len(ELEMENTS), FAILURES].mean(axis=0)
        miss = np.where(unsettled, np.log(np.maximum(counts, 0.5 / len(keys))) - goal, best_miss)
        closer = np.abs(miss) < np.abs(best_miss)
        best_point[closer], best_miss[closer] = point[closer], miss[closer]
        if last is not None:
            moved = point != last[0]
            slope[moved] = np.clip((miss - last[1])[moved] / (point - last[0])[moved], 0.1, 4)
        last = point, miss
        step = np.clip(-miss / slope, -_LARGEST_STEP, _LARGEST_STEP) * unsettled
        point = np.clip(point + step, -np.log(_LARGEST_FACTOR), np.log(_LARGEST_FACTOR))
    return np.exp(best_point), failures * np.exp(best_miss)
