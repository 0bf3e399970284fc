"""The simulated sites, built from the published cases. What those leave out is assumed here."""

from typing import Any

from tasks.plant.catalogue import COMPONENTS
from wattkeep.demo.faults import TrueFault
from wattkeep.demo.simulator import SimulatedSite, TrueMode
from wattkeep.demo.weather import TrueClimate
from wattkeep.studies import cases, wind_farm_case
from wattkeep.studies import diego_de_almagro_case as plant_case

# The simulated weather of the coming days stands in for a forecast.
_FORECAST = {"weather": {"hindcast": True}}


def _farm_components() -> dict[str, Any]:
    """The owner knows what jobs cost and how long they take, but not the failure laws."""
    components: dict[str, Any] = {
        name: {"enabled": False} for name in ("generator", "main_bearing")
    }
    for mode in wind_farm_case.MODES:
        components.setdefault(mode.component, {"modes": {}})["modes"][mode.mode] = {
            "corrective": {
                "parts_cost": mode.parts_cost,
                "crew_hours": mode.corrective_crew_hours,
                "downtime_hours": mode.corrective_downtime_hours,
            },
            "preventive": {
                "parts_cost": round(mode.parts_cost * wind_farm_case.PREVENTIVE_PARTS_SHARE),
                "crew_hours": mode.preventive_hours,
                "downtime_hours": mode.preventive_hours,
            },
        }
    return components


WIND_FARM = SimulatedSite(
    technology="wind",
    assets=wind_farm_case.TURBINES,
    settings={
        "name": "62-turbine wind farm",
        "rated_kw": wind_farm_case.RATED_KW,
        "timezone": "Europe/Madrid",
        "economics": {
            "energy_price_per_mwh": wind_farm_case.ENERGY_PRICE_PER_MWH,
            "life_years": wind_farm_case.LIFE_YEARS,
        },
        "components": _farm_components(),
        "planning": {"spares": {"gearbox": {"in_stock": 2, "lead_time_days": 90}}},
        **_FORECAST,
    },
    climate=TrueClimate(
        42.7,
        -2.5,
        wind_m_s=(8.2, 8.0, 7.6, 7.0, 6.4, 6.0, 5.9, 5.9, 6.3, 7.0, 7.7, 8.1),
        temperature_c=(5, 6, 9, 11, 14, 18, 20, 20, 17, 13, 8, 5),
    ),
    modes=[
        TrueMode(
            m.component, m.shape, m.scale_days, m.corrective_downtime_hours, m.mode, m.wind_effect
        )
        for m in wind_farm_case.MODES
    ],
    age_days=7 * 365,
    faults=[
        TrueFault("WT08", "overheating", 45, 10),
        TrueFault("WT17", "weak", 30, 0.12),
        TrueFault("WT31", "stopped", 5),
        TrueFault("WT44", "standing_alarm", 12),
        TrueFault("WT52", "sensor", 40, 0.12),
    ],
    seed=1,
)

_PV_JOBS = {
    "units_per_asset": 1,
    "corrective": {"parts_cost": round(plant_case.CORRECTIVE_PER_KW * plant_case.BLOCK_KW)},
    "preventive": {
        "parts_cost": round(plant_case.PREVENTIVE_PER_KW * plant_case.BLOCK_KW),
        "crew_hours": 2,
        "downtime_hours": 2,
    },
}

