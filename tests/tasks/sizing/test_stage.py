from dataclasses import replace
from datetime import date, datetime
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from schemas.site.sizing import SizingSettings
from tasks.sizing.ageing import design_ages
from tasks.sizing.demand import demand_years, settled_demand_years
from tasks.sizing.outages import Outage, availability
from tasks.sizing.stage import run
from tests.support import codes
from tests.tasks.sizing.sites import context, demand, model, series, yields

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
    assert "sizing.battery.capital_per_kwh" in result.assumptions[0].text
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
    assert mended.sizing == first.sizing and "stored_state_lost" in codes(mended.warnings)


def test_a_sensitivity_is_what_the_changed_setting_gives(tmp_path):
    for row in sized(tmp_path).sizing.sensitivities[1::2]:
        again = sized(tmp_path, sizing={row.setting.removeprefix("sizing."): row.value})
        assert again.sizing.cost_per_year == row.cost_per_year


def test_growth_more_years_and_outages_cost_more_and_installed_plant_less(tmp_path):
    base = sized(tmp_path).sizing
    grown = sized(tmp_path, sizing={"load_growth_per_year": 0.03}, weather=yields(["pv"], 2)).sizing
    assert grown.design_years == 8 and grown.design.battery_kwh > 1.5 * base.design.battery_kwh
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
    assert result.warnings[0].setting == "sizing.battery.max_units"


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
    days = years.times[:, [0, 59 * 24, 364 * 24]].astype("datetime64[D]").astype(str).tolist()
    assert days == [
        ["2016-01-01", "2016-03-01", "2015-12-31"],
        ["2015-01-01", "2015-03-01", "2014-12-31"],
    ]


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


def test_theta_holds_when_panels_and_battery_have_faded(tmp_path):
    new = {
        "pv": {"unit_kw": 5, "fade_per_year": 0},
        "battery": {"unit_kwh": 20, "fade_over_life": 0},
    }
    hopeful, faded = sized(tmp_path, sizing=new).sizing, sized(tmp_path).sizing
    served = [year.service_rate for year in faded.cash_flow[1:]]
    assert served[0] > served[13] >= faded.service_rate >= 0.95 and min(served) >= 0.95
    assert served[15] > served[14], "the battery is replaced after 15 years"

    def worn(design):
        pv_kw, kwh = design.pv_kw * 0.995**20, design.battery_kwh * 0.8
        load, sun = demand()["load_kw"].to_numpy(), series(0)[1]
        charge, short = 0.0, []
        for net in np.tile(pv_kw * sun - load, 2):
            flow = min(max(net, -kwh / 2), kwh / 2)
            held = charge * 0.98 ** (12 / 8760)
            charge = min(max(held + (flow * 0.95 if flow > 0 else flow / 0.95), 0), 0.8 * kwh)
            short.append(-net - max(held - charge, 0) * 0.95 > 1e-6)
        return 1 - np.mean(short[8760:])

    assert worn(faded.design) == pytest.approx(faded.service_rate, abs=1e-6)
    assert worn(hopeful.design) < 0.94


def test_a_first_release_grid_keeps_its_service_rate_and_sees_the_cost_of_building_nothing(
    tmp_path,
):
    result = sized(tmp_path, sizing={"shortage_source": "grid"})
    sizing = result.sizing
    assert sizing.required_service_rate == 0.95 and sizing.grid is None
    assert sizing.baseline_cost_per_year == pytest.approx(0.2 * demand()["load_kw"].sum())
    assert sizing.net_present_value < 0 and sizing.payback_years is None
    assert "Building nothing costs 20,200 EUR a year" in sizing.summary
    assert codes(result.warnings) == {"building_nothing_is_cheaper"}


@pytest.mark.parametrize(
    "cheap",
    [
        {"shortage_source": "grid", "shortage_price_per_kwh": 0.03, "service_rate": 0},
        {"grid": {"price_per_kwh": 0.03}},
    ],
)
def test_building_nothing_is_recommended_where_it_is_cheapest(tmp_path, cheap):
    sizing = sized(tmp_path, sizing=cheap).sizing
    assert sizing.summary.startswith("Build nothing") and sizing.required_service_rate == 0
    assert sizing.cost_per_year == sizing.baseline_cost_per_year
    assert (sizing.net_present_value, sizing.internal_rate_of_return_pct) == (0, None)


