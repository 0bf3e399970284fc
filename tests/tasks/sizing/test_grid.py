from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from benchmarks.records import records_of
from schemas.site.grid import GridSettings
from tasks.sizing import money
from tasks.sizing.cash_flow import cash_flow
from tasks.sizing.connection import grid_years, local_clock, repeated_record
from tasks.sizing.problem import Problem
from tasks.sizing.search.optimum import optimise
from tasks.sizing.stage import run
from tests.support import codes
from tests.tasks.sizing.reference import (
    OUESSANT_GRID_OPTIMUM,
    TARIFF,
    grid_lp_optimum,
    one_year,
    ouessant_on_grid,
    unfading,
)
from tests.tasks.sizing.sites import context, demand, series, yields

YEAR_2023 = np.datetime64("2023-01-01T00") + np.arange(8760)[None]


def laid_out(timezone, **grid):
    (year,) = grid_years(GridSettings(**grid), local_clock(YEAR_2023, timezone), None)
    return year


def hour(stamp):
    return int((np.datetime64(stamp) - YEAR_2023[0, 0]).astype(int))


def test_periods_follow_the_local_clock_its_weekdays_and_its_months():
    peak = {"from_hour": 17, "to_hour": 22, "days": "Weekdays", "price_per_kwh": 0.3}
    summer = {"from_hour": 21, "to_hour": 2, "months": ["Jul", 8], "price_per_kwh": 0.1}
    prices = laid_out("America/New_York", periods=[peak, summer]).import_price
    expected = {
        "2023-03-10T21": 0.2,  # Friday 16:00, two days before the clocks go forward
        "2023-03-10T22": 0.3,
        "2023-03-11T02": 0.3,  # still Friday there
        "2023-03-11T22": 0.2,  # Saturday
        "2023-03-13T21": 0.3,  # Monday 17:00
        "2023-07-01T01": 0.3,  # still June there
        "2023-07-04T01": 0.1,
        "2023-07-04T06": 0.2,
    }
    assert {stamp: prices[hour(stamp)] for stamp in expected} == expected


def test_a_half_hour_zone_splits_its_hours():
    evening = {"from_hour": 18, "to_hour": 20}
    year = laid_out("Asia/Kolkata", periods=[{**evening, "price_per_kwh": 0.4}], outages=[evening])
    assert year.import_price[11:16] == pytest.approx([0.2, 0.3, 0.4, 0.3, 0.2])
    assert (year.up == 0).sum() == 2 * 365


@pytest.mark.parametrize(
    "period",
    [{"from_hour": 6, "to_hour": 6}, {"days": [1]}, {"months": [0]}, {"price_per_kwh": None}],
)
def test_a_period_that_is_unclear_is_refused(period):
    with pytest.raises(ValidationError):
        GridSettings(periods=[{"price_per_kwh": 0.3, **period}])


def test_a_short_record_of_outages_is_repeated_and_keeps_its_duration():
    first = datetime(2023, 5, 1)
    starts = [first + timedelta(days=day, hours=18) for day in range(10)]
    outages = [(start, start + timedelta(minutes=90)) for start in starts] * 2
    (out,) = repeated_record(outages, first, first + timedelta(days=9, hours=23), YEAR_2023)
    assert out.sum() == pytest.approx(1.5 * 365, abs=1)
    assert set(np.flatnonzero(out) % 24) == {18, 19}


def random_site(seed):
    """Three weeks round the turn of a month, with tariffs and limits of every kind."""
    random = np.random.default_rng(seed)
    periods = [
        {"from_hour": int(start), "to_hour": int(start + 5) % 24, "price_per_kwh": price}
        for start, price in zip(
            random.integers(0, 24, 3), random.uniform(0.06, 0.5, 3), strict=True
        )
    ]
    grid = {
        "periods": periods,
        "demand_charge_per_kw_month": random.choice([0, 2, 12]),
        "export_price_per_kwh": random.choice([0, 0.05]),
        "max_export_kw": random.choice([3, 30]),
        "max_import_kw": random.choice([None, 16]),
        "outages": [{"from_hour": 19, "to_hour": 23, "days": ["tue", "fri"]}] * (seed % 2),
    }
    settings = unfading(
        shortage_price_per_kwh=20,
        grid=grid,
        pv={"unit_kw": 0.01, "capital_per_kw": 60, "upkeep_per_kw_year": 1},
        battery={
            "unit_kwh": 0.01,
            "capital_per_kwh": 15,
            "upkeep_per_kwh_year": 0,
            "life_cycles": 1e9,
        },
    )
    load, sun, _ = series(seed, 504)
    return Problem(one_year(load, sun, 0 * sun, "UTC", "2023-01-21T00"), settings, 0.05)


@pytest.mark.parametrize("seed", range(8))
def test_dispatch_and_design_come_close_to_a_linear_programme_and_never_beat_it(seed):
    problem = random_site(seed)
    design = {"pv": 3000, "battery": 9000}
    given = problem.appraise(design).cost_per_year / grid_lp_optimum(problem, problem.size(design))
    found = optimise(problem).cost_per_year / grid_lp_optimum(problem)
    assert 1 - 1e-7 <= given <= 1.005 and 1 - 1e-7 <= found <= 1.005


