"""Give each signal its column: as the rule says, or as headers, units and values suggest."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from schemas.errors import DataError
from schemas.signals import MAIN_SIGNAL, SIGNALS
from schemas.site import SiteConfig
from schemas.site.files import ColumnRule, FileRule
from schemas.units import conversion
from schemas.wording import listed
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.meaning import groups, vocabulary
from tasks.ingest.meaning.columns import ASSET_LABEL, without_label
from tasks.ingest.meaning.evidence import Candidate, Choice, Evidence
from tasks.ingest.meaning.layout import Layout, absent_column, column_setting, toml_value
from tasks.ingest.meaning.pins import ROLES, Pin, Question, pins_of
from tasks.ingest.meaning.power import as_power
from tasks.ingest.meaning.unread import note_unread
from tasks.ingest.meaning.values import added
from tasks.ingest.meaning.vendors import vendor_of
from tasks.ingest.meaning.vocabulary import (
    canonical_signal,
    find_column,
    header_key,
    meaning_of,
    split_unit,
    words_of,
)
from tasks.ingest.meaning.weighing import Setting, Weighing

_DEMAND_NAME = re.compile(
    r"\b(demand\w*|loads?|consum\w*|verbrauch|last(gang)?|carga|usage)\b|负荷"
)
_ELECTRICAL = re.compile(r"(?i)volt|spannung|tens|freq|电压|[(\[](v|hz)[)\]]|\b[uv]_?[ad]c")


@dataclass
class _Headers:
    """A table's headers by the name that a rule gives them: without the asset, if they have one."""

    own: dict[str, dict[str, str]]
    shared: dict[str, str]

    @classmethod
    def of(cls, free: Sequence[str], labels: Sequence[str]) -> "_Headers":
        own: dict[str, dict[str, str]] = {label: {} for label in labels}
        shared: dict[str, str] = {}
        # `Roof` must not take the columns of `Roof East`.
        longest_first = sorted(labels, key=len, reverse=True)
        for header in free:
            bare = ((label, without_label(header, label)) for label in longest_first)
            label, name = next(((g, name) for g, name in bare if name is not None), (None, header))
            (shared if label is None else own[label])[name] = header
        return cls(own, shared)

    @property
    def names(self) -> list[str]:
        return list(
            dict.fromkeys([*(n for group in self.own.values() for n in group), *self.shared])
        )


def map_signals(
    table: RawTable, layout: Layout, config: SiteConfig, asset_column: str | None
) -> None:
    rule = layout.rule
    taken = {*as_list(rule.time), *as_list(rule.end_time)}
    free = [header for header in table.headers if header not in taken]
    if rule.columns:
        headers = _Headers.of(free, _given_labels(table, layout, config, free))
        mapping = _mapped(rule, headers.names)
    else:
        headers, mapping = _guessed(table, layout, config, free, asset_column)
    _find_headers(table, layout, headers, mapping)


def _find_headers(
    table: RawTable, layout: Layout, headers: _Headers, mapping: dict[str, ColumnRule]
) -> None:
    own: dict[str | None, dict[str, str]] = {**headers.own} or {None: {}}  # type: ignore[dict-item]
    for label, group in own.items():
        real = headers.shared | group
        layout.groups[label] = {}
        for signal, column in mapping.items():
            if (name := find_column(list(real), column.column)) is None:
                continue
            layout.groups[label][signal] = real[name]
            mapping[signal] = _in_unit_of(name, signal, column)
            for sign, others in ((1, column.plus), (-1, column.minus)):
                for other in others:
                    if found := find_column(list(real), other):
                        layout.terms.setdefault((label, signal), []).append((sign, real[found]))
                    elif label is None:
                        raise DataError(absent_column(table, other, f"columns.{signal}"))
    present = {signal for group in layout.groups.values() for signal in group}
    for signal in [signal for signal in mapping if signal not in present]:
        message = absent_column(table, mapping[signal].column, f"columns.{signal}")
        if signal in MAIN_SIGNAL.values() or not present:
            raise DataError(message)
        layout.warn(f"absent {signal}", message)
    columns = {signal: column for signal, column in mapping.items() if signal in present}
    layout.settle(columns=columns, asset_groups=list(headers.own))


def _in_unit_of(header: str, signal: str, column: ColumnRule) -> ColumnRule:
    """Portals choose the unit anew for each download, so the header's beats the rule's."""
    unit, expected = split_unit(header)[1], split_unit(column.column)[1]
    if not (unit and expected and unit != expected and (known := conversion(signal, unit))):
        return column
    cumulative = column.cumulative if known.is_energy else None
    return column.model_copy(update={"column": header, "unit": unit, "cumulative": cumulative})


