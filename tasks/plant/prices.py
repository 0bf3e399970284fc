"""What energy, labour and a visit cost at the site, and what a stop loses."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.plan.due import DueWork
from schemas.plan.hazard import Job
from schemas.site import SiteConfig
from tasks.arrays import FloatArray
from tasks.plant.calendar import WORKING_HOURS

_KW_PER_VISIT_HOUR = 250
_MOST_VISIT_HOURS = 8.0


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

    def own_cost(self, job: Job | DueWork) -> float:
        """Parts and labour: what does not depend on the day."""
        return job.parts_cost + job.crew_hours * self.per_crew_hour

    def attended(self, job: Job | DueWork) -> float:
        """With a visit of its own, unless it takes no crew."""
        return self.own_cost(job) + self.visit * (job.crew_hours > 0)


def planned_stop_kwh(day_kwh: FloatArray, working_kwh: FloatArray, hours: float) -> FloatArray:
    """Lost by a stop that starts in the morning: working hours first, then the rest of the day."""
    whole_days, rest = divmod(hours, 24.0)
    other_share = max(rest - WORKING_HOURS, 0.0) / (24.0 - WORKING_HOURS)
    other_kwh = np.maximum(day_kwh - working_kwh, 0.0) * other_share
    return whole_days * day_kwh + working_kwh * min(rest / WORKING_HOURS, 1.0) + other_kwh
