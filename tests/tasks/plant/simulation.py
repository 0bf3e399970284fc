"""Lives of one part, drawn one failure after another. It shares no code with the product."""

import numpy as np


def failure_days(shape, scale_days, age_days, days, restoration, runs=40_000):
    """The days of all runs' failures, and the number of runs."""
    random, found = np.random.default_rng(0), []
    ages, clock = np.full(runs, age_days / scale_days), np.zeros(runs)
    while len(ages):
        failed_at = (ages**shape + random.exponential(size=len(ages))) ** (1 / shape)
        clock = clock + (failed_at - ages) * scale_days
        inside = clock < days
        ages, clock = failed_at[inside] * (1 - restoration), clock[inside]
        found.append(clock)
    return np.concatenate(found), runs


def mean_failures(*law_age_days_restoration):
    days, runs = failure_days(*law_age_days_restoration)
    return len(days) / runs