def _mapped(rule: FileRule, headers: list[str]) -> dict[str, ColumnRule]:
    """A rule that was written before a signal came must not start to read it."""
    used = {header_key(column.column) for column in rule.columns.values()}
    return {
        signal: ColumnRule(column=header)
        for header in headers
        if (signal := canonical_signal(header))
        and SIGNALS[signal].since_format == 1
        and header_key(header) not in used
    } | rule.columns


def _is_of_one(rule: FileRule) -> bool:
    named = rule.asset or rule.asset_column or rule.asset_pattern
    return bool(named or rule.kind in ("weather", "demand"))


def _given_labels(
    table: RawTable, layout: Layout, config: SiteConfig, free: list[str]
) -> list[str]:
    """The rule's assets, and any that have since got a column like theirs."""
    rule = layout.rule
    labels, power = list(rule.asset_groups), rule.columns.get("power_kw")
    if power is None or rule.asset_column:
        return labels
    whole = None if labels else find_column(free, power.column)
    if whole and not re.search(ASSET_LABEL, whole, re.IGNORECASE):
        return labels
    unclaimed = set(_Headers.of(free, [*labels, *rule.totals]).shared)
    for group in groups.find_groups(free, config):
        bare = {label: without_label(header, label) or "" for label, header in group.items()}
        is_plain = groups.is_plain(group, config)
        if whole in group.values() and is_plain and not (power.plus or rule.asset_pattern):
            label = next(label for label, header in group.items() if header == whole)
            if rule.asset is None or header_key(rule.asset) != header_key(label):
                layout.warn("one_of_several", _only_one_is_read(table, whole or "", bare))
            break
        if whole is None and not _is_of_one(rule):
            new = [
                label
                for label, header in group.items()
                if header in unclaimed
                and find_column([bare[label]], power.column) is not None
                and (groups.is_asset_label(label, config) or header_key(split_unit(bare[label])[0]))
            ]
            labels += new
            unclaimed -= {group[label] for label in new}
    return labels


def _only_one_is_read(table: RawTable, header: str, bare: dict[str, str]) -> str:
    setting = column_setting("power_kw", ColumnRule(column=next(iter(bare.values()))))
    return (
        f"{table.name}: {header!r} is the power of one of {len(bare)} assets. To read all, set "
        f"`asset_groups = {toml_value(list(bare))}` and `{setting}` in its [[files]] rule, "
        "without `asset`."
    )


def _guessed(
    table: RawTable, layout: Layout, config: SiteConfig, free: list[str], asset_column: str | None
) -> tuple[_Headers, dict[str, ColumnRule]]:
    rule = layout.rule
    pins = [pin for pin in pins_of(layout.given) if pin.signal not in ROLES]
    asset_column = find_column(free, rule.asset_column) if rule.asset_column else asset_column
    free = [header for header in free if header != asset_column]
    evidence = Evidence(table, rule, free, vendor_of(table.headers, table.preamble), asset_column)
    if not pins and not rule.asset_groups and set(evidence.headers) <= set(SIGNALS):
        # Our own names need no weighing, which keeps large files fast.
        return _Headers.of(free, []), _by_own_names(evidence.headers)
    wanted = [name for pin in pins for name in (pin.column.column, *pin.column.plus)]
    evidence.admit([header for name in wanted if (header := find_column(free, name))])
    group, pieces = _find_group(evidence, layout, config, pins)
    labels = list(dict.fromkeys([*rule.asset_groups, *group]))
    weighing = _weighed(
        evidence, layout, config, headers := _Headers.of(free, labels), group, pieces
    )
    power = weighing.chosen.get("power_kw")
    if group and not rule.asset_groups and not (power and power.candidate.is_grouped):
        weighing = _weighed(evidence, layout, config, headers := _Headers.of(free, []), {}, pieces)
    elif group and not rule.asset_groups and not groups.is_plain(group, config):
        layout.doubts.append(f"{listed(group, 5)} are taken as assets; `asset_groups` settles it.")
    _note_doubts(layout, weighing)
    if (power := weighing.chosen.get("power_kw")) and power.candidate.values.varies:
        layout.sampled = as_power(power.candidate.meaning, power.candidate.values, config.rated_kw)
    order = [*SIGNALS, *weighing.chosen]
    return headers, {s: weighing.chosen[s].rule for s in order if s in weighing.chosen}


