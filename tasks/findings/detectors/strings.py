"""PV strings that carry too little current, against the other strings of the site."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from schemas.plan.findings import Finding, Remedy, energy
from schemas.signals import string_of
from schemas.wording import listed
from tasks.arrays import BoolArray, FloatArray, IntArray
from tasks.findings.energy import spells
from tasks.findings.energy.falls import Course
from tasks.findings.energy.output import Output
from tasks.findings.energy.peers import against_peers, gap_to_peers
from tasks.findings.energy.pictures import share_chart
from tasks.findings.energy.weakness import Basis, Weakness
from tasks.findings.survey import Survey
from tasks.power.days import known_median
from tasks.power.tables import ratio

_USUAL_SPREAD = 0.03
_UNUSED = 0.03
"""Of the site's median current: an input that never had more has no string on it."""
_RECENT_DAYS = 30
_LEAST_SHARE = 0.1
"""Shade and the sensors' own errors move a string's current by more than an inverter's power."""


@dataclass(frozen=True)
class _Strings:
    """Those in use, a row each."""

    asset: IntArray
    names: list[str]
    current_a: FloatArray
    """Daily means."""


def _read(survey: Survey, output: Output) -> _Strings | None:
    rows = {asset.id: row for row, asset in enumerate(output.assets)}
    daily = survey.context.records.daily_extra_signals(lambda name: bool(string_of(name)))
    day = pl.col("time").dt.epoch("d") - output.days.first
    daily = daily.with_columns(day=day).filter(
        pl.col("asset").is_in(list(rows)), pl.col("day").is_between(0, len(output.days) - 1)
    )
    parts = daily.partition_by("asset", "signal", as_dict=True)
    keys = [(str(asset), str(signal)) for asset, signal in parts]
    current_a = np.full((len(keys), len(output.days)), np.nan)
    for place, key in enumerate(keys):
        current_a[place, parts[key]["day"].to_numpy()] = parts[key]["value"].to_numpy()
    if not (current_a > 0).any():
        return None
    highest = np.fmax.reduce(current_a, axis=1)
    used = np.flatnonzero(highest > _UNUSED * np.median(highest[highest > 0]))
    asset = np.array([rows[keys[k][0]] for k in used])
    # A day with a stop or a limit in it says nothing of the strings.
    hindered = output.days.sums(np.where(output.plain, 0, output.hours.lost))
    whole = (hindered <= 0.02 * output.expected) & (output.produced > 0)
    lit = output.produced > 0.2 * np.quantile(output.produced, 0.9, axis=1, keepdims=True)
    current_a = np.where((whole & lit)[asset], current_a[used], np.nan)
    return _Strings(asset, [string_of(keys[k][1]) or "" for k in used], current_a)


def _relative(strings: _Strings) -> FloatArray:
    """Against the same inverter's strings where there are three, and else against the site's."""
    relative = against_peers(strings.current_a)
    for asset in np.unique(strings.asset):
        if (own := strings.asset == asset).sum() >= 3:
            relative[own] = against_peers(strings.current_a[own])
    return relative


class _Judge:
    def __init__(self, strings: _Strings, dull_days: BoolArray, least: float) -> None:
        self.strings, self.dull_days, self.least = strings, dull_days, least
        self.weights = np.nan_to_num(known_median(strings.current_a))
        self.relative = _relative(strings)
        self.to_site = ratio(strings.current_a, np.broadcast_to(self.weights, self.relative.shape))
        self.first = max(len(dull_days) - _RECENT_DAYS, 0)
        self.levels = known_median(self.to_site[:, self.first :].T)

    def course(self, string: int) -> Course:
        return Course(self.relative[string], self.weights)

    def weakness(self, string: int, standing_day: int | None) -> Weakness | None:
        course, to_site = self.course(string), Course(self.to_site[string], self.weights)
        if not course.current:
            return None
        fall = course.find_fall(self.least)
        day = fall.day if fall and fall.sudden else None
        # A sibling that was mended has risen against the site, while this one has not fallen.
        if fall and len(np.unique(self.strings.asset)) > 1:
            day = day if to_site.fall_since(fall.day) > fall.fraction / 4 else None
        day = standing_day if day is None else day
        healthy = np.nan if day is None else course.before(day)
        if day is not None and healthy > 0 and course.lately <= healthy * (1 - self.least / 2):
            fraction = min(1 - course.lately / healthy, 1)
            return Weakness(day, fraction, Basis.PAST_AND_PEERS, course.index / healthy)
        gap, bound = gap_to_peers(self.levels, string, _USUAL_SPREAD)
        # Another facing costs nothing under cloud. Without such days it cannot be ruled out.
        under_cloud = float(known_median(self.to_site[string, self.dull_days]))
        siblings = self.levels[self.strings.asset == self.strings.asset[string]]
        alone = np.fmax.reduce(siblings) > self.levels[string] / (1 - gap / 2) if gap < 1 else False
        if (
            gap >= max(self.least, bound)
            and alone
            and max(to_site.lately, under_cloud) < 1 - gap / 2
        ):
            day = spells.start_of_excess(1 - gap / 2 - to_site.index)
            return Weakness(day, gap, Basis.PEERS, to_site.index)
        return None


