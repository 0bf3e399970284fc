"""Say in words how a file is read."""

from collections.abc import Iterator

from schemas.site.files import ColumnRule
from schemas.wording import listed, some
from tasks.ingest.drafting.dry_run import TableReading
from tasks.ingest.inbox.rules import NO_RULE, as_list
from tasks.ingest.meaning.layout import Layout

_MOST_UNREAD = 20


def headline(finding: TableReading) -> str:
    part = finding.part
    if part.problem:
        return f"{part.file}: cannot be read"
    if part.kind == "ignore":
        return f"{part.file}: ignored"
    facts = [str(part.kind), f"{part.rows:,} rows"]
    if part.spans:
        facts.append("{:%Y-%m-%d %H:%M} to {:%Y-%m-%d %H:%M} UTC".format(*part.period))
    if assets := sorted({span.spelling for span in part.spans if span.spelling}):
        facts.append(some(assets))
    if finding.energy_mwh is not None:
        facts.append(f"{finding.energy_mwh:,.{1 if finding.energy_mwh >= 100 else 3}f} MWh")
    return f"{part.file}: {', '.join(facts)}"


def details(finding: TableReading) -> Iterator[str]:
    part = finding.part
    if part.form:
        yield f"form: {part.form}"
    if finding.layout:
        yield from _layout_lines(finding, finding.layout)
    elif part.spans:
        yield f"signals: {', '.join(part.spans[0].signals)}"
    yield from finding.notes
    for reason, count in sorted(finding.set_aside.items()):
        yield f"quarantine: {count:,} × {reason}"
    for note in [*part.doubts, *part.warnings]:
        yield f"CHECK: {note.removeprefix(f'{part.file}: ')}"
    if part.problem:
        yield f"PROBLEM: {part.problem}"


def _layout_lines(finding: TableReading, layout: Layout) -> Iterator[str]:
    rule, part = layout.rule, finding.part
    yield f"rule: {'none' if layout.given is NO_RULE else repr(layout.given.match)}"
    how = [f"{'read' if rule.ignore_offsets else 'without an offset read'} as {rule.timezone}"]
    how += [rule.date_order.replace("_", " ")] if rule.date_order else []
    if step_s := next((span.interval_s for span in part.spans if span.interval_s), None):
        how.append(f"every {_duration(step_s)}, marking the {rule.stamps or 'start'}")
    yield f"time: {' + '.join(map(repr, as_list(rule.time)))}, {', '.join(how)}"
    if rule.kind == "events" and rule.end_time:
        yield f"end: {' + '.join(map(repr, as_list(rule.end_time)))}"
    if layout.asset_from:
        yield f"asset: from {layout.asset_from}"
    for signal, column in rule.columns.items():
        yield f"{reading_of(column)} → {layout.table_of(signal) or 'scada_extra'}.{signal}"
    if finding.unread:
        yield f"not read: {listed(map(repr, finding.unread), _MOST_UNREAD)}"


def reading_of(column: ColumnRule) -> str:
    added = " + ".join(map(repr, [column.column, *column.plus]))
    unit = f" in {column.unit}" if column.unit else ""
    scale = f", times {column.scale:g}" if column.scale != 1 else ""
    counter = ", a running counter" if column.cumulative else ""
    return f"{' - '.join([added, *map(repr, column.minus)])}{unit}{scale}{counter}"


def _duration(seconds: float) -> str:
    units = ((86400, "d"), (3600, "h"), (60, "min"))
    size, unit = next(((size, unit) for size, unit in units if seconds >= size), (1, "s"))
    return f"{seconds / size:.3g} {unit}"
