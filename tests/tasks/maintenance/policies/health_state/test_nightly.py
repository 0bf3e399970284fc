from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from scipy import integrate, optimize, stats

from schemas.errors import ConfigError
from schemas.plan.power import Soiling
from schemas.site.health_state import HealthStateSettings
from tasks.maintenance.policies.health_state.memory import ARTIFACT
from tasks.plant.failures import expected_failures
from tasks.plant.weibull import Weibull
from tests.support import texts
from tests.tasks.maintenance.policies.health_state.sites import (
    BUILT,
    KWH_PER_KW_DAY,
    TODAY,
    events,
    job,
    law,
    plan,
    pv_site,
    yields,
)

CLEAN = {"soiling_pct_per_day": 0}
DESERT = {"soiling_pct_per_day": 0.3, "washing_rains_per_year": 0, "cleaning_cost_per_kw": 0.5}
IDEAL = CLEAN | {"end_of_life_health_fraction": 1}
PLAIN_MONEY = {"discount_rate_per_year": 0, "visit_cost": 0, "life_years": 60}
RENEWED = [TODAY - timedelta(days) for days in (30, 600, 700, 1500)]


def rule(result, component, action):
    [found] = [
        r for r in result.policies[0].rules if (r.component, r.action) == (component, action)
    ]
    return found


def outcome(result, name):
    return next(one for one in result.policies[0].outcomes if one.name == name)


def dates(result, action):
    return [(work.asset, work.due) for work in result.due if work.action == action]


def test_it_finds_the_best_replacement_age_and_the_true_saving(tmp_path):
    life = stats.weibull_min(3, scale=1200)

    def cost_per_day(age):
        return (10_000 * life.cdf(age) + 2_000 * life.sf(age)) / integrate.quad(life.sf, 0, age)[0]

    best = optimize.minimize_scalar(cost_per_day, bounds=(100, 3000))
    settings = IDEAL | {"effort_factor": 1}
    result = plan(pv_site(tmp_path, [law()], built=TODAY, settings=settings, economics=PLAIN_MONEY))
    unit_days = 4 * 60 * 365.25
    assert cost_per_day(rule(result, "inverter", "replace").interval_days) < 1.02 * best.fun
    assert result.policies[0].saving_vs_run_to_failure.value == pytest.approx(
        unit_days * (10_000 / life.mean() - best.fun), rel=0.05
    )
    assert len(result.policies[0].variables) == 19


def test_it_finds_the_best_cleaning_interval(tmp_path):
    settings = DESERT | {"panel_degradation_pct_per_year": 0}
    result = plan(pv_site(tmp_path, settings=settings, economics=PLAIN_MONEY))
    square_root_rule = np.sqrt(2 * 0.5 / (0.003 * KWH_PER_KW_DAY * 0.07))
    assert rule(result, "soiling", "clean").interval_days == pytest.approx(
        square_root_rule, rel=0.12
    )
    for work in result.due:
        assert work.avoided_cost > work.parts_cost + 100 * work.crew_hours


@pytest.mark.parametrize("restoration", [0.0, 0.6, 1.0])
@pytest.mark.parametrize("units", [1, 400])
def test_it_fails_as_often_as_the_law_whatever_the_topology(tmp_path, restoration, units):
    model = law(shape=1.8, failure_restoration=restoration, units_per_asset=units, wears_out=False)
    settings = CLEAN | {"blocks_per_asset": min(units, 40), "effort_factor": 0.1}
    result = plan(pv_site(tmp_path, [model], blocks=2, settings=settings))
    years = result.policies[0].horizon_years
    each = expected_failures(Weibull(1.8, 1200), restoration, (TODAY - BUILT).days, years * 365.25)
    failures = outcome(result, "run_to_failure").failures_per_year
    assert failures == pytest.approx(2 * units * each / years, rel=0.06)


def test_a_level_hazard_promises_nothing(tmp_path):
    result = plan(pv_site(tmp_path, [law(shape=1.0)], settings=CLEAN))
    [policy] = result.policies
    assert not result.due
    assert policy.saving_vs_calendar.high == policy.saving_vs_run_to_failure.high == 0
    assert any("rise with age" in text for text in texts(result.assumptions))


