"""Give each signal its column: as the rule says, or as the headers suggest."""

import re

from schemas.errors import DataError
from schemas.signals import MAIN_SIGNAL, SIGNALS
from schemas.site import SiteConfig
from schemas.site.files import ColumnRule, FileRule
from schemas.units import conversion, unit_named
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning import columns, vocabulary
from tasks.ingest.meaning.layout import (
    Layout,
    absent_column,
    find_column,
)
from tasks.ingest.meaning.vocabulary import canonical_signal, header_key, meaning_of, words_of

_DEMAND_NAME = re.compile(r"\b(demand\w*|loads?|consum\w*|verbrauch|last(gang)?|carga)\b")


def map_signals(table: RawTable, layout: Layout, config: SiteConfig) -> None:
    rule = layout.rule
    taken = {*as_list(rule.time), *as_list(rule.end_time)}
    free = [header for header in table.headers if header not in taken]
    single = (
        rule.asset or rule.asset_column or rule.asset_pattern or rule.kind in ("weather", "demand")
    )
    labels = rule.asset_groups
    if not single and (labels or not rule.columns):
        labels = list(dict.fromkeys([*labels, *columns.find_asset_groups(free, config)]))
    if not rule.asset_groups and not all(map(columns.is_asset_label, labels)):
        layout.doubts.append(
            f"{', '.join(labels[:5])} are taken as assets; `asset_groups` settles it."
        )
    # For each asset, its columns by their headers without its name.
    own: dict[str | None, dict[str, str]] = {
        label: {bare: h for h in free if (bare := columns.without_label(h, label)) is not None}
        for label in labels
    }
    claimed = {header for group in own.values() for header in group.values()}
    shared = {header: header for header in free if header not in claimed}
    grouped = list(dict.fromkeys(bare for group in own.values() for bare in group))
    mapping = _mapped(rule, [*grouped, *shared]) or _guessed(table, layout, config, grouped, shared)
    for label, group in (own or {None: {}}).items():
        headers = shared | group
        found = {
            signal: find_column(list(headers), column.column) for signal, column in mapping.items()
        }
        layout.groups[label] = {s: headers[bare] for s, bare in found.items() if bare is not None}
    present = {signal for group in layout.groups.values() for signal in group}
    for signal in [signal for signal in mapping if signal not in present]:
        message = absent_column(table, mapping[signal].column, f"columns.{signal}")
        if signal in MAIN_SIGNAL.values() or not present:
            raise DataError(message)
        layout.warnings.append(message)
    layout.settle(columns={s: c for s, c in mapping.items() if s in present}, asset_groups=labels)


def _mapped(rule: FileRule, headers: list[str]) -> dict[str, ColumnRule]:
    if not rule.columns:
        return {}
    used = {header_key(column.column) for column in rule.columns.values()}
    return {
        signal: ColumnRule(column=header)
        for header in headers
        if (signal := canonical_signal(header)) and header_key(header) not in used
    } | rule.columns


def _guessed(
    table: RawTable, layout: Layout, config: SiteConfig, grouped: list[str], shared: dict[str, str]
) -> dict[str, ColumnRule]:
    usable = [
        header
        for header in shared
        if canonical_signal(header) or (meaning_of(header) and columns.is_numeric(table, header))
    ]
    height = config.wind.hub_height_m
    candidates = columns.find_signals(usable, height)
    if grouped:
        bare = [header for header in grouped if not words_of(vocabulary.split_unit(header)[0])]
        candidates |= {"power_kw": bare} | columns.find_signals(grouped, height)
        if not candidates["power_kw"]:
            del candidates["power_kw"]
    wants_demand = layout.rule.kind == "demand" or (
        layout.rule.kind is None and not grouped and _DEMAND_NAME.search(words_of(table.name))
    )
    if not candidates and (lone := _lone_number(table, layout, list(shared), bool(wants_demand))):
        candidates["power_kw"] = [lone]
    power = candidates.get("power_kw", [])[:1] if "load_kw" not in candidates else []
    if wants_demand and power and (layout.rule.kind or not canonical_signal(power[0])):
        candidates["load_kw"] = candidates.pop("power_kw")
    for signal, (best, *others) in candidates.items():
        meaning = meaning_of(best)
        # One blade's angle is as good as another's.
        rivals = [
            h for h in others if _is_as_likely(meaning_of(h), meaning) and "blade" not in signal
        ]
        rivals = [f"{best} #2"] if f"{best} #2" in shared else rivals * (not canonical_signal(best))
        if meaning is None or meaning.unexplained or rivals:
            instead = f", not {rivals[0]!r}" if rivals else ""
            what = repr(best) if best else "Each asset's column"
            layout.doubts.append(f"{what} is taken as {signal}{instead}; `columns` settles it.")
    return {s: ColumnRule(column=candidates[s][0]) for s in SIGNALS if s in candidates}


def _is_as_likely(other: vocabulary.Meaning | None, best: vocabulary.Meaning | None) -> bool:
    if other is None or best is None:
        return False
    return not other.unexplained and (other.is_energy, other.height_m) == (
        best.is_energy,
        best.height_m,
    )


def _lone_number(table: RawTable, layout: Layout, headers: list[str], expected: bool) -> str | None:
    """The only column of numbers, if its unit, the file's name or the rule says what it is."""
    numeric = [header for header in headers if columns.is_numeric(table, header)]
    if len(numeric) != 1:
        return None
    unit = unit_named(numeric[0]) or vocabulary.split_unit(numeric[0])[1]
    if unit:
        bare = not words_of(vocabulary.split_unit(numeric[0])[0])
        return numeric[0] if conversion("power_kw", unit) and (bare or expected) else None
    return numeric[0] if expected or layout.rule.kind == "scada" else None
