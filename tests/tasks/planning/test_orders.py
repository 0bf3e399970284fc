from datetime import date
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from schemas.site.planning import PlanningSettings
from tasks.planning.notes import stale_log_warnings
from tasks.planning.prices import stop_loss
from tests.tasks.planning.farm import GEARBOX, Farm, day, finding, risk, work


def assumed_gearbox(age_days=2500):
    due = work(component="gearbox", parts_cost=100_000, avoided_cost=150_000, basis="assumed")
    return Farm(due=[due], models=[GEARBOX], risks=[risk(age_days=age_days)])


def weak_turbine(cost_per_year=25_000):
    return Farm(findings=[finding(cost_per_year=cost_per_year)])


def serviced(turbines=1, **service):
    settings = {"kind": "statutory", "interval_days": 180, "last_done": day(-170), **service}
    return Farm(turbines=turbines, planning={"services": {"hoist": settings}})


def test_nothing_worth_doing_is_said_plainly():
    plan = Farm(turbines=0).plan()
    assert plan.summary == "No maintenance is worth doing in the next 12 months."
    assert (plan.work_orders, plan.warnings, plan.assumptions) == ([], [], [])


def test_an_order_adds_up_and_explains_itself():
    (order,) = Farm(due=[work()]).plan().work_orders
    assert (order.date, order.lost_kwh) == (day(7), 2000)
    assert order.cost == 1000 + 400 + 140 + 800
    assert order.expected_saving == 10_000 - order.cost
    for fact in ("it is worn", "2,340 EUR", "7,660 EUR", "300 EUR", order.evidence):
        assert fact in order.reason


def test_a_long_stop_loses_working_hours_then_nights_then_following_days():
    whole, working = np.array([24.0, 48.0, 96.0]), np.array([16.0, 16.0, 16.0])
    losses = [stop_loss(whole, working, hours)[0] for hours in (4, 16, 24, 52)]
    assert losses == [8, 20, 24, 24 + 48 + 8]


def test_work_that_does_not_pay_is_ordered_only_if_required():
    plan = Farm(due=[work(avoided_cost=900)]).plan()
    assert not plan.work_orders and plan.unscheduled[0].cause == "not_worth_it"
    (order,) = Farm(due=[work(avoided_cost=900, required_by="reliability")]).plan().work_orders
    assert order.expected_saving < 0 and "aim for reliability" in order.reason


def test_small_jobs_wait_until_they_can_share_a_visit():
    alone = Farm(due=[work(avoided_cost=2000)]).plan()
    assert "does not pay for a visit" in alone.unscheduled[0].reason
    both = Farm(due=[work(avoided_cost=2000), work("T2", 15, avoided_cost=2000)]).plan()
    first, second = both.work_orders
    assert first.date == second.date and first.cost_parts.visit == 400


def test_a_stop_goes_where_the_load_can_still_be_met():
    farm = Farm(due=[work()], loads={9: 20_000}, yields={9: 2.5})
    assert farm.plan().work_orders[0].date == day(9)
    assert "the load needs" in Farm(due=[work()], loads={}).plan().warnings[0]


def test_climatology_is_no_wind_forecast():
    farm = Farm(due=[work()], wind=dict.fromkeys(range(40), 15.0), forecast_days=0)
    plan = farm.plan()
    (order,) = plan.work_orders
    assert order.wind_speed_m_s is None and "no wind forecast" in order.reason
    assert any("weather.forecast" in each for each in plan.assumptions)
    farm.forecast_days = 40
    assert "over the limit of 12 for climbing" in farm.plan().unscheduled[0].reason


def test_a_long_job_spans_open_days():
    (order,) = Farm(due=[work(due=4, crew_hours=20)], wind={7: 20}).plan().work_orders
    assert (order.date, order.end_date) == (day(4), day(9))
    assert order.work_days == [day(4), day(8), day(9)]


def test_a_pv_plant_that_is_one_asset_takes_all_crews_at_once():
    plant = {"technology": "pv", "rated_kw": 110_000}
    due = [work(action="clean", crew_hours=200, avoided_cost=50_000)]
    (order,) = Farm(due=due, turbines=1, plant=plant).plan().work_orders
    assert (order.date, order.end_date) == (day(7), day(11))


def test_a_job_longer_than_the_calendar_is_listed():
    plan = Farm(due=[work(crew_hours=50_000, required_by="reliability")]).plan()
    assert "too long" in plan.unscheduled[0].reason


def test_a_part_with_a_long_lead_time_can_be_approved_now_and_stays_valid():
    farm = Farm(due=[work()], planning={"spares": {"pitch": {"lead_time_days": 70}}})
    plan = farm.plan()
    (order,), (spare,) = plan.work_orders, plan.spares
    assert order.tentative and order.date == day(70)
    assert (spare.planned, spare.to_order, spare.order_by) == (1, 1, day(0))
    farm.decide(order, "approve")
    (order,) = farm.plan(5).work_orders
    assert (order.date, order.conflicts) == (day(70), [])


def test_replacements_since_the_count_come_off_the_stock():
    stock = {"in_stock": 2, "counted_on": day(-100), "lead_time_days": 30}
    events = [("T3", "pitch", "replacement", when) for when in (-200, -50)]
    plan = Farm(planning={"spares": {"pitch": stock}}, events=events).plan()
    assert plan.spares[0].in_stock == 1


