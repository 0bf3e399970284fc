"""Read a table of measurements into rows of the warehouse's tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import time

import numpy as np
import polars as pl

from schemas.errors import DataError
from schemas.signals import SIGNALS
from schemas.site import SiteConfig
from tasks.ingest.assets.names import rating_kw
from tasks.ingest.forms.clock import Spacing, find_spacing
from tasks.ingest.forms.table import LINE, RawTable
from tasks.ingest.inbox.ledger import Reading, Span
from tasks.ingest.inbox.rules import as_list
from tasks.ingest.loading import parsing
from tasks.ingest.meaning import scaling
from tasks.ingest.meaning.layout import Layout
from tasks.ingest.screening import physics, quality
from tasks.ingest.screening.rejects import rejects


@dataclass
class Stream:
    """One asset's rows for one table: `row`, `time`, `interval_s` and signals, in order of time."""

    span: Span
    rows: pl.DataFrame
    extra: pl.DataFrame | None = None
    """`row`, `time`, `signal` and `value`."""


@dataclass
class Series:
    """Streams are made one at a time, to bound memory; `rejected` is whole once they are."""

    rows: int
    streams: Iterator[Stream]
    rejected: list[pl.DataFrame] = field(default_factory=list)


def read_series(table: RawTable, layout: Layout, config: SiteConfig) -> Series:
    parsed = parsing.parse_series(table, layout)
    frames = [frame for parts in parsed.by_asset.values() for frame in parts]
    undecided = [parsing.stamps_of(frame) for frame in frames if "*dotted" in frame]
    parsing.settle_date_order(layout, undecided, table.name)
    _settle_midnight(table, layout, frames)
    reader = _Reader(table.name, layout, config, parsed)
    return Series(parsed.rows, reader.streams(), parsed.rejected)


def _settle_midnight(table: RawTable, layout: Layout, frames: list[pl.DataFrame]) -> None:
    """Days that run from one step after midnight to 24:00 are stamped at the interval's end."""
    written = parsing.written_time(table.sample, as_list(layout.rule.time))
    if layout.rule.stamps or not frames or not written.str.contains(r"[ T]24(:00|$)").any():
        return
    order = layout.rule.date_order or "day_first"
    clock = pl.concat(parsing.stamps_of(frame)[order] for frame in frames).drop_nulls()
    first, *later = clock.unique().sort().to_list()
    if (
        later
        and later[-1].time() == time()
        and (first - (later[0] - first)).time() == time() != first.time()
    ):
        layout.settle(stamps="end")
    marked = layout.rule.stamps or "start"
    layout.doubts.append(
        f"It has 24:00; times are taken to mark the {marked}. `stamps` settles it."
    )


