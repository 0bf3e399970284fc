"""How far each temperature stands above its normal: by its past, its twins and its peers.

Arrays are by asset, signal and day. The last day is the one that is judged.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tasks.arrays import BoolArray, FloatArray
from tasks.findings.vitals import ridge
from tasks.findings.vitals.robust import latest, median, median_of_others, spread

UNLEARNED_DAYS = 30
"""The newest days are not learned from, or a slow rise would pass for normal."""
LEARNED_DAYS = 365
LEAST_LEARNED_DAYS = 40
JUDGED_DAYS = 10
_SPREADS = 3.0
_CLEAR_DAILY_SPREADS, _ALWAYS_CLEAR_RISES = 3.0, 2.0
_LATE_DAYS = 60
_SUDDEN_DAYS, _SUDDEN_RISES = 3, 3.0
_USUAL_MISS_K = 2.0
_FLEET_DAYS, _LEAST_FLEET_DAYS, _LEAST_FLEET = 60, 14, 4
_LARGE_FLEET = 16
_FLEET_SPREADS = 4.0


@dataclass(frozen=True)
class Verdict:
    expected_c: FloatArray
    """By its own model, plus what its peers share that day. NaN where there is no model."""
    rise_k: FloatArray
    """By asset and signal, as the rest: the median excess of the last days. NaN if not judged."""
    twin_rise_k: FloatArray
    strength: FloatArray
    """The rise as a share of the least that counts."""
    clear_k: FloatArray
    """The rise that its healthy days do not reach. A fan or a bearing's grease has states that are
    several K apart, and a run of days in the warmer one gives a smaller rise than this."""


def _recent(values: FloatArray, days: int = JUDGED_DAYS) -> FloatArray:
    return median(latest(values, days, UNLEARNED_DAYS))


def _lasting_spread(values: FloatArray) -> FloatArray:
    """Of medians over as many days as are judged, since errors last for days."""
    blocks = values.shape[-1] // JUDGED_DAYS
    whole = values[..., values.shape[-1] - blocks * JUDGED_DAYS :]
    return spread(median(whole.reshape(*values.shape[:-1], blocks, JUDGED_DAYS)))


def _shared(residual_k: FloatArray) -> FloatArray:
    """What the peers' models miss too. One or two peers may be wrong, so zero votes with them."""
    if len(residual_k) >= _LARGE_FLEET:  # No one asset can move its median.
        many = np.isfinite(residual_k).sum(0) >= _LEAST_FLEET
        return np.where(many, median(np.moveaxis(residual_k, 0, -1)), 0)
    few = np.isfinite(residual_k).sum(0, keepdims=True) < _LEAST_FLEET
    votes = np.concatenate([residual_k, np.where(few, 0, np.nan)])
    return np.nan_to_num(median_of_others(votes)[:-1])


def judge(
    measured_c: FloatArray,
    drivers: FloatArray,
    hours: FloatArray,
    learned: BoolArray,
    twins: Sequence[Sequence[int]],
    least_k: FloatArray,
) -> Verdict:
    """`learned` marks the days that are taken as normal; `twins` are groups of signals."""
    learned = learned & np.isfinite(measured_c)
    weights = learned * np.nan_to_num(hours)[:, None] / 24
    own_c = ridge.predict(ridge.fit(measured_c, drivers, weights, _USUAL_MISS_K), drivers)
    own_c[learned.sum(-1) < LEAST_LEARNED_DAYS] = np.nan
    residual_k = measured_c - own_c
    shared_k = _shared(residual_k)
    excess_k, over_twins_k = residual_k - shared_k, np.full_like(residual_k, np.nan)
    for group in twins:
        own_k = excess_k[:, group]
        others = np.isfinite(own_k).sum(1, keepdims=True) - 1
        others_k = np.nansum(own_k, 1, keepdims=True) - own_k
        over_twins_k[:, group] = own_k - others_k / np.where(others > 0, others, np.nan)

    def strength(values: FloatArray) -> FloatArray:
        """Healthy parts wander over the seasons, so a rise over the whole year must be larger."""
        usual_k = _lasting_spread(np.where(learned, values, np.nan))
        # A trimmed mean, since a median jumps between the states of a part that has two.
        now_k = np.sort(latest(values, JUDGED_DAYS, UNLEARNED_DAYS))[..., 1:-1].mean(-1)
        over_late_k = now_k - median(values[..., -UNLEARNED_DAYS - _LATE_DAYS : -UNLEARNED_DAYS])
        return np.fmax(
            over_late_k / np.maximum(least_k, _SPREADS * usual_k),
            now_k / np.maximum(least_k, 2 * _SPREADS * usual_k),
        )

    rise_k = _recent(excess_k)
    by_twins = np.minimum(strength(over_twins_k), rise_k / least_k)
    # Peers that cool down do not make it hot, and nor does the end of a cool spell.
    by_past = np.minimum(_recent(residual_k), rise_k) / (least_k / 2)
    overall = np.minimum(np.fmax(strength(excess_k), by_twins), by_past)
    # A large rise does not wait for the median to follow.
    sudden_k = latest(np.minimum(excess_k, residual_k), _SUDDEN_DAYS, JUDGED_DAYS).min(-1)
    daily_k = spread(np.where(learned, excess_k, np.nan))
    sudden = sudden_k / (_SUDDEN_RISES * np.maximum(least_k, 2 * daily_k))
    rise_k = np.where(sudden >= 1, np.fmax(rise_k, sudden_k), rise_k)
    overall = np.where(sudden >= 1, np.fmax(overall, sudden), overall)
    over_twins_k = np.where(sudden >= 1, _recent(over_twins_k, _SUDDEN_DAYS), _recent(over_twins_k))
    clear_k = np.clip(_CLEAR_DAILY_SPREADS * daily_k, least_k, _ALWAYS_CLEAR_RISES * least_k)
    return Verdict(own_c + shared_k, rise_k, over_twins_k, overall, clear_k)


def over_fleet(
    measured_c: FloatArray,
    drivers: FloatArray,
    hours: FloatArray,
    twins: Sequence[Sequence[int]],
    least_k: float,
) -> tuple[FloatArray, FloatArray]:
    """How much hotter than like assets each runs in the same conditions, and that as a strength.

    It needs no healthy past, so it finds a part that was always hot.
    """
    measured_c, drivers = measured_c[..., -_FLEET_DAYS:], drivers[:, -_FLEET_DAYS:]
    hours = np.nan_to_num(hours[:, -_FLEET_DAYS:])
    coefficients = ridge.fit(measured_c, drivers, hours[:, None] / 24, _USUAL_MISS_K)
    typical = np.tensordot(hours, drivers, 2) / max(hours.sum(), 1)
    level_c = coefficients @ ridge.with_intercept(typical)
    # A part that has just been mended is no longer hot, whatever its two months say.
    level_c += np.minimum(_recent(measured_c - ridge.predict(coefficients, drivers)), 0)
    level_c[np.isfinite(measured_c).sum(-1) < _LEAST_FLEET_DAYS] = np.nan
    level_c[:, np.isfinite(level_c).sum(0) < _LEAST_FLEET] = np.nan
    gap_k = level_c - median_of_others(level_c)
    # A few assets may agree on one sensor by chance; its twins show how far they can differ.
    apart_k = spread(level_c.T)
    for group in map(list, twins):
        apart_k[group] = np.fmax.reduce(apart_k[group])
    return gap_k, gap_k / np.maximum(least_k, _FLEET_SPREADS * apart_k)
