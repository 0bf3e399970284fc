"""Draft what a new `site.toml` says about its logs."""

import json
import re
import textwrap
from collections.abc import Collection, Sequence

import polars as pl

from schemas.plan.events import UnmappedMessage
from schemas.site import SiteConfig
from schemas.wording import counted, some, words
from tasks.ingest.assets.names import choose_names
from tasks.ingest.events import spells
from tasks.ingest.events.duplicates import distinct_events
from tasks.ingest.events.habits import template
from tasks.ingest.events.logs import IS_EVENT, EventLog, classify_log
from tasks.ingest.events.meaning import IGNORE, OTHER, WHOLE_ASSET
from tasks.ingest.events.mentions import labelled_asset
from tasks.ingest.events.rhythms import Rhythm, find_rhythms
from tasks.ingest.events.summary import stray_faults, unmapped_messages

_MOST_RULES = 8
_LONGEST_TEXT = 60
_ACTIONS = {"service": "service", "inspection": "inspect", "cleaning": "clean"}


def draft_events(
    logs: Sequence[EventLog], config: SiteConfig, spellings: Collection[str] = ()
) -> tuple[str, list[str]]:
    """The text, and its guesses. `spellings` are the names of assets in all the site's files."""
    if not logs:
        return "", []
    classified = [classify_log(log, config) for log in logs]
    rows = pl.concat(
        log.events.with_columns(file=pl.lit(log.file), rank=pl.lit(log.file)) for log in classified
    )
    names = choose_names(config, [*spellings, *rows["asset"].drop_nulls().unique().sort()])
    rows = spells.with_ends(distinct_events(rows.with_columns(pl.col("asset").replace(names))))
    events = rows.filter(IS_EVENT)
    guesses = [
        _service(rhythm, set(names.values())) for rhythm in find_rhythms(events, config.timezone)
    ]
    assets = {*names.values(), *config.assets}
    mentioned = [] if assets else _mentioned_assets(rows, config)
    guesses += mentioned
    if not mentioned and len(assets) != 1 and (stray := stray_faults(events)):
        guesses.append((stray, []))
    strays = rows.filter(pl.col("asset").is_null(), level="warning").height
    if strays and not mentioned and len(assets) != 1:
        doubt = (
            f"Warnings that name no asset give no findings ({strays:,}). "
            "If the log is one asset's, set `asset` in its [[files]] rule."
        )
        guesses.append((doubt, []))
    if count := events.filter(unmapped="kind", kind=OTHER, stopped=False).height:
        doubt = f"Not understood, and so neither failures nor work: {counted(count, 'log row')}"
        guesses.append((f"{doubt}. The rules drafted below settle the commonest.", []))
    lines = [line for doubt, settings in guesses for line in (*_check(doubt), *settings, "")]
    has_period = all(log.declared for log in classified)
    lines += [f"# {_printable(line)}".rstrip() for line in _comments(rows, has_period)]
    return "\n".join(lines) + "\n", [doubt for doubt, _ in guesses]


def _check(doubt: str) -> list[str]:
    return textwrap.wrap(
        _printable(doubt), 100, initial_indent="# CHECK: ", subsequent_indent="#   "
    )


def _service(rhythm: Rhythm, assets: set[str]) -> tuple[str, list[str]]:
    part = "routine" if rhythm.component == OTHER else rhythm.component
    doubt = (
        f"The logs show a {words(part)} {rhythm.kind} about every {rhythm.interval_days} days "
        f"({rhythm.visits} visits, the last on {rhythm.last}), so the plan dates the next. Set "
        "`interval_days` to what the contract says, or remove the table."
    )
    name = re.sub(r"[^a-z\d]+", "_", f"{part} {rhythm.kind}".lower())
    name = name if part.isascii() else _quoted(f"{part} {rhythm.kind}")
    lines = [f"[planning.services.{name}]", 'kind = "routine"']
    lines.append(f"interval_days = {rhythm.interval_days}  # from the last one in the logs")
    if rhythm.kind != "service":
        lines.append(f'action = "{_ACTIONS[rhythm.kind]}"')
    if rhythm.component != OTHER:
        lines.append(f"component = {_quoted(rhythm.component)}")
    if rhythm.hours:
        lines.append(f"crew_hours = {rhythm.hours}")
    if rhythm.assets and set(rhythm.assets) != assets:
        lines.append(f"assets = [{', '.join(map(_quoted, rhythm.assets))}]")
    return doubt, lines


