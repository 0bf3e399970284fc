"""The output of one technology's assets, as the detectors and the account of losses see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Self

import numpy as np

from schemas.plan.data import Asset
from schemas.plan.findings import Finding
from schemas.plan.power import PowerResult
from schemas.site.plant import AssetSettings
from tasks.arrays import BoolArray, FloatArray
from tasks.context import StageContext
from tasks.findings.energy.causes import Shortfalls, explain
from tasks.findings.energy.logged import Cause, Logs, Marks
from tasks.findings.energy.potential import Potential
from tasks.power.condition.cleanings import SOILING_ARTIFACT
from tasks.power.days import LocalDays
from tasks.power.ledger import Ledger
from tasks.power.technology import Equipment

_RESOURCE_SENSORS = {"wind": "anemometer", "pv": "pyranometer"}
_LEAST_RECORDED_SHARE = 0.01


def _doubted(ledger: Ledger, days: LocalDays, findings: Sequence[Finding]) -> BoolArray:
    doubted = np.zeros(ledger.power.shape, dtype=bool)
    names = np.array([asset.id for asset in ledger.assets])
    for found in findings:
        if (
            found.kind != "sensor"
            or found.subject != _RESOURCE_SENSORS[ledger.assets[0].technology]
        ):
            continue
        # A mast's sensor is the one that all share.
        rows = names == found.asset if found.asset in names else np.ones(len(names), dtype=bool)
        doubted[np.ix_(rows, days.of_hour >= days.number(found.since))] = True
    return doubted


@dataclass(frozen=True)
class Output:
    """Arrays are by asset and hour or day. Energy is in kWh per kW, unless its name says kWh."""

    potential: Potential
    hours: Shortfalls
    weakness: FloatArray
    """The share that each asset lost on each day. The detectors of weakness fill it in."""
    yearly_kwh: FloatArray
    """What each asset makes in a year's seasons, if it runs."""

    @classmethod
    def of(
        cls, context: StageContext, ledger: Ledger, logs: Logs, found: Sequence[Finding]
    ) -> Self:
        config, technology = context.config, ledger.assets[0].technology
        days, names = (
            LocalDays.of(ledger.time, config.timezone),
            [each.id for each in ledger.assets],
        )
        stops, limits, work = (
            Marks.of(spans, names, ledger.time) for spans in (logs.stops, logs.limits, logs.work)
        )
        settings = [config.assets.get(name, AssetSettings()) for name in names]
        power, soiling = context.result(PowerResult), np.zeros(len(days))
        if technology == "pv" and SOILING_ARTIFACT in power.artifacts:
            soiling = context.frame(SOILING_ARTIFACT)["loss"].to_numpy()
        potential = Potential(
            ledger,
            days,
            Equipment.of(config, technology),
            [(each.tilt_deg, each.azimuth_deg) for each in settings],
            stops.share + limits.share > 0,
            _doubted(ledger, days, found),
            soiling,
        )
        rated_kw = np.array([each.rated_kw for each in ledger.assets])
        shares = potential.scale / np.average(potential.scale, weights=rated_kw)
        yearly = sum(day.kwh_per_kw[technology] for day in power.forecast.daily)
        hours = explain(potential, stops, limits, work)
        weakness = np.zeros((len(names), len(days)))
        return cls(potential, hours, weakness, yearly * shares * rated_kw)

    @property
    def ledger(self) -> Ledger:
        return self.potential.ledger

    @property
    def days(self) -> LocalDays:
        return self.potential.days

    @property
    def assets(self) -> list[Asset]:
        return self.ledger.assets

    @property
    def solar(self) -> bool:
        return self.potential.plant.solar

    @cached_property
    def rated_kw(self) -> FloatArray:
        return np.array([asset.rated_kw for asset in self.assets])

    def date_of(self, hour: int) -> date:
        return self.days.date(self.days.of_hour[hour])

    def due_to(self, *causes: Cause) -> BoolArray:
        return np.logical_or.reduce([self.hours.cause == cause for cause in causes])

    def lost_to(self, *causes: Cause) -> FloatArray:
        """By day."""
        return self.days.sums(np.where(self.due_to(*causes), self.hours.lost, 0))

    @cached_property
    def produced(self) -> FloatArray:
        """By day, like the next two."""
        return self.days.sums(self.ledger.power)

    @cached_property
    def recorded_hours(self) -> FloatArray:
        return self.days.sums(self.potential.covered)

    @cached_property
    def on_record(self) -> BoolArray:
        """A day of which only the night was recorded is not."""
        recorded = self.days.sums(self.hours.possible * self.potential.covered)
        telling = recorded >= _LEAST_RECORDED_SHARE * self.days.sums(self.hours.possible)
        return (self.recorded_hours > 0) & (telling | (self.produced > 0))

    @cached_property
    def expected(self) -> FloatArray:
        """In the hours on record, or over the whole day where there are none."""
        possible = self.hours.possible
        recorded = self.days.sums(possible * self.potential.covered)
        return np.where(self.on_record, recorded, self.days.sums(possible))

    @cached_property
    def plain(self) -> BoolArray:
        """Hours in which nothing but the asset's own state set its output."""
        return self.due_to(Cause.NONE, Cause.DERATED) & (self.potential.covered > 0)

    @cached_property
    def made_plainly(self) -> FloatArray:
        """By day."""
        return self.days.sums(np.where(self.plain, self.ledger.power, 0))

    def weakness_lost(self, row: int) -> FloatArray:
        """By day: the share that was found, or what an asset shed by holding itself down."""
        share, derated = self.weakness[row], self.hours.cause[row] == Cause.DERATED
        shed = self.days.sums(np.where(derated, self.hours.lost[row], 0))
        return np.maximum(self.made_plainly[row] * share / (1 - share), shed)
