"""The outages that the hazard models predict, laid into the hourly yields.

Each failure mode loses its expected energy in whole stops, spread evenly over the years and the
hours of the day. Nothing is drawn at random, so a design does not change with luck.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.base import DAYS_PER_YEAR
from schemas.wording import significant
from tasks.arrays import FloatArray
from tasks.plant.calendar import HOURS_PER_YEAR
from tasks.plant.failures import expected_failures
from tasks.plant.parts import Unit

OUTLOOK_YEARS = 5
"""Failure rates are the mean over this many years from the present ages."""
_GOLDEN_SECTION = (5**0.5 - 1) / 2
_MOST_STOPS = 365


@dataclass(frozen=True)
class Outage:
    """One failure mode, over all the plant of one technology."""

    per_year: float
    hours: float
    share: float
    """Share of that plant's output that one failure takes."""


@dataclass(frozen=True)
class PlannedStop:
    """A planned stop, at the same hour of every design year."""

    first_hour: float
    hours: float
    share: float


def predicted_outages(units: Sequence[Unit], elapsed_days: int) -> list[Outage]:
    """For units of one technology, as old as `elapsed_days` ago. To two digits, as estimates."""
    plant_kw = sum(unit.rated_kw * unit.count for unit in units)
    modes = defaultdict(list)
    for unit in units:
        for part in unit.parts:
            model, days = part.model, OUTLOOK_YEARS * DAYS_PER_YEAR
            age_days = max(part.age_days - elapsed_days, 0)
            failures = expected_failures(part.law, model.failure_restoration, age_days, days)
            per_year = float(failures) / OUTLOOK_YEARS * model.units_per_asset * unit.count
            share = model.output_share_per_unit * unit.rated_kw / plant_kw
            modes[model.component, model.mode].append(
                (per_year, per_year * model.corrective.downtime_hours, per_year * share)
            )
    totals = [np.sum(modes[key], axis=0) for key in sorted(modes)]
    return [
        Outage(*(significant(value, 2) for value in (rate, hours / rate, share / rate)))
        for rate, hours, share in totals
        if rate > 0
    ]


def availability(
    outages: Sequence[Outage], years: int, scale: float = 1.0, stops: Iterable[PlannedStop] = ()
) -> FloatArray:
    """The share of the plant that runs, by year and hour. `scale` stretches every outage."""
    lost = np.zeros((years, HOURS_PER_YEAR))
    for mode, outage in enumerate(outages):
        # A rare failure shows as one shorter stop a year; very frequent ones are merged.
        count = int(np.clip(round(outage.per_year), 1, _MOST_STOPS))
        merged = outage.per_year / count
        depth = min(outage.share * max(merged, 1), 1.0)
        hours = outage.hours * scale * merged * outage.share / max(depth, 1e-300)
        for year in range(years):
            turns = np.arange(count) + (year + 1) * _MOST_STOPS + mode * 2**0.5
            lost[year] += depth * _cover(turns * _GOLDEN_SECTION % 1 * HOURS_PER_YEAR, hours)
    for stop in stops:
        lost += stop.share * _cover(np.array([stop.first_hour]), stop.hours)
    return np.clip(1 - lost, 0, 1)


def _cover(starts: FloatArray, hours: float) -> FloatArray:
    """How many stops of that length cover each hour. The year wraps round."""
    whole, fraction = divmod(min(hours, HOURS_PER_YEAR - 1), 1)
    begun = np.bincount(starts.astype(np.int64) % HOURS_PER_YEAR, minlength=2 * HOURS_PER_YEAR)
    ended = np.roll(begun, int(whole))
    return (np.cumsum(begun - ended) + fraction * ended).reshape(2, -1).sum(axis=0)
