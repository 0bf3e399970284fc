from dataclasses import replace
from datetime import date, datetime
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from tasks.sizing.demand import demand_years, settled_demand_years
from tasks.sizing.outages import Outage, availability
from tasks.sizing.site import growth_levels
from tasks.sizing.stage import run
from tests.tasks.sizing.sites import context, demand, model, yields

FLAT = np.ones(8760)
COARSE = {"pv": {"unit_kw": 5}, "battery": {"unit_kwh": 20}}


def sized(folder, models=(), sizing=None, **site):
    site = {"kind": "pv", "load": demand(), **site}
    return run(context(folder, list(models), sizing={**COARSE, **(sizing or {})}, **site))


def test_a_plan_without_settings_adds_up_and_states_its_prices(tmp_path):
    site = context(tmp_path, [], kind="hybrid", load=demand())
    result = run(site)
    sizing = result.sizing
    assert sizing.feasible and sizing.service_rate >= 0.95
    assert sum(sizing.cost_parts.values()) == pytest.approx(sizing.cost_per_year, abs=0.05)
    assert sizing.net_present_cost == pytest.approx(12.4622 * sizing.cost_per_year, rel=1e-5)
    assert sum(month.load_kwh for month in sizing.months) == pytest.approx(
        demand()["load_kw"].sum(), abs=1
    )
    shortage = sum(month.shortage_kwh for month in sizing.months)
    assert shortage == pytest.approx(sizing.shortage_kwh_per_year, abs=1)
    costs = {point.required: point.cost_per_year for point in sizing.curve}
    assert list(costs.values()) == sorted(costs.values()) and costs[0.95] == sizing.cost_per_year
    hopeful, champion = sizing.by_power_model
    assert champion.design == sizing.design
    assert hopeful.cost_per_year < sizing.cost_per_year and hopeful.service_rate_by_champion < 0.95
    assert [rule.technology for rule in sizing.monthly_rule] == ["pv", "wind"]
    assert "sizing.battery.capital_per_kwh" in result.assumptions[0]
    assert run(replace(site, threads=3)) == result


def test_a_later_night_reuses_the_search_until_something_changes(tmp_path, monkeypatch):
    def night(day, previous=None, **changes):
        site = context(
            tmp_path,
            [model("inverter", technology="pv")],
            kind="pv",
            born=[date(2020, 1, 1)],
            as_of=date(2024, 3, day),
            load=demand(datetime(2023, 12, 1), 3000),
            sizing={**COARSE, **changes},
        )
        return run(replace(site, previous=previous and SimpleNamespace(provenance=previous)))

    first = night(10)
    assert night(11, first, service_rate=0.99).sizing.service_rate >= 0.99
    with monkeypatch.context() as patch:
        patch.delattr("tasks.sizing.stage.optimise")
        assert night(11, first) == first
    (stored,) = tmp_path.rglob(*first.artifacts.values())
    stored.write_bytes(b"damaged")
    mended = night(11, first)
    assert mended.sizing == first.sizing and "damaged" in mended.warnings[-1]


def test_a_sensitivity_is_what_the_changed_setting_gives(tmp_path):
    for row in sized(tmp_path).sizing.sensitivities[1::2]:
        again = sized(tmp_path, sizing={row.setting.removeprefix("sizing."): row.value})
        assert again.sizing.cost_per_year == row.cost_per_year


def test_growth_more_years_and_outages_cost_more_and_installed_plant_less(tmp_path):
    base = sized(tmp_path).sizing
    grown = sized(tmp_path, sizing={"load_growth_per_year": 0.03}, weather=yields(["pv"], 2)).sizing
    assert grown.design_years == 6 and grown.design.battery_kwh > 1.5 * base.design.battery_kwh
    frail = [model("inverter", 1, 50, technology="pv")]
    stopped = sized(tmp_path, frail).sizing
    assert stopped.outage_loss_pct["pv"] == pytest.approx(100 * 120 / 24 / 50, rel=0.05)
    assert stopped.cost_per_year > base.cost_per_year
    assert sized(tmp_path, frail, {"outages": False}).sizing.design == base.design
    born = [date(2020, 1, 1)] * 2
    assert sized(tmp_path, born=born).sizing.design.panels == base.design.panels - 8
    assert sized(tmp_path, sizing={"keep_installed": False}, born=born).sizing.design == base.design


