"""Draft a commented `site.toml` from a site's files."""

import re
import textwrap
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import DataError
from schemas.site import SiteConfig
from schemas.site.files import FileRule
from schemas.wording import some
from tasks.ingest.drafting.dry_run import TableReading, examine
from tasks.ingest.drafting.first_reading import first_reading
from tasks.ingest.drafting.rules import DraftRule, draft_rules, time_setting
from tasks.ingest.drafting.together import find_aliases
from tasks.ingest.drafting.verdict import Verdict, lacks_power, misgivings, verdicts_of
from tasks.ingest.events.drafting import draft_events
from tasks.ingest.forms.dates import find_date_order, parse_stamps
from tasks.ingest.meaning.layout import column_setting, toml_value
from tasks.ingest.meaning.pins import Pin, Question
from tasks.ingest.meaning.vocabulary import split_unit, words_of

_REGISTER = {
    "latitude": "lat(itude)?",
    "longitude": "lon|lng|longitude",
    "hub_height_m": "hub height",
    "commissioned": "cod|commission\\w*( date)?|commercial operations? date",
}
_FORM_SETTINGS = ("layout", "tag_column", "value_column", "on_change", "series")
_PLAIN_SETTINGS = ("timezone", "date_order", "stamps", "asset_column", "asset_pattern", "asset")


@dataclass(frozen=True)
class Draft:
    text: str
    findings: list[TableReading]
    """How each file is read under the drafted settings."""
    doubts: list[str]
    """The guesses that are marked CHECK in the text."""
    verdicts: list[Verdict] = field(default_factory=list)
    """One for each layout, with its own doubts."""
    site_doubts: list[str] = field(default_factory=list)
    """Those that belong to no one layout."""
    questions: list[tuple[str, Question]] = field(default_factory=list)
    """Those that a choice would settle, each with its files."""


def draft_site(
    files: Mapping[str, Path],
    config: SiteConfig,
    progress: Callable[[str], None] = lambda _: None,
    pins: Sequence[Pin] = (),
) -> Draft:
    first, rules = first_reading(files, config, pins, progress)
    facts: dict[str, Any] = {}
    for finding in (finding for finding in first if finding.sample is not None):
        if found := _register_facts(finding):
            facts |= found
            rule = FileRule(match=finding.part.file, kind="ignore")
            doubt = f"It lists the assets, and gave {', '.join(found)}."
            rules.append(DraftRule(rule, [finding.part.file], doubts=[doubt]))
    left_out = {name for draft in rules for name in draft.files}
    kept = [finding for finding in first if finding.part.file not in left_out]
    rules += draft_rules(kept)
    doubts = list(dict.fromkeys(f"{some(d.files)}: {doubt}" for d in rules for doubt in d.doubts))
    aliases, alias_doubts = find_aliases(kept)
    site_doubts = []
    if config.latitude is not None:
        facts |= {"latitude": config.latitude, "longitude": config.longitude}
    elif "latitude" not in facts and (placed := next((f for f in first if f.coordinates), None)):
        facts |= dict(zip(("latitude", "longitude"), placed.coordinates or (), strict=True))
        site_doubts.append(f"{placed.part.file}: Its coordinates are taken as the site's.")

    blocks = [_site_block(config, facts, site_doubts), *map(_rule_block, rules)]
    blocks += [_alias_block(aliases, alias_doubts)]
    drafted = SiteConfig.model_validate(tomllib.loads("\n\n".join(blocks)))
    findings = examine(files, drafted, progress=progress)
    faults = [note for f in findings for note in [f.part.problem, *f.part.warnings] if note]
    verdicts = verdicts_of(findings, drafted)
    for verdict in verdicts:
        own = [f.part for f in findings if f.part.file in verdict.files]
        verdict.doubts = [note for part in own for note in [part.problem, *part.warnings] if note]
        unlikely = [] if verdict.doubts else list(misgivings(verdict, drafted))
        guesses = (doubt for d in rules if d.files[0] in verdict.files for doubt in d.doubts)
        verdict.doubts = list(dict.fromkeys([*guesses, *verdict.doubts, *unlikely]))
        faults += unlikely
    site_faults = list(lacks_power(verdicts))
    faults += site_faults
    blocks += ["\n".join(_checks(faults))] if faults else []
    spellings = [span.spelling for f in findings for span in f.part.spans if span.spelling]
    events, event_doubts = draft_events([f.log for f in findings if f.log], drafted, spellings)
    blocks.append(events)
    text = "\n\n".join(block.strip() for block in blocks if block.strip()) + "\n"
    questions = {
        question.doubt: (some(d.files), question) for d in rules for question in d.questions
    }
    return Draft(
        text,
        findings,
        doubts=[*site_doubts, *doubts, *alias_doubts, *faults, *event_doubts],
        verdicts=verdicts,
        site_doubts=[*site_doubts, *alias_doubts, *site_faults, *event_doubts],
        questions=list(questions.values()),
    )


