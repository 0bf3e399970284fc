"""Which layout a table has, and the same table in the ordinary one."""

from dataclasses import replace

from schemas.site import SiteConfig
from schemas.site.files import FileRule
from tasks.ingest.forms.slots import find_slots
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.rules import NO_RULE, as_list, has_columns, matching_rules, rule_for
from tasks.ingest.meaning.columns import find_times
from tasks.ingest.meaning.vendors import OF_THE_FORM, vendor_of
from tasks.ingest.meaning.vocabulary import find_column
from tasks.ingest.shapes.days import from_days, with_days_in_rows
from tasks.ingest.shapes.lists import from_list
from tasks.ingest.shapes.tags import from_tags


def widen(table: RawTable, config: SiteConfig) -> RawTable:
    """Raises DataError if a rule gives it a layout that it does not have."""
    table = with_days_in_rows(table)
    rule = _rule_of(table, config)
    mapped = rule_for(config, table.name, table.headers)
    # A rule that fits the table as it stands has said how to read it.
    is_settled = mapped.kind == "events" or (mapped.columns and has_columns(mapped, table.headers))
    vendor = vendor_of(table.headers, table.preamble)
    if vendor and vendor.caveat:
        table = replace(table, doubts=[*table.doubts, vendor.caveat])
    if vendor and not is_settled:
        known = vendor.rule.model_dump(include=OF_THE_FORM, exclude_unset=True)
        rule = rule.model_copy(update={k: v for k, v in known.items() if not getattr(rule, k)})
        table = replace(table, stated=known | table.stated) if rule.layout != "wide" else table
    if rule.layout == "wide" or rule.kind == "ignore":
        return table
    is_given = bool(rule.layout or rule.tag_column or rule.value_column)
    named = [find_column(table.headers, header) for header in as_list(rule.time)]
    start, end = find_times(table)
    times = [header for header in named if header] if named and all(named) else start
    if rule.layout == "list" or not (times or is_given):
        return from_list(table, rule, config) or table
    if is_settled and not is_given:
        return table
    if rule.layout == "days" or (rule.layout is None and find_slots(table.headers)):
        dates = [header for header in times if not _is_slot(table, header)]
        return from_days(table, dates, rule, config) or table
    return from_tags(table, times, end, rule) or table


def _is_slot(table: RawTable, header: str) -> bool:
    return any(table.headers.index(header) in s.positions for s in find_slots(table.headers))


def _rule_of(table: RawTable, config: SiteConfig) -> FileRule:
    """A pattern may also catch files of another layout, which its settings do not bind."""
    rules = matching_rules(config, table.name)
    for rule in rules:
        own = [*as_list(rule.tag_column), *as_list(rule.value_column)]
        fits = {
            "days": bool(find_slots(table.headers)),
            "list": not find_times(table)[0],
        }.get(rule.layout or "", bool(own) or has_columns(rule, table.headers))
        if fits and all(find_column(table.headers, header) for header in own):
            return rule
    if not rules:
        return NO_RULE
    # With nothing else to go by, a slip in the rule is named rather than passed over.
    is_alone = len(config.files) == 1 and not has_columns(rules[0], table.headers)
    unset = dict.fromkeys(("layout", "tag_column", "value_column"))
    return rules[0] if is_alone or not rules[0].columns else rules[0].model_copy(update=unset)