def test_a_roof_is_left_alone(tmp_path):
    model = law(shape=1.5, scale_days=5000, corrective=job(700, 2, 240), preventive=job(500, 2, 3))
    result = plan(pv_site(tmp_path, [model], blocks=1, rated_kw=3.4))
    assert not result.due
    assert all(one.threshold is None for one in result.policies[0].rules)


def test_work_falls_due_by_each_blocks_age_and_stays_put(tmp_path):
    def night(days, after):
        as_of = TODAY + timedelta(days)
        return plan(
            pv_site(tmp_path, [law()], as_of=as_of, renewed=RENEWED, settings=DESERT, after=after)
        )

    first = night(0, None)
    second = night(1, first)
    interval = timedelta(rule(first, "inverter", "replace").interval_days)
    due = dict(dates(first, "replace"))
    assert "b00" not in due
    assert abs(due["b01"] - (RENEWED[1] + interval)) <= timedelta(3)
    assert due["b03"] == TODAY
    life, oldest = (
        stats.weibull_min(3, scale=1200),
        next(work for work in first.due if (work.asset, work.action) == ("b03", "replace")),
    )
    assert oldest.delay_cost_per_day == pytest.approx(
        8000 * life.pdf(1500) / life.sf(1500), rel=0.05
    )
    life_left = integrate.quad(life.sf, 1500, 6000)[0] / life.sf(1500)
    assert oldest.avoided_cost == pytest.approx(10_000 * (1 - life_left / life.mean()), rel=0.08)
    assert dict(dates(second, "replace"))["b01"] == due["b01"]
    assert dates(second, "clean")[:12] == dates(first, "clean")[:12]
    assert second.policies[0].standing_since == TODAY
    assert second.artifacts == first.artifacts
    assert second.policies[0].evaluation_runs < first.policies[0].evaluation_runs


def test_work_without_any_record_keeps_its_date(tmp_path):
    first = plan(pv_site(tmp_path, [law()], settings=CLEAN))
    later = plan(
        pv_site(tmp_path, [law()], settings=CLEAN, as_of=TODAY + timedelta(9), after=first)
    )
    assert dates(first, "replace") == dates(later, "replace") != []


def test_a_poor_standing_policy_is_replaced_and_a_good_one_kept(tmp_path):
    first = plan(pv_site(tmp_path, [law()], settings=CLEAN))
    best = first.policies[0].variables["inverter.restore_below"]

    def after(threshold):
        variables = first.policies[0].variables | {"inverter.restore_below": threshold}
        standing = first.policies[0].model_copy(update={"variables": variables})
        before = first.model_copy(update={"policies": [standing]})
        site = pv_site(tmp_path, [law()], settings=CLEAN, as_of=TODAY + timedelta(1), after=before)
        return plan(site).policies[0]

    assert after(round(best + 0.005, 4)).standing_since == TODAY
    assert after(0.85).variables["inverter.restore_below"] < 0.85
    assert after(0.85).standing_since > TODAY


def test_a_damaged_or_outdated_calibration_is_made_again(tmp_path):
    first = plan(pv_site(tmp_path, [law()], settings=CLEAN))
    changed = plan(pv_site(tmp_path, [law(scale_days=600)], settings=CLEAN, after=first))
    assert changed.artifacts != first.artifacts
    context = pv_site(tmp_path, [law()], settings=CLEAN, after=first)
    (context.store.folder / first.artifacts[ARTIFACT]).write_bytes(b"torn")
    again = plan(context)
    assert again.policies == first.policies
    assert any("damaged" in text for text in texts(again.warnings))


def test_threads_change_nothing(tmp_path):
    one, three = (plan(pv_site(tmp_path, [law()], threads=count)) for count in (1, 3))
    assert one == three


def test_an_uncertain_law_widens_the_interval(tmp_path):
    def width(model):
        saving = (
            plan(pv_site(tmp_path, [model], settings=CLEAN)).policies[0].saving_vs_run_to_failure
        )
        return saving.high - saving.low

    draws = [(shape, scale) for shape in (2.0, 3.0, 4.5) for scale in (900.0, 1200.0, 1600.0)]
    assert width(law(draws=draws)) > 4 * width(law())


