import numpy as np
import polars as pl
import pytest

from schemas.plan.findings import TEMPERATURES_ARTIFACT
from tasks.findings.detectors import overheating
from tests.support import codes
from tests.tasks.findings.vitals import plants
from tests.tasks.findings.vitals.plants import age, altered, causes, day, night, site

OIL, BEARING, PHASE_1, PHASE_2, PHASE_3, TRANSFORMER = plants.PARTS
HOT_GEARBOX = [("overheating", "T1", "gearbox", "")]


@pytest.fixture(scope="module")
def scada():
    return plants.farm(330)[0]


def warmed(scada, asset, since, rise_k, *signals, until=10**6):
    return altered(scada, asset, since, until, **{name: pl.col(name) + rise_k for name in signals})


def examined(folder, scada, config=None, **frames):
    return night(site(folder, scada, config, **frames), overheating)


def test_a_healthy_farm_is_judged_and_its_models_fit(tmp_path, scada):
    survey = examined(tmp_path, scada)
    assert not survey.findings
    assert [(check.assets, check.lacking) for check in survey.checks] == [(4, None)]
    shown = survey.context.store.get_frame(survey.carry_over.artifacts[TEMPERATURES_ARTIFACT])
    assert set(shown["component"]) == {"gearbox", "generator", "transformer"}
    assert (shown["measured_c"] - shown["expected_c"]).abs().mean() < 1


def test_a_hot_part_is_one_finding_that_stands_until_it_cools(tmp_path, scada):
    context = site(tmp_path, warmed(scada, "T1", 120, 10, OIL, BEARING, until=300))
    before = night(context, overheating, as_of=day(120))
    assert not before.findings
    first = night(context, overheating, as_of=day(135), after=before)
    assert causes(first) == HOT_GEARBOX
    (found,) = first.findings
    seen = zip(found.chart.x, found.chart.series[0].values, strict=True)
    assert str(found.since) == min(x for x, value in seen if value and x >= str(day(120)))
    assert found.severity == pytest.approx(10, abs=2)
    assert found.risk_factor == pytest.approx(2 ** (found.severity / 10), abs=0.02)
    assert found.remedy.needs_person
    assert "heat_doubles_risk" in codes(first.assumptions)
    months_on = night(context, overheating, as_of=day(300), after=first)
    assert [each.id for each in months_on.findings] == [found.id]
    # A first night finds it too, though most of the record is hot.
    assert causes(night(context, overheating, as_of=day(300))) == HOT_GEARBOX
    assert not night(context, overheating, as_of=day(312), after=months_on).findings


def test_the_cost_is_the_added_failures_at_their_extra_price(tmp_path, scada):
    jobs = {"crew_hours": 0, "downtime_hours": 0}
    gearbox = {
        "shape": 1,
        "scale_days": 3652.5,
        "corrective": {"parts_cost": 300_000, **jobs},
        "preventive": {"parts_cost": 100_000, **jobs},
    }
    hot = warmed(scada, "T1", 300, 10, OIL)
    (found,) = examined(tmp_path, hot, {"components": {"gearbox": gearbox}}).findings
    assert found.cost_per_year == pytest.approx((found.risk_factor - 1) * 20_000, rel=0.02)


def test_a_ramp_on_a_lone_turbine_is_found_weeks_ahead(tmp_path, scada):
    alone = warmed(scada.filter(asset="T1"), "T1", 250, age(250) / 6, OIL)
    survey = night(site(tmp_path, alone), overheating, as_of=day(250 + 45))
    assert causes(survey) == HOT_GEARBOX
    assert survey.findings[0].remedy


def test_a_run_of_usual_warm_days_is_watched_and_ordered_only_once_it_grows(tmp_path, scada):
    # Two states, as a bearing has: it is 8 K warmer on two days in five, and then for weeks.
    states = warmed(scada, "T1", 0, 8 * ((age(0) % 5 < 2) | (age(260) >= 0)), BEARING)
    context = site(tmp_path, warmed(states, "T1", 285, 8, BEARING, until=305))
    watched = night(context, overheating, as_of=day(285))
    (mild,) = watched.findings
    assert (mild.title, mild.remedy) == ("gearbox runs warm", None)
    assert (mild.risk_factor, mild.cost_per_year) == (1, 0)
    grown = night(context, overheating, as_of=day(305), after=watched)
    (hot,) = grown.findings
    assert (hot.id, hot.title, hot.remedy.needs_person) == (mild.id, "gearbox runs hot", True)
    # Its order does not come and go with the noise.
    (eased,) = night(context, overheating, after=grown).findings
    assert eased.remedy
    assert eased.severity < 8


