import re

from tests.tasks.planning.farm import Farm, day, work


def planned(**fields):
    farm = Farm(**{"due": [work()], **fields})
    return farm, farm.plan().work_orders[0]


def cleanings(*days):
    return [work(due=each, component="soiling", action="clean", parts_cost=0) for each in days]


def test_an_order_keeps_its_id_and_date_while_its_due_date_wanders():
    farm, order = planned()
    assert re.fullmatch(r"WO-[A-Z2-7]{8}", order.id)
    farm.due = [work(due=9)]
    plan = farm.plan(1)
    assert [(each.id, each.date) for each in plan.work_orders] == [(order.id, order.date)]
    assert plan.changes == []


def test_an_order_moves_only_for_a_real_gain():
    farm, order = planned(yields=dict.fromkeys(range(30), 7.0))
    farm.yields[8] = 3.0
    assert farm.plan(1).work_orders[0].date == order.date
    farm.yields[8] = 0.0
    plan = farm.plan(2)
    assert plan.work_orders[0].date == day(8)
    assert "loses 490 EUR less energy" in plan.changes[0].text


def test_a_full_calendar_is_not_reshuffled_to_squeeze_in_more():
    due = [work(f"T{n}", 0, crew_hours=5 if n % 2 else 4) for n in range(1, 41)]
    farm = Farm(due=due, turbines=50, planning={"crews": 1, "notice_days": 3})
    before = {(order.id, order.date) for order in farm.plan().work_orders}
    farm.due += [work(f"T{n}", 0, crew_hours=4, delay_cost_per_day=12) for n in range(41, 51)]
    assert before <= {(order.id, order.date) for order in farm.plan(1).work_orders}


def test_the_next_days_stay_put_unless_they_cannot_be_worked():
    farm, order = planned(yields=dict.fromkeys(range(30), 7.0))
    farm.yields[9] = 0.0
    assert farm.plan(5).work_orders[0].date == order.date
    farm.wind = {7: 18}
    plan = farm.plan(6)
    assert plan.work_orders[0].date == day(9) and "18.0 m/s" in plan.changes[0].text


def test_an_approved_order_stays_through_wind_a_change_of_policy_and_its_date():
    farm, order = planned()
    farm.decide(order, "approve")
    farm.wind, farm.due = {7: 18}, []
    plan = farm.plan(1)
    (kept,) = plan.work_orders
    assert (kept.id, kept.date, kept.status) == (order.id, order.date, "approved")
    assert "18.0 m/s" in kept.conflicts[0] and order.id in plan.warnings[0]
    assert plan.changes[0].kind == "decision"
    plan = farm.plan(9)
    assert plan.work_orders[0].date == order.date and plan.work_orders[0].overdue
    assert [change.kind for change in plan.changes] == ["overdue"]
    farm.previous, farm.due = None, [work()]
    assert [each.id for each in farm.plan(10).work_orders] == [order.id]


def test_approved_work_beyond_the_crews_hours_is_reported():
    farm = Farm(due=[work(crew_hours=8), work("T2", crew_hours=8)], planning={"crews": 2})
    for order in farm.plan().work_orders:
        farm.decide(order, "approve")
    farm.planning = {"crews": 1}
    assert [len(order.conflicts) for order in farm.plan(1).work_orders].count(1) == 1


def test_a_deferral_binds_even_after_the_job_has_left_the_plan():
    farm, order = planned()
    farm.decide(order, "defer", 60)
    (later,) = farm.plan(1).work_orders
    assert (later.id, later.status, later.tentative) == (order.id, "deferred", True)
    assert later.date >= day(60)
    farm.due = []
    assert farm.plan(2).changes[0].kind == "removed"
    farm.due = [work()]
    (back,) = farm.plan(3).work_orders
    assert back.id == order.id and back.date >= day(60)


def test_a_log_closes_an_approved_order_but_a_breakdown_repair_does_not():
    farm, order = planned(due=[work(action="repair")])
    farm.decide(order, "approve")
    farm.events = [("T1", "pitch", "failure", 1), ("T1", "pitch", "repair", 2)]
    assert farm.plan(3).work_orders[0].id == order.id
    farm.events.append(("T1", "pitch", "repair", 7))
    plan = farm.plan(8)
    assert not plan.work_orders and plan.changes[0].kind == "done"
    farm.due = [work(due=300, action="repair")]
    (again,) = farm.plan(295).work_orders
    assert again.id != order.id and again.status == "proposed"


def test_the_next_occurrence_keeps_its_own_id_when_the_first_is_done():
    farm = Farm(due=cleanings(2, 16, 30))
    first, second = farm.plan().work_orders
    farm.decide(second, "approve")
    farm.decide(first, "complete", 2)
    farm.events = [("T1", "soiling", "cleaning", 3)]
    farm.due = cleanings(16, 30, 44)
    kept, new = farm.plan(4).work_orders
    assert (kept.id, kept.date) == (second.id, second.date)
    assert new.id not in (first.id, second.id)


def test_rejecting_recurring_work_skips_one_turn():
    farm = Farm(due=cleanings(2, 16, 30))
    first, second = farm.plan().work_orders
    farm.decide(first, "reject")
    plan = farm.plan(1)
    assert [(each.id, each.date) for each in plan.work_orders] == [(second.id, second.date)]
    assert plan.unscheduled[0].cause == "rejected"
