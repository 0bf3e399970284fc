"""Find a table's kind, times and asset, where its rule does not give them."""

import re
from contextlib import suppress

import numpy as np
import polars as pl
from pydantic import ValidationError

from schemas.errors import DataError
from schemas.signals import MAIN_SIGNAL, SIGNALS
from schemas.site import SiteConfig
from schemas.site.files import FileKind, FileRule
from schemas.units import conversion
from tasks.ingest.assets.names import WHOLE_PLANT, asset_in_path, asset_in_preamble
from tasks.ingest.events.recognition import is_log
from tasks.ingest.forms.clock import fixed_offset_s, offset_name
from tasks.ingest.forms.dates import ZONE_HOURS, parse_stamps
from tasks.ingest.forms.numbers import is_missing
from tasks.ingest.forms.stated import stated_zone
from tasks.ingest.forms.table import RawTable
from tasks.ingest.inbox.rules import (
    NO_RULE,
    as_list,
    has_columns,
    matching_rules,
    named_columns,
    rule_for,
)
from tasks.ingest.meaning import columns, vocabulary
from tasks.ingest.meaning.layout import (
    FROM_NAME,
    FROM_PREAMBLE,
    NAME_DOUBT,
    Layout,
    absent_column,
    lacks_main_signal,
    listed_headers,
    require_column,
)
from tasks.ingest.meaning.mapping import map_signals
from tasks.ingest.meaning.pins import ROLES, pins_of
from tasks.ingest.meaning.vendors import OF_THE_FORM, vendor_of
from tasks.ingest.meaning.vocabulary import (
    canonical_signal,
    find_column,
    meaning_of,
    split_unit,
    words_of,
)

_LEAST_SAMPLED_ROWS = 12
_MOST_JITTER = 0.2


def find_layout(table: RawTable, config: SiteConfig) -> Layout:
    rule = rule_for(config, table.name, table.headers)
    if not has_columns(rule, table.headers) and (own := _despite_rule(table, rule, config)):
        return own
    layout = _layout(table, rule, config)
    if rule is NO_RULE and layout.rule.kind == "weather" and not _says_weather(table, layout):
        for text in _lost_columns(table, config):
            layout.warn("absent power_kw", text)
    return layout


def _says_weather(table: RawTable, layout: Layout) -> bool:
    """An export that lost its power column looks like weather too."""
    by_name = vocabulary.WEATHER_NAME.search(words_of(table.name))
    return bool(by_name or layout.rule.series or layout.rule.wind_height_m)


def _lost_columns(table: RawTable, config: SiteConfig) -> list[str]:
    """For each rule whose columns the table has, but for the power."""
    return [
        f"{absent_column(table, power.column, 'columns.power_kw')} It is read as weather."
        for rule in config.files
        if (power := rule.columns.get("power_kw"))
        and len(rule.columns) > 1
        and all(find_column(table.headers, h) for h in set(named_columns(rule)) - {power.column})
    ]


def _despite_rule(table: RawTable, rule: FileRule, config: SiteConfig) -> Layout | None:
    """A pattern may catch a file that is plainly something else, or that needs no mapping."""
    shares_signals = any(find_column(table.headers, c.column) for c in rule.columns.values())
    frame = [*as_list(rule.time), *as_list(rule.asset_column)]
    is_foreign = not all(find_column(table.headers, header) for header in frame)
    try:
        own = _layout(table, NO_RULE, config)
    except DataError:
        if is_foreign and rule.columns and not shares_signals:
            raise
        return None
    is_metered = rule.kind in MAIN_SIGNAL or set(MAIN_SIGNAL.values()) & set(rule.columns)
    if own.rule.kind == "weather" and is_metered:
        return own if _says_weather(table, own) or (is_foreign and not shares_signals) else None
    if shares_signals:
        return None
    if rule.kind not in (None, own.rule.kind):
        return own
    is_canonical = all(canonical_signal(column.column) for column in own.rule.columns.values())
    if rule.columns and is_canonical and not own.warnings:
        kept = {"match", "asset", "asset_pattern", "priority"} if own.asset else {"match"}
        layout = _layout(table, FileRule(**rule.model_dump(include=kept)), config)
        layout.doubts.append(
            f"It lacks the columns of the rule for {rule.match!r}, so its own count."
        )
        return layout
    return None