@dataclass
class _Reader:
    name: str
    layout: Layout
    config: SiteConfig
    parsed: parsing.Parsed

    def streams(self) -> Iterator[Stream]:
        by_asset = self.parsed.by_asset
        # The longest record goes first, since it settles the units for all.
        for asset in sorted(by_asset, key=lambda a: (-sum(map(len, by_asset[a])), a or "")):
            rows, spacing = self._timed(by_asset.pop(asset))
            if rows.is_empty():
                continue
            for index, (label, headers) in enumerate(self.layout.groups.items()):
                own = rows.select(
                    "row", "time", "interval_s", **{s: f"={h}" for s, h in headers.items()}
                )
                yield from self._group(label or asset, own, headers, spacing, site_wide=not index)

    def _timed(self, parts: list[pl.DataFrame]) -> tuple[pl.DataFrame, Spacing]:
        rule = self.layout.rule
        stamps = pl.concat(parsing.stamps_of(part) for part in parts)
        rows = pl.concat(part.select(pl.exclude(r"^\*[^l].*$")) for part in parts)
        rows = rows.rename(lambda header: "row" if header == LINE else f"={header}")
        utc, reasons = parsing.in_utc(stamps, self.layout)
        if len(reasons):
            lost = utc.is_null()
            clock = stamps["day_first"].filter(lost).dt.to_string("%Y-%m-%d %H:%M:%S")
            self.parsed.rejected.append(rejects(rows["row"].filter(lost), reasons, value=clock))
        rows = rows.with_columns(utc.alias("time")).drop_nulls("time")
        if self.parsed.bad_values:
            times = rows.select(pl.col("row").cast(pl.Int64), "time")
            self.parsed.rejected.append(pl.concat(self.parsed.bad_values).join(times, on="row"))
        if not rows["time"].is_sorted():
            rows = rows.sort("time", maintain_order=True)
        if rows.height >= 20 and 3 * rows["time"].n_unique() <= rows.height:
            self.layout.warnings.append(
                f"{self.name}: most rows share their time with others, and count as duplicates. "
                "If a column of hours or assets was missed, set `time` or `asset_column`."
            )
        if rule.interval_s:
            spacing = Spacing(np.full(rows.height, rule.interval_s), rule.interval_s, True)
        else:
            spacing = find_spacing(rows["time"], at_end=rule.stamps == "end")
        return rows.with_columns(interval_s=spacing.interval_s), spacing

    def _group(
        self,
        asset: str | None,
        rows: pl.DataFrame,
        headers: dict[str, str],
        spacing: Spacing,
        *,
        site_wide: bool,
    ) -> Iterator[Stream]:
        layout = self.layout
        rated_kw = rating_kw(self.config, asset) if asset else self.config.rated_kw
        scaling.settle_units(layout, headers, rows, rated_kw, spacing.usual_s)
        columns = {signal: layout.rule.columns[signal] for signal in headers}
        rows = rows.with_columns(
            pl.Series(
                signal, scaling.in_own_unit(signal, column, rows, self.name), nan_to_null=True
            )
            for signal, column in columns.items()
        )
        rows = self._from_interval_start(rows)
        if not spacing.sure and not scaling.has_energy(columns):
            rows = rows.with_columns(interval_s=pl.lit(None, pl.Float64))
        extras = [signal for signal in headers if signal not in SIGNALS]
        for table in ("scada", "demand", "weather"):
            signals = [signal for signal in headers if layout.table_of(signal) == table]
            is_scada = table == "scada"
            if not (signals or (is_scada and extras)) or not (is_scada or site_wide):
                continue
            own = rows.select("row", "time", "interval_s", *signals)
            edges: list[Reading] = []
            for signal in (signal for signal in signals if columns[signal].cumulative):
                own, edges = self._from_counter(own, signal)
            if table == "weather":
                height = pl.lit(layout.rule.wind_height_m, pl.Float64)
                own = own.with_columns(
                    wind_height_m=height, series=pl.lit(layout.rule.series or "observed")
                )
            layout.warnings.extend(physics.misgivings(self.name, own, rated_kw, self.config))
            own, found = quality.screen(own, rated_kw, self.config)
            self.parsed.rejected.extend(found)
            span = span_of(own, table, asset if is_scada else None, spacing.usual_s, spacing.sure)
            span = span.model_copy(update={"counter": edges})
            yield Stream(span, own, _long(rows, extras) if is_scada and extras else None)

    def _from_interval_start(self, rows: pl.DataFrame) -> pl.DataFrame:
        share = {"middle": 0.5, "end": 1.0}.get(self.layout.rule.stamps or "")
        rows = rows.with_columns(pl.col("interval_s").fill_nan(None))
        if share is None:
            return rows
        if rows["interval_s"].has_nulls():
            raise DataError(
                f"{self.name}: one row does not show when its interval began. "
                "Set `interval_s` in its [[files]] rule."
            )
        shift = pl.duration(
            microseconds=(pl.col("interval_s") * share * 1e6).round().cast(pl.Int64)
        )
        return rows.with_columns(pl.col("time") - shift).sort("time", maintain_order=True)

    def _from_counter(self, rows: pl.DataFrame, signal: str) -> tuple[pl.DataFrame, list[Reading]]:
        """Power in place of a counter, and the first and last readings, which join files up."""
        share = {"middle": 0.5, "end": 1.0}.get(self.layout.rule.stamps or "", 0.0)
        read_at = rows["time"].dt.epoch("us").to_numpy() / 1e6
        if share:
            read_at = read_at + share * rows["interval_s"].to_numpy()
        counter = rows[signal].to_numpy()
        power_kw, interval_s = scaling.counter_steps(read_at, counter)
        start = read_at
        if share == 1:
            # Each reading closes an interval, so the energy belongs to the row after.
            power_kw, interval_s, start = (
                np.append(np.nan, x[:-1]) for x in (power_kw, interval_s, start)
            )
        known = np.flatnonzero(np.isfinite(counter))
        edges = (
            [Reading(seconds=read_at[i], kwh=counter[i]) for i in known[[0, -1]]]
            if len(known)
            else []
        )
        start_us = pl.Series(np.where(np.isnan(power_kw), np.nan, start * 1e6), nan_to_null=True)
        return rows.with_columns(
            pl.Series(signal, power_kw, nan_to_null=True),
            interval_s=pl.Series(interval_s, nan_to_null=True).fill_null(rows["interval_s"]),
            time=start_us.round().cast(pl.Int64).cast(pl.Datetime("us")).fill_null(rows["time"]),
        ), edges


def _long(rows: pl.DataFrame, extras: list[str]) -> pl.DataFrame:
    return pl.concat(
        rows.select("row", "time", signal=pl.lit(name), value=name).drop_nulls("value")
        for name in extras
    )


def span_of(
    rows: pl.DataFrame, table: str, asset: str | None, usual_s: float | None, sure: bool
) -> Span:
    first, last = rows.select(first=pl.col("time").min(), last=pl.col("time").max()).row(0)
    return Span.model_validate(
        {
            "table": table,
            "spelling": asset,
            "first": first,
            "last": last,
            "rows": rows.height,
            "interval_s": usual_s,
            "interval_is_sure": sure,
            "signals": [name for name in rows.columns if name in SIGNALS and rows[name].count()],
        }
    )
