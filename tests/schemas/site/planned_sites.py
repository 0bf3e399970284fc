"""Tiny simulated sites, on each of which one stage or one policy runs under given settings."""

from dataclasses import replace
from datetime import date, datetime, timedelta
from functools import cache, partial
from importlib import import_module

import numpy as np
import polars as pl

from schemas.plan import Plan, Provenance
from schemas.plan.data import Asset
from schemas.plan.findings import FindingsResult
from schemas.plan.life_cycle import LifeCycleResult
from schemas.plan.policy import Policy
from schemas.plan.power import YIELDS_ARTIFACT, Forecast, PowerResult
from schemas.site import SiteConfig
from tasks.findings.detectors import degradation, overheating, wind_sensors
from tasks.maintenance.policies.interface import Situation
from tasks.maintenance.sources import with_sources
from tasks.plant.catalogue import COMPONENTS
from tasks.publish.assembly import assemble
from tasks.stages import STAGES
from tests.schemas.site.keys import merged, with_lists
from tests.support import codes, stage_context
from tests.tasks.findings.energy import world
from tests.tasks.findings.vitals import plants
from tests.tasks.hazard import fleets
from tests.tasks.planning import farm
from tests.tasks.power import sites as power
from tests.tasks.sizing import sites as sizing

STAGE = {stage.name: stage for stage in STAGES}
WIND = {"kind": "wind", "rated_kw": 2000, "timezone": "UTC"}
PV = WIND | {"kind": "pv", "rated_kw": 100, "latitude": 47, "longitude": 8}


def config_of(*layers):
    return SiteConfig.model_validate(with_lists(merged(WIND, *layers)))


def blind(context, stage):
    """Without the tables that the stage's cache ignores, so that reading one of them fails."""
    config = context.config.model_copy()
    for table in STAGE[stage].unread_settings:
        del vars(config)[table]
    return replace(context, config=config)


def after(context, *stages):
    for stage in stages:
        result = STAGE[stage].compute(blind(context, stage))
        context = replace(context, results=[*context.results, result])
    return context


def plan_of(context):
    """What the next night carries on from."""
    artifacts = {name: key for result in context.results for name, key in result.artifacts.items()}
    policies = [p for result in context.results for p in getattr(result, "policies", [])]
    return Plan.model_construct(
        as_of=context.as_of,
        findings=[],
        policy=Policy(governing="life_cycle", summary="", life_cycle=policies),
        provenance=Provenance.model_construct(artifacts=artifacts),
    )


def edited(build, base, *stages, see=lambda context: context.results[-1], days_on=0):
    """Settings are edited after a first night, so that nothing kept from it may hide the edit."""

    @cache
    def first_night(folder):
        context = build(folder, config_of(base))
        return context, plan_of(after(context, *stages))

    def run(folder, settings):
        context, previous = first_night(folder)
        context = power.later(context, context.as_of + timedelta(days_on), None)
        edit = replace(context, config=config_of(base, settings), previous=previous)
        return see(after(edit, *stages))

    return run


def _site(folder, config, as_of, count=2, **fields):
    technology = "pv" if config.kind == "pv" else "wind"
    assets = [
        Asset(id=f"A{n}", technology=technology, rated_kw=config.rated_kw, commissioned=built)
        for n, built in enumerate([date(2021, 6, 1), date(2022, 9, 1)][:count], 1)
    ]
    return replace(stage_context(folder, as_of, assets=assets, **fields), config=config)


# Power and findings.


def _weather_site(folder, config, days=20):
    observed = power.wind_weather(days).with_columns(
        ghi_w_m2=0.6 * power.sun_weather(days)["irradiance_w_m2"],
        air_temperature_c=20.0,
        wind_height_m=10.0,
        series=pl.lit("observed"),
    )
    later = observed.tail(240).with_columns(pl.col("time") + timedelta(10))
    ahead = later.head(120).with_columns(series=pl.lit("forecast"))
    weather = pl.concat([observed, ahead, later.tail(120)])
    return _site(folder, config, power.day(days), frames={"weather": weather})


def _scada_site(scada, days):
    def build(folder, config):
        settings = config.model_dump(exclude_unset=True)
        return power.site(folder, power.day(days), settings, scada=scada())

    return build


def _drifting():
    scada = power.wind_scada(power.wind_weather(72), wake=0.1)
    return world.scaled(scada, world.hit(None, 60), 0.8)


def _faulty_farm():
    scada = world.wind_farm(3, 50, calm=True, mean_c=25)
    return world.scaled(world.scaled(scada, world.hit("T0", 46), 0), world.hit("T1", 35), 0.8)


def _stopped_array():
    scada = world.solar_plant([(25, 120)], 150, calm=True, mean_c=22).filter(world.hit(None, 120))
    return world.scaled(scada, world.hit("P0", 145), 0)


