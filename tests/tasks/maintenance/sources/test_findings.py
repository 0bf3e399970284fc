from schemas.plan.findings import Check, Remedy
from tasks.planning.headline import what_is_wrong
from tests.tasks.planning.farm import Farm, day, finding, work

URGENT = Remedy(needs_person=True, urgent=True, crew_hours=8)


def alarm(code, **fields):
    return finding(
        id=f"F-{code}", kind="standing_alarm", component="gearbox", subject=code, **fields
    )


def test_each_finding_has_its_own_order_and_keeps_it_until_it_closes():
    farm = Farm(findings=[alarm("1"), alarm("2"), finding(None, kind="weather", remedy=None)])
    first = farm.plan()
    links = {each.id: each.order_id for each in first.findings}
    assert links == {"F-None": None} | {order.finding_id: order.id for order in first.work_orders}
    farm.findings = [alarm("2")]
    second = farm.plan(1)
    assert [order.id for order in second.work_orders] == [links["F-2"]]
    assert "its finding has closed" in second.changes[-1].text


def test_an_alarm_that_needs_a_person_is_ordered_though_it_costs_nothing():
    (order,) = (
        Farm(findings=[alarm("1", cost_per_year=0, remedy=Remedy(needs_person=True))])
        .plan()
        .work_orders
    )
    assert order.required_by == "finding" and order.expected_saving < 0


def test_urgent_work_takes_the_first_day_from_an_order_that_was_only_proposed():
    farm = Farm(due=[work(due=0, crew_hours=8, delay_cost_per_day=5000)])
    assert farm.plan().work_orders[0].date == day(1)
    farm.findings = [finding(kind="stopped", cost_per_year=100, remedy=URGENT)]
    urgent, other = farm.plan().work_orders
    assert (urgent.finding_id, urgent.date, urgent.lost_kwh) == ("F-T2", day(1), 0)
    assert other.date == day(2)


def test_an_earlier_inspection_does_not_hide_a_new_finding():
    events = [("T2", "general", "inspection", -30)]
    assert Farm(findings=[finding()], events=events).plan().work_orders
    assert not Farm(findings=[finding(since=day(-60))], events=events).plan().work_orders


def test_a_rejected_finding_stays_quiet_until_it_gets_worse():
    farm = Farm(findings=[alarm("1", severity=4)])
    farm.decide(farm.plan().work_orders[0], "reject")
    farm.findings = [alarm("1", severity=5)]
    quiet = farm.plan(400)
    assert not quiet.work_orders and quiet.findings[0].rejected and "T2" not in quiet.summary
    farm.findings = [alarm("1", severity=7)]
    assert farm.plan(401).work_orders


def test_outcomes_are_counted_and_a_fix_that_did_not_help_is_asked_for_again():
    farm = Farm(findings=[finding("T1"), finding("T2"), finding("T3")])
    orders = {order.asset: order for order in farm.plan().work_orders}
    farm.decide(orders["T1"], "complete", 1, fault_found=True)
    farm.decide(orders["T2"], "complete", 1, fault_found=False)
    farm.decide(orders["T3"], "reject")
    assert not farm.plan(5).work_orders
    plan = farm.plan(21)
    assert [order.asset for order in plan.work_orders] == ["T1"]
    (record,) = plan.detector_records
    assert (record.completed, record.fault_found, record.no_fault_found, record.rejected) == (
        2,
        1,
        1,
        1,
    )


def test_the_first_sentence_says_what_is_wrong_or_what_was_checked():
    summary = Farm(findings=[finding("T1"), finding("T2")]).plan().summary
    assert summary.startswith(
        "2 findings, costing about 50,000 EUR a year if left: T1 (9% weak) and T2"
    )
    checks = [
        Check(kind="weak", looks_for="weak assets", assets=3),
        Check(kind="overheating", looks_for="hot parts", assets=0, lacking="temperatures"),
    ]
    assert what_is_wrong([], checks, "EUR") == (
        "Nothing was found in a search for weak assets. "
        "Not checked: hot parts, for want of temperatures."
    )
