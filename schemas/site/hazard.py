"""How failure laws are fitted."""

from typing import Literal

from pydantic import Field

from schemas.base import Settings


class HazardSettings(Settings):
    """How failure laws are fitted."""

    pool_with: list[str] = []
    """Ids of other sites with the same equipment, whose failures inform this site's laws."""
    failures_renew: bool = False
    """A failed part is always replaced, even where the log has no `replacement` row."""
    fitted_from_failures: int = Field(20, ge=3)
    """From this many failures on, a law comes from the records alone."""
    long_stop_hours: float = Field(4.0, gt=0)
    """A controller's stop of this length is a `minor` failure; a shorter one is a `trip`."""
    replacement_within_days: float = Field(60.0, ge=0, le=365)
    """A replacement this soon after a logged failure is that failure's repair."""
    most_complex_model: Literal["weibull", "cox", "neural"] = "neural"
    """The last of the three models to try. `weibull` ignores the operating context."""
    catalogue_price_factor: float | None = Field(None, gt=0, le=1e6)
    """Multiplies the catalogue's prices, which are in euros. Unset: `economics.exchange_rate`."""
