"""Whether what a model expects is far from the site's own record, allowing for chance."""

from collections.abc import Iterable

from scipy import special

from schemas.plan.hazard import HazardModel

_FAR_RATIO = 2.0
"""A large fleet proves any small misfit, which changes no decision."""
_UNLIKELY = 0.001
"""For each side. A site has some dozens of laws, and is tested every night."""


def count_is_far(logged: float, expected: float, dispersion: float = 1.0) -> bool:
    """Poisson's exact test. A `dispersion` of 3 lets three failures count as one."""
    logged, expected = logged / dispersion, expected / dispersion
    if expected > _FAR_RATIO * logged:
        return bool(special.gammaincc(logged + 1, expected) < _UNLIKELY)
    return bool(logged > _FAR_RATIO * expected and special.gammainc(logged, expected) < _UNLIKELY)


def logged_per_year_if_far(models: Iterable[HazardModel], modelled_per_year: float) -> float | None:
    """The failures a year that the site logged in these modes, if the model is far from them."""
    records = [model.record for model in models if model.record]
    if not records:
        return None
    per_year = sum(record.per_year for record in records)
    # The sum of the rates is as well known as one count over this many years.
    variance = sum(record.per_year * record.dispersion / record.site_years for record in records)
    years = per_year / variance if variance else min(record.site_years for record in records)
    return per_year if count_is_far(per_year * years, modelled_per_year * years) else None
