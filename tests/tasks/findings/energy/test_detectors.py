"""Faults of known start and size, put into healthy simulated plants."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest

from schemas.decisions import Decision
from schemas.plan.findings import CURVES_ARTIFACT, DAILY_ARTIFACT
from schemas.plan.orders import WorkOrder
from tasks.findings.fixes import won_back
from tests.support import codes
from tests.tasks.findings.energy import world
from tests.tasks.findings.energy.world import POWER, PV, WIND, hit, night, scaled
from tests.tasks.power.sites import day, site
from tests.tasks.power.test_sites import CASES

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FARM = world.wind_farm(5, 100, calm=True, mean_c=25)
PLANT = world.solar_plant(5, 180, calm=True, mean_c=22).filter(hit(None, 100))
HOUR, ASSET, KW = pl.col("time").dt.hour(), pl.col("asset"), pl.col("power_kw")


def run(folder, config, scada, on_day, **frames):
    return night(site(folder, day(on_day), config, scada=scada, **frames), on_day)


def causes(plan):
    return sorted((found.kind, found.asset or "", bool(found.remedy)) for found in plan.findings)


def kwh(scada, rows):
    return scada.filter(rows)["power_kw"].sum()


def total(plan, name):
    return sum(getattr(month, f"{name}_kwh") for month in plan.losses)


def alarm(asset, level, cause, first_day, end_day):
    start, end = (datetime.combine(day(n), datetime.min.time()) for n in (first_day, end_day))
    row = {"asset": asset, "level": level, "cause": cause, "code": "1", "message": "Words"}
    return pl.DataFrame([row | {"component": "other", "start_time": start, "end_time": end}])


@pytest.mark.parametrize(
    ("config", "healthy", "asset", "shape"),
    [
        (WIND, FARM, "T1", lambda s: s),
        (WIND, FARM, "T1", lambda s: s.select(POWER)),
        (WIND, FARM, "T1", lambda s: s.filter(asset="T1")),
        (WIND, FARM, "T1", world.daily),
        (PV, PLANT, "P1", lambda s: s.filter(ASSET <= "P1").select(POWER)),
        (PV, PLANT, "P1", lambda s: s.filter(asset="P1").select(POWER)),
        (PV, PLANT, "P1", lambda s: world.daily(s.filter(asset="P1"))),
    ],
)
def test_a_stop_is_dated_and_priced_whatever_the_signals(tmp_path, config, healthy, asset, shape):
    end = 100 if config is WIND else 180
    plan = run(tmp_path, config, shape(scaled(healthy, hit(asset, end - 6), 0)), end)
    assert causes(plan) == [("stopped", asset, True)]
    (found,) = plan.findings
    assert abs((found.since - day(end - 6)).days) <= 1
    assert found.lost_kwh == pytest.approx(kwh(healthy, hit(asset, end - 6)), rel=0.25)
    assert total(plan, "own_stops") == pytest.approx(found.lost_kwh, rel=0.1)


def test_a_finding_keeps_its_id_and_start_closes_and_its_fix_is_measured(tmp_path):
    context = site(tmp_path, day(100), WIND, scada=scaled(FARM, hit("T2", 40, 70), 0.88))
    first = night(context, 55)
    assert causes(first) == [("weak", "T2", True)]
    (found,), (released,) = first.findings, first.condition.underperforming
    assert abs((found.since - day(40)).days) <= 2
    assert found.lost_kwh == pytest.approx(0.12 * kwh(FARM, hit("T2", 40, 55)), rel=0.2)
    assert (released.asset, released.since, released.lost_kwh) == (
        "T2",
        found.since,
        found.lost_kwh,
    )
    second = night(context, 70, first)
    assert [(each.id, each.since) for each in second.findings] == [(found.id, found.since)]
    order = WorkOrder.model_construct(id="1", asset="T2", finding_id=found.id, finding_kind="weak")
    done = Decision.model_construct(sequence=1, verdict="complete", order=order, day=day(70))
    last = night(context, 100, second, decisions=[done])
    assert not last.findings
    won = last.fixes[0].won_back_kwh
    assert 0 < won.low < 0.12 * kwh(FARM, hit("T2", 71)) < won.high
    assert total(last, "weakness") == pytest.approx(0.12 * kwh(FARM, hit("T2", 40, 70)), rel=0.3)


def test_the_interval_of_a_fix_that_did_nothing_holds_zero():
    generator = np.random.default_rng(0)
    held = 0
    for _ in range(200):
        due = generator.uniform(1, 10, 60)
        _, won = won_back(due * generator.normal(1, 0.05, 60), due, slice(30), slice(30, 60))
        held += won.low < 0 < won.high
    assert held >= 180


def test_an_outage_of_the_site_is_one_finding_and_a_silent_logger_is_no_stop(tmp_path):
    plan = run(tmp_path, WIND, scaled(FARM, hit(None, 96), 0), 100)
    assert causes(plan) == [("stopped", "", True)]
    assert total(plan, "grid") == pytest.approx(kwh(FARM, hit(None, 96)), rel=0.1)
    zeros = scaled(scaled(FARM, hit("T3", 90), 0), hit("T3", 90), 0, "wind_speed_m_s")
    plan = run(tmp_path, WIND, zeros.filter(~hit("T1", 92) & ~hit("T0", 20)), 100)
    assert [each for each in causes(plan) if each[0] != "sensor"] == [
        ("silent", name, False) for name in ("T0", "T1", "T3")
    ]
    assert total(plan, "own_stops") < 0.01 * total(plan, "no_data")
    assert {n.setting for n in plan.warnings if n.code == "perhaps_retired"} == {
        "assets.T0.retired"
    }
    logging = run(
        tmp_path,
        WIND,
        FARM.filter(~hit("T0", 20)),
        100,
        alarms=alarm("T0", "stop", "service", 95, 96),
    )
    assert {note.code for note in logging.warnings} == {"silent_asset"}


def test_the_logs_explain_a_stop(tmp_path):
    scada = scaled(FARM, hit("T1", 95) | hit("T2", 50, 52), 0)
    start = datetime.combine(day(95), datetime.min.time())
    failure = {"asset": "T1", "component": "gearbox", "kind": "failure", "source": "log"}
    incidents = pl.DataFrame([failure | {"start_time": start, "message": "Tooth broke"}])
    alarms = alarm("T2", "stop", "service", 50, 52)
    plan = run(tmp_path, WIND, scada, 100, incidents=incidents, alarms=alarms)
    assert [(f.component, f.text.count("Tooth broke")) for f in plan.findings] == [("gearbox", 1)]
    slow = WIND | {"components": {"gearbox": {"corrective": {"downtime_hours": 876}}}}
    quick = WIND | {"components": {"gearbox": {"corrective": {"downtime_hours": 48}}}}
    (in_time,), (late,) = (
        run(tmp_path, c, scada, 100, incidents=incidents).findings for c in (slow, quick)
    )
    assert in_time.cost_per_year == pytest.approx(late.cost_per_year / 10, rel=0.01)
    assert late.remedy.urgent and in_time.remedy.success_fraction == 0
    assert total(plan, "service") == pytest.approx(kwh(FARM, hit("T2", 50, 52)), rel=0.1)
    hours = {each.asset: each for each in plan.availability}
    assert hours["T2"].scheduled_maintenance_hours == 48
    assert hours["T1"].forced_outage_hours == pytest.approx(120, abs=12)
    assert hours["T1"].technical_pct == pytest.approx(95, abs=0.5)


def test_a_week_shows_trips_a_weak_inverter_and_one_that_never_ran(tmp_path):
    tripping = (ASSET == "P0") & HOUR.is_between(10, 12)
    scada = scaled(scaled(PLANT, tripping | (ASSET == "P1"), 0), ASSET == "P2", 0.85)
    plan = run(tmp_path, PV, scada.filter(hit(None, 173)).select(POWER), 180)
    assert causes(plan) == [("stopped", "P1", True), ("trips", "P0", True), ("weak", "P2", True)]
    trips = next(found for found in plan.findings if found.kind == "trips")
    assert trips.lost_kwh == pytest.approx(kwh(PLANT, tripping & hit(None, 173)), rel=0.1)


def test_trips_close_when_they_cease(tmp_path):
    scada = scaled(PLANT, hit("P0", 140, 165) & HOUR.is_between(10, 12), 0)
    context = site(tmp_path, day(180), PV, scada=scada)
    first = night(context, 160)
    assert [(found.kind, found.since) for found in first.findings] == [("trips", day(140))]
    assert not night(context, 175, first).findings


@pytest.mark.parametrize("shape", [lambda s: s, lambda s: s.select(POWER), world.daily])
@pytest.mark.parametrize("turbines", [2, 3])
@pytest.mark.parametrize("factor", [0.9, 0.75])
def test_a_mended_neighbour_blames_nobody(tmp_path, shape, turbines, factor):
    scada = scaled(FARM.filter(f"T{turbines}" > ASSET), hit("T0", 0, 75), factor)
    assert causes(run(tmp_path, WIND, shape(scada), 100)) == []


@pytest.mark.parametrize(
    ("config", "scada", "asset"),
    [
        (WIND, scaled(FARM, hit("T1", 80), 0.88).filter(asset="T1"), "T1"),
        (WIND, scaled(FARM, hit("T1", 80), 0.88).filter(ASSET < "T2"), "T1"),
        (WIND, scaled(FARM, hit("T1", 0), 0.8), "T1"),
        (WIND, scaled(FARM, hit("T1", 75), 0.8).select(POWER), "T1"),
        (
            WIND,
            FARM.with_columns(pl.when(hit("T1", 80)).then(KW.clip(0, 1200)).otherwise(KW)),
            "T1",
        ),
        (PV, world.daily(scaled(PLANT, hit("P1", 165), 0.9)), "P1"),
        (PV, scaled(PLANT, hit("P1", 160), 0.85).filter(ASSET < "P2").select(POWER), "P1"),
    ],
    ids=["alone", "of two", "always", "no wind", "derated", "daily", "of two, no irradiance"],
)
def test_a_weak_asset_is_found(tmp_path, config, scada, asset):
    plan = run(tmp_path, config, scada, 100 if config is WIND else 180)
    assert causes(plan) == [("weak", asset, True)]


@pytest.mark.parametrize("shape", [lambda s: s, lambda s: s.select(POWER)])
@pytest.mark.parametrize(("config", "healthy", "end"), [(WIND, FARM, 100), (PV, PLANT, 180)])
def test_neighbours_that_were_repowered_blame_nobody(tmp_path, config, healthy, end, shape):
    three = healthy.filter(ASSET.str.tail(1) < "3").with_columns(KW * 0.75)
    scada = scaled(three, hit(None, end - 40) & ~ASSET.str.ends_with("0"), 1.3)
    assert causes(run(tmp_path, config, shape(scada), end)) == []


def test_the_weakness_of_one_of_two_is_not_booked_on_the_other(tmp_path):
    two = PLANT.filter(ASSET < "P2").select(POWER)
    plan = run(tmp_path, PV, scaled(two, hit("P1", 150), 0.85), 180)
    assert total(plan, "weakness") == pytest.approx(0.15 * kwh(two, hit("P1", 150)), rel=0.15)


def test_a_loss_that_has_grown_is_not_backdated(tmp_path):
    scada = scaled(scaled(PLANT, hit("P1", 130, 168), 0.9), hit("P1", 168), 0.6)
    context = site(tmp_path, day(180), PV, scada=scada)
    (found,) = night(context, 180, night(context, 150)).findings
    assert (found.since, found.severity) == (day(130), pytest.approx(0.4, abs=0.02))
    true_kwh = PLANT["power_kw"].sum() - scada["power_kw"].sum()
    assert found.lost_kwh == pytest.approx(true_kwh, rel=0.1)


def test_a_frozen_logger_does_not_make_its_neighbours_trip(tmp_path):
    scada = FARM.filter(ASSET < "T3").select(POWER)
    scada = scada.with_columns(power_kw=pl.when(hit("T0", 85)).then(1900).otherwise(KW))
    assert causes(run(tmp_path, WIND, scada, 100)) == [("silent", "T0", False)]


@pytest.mark.parametrize("limit_kw", [0, 900])
def test_a_turbine_held_back_every_night_is_curtailed(tmp_path, limit_kw):
    nights = hit("T1", 60) & ~HOUR.is_between(6, 21)
    scada = FARM.with_columns(pl.when(nights).then(KW.clip(None, limit_kw)).otherwise(KW))
    assert causes(run(tmp_path, WIND, scada, 100)) == [("curtailed", "T1", False)]


def test_turbines_that_stop_in_one_frost_are_iced_up_but_one_alone_is_stopped(tmp_path):
    frost = scaled(FARM, hit(None, 94), -0.2, "air_temperature_c")
    plan = run(tmp_path, WIND, scaled(frost, hit(None, 96) & (ASSET < "T3"), 0), 100)
    assert causes(plan) == [("weather", "", False)]
    plan = run(tmp_path, WIND, scaled(frost, hit("T1", 96), 0), 100)
    assert ("stopped", "T1", True) in causes(plan)


def test_frost_does_not_excuse_an_inverter_that_died_before_it(tmp_path):
    scada = scaled(PLANT.filter(asset="P1"), hit(None, 160), 0)
    plan = run(tmp_path, PV, scaled(scada, hit(None, 166), -0.2, "air_temperature_c"), 180)
    assert causes(plan) == [("stopped", "P1", True)]


def test_a_much_smaller_inverter_is_asked_about_until_its_rating_is_set(tmp_path):
    scada = scaled(PLANT, ASSET == "P3", 0.5)
    plan = run(tmp_path, PV, scada, 130)
    assert (causes(plan), codes(plan.warnings)) == ([], {"asset_seems_smaller"})
    stated = PV | {"assets": {"P3": {"rated_kw": 100}}}
    assert causes(run(tmp_path, stated, scada, 130)) == [("weak", "P3", True)]


def test_a_dead_string_is_the_one_finding_and_an_unused_input_is_none(tmp_path):
    noise = np.random.default_rng(0).normal(1, 0.01, (3, len(PLANT)))
    currents = {f"dc_current_{k + 1}_a": KW / 6 * pl.Series(noise[k]) for k in range(3)}
    extra = PLANT.select("asset", "time", **currents, dc_current_4_a=0.0)
    extra = scaled(extra, hit("P2", 165), 0, "dc_current_2_a")
    extra = extra.unpivot(index=["asset", "time"], variable_name="signal")
    plan = run(tmp_path, PV, scaled(PLANT, hit("P2", 165), 2 / 3), 180, scada_extra=extra)
    (found,) = plan.findings
    assert (found.asset, found.component, found.since) == ("P2", "string", day(165))
    assert found.text.startswith("String 2 of P2 has carried no current")
    assert found.lost_kwh == pytest.approx(kwh(PLANT, hit("P2", 165)) / 3, rel=0.05)


@pytest.mark.parametrize("told", ["set-point", "log"])
def test_curtailment_is_named_and_measured(tmp_path, told):
    limit = pl.when(hit(None, 80)).then(700 + 40.0 * HOUR).otherwise(2050)
    scada = FARM.with_columns(power_kw=pl.min_horizontal(KW, limit), setpoint_kw=limit)
    frames = {"alarms": alarm(None, "limit", "curtailment", 80, 100)} if told == "log" else {}
    plan = run(tmp_path, WIND, scada.drop(["setpoint_kw"] * bool(frames)), 100, **frames)
    assert causes(plan) == [("curtailed", "", False)]
    true_kwh = FARM["power_kw"].sum() - scada["power_kw"].sum()
    assert total(plan, "curtailment") == pytest.approx(true_kwh, rel=0.05)
    assert plan.findings[0].lost_kwh == pytest.approx(true_kwh, rel=0.05)


@pytest.mark.parametrize(("config", "healthy", "end"), [(WIND, FARM, 100), (PV, PLANT, 180)])
def test_a_loss_is_the_weather_in_frost_and_not_in_warmth(tmp_path, config, healthy, end):
    scada = scaled(healthy, hit(None, end - 10), 0.4)
    frost = scaled(scada, hit(None, end - 11), -0.2, "air_temperature_c")
    plan = run(tmp_path, config, frost, end)
    assert causes(plan) == [("weather", "", False)]
    assert total(plan, "weather") == pytest.approx(0.6 * kwh(healthy, hit(None, end - 10)), rel=0.3)
    assert total(run(tmp_path, config, scada, end), "weather") == 0


def test_roofs_are_judged_by_their_facing(tmp_path):
    roofs = world.solar_plant([(25, 180)] * 3 + [(30, 90), (30, 270)], 130, calm=True, mean_c=22)
    plan = run(tmp_path, PV, roofs, 40)
    assert (causes(plan), codes(plan.assumptions)) == ([], {"learnt_orientation"})
    facing = {"P3": {"azimuth_deg": 90, "tilt_deg": 30}, "P4": {"azimuth_deg": 270, "tilt_deg": 30}}
    plan = run(tmp_path, PV | {"assets": facing}, scaled(roofs, hit("P3", 110), 0.7), 130)
    assert (causes(plan), codes(plan.assumptions)) == ([("weak", "P3", True)], set())


@pytest.mark.parametrize("shape", [lambda s: s, lambda s: s.select(POWER), world.daily])
def test_losses_and_hours_add_up_and_the_exhibits_agree(tmp_path, shape):
    scada = shape(world.wind_farm(3, 70, seed=5, mean_c=5))
    context = site(tmp_path, day(70), WIND | {"power": {"history_days": 30}}, scada=scada)
    plan = night(context, 70)
    for month in plan.losses:
        potential, *parts = (value for name, value in month if name.endswith("_kwh"))
        assert potential == pytest.approx(sum(parts), abs=1e-6)
        rows = scada.filter(pl.col("time").dt.month() == month.month.month, asset=month.asset)
        assert month.produced_kwh == pytest.approx(
            (rows["power_kw"] * rows["interval_s"]).sum() / 3600, abs=0.1
        )
    assert {month.month.month for month in plan.losses} == {2, 3}
    for asset in plan.availability:
        hours = sum(value for name, value in asset if name.endswith("_hours"))
        assert hours == pytest.approx(24 * ((asset.until - asset.since).days + 1), abs=0.1)
    daily, curves = (
        context.store.get_frame(plan.provenance.artifacts[n])
        for n in (DAILY_ARTIFACT, CURVES_ARTIFACT)
    )
    assert daily["produced_kwh"].sum() == pytest.approx(total(plan, "produced"))
    assert curves.is_empty() == ("wind_speed_m_s" not in scada.columns)


@pytest.mark.parametrize("config", [WIND, PV])
@pytest.mark.parametrize("rows", [1, 30, 240])
def test_next_to_no_record_gives_no_finding(tmp_path, config, rows):
    scada = (FARM if config is WIND else PLANT).head(rows)
    assert not run(tmp_path, config, scada, 200).findings
    plan = run(tmp_path, config, scada.with_columns(power_kw=0.0), 200)
    assert not plan.findings
    assert ("no_output" in codes(plan.warnings)) == (rows > 1)


@pytest.mark.parametrize("case", [name for name, (_, frames) in CASES.items() if "scada" in frames])
def test_any_record_is_accounted_for(tmp_path, case):
    config, frames = CASES[case]
    plan = night(site(tmp_path, day(400), config, **frames), 400)
    assert not [found.text for found in plan.findings if found.remedy]
    scada = frames["scada"]
    if {"power_kw", "interval_s"} <= set(scada.columns):
        recorded_kwh = (scada["power_kw"] * scada["interval_s"]).sum() / 3600
        assert total(plan, "produced") == pytest.approx(recorded_kwh, rel=0.005, abs=0.01)
