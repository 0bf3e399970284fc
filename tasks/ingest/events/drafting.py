"""Draft the `[events]` part of a new `site.toml`."""

import json
from collections.abc import Sequence

import polars as pl

from schemas.plan.events import UnmappedMessage
from schemas.site import SiteConfig
from tasks.ingest.events.duplicates import distinct_events
from tasks.ingest.events.logs import IS_EVENT, EventLog, classify_log
from tasks.ingest.events.summary import unmapped_messages

_MOST_RULES = 8


def draft_rules(logs: Sequence[EventLog], config: SiteConfig) -> str:
    """Comments only: how the logs are read unedited, and rules to fill in for what is doubtful."""
    if not logs:
        return ""
    classified = [classify_log(log, config) for log in logs]
    events = distinct_events(
        pl.concat(
            log.events.filter(IS_EVENT).with_columns(file=pl.lit(log.file), rank=pl.lit(log.file))
            for log in classified
        )
    )
    lines = ["Event logs. Without any rule they are read as:"]
    for kind in sorted(events["kind"].unique()):
        counts = events.filter(kind=kind)["component"].value_counts().rows()
        counts.sort(key=lambda count: (-count[1], count[0]))
        lines.append(f"  {kind}: " + ", ".join(f"{name} {rows:,}" for name, rows in counts[:8]))
    lines.append(f"  ignored as informational: {sum(log.ignored for log in classified):,} rows")
    for message in unmapped_messages(events)[:_MOST_RULES]:
        lines += ["", *_rule(message)]
    if events.height and any(log.declared is None for log in classified):
        lines += [
            "",
            "Doubtful: a log does not state its period, and failure rates depend on it.",
            "[[events.windows]]",
            f"start = {min(events['start_time']):%Y-%m-%d}  # its first entry",
            f'end = {max(events["start_time"]):%Y-%m-%d}  # its last entry; or "ongoing"',
        ]
    return "".join(f"# {_printable(line)}".rstrip() + "\n" for line in lines)


def _rule(unmapped: UnmappedMessage) -> list[str]:
    text = _printable(unmapped.message)[:60].split(": ")[-1].strip()
    if unmapped.code:
        condition = f"codes = [{_quoted(unmapped.code)}]"
    elif any(map(str.isalnum, text)):
        condition = f"text = [{_quoted(text)}]"
    else:
        condition = 'files = "*.*"  # the log\'s name'
    if unmapped.missing == "component":
        value = 'component = "other"'
    else:
        value = 'kind = "other"  # or failure, replacement, repair, service, external, ignore'
    return [
        f"Doubtful: the {unmapped.missing} of {_quoted(text)} ({unmapped.rows:,} rows) is unknown.",
        "[[events.rules]]",
        condition,
        value,
    ]


def _printable(text: str) -> str:
    """A line break in a log's text must not end the comment that quotes it."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
