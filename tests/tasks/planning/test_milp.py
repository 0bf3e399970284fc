"""The program against enumeration, with the objective written out again in plain loops."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.planning import milp as solver
from tasks.planning.milp import LEFT_OUT, Program, solve


def random_program(seed, jobs, days):
    rng = np.random.default_rng(seed)
    pairs = [
        (j, d) for j in range(jobs) for d in range(days) if d == j % days or rng.random() < 0.8
    ]
    job, day = np.array(pairs).T
    hours = rng.choice([0, 2, 3, 5, 8, 11], jobs)
    usage, lost = np.zeros((days + 2, len(job))), np.zeros((days, len(job)))
    for option, (j, d) in enumerate(pairs):
        usage[d : d + 2, option] = min(hours[j], 8), max(hours[j] - 8, 0)
        usage[-1, option] = j % 2 and d < 2
        lost[d, option] = rng.uniform(0, 100)
    return Program(
        job=job,
        day=day,
        cost=rng.uniform(0, 300, len(job)),
        margin=rng.uniform(0, 600, len(job)),
        stays=(day == job % days) & (rng.random(len(job)) < 0.5),
        usage=usage,
        limit=np.array([*rng.choice([4.0, 8.0, 16.0], days + 1), 1.0]),
        skip_cost=(skip_cost := rng.uniform(200, 1500, jobs)),
        later_cost=skip_cost,
        move_cost=np.zeros(jobs),
        visit_cost=rng.choice([0.0, 400.0, 400.0], days),
        lost_kwh=lost,
        surplus_kwh=rng.uniform(0, 150, days),
        shortage_premium_per_kwh=2.0,
    )


def plain_total(program, choice):
    taken = [option for option in choice if option != LEFT_OUT]
    if any(
        sum(row[taken]) > limit for row, limit in zip(program.usage, program.limit, strict=True)
    ):
        return math.inf
    total = sum(program.skip_cost[j] for j, option in enumerate(choice) if option == LEFT_OUT)
    for day, visit in enumerate(program.visit_cost):
        if today := [option for option in taken if program.day[option] == day]:
            if sum(program.margin[today]) < visit:
                return math.inf
            unmet = max(sum(program.lost_kwh[day, today]) - program.surplus_kwh[day], 0)
            total += visit + sum(program.cost[today]) + program.shortage_premium_per_kwh * unmet
    return total


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 4))
def test_small_cases_match_enumeration(seed, jobs, days):
    program = random_program(seed, jobs, days)
    ways = [[LEFT_OUT, *np.flatnonzero(program.job == job)] for job in range(jobs)]
    best = min(plain_total(program, choice) for choice in itertools.product(*ways))
    assert plain_total(program, solve(program)) == pytest.approx(best, rel=1e-6)


def test_the_quick_search_comes_close_to_the_exact_one(monkeypatch):
    programs = [random_program(seed, 16, 8) for seed in range(4)]
    exact = sum(plain_total(each, solve(each)) for each in programs)
    monkeypatch.setattr(solver, "_EXACT_OPTIONS", 0)
    assert sum(plain_total(each, solve(each)) for each in programs) <= 1.05 * exact


@pytest.mark.parametrize("answer", [None, 1.0])
def test_no_answer_or_a_broken_one_from_the_solver_still_gives_a_schedule(monkeypatch, answer):
    program = replace(random_program(1, 12, 4), skip_cost=np.full(12, 5000.0))
    monkeypatch.setattr(
        solver, "_highs", lambda _, options, *__, **___: answer and np.full(len(options), answer)
    )
    assert plain_total(program, solve(program)) < program.skip_cost.sum()
