"""Periodic renewal: the number N* of evenly spaced renewals that costs least (Sa'ad, 2.5)."""

from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.maintenance.policies.monthly.ledger import MONTH_DAYS, Costs, PartLedger

_LEAST_CURVE = 6


@dataclass(frozen=True)
class PeriodicPlan:
    """By part."""

    curves: FloatArray
    """Present cost of N = 0, 1, … renewals; infinite where N was not tried."""
    best: IntArray
    first_days: FloatArray
    """From the start of month 0 to the first renewal."""
    interval_days: FloatArray
    renewals: BoolArray


def plan_periodic(ledger: PartLedger, costs: Costs) -> PeriodicPlan:
    """Failures are Σ u·ΔΛ over the months, and every renewal pays for its own visit."""
    rows, months = ledger.renewable, ledger.timeline.months
    weight = costs.failure * ledger.season
    curves = [(ledger.aged * weight).sum(axis=1)]
    at_once = [np.zeros(len(ledger.parts), dtype=bool)]

    def cost(rows: IntArray, count: int, now: bool) -> FloatArray:
        counts = np.full(len(rows), count)
        marked = _marked(*_spacing(ledger, rows, counts, np.full(len(rows), now)), counts, months)
        spent = ledger.renewed(rows, marked) * weight[rows]
        return (spent + marked * (costs.renewal[rows] + costs.visit)).sum(axis=1)

    # The curve goes on to twice N*, to show that it has turned.
    renews = ledger.column(lambda model: model.failure_restoration) > 0
    while len(rows) and len(curves) <= months:
        even, now = np.full((2, len(ledger.parts)), np.inf)
        even[rows] = cost(rows, len(curves), now=False)
        # An old part may well fail, and so be renewed, before its even turn comes.
        if len(old := rows[renews[rows]]):
            now[old] = cost(old, len(curves), now=True)
        curves.append(np.minimum(even, now))
        at_once.append(now < even)
        best = np.argmin(curves, axis=0)
        rows = rows[len(curves) <= np.maximum(2 * best[rows], _LEAST_CURVE)]
    best, rows = np.argmin(curves, axis=0), np.arange(len(ledger.parts))
    first, interval = _spacing(ledger, rows, best, np.array(at_once)[best, rows])
    marked = _marked(first, interval, best, months)
    return PeriodicPlan(np.transpose(curves), best, first, interval, marked)


def _spacing(
    ledger: PartLedger, rows: IntArray, count: IntArray, now: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Renewals split the present age plus the remaining life evenly, a sum that never changes.

    A unit that is already older than that interval is renewed now, as are those marked `now`.
    """
    ages, days = ledger.ages_days[rows], ledger.timeline.days
    first = np.where(now, 0.0, np.maximum((ages + days) / (count + 1) - ages, 0))
    return first, (days - first) / np.maximum(count, 1)


def nearest_month(days: FloatArray, months: int) -> IntArray:
    return np.minimum(np.rint(days / MONTH_DAYS), months - 1).astype(np.int64)


def _marked(first: FloatArray, interval: FloatArray, count: IntArray, months: int) -> BoolArray:
    row, turn = np.nonzero(np.arange(count.max()) < count[:, None])
    marked = np.zeros((len(count), months), dtype=bool)
    marked[row, nearest_month(first[row] + turn * interval[row], months)] = True
    return marked
