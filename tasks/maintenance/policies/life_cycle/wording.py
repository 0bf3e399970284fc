"""What a simulated policy saves, in a sentence."""

from schemas.base import Estimate
from schemas.wording import significant


def saving_claims(savings: dict[str, Estimate], currency: str, years: float) -> str:
    """A sentence to append, on the savings against each named rival that is another policy."""
    claims = [_claim(amount, rival, currency) for rival, amount in savings.items() if amount.value]
    if not claims:
        return ""
    return f" As a model estimate over {years:.1f} years, this {' and '.join(claims)}."


def _claim(saving: Estimate, rival: str, currency: str) -> str:
    value, low, high = map(significant, (saving.value, saving.low, saving.high))
    if low > 0:
        interval = f"90% interval {low:,.0f} to {high:,.0f}"
        return f"saves {value:,.0f} {currency} against {rival} ({interval})"
    if high < 0:
        interval = f"90% interval {-high:,.0f} to {-low:,.0f}"
        return f"costs {-value:,.0f} {currency} more than {rival} ({interval})"
    interval = f"90% interval of the saving {low:,.0f} to {high:,.0f} {currency}"
    return f"is not clearly cheaper than {rival} ({interval})"
