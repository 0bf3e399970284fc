"""Laws against the site's own record, and what findings and retirement do to the risks."""

from datetime import date

import numpy as np
import pytest

from schemas.plan.findings import Finding, FindingsResult, MonthlyLosses
from tasks.hazard.stage import run
from tests.support import codes, stage_context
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


def fixed(shape, scale_days, **more):
    law = {"shape": shape, "scale_days": scale_days, "fixed": True, "failures_renew": True}
    return {"components": {"gearbox": law | more}}


def test_a_trend_that_a_short_log_does_not_show_is_not_carried_on_for_decades(tmp_path):
    days = [40, 230, 420, 470, 530, 560, 590, 600]
    log = [event(n % 5, day, component="hydraulics") for n, day in enumerate(days)]
    context = logged_context(tmp_path, turbines(5), [], 4000, frames=log_frames(log, 0, 620))
    model = model_of(run(context), "hydraulics")
    twenty_years = [(11_305 / s) ** b - (4000 / s) ** b for b, s in model.draws]
    assert 5 * np.mean(twenty_years) / 20 == pytest.approx(8 / 620 * 365, rel=0.15)
    assert model.record.per_year == pytest.approx(8 / 620 * 365, rel=0.01)
    assert not model.contradicts_record


@pytest.mark.parametrize("logged_from", [0, 1500])
@pytest.mark.parametrize(("scale_days", "far"), [(250, True), (1000, False), (6000, True)])
def test_a_fixed_law_is_tested_against_the_log(tmp_path, scale_days, far, logged_from):
    found = failures(np.ones((20, 3000)), 5, 1000, np.random.default_rng(0))
    log = [event(asset, day) for asset, day in found if day > logged_from]
    config = fixed(5, scale_days)
    result = run(logged_context(tmp_path, turbines(20), log, 3000, logged_from, config=config))
    assert model_of(result).contradicts_record == far
    assert ("law_far_from_record" in codes(result.warnings)) == far


def test_the_first_wave_of_wear_does_not_contradict_the_quiet_years_before(tmp_path):
    found = failures(np.ones((100, 2600)), 7.5, 3100, np.random.default_rng(0))
    log = [event(*failure, kind) for failure in found for kind in ("failure", "replacement")]
    model = model_of(run(logged_context(tmp_path, turbines(100), log, 2600)))
    assert model.failures_per_year.value > 4 * model.record.per_year
    assert not model.contradicts_record


def test_a_log_that_leaves_a_part_out_says_nothing_of_it(tmp_path):
    silent, uncovered = (
        model_of(run(logged_context(tmp_path, turbines(9), [], 2000, config=config)))
        for config in (fixed(2, 500), fixed(2, 500, covered_by_log=False))
    )
    assert silent.contradicts_record and not uncovered.contradicts_record
    assert uncovered.record is None


@pytest.mark.parametrize(
    ("lost", "unknown", "warned", "marked"),
    [(0, 0, True, True), (8, 0, False, False), (0, 10, False, False), (40, 0, True, False)],
)
def test_availability_is_tested_against_scada(tmp_path, lost, unknown, warned, marked):
    """A month's stop every year is 8% of the time."""
    assets = turbines(30)
    kwh = {"own_stops_kwh": lost, "no_data_kwh": unknown, "produced_kwh": 100 - lost - unknown}
    losses = [
        MonthlyLosses(asset=asset.id, month=date(2019, month, 1), potential_kwh=100, **kwh)
        for asset in assets
        for month in range(1, 13)
    ]
    fields = {"assets": assets, "config": fixed(1, 365), "results": [FindingsResult(losses=losses)]}
    result = run(stage_context(tmp_path, date(2020, 1, 1), **fields))
    assert ("availability_far_from_record" in codes(result.warnings)) == warned
    assert model_of(result).contradicts_record == marked


def test_failures_per_year_count_the_renewal_after_a_failure(tmp_path):
    config = fixed(8.41, 604)
    model = model_of(run(logged_context(tmp_path, turbines(1), [], 550, config=config)))
    assert model.failures_per_year.value == pytest.approx(1.00, abs=0.01)


def hot(asset, factor, component="gearbox"):
    words = {"title": "runs hot", "text": "", "evidence": "", "kind": "overheating"}
    where = {"asset": f"T{asset:03}", "component": component, "since": at(900).date()}
    return Finding(id=f"F{asset}x{factor}", risk_factor=factor, **where, **words)


def test_a_finding_raises_the_risk_of_the_unit_that_it_is_about(tmp_path):
    findings = [hot(0, 20), hot(0, 3), hot(1, 20), hot(2, 5, "transformer")]
    fields = {"config": fixed(1, 7300), "results": [FindingsResult(findings=findings)]}
    log = [event(1, 950, "replacement")]
    result = run(logged_context(tmp_path, turbines(3), log, 1000, **fields))
    raised, replaced, other = risks_of(result)
    assert (raised.finding_factor, raised.finding_id) == (20, "F0x20")
    assert raised.failure_90_days.value == pytest.approx(1 - np.exp(-20 * 90 / 7300), rel=0.005)
    assert raised.monthly_multiplier == [1] * 12
    assert replaced.failure_90_days == other.failure_90_days
    assert [risk.finding_factor for risk in risks_of(result, "transformer")] == [1, 1, 5]
    # One raised failure at most; the usual rate holds for the rest of the year after it.
    first = 1 - np.exp(-1)
    exact = first + 0.05 * (1 - first) + 2 * 0.05
    assert model_of(result).failures_per_year.value == pytest.approx(exact, rel=0.005)


def test_a_retired_asset_teaches_until_it_retires_and_has_no_risk(tmp_path):
    first, second = turbines(2)
    assets = [first.model_copy(update={"retired": at(365).date()}), second]
    result = run(logged_context(tmp_path, assets, [event(0, 100), event(0, 365.5)], 1461))
    model = model_of(result)
    assert (model.failures, model.exposure_unit_years) == (2, 5)
    assert {risk.asset for risk in result.component_risks} == {second.id}
    assert risks_of(result)[0].failures == 0
    assert model.record.per_year == pytest.approx(2 / 5, rel=0.01)
    gone = run(logged_context(tmp_path, assets[:1], [event(0, 100)], 1461))
    assert not gone.component_risks and model_of(gone).failures == 1
