"""The stand-alone PV plant of Sokoto (Sa'ad 2023, 2.6.1, 3.5.1 and 4.6.1)."""

from collections.abc import Callable

import numpy as np

from schemas.study import Study, StudyRow
from tasks.arrays import FloatArray
from tasks.plant.calendar import HOURS_PER_YEAR, MONTH_OF_HOUR
from tasks.plant.wear import NOMINAL_GRADE, PV_CAUSES, weather_multiplier
from tasks.plant.weibull import Weibull
from tasks.power.models.curves import pv_kw_per_kw
from wattkeep.studies import cases, nigeria
from wattkeep.studies.even_visits import Assembly

# Table 2.4, the analytical plan.
_GENERATED = (1.174, 2.277, 3.263, 3.274, 3.089, 9.869, 8.961, 8.213, 1.031, 6.232, 7.723, 1.184)
# Tables 2.7 and 2.8: N* and cost by corrective cost.
_PERIODIC = {
    12_000: (2, 9_912.70),
    50_000: (3, 19_312.10),
    100_000: (3, 29_624.20),
    150_000: (6, 35_887.40),
}
# Table 4.4, by service rate, and Table 4.9, by R*.
_PRODUCTION_NGN = {60: 6.4880e6, 70: 6.4931e6, 80: 6.4985e6, 90: 6.5032e6}
_INTEGRATED = {80: (2, 4_590_820), 90: (2, 4_598_409), 95: (3, 4_620_642)}
# Tables 3.3 and 4.5.
_JOBS = nigeria.JobPrices((0.3, 0.2, 0.2, 0.3), 15.0, (25e3, 10e3, 10e3, 70e3), 120e3)
# 3.5.1.1 and Table 3.16: grades of temperature, irradiance and humidity; N* and availability.
_WEATHER = {
    "nominal weather": ((NOMINAL_GRADE,) * 3, (2, 99.77)),
    "Sokoto's weather": ((3, 3, 4), (2, 99.72)),
    "weather E1": ((5, 5, 3), (2, 99.83)),
    "weather E2": ((4, 3, 3), (2, 99.70)),
    "weather E3": ((2, 3, 5), (4, 99.67)),
}
_CONSTANT = "The published failure rates are constant, so a renewal buys nothing."


def _plant(grades: tuple[float, ...]) -> list[Assembly]:
    return [
        Assembly(
            name,
            [Weibull(1.0, 1 / per_hour) for per_hour, _ in causes.values()],
            float(weather_multiplier(name, np.array(grades))),
        )
        for name, causes in PV_CAUSES.items()
    ]


def _hourly_kw_per_kw() -> FloatArray:
    """Cloudless half-sine days at each month's mean, through the published 92% inverter."""
    day = np.maximum(np.sin((np.arange(HOURS_PER_YEAR) - 5.5) * np.pi / 12), 0)
    irradiance = np.array(cases.SOKOTO_IRRADIANCE_W_M2)[MONTH_OF_HOUR] * day / day.mean()
    temperature = np.array(cases.SOKOTO_TEMPERATURE_C)[MONTH_OF_HOUR]
    return pv_kw_per_kw(irradiance, temperature, losses_fraction=0.08)


def run(threads: int, progress: Callable[[str], None]) -> Study:
    why = "Equation 2.68 on the power of Table 2.4. P_max is not stated; its best month stands in."
    shares = np.array(_GENERATED) / max(_GENERATED)
    rows: list[StudyRow] = nigeria.periodic_rows(Weibull(2, 10), shares, 3000, _PERIODIC, why)

    why = f"{_CONSTANT} R* is 90%, and the weather multiplies the hazard, by 1 at grade 3."
    for name, (grades, published) in _WEATHER.items():
        plan = nigeria.most_available(_plant(grades), _JOBS, 0.9)
        ours = nigeria.visits_and_availability(plan)
        rows += nigeria.pair(f"selective, {name}", "Availability", "%", published, ours, why)

    progress("Sizing hour by hour")
    panel = {
        "unit_kw": 0.215,
        "capital_per_kw": 30_000 / 0.215,
        "upkeep_per_kw_year": 0,
        "production_cost_per_kwh": 12,
        "life_years": 30,
        "fade_per_year": 0,
    }
    problem = nigeria.sizing_problem(
        cases.SOKOTO_LOAD_KW, "pv", _hourly_kw_per_kw(), panel, 15, threads
    )
    stand_in = (
        "Weather and demand were only plotted. Stand-ins: simulated clear days at the published "
        "mean of 258.51 W/m², assumed temperatures around 28.3 °C, and Table 4.2's generated less "
        "stored power as a flat load."
    )
    sizing, sized = nigeria.sizing_rows(problem, "pv", "634 to 897", _PRODUCTION_NGN, stand_in)
    why = f"{_CONSTANT} Production costs more because our battery must carry the nights."
    system = _plant(_WEATHER["nominal weather"][0])
    rows += sizing + nigeria.integrated_rows(problem, sized, system, _JOBS, _INTEGRATED, why)
    return Study(title="Stand-alone PV plant at Sokoto (Sa'ad 2023)", rows=rows)
