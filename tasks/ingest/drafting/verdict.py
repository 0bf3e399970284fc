"""What each layout of a site's files comes to: assets, period, energy and capacity factor."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta

from schemas.site import SiteConfig
from schemas.wording import counted, some
from tasks.ingest.assets.names import asset_key, rating_kw
from tasks.ingest.drafting.dry_run import TableReading
from tasks.ingest.drafting.output import Output, joined
from tasks.plant.calendar import local_day

_PLAUSIBLE_FACTORS = {"pv": (0.02, 0.42), "wind": (0.04, 0.75), "hybrid": (0.02, 0.75)}
_LEAST_DAYS = {"pv": 3, "wind": 28, "hybrid": 28}
"""Over a shorter time, any capacity factor can be true."""


@dataclass
class Verdict:
    files: list[str]
    kind: str
    rows: int
    assets: list[str]
    period: tuple[date, date] | None
    energy_kwh: float | None = None
    capacity_factor: float | None = None
    """Over the days on which each asset has rows."""
    days: float = 0.0
    load_kwh: float | None = None
    doubts: list[str] = field(default_factory=list)

    def __str__(self) -> str:
        facts = [self.kind]
        if self.assets:
            facts.append(f"{counted(len(self.assets), 'asset')} ({some(self.assets)})")
        if self.period:
            facts.append("{} to {}".format(*self.period))
        if self.energy_kwh is not None:
            facts.append(f"{_energy(self.energy_kwh)} produced")
        if self.capacity_factor is not None:
            facts.append(f"capacity factor {self.capacity_factor:.1%}")
        if self.load_kwh is not None:
            facts.append(f"{_energy(self.load_kwh)} of demand")
        if self.rows and self.energy_kwh is None and self.load_kwh is None:
            facts.append(counted(self.rows, "row"))
        return f"{some(self.files)}: {', '.join(facts)}"


def _energy(kwh: float) -> str:
    return f"{kwh / 1000:,.1f} MWh" if kwh >= 100_000 else f"{kwh:,.1f} kWh"


def verdicts_of(findings: Sequence[TableReading], config: SiteConfig) -> list[Verdict]:
    alike: dict[object, list[TableReading]] = defaultdict(list)
    for finding in findings:
        part = finding.part
        alike[finding.layout_key or (part.kind, part.problem and part.file)].append(finding)
    return [_verdict(group, config) for group in alike.values()]


def _verdict(group: list[TableReading], config: SiteConfig) -> Verdict:
    parts = [finding.part for finding in group]
    spans = [span for part in parts for span in part.spans]
    assets = {asset_key(span.spelling): span.spelling for span in spans if span.spelling}
    kind = "cannot be read" if parts[0].problem else str(parts[0].kind).replace("ignore", "ignored")
    period = None
    if spans:
        ends = min(span.first for span in spans), max(span.last for span in spans)
        period = local_day(ends[0], config.timezone), local_day(ends[1], config.timezone)
    # A mast may share the assets' table.
    powered = {assets[asset_key(asset)] for finding in group for asset in finding.outputs}
    in_order = sorted(powered or assets.values(), key=lambda name: (len(name), name))
    verdict = Verdict([p.file for p in parts], kind, sum(p.rows for p in parts), in_order, period)
    by_asset: dict[str, list[Output]] = defaultdict(list)
    for finding in group:
        for asset, output in finding.outputs.items():
            by_asset[assets[asset_key(asset)]].append(output)
    if outputs := {asset: joined(own) for asset, own in by_asset.items()}:
        hours = {asset: output.hours for asset, output in outputs.items()}
        most_kwh = sum(rating_kw(config, asset) * own for asset, own in hours.items())
        verdict.energy_kwh = float(sum(output.valid_kwh.sum() for output in outputs.values()))
        verdict.capacity_factor = verdict.energy_kwh / most_kwh
        verdict.days = timedelta(hours=max(hours.values())) / timedelta(days=1)
    if loads := [finding.load for finding in group if finding.load]:
        verdict.load_kwh = float(joined(loads).valid_kwh.sum())
    return verdict


def misgivings(verdict: Verdict, config: SiteConfig) -> Iterator[str]:
    low, high = _PLAUSIBLE_FACTORS[config.kind]
    factor = verdict.capacity_factor
    if (
        factor is not None
        and verdict.days >= _LEAST_DAYS[config.kind]
        and not low <= factor <= high
    ):
        yield (
            f"{some(verdict.files)}: A capacity factor of {factor:.1%} is unlikely. `rated_kw` is "
            f"{config.rated_kw:,g}, and must be the rating of one asset as the files give them; "
            "if it is, check the `unit` of `columns.power_kw`."
        )


def lacks_power(verdicts: Sequence[Verdict]) -> Iterator[str]:
    """Demand without any asset is a site that is yet to be built, and needs none."""
    has_assets = any(verdict.assets for verdict in verdicts)
    has_load = any(verdict.load_kwh for verdict in verdicts)
    if verdicts and not any(v.energy_kwh for v in verdicts) and (has_assets or not has_load):
        yield (
            "No file gives any power, so output is neither judged nor learned. If one holds it, "
            "delete site.toml and add the site again with `--map power_kw=COLUMN`."
            + " To size a new site with no demand file, set `sizing.yearly_load_kwh`."
            * (not has_assets)
        )