def test_an_unreachable_service_rate_names_the_limit_that_binds(tmp_path):
    limits = {"battery": {"max_units": 2}, "pv": {"unit_kw": 5, "max_units": 10_000}}
    result = sized(tmp_path, sizing=limits)
    assert not result.sizing.feasible and result.sizing.service_rate < 0.6
    assert result.sizing.binding_limits == ["sizing.battery.max_units"]
    assert "sizing.battery.max_units" in result.warnings[0]


def test_nothing_is_sized_without_demand_or_weather(tmp_path):
    assert sized(tmp_path, load=None).model_dump(exclude_defaults=True) == {"sizing": None}
    for site in ({"weather": yields(["pv"])[:0]}, {"load": demand().with_columns(load_kw=0.0)}):
        result = sized(tmp_path, **site)
        assert result.sizing is None and result.warnings


def test_demand_years_keep_records_in_place_and_fill_gaps_from_other_years():
    frame = demand(datetime(2015, 1, 1), 8760 + 5112).with_columns(
        load_kw=pl.col("time").dt.year() * 1e4 + pl.col("time").dt.strftime("%m%d").cast(pl.Float64)
    )
    years = demand_years(frame.filter(pl.col("time").dt.date() != date(2016, 5, 1)), 5, FLAT)
    latest, earlier = years.load_kw[:, ::24]
    assert latest[[0, 59, 120, 364]].tolist() == [20160101, 20160301, 20150501, 20151231]
    assert earlier[[0, 364]].tolist() == [20150101, 20151231]
    assert years.recorded_share == 1


@pytest.mark.parametrize(("factor", "days"), [(1.03, 90), (1.3, 100), (0.7, 100)])
def test_the_running_month_counts_only_when_demand_has_moved(factor, days):
    april, load = datetime(2023, 4, 1), pl.col("load_kw")
    moved = pl.when(pl.col("time") >= april).then(factor * load).otherwise(load)
    years = settled_demand_years(demand(hours=2400).with_columns(load_kw=moved), april, 5, FLAT)
    assert round(365 * years.recorded_share) == days


def test_a_site_that_has_enough_is_told_to_add_nothing(tmp_path):
    ample = {"battery": {"installed_kwh": 2000}}
    result = sized(tmp_path, sizing=ample, born=[date(2020, 1, 1)] * 20)
    assert result.sizing.summary.startswith("Add nothing: what is installed serves 100%")


def test_a_few_days_fill_the_year_with_their_daily_shape(tmp_path):
    week = demand(hours=168)
    year = demand_years(week, 5, FLAT).load_kw.reshape(365, 24)
    shape = week["load_kw"].to_numpy().reshape(7, 24).mean(axis=0)
    np.testing.assert_allclose(year.mean(axis=0), shape, rtol=0.02)
    assert "7 of the year's 365 days" in sized(tmp_path, load=week).warnings[0]


def test_monthly_demand_is_flat_unless_a_shape_is_given(tmp_path):
    times = pl.datetime_range(datetime(2022, 1, 1), datetime(2023, 1, 1), "1mo", eager=True)
    seconds = times.diff().dt.total_seconds()[1:].cast(pl.Float64)
    monthly = pl.DataFrame({"time": times[:-1], "interval_s": seconds, "load_kw": 10.0})
    flat = sized(tmp_path, load=monthly)
    night = sized(tmp_path, sizing={"daily_load_shape": [0] * 18 + [1] * 6}, load=monthly)
    assert "daily_load_shape" in flat.warnings[0] and not night.warnings
    assert flat.sizing.load_kwh_per_year == night.sizing.load_kwh_per_year == 87_600
    assert night.sizing.design.batteries > flat.sizing.design.batteries


@pytest.mark.parametrize(
    "outage", [Outage(0.1, 500, 1), Outage(7.4, 3.5, 0.2), Outage(900, 2, 0.01)]
)
def test_outages_lose_their_expected_share(outage):
    lost = 1 - availability([outage], 3).mean(axis=1)
    assert lost == pytest.approx(outage.per_year * outage.hours * outage.share / 8760)


def test_growth_levels_keep_the_discounted_load():
    levels, weights = growth_levels(0.04, 20, 0.06)
    years = np.arange(20)
    assert levels @ weights == pytest.approx(np.average(1.04**years, weights=1.06**-years))
    assert levels[-1] == pytest.approx(1.04**19)