PV_PLANT = SimulatedSite(
    technology="pv",
    assets=plant_case.BLOCKS,
    settings={
        "name": "32 MW PV plant",
        "rated_kw": round(plant_case.BLOCK_KW),
        "timezone": "America/Santiago",
        "currency": "USD",
        "economics": {"energy_price_per_mwh": 1000 * plant_case.PRICE_PER_KWH, "exchange_rate": 1},
        "components": dict.fromkeys(COMPONENTS["pv"], _PV_JOBS),
        **_FORECAST,
    },
    climate=TrueClimate(
        plant_case.LATITUDE,
        plant_case.LONGITUDE,
        wind_m_s=(3.5,) * 12,
        temperature_c=(22, 22, 20, 18, 16, 14, 14, 15, 16, 18, 20, 21),
        irradiance_w_m2=(340, 330, 305, 275, 240, 220, 230, 260, 295, 325, 340, 345),
        rain_days_per_year=1,
    ),
    # Scales that give about the thesis's failures a year; the shapes are assumed.
    modes=[
        TrueMode("panels", 1.5, 350, 8),
        TrueMode("structure", 1.3, 2100, 8),
        TrueMode("dc_wiring", 1.3, 1400, 8),
        TrueMode("inverter", 2.0, 255, 24),
        TrueMode("ac_wiring", 1.3, 1150, 8),
        TrueMode("transformer", 2.0, 1450, 48),
    ],
    age_days=6 * 365 + 30,
    soiling_per_day=plant_case.SOILING_PER_DAY,
    cleaning_every_days=121,
    faults=[
        TrueFault("PV07", "stopped", 9),
        TrueFault("PV23", "trips", 21),
        TrueFault("PV40", "weak", 60, 0.08),
    ],
    seed=2,
)

_VILLAGE = {"timezone": "Africa/Lagos", "currency": "USD", **_FORECAST}
_VILLAGE_ECONOMICS = {"energy_price_per_mwh": 350, "crew_cost_per_hour": 15, "exchange_rate": 1}

KATSINA = SimulatedSite(
    technology="wind",
    assets=3,
    settings={
        "name": "Katsina wind and diesel",
        "rated_kw": 250,
        "wind": {"cut_in_m_s": 3, "rated_m_s": 14},
        # As in the paper, a failure costs six times a renewal.
        "components": {
            "pitch": {"corrective": {"parts_cost": 3000}, "preventive": {"parts_cost": 500}}
        },
        "economics": _VILLAGE_ECONOMICS,
        "sizing": {
            "service_rate": 0.99,
            "service_measure": "energy",
            "generator": {"installed_kw": 100, "unit_kw": 20, "fuel_price_per_l": 1.1},
        },
        **_VILLAGE,
    },
    climate=TrueClimate(
        cases.KATSINA_LATITUDE,
        cases.KATSINA_LONGITUDE,
        cases.KATSINA_WIND_M_S,
        cases.SOKOTO_TEMPERATURE_C,
    ),
    # The paper's law for the whole turbine, shape 1.5 and scale five months, on one part.
    modes=[TrueMode("pitch", 1.5, 152, 24)],
    age_days=4 * 365,
    load_kw=cases.KATSINA_LOAD_KW,
    faults=[TrueFault("WT02", "standing_alarm", 8)],
    seed=3,
)

SOKOTO = SimulatedSite(
    technology="pv",
    assets=4,
    settings={
        "name": "Sokoto stand-alone PV",
        "rated_kw": 50,
        "economics": _VILLAGE_ECONOMICS,
        "sizing": {"battery": {"installed_kwh": 300}},
        **_VILLAGE,
    },
    climate=TrueClimate(
        cases.SOKOTO_LATITUDE,
        cases.SOKOTO_LONGITUDE,
        wind_m_s=(3.0,) * 12,
        temperature_c=cases.SOKOTO_TEMPERATURE_C,
        irradiance_w_m2=cases.SOKOTO_IRRADIANCE_W_M2,
        rain_days_per_year=12,
    ),
    # A constant rate, as the paper has for every PV part.
    modes=[TrueMode("inverter", 1.0, 1200, 72)],
    age_days=4 * 365,
    load_kw=cases.SOKOTO_LOAD_KW,
    soiling_per_day=0.002,
    faults=[TrueFault("PV03", "weak", 40, 0.25)],
    seed=4,
)

SIMULATED_SITES = {
    "wind-farm": WIND_FARM,
    "pv-plant": PV_PLANT,
    "katsina": KATSINA,
    "sokoto": SOKOTO,
}
