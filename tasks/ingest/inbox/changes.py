"""Which files must be read: new ones, changed ones, and those whose settings have changed."""

import hashlib
from dataclasses import dataclass

from tasks.context import SiteRun
from tasks.ingest.assets.names import asset_in_path, asset_key, configured_names, rating_kw
from tasks.ingest.events.logs import reading_key
from tasks.ingest.inbox.ledger import FileTable, Source
from tasks.ingest.inbox.listing import Listing
from tasks.ingest.inbox.rules import rule_by_name, rule_for

READER_VERSION = 4
"""Raise it when the same file and settings would be read differently, to have files read again."""


@dataclass(frozen=True)
class Changes:
    to_read: list[str]
    to_drop: list[str]

    def __bool__(self) -> bool:
        return bool(self.to_read or self.to_drop)


def settings_digest(source: Source, run: SiteRun) -> str:
    """Of the settings that bear on this file, and no others."""
    basis: list[object] = [READER_VERSION, run.config.kind, run.config.timezone]
    basis += [_settings_of(part, run) for part in source.parts]
    return hashlib.sha256(repr(basis).encode()).hexdigest()[:16]


def _settings_of(part: FileTable, run: SiteRun) -> list[object]:
    config = run.config
    rules = (rule_by_name(config, part.file), rule_for(config, part.file, part.headers))
    settings: list[object] = [rule.model_dump_json(exclude_defaults=True) for rule in rules]
    if part.problem:
        return [*settings, config.model_dump_json(include={"files", "assets", "rated_kw"})]
    spellings = [span.spelling for span in part.spans if span.spelling]
    if part.kind in ("scada", "events"):
        configured = configured_names(config)
        settings += [configured.get(asset_key(spelling)) for spelling in spellings]
        if len(spellings) <= 1:
            settings += [
                asset_in_path(part.file, config),
                len(config.assets) == 1 and [*config.assets],
            ]
    if part.kind == "events":
        return [*settings, reading_key(config)]
    settings += [rating_kw(config, spelling) for spelling in spellings]
    settings += [e.model_dump_json() for e in config.expectations if e.outcome == "quarantine"]
    held_back = part.issued is not None and part.issued > run.as_of
    height_m = None if part.kind == "scada" else config.wind.hub_height_m
    return [*settings, config.latitude, config.longitude, height_m, held_back]


def find_changes(ledger: dict[str, Source], listing: Listing, run: SiteRun) -> Changes:
    to_read = [
        path
        for path, file in listing.files.items()
        if (source := ledger.get(path)) is None
        or (source.sha256, source.fetch_order) != (file.sha256, file.fetch_order)
        or source.settings != settings_digest(source, run)
    ]
    absent = [s for p, s in ledger.items() if p not in listing.files and p not in listing.waiting]
    return Changes(
        to_read, [source.path for source in absent if not outlives_its_file(source, run)]
    )


def outlives_its_file(source: Source, run: SiteRun) -> bool:
    """Rows stay when a file is archived or overwritten, unless a rule now ignores it."""
    return source.fetch_order is None and any(
        part.spans
        and part.issued is None
        and rule_by_name(run.config, part.file.split("@")[0]).kind != "ignore"
        for part in source.parts
    )
