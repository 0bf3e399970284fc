"""Draft a commented `site.toml` from a site's files."""

import json
import re
import textwrap
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from schemas.errors import DataError
from schemas.signals import SIGNALS
from schemas.site import SiteConfig
from schemas.site.files import FileRule
from schemas.units import units_of
from schemas.wording import some
from tasks.ingest.drafting.dry_run import TableReading, examine
from tasks.ingest.drafting.rules import DraftRule, draft_rules, time_setting
from tasks.ingest.events.drafting import draft_events
from tasks.ingest.forms.dates import find_date_order, parse_stamps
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


def draft_site(
    files: Mapping[str, Path], config: SiteConfig, progress: Callable[[str], None] = lambda _: None
) -> Draft:
    first = examine(files, config, progress=progress)
    facts: dict[str, Any] = {}
    ignored = []
    for finding in (finding for finding in first if finding.sample is not None):
        if found := _register_facts(finding):
            facts |= found
            rule = FileRule(match=finding.part.file, kind="ignore")
            doubt = f"It lists the assets, and gave {', '.join(found)}."
            ignored.append(DraftRule(rule, [finding.part.file], doubts=[doubt]))
    registers = {draft.files[0] for draft in ignored}
    rules = ignored + draft_rules([f for f in first if f.part.file not in registers])
    doubts = [f"{some(draft.files)}: {doubt}" for draft in rules for doubt in draft.doubts]
    site_doubts = []
    if config.latitude is not None:
        facts |= {"latitude": config.latitude, "longitude": config.longitude}
    elif "latitude" not in facts and (placed := next((f for f in first if f.coordinates), None)):
        facts |= dict(zip(("latitude", "longitude"), placed.coordinates or (), strict=True))
        site_doubts.append(f"{placed.part.file}: Its coordinates are taken as the site's.")

    blocks = [_site_block(config, facts, site_doubts), *map(_rule_block, rules)]
    drafted = SiteConfig.model_validate(tomllib.loads("\n\n".join(blocks)))
    findings = examine(files, drafted, progress=progress)
    faults = [note for f in findings for note in [f.part.problem, *f.part.warnings] if note]
    blocks += ["\n".join(_checks(faults))] if faults else []
    spellings = [span.spelling for f in findings for span in f.part.spans if span.spelling]
    events, event_doubts = draft_events([f.log for f in findings if f.log], drafted, spellings)
    blocks.append(events)
    text = "\n\n".join(block.strip() for block in blocks if block.strip()) + "\n"
    return Draft(text, findings, [*site_doubts, *doubts, *faults, *event_doubts])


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


def _value(value: object) -> str:
    if isinstance(value, date):
        return value.isoformat()
    if isinstance(value, str) and "\\" in value and "'" not in value and value.isprintable():
        return f"'{value}'"
    whole = isinstance(value, float) and value.is_integer()
    return json.dumps(int(value) if whole else value, ensure_ascii=False).replace("\x7f", "\\u007f")  # type: ignore[call-overload]


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, 100, initial_indent="# ", subsequent_indent="#   ")


def _checks(doubts: list[str]) -> list[str]:
    return [line for doubt in doubts for line in _comment(f"CHECK: {doubt}")]


def _site_block(config: SiteConfig, facts: dict[str, Any], doubts: list[str]) -> str:
    def setting(name: str, example: object, remark: str = "") -> str:
        line = (
            f"{name} = {_value(facts[name])}" if name in facts else f"# {name} = {_value(example)}"
        )
        return f"{line}  # {remark}" if remark else line

    lines = [
        "# Drafted by `wattkeep site add`. Read the lines marked CHECK: they are guesses.",
        "# `wattkeep site check` shows how each file is read. Site keys go above any [table].",
        "# Of the [[files]] rules that fit a file, the first counts.",
        f"kind = {_value(config.kind)}",
        f"rated_kw = {_value(config.rated_kw)}  # of one asset",
        f"timezone = {_value(config.timezone)}",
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
        "wind_height_m": rule.wind_height_m,
    }
    lines = [*_comment(some(draft.files)), *_checks(draft.doubts), "[[files]]"]
    lines += [f"{name} = {_value(value)}" for name, value in settings.items() if value]
    for signal, column in rule.columns.items():
        fields = {"column": column.column, "unit": column.unit, "cumulative": column.cumulative}
        if signal in SIGNALS and column.unit == units_of(signal)[0] == split_unit(column.column)[1]:
            lines.append(f"columns.{signal} = {_value(column.column)}")
        else:
            inner = ", ".join(f"{k} = {_value(v)}" for k, v in fields.items() if v is not None)
            lines.append(f"columns.{signal} = {{ {inner} }}")
    if draft.unread:
        more = f" and {len(draft.unread) - 12} more" if len(draft.unread) > 12 else ""
        lines += _comment(f"Not read: {'; '.join(draft.unread[:12])}{more}.")
        if rule.kind == "scada":
            lines.append(f"# columns.any_name = {_value(draft.unread[0])}  # goes to scada_extra")
    return "\n".join(lines)
