from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from schemas.plan.power import Forecast, PowerResult
from tasks.maintenance.policies.life_cycle.streams import Purpose
from tasks.maintenance.policies.opportunistic import choice, memory
from tasks.maintenance.policies.opportunistic.due import due_work
from tasks.maintenance.policies.opportunistic.model import IMPERFECT, run_to_failure
from tasks.maintenance.policies.opportunistic.nightly import plan
from tasks.maintenance.policies.opportunistic.site import read_site
from tests.support import texts
from tests.tasks.maintenance.policies.opportunistic.sites import (
    MODELS,
    SEASONS,
    TODAY,
    job,
    model,
    night,
)

QUICK = {"effort_factor": 0.2}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("site")


@pytest.fixture(scope="module")
def first(folder):
    return plan(night(folder))


def quick(folder, settings=None, **fields):
    return plan(night(folder, opportunistic=QUICK | (settings or {}), **fields))


def outcomes(result):
    return {outcome.name: outcome for outcome in result.policies[0].outcomes}


def test_the_policy_beats_run_to_failure_and_is_no_worse_than_the_best_calendar(first):
    policy = first.policies[0]
    assert policy.saving_vs_run_to_failure.low > 0
    assert policy.saving_vs_calendar.high > 0
    assert policy.saving_vs_calendar.value < 0.2 * policy.saving_vs_run_to_failure.value
    assert "model estimate" in policy.summary
    assert any("calendar_days" in text for text in texts(first.assumptions))
    assert sum(point.chosen for point in policy.front) == 1
    for outcome in policy.outcomes:
        assert sum(outcome.cost_parts.values()) == pytest.approx(outcome.total_cost.value, abs=4)


def test_only_what_wears_out_gets_work(first):
    assert {work.component for work in first.due} <= {"gearbox", "pitch"}
    thresholds = {(rule.component, rule.threshold is None) for rule in first.policies[0].rules}
    assert thresholds == {("gearbox", False), ("pitch", False), ("converter", True)}


def test_due_work_has_passed_its_threshold_and_pays(folder, first):
    ages = {key[0]: part for key, part in night(folder).plant.parts.items() if key[1] == "pitch"}
    hazard_wanted = first.policies[0].variables["pitch.major.opportunity_hazard"]
    firsts = {work.asset: work for work in reversed(first.due) if work.component == "pitch"}
    assert len(firsts) >= 3
    for asset, work in firsts.items():
        born = TODAY - timedelta(ages[asset].age_days)
        days = np.arange((work.due - born).days)
        by_day = [ages[asset].multiplier[(born + timedelta(int(d))).month - 1] for d in days]
        assert by_day @ (((days + 1) / 500) ** 6 - (days / 500) ** 6) >= hazard_wanted
        assert work.avoided_cost > work.parts_cost + 100 * work.crew_hours
        assert work.delay_cost_per_day > 0


def test_a_later_night_keeps_policy_and_dates_without_a_full_search(folder, first, monkeypatch):
    monkeypatch.delattr(choice, "search_fully")
    later = plan(night(folder, days_on=1, previous=first))
    assert later.policies[0].variables == first.policies[0].variables
    assert later.policies[0].standing_since == TODAY
    before, after = (
        {(w.asset, w.component, w.due) for w in result.due if 1 < (w.due - TODAY).days < 365}
        for result in (first, later)
    )
    assert before and before == after


def test_a_clearly_worse_standing_policy_is_replaced(folder, first):
    idle = first.policies[0].model_copy(update={"variables": {}})
    later = plan(night(folder, days_on=1, previous=first.model_copy(update={"policies": [idle]})))
    assert later.policies[0].standing_since == TODAY + timedelta(1)
    assert later.policies[0].saving_vs_run_to_failure.low > 0


