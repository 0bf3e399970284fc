"""A simulated island grid, whose charger holds the panels down once the battery is full."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from schemas.site import SiteConfig
from tasks.findings import stage as findings
from tasks.power import stage
from tasks.power.inputs.throttling import looks_throttled, throttled_hours
from tasks.power.technology import Equipment
from tests.support import codes
from tests.tasks.power import sites

DAYS = 60
WEATHER = sites.sun_weather(DAYS)
FREE = sites.pv_scada(WEATHER)
FREE_KW, LIGHT = FREE["power_kw"].to_numpy(), WEATHER["irradiance_w_m2"].to_numpy()
LOAD = np.random.default_rng(3).uniform(6, 12, 24 * DAYS)


def island(possible_kw, kwh=150.0):
    charge, made, level = 0.0, [], []
    for possible, load in zip(possible_kw, 1.08 * LOAD, strict=True):
        made.append(min(possible, load + 0.7 * (kwh - charge)))
        charge = max(charge + made[-1] - load, 0)
        level.append(100 * charge / kwh)
    return np.array(made), np.array(level)


def plant(**pv):
    return Equipment.of(SiteConfig(timezone="UTC", pv=pv, **sites.PV), "pv")


def hours(kw, light=LIGHT, **more):
    time = WEATHER["time"].dt.epoch("s").to_numpy()
    return {"time": time, "power": kw / 100, "resource": light, **more}


@pytest.mark.parametrize("witness", ["load", "charge", "setting"])
def test_the_hours_that_are_left_ran_freely(witness):
    made, level = island(FREE_KW)
    seen = {"load": {"supplied": made / LOAD}, "charge": {"battery_charge_pct": level}}
    stated = plant(throttled=witness == "setting" or None)
    left = ~throttled_hours(hours(made, **seen.get(witness, {})), stated)
    assert made[left].sum() == pytest.approx(FREE_KW[left].sum(), 0.01)
    assert (LIGHT[left] > 100).sum() >= DAYS and looks_throttled(hours(made), plant())


@pytest.mark.parametrize("load_kw", [10, 25, 40, 60])
def test_free_panels_are_not_taken_for_throttled(load_kw):
    from_afar = LIGHT * np.random.default_rng(1).lognormal(0, 0.3, len(LIGHT))
    for kw in (FREE_KW, np.minimum(FREE_KW, 42), 0.5 * FREE_KW):
        for load in (load_kw, LOAD * load_kw / 9):
            assert not throttled_hours(hours(kw, from_afar, supplied=kw / load), plant()).any()
    assert not looks_throttled(hours(FREE_KW, from_afar), plant())


@pytest.mark.parametrize("dead_days", [0, 6])
def test_the_yield_is_that_of_free_panels_and_only_a_stop_is_blamed(tmp_path, dead_days):
    made = island(FREE_KW)[0] * (np.arange(24 * DAYS) < 24 * (DAYS - dead_days))
    scada, demand = FREE.with_columns(power_kw=made), sites.hours(DAYS, load_kw=LOAD)
    context = sites.site(tmp_path, sites.day(DAYS), sites.PV, scada=scada, demand=demand)
    result = stage.run(context)
    yields = sites.yields(context, result).filter("champion", pl.col("hour") < 24 * DAYS)
    assert 100 * yields["kw_per_kw"].sum() == pytest.approx(FREE_KW.sum(), 0.03)
    assert "panels_throttled" in codes(result.warnings)
    found = findings.run(replace(context, results=[*context.results, result])).findings
    assert [each.kind for each in found if each.remedy] == ["stopped"] * bool(dead_days)