def _register_facts(finding: TableReading) -> dict[str, Any]:
    """What a list of the assets, with one row each, says about the site."""
    sample = finding.sample
    if sample is None or finding.part.spans or sample.is_empty():
        return {}
    columns = {
        fact: sample[header].drop_nulls()
        for header in sample.columns
        for fact, names in _REGISTER.items()
        if re.fullmatch(names, words_of(split_unit(header)[0]))
    }
    facts: dict[str, Any] = {}
    for fact in ("latitude", "longitude", "hub_height_m"):
        if fact in columns:
            middle = columns[fact].str.replace(",", ".").cast(pl.Float64, strict=False).median()
            facts[fact] = round(middle, 4) if isinstance(middle, float) else None
    latitude, longitude = facts.get("latitude"), facts.get("longitude")
    if latitude is None or longitude is None or not (abs(latitude) <= 90 and abs(longitude) <= 180):
        return {}
    if "commissioned" in columns:
        facts["commissioned"] = _first_day(columns["commissioned"])
    return {fact: value for fact, value in facts.items() if value or fact.endswith("itude")}


def _first_day(dates: pl.Series) -> date | None:
    stamps = parse_stamps([dates])
    try:
        order, _ = find_date_order(stamps, "", series=False)
    except DataError:
        return None
    return min(stamps[order or "day_first"].drop_nulls().dt.date(), default=None)


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, 100, initial_indent="# ", subsequent_indent="#   ")


def _checks(doubts: list[str]) -> list[str]:
    return [line for doubt in doubts for line in _comment(f"CHECK: {doubt}")]


def _site_block(config: SiteConfig, facts: dict[str, Any], doubts: list[str]) -> str:
    def setting(name: str, example: object, remark: str = "") -> str:
        line = (
            f"{name} = {toml_value(facts[name])}"
            if name in facts
            else f"# {name} = {toml_value(example)}"
        )
        return f"{line}  # {remark}" if remark else line

    lines = [
        "# Drafted by `wattkeep site add`. Read the lines marked CHECK: they are guesses.",
        "# `wattkeep site check` shows how each file is read. Site keys go above any [table].",
        "# Of the [[files]] rules that fit a file, the first counts.",
        f"kind = {toml_value(config.kind)}",
        f"rated_kw = {toml_value(config.rated_kw)}  # of one asset",
        f"timezone = {toml_value(config.timezone)}",
        *_checks(doubts),
        setting("latitude", 52.4, "with coordinates, the sun's position checks clocks and sensors"),
        setting("longitude", -0.9),
        setting(
            "commissioned", date(2016, 4, 15), "ages count from here; unset, from the first record"
        ),
    ]
    if "hub_height_m" in facts:
        lines += ["", "[wind]", setting("hub_height_m", 80)]
    lines += ["", "# An asset with another rating, or other names in the files:"]
    lines += ["# [assets.T07]", "# rated_kw = 3000", '# aliases = ["North turbine"]']
    return "\n".join(lines)


def _alias_block(aliases: dict[str, list[str]], doubts: list[str]) -> str:
    tables = [
        f"[assets.{toml_value(asset)}]\naliases = {toml_value(names)}"
        for asset, names in aliases.items()
    ]
    return "\n".join([*_checks(doubts), *tables])


def _rule_block(draft: DraftRule) -> str:
    rule = draft.rule
    settings = {
        "match": rule.match,
        "kind": rule.kind,
        **{name: getattr(rule, name) for name in _FORM_SETTINGS},
        "time": time_setting(rule.time),
        "end_time": time_setting(rule.end_time),
        **{name: getattr(rule, name) for name in _PLAIN_SETTINGS},
        "asset_groups": rule.asset_groups,
        "totals": rule.totals,
        "wind_height_m": rule.wind_height_m,
    }
    lines = [*_comment(some(draft.files)), *_checks(draft.doubts), "[[files]]"]
    lines += [f"{name} = {toml_value(value)}" for name, value in settings.items() if value]
    lines += [column_setting(signal, column) for signal, column in rule.columns.items()]
    if draft.unread:
        more = f" and {len(draft.unread) - 12} more" if len(draft.unread) > 12 else ""
        lines += _comment(f"Not read: {'; '.join(draft.unread[:12])}{more}.")
        if rule.kind == "scada":
            lines.append(
                f"# columns.any_name = {toml_value(draft.unread[0])}  # goes to scada_extra"
            )
    return "\n".join(lines)
