"""An account of how a table's times, assets and columns were read."""

from collections.abc import Iterator

from schemas.site.files import ColumnRule
from schemas.wording import listed
from tasks.ingest.inbox.ledger import FileTable
from tasks.ingest.inbox.rules import NO_RULE, as_list, named_columns
from tasks.ingest.meaning.layout import Layout

_MOST_UNREAD = 20


def unread_headers(part: FileTable, layout: Layout) -> list[str]:
    if part.kind == "events":
        return []
    used = {*named_columns(layout.rule), *layout.signals_by_header}
    return [header for header in part.headers if header not in used]


def layout_lines(part: FileTable, layout: Layout) -> Iterator[str]:
    rule = layout.rule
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
    if unread := unread_headers(part, layout):
        yield f"not read: {listed(map(repr, unread), _MOST_UNREAD)}"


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