def test_a_changed_setting_or_law_or_a_lost_artifact_means_a_new_search(tmp_path):
    def searched_on(result):
        stored = night(tmp_path).store.get(result.artifacts[memory.ARTIFACT])
        return (memory.SearchMemory.model_validate_json(stored).searched_on - TODAY).days

    again = {"days_on": 1, "previous": quick(tmp_path)}
    shorter = [MODELS[0].model_copy(update={"scale_days": 1500}), *MODELS[1:]]
    assert searched_on(quick(tmp_path, **again)) == 0
    assert searched_on(quick(tmp_path, {"penalty_per_mwh": 50}, **again)) == 1
    assert searched_on(quick(tmp_path, models=shorter, **again)) == 1
    assert "damaged" in quick(tmp_path / "empty", **again).warnings[0].text


def test_threads_do_not_change_the_plan(tmp_path):
    assert quick(tmp_path, threads=1) == quick(tmp_path, threads=3)


def test_uncertain_laws_widen_the_interval(tmp_path, first):
    draws = [(5.0, scale) for scale in np.linspace(1800, 3400, 20)]
    vague = plan(
        night(tmp_path, models=[MODELS[0].model_copy(update={"draws": draws}), *MODELS[1:]])
    )
    sure, unsure = (result.policies[0].saving_vs_run_to_failure for result in (first, vague))
    assert unsure.high - unsure.low > 3 * (sure.high - sure.low)


def test_the_sites_own_calendar_is_the_baseline(tmp_path):
    result = quick(tmp_path, {"calendar_days": {"gearbox": 730, "rotor": 365}})
    renewals = outcomes(result)["calendar"].cost_parts["preventive_parts"] / (4 * 42_000)
    assert renewals == pytest.approx(sum(1.05 ** -np.arange(0.3, 13.8, 2)), rel=0.1)
    assert result.policies[0].saving_vs_calendar.low > 0
    assert "rotor" in result.warnings[0].text
    assert not any("calendar" in text for text in texts(result.assumptions))


def test_a_premium_buys_energy_with_money(tmp_path, first):
    cheap = outcomes(first)["optimised"]
    keen = outcomes(quick(tmp_path, {"lost_energy_premium_per_mwh": 3000}))["optimised"]
    assert keen.lost_energy_mwh < cheap.lost_energy_mwh
    assert keen.total_cost.value > cheap.total_cost.value


def test_settings_reach_the_simulation(tmp_path):
    settings = {
        "imperfect_repairs": False,
        "penalty_per_mwh": 35,
        "standing_crew_cost_per_day": 800,
    }
    result = quick(tmp_path, settings)
    parts = outcomes(result)["run_to_failure"].cost_parts
    assert {work.action for work in result.due} == {"replace"}
    assert parts["penalties"] == pytest.approx(parts["lost_energy"] / 2, rel=1e-3)
    assert parts["crews"] > 800 * 365 * 10


def test_a_replacement_spares_the_minor_job_of_the_same_unit(tmp_path):
    minor = model("pitch", 6.0, 700, 500, mode="minor", corrective=job(500, 4, 100))
    alone = quick(tmp_path, models=[minor], turbines=8)
    together = quick(tmp_path, {"imperfect_repairs": False}, models=[MODELS[1], minor], turbines=8)
    assert sum(work.mode == "minor" for work in together.due) < len(alone.due)


def test_without_wear_the_plan_is_to_do_nothing(tmp_path):
    result = plan(night(tmp_path, models=MODELS[2:]))
    assert not result.due
    assert result.policies[0].saving_vs_run_to_failure.high == 0
    assert "when they fail" in result.policies[0].summary
    assert not plan(night(tmp_path, models=MODELS[3:])).policies


def test_nothing_dear_is_renewed_in_the_last_weeks(tmp_path):
    assert not quick(tmp_path, economics={"life_years": 10.25}).due