def test_an_inspection_stands_in_for_a_costly_renewal_on_an_assumed_law():
    plan = assumed_gearbox().plan()
    (order,), (withheld,) = plan.work_orders, plan.unscheduled
    assert (order.action, order.origin, order.access) == ("inspect", "stand_in", "climb")
    chance = 1 - np.exp((2507 / 3000) ** 3 - (2687 / 3000) ** 3)
    gain = 100_000 + 24 * 100 + 224 * 500 * 0.07
    assert order.expected_saving + order.cost == pytest.approx(0.5 * chance * gain, abs=0.1)
    assert withheld.cause == "assumed_hazard" and order.id in withheld.reason
    assert not assumed_gearbox(age_days=100).plan().work_orders
    assert Farm(due=[work(basis="assumed")]).plan().work_orders[0].action == "replace"


def test_underperformance_is_inspected_where_that_pays():
    (order,) = weak_turbine().plan().work_orders
    assert order.reason.startswith('Inspection of T2, because of the finding "9% weak"')
    assert order.expected_saving + order.cost == pytest.approx(0.5 * 25_000)
    assert not weak_turbine(cost_per_year=130).plan().work_orders


@pytest.mark.parametrize("make", [assumed_gearbox, weak_turbine, lambda: Farm(due=[work()])])
@pytest.mark.parametrize("verdict", ["complete", "reject"])
def test_a_closed_order_does_not_return_until_its_time_and_then_has_a_new_id(make, verdict):
    farm = make()
    (order,) = farm.plan().work_orders
    farm.decide(order, verdict, 1 if verdict == "complete" else None)
    assert not any(farm.plan(today).work_orders for today in (0, 1, 2))
    if verdict == "reject" or order.action == "inspect":
        assert not farm.plan(120).work_orders
    if verdict == "reject" and order.finding_id:
        assert not farm.plan(200).work_orders
        farm.findings = [finding(severity=2)]
    (again,) = farm.plan(200).work_orders
    assert again.id != order.id


def test_services_meet_their_deadlines_whatever_the_energy():
    farm = serviced()
    farm.yields = {15: 0.0, **dict.fromkeys(range(11), 8.0)}
    (order,) = farm.plan().work_orders
    assert order.date <= day(10) and order.required_by == "statutory" and not order.conflicts
    often = serviced(interval_days=7, last_done=day(-3)).plan()
    dates = [day(-3), *(order.date for order in often.work_orders)]
    assert len(dates) > 4 and all(0 < (b - a).days <= 7 for a, b in pairwise(dates))
    assert sum(month.jobs for month in often.budget) >= 52


def test_crowded_deadlines_are_started_in_good_time():
    plan = serviced(turbines=16, last_done=day(-148), crew_hours=8).plan()
    assert len(plan.work_orders) >= 11 and not plan.warnings


def test_a_missed_deadline_is_reported_and_a_warranty_ends():
    (order,) = serviced(last_done=day(-200)).plan().work_orders
    assert order.date == day(1) and "misses the statutory deadline" in order.conflicts[0]
    assert sum(month.jobs for month in serviced(kind="warranty", until=day(60)).plan().budget) == 1
    assert not serviced(kind="warranty", until=day(5)).plan().work_orders


def test_a_logged_service_resets_its_interval():
    farm = serviced()
    farm.events = [("T1", "hoist", "service", -10)]
    months = [month.month for month in farm.plan().budget if month.jobs]
    assert months[0] == date(2024, 6, 1)


def test_later_work_shows_by_month_and_lowers_the_expected_failures():
    farm = Farm(models=[GEARBOX], risks=[risk()])
    idle = farm.plan()
    failures = (2865 / 3000) ** 3 - (2500 / 3000) ** 3
    each = 200_000 + 4000 + 240 * 500 * 0.07 + 800
    assert sum(m.expected_failure_cost for m in idle.budget) == pytest.approx(failures * each)
    farm.due = [work(due=100, component="gearbox")]
    plan = farm.plan()
    assert not plan.work_orders and plan.budget[3].later_work[0].assets == ["T1"]
    assert plan.budget[5].expected_failure_cost < idle.budget[5].expected_failure_cost / 100


def test_settings_that_name_nothing_are_reported():
    planning = {"blackouts": [{"first": day(3), "assets": ["T9"]}], "spares": {"gerbox": {}}}
    first, second = Farm(planning=planning, models=[GEARBOX]).plan().warnings
    assert "T9" in first and "gerbox" in second and "gearbox" in second
    twin = {"kind": "warranty", "interval_days": 90, "component": "oil"}
    with pytest.raises(ValidationError, match="same component"):
        PlanningSettings(services={"a": twin, "b": twin})


def test_renewals_on_a_log_that_ended_long_ago_come_with_a_warning():
    orders = Farm(due=[work()]).plan().work_orders
    windows = pl.DataFrame({"end_time": [day(-200), day(-900)]}).cast(pl.Datetime)
    (warning,) = stale_log_warnings(orders, windows, day(0))
    assert f"log ends on {day(-200)}" in warning.text
    assert not list(stale_log_warnings(orders, windows, day(-100)))
    assert not list(stale_log_warnings([], windows, day(0)))