def _with_power(build):
    return lambda folder, config: after(build(folder, config), "power")


def _detector(detector, scada, base=None):
    context = cache(lambda folder: plants.site(folder, scada(), base))

    def run(folder, settings):
        edit = replace(context(folder), config=config_of(base or {}, settings))
        return plants.night(blind(edit, "findings"), detector).findings

    return run


def _hot_and_misread():
    oil, speed = "gearbox_temperature_oil_c", pl.col("wind_speed_m_s")
    scada = plants.farm(140, 2)[0].drop(list(plants.PARTS)[1:])
    return plants.altered(scada, "T1", 120, wind_speed_m_s=0.8 * speed, **{oil: pl.col(oil) + 12})


# Hazard, sizing and the policies.

_OTHERS = {name: {"enabled": False} for known in COMPONENTS.values() for name in known}
_WEARING = {
    "enabled": True,
    "fixed": True,
    "shape": 4,
    "scale_days": 900,
    "failure_restoration": 1,
    "corrective": {"parts_cost": 9000, "crew_hours": 8, "downtime_hours": 200},
    "preventive": {"parts_cost": 1000, "crew_hours": 4, "downtime_hours": 4},
}
_PLANT = {
    "rated_kw": 20,
    "economics": {"life_years": 6},
    "components": _OTHERS | {"inverter": _WEARING},
    "maintenance": {"horizon_months": 12, "max_visits": 2},
    "opportunistic": {"effort_factor": 0.05},
    "health_state": {"effort_factor": 0.05},
    "sizing": {"service_rate": 0, "project_years": 2}
    | {offer: {"max_units": 0} for offer in ("pv", "wind", "battery")},
}
_PV_PLANT = _PLANT | {"kind": "pv"}
_SIX_PARTS = {"components": dict.fromkeys(COMPONENTS["pv"], _WEARING | {"shape": 1})}


def _plant(folder, config, years=1, daily=False):
    load = pl.concat(sizing.demand(datetime(2023 - year, 1, 1)) for year in range(years))
    load = power.coarsened(load.sort("time"), "1d", 86_400) if daily else load
    outage = {"asset": "A1", "level": "stop", "cause": "grid", "start_time": datetime(2023, 5, 1)}
    alarms = pl.DataFrame([outage | {"end_time": datetime(2023, 5, 3)}])
    context = _site(folder, config, sizing.AS_OF, frames={"demand": load, "alarms": alarms})
    summer = 1 - 0.4 * (pl.col("hour") * 2 * np.pi / 8760).cos()
    yields = sizing.yields(["pv", "wind"], years).filter("champion")
    yields = yields.with_columns(
        pl.col("kw_per_kw", "irradiance_w_m2")
        * summer.pow(pl.col("technology").eq("pv").cast(int)),
        precipitation_mm=10.0 * (pl.col("hour") % (24 * 90) == 0),
    )
    artifacts = {YIELDS_ARTIFACT: context.store.put_frame(yields)}
    modelled = PowerResult(power_models=[], forecast=Forecast(), artifacts=artifacts)
    return replace(context, results=[*context.results, modelled, FindingsResult()])


def _sized_plant(folder, config):
    """Sized once, since a policy must read its settings for itself."""
    context = _plant(folder, config)
    return replace(
        context, results=[*context.results, after(context, "hazard", "sizing").results[-1]]
    )


def _offer(policy, context):
    offer = import_module(f"tasks.maintenance.policies.{policy}").offer(Situation(context))
    return offer.shown[policy], offer.due


def _monthly(policy, base):
    return edited(_sized_plant, base, "hazard", see=partial(_offer, policy))


def _with_work(context):
    found = context.result(LifeCycleResult)
    return found.policies, with_sources(context, found).due


def _maintenance(context):
    context = replace(context, results=[*context.results, LifeCycleResult()])
    return after(context, "maintenance").results[-1]


def _logged(folder, config):
    events = [fleets.event(n, 300 + 90 * n, hours=30) for n in range(4)]
    events += [fleets.event(0, 330, "replacement"), fleets.event(1, 700, "repair")]
    events += [fleets.event(n, 800, hours=6, source="status") for n in (2, 3)]
    return replace(fleets.logged_context(folder, fleets.turbines(4), events, 1500), config=config)


def _windy_fleet(folder, config):
    context = fleets.fleet_context(folder, 20, 4, fleets.linear_effect, scale_days=300)
    return replace(context, config=config)


