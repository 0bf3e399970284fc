"""What energy, labour and a visit cost at the site."""

from dataclasses import dataclass
from typing import Protocol, Self

from schemas.site import SiteConfig

_KW_PER_VISIT_HOUR = 250
_MOST_VISIT_HOURS = 8.0


class Priced(Protocol):
    @property
    def parts_cost(self) -> float: ...

    @property
    def crew_hours(self) -> float: ...


@dataclass(frozen=True)
class Prices:
    per_kwh: float
    per_crew_hour: float
    visit: float

    @classmethod
    def of(cls, config: SiteConfig, installed_kw: float) -> Self:
        """Unless it is set, a visit is one crew hour for a small site, and eight from 2 MW."""
        economics = config.economics
        visit = economics.visit_cost
        if visit is None:
            hours = min(_MOST_VISIT_HOURS, max(1.0, installed_kw / _KW_PER_VISIT_HOUR))
            visit = economics.crew_cost_per_hour * hours
        return cls(economics.energy_price_per_mwh / 1000, economics.crew_cost_per_hour, visit)

    def own_cost(self, job: Priced) -> float:
        """Parts and labour: what does not depend on the day."""
        return job.parts_cost + job.crew_hours * self.per_crew_hour