@pytest.mark.parametrize(
    "fields",
    [
        {"turbines": 1},
        {"economics": {"life_years": 2}},
        {"economics": {"energy_price_per_mwh": 0, "crew_cost_per_hour": 0, "visit_cost": 0}},
        {"models": [model("gearbox", 30.0, 40, 100, failure_restoration=0.0)]},
        {
            "models": [
                model("gearbox", 1.2, 1e7, 100),
                model("blade", 4.0, 900, 0, units_per_asset=3),
            ]
        },
        {"models": [model("yaw", 3.0, 900, 0, corrective=job(0, 0, 0), preventive=job(0, 0, 0))]},
    ],
)
def test_odd_sites_get_a_sound_plan(tmp_path, fields):
    result = quick(tmp_path, **fields)
    assert all(0 <= outcome.availability_pct <= 100 for outcome in outcomes(result).values())
    assert result.policies[0].saving_vs_run_to_failure.high >= 0
    assert all(0 <= (work.due - TODAY).days < 365 for work in result.due)


def test_lost_energy_follows_the_forecast_or_a_declared_stand_in(tmp_path):
    context = night(tmp_path, models=MODELS[2:], maintenance={"production_wear": False})
    blind = replace(
        context, results=[*context.results[:2], PowerResult(power_models=[], forecast=Forecast())]
    )
    seen, assumed = (outcomes(plan(c))["optimised"].lost_energy_mwh for c in (context, blind))
    weighted_yield = 8 * np.average(SEASONS, weights=SEASONS)
    assert seen / assumed == pytest.approx(weighted_yield / (24 * 0.3), rel=0.05)
    assert "capacity factor" in plan(blind).warnings[0].text


@pytest.mark.parametrize("life_years", [15, 17])
def test_allowing_repairs_never_hides_a_replacement_that_pays(tmp_path, life_years):
    jobs = {"corrective": job(280_000, 48, 720), "preventive": job(196_000, 32, 32)}

    def saving(repairs):
        context = night(
            tmp_path,
            models=[model("gearbox", 6.6, 2915, 0, **jobs)],
            economics={"life_years": life_years},
            opportunistic={"imperfect_repairs": repairs},
        )
        data, hazard, power = context.results
        worn = {"age_days": 2900, "monthly_multiplier": [1.0] * 12}
        risks = [risk.model_copy(update=worn) for risk in hazard.component_risks]
        results = [data, hazard.model_copy(update={"component_risks": risks}), power]
        return plan(replace(context, results=results)).policies[0].saving_vs_run_to_failure

    assert saving(repairs=True).high >= saving(repairs=False).value > 0


def test_work_on_an_assumed_law_must_pay_on_its_own(tmp_path):
    # It wears out by the central law, but in every draw it outlives the site.
    doubtful = MODELS[0].model_copy(update={"basis": "assumed", "draws": [(5.0, 30_000.0)] * 4})
    context = night(tmp_path, models=[doubtful, MODELS[1]], opportunistic=QUICK)
    site = read_site(context)
    eager = run_to_failure(2)._replace(thresholds=np.array([[20.0] * 3, [0.05] * 3]))
    trial = choice.make_trial(context, site, Purpose.SELECTION)
    kept = choice.choose(context, site, trial, [eager], None).policy.thresholds[:, 0]
    assert kept.tolist() == [np.inf, 0.05]


def test_a_part_too_old_for_a_repair_to_pay_is_replaced(folder):
    context = night(folder, models=[model("gearbox", 3.0, 1000, 60_000)])
    hazard = context.results[1]
    risks = [
        risk.model_copy(update={"age_days": age})
        for risk, age in zip(hazard.component_risks, (10, 10, 1100, 3600), strict=True)
    ]
    results = [context.results[0], hazard.model_copy(update={"component_risks": risks})]
    site = read_site(replace(context, results=[*results, *context.results[2:]]))
    policy = run_to_failure(1)
    policy.thresholds[0], policy.jobs[0], policy.last_day[0] = 0.8, IMPERFECT, 3000
    work = due_work(site, policy, TODAY, 30, 0.0)
    assert [(job.asset, job.action) for job in work] == [("T2", "repair"), ("T3", "replace")]


def test_the_plan_says_that_trips_are_left_out(first):
    assert any("Trips, routine services" in text for text in texts(first.assumptions))