def _layout(table: RawTable, rule: FileRule, config: SiteConfig) -> Layout:
    layout = Layout(_completed(rule, table), rule, doubts=list(table.doubts))
    rule = layout.rule
    if rule.kind == "ignore":
        return layout
    _find_times(table, layout, config)
    of_the_form = list(layout.doubts)
    asset_column = columns.find_asset_column(table, as_list(layout.rule.time))
    column = asset_column[0] if asset_column else None
    if rule.kind != "events" and not (rule.kind is None and _has_log_roles(rule)):
        map_signals(table, layout, config, column or _unnamed_asset_column(table, layout))
    layout.settle(kind=rule.kind or _kind(table, layout, asset_column))
    if layout.rule.kind == "events":
        layout.settle(columns={}, asset_groups=[])
        layout.doubts, layout.questions = of_the_form, []
    else:
        _check_signals(table, layout)
        _find_stamps(layout)
        _read_view_columns(table, layout)
        _read_unit_column(table, layout)
    if not rule.time:
        layout.doubts += columns.time_disputes(table, layout.rule, config.timezone)
    if layout.rule.kind == "weather":
        named = asset_in_preamble(table.preamble), (asset_in_path(table.name, config) or [None])[0]
        listed = columns.values_of(table, column).unique().sort().to_list() if column else []
        layout.mentions = [name for name in [*listed, *named] if name]
    if layout.rule.kind in ("scada", "events"):
        _find_asset(table, layout, config, column)
    return layout


def _completed(rule: FileRule, table: RawTable) -> FileRule:
    """With what `--map` and the vendor's entry say, where the rule itself is silent."""
    settings = {
        ROLES[pin.signal]: found if len(found) > 1 else found[0]
        for pin in pins_of(rule)
        if pin.signal in ROLES
        and all(
            found := [find_column(table.headers, h) for h in (pin.column.column, *pin.column.plus)]
        )
    }
    if vendor := vendor_of(table.headers, table.preamble):
        unset = vendor.rule.model_fields_set - rule.model_fields_set - OF_THE_FORM
        if rule.asset or rule.asset_pattern or rule.asset_groups:
            unset.discard("asset_column")
        settings = {name: getattr(vendor.rule, name) for name in unset} | settings
    return rule.model_copy(update=settings) if settings else rule


def _has_log_roles(rule: FileRule) -> bool:
    return "message" in rule.columns


def _unnamed_asset_column(table: RawTable, layout: Layout) -> str | None:
    """Values are weighed asset by asset, so this is needed before the table's kind is."""
    return None if layout.rule.columns else columns.find_splitting_column(table, layout.rule)


def _find_times(table: RawTable, layout: Layout, config: SiteConfig) -> None:
    rule = layout.rule
    found_start, found_end = columns.find_times(table)
    start = [require_column(table, header, "time") for header in as_list(rule.time)] or found_start
    end = [
        require_column(table, header, "end_time") for header in as_list(rule.end_time)
    ] or found_end
    named = [h for h in table.headers if vocabulary.TIME_WORDS.search(words_of(h))]
    if not start and (rule.time_format or table.sample.is_empty()):
        start = named[:1]
    if not start:
        example = columns.values_of(table, named[0]).head(1).to_list() if named else []
        seen = f" ({named[0]!r} holds {example[0]!r})" if example else ""
        raise DataError(
            f"{table.name}, header: no column holds times{seen}. "
            f"It has: {listed_headers(table.headers)}. "
            'Set `time` and `time_format` in a [[files]] rule, or `kind = "ignore"` to skip it.'
        )
    in_column = [
        f"time zone {zone}" for zone in columns.sole_value(table, "time ?zone|tz|zeitzone")
    ]
    zone = rule.timezone or stated_zone([*start, *table.preamble, *in_column]) or config.timezone
    layout.settle(time=start, end_time=end if end != start else [], timezone=zone)
    said = [word for word in words_of(" ".join(start)).split() if word in ZONE_HOURS]
    if said and not (rule.time or rule.timezone) and fixed_offset_s(zone) is None:
        # People write CET or EST for a clock that changes, and for one that does not.
        layout.doubts.append(
            f"Its times are headed {said[0].upper()} and are read as {zone}. If the clock never "
            f'changes, set `timezone = "{offset_name(3600 * ZONE_HOURS[said[0]])}"`.'
        )


