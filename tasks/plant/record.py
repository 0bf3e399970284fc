"""Whether what a model expects is far from the site's own record, allowing for chance."""

from collections.abc import Sequence

from scipy import special

from schemas.plan.hazard import HazardModel
from tasks.arrays import FloatArray

_FAR_RATIO = 2.0
"""A large fleet proves any small misfit, which changes no decision."""
_UNLIKELY = 0.001
"""For each side. A site has some dozens of laws, and is tested every night."""
_ONE_MISHAP = 1.5
_FAR_SHARE = 0.02
"""Of the potential output."""


def count_is_far(logged: float, expected: float, dispersion: float = 1.0) -> bool:
    """Poisson's exact test. A `dispersion` of 3 lets three failures count as one."""
    logged, expected = logged / dispersion, expected / dispersion
    if expected > _FAR_RATIO * logged:
        return bool(special.gammaincc(logged + 1, expected) < _UNLIKELY)
    many = logged > max(_FAR_RATIO * expected, _ONE_MISHAP)
    return bool(many and special.gammainc(logged, expected) < _UNLIKELY)


def downtime_is_far(measured: float, stops: FloatArray, share_per_stop: FloatArray) -> bool:
    """Whether a share of lost output is far from that of these expected stops, by mode.

    Their sum is taken as a Poisson number of exponential stops with the same mean and variance.
    """
    mean = float(stops @ share_per_stop)
    less, more = sorted((mean, measured))
    if not mean or more < max(_FAR_RATIO * less, less + _FAR_SHARE):
        return False
    typical = float(stops @ share_per_stop**2) / mean
    longer = special.chndtr(2 * mean / typical, 2, 2 * measured / typical)
    return bool(min(longer, 1 - longer) < _UNLIKELY)


def logged_per_year_if_far(models: Sequence[HazardModel], modelled_per_year: float) -> float | None:
    """The failures a year that the site logged in these modes, if the model is far from them."""
    records = [model.record for model in models if model.record]
    if not records:
        return None
    unwatched = (model.failures_per_year for model in models if not model.record)
    modelled_per_year = max(0.0, modelled_per_year - sum(one.value for one in unwatched if one))
    per_year = sum(record.per_year for record in records)
    # The sum of the rates is as well known as one count over this many years.
    variance = sum(record.per_year * record.dispersion / record.site_years for record in records)
    years = per_year / variance if variance else min(record.site_years for record in records)
    return per_year if count_is_far(per_year * years, modelled_per_year * years) else None