def test_costs_add_up_with_the_other_modes(tmp_path):
    minor = law(mode="minor", shape=1.0, scale_days=365.25, corrective=job(100, 0, 24))
    result = plan(pv_site(tmp_path, [minor, law(shape=1.0, scale_days=1e9)], settings=CLEAN))
    found = outcome(result, "optimised")
    assert found.failures_per_year == pytest.approx(4, rel=0.05)
    assert found.availability_pct == pytest.approx(100 - 100 / 365.25, abs=0.02)
    assert sum(found.cost_parts.values()) == pytest.approx(found.total_cost.value, abs=4)


def test_warranty_work_is_done_even_at_a_loss(tmp_path):
    warranty = {"clean_every_days": 200, "inverter": {"inspect_every_days": 365}}
    log = events(("b00", "inverter", "inspection", TODAY - timedelta(300)))
    settings = CLEAN | {"warranty": warranty}
    result = plan(pv_site(tmp_path, [law(shape=1.0)], settings=settings, frames={"incidents": log}))
    assert all(work.required_by == "warranty" for work in result.due)
    assert ("b00", TODAY + timedelta(65)) in dates(result, "inspect")
    assert ("b01", BUILT + timedelta(5 * 365)) in dates(result, "inspect")
    assert rule(result, "soiling", "clean").interval_days == pytest.approx(200, abs=5)
    assert outcome(result, "run_to_failure").cost_parts["inspection"] > 0


def test_cleanings_keep_the_minimum_spacing(tmp_path):
    result = plan(pv_site(tmp_path, blocks=1, settings=DESERT | {"minimum_spacing_days": 90}))
    days = [day.toordinal() for _, day in dates(result, "clean")]
    assert set(np.diff(days)) == {90}


@pytest.mark.parametrize(
    "contract",
    [
        {"availability_pct": 99.9, "penalty_per_availability_point": 100_000},
        {"energy_mwh_per_year": 5000, "penalty_per_mwh": 2000},
    ],
)
def test_a_contract_buys_more_prevention(tmp_path, contract):
    model = law(corrective=job(3_000, 0, 240))
    free, bound = (
        plan(pv_site(tmp_path, [model], settings=CLEAN | extra))
        for extra in ({}, {"contract": contract})
    )
    assert (
        outcome(bound, "optimised").availability_pct > outcome(free, "optimised").availability_pct
    )
    penalties = [
        outcome(bound, name).cost_parts["penalties"] for name in ("optimised", "run_to_failure")
    ]
    assert 0 < penalties[0] < penalties[1]


def test_a_stated_calendar_is_the_baseline(tmp_path):
    calendar = {"clean_every_days": 365}
    stated, unstated = (
        plan(pv_site(tmp_path, settings=DESERT | extra)).policies[0]
        for extra in ({"calendar": calendar}, {})
    )
    assert stated.saving_vs_calendar.low > 20 * abs(unstated.saving_vs_calendar.value)
    assert "100% of the latter rests on what is assumed" in stated.summary


def test_measured_soiling_logged_costs_and_rain_set_the_next_cleaning(tmp_path):
    cleaned = TODAY - timedelta(20)
    log = events(*((f"b0{block}", "soiling", "cleaning", cleaned, 500.0) for block in range(4)))
    soiling = Soiling(
        loss_pct_per_day=0.3, present_loss_pct=6, last_cleaned=cleaned, rain_cleanings_per_year=0
    )
    rain = pl.DataFrame(
        {"time": [datetime(2024, 2, 25)], "precipitation_mm": [9.0], "interval_s": [3600.0]}
    )
    dry, washed = (
        plan(pv_site(tmp_path, soiling=soiling, frames={"incidents": log} | extra))
        for extra in ({}, {"weather": rain})
    )
    first = dry.due[0]
    assert (first.basis, first.parts_cost + 100 * first.crew_hours) == ("fitted", 500)
    assert washed.due[0].due - first.due == date(2024, 2, 25) - cleaned


