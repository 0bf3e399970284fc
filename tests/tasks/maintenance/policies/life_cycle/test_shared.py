from datetime import date

import numpy as np
import pytest
from scipy import stats

from schemas.base import Note
from schemas.plan.life_cycle import LifeCycleResult
from tasks.maintenance.policies.life_cycle import comparison, stage, streams
from tests.tasks.maintenance.policies.opportunistic.sites import night


def test_streams_are_uniform_and_unrelated():
    key = streams.run_keys(1, streams.Purpose.SEARCH, 1)[0]
    one, other = (
        [streams.uniform(np.uint64(streams.substream(key, part)), n) for n in range(4000)]
        for part in (0, 1)
    )
    assert stats.kstest(one, "uniform").pvalue > 0.01
    assert abs(np.corrcoef([one[1:], one[:-1], other[1:]])[0, 1:]).max() < 0.05


def test_no_two_purposes_share_a_run():
    keys = np.concatenate([streams.run_keys(0, purpose, 500) for purpose in streams.Purpose])
    assert len(set(keys)) == len(keys)


def test_an_interval_spans_the_laws_but_not_the_luck():
    random = np.random.default_rng(0)
    samples = 100 + random.normal(0, 10, (2000, 1)) + random.normal(0, 30, (2000, 8))
    found = comparison.estimate(samples)
    assert (found.low, found.high) == pytest.approx(stats.norm(100, 10).interval(0.9), abs=1.5)


def test_under_one_law_the_interval_is_students():
    runs = np.random.default_rng(0).normal(5, 2, 12)
    found = comparison.estimate(runs)
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_1samp(runs, 0).confidence_interval(0.9)
    )


def test_an_equal_challenger_wins_one_time_in_twenty_and_never_with_a_margin():
    pairs = np.random.default_rng(0).normal(100, 1, (1000, 2, 16, 2))
    assert 30 <= sum(comparison.significantly_better(*pair) for pair in pairs) <= 70
    assert not any(comparison.significantly_better(*pair, 0.01) for pair in pairs)
    assert comparison.significantly_better(pairs[0, 0] - 3, pairs[0, 1], 0.01)


def test_the_horizon_is_the_life_that_is_left(tmp_path):
    assert night(tmp_path).plant.life("wind").years == pytest.approx(14.81, abs=0.01)
    outlived = night(tmp_path, economics={"life_years": 8}).plant.life("wind")
    assert outlived.end == date(2030, 1, 1)
    assert outlived.warnings[0].setting == "economics.life_years"


def test_the_halves_merge_without_repeats(tmp_path):
    old, a, b = (Note(code=code, text="A warning.") for code in ("old", "a", "b"))
    halves = [LifeCycleResult(warnings=[old, n], artifacts={n.code: "1"}) for n in (a, b)]
    merged = stage.merge(halves)
    assert (merged.warnings, list(merged.artifacts)) == ([old, a, b], ["a", "b"])
    assert stage.run(night(tmp_path, turbines=0)) == LifeCycleResult()