def test_a_phase_is_not_judged_by_the_days_of_its_twins_fault(tmp_path, scada):
    fault = {PHASE_1: pl.col(PHASE_1) + 20, PHASE_2: pl.col(PHASE_2) - 15}
    context, survey = site(tmp_path, altered(scada, "T1", 100, 260, **fault)), None
    for as_of in (120, 280, 330):
        survey = night(context, overheating, as_of=day(as_of), after=survey)
        assert causes(survey) == [("overheating", "T1", "generator", "")] * (as_of == 120)


def test_peers_that_differ_on_its_twins_do_not_make_a_phase_hot(tmp_path, scada):
    month = warmed(scada.filter(age(30) < 0), "T1", 0, 20, PHASE_1)
    assert examined(tmp_path, month).findings
    assert not examined(tmp_path, warmed(month, "T[12]", 0, 20, PHASE_2, PHASE_3)).findings


def test_a_large_rise_is_urgent_within_days(tmp_path, scada):
    (found,) = examined(tmp_path, warmed(scada, "T1", 326, 25, TRANSFORMER)).findings
    assert found.remedy.urgent


def test_what_all_turbines_share_is_no_fault(tmp_path, scada):
    assert not examined(tmp_path, warmed(scada, "T", 300, 10, *plants.PARTS)).findings


def test_a_turbine_that_is_hot_throughout_is_one_finding(tmp_path, scada):
    survey = examined(tmp_path, warmed(scada, "T1", 300, 10, *plants.PARTS))
    assert causes(survey) == [("overheating", "T1", "general", "")]


def test_a_part_that_was_always_hot_is_found_by_its_peers(tmp_path, scada):
    month = warmed(scada, "T1", 0, 25, OIL).filter(age(30) < 0)
    assert causes(examined(tmp_path, month)) == HOT_GEARBOX


def test_a_new_part_may_run_a_little_warmer(tmp_path, scada):
    work = pl.DataFrame(
        {"asset": "T1", "component": "gearbox", "kind": "replacement", "start_time": [day(200)]}
    )
    context = site(tmp_path, warmed(scada, "T1", 200, 7, OIL), incidents=work)
    assert not night(context, overheating, as_of=day(230)).findings
    assert not night(context, overheating).findings
    assert night(
        site(tmp_path, warmed(scada, "T1", 200, 15, OIL), incidents=work),
        overheating,
        as_of=day(230),
    ).findings
    # Work that did not cool it ends nothing.
    uncooled = site(tmp_path, warmed(scada, "T1", 150, 10, OIL), incidents=work)
    assert causes(night(uncooled, overheating, as_of=day(205))) == HOT_GEARBOX


@pytest.mark.parametrize("reading", [850.0, 95.0, -40 + age(0) % 1, None, pl.col(PHASE_2) + 45])
def test_a_broken_thermometer_does_not_blame_the_part(tmp_path, scada, reading):
    survey = examined(tmp_path, altered(scada, "T2", 310, **{PHASE_2: reading}))
    assert causes(survey) == [("sensor", "T2", "generator", "thermometer")]
    assert (survey.findings[0].since, survey.findings[0].risk_factor) == (day(310), 1)


def test_an_inverter_runs_hot(tmp_path):
    scada = plants.arrays(150, 2)[0]
    noise = np.random.default_rng(0).normal(0, 1, scada.height)
    scada = scada.with_columns(
        inverter_temperature_c=pl.col("air_temperature_c") + 0.4 * pl.col("power_kw") + noise
    )
    hot = warmed(scada, "A1", 130, 9, "inverter_temperature_c")
    assert causes(examined(tmp_path, hot, plants.GOLDEN)) == [("overheating", "A1", "inverter", "")]


def test_it_says_what_it_lacks(tmp_path, scada):
    alone = scada.filter(asset="T1")
    for records, lacking in (
        (alone.drop(*plants.PARTS), "component temperatures"),
        (alone.drop("air_temperature_c"), "the air's temperature"),
        (alone.head(24 * 20), "ten weeks of running with temperatures"),
    ):
        (check,) = examined(tmp_path, records).checks
        assert (check.assets, check.lacking) == (0, lacking)