def test_ouessant_reaches_the_optimum_of_its_linear_programme(real_data):
    problem = ouessant_on_grid(real_data)
    assert problem.appraise({}).cost_per_year == pytest.approx(1_498_422.76, abs=0.01)
    assert 1 <= optimise(problem).cost_per_year / OUESSANT_GRID_OPTIMUM <= 1.001
    flow, _ = cash_flow(problem, problem.appraise({"pv": 344_292, "battery": 424_861}))
    bought = (flow.investment[0], flow.replacements[15], flow.salvage[25])
    assert bought == pytest.approx((-4_717_503, -1_274_583, 424_861), abs=1)
    assert flow.savings[1:] == pytest.approx(657_510.02, rel=2e-4)
    assert money.net_present_value(flow.net, 0.05) == pytest.approx(4_061_773, rel=5e-4)
    assert money.internal_rate_of_return(flow.net) == pytest.approx(0.12728, abs=5e-5)
    assert money.payback_years(flow.net) == pytest.approx(7.175, abs=2e-3)


def test_the_battery_prepares_for_a_scheduled_outage_but_not_for_a_logged_one():
    years = one_year(np.ones(480), np.zeros(480), np.zeros(480), "UTC")
    cut = {"from_hour": 22, "to_hour": 24}
    design, failed = {"battery": 1}, np.arange(480)[None] % 24 >= 22

    def served(years, **grid):
        return Problem(years, unfading(grid=grid)).appraise(design)

    assert served(years, outages=[cut]).service_rate == 1
    surprised = replace(years, grid_failed=failed)
    assert served(surprised, backup_reserve_fraction=0).service_rate == pytest.approx(22 / 24)
    chosen = served(surprised)
    assert chosen.service_rate == 1 and chosen.rule.trading.reserve_fraction > 0


@pytest.mark.parametrize(("weeks", "outages"), [(52, 52), (2, 2)])
def test_a_generator_backs_up_logged_outages(tmp_path, weeks, outages):
    starts = [datetime(2023, 1, 1, 18) + timedelta(7 * week) for week in range(weeks)]
    logged = pl.DataFrame({"start_time": starts}).with_columns(
        end_time=pl.col("start_time") + timedelta(hours=5)
    )
    frames = {
        "demand": demand(),
        "alarms": logged[::2].with_columns(level=pl.lit("stop"), cause=pl.lit("grid")),
        "events": logged[1::2].with_columns(kind=pl.lit("external"), message=pl.lit("Power cut")),
    }
    none = {"max_units": 0}
    sizing = {
        "grid": {},
        "generator": {"unit_kw": 5},
        "service_rate": 1,
        "pv": none,
        "battery": none,
    }
    site = context(tmp_path, [], kind="pv", sizing=sizing)
    result = run(replace(site, records=records_of(site.until, **frames)))
    found = result.sizing
    assert found.generator.hours_per_year == found.grid.outage_hours_per_year == outages * 5
    assert found.generator.starts_per_year == outages and found.design.generator_kw == 20
    assert {"dispatch_foresight", "logged_grid_outages"} <= codes(result.assumptions)


def test_a_connected_site_with_two_years_of_weather_and_a_growing_load(tmp_path):
    sizing = {"grid": {"periods": TARIFF["periods"]}, "load_growth_per_year": 0.02}
    sizing |= {"pv": {"unit_kw": 10}, "battery": {"unit_kwh": 50, "life_cycles": 1e6}}
    site = context(tmp_path, [], kind="pv", load=demand(), weather=yields(["pv"], 2), sizing=sizing)
    found = run(site).sizing
    load = demand().with_columns(hour=pl.col("time").dt.hour())
    price = np.select(
        [load["hour"].is_between(6, 16), load["hour"].is_between(17, 21)], [0.2, 0.3], 0.12
    )
    growth = np.average(1.02 ** np.arange(20), weights=1.05 ** -np.arange(20))
    assert found.baseline_cost_per_year == pytest.approx(
        growth * price @ load["load_kw"].to_numpy()
    )
    saving = found.baseline_cost_per_year - found.cost_per_year
    assert saving > 0 and found.net_present_value == pytest.approx(12.4622 * saving, rel=0.1)
    cheaper, dearer = (row.cost_per_year for row in found.sensitivities[:2])
    assert cheaper < found.cost_per_year < dearer


def test_exports_that_pay_without_limit_are_warned_of(tmp_path):
    sizing = {"grid": {**TARIFF, "export_price_per_kwh": 0.11, "max_export_kw": None}}
    sizing |= {"pv": {"unit_kw": 50}, "battery": {"max_units": 0}}
    result = run(context(tmp_path, [], kind="pv", load=demand(), sizing=sizing))
    assert [note.setting for note in result.warnings] == ["sizing.grid.max_export_kw"]
