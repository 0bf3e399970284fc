"""No published schedule breaks a limit. The checks read only the plan and the settings."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tasks.planning import stage
from tests.tasks.planning.farm import GEARBOX, Farm, day, work

WEEK = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def random_farm(rng):
    def pick(*values):
        return values[rng.integers(len(values))]

    due = [
        work(
            f"T{asset}",
            int(rng.integers(-5, 25)),
            component=component,
            crew_hours=pick(0, 1.5, 4, 8, 19),
            downtime_hours=pick(0, 3, 30),
            avoided_cost=pick(500, 2200, 3000, 30_000),
            delay_cost_per_day=pick(0, 5, 200),
            required_by="reliability" if rng.random() < 0.1 else None,
        )
        for asset in (1, 2, 3)
        for component in ("gearbox", "pitch", "pitch", "yaw")
        if rng.random() < 0.6
    ]
    first = int(rng.integers(0, 12))
    planning = {
        "horizon_days": pick(7, 14),
        "crews": pick(1, 2),
        "crew_hours_per_day": pick(6, 8, 10),
        "working_days": [name for name in WEEK if rng.random() < 0.7] or ["wed"],
        "blackouts": [{"first": day(first), "last": day(first + 2), "assets": pick([], ["T1"])}],
        "spares": {
            "gearbox": {
                "in_stock": pick(0, 1),
                "lead_time_days": pick(0, 6, 60),
                "arriving": pick([], [day(4)]),
            }
        },
        "services": pick({}, {"lift": {"kind": "statutory", "interval_days": 60}}),
    }
    return Farm(due=due, planning=planning, models=[GEARBOX], forecast_days=9, loads=pick(None, {}))


def check(farm, plan, today):
    rules = farm.planning
    shift, blackout = rules["crew_hours_per_day"], rules["blackouts"][0]

    def is_open(order, offset):
        closed = blackout["first"] <= day(offset) <= blackout["last"]
        closed &= order.asset in (blackout["assets"] or [order.asset])
        limit = 9 if order.component == "gearbox" else 12
        windy = offset < today + farm.forecast_days and farm.wind[offset] > limit
        return WEEK[offset % 7] in rules["working_days"] and not closed and not windy

    hours, visits = Counter(), Counter()
    for order in plan.work_orders:
        start, end = (order.date - day(0)).days, ((order.end_date or order.date) - day(0)).days
        assert start >= today and is_open(order, start) and is_open(order, end)
        left = order.crew_hours
        for offset in range(start, end + 1):
            if is_open(order, offset):
                hours[offset] += min(left, shift)
                left -= min(left, shift)
        assert left == 0
        assert order.expected_saving >= 0 or order.required_by
        assert order.cost == pytest.approx(sum(order.cost_parts.model_dump().values()))
        visits[start] += 0 if order.tentative else order.cost_parts.visit
    assert max(hours.values(), default=0) <= rules["crews"] * shift
    assert all(paid == pytest.approx(800, abs=0.1) for paid in visits.values() if paid)
    spare = rules["spares"]["gearbox"]
    gearboxes = sorted(order.date for order in plan.work_orders if order.component == "gearbox")
    for taken, when in enumerate(gearboxes, 1):
        at_hand = spare["in_stock"] + sum(arrival <= when for arrival in spare["arriving"])
        assert taken <= at_hand or when >= day(today + spare["lead_time_days"])
    assert len({order.id for order in plan.work_orders}) == len(plan.work_orders)
    listed = {(each.asset, each.component) for each in (*plan.work_orders, *plan.unscheduled)}
    soon = day(today + rules["horizon_days"])
    assert {(each.asset, each.component) for each in farm.due if each.due < soon} <= listed
    later = sum(each.cost for month in plan.budget for each in month.later_work)
    ordered = sum(order.cost for order in plan.work_orders)
    assert sum(month.planned_cost for month in plan.budget) == pytest.approx(later + ordered)


@settings(max_examples=40)
@given(st.integers(0, 10**6))
def test_no_schedule_breaks_a_constraint_on_a_first_or_a_later_night(seed):
    rng = np.random.default_rng(seed)
    farm = random_farm(rng)
    for today in (0, 1):
        farm.wind = dict(enumerate(rng.uniform(2, 14, 30)))
        farm.yields = dict(enumerate(rng.uniform(0, 7, 30)))
        check(farm, farm.plan(today), today)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_the_stage_matches_enumeration_of_real_costs(seed):
    rng = np.random.default_rng(seed)
    hours, delays = rng.choice([2, 4, 6], 4), rng.uniform(0, 100, 4)
    yields = dict(enumerate(rng.uniform(0, 8, 7)))
    due = [
        work(f"T{n + 1}", 0, crew_hours=each, downtime_hours=each, delay_cost_per_day=delays[n])
        for n, each in enumerate(hours)
    ]

    def cost(days):
        if any(hours[np.array(days) == each].sum() > 8 for each in days):
            return math.inf
        energy = sum(yields[each] / 8 * hours[n] * 2000 * 0.07 for n, each in enumerate(days))
        return energy + 800 * len(set(days)) + delays @ days

    plan = Farm(due=due, turbines=4, yields=yields, planning={"horizon_days": 7}).plan()
    chosen = [(o.date - day(0)).days for o in sorted(plan.work_orders, key=lambda o: o.asset)]
    best = min(map(cost, itertools.product(range(1, 5), repeat=4)))
    assert cost(chosen) == pytest.approx(best, abs=0.01)


def test_a_large_backlog_fills_the_crews_days_and_is_repeatable():
    rng = np.random.default_rng(0)
    due = [
        work(f"T{asset + 1}", 0, component=name, crew_hours=rng.choice([2, 3, 5, 8, 12]))
        for asset in range(62)
        for name in ("pitch", "yaw", "blades")
    ]
    farm = Farm(due=due, turbines=62, planning={"crews": 2})
    result = stage.run(farm.context())
    assert sum(order.crew_hours for order in result.work_orders) >= 0.95 * 19 * 16
    assert len(result.work_orders) + len(result.unscheduled) == len(due)
    assert all("no room" in each.reason and each.expected_month for each in result.unscheduled)
    farm.due = due[::-1]
    assert stage.run(farm.context()) == result