def test_a_plan_with_a_generator_adds_up(tmp_path):
    offer = {"generator": {"installed_kw": 20}, "service_rate": 1, "shortage_source": "generator"}
    site = context(tmp_path, [], kind="pv", load=demand(), sizing={**COARSE, **offer})
    result = run(site)
    sizing, used = result.sizing, result.sizing.generator
    assert sizing.design.generator_kw >= 20 and sizing.shortage_source == "unserved"
    litres = 0.08 * sizing.design.generator_kw * used.hours_per_year + 0.25 * used.kwh_per_year
    assert used.fuel_l_per_year == pytest.approx(litres, rel=1e-4)
    assert sizing.cost_parts["fuel"] == pytest.approx(litres, rel=1e-4)
    assert sizing.co2_kg_per_year == pytest.approx(2.68 * litres, rel=1e-4)
    share = 1 - used.kwh_per_year / sizing.load_kwh_per_year
    assert sizing.renewable_share == pytest.approx(share, abs=1e-4)
    assert sum(month.generator_kwh for month in sizing.months) == pytest.approx(
        used.kwh_per_year, abs=1
    )
    assert sum(sizing.cost_parts.values()) == pytest.approx(sizing.cost_per_year, abs=0.05)
    saving = sizing.baseline_cost_per_year - sizing.cost_per_year
    assert sizing.net_present_value == pytest.approx(12.4622 * saving, rel=0.05)
    assert len(sizing.week.x) == 168 and "Generator" in {each.name for each in sizing.week.series}
    assert "shortage_source_replaced" in codes(result.assumptions)
    assert run(replace(site, threads=2)) == result
    other = {"load_following": "cycle_charging", "cycle_charging": "load_following"}[used.dispatch]
    offer["generator"]["dispatch"] = other
    assert sized(tmp_path, sizing=offer).sizing.cost_per_year > sizing.cost_per_year


def test_a_generator_and_battery_in_the_files_must_be_in_the_settings(tmp_path):
    angle = np.arange(8760) * np.pi / 12
    load = demand().with_columns(
        generator_kw=30.0 * (np.sin(angle) > 0.5),
        battery_kw=200 * 0.3 * np.pi / 12 * np.sin(angle),
        battery_charge_pct=50 + 30 * np.cos(angle),
    )
    generator, battery = sized(tmp_path, load=load).warnings
    assert generator.setting == "sizing.generator.installed_kw" and "30 kW" in generator.text
    assert "about 199 kWh" in battery.text
    known = {"generator": {"installed_kw": 35}, "battery": {"installed_kwh": 200, "unit_kwh": 20}}
    assert not sized(tmp_path, load=load, sizing=known).warnings


def test_a_few_days_fill_the_year_with_their_daily_shape(tmp_path):
    week = demand(hours=168)
    year = demand_years(week, 5, FLAT).load_kw.reshape(365, 24)
    shape = week["load_kw"].to_numpy().reshape(7, 24).mean(axis=0)
    np.testing.assert_allclose(year.mean(axis=0), shape, rtol=0.02)
    assert "7 of the year's 365 days" in sized(tmp_path, load=week).warnings[0].text


def test_monthly_demand_is_flat_unless_a_shape_is_given(tmp_path):
    times = pl.datetime_range(datetime(2022, 1, 1), datetime(2023, 1, 1), "1mo", eager=True)
    seconds = times.diff().dt.total_seconds()[1:].cast(pl.Float64)
    monthly = pl.DataFrame({"time": times[:-1], "interval_s": seconds, "load_kw": 10.0})
    flat = sized(tmp_path, load=monthly)
    night = sized(tmp_path, sizing={"daily_load_shape": [0] * 18 + [1] * 6}, load=monthly)
    assert codes(flat.warnings) == {"flat_demand"} and not night.warnings
    assert flat.sizing.load_kwh_per_year == night.sizing.load_kwh_per_year == 87_600
    assert night.sizing.design.batteries > flat.sizing.design.batteries


@pytest.mark.parametrize(
    "outage", [Outage(0.1, 500, 1), Outage(7.4, 3.5, 0.2), Outage(900, 2, 0.01)]
)
def test_outages_lose_their_expected_share(outage):
    lost = 1 - availability([outage], 3).mean(axis=1)
    assert lost == pytest.approx(outage.per_year * outage.hours * outage.share / 8760)


def test_growth_levels_keep_the_discounted_load():
    levels, _, _, weights = design_ages(SizingSettings(load_growth_per_year=0.04), 0.06)
    years = np.arange(20)
    assert levels @ weights == pytest.approx(np.average(1.04**years, weights=1.06**-years))
    assert levels[-1] == pytest.approx(1.04**19)
