"""What happens between visits, for every month in which a part may last have been renewed."""

import math

import numpy as np

from tasks.arrays import FloatArray, IntArray
from tasks.maintenance.policies.monthly.ledger import MONTH_DAYS, PartLedger
from tasks.maintenance.policies.monthly.selection import along
from tasks.plant.failures import structure_hazard

Visits = tuple[int, ...]
"""Months, in order."""


def accumulated(aged: FloatArray, fresh: FloatArray, weight: FloatArray) -> FloatArray:
    """Weighted failures up to the start of each month, by part, origin and month."""
    horizon = weight.shape[1]
    age = np.arange(horizon) - np.arange(horizon)[:, None]
    by_origin = np.concatenate(
        [aged[:, None, :horizon], fresh[:, age.clip(0)] * (age >= 0)], axis=1
    )
    return np.pad(np.cumsum(by_origin * weight[:, None], axis=2), ((0, 0), (0, 0), (1, 0)))


def by_interval(table: FloatArray, visits: Visits) -> FloatArray:
    origins = np.array([-1, *visits]) + 1
    return np.diff(table[:, origins[:, None], [0, *visits, -1]], axis=2)


class Reliability:
    """Each unit's −ln R between visits: major failures only, components in series."""

    def __init__(self, ledger: PartLedger) -> None:
        self.ledger = ledger
        days = MONTH_DAYS * np.arange(ledger.horizon + 1)
        ages = np.maximum(ledger.ages_days, 0)
        laws = [part.law for part in ledger.parts]
        aged = np.diff([law.expected_failures(a, days) for law, a in zip(laws, ages, strict=True)])
        fresh = np.diff([laws[row].cumulative_hazard(days) for row in ledger.renewable], axis=-1)
        weight = (
            ledger.season[:, : ledger.horizon] * ledger.column(lambda m: m.mode == "major")[:, None]
        )
        rows = ledger.renewable
        self._renewed = accumulated(aged[rows], fresh.reshape(-1, ledger.horizon), weight[rows])
        self._kept = np.pad(np.cumsum(aged * weight, axis=1), ((0, 0), (1, 0)))[:, None]
        self._structures = np.array([self._structure(row) for row in range(len(laws))])

    def _structure(self, row: int) -> tuple[int, int, int]:
        """Units in a string, strings, and strings needed. A string is what one failure stops."""
        model = self.ledger.parts[row].model
        units = model.units_per_asset
        strings = min(max(round(1 / max(model.output_share_per_unit, 1e-9)), 1), units)
        needed = math.ceil(strings * self.ledger.settings.strings_needed_share - 1e-9)
        return max(round(units / strings), 1), strings, max(needed, 1)

    def _assembled(self, hazard: FloatArray, structures: IntArray) -> FloatArray:
        for structure in sorted(set(map(tuple, structures.tolist())) - {(1, 1, 1)}):
            same = (structures == structure).all(axis=1)
            hazard[same] = structure_hazard(hazard[same], *structure)
        return np.minimum(hazard, 1e3)

    def tables(self, visits: Visits) -> tuple[FloatArray, FloatArray]:
        """Of the renewable parts by origin and interval, and of every part if never renewed."""
        renewed = by_interval(self._renewed, visits)
        kept = np.diff(self._kept[:, 0, [0, *visits, -1]], axis=1)
        return (
            self._assembled(renewed, self._structures[self.ledger.renewable]),
            self._assembled(kept, self._structures),
        )

    def by_part(self, visits: Visits, origins: IntArray) -> FloatArray:
        renewed, hazard = self.tables(visits)
        hazard[self.ledger.renewable] = along(renewed, origins)
        return hazard

    def by_unit(self, by_part: FloatArray, rows: IntArray | slice = slice(None)) -> FloatArray:
        total = np.zeros((len(self.ledger.units), by_part.shape[1]))
        np.add.at(total, self.ledger.unit_of[rows], by_part)
        return total