def _by_own_names(headers: list[str]) -> dict[str, ColumnRule]:
    has_no_demand = "power_kw" in headers and "load_kw" not in headers
    return {
        name: ColumnRule(column=name)
        for name, signal in SIGNALS.items()
        if name in headers and not (has_no_demand and signal.tables == ("demand",))
    }


def _find_group(
    evidence: Evidence, layout: Layout, config: SiteConfig, pins: list[Pin]
) -> tuple[groups.Group, list[str]]:
    """The assets that stand side by side, or else the pieces of one asset's power."""
    rule, column = layout.rule, evidence.asset_column
    usable = [h for h in evidence.headers if not (evidence.vendor and evidence.vendor.column(h))]
    found = [
        {label: header for label, header in group.items() if label not in rule.totals}
        for group in groups.find_groups(usable, config)
    ]
    group, are_pieces = groups.choose_group(found, evidence, config)
    if are_pieces:
        return {}, list(group.values())
    pinned = [pin.column for pin in pins if pin.signal == "power_kw" and not pin.is_refused]
    is_overruled = any(
        find_column(usable, own.column) and (own.plus or not groups.is_plain(group, config))
        for own in pinned
    )
    has_assets = column and evidence.table.sample[column].drop_nulls().n_unique() > 1
    return {} if _is_of_one(rule) or has_assets or is_overruled else group, []


def _weighed(
    evidence: Evidence,
    layout: Layout,
    config: SiteConfig,
    headers: _Headers,
    group: groups.Group,
    pieces: list[str],
) -> Weighing:
    """Of assets side by side, the one that produces most speaks for all."""
    rule, table = layout.rule, evidence.table
    outputs = {
        label: as_power(
            meaning_of(without_label(h, label) or ""), evidence.values(h), config.rated_kw
        ).kw
        for label, h in group.items()
    }
    in_order = sorted(headers.own, key=lambda label: outputs[label].mean if label in outputs else 0)
    own = {name: header for label in in_order for name, header in headers.own[label].items()}
    shared = {name: header for name, header in headers.shared.items() if name not in own}
    candidates = evidence.candidates(own, is_grouped=True)
    candidates += evidence.candidates(shared, is_grouped=False)
    words = words_of(table.name)
    by_name = "demand" if _DEMAND_NAME.search(words) and not own else None
    by_name = by_name or ("weather" if vocabulary.WEATHER_NAME.search(words) else None)
    has_weather = any(
        SIGNALS[c.signal].unit in ("W/m²", "m/s", "%") for c in candidates if c.signal in SIGNALS
    )
    setting = Setting(
        config,
        holds=rule.kind or by_name,
        is_stated=rule.kind is not None,
        is_of_assets=bool(own or evidence.asset_column or rule.kind == "scada"),
        is_electrical=not has_weather and any(map(_ELECTRICAL.search, table.headers)),
        pieces=pieces,
        total=added(list(outputs.values())) if outputs else None,
    )
    weighing = Weighing(setting, candidates, _pinned(layout, candidates, headers))
    weighing.run()
    return weighing


def _pinned(
    layout: Layout, candidates: list[Candidate], headers: _Headers
) -> dict[str, Choice | None]:
    by_name = {each.header: each for each in candidates}
    bare = {header: name for group in headers.own.values() for name, header in group.items()}
    pinned: dict[str, Choice | None] = {}
    for pin in (pin for pin in pins_of(layout.given) if pin.signal not in ROLES):
        wanted = pin.column.column
        name = find_column(list(by_name), bare.get(find_column(list(bare), wanted) or "", wanted))
        if pin.is_refused and (name is not None or not wanted):
            pinned[pin.signal] = None
        elif name is not None and pin.signal not in pinned:
            pinned[pin.signal] = Choice(
                by_name[name], pin.column.model_copy(update={"column": name})
            )
    return pinned


def _note_doubts(layout: Layout, weighing: Weighing) -> None:
    for signal, choice in weighing.chosen.items():
        if choice.doubt is None:
            continue
        what = " + ".join(map(repr, [choice.rule.column, *choice.rule.plus]))
        remedy = f"If it is not, correct or remove `columns.{signal}`"
        if choice.others:
            remedy = f"If that is wrong, set `{column_setting(signal, choice.others[0])}`"
        what = what if choice.rule.column else "Each asset's column"
        doubt = f"{what} is taken as {signal}, but {choice.doubt}. {remedy}."
        layout.ask(Question(doubt, signal, [choice.rule, *choice.others]))
    note_unread(layout, weighing)