_GEARBOX = {"components": _OTHERS | {"gearbox": {"enabled": True}}}
_MINI_GRID = merged(
    _PLANT,
    {"kind": "hybrid"},
    {
        "sizing": {
            "pv": {"min_units": 40, "max_units": 40},
            "wind": {"min_units": 1, "max_units": 1},
        }
    },
    {"sizing": {"battery": {"min_units": 4, "max_units": 4}}},
)
_GENERATOR = {"sizing": {"generator": {"min_units": 8, "max_units": 8, "installed_kw": 4}}}
_CHARGING = {"sizing": {"generator": {"dispatch": "cycle_charging"}}}
_GRID = {"sizing": {"grid": {"backup_reserve_fraction": 0}}}


def _sizing(*layers, **record):
    return edited(partial(_plant, **record), merged(_MINI_GRID, *layers), "hazard", "sizing")


# Planning.


def _farm(settings):
    due = [farm.work(f"T{n}", 0, crew_hours=6) for n in (1, 2)]
    due += [farm.work("T3", 9, component="gearbox", basis="assumed"), farm.work("T3", 40)]
    return farm.Farm(
        due=due,
        planning=with_lists(settings).get("planning", {}),
        models=[farm.GEARBOX],
        risks=[farm.risk("T3")],
        findings=[farm.finding()],
        events=[("T1", "pitch", "replacement", -100)],
    )


def _first_plan(folder, settings):
    return STAGE["planning"].compute(_farm(settings).context())


def _second_plan(folder, settings):
    """One order was rejected, and a calm day has come into view."""
    planning = with_lists(settings).get("planning", {})
    site = farm.Farm([farm.work(), farm.work("T2")], planning, yields=dict.fromkeys(range(30), 7.0))
    site.decide(site.plan().work_orders[1], "reject", 0)
    site.yields[8] = 0.0
    return STAGE["planning"].compute(site.context(2))


def _published(folder, settings):
    context = after(replace(_farm({}).context(), config=config_of(settings)), "planning")
    names = ("config_hash", "code_hash", "version", "fingerprint")
    provenance = Provenance(input_hashes={}, seed=0, last_decision=0, **dict.fromkeys(names, ""))
    plan = assemble(context, "", provenance, context.results)
    return plan.model_dump(include={"name", "simulated", "currency"})


_FEW_ROWS = {"power": {"max_training_rows": 1000}}
SITES = {
    "wind_weather": edited(_weather_site, {"wind": {"hub_height_m": 50}}, "power"),
    "pv_weather": edited(_weather_site, PV, "power"),
    "weather_years": edited(partial(_weather_site, days=740), {}, "power"),
    "trained": edited(_scada_site(_drifting, 60), _FEW_ROWS, "power", days_on=12),
    "drifted": edited(
        _scada_site(_drifting, 60),
        _FEW_ROWS,
        "power",
        days_on=12,
        see=lambda context: codes(context.results[-1].warnings),
    ),
    "faulty_farm": edited(_with_power(_scada_site(_faulty_farm, 50)), _FEW_ROWS, "findings"),
    "stopped_array": edited(_with_power(_scada_site(_stopped_array, 150)), PV, "findings"),
    "hot_gearbox": _detector(overheating, _hot_and_misread),
    "misread_wind": _detector(wind_sensors, _hot_and_misread),
    "fading_array": _detector(degradation, lambda: plants.arrays(800, 1, -4)[0], plants.GOLDEN),
    "logged": edited(_logged, _GEARBOX, "hazard"),
    "windy_fleet": edited(
        _windy_fleet, _GEARBOX | {"hazard": {"most_complex_model": "cox"}}, "hazard"
    ),
    "mini_grid": _sizing(),
    "daily_loads": _sizing(years=2, daily=True),
    "generator": _sizing(_GENERATOR, _CHARGING),
    "grid": _sizing(_GRID),
    "generator_services": edited(
        _plant,
        merged(_MINI_GRID, _GENERATOR),
        "hazard",
        see=lambda context: with_sources(
            replace(context, results=[*context.results, LifeCycleResult()]), LifeCycleResult()
        ),
    ),
    **{name: _monthly(name, _PV_PLANT) for name in ("periodic", "selective", "integrated")},
    **{f"{name}_wind": _monthly(name, _PLANT) for name in ("periodic", "selective", "integrated")},
    "life_cycle_wind": edited(_plant, _PLANT, "hazard", "life_cycle", see=_with_work),
    "life_cycle_pv": edited(_plant, _PV_PLANT, "hazard", "life_cycle", see=_with_work),
    "six_parts": edited(
        _plant, merged(_PV_PLANT, _SIX_PARTS), "hazard", "life_cycle", see=_with_work
    ),
    "all_policies": edited(_sized_plant, _PV_PLANT, "hazard", see=lambda c: _maintenance(c).due),
    "first_plan": _first_plan,
    "second_plan": _second_plan,
    "published": _published,
}
