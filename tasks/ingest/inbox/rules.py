"""Which [[files]] rule a file falls under."""

from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import PurePosixPath

from schemas.site import SiteConfig
from schemas.site.files import FileRule
from tasks.ingest.meaning.columns import without_label
from tasks.ingest.meaning.vocabulary import find_column

NO_RULE = FileRule()


def as_list(columns: str | list[str] | None) -> list[str]:
    return [columns] if isinstance(columns, str) else columns or []


def matching_rules(config: SiteConfig, name: str) -> list[FileRule]:
    """A pattern may match the path, the file's name or that of the archive or workbook it is in."""
    path = PurePosixPath(name.lower())
    holders = [str(parent) for parent in path.parents if parent.suffix]
    names = [str(path), path.name, *holders, *(PurePosixPath(holder).name for holder in holders)]
    return [
        rule
        for rule in config.files
        if any(own == rule.match.lower() or fnmatchcase(own, rule.match.lower()) for own in names)
    ]


def rule_by_name(config: SiteConfig, name: str) -> FileRule:
    """For what must be known before the headers are: the encoding, the sheet and the like."""
    return next(iter(matching_rules(config, name)), NO_RULE)


def named_columns(rule: FileRule) -> list[str]:
    mapped = [h for own in rule.columns.values() for h in (own.column, *own.plus, *own.minus)]
    return [*as_list(rule.time), *as_list(rule.end_time), *as_list(rule.asset_column), *mapped]


def has_columns(rule: FileRule, headers: Sequence[str]) -> bool:
    bare = [without_label(header, label) for label in rule.asset_groups for header in headers]
    names = list(dict.fromkeys(header for header in [*headers, *bare] if header is not None))
    return all(find_column(names, column) is not None for column in named_columns(rule))


def rule_for(config: SiteConfig, name: str, headers: Sequence[str]) -> FileRule:
    """The first rule that matches the name and the columns; else the columns; else the name."""
    by_name = matching_rules(config, name)
    by_columns = [rule for rule in config.files if rule.columns or rule.kind == "events"]
    for rule in by_name:
        if has_columns(rule, headers):
            return rule
    for rule in by_columns:
        if named_columns(rule) and has_columns(rule, headers) and _may_lend(rule, config):
            return rule
    return by_name[0] if by_name else NO_RULE


def _may_lend(rule: FileRule, config: SiteConfig) -> bool:
    """A rule's own asset or priority says nothing about a file of another name."""
    assets = {other.asset for other in config.files if other.columns and other.asset}
    return not rule.priority and (rule.asset is None or len(assets) == 1)
