"""Simulated meters in front of loads whose truth is known, and real loads."""

from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from benchmarks.records import records_of
from tasks.sizing import stage
from tasks.sizing.demand import site_demand
from tests.support import codes
from tests.tasks.sizing import sites

HOUR = np.arange(8760)
CLOCK, DAY = HOUR % 24, HOUR // 24
RANDOM = np.random.default_rng(5)
LOAD = sites.series(1)[0]
SUN = sites.series(0)[1] * RANDOM.uniform(0.7, 1.1, 8760)
WEEKDAY = (DAY + 6) % 7 < 5
OPEN = (CLOCK >= 8) & (CLOCK < 19) & WEEKDAY


def frame(start=datetime(2023, 1, 1), **columns):
    hours = len(next(iter(columns.values())))
    return sites.demand(start, hours).select("time", "interval_s").with_columns(**columns)


def site(folder, load, made=None, **sizing):
    born = [] if made is None else [date(2020, 1, 1)]
    context = sites.context(folder, [], born=born, kind="pv", rated_kw=30, sizing=sizing)
    frames = {"demand": frame(load_kw=load) if isinstance(load, np.ndarray) else load}
    if made is not None:
        frames["scada"] = frame(power_kw=made).with_columns(asset=pl.lit("A1"))
    return replace(context, records=records_of(context.until, **frames))


def read(folder, load, made=None, **sizing):
    demand = site_demand(site(folder, load, made, **sizing))
    return demand.load_kw[0].sum(), codes(demand.warnings)


def fed_from_a_battery(made, kwh):
    charge, fed = 0.0, np.zeros(8760)
    for hour in HOUR:
        fed[hour] = min(LOAD[hour], charge + made[hour])
        charge = min(charge + made[hour] - fed[hour], kwh)
    return np.where(fed < 0.5 * LOAD, 0, fed)


def cuts(count, hours):
    starts = np.random.default_rng(count).integers(0, 8760, count)
    return np.isin(HOUR, starts[:, None] + np.arange(hours))


HONEST = {
    "village": LOAD,
    "shop": LOAD * OPEN,
    "shop with holidays": LOAD * OPEN * ~np.isin(DAY, [1, 96, 120, *range(210, 224), 358, 359]),
    "street lights": 5.0 * (np.abs(CLOCK - 11.5) > 6 - 2 * np.cos(DAY * 2 * np.pi / 365)),
    "campsite": LOAD * ((DAY > 120) & (DAY < 270)),
    "heating season": LOAD * np.where((DAY < 100) | (DAY > 280), 2, 1),
    "cooling by the sun": LOAD + 8 * SUN,
    "lights on dull days": LOAD - 6 * SUN.reshape(-1, 24).mean(axis=1)[DAY],
    "works holidays": LOAD * np.where((np.abs(DAY - 225) < 15) | (DAY > 350), 0.3, 1),
}


@pytest.mark.parametrize("name", HONEST)
@pytest.mark.parametrize("made", [None, 30 * SUN], ids=["bare", "panels"])
def test_an_honest_meter_is_left_alone(tmp_path, name, made):
    assert read(tmp_path, HONEST[name], made) == (pytest.approx(HONEST[name].sum()), set())


@pytest.mark.parametrize(
    ("true", "metered", "made", "within"),
    [
        (LOAD, LOAD * ~cuts(60, 5), None, 0.01),
        (LOAD, LOAD * ~cuts(700, 7), None, 0.02),
        (LOAD * OPEN, LOAD * OPEN * ~(cuts(400, 2) & (np.abs(CLOCK - 13) < 4)), None, 0.02),
        (LOAD, fed_from_a_battery(70 * SUN, 150), 70 * SUN, 0.12),
    ],
    ids=["rare", "weak grid", "shop", "flat battery"],
)
def test_blackouts_are_filled(tmp_path, true, metered, made, within):
    filled = pytest.approx(true.sum(), within)
    assert read(tmp_path, metered, made) == (filled, {"blackouts_in_demand"})
    assert read(tmp_path, metered, made, zero_load="real") == (pytest.approx(metered.sum()), set())


