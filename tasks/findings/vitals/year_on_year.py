"""The rate of change of a daily series, by the year-on-year method (Jordan et al. 2018).

Each day is compared with the same day a year before, so seasons cancel, and the median ignores
snow, soiling and stops.
"""

import numpy as np

from schemas.base import Estimate
from tasks.arrays import FloatArray
from tasks.findings.vitals.robust import median
from tasks.plant.calendar import YEAR_DAYS

_LEAST_SPAN_DAYS = 2 * YEAR_DAYS - 7
"""Two years, of which the first or last days may have been too dull to count."""
_LEAST_PAIRS = 90
_TOLERANCE_DAYS = 8
_BLOCK_DAYS = 30
_DRAWS = 400


def relative(values: FloatArray) -> FloatArray:
    """As a share of the first year's median."""
    first = int(np.isfinite(values).argmax())
    return values / median(values[first : first + YEAR_DAYS])


def yearly_changes_pct(values: FloatArray) -> FloatArray | None:
    """For each day, from a year before or up to eight days more. None for too short a record."""
    known, shares = np.flatnonzero(np.isfinite(values)), relative(values)
    if not len(known) or known[-1] - known[0] < _LEAST_SPAN_DAYS:
        return None
    before = known[np.maximum(np.searchsorted(known, known - YEAR_DAYS, "right") - 1, 0)]
    paired = (known - before >= YEAR_DAYS) & (known - before <= YEAR_DAYS + _TOLERANCE_DAYS)
    now, before = known[paired], before[paired]
    changes = np.full(len(values), np.nan)
    changes[now] = 100 * (shares[now] - shares[before]) * YEAR_DAYS / (now - before)
    return changes if len(now) >= _LEAST_PAIRS else None


def rate_pct_per_year(changes_pct: FloatArray, seed: int) -> Estimate:
    """The interval is from drawing whole months, since one day's error is like the next's."""
    padding = -len(changes_pct) % _BLOCK_DAYS
    blocks = np.pad(changes_pct, (padding, 0), constant_values=np.nan).reshape(-1, _BLOCK_DAYS)
    blocks = blocks[np.isfinite(blocks).any(1)]
    drawn = np.random.default_rng(seed).integers(len(blocks), size=(_DRAWS, len(blocks)))
    low, high = np.quantile(median(blocks[drawn].reshape(_DRAWS, -1)), [0.05, 0.95])
    value = float(median(changes_pct))
    return Estimate(
        value=round(value, 2), low=round(min(low, value), 2), high=round(max(high, value), 2)
    )
