"""What only shows when a site's files are seen together: totals, masts, and one asset's names."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from schemas.signals import SIGNALS
from schemas.site import SiteConfig
from schemas.site.files import FileKind
from schemas.wording import some
from tasks.arrays import FloatArray
from tasks.ingest.assets.names import WHOLE_PLANT, asset_key
from tasks.ingest.drafting.dry_run import TableReading
from tasks.ingest.drafting.output import Output, joined, side_by_side
from tasks.ingest.meaning.groups import is_asset_label
from tasks.ingest.meaning.vocabulary import words_of

_LEAST_STEPS = 5
_METER_TOLERANCE, _EXACT_TOLERANCE = 0.08, 0.003
"""How far a total may be from the sum. One that is named like the others must be all but exact."""
_LEAST_AGREEING_SHARE = 0.7
_MOST_TOTALS = 3
_LEAST_COPIED_SHARE = 0.9


@dataclass(frozen=True)
class Member:
    """An asset as the files of one layout and one lasting name give it."""

    asset: str
    files: tuple[str, ...]
    output: Output


@dataclass(frozen=True)
class Total:
    member: Member
    of: list[str]
    """A copy is the total of one."""
    is_longer: bool
    """It covers a time for which the others have no rows."""

    @property
    def doubt(self) -> str:
        name = "Its power" if self.member.asset == WHOLE_PLANT else self.member.asset
        lost = " It also covers times that they do not." if self.is_longer else ""
        if len(self.of) == 1:
            return f"{name} has the very values of {self.of[0]}, so it is left out as a copy.{lost}"
        return f"{name} is the sum of {some(self.of)}, so it is left out as a total.{lost}"


def find_totals(members: Sequence[Member]) -> list[Total]:
    """Only the few that produce most can be the sum of others."""
    by_size = sorted(
        (member for member in members if len(member.output.kwh)),
        key=lambda member: -member.output.kwh.sum() / member.output.hours,
    )
    totals = []
    for rank in range(min(_MOST_TOTALS, len(by_size) - 2)):
        # Two totals, such as the logger's and the meter's, are each the sum of the rest.
        found = (_as_total(by_size[rank], by_size[n:]) for n in range(rank + 1, _MOST_TOTALS + 1))
        totals += [total for total in [next(filter(None, found), None)] if total]
    rest = [member for member in by_size if all(member is not total.member for total in totals)]
    for pair in pairwise(rest):
        kept, other = sorted(pair, key=lambda m: (-m.output.hours, m.asset == WHOLE_PLANT, m.asset))
        if all(other is not total.member for total in totals) and (copy := _as_copy(other, kept)):
            totals.append(copy)
    return totals


def _as_copy(member: Member, kept: Member) -> Total | None:
    """Such as raw and cleaned values. Two assets agree only as far as their meters round."""
    # One meter may be shared out evenly among assets that are numbered, or named quite differently.
    own_words = set(words_of(member.asset).split()) - set(words_of(kept.asset).split())
    is_same = asset_key(member.asset) == asset_key(kept.asset)
    if is_same or _stem(member) == _stem(kept) or len(own_words) > 1:
        return None
    own, theirs = side_by_side([member.output, kept.output], member.output)
    producing = (own > 0.1 * np.nanmax(own, initial=0)) & (theirs > 0)
    # Round values, as of a coarse meter or of clipping, prove nothing.
    is_fine = np.array([not np.isclose(float(f"{kwh:.2g}"), kwh) for kwh in own])
    same = np.isclose(own, theirs)[producing & is_fine]
    if len(np.unique(own[producing & is_fine])) < _LEAST_STEPS or same.mean() < _LEAST_COPIED_SHARE:
        return None
    return Total(member, [kept.asset], _is_longer(own, np.array([theirs])))


def _as_total(member: Member, others: Sequence[Member]) -> Total | None:
    by_asset: dict[str, list[Output]] = defaultdict(list)
    for other in others:
        by_asset[other.asset if other.asset != WHOLE_PLANT else other.files[0]].append(other.output)
    if len(by_asset) < 2:
        return None
    whole, *parts = side_by_side([member.output, *map(joined, by_asset.values())], member.output)
    summed = np.nansum(parts, axis=0)
    producing = (whole > 0.1 * np.nanmax(whole, initial=0)) & (summed > 0)
    shares = np.nansum(np.array(parts)[:, producing], axis=1) / max(summed[producing].sum(), 1e-9)
    if producing.sum() < _LEAST_STEPS or shares.max() > 0.9:
        return None
    ratio = whole[producing] / summed[producing]
    # A total whose unit is not stated may have been taken for W, to fit one asset's rating.
    ratio *= 1000 if np.median(ratio) < 0.01 else 1
    is_sibling = any(_stem(member) == _stem(other) for other in others)
    agrees = np.abs(ratio - 1) <= (_EXACT_TOLERANCE if is_sibling else _METER_TOLERANCE)
    if agrees.mean() < _LEAST_AGREEING_SHARE:
        return None
    names = sorted(by_asset, key=lambda name: (len(name), name))
    return Total(member, names, _is_longer(whole, np.array(parts)))


def _is_longer(whole: FloatArray, parts: FloatArray) -> bool:
    return bool(np.nansum(whole[np.isnan(parts).all(axis=0)]) > 0.05 * np.nansum(whole))


def _stem(member: Member) -> str:
    return re.sub(r"\d+", "#", member.files[0] if member.asset == WHOLE_PLANT else member.asset)


def has_weather(finding: TableReading) -> bool:
    signals = {signal for span in finding.part.spans for signal in span.signals}
    return any("weather" in SIGNALS[signal].tables for signal in signals)


def kinds_reconsidered(
    findings: Sequence[TableReading], config: SiteConfig
) -> Iterator[tuple[str, FileKind]]:
    """A table without power is an asset's only if it names one that has power elsewhere."""
    powered = {asset_key(asset) for finding in findings for asset in finding.outputs if asset}
    for finding in findings:
        layout, part = finding.layout, finding.part
        if layout is None or "power_kw" in layout.rule.columns:
            continue
        if part.kind == "weather" and any(asset_key(name) in powered for name in layout.mentions):
            yield part.file, "scada"
        names = [span.spelling for span in part.spans if span.spelling]
        own = {
            s for s in layout.rule.columns if s not in SIGNALS or SIGNALS[s].tables == ("scada",)
        }
        is_a_sensor = own <= {"module_temperature_c"} and has_weather(finding)
        is_an_asset = any(asset_key(n) in powered or is_asset_label(n, config) for n in names)
        if (
            part.kind == "scada"
            and is_a_sensor
            and not is_an_asset
            and (powered or len(names) == 1)
        ):
            yield part.file, "weather"


