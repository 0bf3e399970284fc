"""Read an event file's table: its times and assets. What the rows mean is for `events`."""

import polars as pl

from tasks.ingest.events.logs import EventLog
from tasks.ingest.events.recognition import asset_labels, given_roles, settle_log_columns
from tasks.ingest.events.roles import FRAME
from tasks.ingest.forms.clock import Pass, zone_to_utc
from tasks.ingest.forms.dates import parse_stamps
from tasks.ingest.forms.numbers import is_missing
from tasks.ingest.forms.opening import as_text
from tasks.ingest.forms.table import FAULT, LINE, RawTable, plain_text
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.loading import parsing
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.screening.rejects import rejects

_NO_END = ["open", "ongoing", "active", "-99", "-999", "-9999", "0", "0000-00-00 00:00:00"]


def read_log(table: RawTable, layout: Layout) -> tuple[EventLog, int, list[pl.DataFrame]]:
    """The log, the number of rows in the file, and what was set aside."""
    roles = given_roles(table, layout)
    settle_log_columns(table, layout)
    rule = layout.rule
    batches = list(table.batches(table.headers))
    cells = pl.concat(batches) if batches else _no_rows(table)
    starts, ends = as_list(rule.time), as_list(rule.end_time)
    start = parse_stamps([cells[header] for header in starts], rule.time_format)
    end = (
        parse_stamps([cells[h] for h in ends], rule.time_format)
        if ends
        else start.clear(cells.height)
    )
    parsing.settle_date_order(layout, [start, end], table.name)
    layout.has_offsets = bool(start["offset_s"].count())
    start_time = _in_utc(start, layout)
    end_time = _in_utc(end, layout)
    # An end in the repeated hour of a clock change may lie in its second pass.
    end_time = _in_utc(end, layout, "latest").zip_with(
        (end_time < start_time).fill_null(False), end_time
    )

    undated = pl.when(start_time.is_null()).then(pl.lit(parsing.NO_TIME))
    fault = pl.select(pl.coalesce(cells[FAULT], undated)).to_series()
    bad = fault.is_not_null()
    written = parsing.written_time(cells.filter(bad), starts)
    rejected = [rejects(cells[LINE].filter(bad), fault.filter(bad), value=written)]
    parsing.require_rows(table, cells.height, int((~bad).sum()), rejected)
    if ends:
        text = parsing.written_time(cells, ends)
        unread = ~bad & end_time.is_null() & ~is_missing(as_text(cells[ends[0]]), _NO_END)
        rejected.append(
            rejects(cells[LINE].filter(unread), parsing.NO_TIME, "end_time", text.filter(unread))
        )

    taken = {*starts, *ends, rule.asset_column} - set(roles.values())
    names = {h: h.title() if h in FRAME else h for h in table.headers if h not in taken}
    others = [plain_text(as_text(cells[header])).alias(name) for header, name in names.items()]
    if column := rule.asset_column:
        labels = asset_labels(cells[column])
        assets = pl.lit(parsing.asset_names(cells[column] if labels is None else labels, {}))
    else:
        assets = pl.lit(layout.asset, pl.String)
    rows = cells.with_columns(
        row=LINE,
        asset=assets,
        start_time=start_time,
        end_time=end_time,
    ).select(FRAME)
    rows = rows.with_columns(others).filter(~bad)
    roles = {role: names[header] for role, header in roles.items()}
    return EventLog(table.name, rows, table.preamble, roles, bool(ends)), cells.height, rejected


def _no_rows(table: RawTable) -> pl.DataFrame:
    return table.sample.clear().with_columns(
        pl.Series(LINE, [], pl.UInt32), pl.Series(FAULT, [], pl.String)
    )


def _in_utc(stamps: pl.DataFrame, layout: Layout, ambiguous: Pass = "earliest") -> pl.Series:
    """People do write times that a clock change skips; those are read by the clock before it."""
    rule = layout.rule
    clock = pl.select(
        pl.when(parsing.is_readable(stamps)).then(stamps[rule.date_order or "day_first"])
    ).to_series()
    skipped = zone_to_utc(clock.dt.offset_by("-1h"), layout.zone).dt.offset_by("1h")
    local = zone_to_utc(clock, layout.zone, ambiguous).fill_null(skipped)
    if rule.ignore_offsets:
        return local
    return stamps.select(clock - pl.duration(seconds="offset_s")).to_series().fill_null(local)