def _is_built_so(output: Output, row: int, weak: dict[str, Weakness], strings: int) -> bool:
    """A smaller inverter that gives all that its rating says has fewer panels on that input."""
    if not weak or any(each.basis is not Basis.PEERS for each in weak.values()):
        return False
    share = sum(each.fraction for each in weak.values()) / strings
    smaller = output.rated_kw[row] < output.rated_kw.max()
    return bool(smaller and output.potential.scale[row] > 1 - share / 2)


def _finding(
    survey: Survey, output: Output, row: int, weak: dict[str, Weakness], strings: int
) -> Finding:
    asset, worst = output.assets[row], max(weak.values(), key=lambda each: each.fraction)
    first = min(each.day for each in weak.values())
    since = survey.start("weak", asset.id, output.days.date(first), "strings")
    share = min(sum(each.fraction for each in weak.values()) / strings, 0.99)
    lost_kwh = survey.book_weakness(
        output, row, [*weak.values()], since, "the other strings", strings
    )
    named = f"String {listed(weak)}" if len(weak) == 1 else f"Strings {listed(weak, most=5)}"
    how = "no current" if worst.fraction > 0.95 else f"{worst.fraction:.0%} too little current"
    return Finding(
        kind="weak",
        asset=asset.id,
        component="string",
        subject="strings",
        since=since,
        title="has a weak string" if len(weak) == 1 else "has weak strings",
        text=f"{named} of {asset.id} {'has' if len(weak) == 1 else 'have'} carried "
        f"{'up to ' * (len(weak) > 1 and worst.fraction <= 0.95)}{how} since {since}, which is "
        f"{share:.0%} of its output. {energy(lost_kwh)} has been lost.",
        evidence="its DC currents against the other strings",
        lost_kwh=round(lost_kwh, 1),
        cost_per_year=survey.worth(share * output.yearly_kwh[row]),
        severity=round(share, 3),
        remedy=Remedy(),
        chart=share_chart(
            "The string's current against the others", output.days, worst.index, first
        ),
    )


def detect(survey: Survey) -> None:
    output = next((each for each in survey.outputs if each.solar), None)
    if output is None:
        return
    judged, strings = 0, _read(survey, output)
    if strings and len(strings.names) > 1:
        days, light = output.days, output.hours.possible.mean(axis=0)
        dull_days = days.sums(light * output.potential.dull) > 0.7 * days.sums(light)
        least = max(survey.context.config.power.underperformance_pct / 100, _LEAST_SHARE)
        judge = _Judge(strings, dull_days, least)
        for row in np.unique(strings.asset).tolist():
            asset, own = output.assets[row].id, np.flatnonzero(strings.asset == row).tolist()
            judged += any(judge.course(k).current for k in own)
            stood = survey.stood("weak", asset, "strings")
            day = days.number(stood.since) if stood else None
            weak = {strings.names[k]: w for k in own if (w := judge.weakness(k, day))}
            if _is_built_so(output, row, weak, len(own)):
                continue
            if weak and len(weak) < len(own) and asset not in survey.idle:
                survey.findings.append(_finding(survey, output, row, weak, len(own)))
            elif (np.abs(judge.levels[own] - 1) < least / 2).all():
                survey.sound_strings.add(asset)
    lacking = "five days of DC currents by string"
    survey.checked("weak_string", "weak PV strings", judged, lacking, of="pv")