def _read_unit_column(table: RawTable, layout: Layout) -> None:
    for unit in columns.sole_value(table, vocabulary.UNIT_HEADER):
        for signal, column in layout.rule.columns.items():
            is_open = signal in SIGNALS and not (column.unit or split_unit(column.column)[1])
            if is_open and (known := conversion(signal, unit)):
                layout.settle_column(signal, unit=known.unit)


def _read_view_columns(table: RawTable, layout: Layout) -> None:
    """Columns that our own views have beside their signals, where they hold one value."""
    for setting in ("interval_s", "wind_height_m", "series"):
        header = find_column(table.headers, setting)
        if header is None or getattr(layout.given, setting) is not None:
            continue
        values = columns.values_of(table, header).str.to_lowercase().unique().to_list()
        if setting == "series" and len({"observed", "typical", "forecast"} & set(values)) > 1:
            raise DataError(
                f"{table.name}, column {header!r}: mixes series. Give each its own file."
            )
        with suppress(ValidationError):
            stated = FileRule.model_validate({setting: values[0]} if len(values) == 1 else {})
            layout.settle(**stated.model_dump(exclude_unset=True))


def _find_stamps(layout: Layout) -> None:
    words = words_of(" ".join(as_list(layout.rule.time)))
    if layout.rule.stamps is None and re.search(r"\b(end|ende|ending|fin|bis|he)\b", words):
        layout.settle(stamps="end")


def _kind(table: RawTable, layout: Layout, asset_column: tuple[str, int] | None) -> FileKind:
    signals = set(layout.rule.columns)
    words = [words_of(header) for header in table.headers if not meaning_of(header)]
    strong = sum(bool(vocabulary.EVENT_WORDS.search(each)) for each in words)
    weak = sum(bool(vocabulary.WEAK_EVENT_WORDS.search(each)) for each in words)
    has_end = bool(layout.rule.end_time)
    is_measured = signals & set(MAIN_SIGNAL.values()) and _is_sampled(table, layout.rule)
    may_be_a_log = _has_log_roles(layout.given) or not (layout.given.columns or is_measured)
    if may_be_a_log and is_log(
        table, layout.rule.model_copy(update={"columns": layout.given.columns})
    ):
        return "events"
    if not layout.given.columns:
        is_metered = bool(signals & set(MAIN_SIGNAL.values()))
        # SCADA may carry status columns, and a log the power at each entry.
        hints = strong + has_end * (1 + bool(strong or (weak and not is_metered)))
        if hints >= 2 + is_metered and not (signals and _is_sampled(table, layout.rule)):
            return "events"
        others = [h for h in table.headers if h not in as_list(layout.rule.time)]
        numeric = sum(columns.is_numeric(table, header) for header in others)
        if not signals and (strong or ((weak or has_end) and numeric <= len(others) / 2)):
            return "events"
    named = layout.rule.asset or layout.rule.asset_column or layout.rule.asset_pattern
    if any(
        s not in SIGNALS or SIGNALS[s].tables == ("scada",)
        for s in signals - {"module_temperature_c"}
    ):
        return "scada"
    if any(SIGNALS[signal].tables == ("demand",) for signal in signals):
        return "demand"
    of_asset = named or "module_temperature_c" in signals or (asset_column and asset_column[1] < 3)
    return "scada" if of_asset else "weather"


def _is_sampled(table: RawTable, rule: FileRule) -> bool:
    """Whether the first values come at even steps, as measurements do and events do not.

    A logger may write its own messages between them.
    """
    read = (find_column(table.headers, column.column) for column in rule.columns.values())
    filled = [~is_missing(table.sample[header]) for header in read if header]
    rows = table.sample.filter(pl.any_horizontal(filled)) if filled else table.sample
    stamps = parse_stamps([rows[h] for h in as_list(rule.time)], rule.time_format)
    moments = stamps["day_first"].fill_null(stamps["month_first"]).drop_nulls()
    steps = moments.unique().sort().diff().drop_nulls()
    if steps.is_empty() or len(moments) < _LEAST_SAMPLED_ROWS:
        return False
    seconds = steps.dt.total_milliseconds().to_numpy() / 1000
    usual_s = np.median(seconds)
    # A logger that polls is a little early or late each time.
    is_polled = (np.abs(seconds - usual_s) <= _MOST_JITTER * usual_s).mean() >= 0.8
    return bool(is_polled or (steps == steps.mode().min()).sum() >= 0.7 * len(steps))


