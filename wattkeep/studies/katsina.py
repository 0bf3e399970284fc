"""The stand-alone wind plant of Katsina (Sa'ad 2023, 2.6.2 and 4.6.2; Sa'ad, Nyongue and Hajej)."""

import calendar
from collections.abc import Callable

import numpy as np
from scipy import special

from schemas.study import Study, StudyRow
from tasks.arrays import FloatArray
from tasks.plant.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR, monthly_means
from tasks.plant.weibull import Weibull
from tasks.power.models.curves import WindCurve, wind_kw_per_kw
from wattkeep.demo.weather import persistent_noise
from wattkeep.studies import cases, nigeria

_CURVE = WindCurve(3, 14, 26)
_TABLE_RATING_KW = 3500
# Table 4.13.
_GENERATED_KW = (
    *(377.33, 116.23, 210.56, 439.65, 177.62, 280.94),
    *(210.56, 177.62, 60.83, 74.12, 35.37, 245.00),
)
# Tables 2.15 and 2.16: N* and cost by corrective cost.
_PERIODIC = {
    300_000: (2, 198_901),
    500_000: (3, 250_295),
    700_000: (3, 290_413),
    900_000: (3, 330_531),
}
# Table 4.17, by service rate, and Table 4.22, by R*.
_PRODUCTION_NGN = {60: 2.9102e8, 70: 3.1940e8, 80: 3.2660e8, 90: 3.3580e8}
_INTEGRATED = {80: (2, 32_940_603), 90: (2, 32_891_868), 95: (2, 32_916_325)}


def _hourly_wind_m_s() -> FloatArray:
    """A simulated year: Rayleigh speeds with lulls of about a day, at the published means."""
    normal = persistent_noise(np.random.default_rng(0), HOURS_PER_YEAR, memory_hours=24)
    speed = np.sqrt(-special.log_ndtr(normal))
    return speed * (np.array(cases.KATSINA_WIND_M_S) / monthly_means(speed))[MONTH_OF_HOUR]


def run(threads: int, progress: Callable[[str], None]) -> Study:
    shares = wind_kw_per_kw(cases.KATSINA_WIND_M_S, _CURVE)
    rows = [
        StudyRow(
            quantity=f"Generated power, {month}",
            published=published,
            computed=round(_TABLE_RATING_KW * share, 2),
            unit="kW",
            note="The table needs a rating of 3.5 MW, though its text says 1 MW."
            * (month == "January"),
        )
        for month, published, share in zip(
            calendar.month_name[1:], _GENERATED_KW, shares, strict=True
        )
    ]
    why = "Equation 2.68. The P_max of the publication is not stated; the rated power stands in."
    rows += nigeria.periodic_rows(Weibull(1.5, 5), shares, 50_000, _PERIODIC, why)

    progress("Sizing hour by hour")
    yields = wind_kw_per_kw(_hourly_wind_m_s(), _CURVE)
    turbine = {
        "unit_kw": 1000,
        "capital_per_kw": 2500,
        "upkeep_per_kw_year": 0,
        "production_cost_per_kwh": 15,
    }
    problem = nigeria.sizing_problem(cases.KATSINA_LOAD_KW, "wind", yields, turbine, 17, threads)
    stand_in = (
        "Only monthly means are published: simulated hourly wind with those means stands in, and "
        "its gusts yield more than the mean speed does."
    )
    sizing, sized = nigeria.sizing_rows(problem, "wind", "3 to 5", _PRODUCTION_NGN, stand_in)

    progress("Choosing renewals")
    why = (
        "Solved exactly for one turbine, with the hazard multiplied and not the reliability; two "
        "visits cannot keep this R*. The published totals are a tenth of its production cost."
    )
    system, jobs = nigeria.turbine(), nigeria.TURBINE_JOBS
    rows += sizing + nigeria.integrated_rows(problem, sized, system, jobs, _INTEGRATED, why)
    return Study(title="Stand-alone wind plant at Katsina (Sa'ad 2023)", rows=rows)
