"""What each kind of event does to a unit's age, and which time counts as evidence."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.context import Peer
from tasks.hazard.stage import run
from tests.tasks.hazard.fleets import (
    at,
    event,
    failures,
    log_frames,
    logged_context,
    model_of,
    risks_of,
    turbines,
)

RENEW = {"hazard": {"failures_renew": True}}


@pytest.mark.parametrize(
    ("events", "config", "age_days"),
    [
        ([event(0, 600)], None, 1000),
        ([event(0, 600)], RENEW, 400),
        ([event(0, 600)], {**RENEW, "components": {"gearbox": {"failures_renew": False}}}, 1000),
        ([event(0, 600)], {"components": {"gearbox": {"failure_restoration": 0.5}}}, 700),
        ([event(0, 600), event(0, 620, "replacement")], None, 380),
        ([event(0, 600.5), event(0, 600, "replacement")], None, 399.5),
        ([event(0, 600, "replacement", hours=240)], None, 390),
        ([event(0, 600, "repair")], None, 550),
        ([event(0, 600, "repair")], {"components": {"gearbox": {"repair_restoration": 0.1}}}, 940),
        ([event(0, 600, "installed", None)], None, 400),
        ([event(None, 600, "installed", None)], None, 400),
        ([event(0, -500, "installed")], None, 1500),
        ([event(0, 600, "replacement", "pitch")], None, 1000),
        ([event(0, 600, "replacement", mode="minor")], None, 1000),
        ([event(0, 600, "service"), event(0, 700, "inspection")], None, 1000),
        ([event(0, 600, hours=50, source="status")], RENEW, 1000),
        ([event(0, 600, "replacement")], {"components": {"gearbox": {"units_per_asset": 4}}}, 850),
    ],
)
def test_age(tmp_path, events, config, age_days):
    result = run(logged_context(tmp_path, turbines(1), events, 1000, config=config))
    assert risks_of(result)[0].age_days == age_days


def test_a_new_component_and_an_aimed_service_renew_the_minor_mode(tmp_path):
    events = [event(0, 600, "replacement"), event(1, 700, "service", mode="minor")]
    result = run(logged_context(tmp_path, turbines(2), events, 1000))
    assert [risk.age_days for risk in risks_of(result, mode="minor")] == [400, 300]
    assert [risk.last_renewed for risk in risks_of(result)] == [at(600).date(), None]


def test_stops_are_major_only_when_a_replacement_follows(tmp_path):
    events = [
        event(0, 100, hours=0.2, source="status"),
        event(0, 200, hours=30, source="status"),
        event(0, 300, hours=400, source="status"),
        event(0, 316, "replacement"),
        event(1, 500, hours=0.2, source="status"),
        event(1, 501, "replacement"),
    ]
    result = run(logged_context(tmp_path, turbines(2), events, 1000))
    modes = [(m.mode, m.failures) for m in result.hazard_models if m.component == "gearbox"]
    assert modes == [("major", 1), ("minor", 1), ("trip", 2)]


def test_only_logged_time_and_failures_count(tmp_path):
    events = [event(0, 100), event(0, 900), event(None, 950)]
    result = run(logged_context(tmp_path, turbines(2), events, 1165, logged_from=800))
    assert (model_of(result).failures, model_of(result).exposure_unit_years) == (1, 2.0)
    assert ["outside the time" in one.text for one in result.warnings] == [True, False]
    assert "no known asset" in result.warnings[1].text


def test_bursts_of_stops_that_grow_in_number_are_not_wear(tmp_path):
    random = np.random.default_rng(0)
    events = [
        event(asset, day + repeat / 20, hours=0.2, source="status")
        for asset in range(6)
        for day in 1400 + 360 * random.random(8) ** 0.4
        for repeat in range(4)
    ]
    result = run(logged_context(tmp_path, turbines(6), events, 1765, logged_from=1400))
    trips, major = model_of(result, mode="trip"), model_of(result)
    assert (trips.basis, trips.failures, trips.shape, trips.wears_out) == ("fitted", 192, 1, False)
    assert "buys nothing" in trips.note
    assert trips.failures_per_year.value == pytest.approx(192, rel=0.02)
    # Eight bursts a year, not 32 independent stops.
    month = risks_of(result, mode="trip")[0].failure_30_days.value
    assert month == pytest.approx(1 - np.exp(-8 / 12), abs=0.05)
    assert (major.basis, major.failures) == ("assumed", 0)


@pytest.mark.parametrize(("work", "share"), [(None, 0.0), ("repair", 0.25), ("replacement", 1.0)])
def test_the_law_is_recovered_under_each_kind_of_repair(tmp_path, work, share):
    found = failures(np.ones((60, 3000)), 2.5, 1100, np.random.default_rng(2), share)
    events = [event(*failure, kind) for failure in found for kind in ("failure", work) if kind]
    model = model_of(run(logged_context(tmp_path, turbines(60), events, 3000)))
    assert (model.basis, model.wears_out, model.failure_restoration) == ("fitted", True, share)
    assert (model.shape, model.scale_days) == pytest.approx((2.5, 1100), rel=0.12)


def test_renewals_before_the_log_began_do_not_distort_the_law(tmp_path):
    found = failures(np.ones((40, 4000)), 4, 500, np.random.default_rng(0))
    events = [event(asset, day) for asset, day in found if day > 2500]
    context = logged_context(tmp_path, turbines(40), events, 4000, 2500, config=RENEW)
    model = model_of(run(context))
    assert (model.shape, model.scale_days) == pytest.approx((4, 500), rel=0.15)
    assert "age is unknown" in model.note


def test_modes_that_outlive_major_work_are_recognised(tmp_path):
    random, events = np.random.default_rng(0), []
    for mode, scale_days in (("major", 600), ("minor", 400)):
        for failure in failures(np.ones((20, 2500)), 5, scale_days, random):
            events += [event(*failure, kind, mode=mode) for kind in ("failure", "replacement")]
    minor = model_of(run(logged_context(tmp_path, turbines(20), events, 2500)), mode="minor")
    assert (minor.shape, minor.scale_days) == pytest.approx((5, 400), rel=0.15)


def test_a_falling_hazard_is_said_to_make_renewal_pointless(tmp_path):
    found = failures(np.ones((30, 2000)), 0.7, 400, np.random.default_rng(0), 0.0)
    model = model_of(run(logged_context(tmp_path, turbines(30), [event(*f) for f in found], 2000)))
    assert model.shape < 1 and not model.wears_out
    assert "renewing by age buys nothing" in model.note


def test_a_troubled_asset_has_the_higher_risk(tmp_path):
    days = np.random.default_rng(0).uniform(0, 2000, 34)
    events = [event(max(0, index - 24), day) for index, day in enumerate(days)]
    risks = risks_of(run(logged_context(tmp_path, turbines(10), events, 2000)))
    assert risks[0].failures == 25
    assert risks[0].failure_30_days.low > 2 * risks[1].failure_30_days.value


def test_pooling_equals_one_larger_site(tmp_path):
    found = failures(np.ones((24, 2000)), 3, 1000, np.random.default_rng(0))
    events = [event(*failure) for failure in found]
    whole = model_of(run(logged_context(tmp_path, turbines(24), events, 2000, config=RENEW)))
    theirs = [event(asset - 2, day) for asset, day in found if asset >= 2]
    other = logged_context(tmp_path, turbines(22), theirs, 2000, config=RENEW)
    ours = [event(asset, day) for asset, day in found if asset < 2]
    peer = Peer("other", other.config, other.assets, other.records)
    result = run(logged_context(tmp_path, turbines(2), ours, 2000, config=RENEW, peers=[peer]))
    pooled = model_of(result)
    assert (pooled.shape, pooled.scale_days) == (whole.shape, whole.scale_days)
    assert (pooled.pooled_failures, len(risks_of(result))) == (len(theirs), 2)


def test_a_plant_total_counts_every_unit(tmp_path):
    days = np.random.default_rng(0).uniform(0, 1461, 200)
    events = [event(0, day, component="inverter") for day in days]
    config = {"kind": "pv", "components": {"inverter": {"units_per_asset": 100}}}
    result = run(logged_context(tmp_path, turbines(1, "pv", 65_300), events, 1461, config=config))
    model = model_of(result, "inverter")
    assert (model.exposure_unit_years, model.output_share_per_unit) == (400, 0.01)
    assert (1461 / model.scale_days) ** model.shape == pytest.approx(2, rel=0.01)


def test_logged_bills_and_downtimes_replace_the_catalogue(tmp_path):
    events = [event(n, 300 * n + 100, hours=100, cost=50_000.0) for n in range(3)]
    config = {"components": {"gearbox": {"corrective": {"crew_hours": 10}}}}
    model = model_of(run(logged_context(tmp_path, turbines(3), events, 1000, config=config)))
    assert (model.corrective.parts_cost, model.corrective.downtime_hours) == (49_000, 100)
    assert not model.costs_assumed


def test_an_asset_not_yet_commissioned_is_new(tmp_path):
    assets = turbines(1, commissioned=date(2030, 1, 1))
    assert risks_of(run(logged_context(tmp_path, assets, [], 1000)))[0].age_days == 0


def test_a_discarded_law_does_not_lend_its_wear_to_the_years_after_the_log(tmp_path):
    events = [event(asset, day) for asset, day in enumerate((140, 220, 330, 590))]
    frames = log_frames(events, 0, 620)
    model = model_of(run(logged_context(tmp_path, turbines(5), [], 4000, frames=frames)))
    assert model.prior_contradicted and not model.wears_out
    assert model.failures_per_year.value == pytest.approx(4 / 620 * 365, rel=0.25)


ANY_EVENT = st.builds(
    event,
    st.sampled_from([0, 1, None]),
    st.sampled_from([-30, 0, 0.25, 300, 300.5, 999.9]) | st.floats(0, 999),
    st.sampled_from(["failure", "failure", "replacement", "repair", "installed", "service"]),
    st.sampled_from(["gearbox", "gearbox", None]),
    st.sampled_from([None, 0, 5, 9000]),
    st.sampled_from(["log", "status", "decision"]),
    mode=st.sampled_from([None, None, "major", "minor", "trip", "cracked"]),
)


@settings(max_examples=20)
@given(st.lists(ANY_EVENT, max_size=25), st.sampled_from([0, 300, 1000]), st.booleans())
def test_any_log_gives_ordered_chances(tmp_path_factory, events, logged_from, renew):
    config = {"hazard": {"failures_renew": renew, "fitted_from_failures": 3}}
    folder = tmp_path_factory.getbasetemp()
    result = run(logged_context(folder, turbines(2), events, 1000, logged_from, config=config))
    assert len(result.component_risks) == 2 * len(result.hazard_models)
    for risk in result.component_risks:
        month, year = risk.failure_30_days, risk.failure_365_days
        assert 0 <= month.low <= month.value <= risk.failure_90_days.value <= year.high <= 1
        assert 0 <= risk.age_days <= 1030


def test_findings_entered_on_one_day_are_not_a_steep_law(tmp_path):
    frames = log_frames([event(asset, 995, component="yaw") for asset in range(25)], 0, 1000)
    model = model_of(run(logged_context(tmp_path, turbines(25), [], 3000, frames=frames)), "yaw")
    assert model.failures_per_year.value < 50


def test_a_law_carried_far_beyond_the_log_is_flagged(tmp_path):
    found = failures(np.ones((10, 1000)), 5, 750, np.random.default_rng(0), 0.0)
    frames = log_frames([event(*failure) for failure in found], 0, 1000)
    now, later = (
        run(logged_context(tmp_path, turbines(10), [], days, frames=frames))
        for days in (1000, 4000)
    )
    assert not now.warnings and model_of(later).contradicts_record


@pytest.mark.parametrize(
    ("restoration", "scale_days", "doubted"), [(0, 1800, False), (1, 900, True)]
)
def test_failures_alone_are_declared_minimal_and_doubted_if_they_renew(
    tmp_path, restoration, scale_days, doubted
):
    found = failures(np.ones((8, 3000)), 3, scale_days, np.random.default_rng(0), restoration)
    events = [event(asset, day) for asset, day in found]
    result = run(logged_context(tmp_path, turbines(8), events, 3000))
    assert any("as old as it was" in line.text for line in result.assumptions)
    assert any("spaced as if" in line.text for line in result.warnings) == doubted
    stated = run(logged_context(tmp_path, turbines(8), events, 3000, config=RENEW))
    assert not any("failures_renew" in line.text for line in stated.assumptions + stated.warnings)
