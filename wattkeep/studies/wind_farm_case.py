"""The wind farm of Izquierdo, Crespo Márquez, Uribetxebarria and Erguido.

"On the importance of assessing the operational context impact on maintenance management for life
cycle cost of wind energy projects", section 4.1 and Table 2. What the paper does not give is
marked as assumed.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
from numpy.typing import ArrayLike

from schemas.base import DAYS_PER_YEAR
from schemas.plan.hazard import Job
from tasks.arrays import FloatArray
from tasks.maintenance.policies.opportunistic.model import Farm, Mode, Slot, Terms, build_farm
from tasks.plant.weibull import Weibull
from tasks.power.models.curves import WindCurve, wind_kw_per_kw
from tasks.power.tables import group_means

TURBINES = 62
RATED_KW = 1670.0
LIFE_YEARS = 20
CREW_COST_PER_DAY = 800.0
ENERGY_PRICE_PER_MWH = 105.0
PENALTY_PER_MWH = 35.0
DISCOUNT_RATE_PER_YEAR = 0.05
IMPERFECT_RESTORATION = 0.75
PREVENTIVE_PARTS_SHARE = 0.7

# Assumed.
CREWS = 2
CREW_HOURS_PER_DAY = 8.0
DISPATCH_COST = 1500.0
CURVE = WindCurve(cut_in_m_s=3.0, rated_m_s=12.0, cut_out_m_s=25.0)
MEAN_WIND_M_S = 7.0
SEASONAL_SWING = 0.16
EXPOSURE_RANGE = (0.8, 1.2)
"""The wind at the most sheltered and the most exposed turbine, against the farm's."""
WEATHER_YEARS = 4
"""After which a world's weather repeats."""


@dataclass(frozen=True)
class CaseMode:
    """A failure mode. Shape and scale are Table 2's, read as days; the rest is assumed."""

    component: str
    mode: str
    shape: float
    scale_days: float
    parts_cost: float
    """After a failure, in EUR."""
    corrective_crew_hours: float
    corrective_downtime_hours: float
    preventive_hours: float
    """Both the crew's time and the turbine's stop."""
    wind_effect: float
    """Change of the log hazard per unit of wind stress."""

    def multiplier(self, wind_speed_m_s: ArrayLike) -> FloatArray:
        """An assumed stand-in for the unpublished networks: 1 at a daily mean wind of 7 m/s."""
        stress = np.tanh((np.asarray(wind_speed_m_s, dtype=np.float64) - 7.0) / 3.0)
        return np.exp(self.wind_effect * stress)

    def simulated(self) -> Mode:
        """A failed part is replaced, so the corrective job's q is 1."""
        return Mode(
            law=Weibull(self.shape, self.scale_days),
            corrective=Job(
                parts_cost=self.parts_cost,
                crew_hours=self.corrective_crew_hours,
                downtime_hours=self.corrective_downtime_hours,
            ),
            preventive=Job(
                parts_cost=PREVENTIVE_PARTS_SHARE * self.parts_cost,
                crew_hours=self.preventive_hours,
                downtime_hours=self.preventive_hours,
            ),
            imperfect_restoration=IMPERFECT_RESTORATION,
        )


MODES = (
    CaseMode("blades", "major", 6.27, 3259.3, 90_000, 40, 240, 24, 1.6),
    CaseMode("blades", "minor", 3.28, 3410.4, 4_000, 9, 36, 6, 1.2),
    CaseMode("gearbox", "major", 7.53, 3122.8, 180_000, 48, 336, 32, 2.0),
    CaseMode("gearbox", "minor", 5.42, 1148.4, 5_000, 8, 36, 5, 1.6),
    CaseMode("pitch", "major", 8.41, 604.4, 8_000, 16, 72, 8, 1.8),
    CaseMode("pitch", "minor", 4.99, 408.9, 800, 5, 24, 3, 1.4),
    CaseMode("yaw", "major", 8.11, 1707.6, 12_000, 20, 96, 12, 1.4),
    CaseMode("yaw", "minor", 5.30, 1750.8, 900, 5, 24, 3, 1.0),
)


def farm(weather_seed: list[int], years: float = LIFE_YEARS, turbines: int = TURBINES) -> Farm:
    """The new farm under simulated wind: seasons, good and bad months, and daily scatter."""
    start, random = date(2001, 1, 1), np.random.default_rng(weather_seed)
    days = np.arange(round(WEATHER_YEARS * DAYS_PER_YEAR))
    months = (np.datetime64(start) + days).astype("datetime64[M]").astype(np.int64)
    months -= months[0]
    season = 1 + SEASONAL_SWING * np.cos(2 * np.pi * (days - 15) / DAYS_PER_YEAR)
    spell = random.normal(1, 0.1, months[-1] + 1)[months]
    wind_m_s = MEAN_WIND_M_S * season * spell * random.gamma(6, 1 / 6, len(days))
    parts = []
    for turbine, exposure in enumerate(np.linspace(*EXPOSURE_RANGE, turbines)):
        for index, mode in enumerate(MODES):
            monthly = group_means(months, mode.multiplier(exposure * wind_m_s))
            parts.append(Slot(turbine, index, multipliers=tuple(monthly.tolist())))
    terms = Terms(
        crews=max(1, round(CREWS * turbines / TURBINES)),
        crew_hours_per_day=CREW_HOURS_PER_DAY,
        jobs_per_turbine_day=1,
        crew_cost_per_day=CREW_COST_PER_DAY,
        visit_cost=DISPATCH_COST,
        energy_price_per_mwh=ENERGY_PRICE_PER_MWH,
        penalty_per_mwh=PENALTY_PER_MWH,
        discount_rate_per_year=DISCOUNT_RATE_PER_YEAR,
    )
    daily_kwh_per_kw = np.resize(24 * wind_kw_per_kw(wind_m_s, CURVE), round(years * DAYS_PER_YEAR))
    modes = [mode.simulated() for mode in MODES]
    return build_farm(modes, parts, [RATED_KW] * turbines, daily_kwh_per_kw, terms, start)