def find_aliases(findings: Sequence[TableReading]) -> tuple[dict[str, list[str]], list[str]]:
    """Other names by asset, and the doubts: serial numbers, and `T01` in a log for `1` in SCADA."""
    powered = {asset_key(a): a for finding in findings for a in finding.outputs if a}
    aliases: dict[str, list[str]] = defaultdict(list)
    for finding in findings:
        for serial, asset in finding.serials.items():
            if asset_key(asset) in powered and asset_key(serial) not in powered:
                aliases[powered[asset_key(asset)]].append(serial)
    known = {*powered, *(asset_key(name) for names in aliases.values() for name in names)}
    strangers = {
        asset_key(span.spelling): span.spelling
        for finding in findings
        for span in finding.part.spans
        if span.spelling and asset_key(span.spelling) not in known
    }
    ours, theirs = _by_number(list(powered.values())), _by_number(list(strangers.values()))
    pairs = [(theirs[number], ours[number]) for number in sorted(theirs.keys() & ours.keys())]
    for stranger, asset in pairs:
        aliases[asset].append(stranger)
    matched = some(f"{stranger} is {asset}" for stranger, asset in pairs)
    doubt = f"By their numbers, {matched}. If not, remove these `aliases`."
    return {asset: list(dict.fromkeys(own)) for asset, own in aliases.items()}, [doubt] * bool(
        pairs
    )


def _by_number(names: list[str]) -> dict[int, str]:
    """Those of the commonest shape, such as `T01` and `T06`, that end in their only number."""
    shapes: dict[str, dict[int, str]] = defaultdict(dict)
    for name in names:
        found = re.fullmatch(r"(\D*)(\d{1,3})", name)
        if found and not re.search(r"(?i)mast|met|weather|sensor|meter|tra[fn]|string", found[1]):
            shapes[asset_key(found[1])][int(found[2])] = name
    return max(shapes.values(), key=len, default={})