def test_timetabled_cuts_need_the_setting_and_repeat_on_a_grid(tmp_path):
    metered = LOAD * ~((CLOCK // 4 == 2) & (DAY % 7 < 3))
    assert "zero_demand_is_real" in codes(site_demand(site(tmp_path, metered)).assumptions)
    context = site(tmp_path, metered, zero_load="blackouts", grid={})
    demand = site_demand(context)
    assert demand.load_kw.sum() == pytest.approx(LOAD.sum(), 0.01)
    assert (stage.site_problem(context, demand).problem.years.grid_failed == (metered == 0)).all()


def test_a_charger_is_not_filled_in(tmp_path):
    load = 11.0 * cuts(400, 3)
    assert read(tmp_path, load) == (load.sum(), {"zero_demand_may_be_blackouts"})


@pytest.mark.parametrize("kw", [5, 15, 30])
@pytest.mark.parametrize("least", [0, -np.inf], ids=["import", "net"])
def test_production_behind_a_grid_meter_is_added(tmp_path, kw, least):
    metered = np.maximum(LOAD - kw * SUN, least)
    whole = pytest.approx(LOAD.sum(), 0.01)
    assert read(tmp_path, metered, kw * SUN) == (whole, {"demand_from_grid_meter"})
    assert read(tmp_path, metered, kw * SUN, load_meter="grid") == (whole, set())


def test_a_grid_meter_without_a_record_of_the_panels_is_warned_of(tmp_path):
    metered = np.maximum(LOAD - 30 * SUN, 0)
    assert read(tmp_path, metered) == (pytest.approx(metered.sum()), {"demand_may_be_grid_meter"})


@pytest.mark.parametrize(("day", "factor"), [(273, 2), (335, 1.5), (150, 0.5)])
def test_a_step_is_carried_back(tmp_path, day, factor):
    metered = LOAD * np.where(day <= DAY, factor, 1)
    assert read(tmp_path, metered) == (pytest.approx(factor * LOAD.sum(), 0.02), {"load_stepped"})
    assert read(tmp_path, metered, load_changed_on=False) == (pytest.approx(metered.sum()), set())


def test_a_new_machine_keeps_its_hours(tmp_path):
    demand = site_demand(site(tmp_path, LOAD + 40 * OPEN * (DAY >= 273)))
    assert np.abs(demand.load_kw[0] - LOAD - 40 * OPEN).mean() < 0.15 * (LOAD + 40 * OPEN).mean()


def test_a_short_record_asks_whether_a_step_will_last(tmp_path):
    metered = (LOAD * np.where(DAY >= 120, 2, 1))[: 200 * 24]
    assert read(tmp_path, metered)[1] == {"load_may_have_stepped"}
    told = read(tmp_path, metered, load_changed_on=date(2023, 5, 1))
    assert told == (pytest.approx(2 * LOAD.sum(), 0.02), set())
    assert read(tmp_path, metered, load_changed_on=date(2023, 9, 1))[1] == {"load_change_unseen"}


def test_steady_growth_is_warned_of_and_a_total_settles_it(tmp_path):
    metered = LOAD * 2 ** (DAY / 365)
    assert read(tmp_path, metered) == (pytest.approx(metered.sum()), {"load_drifted"})
    assert read(tmp_path, metered, yearly_load_kwh=2e5) == (pytest.approx(2e5), set())


def test_a_daily_shape_with_a_total_needs_no_file(tmp_path):
    sizing = {"yearly_load_kwh": 36_500, "daily_load_shape": [0] * 19 + [1, 3, 0, 0, 0]}
    context = sites.context(tmp_path, [], kind="pv", timezone="Africa/Lagos", sizing=sizing)
    assert site_demand(context).load_kw[0, 24:48] == pytest.approx([0] * 18 + [25, 75] + [0] * 4)
    months = stage.run(context).sizing.months
    assert sum(month.load_kwh for month in months) == pytest.approx(36_500, 1e-4)


def real_loads(folder):
    island = pl.read_csv(folder / "ouessant/Ouessant_data_2016.csv", skip_rows=1)
    village = pl.read_csv(folder / "el_espino/Data_Espino_Thesis.csv").drop_nulls()
    time = village.to_series().str.to_datetime("%m/%d/%Y %H:%M")
    return island, pl.DataFrame({"time": time, "interval_s": 300.0, "load_kw": village["Demand"]})


@pytest.mark.parametrize("first_month", range(0, 12, 2))
def test_an_islands_seasons_are_no_step_and_its_panels_no_grid_meter(
    tmp_path, real_data, first_month
):
    island = real_loads(real_data)[0]
    load, sun = (np.roll(island[name], -730 * first_month) for name in ("Load", "Ppv1k"))
    assert read(tmp_path, load, 0.3 * sun)[1] == set()
    assert read(tmp_path, np.maximum(load - sun, 0), sun) == (
        pytest.approx(load.sum(), 0.01),
        {"demand_from_grid_meter"},
    )


def test_a_real_village_has_blackouts_and_no_step(tmp_path, real_data):
    village = real_loads(real_data)[1]
    for months in (12, 19):
        record = village.filter(pl.col("time") < datetime(2016, 1, 1) + timedelta(30.5 * months))
        assert read(tmp_path, record)[1] <= {"blackouts_in_demand"}


@pytest.mark.parametrize("net", [True, False], ids=["exports", "error codes"])
def test_negative_load_is_read_from_quarantine_only_for_a_net_meter(tmp_path, net):
    metered = LOAD - 30 * SUN if net else np.where(cuts(20, 2), -500, LOAD)
    rows = frame(load_kw=metered)
    context = site(tmp_path, rows.filter(pl.col("load_kw") >= 0), 30 * SUN)
    connection = context.records.connection
    connection.register("negative", rows.filter(pl.col("load_kw") < 0))
    connection.execute(
        "CREATE OR REPLACE TABLE quarantine AS "
        "SELECT time, 'load_kw' AS signal, load_kw::VARCHAR AS value FROM negative"
    )
    demand = site_demand(context)
    assert demand.load_kw.sum() == pytest.approx(LOAD.sum(), 1e-6 if net else 1e-3)
    assert codes(demand.warnings) == ({"demand_from_grid_meter"} if net else set())