def _check_signals(table: RawTable, layout: Layout) -> None:
    rule = layout.rule
    if not rule.columns:
        raise DataError(
            f"{table.name}, header: no signal is recognised among: "
            f"{listed_headers(table.headers)}. "
            "Name them with `--map power_kw=Header` (or `load_kw`; `Header:kWh` gives the unit), "
            'or `columns.power_kw = "Header"` in a [[files]] rule. For a log set '
            '`kind = "events"`, and to skip it `kind = "ignore"`.'
        )
    if rule.kind != "scada":
        stray = [s for s in rule.columns if layout.table_of(s) in (None, "scada")]
        if mapped := [signal for signal in stray if signal in layout.given.columns]:
            raise DataError(
                f"{table.name}: `columns.{mapped[0]}` belongs to an asset, but the rule's kind is "
                f'{rule.kind}. Set `kind = "scada"` or remove that column.'
            )
        kept = {signal: column for signal, column in rule.columns.items() if signal not in stray}
        layout.groups = {None: {s: h for s, h in layout.groups[None].items() if s in kept}}
        layout.settle(columns=kept)
    main = MAIN_SIGNAL.get(rule.kind or "")
    has_others = rule.kind == "demand" and any(layout.table_of(s) == "demand" for s in rule.columns)
    if main and main not in rule.columns and not (layout.given.columns or has_others):
        layout.warn(f"absent {main}", lacks_main_signal(table.name, table.headers, main))
    wind = layout.groups[next(iter(layout.groups))].get("wind_speed_m_s")
    meaning = meaning_of(wind) if wind and rule.kind != "scada" else None
    if meaning and meaning.height_m and rule.wind_height_m is None:
        layout.settle(wind_height_m=meaning.height_m)


def _find_asset(table: RawTable, layout: Layout, config: SiteConfig, column: str | None) -> None:
    rule = layout.rule
    named = asset_in_path(table.name, config)
    # A rule that was borrowed for its columns yields to a name that is plainly another asset's.
    is_other = named and named[1] and layout.given not in matching_rules(config, table.name)
    if rule.asset_groups:
        layout.asset_from = "column groups"
    elif (
        rule.asset_pattern
        and (found := re.search(rule.asset_pattern, table.name, re.I))
        and found[0]
    ):
        layout.asset, layout.asset_from = found[1 if found.lastindex else 0] or found[0], FROM_NAME
    elif rule.asset and not is_other:
        layout.asset, layout.asset_from = rule.asset, "the rule"
    elif rule.asset_pattern and not is_other:
        raise DataError(
            f"{table.name}: `asset_pattern` finds no asset in this name. Name the file after "
            "its asset like the others, or give it a [[files]] rule with `asset`."
        )
    elif rule.asset_column or column:
        header = require_column(table, rule.asset_column or column or "", "asset_column")
        layout.settle(asset_column=header)
        layout.asset_from = f"column {header!r}"
    elif rule.kind == "scada" and (splitting := columns.find_splitting_column(table, rule)):
        labels = columns.values_of(table, splitting).unique(maintain_order=True)
        if len(rounded := labels.filter(labels.str.contains(r"^\d([.,]\d+)?[eE]\+?\d+$"))):
            raise DataError(
                f"{table.name}, column {splitting!r}: {rounded[0]!r} seems to be an asset's number "
                "that a spreadsheet wrote as an exponent, which may have cost it digits. Use the "
                "original export, or set `asset_column` to take these names as they are."
            )
        if any(map(meaning_of, labels)):
            raise DataError(
                f"{table.name}, column {splitting!r}: names signals, one to a row. "
                "Export it with a column for each signal."
            )
        layout.settle(asset_column=splitting)
        layout.asset_from = f"column {splitting!r}"
        layout.doubts.append(
            f"{splitting!r} tells rows of the same time apart, so it is taken to name the asset; "
            "`asset_column` or `asset` settles it."
        )
    elif stated := asset_in_preamble(table.preamble):
        layout.asset, layout.asset_from = stated, FROM_PREAMBLE
    elif named:
        layout.asset, layout.asset_from = named[0], FROM_NAME
        if not named[1]:
            layout.doubts.append(NAME_DOUBT)
    elif rule.kind == "scada":
        only = next(iter(config.assets)) if len(config.assets) == 1 else WHOLE_PLANT
        layout.asset, layout.asset_from = only, "nowhere: it is taken as the whole plant"
