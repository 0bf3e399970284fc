"""One night's search for faults: what the detectors share, and what they have found so far."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from schemas.base import Note, Technology
from schemas.plan.findings import Check, Finding
from schemas.plan.power import Condition, Underperformance
from schemas.wording import asset_setting
from tasks.carry_over import CarryOver
from tasks.context import StageContext
from tasks.findings.energy.logged import Logs
from tasks.findings.energy.output import Output
from tasks.findings.energy.weakness import Weakness
from tasks.power.forecast.site import rounded
from tasks.power.ledger import Ledger

RETIRED_AFTER_DAYS = 60
"""Of an asset that has been silent for this long, the plan asks whether it is still there."""
_STALE_DAYS = 7


@dataclass
class Survey:
    context: StageContext
    carry_over: CarryOver
    condition: Condition
    findings: list[Finding] = field(default_factory=list)
    """Those that stand tonight. The stage gives them their ids."""
    checks: list[Check] = field(default_factory=list)
    warnings: list[Note] = field(default_factory=list)
    assumptions: list[Note] = field(default_factory=list)
    idle: set[str] = field(default_factory=set)
    """Assets that were found stopped or silent, alone or with others."""
    sound_strings: set[str] = field(default_factory=set)
    """Assets whose strings all carry the site's usual current."""

    @cached_property
    def logs(self) -> Logs:
        return Logs.read(self.context.records)

    @cached_property
    def ledgers(self) -> list[Ledger]:
        """Of each technology with SCADA."""
        ledgers = Ledger.read(self.context, "wind"), Ledger.read(self.context, "pv")
        return [each for each in ledgers if each]

    @cached_property
    def outputs(self) -> list[Output]:
        """They distrust the sensors found at fault before now."""
        return [Output.of(self.context, each, self.logs, self.findings) for each in self.ledgers]

    @property
    def stale_before(self) -> date:
        return self.context.as_of - timedelta(_STALE_DAYS)

    def found(self, asset: str | None, *kinds: str) -> list[Finding]:
        """By earlier detectors, so that one cause gives one finding."""
        return [each for each in self.findings if each.asset == asset and each.kind in kinds]

    def stood(self, kind: str, asset: str | None, subject: str = "") -> Finding | None:
        """In the last plan."""
        earlier = self.context.previous.findings if self.context.previous else []
        cause = kind, asset, subject
        return next((f for f in earlier if (f.kind, f.asset, f.subject) == cause), None)

    def start(self, kind: str, asset: str | None, since: date, subject: str = "") -> date:
        """The start that the last plan gave, unless this spell began after that plan."""
        stood, previous = self.stood(kind, asset, subject), self.context.previous
        return stood.since if stood and previous and since <= previous.as_of else since

    def worth(self, kwh: float) -> float:
        return round(float(kwh) * self.context.prices.per_kwh, 2)

    def checked(
        self, kind: str, looks_for: str, judged: int, lacking: str, of: Technology | None = None
    ) -> None:
        assets = sum(of in (None, asset.technology) for asset in self.context.assets)
        lack = lacking if judged < max(assets, 1) else None
        self.checks.append(Check(kind=kind, looks_for=looks_for, assets=judged, lacking=lack))

    def ask_if_retired(self, asset: str, state: str) -> None:
        text = (
            f"{asset} {state}, but still counts in the forecast and gets orders. Is it retired? "
            f"If so, set {asset_setting(asset, 'retired')}."
        )
        self.warnings.append(
            Note(code="perhaps_retired", setting=asset_setting(asset, "retired"), text=text)
        )

    def book_weakness(
        self,
        output: Output,
        row: int,
        weak: Sequence[Weakness],
        since: date,
        compared_with: str,
        parts: int = 1,
    ) -> float:
        """Enters it in the losses and in `condition`, so that all agree. Returns the lost kWh.

        `weak` are some of the asset's equal `parts`.
        """
        spell = slice(first := max(output.days.number(since), 0), None)
        shares = [each.daily_shares(first, output.expected[row]) for each in weak]
        output.weakness[row, spell] = np.sum(shares, axis=0)[spell] / parts
        daily_kwh = output.weakness_lost(row)[spell] * output.rated_kw[row]
        entry = Underperformance(
            asset=output.assets[row].id,
            since=since,
            loss_pct=round(100 * sum(each.fraction for each in weak) / parts, 1),
            lost_kwh=rounded(daily_kwh.sum()),
            loss_kwh_per_day=rounded(daily_kwh.sum() / max(np.count_nonzero(daily_kwh), 1)),
            compared_with=compared_with,
        )
        entries = [*self.condition.underperforming, entry]
        entries.sort(key=lambda each: (-each.loss_kwh_per_day, each.asset))
        self.condition = self.condition.model_copy(update={"underperforming": entries})
        return entry.lost_kwh