def test_a_round_of_cleaning_that_is_half_done_leaves_the_rest_due(tmp_path):
    yesterday = TODAY - timedelta(1)
    log = events(
        *((f"b0{block}", "soiling", "cleaning", TODAY - timedelta(60)) for block in range(4)),
        *((f"b0{block}", "soiling", "cleaning", yesterday) for block in range(2)),
    )
    soiling = Soiling(loss_pct_per_day=0.3, present_loss_pct=0, last_cleaned=yesterday)
    result = plan(pv_site(tmp_path, settings=DESERT, soiling=soiling, frames={"incidents": log}))
    assert [asset for asset, day in dates(result, "clean") if day == TODAY] == ["b02", "b03"]


def test_frequent_rain_makes_cleaning_pointless(tmp_path):
    site = pv_site(tmp_path, settings={"soiling_pct_per_day": 0.3}, weather=yields(3, 10))
    assert not plan(site).due


def test_a_hot_spell_since_the_last_work_brings_the_next_forward(tmp_path):
    def due(recent_light):
        days = pl.datetime_range(datetime(2021, 3, 1), datetime(2024, 2, 29), "1d", eager=True)
        light = pl.when(pl.col("time") > datetime(2023, 3, 1)).then(recent_light).otherwise(200.0)
        weather = pl.DataFrame({"time": days}).with_columns(ghi_w_m2=light, interval_s=86400.0)
        site = pv_site(
            tmp_path, [law()], renewed=RENEWED, settings=CLEAN, frames={"weather": weather}
        )
        return dict(dates(plan(site), "replace"))["b01"]

    assert due(300.0) < due(200.0) - timedelta(14)


def test_the_published_curve_is_calibrated_under_the_present_calendar(tmp_path):
    settings = CLEAN | {
        "failure_curve": "published",
        "calendar": {"inverter": {"inspect_every_days": 30, "restore_every_days": 182}},
    }
    result = plan(pv_site(tmp_path, [law(shape=1.0, scale_days=230)], settings=settings))
    assert outcome(result, "calendar").failures_per_year == pytest.approx(4 * 365 / 230, rel=0.05)
    assert result.policies[0].saving_vs_calendar.low > 0
    assert {work.basis for work in result.due} == {"assumed"}


def test_the_genetic_algorithm_comes_close_to_racing(tmp_path):
    racing, genetic = (
        plan(pv_site(tmp_path, [law()], settings=CLEAN | {"optimiser": name})).policies[0]
        for name in ("racing", "genetic")
    )
    assert genetic.variables != racing.variables
    assert genetic.saving_vs_run_to_failure.value > 0.85 * racing.saving_vs_run_to_failure.value


def test_a_shared_transformer_stops_all_its_blocks(tmp_path):
    model = law("transformer", 1.0, 500, corrective=job(100, 0, 100))
    own, shared = (
        outcome(plan(pv_site(tmp_path, [model], settings=CLEAN | extra)), "optimised")
        for extra in ({}, {"transformers": 1})
    )
    assert shared.failures_per_year == pytest.approx(own.failures_per_year, rel=0.05)
    assert shared.lost_energy_mwh == pytest.approx(4 * own.lost_energy_mwh, rel=0.08)
    with pytest.raises(ConfigError, match=r"site\.toml.*transformers is 5"):
        plan(pv_site(tmp_path, [model], settings={"transformers": 5}))


@pytest.mark.parametrize(
    "odd",
    [
        {"built": date(1990, 1, 1)},
        {"built": TODAY + timedelta(100)},
        {"built": TODAY - timedelta(9128)},
        {"weather": yields().clear()},
        {"weather": yields().with_columns(kw_per_kw=0.0)},
        {"economics": {"energy_price_per_mwh": 0, "crew_cost_per_hour": 0}},
        {"as_of": date(2024, 2, 29), "blocks": 1},
    ],
)
def test_odd_sites_get_a_plan(tmp_path, odd):
    context = pv_site(tmp_path, [law(), law("tracker")], **odd)
    result = plan(context)
    assert all(0 <= (work.due - context.as_of).days < 365 for work in result.due)
    assert any("tracker" in text for text in texts(result.warnings))


@pytest.mark.parametrize(
    "settings",
    [{"contract": {"availability_pct": 98}}, {"warranty": {"panels": {"inspect_every_days": 3}}}],
)
def test_settings_that_cannot_be_kept_are_refused(settings):
    with pytest.raises(ValidationError, match=r"give both|minimum_spacing_days"):
        HealthStateSettings.model_validate(settings)