def _mentioned_assets(rows: pl.DataFrame, config: SiteConfig) -> list[tuple[str, list[str]]]:
    """For a site whose files name its assets nowhere but in messages."""
    messages = rows.filter(pl.col("kind") != IGNORE)["message"].drop_nulls().unique().sort()
    labels = (labelled_asset(message, config.kind) for message in messages)
    found = (label[0] if label[1].isdigit() else label[1] for label in labels if label)
    if not (names := sorted(set(choose_names(config, found).values()))):
        return []
    doubt = f"{some(names)} are named in the log's messages, and are taken as the site's assets."
    return [(doubt, [f"[assets.{_quoted(name)}]" for name in names])]


def _comments(rows: pl.DataFrame, has_period: bool) -> list[str]:
    """How the logs are read unedited, and rules to fill in for what is doubtful."""
    told = rows.filter(pl.col("kind") != IGNORE)
    told = told.with_columns(pl.col("component").replace(WHOLE_ASSET, "whole asset"))
    lines = ["Event logs. Without any rule they are read as:"]
    for kind in sorted(told["kind"].unique()):
        counts = told.filter(kind=kind)["component"].value_counts().rows()
        counts.sort(key=lambda count: (-count[1], count[0]))
        lines.append(f"  {kind}: " + ", ".join(f"{name} {rows:,}" for name, rows in counts[:8]))
    rules = [rule for message in unmapped_messages(told) if (rule := _rule(message))]
    for rule in rules[:_MOST_RULES]:
        lines += ["", *rule]
    if rows["ends_by"].str.starts_with(spells.STATE).any():
        lines += ["", "In a log without ends, each row is taken to last until the next. If not:"]
        lines += ["[[events.logs]]", "until_next_row = false"]
    if told.height and not has_period:
        lines += [
            "",
            "Doubtful: a log does not state its period, and failure rates depend on it.",
            "[[events.windows]]",
            f"start = {min(told['start_time']):%Y-%m-%d}  # its first entry",
            f'end = {max(told["start_time"]):%Y-%m-%d}  # its last entry; or "ongoing"',
        ]
    return lines


def _rule(unmapped: UnmappedMessage) -> list[str] | None:
    """By its code, or by the longest stretch of its text that holds no reading."""
    message = _printable(unmapped.message)
    pieces = re.split("#|: ", pl.select(template(pl.lit(message))).item())
    text = max(pieces, key=lambda piece: sum(map(str.isalpha, piece)))
    text = text[:_LONGEST_TEXT].strip(" :,")
    if unmapped.code:
        condition = f"codes = [{_quoted(unmapped.code)}]"
    elif any(map(str.isalpha, text)):
        condition = f"text = [{_quoted(text)}]"
    else:
        return None
    if unmapped.missing == "component":
        value = 'component = "other"'
    else:
        value = 'kind = "ignore"  # or failure, warning, limit, service, external, replacement'
    what = _quoted(message[:_LONGEST_TEXT]) if message else f"code {unmapped.code}"
    return [
        f"Doubtful: the {unmapped.missing} of {what} ({unmapped.rows:,} rows) is unknown.",
        "[[events.rules]]",
        condition,
        value,
    ]


def _printable(text: str) -> str:
    """A line break in a log's text must not end the comment that quotes it."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    return json.dumps(_printable(text), ensure_ascii=False)
