"""Read a new site's files without rules, then again where the others show a file in a new light."""

from collections.abc import Callable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path, PurePosixPath

from schemas.errors import ConfigError
from schemas.site import SiteConfig
from schemas.site.files import ColumnRule, FileRule
from tasks.ingest.assets.names import asset_key
from tasks.ingest.drafting.dry_run import TableReading, examine
from tasks.ingest.drafting.rules import DraftRule, members_of, pattern_for
from tasks.ingest.drafting.together import Total, find_totals, has_weather, kinds_reconsidered
from tasks.ingest.meaning.layout import listed_headers
from tasks.ingest.meaning.pins import Pin, PinnedRule
from tasks.ingest.meaning.vocabulary import find_column

_NO_POWER = Pin("power_kw", ColumnRule(column=""), is_refused=True)


def first_reading(
    files: Mapping[str, Path],
    config: SiteConfig,
    pins: Sequence[Pin],
    progress: Callable[[str], None],
) -> tuple[list[TableReading], list[DraftRule]]:
    """How each table reads, and rules that ignore the files which only add the others up."""

    def read(chosen: Mapping[str, Path], own: Sequence[PinnedRule] = ()) -> list[TableReading]:
        rules = [*own, *[PinnedRule(pins=list(pins))] * bool(pins)]
        return examine(chosen, config.model_copy(update={"files": rules}), progress=progress)

    findings = {finding.part.file: finding for finding in read(files)}
    _require_pinned(pins, list(findings.values()))
    second = [
        PinnedRule(match=name, kind=kind, pins=list(pins))
        for name, kind in kinds_reconsidered(list(findings.values()), config)
    ]
    ignored: list[DraftRule] = []
    said: dict[str, str] = {}
    for total in find_totals(members_of(list(findings.values()))):
        own = [findings[name] for name in total.member.files]
        if any(len(finding.outputs) > 1 for finding in own):
            _leave_out(total, own)
        elif any(map(has_weather, own)):
            said |= dict.fromkeys(total.member.files, f"{total.doubt} Its weather is read.")
            second += [
                PinnedRule(match=name, kind="weather", pins=[_NO_POWER, *pins])
                for name in total.member.files
            ]
        else:
            ignored += _ignoring(total, list(findings))
    holders = {
        h: p for h, p in files.items() if any(f"{r.match}/".startswith(f"{h}/") for r in second)
    }
    for finding in read(holders, second):
        name = finding.part.file
        if finding.layout and any(rule.match == name for rule in second):
            finding.layout.doubts += [said[name]] if name in said else []
            findings[name] = finding
    return list(findings.values()), ignored


def _require_pinned(pins: Sequence[Pin], findings: list[TableReading]) -> None:
    headers = list(dict.fromkeys(header for f in findings for header in f.part.headers))
    rules = [finding.layout.rule for finding in findings if finding.layout]
    known = [*headers, *(column.column for rule in rules for column in rule.columns.values())]
    for pin in (pin for pin in pins if not pin.is_refused):
        for wanted in (pin.column.column, *pin.column.plus):
            if find_column(known, wanted) is None:
                raise ConfigError(
                    f"--map {pin.signal}: no file has a column {wanted!r}. "
                    f"They have: {listed_headers(headers)}."
                )


def _leave_out(total: Total, findings: list[TableReading]) -> None:
    """A total that shares its table with the assets."""
    name = total.member.asset
    for finding in findings:
        finding.outputs = {
            a: o for a, o in finding.outputs.items() if asset_key(a) != asset_key(name)
        }
        if layout := finding.layout:
            labels = [label for label in layout.rule.asset_groups if label != name]
            layout.settle(totals=[*layout.rule.totals, name], asset_groups=labels)
            layout.doubts.append(f"{total.doubt} `totals` settles it.")


def _ignoring(total: Total, every: list[str]) -> list[DraftRule]:
    """One pattern for its files and those to come, unless that would catch another's."""
    own = list(total.member.files)
    pattern = pattern_for(own)
    others = (PurePosixPath(name.lower()) for name in every if name not in own)
    catches = any(fnmatchcase(part, pattern.lower()) for path in others for part in path.parts)
    doubt = f"{total.doubt} To read it, remove this rule."
    matches = {name: [name] for name in own} if catches else {pattern: own}
    return [
        DraftRule(FileRule(match=match, kind="ignore"), names, doubts=[doubt])
        for match, names in matches.items()
    ]
